//! The till's actions, and its books of what they move.

use serde_json::{Value, json};
use vendwire_framing::Refusal;
use vendwire_framing::codec::Raw;
use vendwire_payment::{self as payment, Amount, AsPayment, CardPayment};
use vendwire_zvt::Host;
use vendwire_zvt::frame::Apdu;
use vendwire_zvt::host::Event;
use vendwire_zvt::message::{
    Bmp, Bmps, Charset, Flow, ReceiptNumber, RepeatService, Request, ResultCode, Text,
};

use super::REFUNDED;
use crate::{Books, Error, Outcome, Result, parse_number};

pub(super) struct Till {
    host: Host,
    /// The amount of the latest successful status information.
    shown: u64,
    /// The value of the goods that `charge-part` delivers.
    part: Option<Amount>,
    /// Whether the command in flight asks for the open reservations, which always "fails".
    listing: bool,
    moves_money: bool,
}

crate::wrap_machine!(Till, host: Host);

impl Till {
    pub(super) fn new(host: Host) -> Self {
        Self { host, shown: 0, part: None, listing: false, moves_money: false }
    }

    fn start(&mut self, request: &Request<'_>) -> Result<(), Refusal> {
        self.host.send(request)?;
        let typed = match *request {
            Request::Unknown { code, data } => Request::parse(code, data.0).ok(),
            typed => Some(typed),
        };
        self.listing = matches!(typed, Some(Request::PartialReversal { fields }) if fields.status().receipt == Some(ReceiptNumber::NONE));
        self.moves_money = Flow::of(request.code()) == Flow::Payment && !self.listing;
        self.shown = 0;
        Ok(())
    }

    fn show(&mut self, text: &str) -> Result<()> {
        let lines = text.split('/').map(|line| Charset::encode_seven_bit(line.trim()));
        let lines = lines.collect::<Result<Vec<_>, _>>().map_err(Error::usage)?;
        if lines.len() > 8 {
            return Err(Error::usage("expected at most eight lines"));
        }
        let line = |(index, text)| match index {
            0 => Bmp::Line1 { text },
            1 => Bmp::Line2 { text },
            2 => Bmp::Line3 { text },
            3 => Bmp::Line4 { text },
            4 => Bmp::Line5 { text },
            5 => Bmp::Line6 { text },
            6 => Bmp::Line7 { text },
            _ => Bmp::Line8 { text },
        };
        let fields: Vec<_> = lines.iter().map(|bytes| Text(bytes)).enumerate().map(line).collect();
        Ok(self.start(&Request::ShowText { fields: Bmps::new(&fields) })?)
    }
}

/// The entry that `command` moves, and which way.
fn effect(command: &str) -> Option<(&'static str, i64)> {
    match command {
        "Authorisation"
        | "TelephoneAuthorisation"
        | "Procurement"
        | "BookTip"
        | "PartialReversal"
        | "BookTotal" => Some((Books::CHARGED, 1)),
        "Reversal" => Some((Books::CHARGED, -1)),
        "Refund" => Some((REFUNDED, 1)),
        _ => None,
    }
}

impl crate::Host for Till {
    fn info(&self) -> Option<Value> {
        let mut info = crate::json(&self.host.registration()?);
        info["currency"] = json!(self.host.config().currency);
        Some(info)
    }

    fn is_idle(&self) -> bool {
        self.host.is_idle()
    }

    /// `bytes` are a bare APDU, or only its control field.
    fn send(&mut self, bytes: &[u8]) -> Result<(), Refusal> {
        let Apdu { code, data } = match *bytes {
            [class, instruction] => {
                Apdu { code: u16::from_be_bytes([class, instruction]), data: &[] }
            }
            _ => Apdu::parse(bytes)?,
        };
        self.start(&Request::Unknown { code, data: Raw(data) })
    }

    fn outcome(&mut self, event: &Event) -> Option<Outcome> {
        use payment::Event::{Approved, Declined, Reversed, Settled, Unknown};
        match (event, event.as_payment()) {
            (Event::Answered { result, .. }, _) => {
                let listed = self.listing && *result == ResultCode::RESERVATION_ERROR;
                Some(Outcome::of(*result == ResultCode::SUCCESS || listed))
            }
            (Event::Failed { .. }, _) if self.moves_money => Some(Outcome::Unknown),
            (Event::Failed { .. }, _) => Some(Outcome::Failed),
            (_, Some(Approved(_))) => {
                // Refused only if the charge has ended meanwhile, which its own event tells.
                let _ = self.host.confirm_partial_delivery(self.part.take()?);
                None
            }
            (_, Some(ending @ (Settled(_) | Declined(_) | Reversed(_) | Unknown(_)))) => {
                self.part = None;
                Some(if let Unknown(_) = ending {
                    Outcome::Unknown
                } else {
                    Outcome::of(matches!(ending, Settled(_)))
                })
            }
            _ => None,
        }
    }

    fn restart(&mut self) -> Result<()> {
        self.host = Host::resume(self.host.config().clone(), crate::stored(&self.host)?)?;
        Ok(())
    }

    fn card(&mut self) -> Option<&mut dyn CardPayment> {
        Some(&mut self.host)
    }

    fn act(&mut self, name: &str, args: &[&str]) -> Result<()> {
        let (password, currency) = (self.host.config().password, self.host.config().currency);
        let amount = |text| Amount::parse(text, currency);
        let sum = |text| amount(text).map(|amount| Bmp::Amount { minor: amount.minor() });
        let receipt =
            |text| parse_number(text).map(|number| Bmp::Receipt { number: ReceiptNumber(number) });
        let fields = match (name, args) {
            ("show", _) => return self.show(&args.join(" ")),
            ("charge-part", &[whole, part]) => {
                let (whole, part) = (amount(whole)?, amount(part)?);
                if part > whole {
                    return Err(Error::usage("the goods cannot be worth more than the charge"));
                }
                self.host.charge(whole)?;
                self.part = Some(part);
                return Ok(());
            }
            ("reserve" | "refund", &[text]) => vec![sum(text)?],
            ("release" | "reverse", &[number]) => vec![receipt(number)?],
            (_, &[number, text]) => vec![receipt(number)?, sum(text)?],
            ("reservations", _) => vec![Bmp::Receipt { number: ReceiptNumber::NONE }],
            ("repeat-receipt", _) => vec![Bmp::Service { bits: RepeatService::STATUS.bits() }],
            _ => Vec::new(),
        };
        let fields = Bmps::new(&fields);
        Ok(self.start(&match name {
            "status" => Request::StatusEnquiry { password: Some(password), fields },
            "reserve" => Request::Reservation { fields },
            "reservations" | "partial-reversal" => Request::PartialReversal { fields },
            "book-total" => Request::BookTotal { fields },
            "release" => Request::ReverseReservation { fields },
            "reverse" => Request::Reversal { password, fields },
            "refund" => Request::Refund { password, fields },
            "totals" => Request::TurnoverTotals { password },
            "end-of-day" => Request::EndOfDay { password, fields },
            "repeat-receipt" => Request::RepeatReceipt { password, fields },
            "read-card" => Request::ReadCard { timeout: Some(30), fields },
            "diagnose" => Request::Diagnosis { fields },
            "initialise" => Request::Initialisation { password },
            "log-off" => Request::LogOff,
            _ => return Err(Error::usage(format!("`{name}` is no action of zvt"))),
        })?)
    }

    fn book(&mut self, event: &Event, books: &mut Books) {
        match event {
            Event::Payment { payment, .. } => books.add_event(payment),
            Event::Status { status } if status.status().is_success() => {
                self.shown = status.status().amount.unwrap_or(0);
            }
            Event::Answered { command, result: ResultCode::SUCCESS, .. } => {
                if let Some((entry, sign)) = effect(command) {
                    books.add(entry, sign * self.shown.cast_signed());
                }
            }
            Event::Failed { failure } => {
                if let Some((entry, sign)) = effect(failure.command) {
                    books.warn(entry, if sign > 0 { 0..=i64::MAX } else { i64::MIN..=0 });
                }
            }
            _ => {}
        }
    }
}
