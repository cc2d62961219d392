//! The toy's device. Only its enable is in RAM.

use vendwire::Device;
use vendwire_framing::{Instant, Machine, Refusal, Transmit};
use vendwire_payment::sim::{Books, Mechanism};
use vendwire_payment::{Amount, Currency};

use super::{AUTHORISE, CAPTURE, PAY, POLL, RETURN, RING, STACK, frame, receive};

const NOTE: u64 = 500;
const STOCK: u16 = 1000;

#[derive(Default)]
pub(super) struct Peripheral {
    start: u8,
    inbox: Vec<u8>,
    reply: Vec<u8>,
    due: bool,
    enabled: bool,
    last_id: u8,
    result: u16,
    escrow: bool,
    declines: bool,
    rings: u64,
    books: Books,
}

impl Peripheral {
    pub(super) fn new(start: u8) -> Self {
        Self { start, ..Self::default() }
    }

    fn execute(&mut self, operation: u8, value: u16) {
        self.result = if operation == AUTHORISE { value } else { 0 };
        match operation {
            PAY => {
                self.result = value.min(STOCK);
                self.books.paid += u64::from(self.result);
            }
            AUTHORISE if std::mem::take(&mut self.declines) => self.result = 0,
            CAPTURE => self.books.charged += u64::from(value),
            STACK if std::mem::take(&mut self.escrow) => self.books.taken += NOTE,
            RETURN => self.escrow = false,
            RING => self.rings += u64::from(value),
            _ => {}
        }
    }
}

impl Machine for Peripheral {
    type Word = u8;
    type Event = ();

    fn handle_input(&mut self, _: Instant, mut bytes: &[u8]) {
        while let Some(request) = receive(self.start, &mut self.inbox, std::mem::take(&mut bytes)) {
            let [tag, operation, id, enable, high, low] = request;
            self.enabled = enable == 1;
            if operation != POLL && std::mem::replace(&mut self.last_id, id) != id {
                self.execute(operation, u16::from_be_bytes([high, low]));
            }
            let (taken, result) = (self.books.taken as u32, self.result);
            let head = [tag, self.escrow.into()];
            let payload = [&head[..], &result.to_be_bytes(), &taken.to_be_bytes()].concat();
            (self.reply, self.due) = (frame(self.start, &payload), true);
        }
    }

    fn handle_timeout(&mut self, _: Instant) {}

    fn poll_transmit(&mut self, _: Instant) -> Option<Transmit<'_, u8>> {
        std::mem::take(&mut self.due).then_some(Transmit::Data(&self.reply))
    }

    fn poll_event(&mut self) -> Option<()> {
        None
    }

    fn poll_timeout(&self) -> Option<Instant> {
        None
    }
}

impl Mechanism for Peripheral {
    fn currency(&self) -> Currency {
        Currency::EUR
    }

    fn books(&self) -> Books {
        self.books
    }

    fn is_idle(&self) -> bool {
        !self.escrow
    }

    fn power_cut(&mut self, _: Instant) {
        (self.enabled, self.due) = (false, false);
    }

    fn denominations(&self) -> &[u64] {
        &[50, 200, NOTE]
    }

    fn insert(&mut self, _: Instant, amount: Amount) -> Result<(), Refusal> {
        match amount.minor() {
            _ if !self.enabled => return Err(Refusal::NotReady),
            _ if self.escrow => return Err(Refusal::Busy),
            NOTE => self.escrow = true,
            coin @ (50 | 200) => self.books.taken += coin,
            _ => return Err(Refusal::Argument("0.50, 2.00 or 5.00")),
        }
        Ok(())
    }

    fn decline_next(&mut self) -> Result<(), Refusal> {
        self.declines = true;
        Ok(())
    }
}

impl Device for Peripheral {
    fn book(&self, books: &mut vendwire::Books) {
        books.add_mechanism(self.books);
        books.add("rings", self.rings);
    }
}
