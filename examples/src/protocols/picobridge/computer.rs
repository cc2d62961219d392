//! The host as `run`, `demo` and `soak` drive it.

use serde_json::{Value, json};
use vendwire_framing::codec::Raw;
use vendwire_framing::{Instant, Machine, Refusal, Transmit};
use vendwire_payment::{Amount, AsPayment, CashAcceptor, CashDispenser, Operation};
use vendwire_picobridge::Host;
use vendwire_picobridge::host::Event;
use vendwire_picobridge::message::Request;
use vendwire_picobridge::text::{Command, Gateway, Response};

use crate::{Books, Error, Outcome, Result};

/// The host, and the text command that it may be running.
pub(super) struct Computer {
    host: Host,
    gateway: Gateway,
    /// The response to that command, until it has been printed.
    response: Option<(Value, Outcome)>,
    in_text: bool,
}

#[derive(serde::Serialize)]
#[serde(untagged)]
pub(super) enum Report {
    Host(Event),
    Text {
        event: &'static str,
        response: Value,
        #[serde(skip)]
        outcome: Outcome,
    },
}

impl AsPayment for Report {
    fn as_payment(&self) -> Option<vendwire_payment::Event> {
        if let Self::Host(event) = self { event.as_payment() } else { None }
    }
}

impl Computer {
    pub(super) fn new(host: Host) -> Self {
        Self { host, gateway: Gateway::default(), response: None, in_text: false }
    }
}

fn judged(response: Response) -> (Value, Outcome) {
    let outcome = match response {
        Response::OutcomeUnknown => Outcome::Unknown,
        Response::Nack | Response::NoAnswer | Response::SyntaxError => Outcome::Failed,
        _ => Outcome::Done,
    };
    (crate::json(&response), outcome)
}

impl Machine for Computer {
    type Word = u8;
    type Event = Report;

    fn handle_input(&mut self, now: Instant, words: &[u8]) {
        self.host.handle_input(now, words);
    }

    fn handle_timeout(&mut self, now: Instant) {
        self.host.handle_timeout(now);
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, u8>> {
        self.host.poll_transmit(now)
    }

    fn poll_event(&mut self) -> Option<Report> {
        if let Some((response, outcome)) = self.response.take() {
            return Some(Report::Text { event: "response", response, outcome });
        }
        let event = self.host.poll_event()?;
        self.response = self.gateway.finish(&self.host, &event).map(judged);
        Some(Report::Host(event))
    }

    fn poll_timeout(&self) -> Option<Instant> {
        self.host.poll_timeout()
    }
}

/// The board accepts by itself and has no command to stop it, so `accept` only watches.
impl CashAcceptor for Computer {
    fn enable(&mut self) {}

    fn disable(&mut self) {}

    fn stack_escrow(&mut self) -> Result<(), Refusal> {
        Err(Refusal::Unsupported("the board handles the escrow itself"))
    }

    fn return_escrow(&mut self) -> Result<(), Refusal> {
        self.stack_escrow()
    }
}

impl crate::Host for Computer {
    fn info(&self) -> Option<Value> {
        let status = self.host.status()?;
        Some(json!({
            "name": status.name.as_text().as_str(),
            "serial": status.serial,
            "machine": status.machine[3],
            "coin": status.coin[7],
            "bill": status.bill[7],
            "cashless": status.cashless[7],
            "counters": status.counters,
            "tubes": status.tubes,
            "credit": status.credit,
        }))
    }

    fn is_idle(&self) -> bool {
        self.host.is_idle() && self.response.is_none()
    }

    /// `bytes` are a code and its data.
    fn send(&mut self, bytes: &[u8]) -> Result<(), Refusal> {
        let (&code, data) = bytes.split_first().ok_or(Refusal::Argument("a code"))?;
        self.in_text = false;
        self.host.send(&Request::Unknown { code, data: Raw(data) })
    }

    fn outcome(&mut self, report: &Report) -> Option<Outcome> {
        match report {
            Report::Text { outcome, .. } => Some(*outcome),
            Report::Host(_) if self.in_text => None,
            Report::Host(Event::Answered { .. } | Event::Credited { .. }) => Some(Outcome::Done),
            Report::Host(Event::Failed { .. } | Event::NotCredited { .. }) => Some(Outcome::Failed),
            Report::Host(event) => match event.as_payment()? {
                vendwire_payment::Event::Unknown(it) if it.operation == Operation::Deposit => {
                    Some(Outcome::Unknown)
                }
                _ => None,
            },
        }
    }

    fn restart(&mut self) -> Result<()> {
        *self = Self::new(Host::resume(*self.host.config(), crate::stored(&self.host)?)?);
        Ok(())
    }

    fn acceptor(&mut self) -> Option<&mut dyn CashAcceptor> {
        Some(self)
    }

    fn dispenser(&mut self) -> Option<&mut dyn CashDispenser> {
        Some(&mut self.host)
    }

    fn act(&mut self, name: &str, args: &[&str]) -> Result<()> {
        self.in_text = name == "met";
        match (name, args) {
            ("credit", [amount]) => {
                self.host.send_credit(Amount::parse(amount, self.host.config().currency)?)?;
            }
            ("reset", _) => self.host.send(&Request::Reset)?,
            ("met", _) => {
                let line = args.join(" ");
                let command = Command::parse(line.as_bytes())
                    .map_err(|error| Error::usage(format!("`{line}`: {}", crate::json(&error))))?;
                self.response = self.gateway.start(&mut self.host, &command)?.map(judged);
            }
            _ => return Err(Error::usage(format!("`{name}` is no action of picobridge"))),
        }
        Ok(())
    }

    fn book(&mut self, report: &Report, books: &mut Books) {
        match report {
            Report::Host(Event::Payment { payment }) => books.add_event(payment),
            Report::Host(Event::Credited { amount }) => books.add(Books::DEPOSITED, amount.minor()),
            Report::Host(Event::ChangeReturned { amount }) => {
                books.add(Books::PAID, amount.minor())
            }
            _ => {}
        }
    }
}
