//! The simulated card reader, and a customer who always has a card at hand.

use vendwire_framing::{Duration, Instant, Machine, Refusal, Timer};
use vendwire_payment::sim::{Books, Mechanism};
use vendwire_payment::{Amount, Currency};

use super::{START_UP, simulated_machine, unit};
use crate::device::Cashless;
use crate::device::cashless::{Config, Event};
use crate::message::cashless::{Options, State};

/// How long the customer takes to present a card, and the reader to decide or refund.
const PACE: Duration = Duration::from_millis(150);
const REVALUE_LIMIT: u32 = 10_000;

/// A card reader. A card comes whenever it is enabled, and is good unless told otherwise.
///
/// It debits when it approves. Its journal survives a power cut: a debit whose approval never
/// went out is undone, and any other stands, as the standard says of a reset.
#[derive(Debug)]
pub struct Reader {
    device: Cashless,
    config: Config,
    unit: Amount,
    books: Books,
    loaded: u64,
    deaf_until: Instant,
    card: Timer,
    work: Timer,
    open: Option<Open>,
    decline: bool,
    lose_refund: bool,
}

#[derive(Debug, Clone, Copy)]
enum Open {
    Sale(u64),
    Debited(u64),
    Refund(u64),
    Revalue(u64),
    Negative(u64),
    NegativeApproved(u64),
}

impl Reader {
    /// A reader that has just been switched on.
    pub fn new(config: Config) -> Self {
        Self {
            device: Cashless::new(config),
            config,
            unit: unit(config.reader.currency, config.reader.scale.into(), config.reader.decimals),
            books: Books::default(),
            loaded: 0,
            deaf_until: Instant::ZERO,
            card: Timer::STOPPED,
            work: Timer::STOPPED,
            open: None,
            decline: false,
            lose_refund: false,
        }
    }

    /// What revalue and negative vend have put onto cards, in minor units.
    pub fn loaded(&self) -> u64 {
        self.loaded
    }

    /// Makes the next refund fail, as when the card has gone.
    pub fn lose_next_refund(&mut self) {
        self.lose_refund = true;
    }

    /// The protocol half, to report what the mechanism does not do by itself.
    pub fn device_mut(&mut self) -> &mut Cashless {
        &mut self.device
    }

    fn turn(&mut self, now: Instant) {
        while let Some(event) = self.device.poll_event() {
            self.note(now, event);
        }
        if self.work.fire(now) {
            self.decide();
        }
        let sessionless = self.device.options().contains(Options::ALWAYS_IDLE);
        self.device.set_revalue_limit(Some(REVALUE_LIMIT));
        if self.device.state() != State::ENABLED || sessionless {
            self.card.stop();
        } else if !self.card.is_running()
            || (self.card.fire(now) && self.device.begin_session(None).is_err())
        {
            self.card.start(now, PACE);
        }
    }

    fn note(&mut self, now: Instant, event: Event) {
        let minor = |units: u32| u64::from(units).saturating_mul(self.unit.minor());
        self.open = match (event, self.open) {
            (Event::VendRequested { price, .. }, _) => Some(Open::Sale(minor(price))),
            (Event::NegativeVendRequested { value, .. }, _) => Some(Open::Negative(minor(value))),
            (Event::RevalueRequested { amount }, _) => Some(Open::Revalue(minor(amount))),
            (Event::VendFailed { .. }, Some(Open::Debited(sum))) => Some(Open::Refund(sum)),
            (Event::VendFailed { .. }, _) => Some(Open::Refund(0)),
            (Event::VendCancelled, Some(Open::Debited(sum)))
            | (Event::Reset, Some(Open::Refund(sum))) => {
                self.books.charged -= sum;
                None
            }
            (Event::VendSucceeded { .. }, Some(Open::NegativeApproved(sum))) => {
                self.loaded += sum;
                None
            }
            (Event::VendCancelled | Event::VendSucceeded { .. } | Event::Reset, _) => None,
            _ => return,
        };
        self.work = if self.open.is_some() { Timer::at(now + PACE) } else { Timer::STOPPED };
    }

    fn decide(&mut self) {
        let Some(open) = self.open.take() else { return };
        if let Open::Refund(sum) = open {
            let done = !core::mem::take(&mut self.lose_refund);
            self.books.charged -= if done { sum } else { 0 };
            let _ = self.device.refunded(done);
        } else if core::mem::take(&mut self.decline) || self.device.approve().is_err() {
            let _ = self.device.deny();
        } else if let Open::Sale(sum) = open {
            self.books.charged += sum;
            self.open = Some(Open::Debited(sum));
        } else if let Open::Negative(sum) = open {
            self.open = Some(Open::NegativeApproved(sum));
        } else if let Open::Revalue(sum) = open {
            self.loaded += sum;
        }
    }

    fn deadline(&self) -> Option<Instant> {
        Instant::earliest([self.card.deadline(), self.work.deadline()])
    }
}

impl Default for Reader {
    fn default() -> Self {
        Self::new(Config::default())
    }
}

simulated_machine!(Reader);

impl Mechanism for Reader {
    fn currency(&self) -> Currency {
        self.unit.currency()
    }

    fn books(&self) -> Books {
        self.books
    }

    fn is_idle(&self) -> bool {
        self.open.is_none()
    }

    fn power_cut(&mut self, now: Instant) {
        self.device.bus_reset();
        self.turn(now);
        self.device = Cashless::new(self.config);
        self.deaf_until = now + START_UP;
    }

    fn decline_next(&mut self) -> Result<(), Refusal> {
        self.decline = true;
        Ok(())
    }
}
