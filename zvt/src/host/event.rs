//! What the till tells the application.

use alloc::string::String;
use alloc::vec::Vec;

use vendwire_framing::{Error, Failure};
use vendwire_payment::{self as payment, AsPayment, Masked};

use crate::message::tag::{self, Value};
use crate::message::{
    Attribute, Charset, Message, Needs, Object, Packet, Progress, ReceiptKind, ReceiptNumber,
    Report, ResultCode, Status, Text,
};

/// What happened at the terminal.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[cfg_attr(feature = "serde", serde(tag = "event", rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Event {
    /// The terminal came or went, or a charge was approved or has ended.
    Payment {
        /// What happened.
        payment: payment::Event,
        /// The terminal's reason for a refusal, a decline or a reversal.
        #[cfg_attr(feature = "serde", serde(skip_serializing_if = "Option::is_none"))]
        result: Option<ResultCode>,
        /// The number by which a later reversal names the payment.
        #[cfg_attr(feature = "serde", serde(skip_serializing_if = "Option::is_none"))]
        receipt: Option<ReceiptNumber>,
    },
    /// What the terminal is doing.
    Progress {
        /// Its code.
        status: Progress,
        /// The lines for the till's display, if it sent any.
        #[cfg_attr(feature = "serde", serde(skip_serializing_if = "Vec::is_empty"))]
        texts: Vec<Masked<String>>,
    },
    /// A status information: read it with [`Packet::status`]. It is not the outcome of a charge.
    Status {
        /// The message.
        status: Packet,
    },
    /// A part of a receipt, whether it came as a line or as a block.
    Print {
        /// Whom it is for, if the terminal says.
        kind: Option<ReceiptKind>,
        /// The lines.
        lines: Vec<Line>,
        /// Whether the terminal marks this as the receipt's end. Not all do.
        last: bool,
    },
    /// Another command of the terminal, such as setting the till's clock.
    Report {
        /// The message.
        report: Packet,
    },
    /// A single command has ended.
    Answered {
        /// Its name.
        command: &'static str,
        /// Success, or why not.
        result: ResultCode,
        /// The response, completion or abort that ended it. `None` if the end was lost, and the
        /// result comes from asking the terminal afterwards.
        answer: Option<Packet>,
    },
    /// A single command came to no known end. It may have been carried out.
    Failed {
        /// The command, and what came instead.
        failure: Failure,
    },
    /// The terminal sent something that cannot be read.
    Malformed {
        /// What is wrong with it.
        error: Error,
    },
}

/// A line of a receipt.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Line {
    /// How to print it.
    pub attribute: Attribute,
    /// The text. Print `text.0`: a merchant's receipt may need the card number that logs must not have.
    pub text: Masked<String>,
}

/// What a terminal said when the till registered.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Registration {
    /// Its ID.
    pub terminal_id: Option<u32>,
    /// What it needs, and its mode.
    pub needs: Needs,
    /// The character set in force.
    pub charset: Charset,
}

impl Registration {
    pub(super) fn new(completion: &Status<'_>, fallback: Charset) -> Self {
        Self {
            terminal_id: completion.terminal_id,
            needs: Needs::from_bits_retain(completion.kind.unwrap_or(0)),
            charset: charset_of(completion, fallback),
        }
    }
}

impl AsPayment for Event {
    fn as_payment(&self) -> Option<payment::Event> {
        match self {
            Self::Payment { payment, .. } => Some(*payment),
            _ => None,
        }
    }
}

impl Event {
    /// The event for a command of the terminal.
    pub(super) fn of_report(packet: &Packet, charset: Charset) -> Self {
        let fields = packet.status();
        let charset = charset_of(&fields, charset);
        let decode = |text: Text<'_>| Masked(text.decode(charset).into_owned());
        let kind = match fields.tag(tag::RECEIPT_KIND) {
            Some(Value::ReceiptKind(kind)) => Some(kind),
            _ => None,
        };
        match packet.message() {
            Message::Report(Report::StatusInformation { .. }) => {
                Self::Status { status: packet.clone() }
            }
            Message::Report(Report::IntermediateStatus { status, .. }) => {
                let lines = group(&fields, tag::DISPLAY_TEXTS).filter_map(|line| line.bytes());
                Self::Progress { status, texts: lines.map(Text).map(decode).collect() }
            }
            Message::Report(Report::PrintLine { attribute, text, .. }) => {
                let attribute = attribute.unwrap_or_default();
                let (text, count) = match (attribute, text.0) {
                    (Attribute::LINE_FEED, &[count]) => (Text(&[]), count),
                    _ => (text, 1),
                };
                let lines = alloc::vec![Line { attribute, text: decode(text) }; count.into()];
                Self::Print { kind, lines, last: attribute.is_last() }
            }
            Message::Report(Report::PrintBlock { .. }) => {
                let (mut lines, mut attribute, mut last) =
                    (Vec::new(), Attribute::default(), false);
                for object in group(&fields, tag::PRINT_TEXTS) {
                    match object.value() {
                        Value::Attribute(next) => (attribute, last) = (next, next.0 > 0x80),
                        Value::Text(text) => {
                            last = attribute.is_last();
                            lines.push(Line {
                                attribute: core::mem::take(&mut attribute),
                                text: decode(text),
                            });
                        }
                        _ => {}
                    }
                }
                Self::Print { kind, lines, last }
            }
            _ => Self::Report { report: packet.clone() },
        }
    }
}

fn group<'a>(fields: &Status<'a>, tag: tag::Tag) -> impl Iterator<Item = Object<'a>> + use<'a> {
    match fields.tag(tag) {
        Some(Value::Group(objects)) => objects,
        _ => Default::default(),
    }
    .iter()
}

/// Only a tag at the top level counts: those inside tag 27 are merely on offer.
fn charset_of(fields: &Status<'_>, fallback: Charset) -> Charset {
    let named = fields.tlv.unwrap_or_default().iter().find_map(|object| match object.value() {
        Value::Charset(charset) => Some(charset),
        _ => None,
    });
    named.unwrap_or(fallback)
}
