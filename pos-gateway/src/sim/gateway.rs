//! A gateway that knows every terminal, with a bank and a fiscal service behind it.

use vendwire_framing::{Connection, Duration, Instant, Machine, Refusal, Timer, Transmit};
use vendwire_payment::Currency;
use vendwire_payment::sim::{Books, Mechanism};

use super::{EPOCH, qr_text};
use crate::device::{Config, Device, Event, Ticket};

const BANK_TAKES: Duration = Duration::from_millis(200);
const RECEIPT_TAKES: Duration = Duration::from_millis(100);
const NO_FUNDS: &str = "Недостаточно средств на счете";

/// A simulated gateway. Its books are the bank's: a card is charged once the purchase has arrived,
/// whether or not the answer ever gets back.
#[derive(Debug)]
pub struct Simulator {
    device: Device,
    books: Books,
    clock: u64,
    decline: bool,
    receipts: u64,
    step: Option<Step>,
    timer: Timer,
    last: Option<Event>,
}

#[derive(Debug, Clone, Copy)]
enum Step {
    Approve(Ticket, u32),
    Decline(Ticket),
    Receipt(u32),
}

impl Simulator {
    /// A gateway whose bank approves every card unless told otherwise.
    pub fn new(config: Config) -> Self {
        Self {
            device: Device::new(config),
            books: Books::default(),
            clock: EPOCH,
            decline: false,
            receipts: 0,
            step: None,
            timer: Timer::STOPPED,
            last: None,
        }
    }

    /// Sets its time at [`Instant::ZERO`], in seconds since 1970.
    #[must_use]
    pub fn with_clock(self, clock: u64) -> Self {
        Self { clock, ..self }
    }

    fn time(&self, now: Instant) -> u64 {
        self.clock.saturating_add(now.as_micros() / 1_000_000)
    }

    fn serve(&mut self, now: Instant) {
        while let Some(event) = self.device.poll_event() {
            match event {
                Event::Auth { .. } => drop(self.device.accept(self.time(now) as u32)),
                Event::Purchase { ticket, amount, .. } => {
                    self.step = Some(if core::mem::take(&mut self.decline) {
                        Step::Decline(ticket)
                    } else {
                        self.books.charged += u64::from(amount);
                        Step::Approve(ticket, amount)
                    });
                    self.timer.start(now, BANK_TAKES);
                }
                _ => {}
            }
            self.last = Some(event);
        }
    }
}

impl Machine for Simulator {
    type Word = u8;
    /// The last thing that each input brought.
    type Event = Event;

    fn handle_input(&mut self, now: Instant, words: &[u8]) {
        self.device.handle_input(now, words);
        self.serve(now);
    }

    fn handle_timeout(&mut self, now: Instant) {
        self.device.handle_timeout(now);
        // The device refuses an answer whose terminal has gone, and that answer is then lost.
        match self.step.take_if(|_| self.timer.fire(now)) {
            Some(Step::Approve(ticket, amount)) if self.device.approve(ticket).is_ok() => {
                self.step = Some(Step::Receipt(amount));
                self.timer.start(now, RECEIPT_TAKES);
            }
            Some(Step::Decline(ticket)) => drop(self.device.decline(ticket, NO_FUNDS)),
            Some(Step::Receipt(amount)) => {
                self.receipts += 1;
                let _ = self.device.show_qr(&qr_text(self.time(now), amount.into(), self.receipts));
            }
            Some(Step::Approve(..)) | None => {}
        }
        self.serve(now);
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, u8>> {
        self.device.poll_transmit(now)
    }

    fn poll_event(&mut self) -> Option<Event> {
        self.last.take()
    }

    fn poll_timeout(&self) -> Option<Instant> {
        Instant::earliest([self.device.poll_timeout(), self.timer.deadline()])
    }

    fn handle_connection(&mut self, now: Instant, connection: Connection) {
        self.device.handle_connection(now, connection);
        (self.step, self.timer) = (None, Timer::STOPPED);
    }
}

impl Mechanism for Simulator {
    fn currency(&self) -> Currency {
        Currency::RUB
    }

    fn books(&self) -> Books {
        self.books
    }

    fn is_idle(&self) -> bool {
        self.step.is_none()
    }

    fn power_cut(&mut self, _: Instant) {
        self.device.hang_up();
        (self.step, self.timer) = (None, Timer::STOPPED);
    }

    fn decline_next(&mut self) -> Result<(), Refusal> {
        self.decline = true;
        Ok(())
    }
}
