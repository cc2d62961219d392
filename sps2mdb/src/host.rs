//! The PLC's end.

mod config;
mod event;
mod machine;
mod sale;

use heapless::Deque;
use vendwire_framing::{Cause, Instant, Outbox, Refusal, Resumable, Timer, Version};
use vendwire_payment::{Amount, CardPayment, Currency};

use crate::frame::{self, Bytes, MAX_PAYLOAD, Receiver};
use crate::message::{Request, Status};
pub use config::Config;
pub use event::Event;
use sale::{Closing, Sale};

/// Watches an interface and runs its vends, whether cash or a card pays for them.
///
/// Nothing on the wire has a checksum or a sequence number. So the host acts only on a status that
/// it has read twice, and repeats a command only while the status shows that it is still due.
#[derive(Debug)]
pub struct Host {
    config: Config,
    receiver: Receiver,
    outbox: Outbox<{ MAX_PAYLOAD + 2 }>,
    /// The latest request, which is unanswered while `timeout` runs.
    asked: Asked,
    timeout: Timer,
    heard: Cause,
    /// `BeginSession` waits for its answer.
    owes_status: bool,
    /// The latest status, and whether the one before was the same.
    reading: Option<Status>,
    confirmed: bool,
    /// The latest status that was confirmed.
    status: Option<Status>,
    /// The total of the latest `BeginSession`.
    credit: Option<u16>,
    /// `EndSession` has come since then, and since the latest confirmed status.
    session_ended: bool,
    /// What the application last said about enabling, if anything.
    wanted: Option<bool>,
    sale: Option<Sale>,
    closing: Option<Closing>,
    single: Option<Bytes>,
    clocks: sale::Clocks,
    /// The latest command of the host's own, and when the same one may go again.
    paced: (u8, Instant),
    /// `None` until the interface has either answered or failed to.
    online: Option<bool>,
    misses: u8,
    next_poll: Instant,
    /// When the first frame may go. A restart may have cut one short, which this would complete.
    first_frame: Option<Instant>,
    events: Deque<Event, 12>,
}

/// What a [`Host`] needs after a restart: the sale in flight, and the session still to be closed.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Resume {
    version: Version<1>,
    currency: Currency,
    sale: Option<Sale>,
    closing: Option<Closing>,
}

#[derive(Debug, Clone, Copy, Default)]
struct Asked {
    code: u8,
    /// It is the application's own.
    single: bool,
    /// It may be refused with the status that reads like `VendApproved`.
    refusal_due: bool,
}

impl Host {
    /// A host that leaves the interface as it finds it until it is told otherwise.
    pub fn new(config: Config) -> Self {
        Self {
            config,
            receiver: Receiver::new(config.frame_gap),
            outbox: Outbox::new(),
            asked: Asked::default(),
            timeout: Timer::STOPPED,
            heard: Cause::Silence,
            owes_status: false,
            reading: None,
            confirmed: false,
            status: None,
            credit: None,
            session_ended: false,
            wanted: None,
            sale: None,
            closing: None,
            single: None,
            clocks: sale::Clocks::default(),
            paced: (0, Instant::ZERO),
            online: None,
            misses: 0,
            next_poll: Instant::ZERO,
            first_frame: None,
            events: Deque::new(),
        }
    }

    /// A host that carries on with the sale in `stored`. If it then has an
    /// [`approval`](Self::approval), tell it what became of the goods.
    pub fn resume(config: Config, stored: Resume) -> Result<Self, Refusal> {
        if stored.currency != config.currency {
            return Err(Refusal::Argument("a value stored with the same currency"));
        }
        Ok(Self { sale: stored.sale, closing: stored.closing, ..Self::new(config) })
    }

    /// The configuration.
    pub fn config(&self) -> &Config {
        &self.config
    }

    /// The latest status that was read twice.
    pub fn status(&self) -> Option<Status> {
        self.status
    }

    /// Whether nothing is in flight and every event has been taken.
    pub fn is_idle(&self) -> bool {
        let switching = self.wanted.zip(self.status).is_some_and(|(wanted, status)| {
            wanted != status.contains(Status::ENABLED) && !status.contains(Status::VEND)
        });
        let tidying = (self.closing.is_some() || switching) && self.online != Some(false);
        self.sale.is_none() && self.single.is_none() && self.events.is_empty() && !tidying
    }

    /// The approved amount, while its delivery has yet to be confirmed or denied.
    pub fn approval(&self) -> Option<Amount> {
        let sale = self.sale.filter(Sale::awaits_delivery)?;
        Some(Amount::new(sale.price.into(), self.config.currency))
    }

    /// Lets coins and cards in from now on, across restarts of the interface.
    pub fn enable(&mut self) {
        self.wanted = Some(true);
    }

    /// Turns coins and cards away from now on, except while a sale waits for its customer. A
    /// session that has begun stays.
    pub fn disable(&mut self) {
        self.wanted = Some(false);
    }

    /// Sells `selection` for `price`: enables the interface, waits for enough credit, and asks for
    /// the vend. It goes on as [`CardPayment`] says, and the session is then closed.
    pub fn vend(&mut self, selection: u8, price: Amount) -> Result<(), Refusal> {
        let price = u16::try_from(price.minor_in(self.config.currency)?);
        let price = price.map_err(|_| Refusal::Argument("at most 65,535 minor units"))?;
        if self.sale.is_some() || self.single.is_some() {
            return Err(Refusal::Busy);
        }
        self.sale = Some(Sale::new(selection, price));
        self.clocks = sale::Clocks::default();
        self.look_afresh();
        Ok(())
    }

    /// Sends one request, once; [`Request::Unknown`] sends any code and data. `Answered` or
    /// `Failed` follows, and no payment event. During a sale only the status may be asked for.
    ///
    /// `Enable`, `Disable` and `Reset` take the place of an earlier [`enable`](Self::enable) or
    /// [`disable`](Self::disable).
    pub fn send(&mut self, request: &Request) -> Result<(), Refusal> {
        let selling = self.sale.is_some() || self.closing.is_some();
        if self.single.is_some() || (selling && request.code() != Request::Status.code()) {
            return Err(Refusal::Busy);
        }
        let mut bytes = Bytes::new();
        frame::encode(request, &mut bytes)?;
        let switches = [Request::Enable, Request::Disable, Request::Reset];
        if switches.iter().any(|switch| switch.code() == request.code()) {
            self.wanted = None;
        }
        self.single = Some(bytes.into_iter().skip(2).collect());
        Ok(())
    }

    /// Trusts no status that has arrived before now.
    fn look_afresh(&mut self) {
        (self.reading, self.confirmed, self.next_poll) = (None, false, Instant::ZERO);
    }

    fn sale(&mut self) -> Result<&mut Sale, Refusal> {
        self.sale.as_mut().ok_or(Refusal::State("no sale is in progress"))
    }
}

impl CardPayment for Host {
    /// [`vend`](Host::vend) with selection 0. Coins can pay for it too.
    fn charge(&mut self, amount: Amount) -> Result<(), Refusal> {
        self.vend(0, amount)
    }

    fn cancel(&mut self) -> Result<(), Refusal> {
        self.sale()?.cancel();
        Ok(())
    }

    fn confirm_delivery(&mut self) -> Result<(), Refusal> {
        self.sale()?.finish(true)
    }

    fn deny_delivery(&mut self) -> Result<(), Refusal> {
        self.sale()?.finish(false)
    }
}

impl Resumable for Host {
    type Resume = Resume;

    fn resume_value(&self) -> Resume {
        Resume {
            version: Version,
            currency: self.config.currency,
            sale: self.sale,
            closing: self.closing,
        }
    }
}
