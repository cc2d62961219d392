//! A card reader inside somebody else's machine.

mod commands;
mod owed;

use heapless::Deque;
use vendwire_framing::codec::Writer;
use vendwire_framing::{Machine, Refusal};

use super::link::{Link, device_machine};
use crate::PROTOCOL;
use crate::frame::{Address, Block, Timing};
use crate::message::cashless::{
    self, Abilities, Card, CardOptions, Dialect, ErrorClass, Item, Locale, Malfunction, Money,
    Options, Payment, Reply, State,
};
use crate::message::{self, CurrencyCode, Identity};
use owed::Owed;

/// What a reader says about itself.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Config {
    /// [`Address::CASHLESS_1`] by default, or [`Address::CASHLESS_2`].
    pub address: Address,
    /// By default level 3, euro cents, 30 s to answer, and refunds.
    pub reader: cashless::Config,
    /// The reader's identity.
    pub identity: Identity,
    /// The options to offer at level 3: none by default. Those of version 4.3 are left out.
    pub options: Options,
    /// How slow the controller may be.
    pub timing: Timing,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            address: Address::CASHLESS_1,
            reader: cashless::Config {
                level: 3,
                currency: CurrencyCode::EUR,
                scale: 1,
                decimals: 2,
                max_response: 30,
                abilities: Abilities::REFUND,
            },
            identity: Identity::new("VWR", "000000000001", "READER"),
            options: Options::empty(),
            timing: Timing::STANDARD,
        }
    }
}

/// What the controller wants. Amounts are in scale units, which by default are cents.
///
/// A request ends in a denial, in `VendCancelled`, in `VendSucceeded` or in `VendFailed`, whatever
/// the controller does. The same holds for a negative vend, with the money going the other way.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Event {
    /// The controller has reset the reader. Any session is over.
    Reset,
    /// Take cards.
    Enabled,
    /// Take no more cards.
    Disabled,
    /// Call [`approve`](Cashless::approve) or [`deny`](Cashless::deny).
    VendRequested {
        /// The price.
        price: u32,
        /// The selection.
        item: Item,
    },
    /// Something was handed in for a credit: approve or deny.
    NegativeVendRequested {
        /// Its value.
        value: u32,
        /// What it is.
        item: Item,
    },
    /// The request is void, even if you approved it. Take no money.
    VendCancelled,
    /// Keep the money. A reset after the approval went out counts as this.
    VendSucceeded {
        /// What was approved.
        amount: u32,
    },
    /// Nothing was delivered. Give the money back, then call [`refunded`](Cashless::refunded).
    VendFailed {
        /// What was approved.
        amount: u32,
    },
    /// Put value onto the card and approve, or deny. See [`Cashless::set_revalue_limit`].
    RevalueRequested {
        /// How much.
        amount: u32,
    },
    /// The session is over.
    SessionEnded,
    /// The customer pressed the return lever outside a session.
    Cancelled,
    /// Any other defined command, already acknowledged: prices, a cash sale, keys, the time, diagnostics
    /// or file transport. Read it with [`Command::parse`](message::Command::parse).
    Command(Block),
}

/// A cashless device of level 1 to 3.
///
/// Call [`begin_session`](Self::begin_session) when a card is there, and answer each
/// [`Event::VendRequested`] with [`approve`](Self::approve) or [`deny`](Self::deny). Set-up,
/// polls, repeats and levels are taken care of.
#[derive(Debug, Clone)]
pub struct Cashless {
    link: Link,
    reader: cashless::Config,
    identity: Identity,
    offer: Options,
    events: Deque<Event, 3>,
    now: Volatile,
}

/// What a reset clears.
#[derive(Debug, Clone)]
struct Volatile {
    phase: Phase,
    /// 0 until the controller has sent its configuration.
    level: u8,
    display: u8,
    options: Options,
    enabled: bool,
    owed: Owed,
    /// Which of those have been on the wire, and which the next ACK is for.
    sent: Owed,
    offered: Owed,
    funds: Option<u32>,
    card: Card,
    locale: Locale,
    /// The request in hand, as it was asked and as it was approved.
    request: (u32, Item),
    approved: Money,
    negative: bool,
    revalue_limit: Option<u32>,
    malfunction: Malfunction,
    lasting: Option<Malfunction>,
    extra: Block,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Phase {
    Inactive,
    NoSession,
    Idle,
    Asked,
    Approved,
    Refunding,
    Revalue,
}

impl Volatile {
    fn new(currency: CurrencyCode) -> Self {
        let language = vendwire_framing::codec::Chars(*b"en");
        Self {
            phase: Phase::Inactive,
            level: 0,
            display: 0,
            options: Options::empty(),
            enabled: false,
            owed: Owed::JUST_RESET,
            sent: Owed::empty(),
            offered: Owed::empty(),
            funds: None,
            card: Card { media_id: u32::MAX, payment: Payment::default() },
            locale: Locale { language, currency, options: CardOptions::empty() },
            request: (0, Item::NONE),
            approved: Money::Narrow(0),
            negative: false,
            revalue_limit: None,
            malfunction: Malfunction { class: ErrorClass::REFUND_FAILED, detail: 0 },
            lasting: None,
            extra: Block::EMPTY,
        }
    }
}

impl Cashless {
    /// A reader that has just been switched on.
    pub fn new(config: Config) -> Self {
        Self {
            link: Link::new(config.address, config.timing),
            reader: config.reader,
            identity: config.identity,
            offer: config.options & Options::VERSION_4_2,
            events: Deque::new(),
            now: Volatile::new(config.reader.currency),
        }
    }

    /// The state, as the standard names it.
    pub fn state(&self) -> State {
        match self.now.phase {
            Phase::Inactive => State::INACTIVE,
            Phase::NoSession if self.now.enabled => State::ENABLED,
            Phase::NoSession => State::DISABLED,
            Phase::Idle => State::SESSION_IDLE,
            Phase::Revalue => State::REVALUE,
            _ if self.now.negative => State::NEGATIVE_VEND,
            _ => State::VEND,
        }
    }

    /// The level, currency mode and display size that were agreed on.
    pub fn dialect(&self) -> Dialect {
        Dialect::new(self.now.level, self.is_expanded(), self.now.display)
    }

    /// The options that the controller has turned on.
    pub fn options(&self) -> Options {
        self.now.options
    }

    /// A card is there, with `funds` if they are known. The reader must be enabled.
    pub fn begin_session(&mut self, funds: Option<u32>) -> Result<(), Refusal> {
        let card = Card { media_id: u32::MAX, payment: Payment::default() };
        self.begin_session_with(funds, card, None)
    }

    /// Like [`begin_session`](Self::begin_session), with what levels 2 and 3 can tell besides.
    pub fn begin_session_with(
        &mut self,
        funds: Option<u32>,
        card: Card,
        locale: Option<Locale>,
    ) -> Result<(), Refusal> {
        match self.state() {
            State::INACTIVE | State::DISABLED => return Err(Refusal::NotReady),
            State::ENABLED if !self.now.owed.contains(Owed::END_SESSION) => {}
            _ => return Err(Refusal::Busy),
        }
        if card.payment.pricing.0 > 0x3F {
            return Err(Refusal::Argument("a pricing code below 64"));
        }
        let mut usual = Volatile::new(self.reader.currency).locale;
        usual.options.set(CardOptions::REFUND, self.reader.abilities.contains(Abilities::REFUND));
        usual.options.set(CardOptions::REVALUE, self.now.revalue_limit.is_some());
        (self.now.funds, self.now.card, self.now.locale) = (funds, card, locale.unwrap_or(usual));
        self.now.phase = Phase::Idle;
        self.now.owe(Owed::BEGIN_SESSION);
        Ok(())
    }

    /// Asks the controller to end the session, as when the card is taken away.
    pub fn end_session(&mut self) -> Result<(), Refusal> {
        if matches!(self.now.phase, Phase::Inactive | Phase::NoSession) {
            return Err(Refusal::State("there is no session"));
        }
        self.now.owe(Owed::CANCEL_REQUEST);
        Ok(())
    }

    /// Approves the open request as it was made.
    pub fn approve(&mut self) -> Result<(), Refusal> {
        if self.now.phase == Phase::Revalue {
            return self.decide(Phase::Idle, Owed::REVALUE_APPROVED);
        }
        self.approve_amount(self.now.request.0)
    }

    /// Approves the open sale for another amount, after a discount or surcharge.
    pub fn approve_amount(&mut self, amount: u32) -> Result<(), Refusal> {
        if self.now.phase != Phase::Asked {
            return Err(NO_REQUEST);
        }
        let money = Money::new(amount, self.is_expanded());
        self.now.approved = money.ok_or(Refusal::Argument("an amount that fits the wire"))?;
        self.decide(Phase::Approved, Owed::APPROVED)
    }

    /// Denies the open request.
    pub fn deny(&mut self) -> Result<(), Refusal> {
        match self.now.phase {
            Phase::Asked => self.decide(Phase::Idle, Owed::DENIED),
            Phase::Revalue => self.decide(Phase::Idle, Owed::REVALUE_DENIED),
            _ => Err(NO_REQUEST),
        }
    }

    /// Answers [`Event::VendFailed`]. Until then the reader is silent, which means "still working".
    pub fn refunded(&mut self, done: bool) -> Result<(), Refusal> {
        if self.now.phase != Phase::Refunding {
            return Err(Refusal::State("no refund is open"));
        }
        self.decide(Phase::Idle, if done { Owed::empty() } else { Owed::REFUND_FAILED })
    }

    /// How much value the card can take. With `None`, as at the start of every session, the
    /// reader turns revalue down by itself.
    pub fn set_revalue_limit(&mut self, limit: Option<u32>) {
        self.now.revalue_limit = limit;
    }

    /// Reports a malfunction: once, or if it is a lasting one until it is cleared with `None`.
    pub fn set_malfunction(&mut self, error: Option<Malfunction>) {
        let error = error.map(|error| Malfunction {
            class: ErrorClass(error.class.0 & 15),
            detail: error.detail & 15,
        });
        match error {
            Some(once) if !once.is_lasting() => {
                self.now.malfunction = once;
                self.now.owe(Owed::MALFUNCTION);
            }
            _ => self.now.lasting = error,
        }
    }

    /// Gives the next poll `messages`, in one block: a display request, a request for keys or the
    /// time, diagnostics. One block can wait at a time.
    ///
    /// A text must fill the display exactly, since the controller finds its end by that: see
    /// [`dialect`](Self::dialect).
    pub fn send(&mut self, messages: &[Reply]) -> Result<(), Refusal> {
        let size = usize::from(self.now.display);
        let misfit = |it: &Reply| matches!(it, Reply::DisplayRequest { text, .. } if size == 0 || text.0.len() != size);
        if messages.iter().any(misfit) {
            return Err(Refusal::Argument("a text of the size of the machine's display"));
        }
        let mut block = Block::EMPTY;
        Writer::encode(PROTOCOL, &mut block, |writer| {
            messages.iter().try_for_each(|message| writer.field("message", message))
        })?;
        self.send_block(block)
    }

    /// Like [`send`](Self::send), for file transport or age verification.
    pub fn send_reply(&mut self, reply: &message::Reply) -> Result<(), Refusal> {
        self.send_block(reply.encode()?)
    }

    /// Call this when the UART sees a break: the controller has reset the whole bus.
    ///
    /// Take the waiting events first. It is also the way out of a session that a controller never
    /// completes: the reader reports JUST RESET, and is set up again.
    pub fn bus_reset(&mut self) {
        self.link.rest();
        self.reset();
    }

    fn send_block(&mut self, block: Block) -> Result<(), Refusal> {
        if self.now.owed.contains(Owed::EXTRA) {
            return Err(Refusal::Busy);
        }
        self.now.extra = block;
        self.now.owed.set(Owed::EXTRA, !block.is_empty());
        Ok(())
    }

    fn decide(&mut self, phase: Phase, reply: Owed) -> Result<(), Refusal> {
        self.now.phase = phase;
        self.now.owe(reply);
        Ok(())
    }

    fn is_expanded(&self) -> bool {
        self.now.options.is_expanded()
    }
}

const NO_REQUEST: Refusal = Refusal::State("no request is open");

impl Machine for Cashless {
    device_machine!(Event);

    fn poll_event(&mut self) -> Option<Event> {
        self.events.pop_front()
    }
}
