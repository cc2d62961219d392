//! The toy's host. It is careful unless `--flaw` names something for it to do wrong.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use vendwire::{Books, Host, Outcome, Result};
use vendwire_framing::{
    Cause, Duration, Failure, Instant, Machine, Refusal, Resumable, Timer, Transmit,
};
use vendwire_payment::{
    Amount, AsPayment, CardPayment, CashAcceptor, CashDispenser, Currency, Doubt, Event, Unknown,
};

use super::{AUTHORISE, CAPTURE, PAY, PIN, POLL, RETURN, RING, STACK, euros, frame, receive};

#[derive(Default)]
pub(super) struct Controller {
    start: u8,
    flaw: String,
    stored: Stored,
    inbox: Vec<u8>,
    request: Vec<u8>,
    timer: Timer,
    due: bool,
    /// The operation and the enable of the request that awaits its reply.
    sent: Option<(u8, bool)>,
    misses: u32,
    online: bool,
    enable: bool,
    enabled: bool,
    escrow: bool,
    events: VecDeque<Report>,
}

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Stored {
    tag: u8,
    id: u8,
    operation: Option<(u8, u16)>,
    approved: Option<u16>,
    taken: Option<u32>,
}

#[derive(Serialize)]
#[serde(tag = "event", rename_all = "snake_case")]
pub(super) enum Report {
    Payment { payment: Event, address: u8 },
    Rang { times: u16 },
}

impl AsPayment for Report {
    fn as_payment(&self) -> Option<Event> {
        if let Self::Payment { payment, .. } = self { Some(*payment) } else { None }
    }
}

impl Controller {
    pub(super) fn new(start: u8, flaw: &str) -> Self {
        Self { start, flaw: flaw.to_owned(), timer: Timer::DUE, ..Self::default() }
    }

    fn report(&mut self, payment: Event) {
        self.events.push_back(Report::Payment { payment, address: 9 });
    }

    fn begin(&mut self, operation: u8, value: u64) -> Result<(), Refusal> {
        let value = value.try_into().map_err(|_| Refusal::Argument("a smaller amount"))?;
        if self.stored.operation.is_some() {
            return Err(Refusal::Busy);
        }
        self.stored.operation = Some((operation, value));
        self.stored.id = self.stored.id.wrapping_add(1);
        Ok(())
    }

    fn conclude(&mut self, operation: u8, value: u16, result: u16) {
        let (asked, paid) = (euros(value), Event::paid_of(euros(value), result.into()));
        let doubt = Unknown::payout(asked, Doubt::AnswerLost);
        match (operation, self.flaw.as_str()) {
            (PAY, "two-endings") => {
                self.report(paid);
                self.report(Event::paid_of(asked, 0));
            }
            (PAY, "owes-nothing") => self.report(Event::paid(euros(result))),
            (PAY, "doubtful") => self.report(Event::Unknown(doubt)),
            (PAY, "too-sure") => self.report(Event::Unknown(doubt.with_at_least(value.into()))),
            (PAY, "mute") => {}
            (PAY, _) => self.report(paid),
            (AUTHORISE, _) if result == 0 => self.report(Event::Declined(asked)),
            (AUTHORISE, "hasty") => {
                self.report(Event::Approved(asked));
                self.begin(CAPTURE, value.into()).unwrap();
            }
            (AUTHORISE, _) => {
                self.stored.approved = Some(value);
                self.report(Event::Approved(asked));
                if self.flaw == "approves-twice" {
                    self.report(Event::Approved(asked));
                }
            }
            (CAPTURE, _) => self.report(Event::Settled(asked)),
            (RING, _) => self.events.push_back(Report::Rang { times: value }),
            (PIN, _) => self.events.push_back(Report::Rang { times: 0 }),
            _ => self.escrow = false,
        }
    }

    fn take_approval(&mut self) -> Result<u16, Refusal> {
        self.stored.approved.take().ok_or(Refusal::State("nothing is approved"))
    }
}

impl Machine for Controller {
    type Word = u8;
    type Event = Report;

    fn handle_input(&mut self, now: Instant, mut bytes: &[u8]) {
        while let Some(reply) = receive(self.start, &mut self.inbox, std::mem::take(&mut bytes)) {
            let [tag, escrow, high, low, a, b, c, d] = reply;
            let Some((sent, enable)) = self.sent.take_if(|_| tag == self.stored.tag) else {
                continue;
            };
            (self.misses, self.enabled) = (0, enable);
            self.timer.start(now, Duration::from_millis(50));
            if !std::mem::replace(&mut self.online, true) {
                self.report(Event::Ready { currency: Currency::EUR });
            }
            let taken = u32::from_be_bytes([a, b, c, d]);
            if let Some(before) = self.stored.taken.replace(taken).filter(|it| *it != taken) {
                let currency = if self.flaw == "dollars" { Currency::USD } else { Currency::EUR };
                self.report(Event::Credit(Amount::new((taken - before).into(), currency)));
            }
            if let Some((operation, value)) = self.stored.operation.take_if(|it| it.0 == sent) {
                self.conclude(operation, value, u16::from_be_bytes([high, low]));
            } else if escrow == 1 && !std::mem::replace(&mut self.escrow, true) {
                self.report(Event::InEscrow(euros(500u16)));
            }
        }
    }

    fn handle_timeout(&mut self, now: Instant) {
        if !self.timer.fire(now) {
            return;
        }
        self.due = true;
        if self.sent.take().is_some() {
            self.misses += 1;
            if self.flaw == "blind-resend" {
                self.stored.id = self.stored.id.wrapping_add(1);
            }
            if self.misses == 8 {
                self.online = false;
                self.report(Event::Offline(Failure::new("poll", Cause::Silence)));
            }
        }
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, u8>> {
        if !std::mem::take(&mut self.due) {
            return None;
        }
        let (operation, value) = self.stored.operation.unwrap_or((POLL, 0));
        let [high, low] = value.to_be_bytes();
        self.stored.tag = self.stored.tag.wrapping_add(1);
        let payload = [self.stored.tag, operation, self.stored.id, self.enable.into(), high, low];
        (self.request, self.sent) = (frame(self.start, &payload), Some((operation, self.enable)));
        self.timer.start(now, Duration::from_millis(250));
        Some(Transmit::Data(&self.request))
    }

    fn poll_event(&mut self) -> Option<Report> {
        self.events.pop_front()
    }

    fn poll_timeout(&self) -> Option<Instant> {
        self.timer.deadline()
    }
}

impl Resumable for Controller {
    type Resume = Stored;

    fn resume_value(&self) -> Stored {
        self.stored.clone()
    }
}

impl CashAcceptor for Controller {
    fn enable(&mut self) {
        self.enable = true;
    }

    fn disable(&mut self) {
        self.enable = false;
    }

    fn stack_escrow(&mut self) -> Result<(), Refusal> {
        self.begin(STACK, 0)
    }

    fn return_escrow(&mut self) -> Result<(), Refusal> {
        self.begin(RETURN, 0)
    }
}

impl CashDispenser for Controller {
    fn pay_out(&mut self, amount: Amount) -> Result<(), Refusal> {
        if self.flaw == "refuses" {
            return Err(Refusal::State("empty"));
        }
        self.begin(PAY, amount.minor())
    }
}

impl CardPayment for Controller {
    fn charge(&mut self, amount: Amount) -> Result<(), Refusal> {
        self.begin(AUTHORISE, amount.minor())
    }

    fn cancel(&mut self) -> Result<(), Refusal> {
        Err(Refusal::State("too late"))
    }

    fn confirm_delivery(&mut self) -> Result<(), Refusal> {
        let value = self.take_approval()?;
        if self.flaw == "gives-away" {
            self.report(Event::Declined(euros(value)));
            return Ok(());
        }
        self.begin(CAPTURE, value.into())
    }

    fn deny_delivery(&mut self) -> Result<(), Refusal> {
        let value = self.take_approval()?;
        if self.flaw == "keeps" {
            return self.begin(CAPTURE, value.into());
        }
        self.report(Event::Reversed(euros(value)));
        Ok(())
    }
}

impl Host for Controller {
    fn info(&self) -> Option<Value> {
        self.online.then(|| json!({ "model": "Toy 1" }))
    }

    fn is_idle(&self) -> bool {
        self.online && self.stored.operation.is_none() && self.enable == self.enabled
    }

    fn send(&mut self, bytes: &[u8]) -> Result<(), Refusal> {
        let value = bytes.try_into().map_err(|_| Refusal::Argument("a PIN of two bytes"))?;
        self.begin(PIN, u16::from_be_bytes(value).into())
    }

    fn outcome(&mut self, event: &Report) -> Option<Outcome> {
        matches!(event, Report::Rang { .. }).then_some(Outcome::Done)
    }

    fn restart(&mut self) -> Result<()> {
        let mut stored = vendwire::stored(self)?;
        stored.operation.take_if(|_| self.flaw == "forgetful");
        *self = Self { stored, ..Self::new(self.start, &self.flaw) };
        Ok(())
    }

    fn acceptor(&mut self) -> Option<&mut dyn CashAcceptor> {
        Some(self)
    }

    fn dispenser(&mut self) -> Option<&mut dyn CashDispenser> {
        Some(self)
    }

    fn card(&mut self) -> Option<&mut dyn CardPayment> {
        Some(self)
    }

    fn act(&mut self, _: &str, args: &[&str]) -> Result<()> {
        Ok(self.begin(RING, vendwire::parse_number(args[0])?)?)
    }

    fn book(&mut self, event: &Report, books: &mut Books) {
        match event {
            Report::Payment { payment, .. } => books.add_event(payment),
            Report::Rang { times } => books.add("rings", *times),
        }
    }
}
