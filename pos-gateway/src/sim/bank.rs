//! A bank host.

use alloc::format;

use vendwire_framing::codec::Chars;
use vendwire_framing::{Connection, Duration, Instant, Machine, Refusal, Timer, Transmit};
use vendwire_payment::Currency;
use vendwire_payment::sim::{Books, Mechanism};

use crate::bank::device::{Device, Event};

const TAKES: Duration = Duration::from_millis(200);
/// "Not sufficient funds" in ISO 8583:1993, whose three-digit codes the link uses.
const NO_FUNDS: u16 = 116;

/// A simulated bank. It charges a card once the request has arrived, and twice if that comes twice.
#[derive(Debug, Default)]
pub struct Bank {
    device: Device,
    books: Books,
    decline: bool,
    requests: u64,
    approving: bool,
    timer: Timer,
    hang_up: bool,
    last: Option<Event>,
}

impl Bank {
    /// A bank that approves every card unless told otherwise.
    pub fn new() -> Self {
        Self::default()
    }
}

impl Machine for Bank {
    type Word = u8;
    /// The last thing that each input brought.
    type Event = Event;

    fn handle_input(&mut self, now: Instant, words: &[u8]) {
        self.device.handle_input(now, words);
        while let Some(event) = self.device.poll_event() {
            if let Event::Purchase { amount } = event {
                self.requests += 1;
                self.approving = !core::mem::take(&mut self.decline);
                if self.approving {
                    self.books.charged = self.books.charged.saturating_add(amount);
                }
                self.timer.start(now, TAKES);
            }
            self.last = Some(event);
        }
    }

    fn handle_timeout(&mut self, now: Instant) {
        if self.timer.fire(now) {
            let rrn = Chars::padded(format!("{:012}", self.requests).as_bytes());
            let code = Chars::padded(format!("{:06}", self.requests % 1_000_000).as_bytes());
            // The device refuses a reply whose connection has gone, and that reply is then lost.
            let _ = match self.approving {
                true => self.device.approve(rrn, code),
                false => self.device.decline(rrn, NO_FUNDS),
            };
        }
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, u8>> {
        if core::mem::take(&mut self.hang_up) {
            return Some(Transmit::Close);
        }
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
        (self.timer, self.hang_up) = (Timer::STOPPED, false);
    }
}

impl Mechanism for Bank {
    fn currency(&self) -> Currency {
        Currency::RUB
    }

    fn books(&self) -> Books {
        self.books
    }

    fn is_idle(&self) -> bool {
        !self.timer.is_running()
    }

    fn power_cut(&mut self, now: Instant) {
        self.handle_connection(now, Connection::Down);
        self.hang_up = true;
    }

    fn decline_next(&mut self) -> Result<(), Refusal> {
        self.decline = true;
        Ok(())
    }
}
