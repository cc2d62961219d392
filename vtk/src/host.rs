//! The vending machine's end.

mod config;
mod event;
mod journal;
mod operation;
mod session;
mod tunnel;

use alloc::collections::VecDeque;
use alloc::vec::Vec;

use vendwire_framing::{Duration, Instant, Refusal, Resumable, Side, Timer, Version};
use vendwire_payment::{Amount, CardPayment};

use crate::message::{LocalTime, MAX_AMOUNT, MAX_NUMBER, Management, Message, Name};
use crate::wire::Wire;
pub use config::Config;
pub use event::Event;
pub use journal::CashEvent;
use journal::Journal;
pub use operation::Product;
use operation::{Farewell, Operation};
use tunnel::Tunnel;

/// The longest QR code, query or product name, so that any set of them fits one frame.
const MAX_TEXT: usize = 16_000;

/// Keeps a terminal alive and charges cards on it.
///
/// A request whose reply is lost is repeated under the same operation number, to which the
/// terminal answers with its earlier result.
#[derive(Debug)]
pub struct Host {
    config: Config,
    wire: Wire,
    stored: Resume,
    status: Status,
    /// What the latest presence event said.
    online: Option<bool>,
    enabled: bool,
    /// The state, `IDL` or `DIS`, that the terminal has confirmed since the latest operation.
    confirmed: Option<Name>,
    /// Whether the terminal must be greeted before even a repeat.
    inactive: bool,
    /// How many handshakes in a row are unanswered.
    unanswered: u8,
    handshake: Timer,
    silence: Timer,
    /// When to send the operation's request, when its reply is late, and when to give up.
    repeat: Timer,
    overdue: Timer,
    patience: Timer,
    /// Parameters that ride on the next handshake.
    extras: Message,
    /// The application's time, and since when that holds.
    clock: Option<(LocalTime, Option<Instant>)>,
    clock_unset: bool,
    single: Option<(Message, Timer)>,
    tunnels: Vec<Tunnel>,
    events: VecDeque<Event>,
}

/// What a [`Host`] needs after a restart: the operation in flight and the unregistered events.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Resume {
    version: Version<1>,
    number: u32,
    operation: Option<Operation>,
    farewell: Option<Farewell>,
    journal: Journal,
}

/// What the terminal has told the host.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Status {
    /// The keep-alive interval in force.
    pub keepalive: Duration,
    /// The operation time-out in force.
    pub operation_timeout: Duration,
    /// The number of the latest event it has registered. `None` if it registers none.
    pub event_number: Option<u32>,
}

impl Status {
    const fn new(config: &Config) -> Self {
        let Config { keepalive, operation_timeout, .. } = *config;
        Self { keepalive, operation_timeout, event_number: None }
    }
}

impl Host {
    /// A host that starts by greeting the terminal with `IDL`.
    pub fn new(config: Config) -> Self {
        Self {
            config,
            wire: Wire::new(config.link, Side::Host, config.frame_timeout),
            stored: Resume::default(),
            status: Status::new(&config),
            online: None,
            enabled: true,
            confirmed: None,
            inactive: true,
            unanswered: 0,
            handshake: Timer::DUE,
            silence: Timer::STOPPED,
            repeat: Timer::STOPPED,
            overdue: Timer::STOPPED,
            patience: Timer::STOPPED,
            extras: Message::new(Name::IDL),
            clock: None,
            clock_unset: false,
            single: None,
            tunnels: Vec::new(),
            events: VecDeque::new(),
        }
    }

    /// A host that first settles the operation that `stored` says was in flight.
    ///
    /// A vend that had no answer yet is aborted, since its customer may have left; `Approved`
    /// follows if that is too late. For one that was approved, see [`approval`](Self::approval).
    /// A value in another currency, or one that no handshake can carry, is refused.
    pub fn resume(config: Config, mut stored: Resume) -> Result<Self, Refusal> {
        if let Some(operation) = &mut stored.operation {
            operation.asked().minor_in(config.currency)?;
            if !operation.is_deposit() {
                let _ = operation.cancel();
            }
        }
        let inactive = stored.operation.as_ref().is_none_or(Operation::is_queued);
        let host = Self { stored, inactive, repeat: Timer::DUE, ..Self::new(config) };
        host.check(&Message { operation: Some(host.stored.number), ..Message::new(Name::IDL) })?;
        host.stored.journal.samples().try_for_each(|sample| host.check(&sample))?;
        Ok(host)
    }

    /// The configuration.
    pub fn config(&self) -> &Config {
        &self.config
    }

    /// What the terminal has said of itself, while it answers.
    pub fn status(&self) -> Option<Status> {
        (self.online == Some(true)).then_some(self.status)
    }

    /// The number of the latest operation.
    pub fn operation_number(&self) -> u32 {
        self.stored.number
    }

    /// The approved amount, while its delivery has yet to be confirmed or denied.
    pub fn approval(&self) -> Option<Amount> {
        self.stored.operation.as_ref()?.approval()
    }

    /// How many [`register`](Self::register)ed events the terminal has yet to confirm.
    pub fn unregistered(&self) -> usize {
        self.stored.journal.len()
    }

    /// Whether the terminal is in the wanted state, nothing is in flight and every event is taken.
    pub fn is_idle(&self) -> bool {
        self.stored.operation.is_none()
            && self.single.is_none()
            && self.confirmed == Some(self.wanted())
            && !self.has_extras()
            && (self.status.event_number.is_none() || self.unregistered() == 0)
            && !self.wire.has_output()
            && self.events.is_empty()
    }

    /// Moves the terminal to the idle state, in which it takes cards, once any operation has ended.
    pub fn enable(&mut self) {
        self.set_enabled(true);
    }

    /// Moves the terminal to the disabled state, once any operation has ended.
    pub fn disable(&mut self) {
        self.set_enabled(false);
    }

    fn set_enabled(&mut self, enabled: bool) {
        if core::mem::replace(&mut self.enabled, enabled) != enabled {
            self.greet();
        }
    }

    /// Like [`charge`](CardPayment::charge), naming what is sold.
    pub fn charge_for(&mut self, amount: Amount, product: Product) -> Result<(), Refusal> {
        self.begin(false, amount, product)
    }

    /// Ends an approved vend of which only `delivered` worth was handed out. A terminal may refuse
    /// that, and the charge then ends as `Unknown`.
    pub fn confirm_partial_delivery(&mut self, delivered: Amount) -> Result<(), Refusal> {
        let granted = self.approved()?;
        granted.checked_sub(delivered).map_err(|_| Refusal::Argument("at most the approval"))?;
        self.stored.operation.iter_mut().for_each(|vend| vend.finish(delivered.minor()));
        self.repeat = Timer::DUE;
        Ok(())
    }

    /// Reports cash that the machine has taken. [`Event::Deposited`] or `Unknown` follows.
    pub fn deposit(&mut self, amount: Amount) -> Result<(), Refusal> {
        self.begin(true, amount, Product::default())
    }

    /// Queues an event for the terminal. [`Event::Registered`] follows, if it registers events.
    pub fn register(&mut self, event: CashEvent) -> Result<(), Refusal> {
        let mut sample = Message::new(Name::IDL);
        event.add_to(&mut sample);
        self.check(&sample)?;
        self.stored.journal.push(event)
    }

    /// Shows a QR code with the next `IDL` or `FIN`. The terminal does not confirm it.
    pub fn show_qr(&mut self, data: &str, time: Option<Duration>) -> Result<(), Refusal> {
        if !self.enabled {
            return Err(Refusal::State("the terminal is disabled"));
        }
        let millis = time.map(|time| time.as_millis().try_into().unwrap_or(u32::MAX));
        let mut extras = self.extras.clone();
        (extras.qr_code, extras.qr_display_ms) = (Some(data.into()), millis);
        self.check(&extras).map(|()| self.extras = extras)
    }

    /// Asks for `STATUS`, `POS_PARAMS`, `BANK_PARAMS` or `NET_PARAMS`, once. The answer, if the
    /// terminal has one, comes as [`Event::SystemInfo`]. Call [`set_time`](Self::set_time) first.
    pub fn query(&mut self, query: &str) -> Result<(), Refusal> {
        let extras = Message { system_info: Some(query.into()), ..self.extras.clone() };
        self.check(&extras).map(|()| self.extras = extras)
    }

    /// Lets the terminal go ahead with what it has [planned](Event::Planned).
    pub fn manage(&mut self, management: Management) {
        self.extras.management = Some(management);
    }

    /// Tells the host the local time, which it then keeps. It is sent in greetings, in queries,
    /// and for as long as the terminal's clock is unset.
    pub fn set_time(&mut self, time: LocalTime) -> Result<(), Refusal> {
        self.check(&Message { local_time: Some(time), ..Message::new(Name::IDL) })?;
        self.clock = Some((time, None));
        Ok(())
    }

    /// Sends one message, once and as it is. `Answered`, `Sent` or `Failed` follows. Whatever it
    /// does to money causes no payment event.
    pub fn send(&mut self, message: &Message) -> Result<(), Refusal> {
        if self.single.is_some() || self.stored.operation.is_some() {
            return Err(Refusal::Busy);
        }
        self.wire.send(message)?;
        if matches!(message.name, Name::ABR | Name::CON | Name::DAT | Name::DSC) {
            self.events.push_back(Event::Sent);
        } else {
            self.single = Some((message.clone(), Timer::STOPPED));
        }
        if let (Name::VRP | Name::CDP, Some(number)) = (message.name, message.operation) {
            self.stored.number = number;
        }
        Ok(())
    }

    fn begin(&mut self, deposit: bool, amount: Amount, product: Product) -> Result<(), Refusal> {
        if !(1..=MAX_AMOUNT).contains(&amount.minor_in(self.config.currency)?) {
            return Err(Refusal::Argument("an amount above zero, of at most 12 digits"));
        }
        let mut sample = Message::money(Name::VRP, MAX_NUMBER, MAX_AMOUNT);
        product.add_to(&mut sample);
        self.check(&sample)?;
        if !self.enabled {
            return Err(Refusal::State("the terminal is disabled"));
        } else if self.stored.operation.is_some() || self.single.is_some() {
            return Err(Refusal::Busy);
        }
        self.stored.operation = Some(Operation::new(deposit, amount, product));
        Ok(())
    }

    fn check(&self, sample: &Message) -> Result<(), Refusal> {
        let texts = [&sample.qr_code, &sample.system_info, &sample.product_name];
        if texts.into_iter().flatten().any(|text| text.len() > MAX_TEXT) {
            return Err(Refusal::Argument("text of at most 16,000 bytes"));
        }
        Ok(self.wire.encode(sample).map(drop)?)
    }

    fn approved(&self) -> Result<Amount, Refusal> {
        self.approval().ok_or(Refusal::State("no approved charge awaits its delivery"))
    }
}

impl CardPayment for Host {
    /// If no terminal answers within [`Config::patience`], nothing is sent and `Declined` follows.
    fn charge(&mut self, amount: Amount) -> Result<(), Refusal> {
        self.charge_for(amount, Product::default())
    }

    /// Aborts a deposit too.
    fn cancel(&mut self) -> Result<(), Refusal> {
        let operation = self.stored.operation.as_mut();
        let operation = operation.ok_or(Refusal::State("no charge is in progress"))?;
        operation.cancel()?;
        if operation.is_aborting() && !self.inactive {
            let number = Some(self.stored.number);
            self.wire.post(&Message { operation: number, ..Message::new(Name::ABR) });
        }
        Ok(())
    }

    fn confirm_delivery(&mut self) -> Result<(), Refusal> {
        self.confirm_partial_delivery(self.approved()?)
    }

    fn deny_delivery(&mut self) -> Result<(), Refusal> {
        self.confirm_partial_delivery(self.approved()?.with_minor(0))
    }
}

impl Resumable for Host {
    type Resume = Resume;

    fn resume_value(&self) -> Resume {
        self.stored.clone()
    }
}
