//! A simulated terminal: a customer, a bank and a batch behind a [`Device`].

use alloc::collections::VecDeque;
use alloc::format;

use vendwire_framing::codec::Secret;
use vendwire_framing::{Connection, Duration, Instant, Machine, Refusal, Timer, Transmit};
use vendwire_payment::sim::{Books, Mechanism};
use vendwire_payment::{Amount, Currency, Masked};

use crate::device::{Config, Device, Event};
use crate::message::{Field, Message, Operation, Outcome, Receipt, SectionKind};

const CARD_TIME: Duration = Duration::from_millis(350);
const BANK_TIME: Duration = Duration::from_millis(150);
/// How long the terminal waits for a customer who never comes.
const CARD_TIMEOUT: Duration = Duration::from_secs(60);
/// How many sales the batch remembers, and how many events are kept for whoever watches.
const KEPT: usize = 256;

/// A terminal that approves every card unless told otherwise, and passes on its device's events.
///
/// It takes the worst case wherever the specification is silent: it finishes a sale after the
/// till has gone, keeps the money if its reply is not acknowledged, and declines a second reversal
/// like one for which it has no sale. A power cut ends the operation in hand and keeps the batch.
#[derive(Debug)]
pub struct Simulator {
    device: Device,
    currency: Currency,
    books: Books,
    refunded: u64,
    /// The sales that stand, and whether the last of them is the last operation.
    batch: VecDeque<Sale>,
    reversible: bool,
    totals: (u64, u32),
    serial: u64,
    job: Option<Message>,
    timer: Timer,
    next_outcome: Option<Outcome>,
    stalled: bool,
    checks_numbers: bool,
    events: VecDeque<Event>,
}

#[derive(Debug, Clone, Copy)]
struct Sale {
    amount: u64,
    number: Option<i64>,
    rrn: u64,
}

impl Simulator {
    /// A terminal that charges in `currency`.
    pub fn new(config: Config, currency: Currency) -> Self {
        Self {
            device: Device::new(config),
            currency,
            books: Books::default(),
            refunded: 0,
            batch: VecDeque::new(),
            reversible: false,
            totals: (0, 0),
            serial: 0,
            job: None,
            timer: Timer::STOPPED,
            next_outcome: None,
            stalled: false,
            checks_numbers: true,
            events: VecDeque::new(),
        }
    }

    /// The protocol half, to start a vend, use the tunnel or drop the connection.
    pub fn device_mut(&mut self) -> &mut Device {
        &mut self.device
    }

    /// The refunds made so far, in minor units.
    pub fn refunded(&self) -> u64 {
        self.refunded
    }

    /// Ends the next sale with `outcome`. `APPROVED` and `OFFLINE` take the money.
    pub fn end_next_sale(&mut self, outcome: Outcome) {
        self.next_outcome = Some(outcome);
    }

    /// Plays a terminal that reverses its last sale whatever number the request names.
    pub fn ignore_numbers(&mut self) {
        self.checks_numbers = false;
    }

    /// The customer cancels the sale that waits for a card, and the till gets a bare EOT.
    pub fn press_cancel(&mut self) -> Result<(), Refusal> {
        self.job.take_if(|job| job.is(Operation::SALE)).ok_or(Refusal::NotReady)?;
        self.timer.stop();
        self.device.dismiss()
    }

    fn schedule(&mut self, now: Instant) {
        let Some(job) = &self.job else { return };
        let span = match (job.is(Operation::SALE), self.stalled) {
            (true, true) => CARD_TIMEOUT,
            (true, false) => CARD_TIME,
            (false, _) => BANK_TIME,
        };
        self.timer.start(now, span);
    }

    fn carry_out(&mut self, request: &Message) -> Message {
        let operation = request.operation().copied().unwrap_or_default();
        let mut reply = Message::new(operation).with(Field::TerminalId("00000001".into()));
        let echoed = request.fields().iter().filter(|it| matches!(it.number(), 0 | 4 | 26 | 65));
        echoed.for_each(|field| reply.set(field.clone()));
        let in_currency = request.currency().copied() == self.currency.number();
        let amount = request.amount().copied().filter(|&amount| amount > 0 && in_currency);
        let outcome = match (operation, amount) {
            (Operation::SALE, Some(amount)) => self.sell(amount, &mut reply),
            (Operation::EMERGENCY_REVERSAL | Operation::VOID, Some(amount)) => {
                self.undo(request, amount, &mut reply)
            }
            (Operation::REFUND, Some(amount)) => {
                (self.refunded, self.reversible) = (self.refunded.saturating_add(amount), false);
                Outcome::APPROVED
            }
            (Operation::SETTLEMENT, _) => {
                let (sum, count) = core::mem::take(&mut self.totals);
                reply = reply.with(Field::DebitSum(sum)).with(Field::DebitCount(count));
                self.batch.clear();
                Outcome::APPROVED
            }
            (Operation::SHOW | Operation::USER_COMMAND, _) => {
                reply.set(Field::CommandResult(0));
                Outcome::APPROVED
            }
            (Operation::CONNECTION_TEST, _) => Outcome::APPROVED,
            _ => Outcome::DECLINED,
        };
        let text =
            if outcome == Outcome::APPROVED { "ОДОБРЕНО" } else { "ОТКАЗАНО" };
        reply.with(Field::ResponseText(Masked(text.into()))).with(Field::Outcome(outcome))
    }

    fn sell(&mut self, amount: u64, reply: &mut Message) -> Outcome {
        let outcome = match self.stalled {
            true => Outcome::INTERRUPTED,
            false => self.next_outcome.take().unwrap_or(Outcome::APPROVED),
        };
        self.serial += 1;
        let sale = Sale { amount, number: reply.transaction().copied(), rrn: self.serial };
        // As on real terminals, these say nothing about the outcome.
        reply.set(Field::CardNumber(Secret::new("************1111".into())));
        reply.set(Field::ApprovalCode(format!("{:06}", self.serial % 1_000_000)));
        reply.set(Field::Rrn(format!("{:012}", sale.rrn)));
        reply.set(Field::ResponseCode("00".into()));
        self.reversible = matches!(outcome, Outcome::APPROVED | Outcome::OFFLINE);
        if self.reversible {
            self.books.charged = self.books.charged.saturating_add(amount);
            self.totals = (self.totals.0.saturating_add(amount), self.totals.1.saturating_add(1));
            if self.batch.len() == KEPT {
                self.batch.pop_front();
            }
            self.batch.push_back(sale);
            let text = format!("ОПЛАТА ПОКУПКИ\r\n{}\r\n", Amount::new(amount, self.currency));
            reply.set(Field::Receipt(Receipt::default().with(SectionKind::CUSTOMER, &text)));
        }
        outcome
    }

    fn undo(&mut self, request: &Message, amount: u64, reply: &mut Message) -> Outcome {
        let number = request.transaction().copied().filter(|_| self.checks_numbers);
        let fits = |sale: &Sale| {
            sale.amount == amount
                && number.is_none_or(|number| sale.number == Some(number))
                && request.rrn().is_none_or(|rrn| rrn.parse() == Ok(sale.rrn))
        };
        let is_last = |at: &usize| self.reversible && at + 1 == self.batch.len();
        let at = self.batch.iter().rposition(fits);
        let at = at.filter(|at| request.is(Operation::VOID) || is_last(at));
        let Some(sale) = at.and_then(|at| self.batch.remove(at)) else { return Outcome::DECLINED };
        self.reversible = false;
        self.books.charged = self.books.charged.saturating_sub(amount);
        self.totals = (self.totals.0.saturating_sub(amount), self.totals.1.saturating_sub(1));
        reply.set(Field::Rrn(format!("{:012}", sale.rrn)));
        Outcome::APPROVED
    }

    fn obey(&mut self, now: Instant) {
        while let Some(event) = self.device.poll_event() {
            if let Event::Request { message } = &event {
                self.job = Some(message.clone());
                self.schedule(now);
            }
            if self.events.len() < KEPT {
                self.events.push_back(event);
            }
        }
    }
}

impl Machine for Simulator {
    type Word = u8;
    type Event = Event;

    fn handle_input(&mut self, now: Instant, words: &[u8]) {
        self.device.handle_input(now, words);
        self.obey(now);
    }

    fn handle_timeout(&mut self, now: Instant) {
        if self.timer.fire(now)
            && let Some(request) = self.job.take()
        {
            let reply = self.carry_out(&request);
            let _ = self.device.reply(&reply).or_else(|_| self.device.dismiss());
        }
        self.device.handle_timeout(now);
        self.obey(now);
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, u8>> {
        self.device.poll_transmit(now)
    }

    fn poll_event(&mut self) -> Option<Event> {
        self.events.pop_front()
    }

    fn poll_timeout(&self) -> Option<Instant> {
        Instant::earliest([self.timer.deadline(), self.device.poll_timeout()])
    }

    fn handle_connection(&mut self, now: Instant, connection: Connection) {
        self.device.handle_connection(now, connection);
        self.obey(now);
    }
}

impl Mechanism for Simulator {
    fn currency(&self) -> Currency {
        self.currency
    }

    fn books(&self) -> Books {
        self.books
    }

    fn is_idle(&self) -> bool {
        self.device.is_idle()
    }

    fn power_cut(&mut self, _: Instant) {
        self.device = Device::new(*self.device.config());
        (self.job, self.timer) = (None, Timer::STOPPED);
    }

    fn decline_next(&mut self) -> Result<(), Refusal> {
        self.end_next_sale(Outcome::DECLINED);
        Ok(())
    }

    /// Stalls: no customer presents a card.
    fn jam(&mut self, now: Instant) -> Result<(), Refusal> {
        self.stalled = true;
        self.schedule(now);
        Ok(())
    }

    fn service(&mut self, now: Instant) {
        if core::mem::take(&mut self.stalled) {
            self.schedule(now);
        }
    }
}
