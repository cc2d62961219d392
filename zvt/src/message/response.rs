//! The answer to a command of either end.

use vendwire_framing::Error;
use vendwire_framing::codec::{Bcd, Raw, Reader, Secret, Sink, Writer};

use super::{Key, ResultCode, code};
use crate::PROTOCOL;

const POSITIVE: u16 = 0x8000;
const NEGATIVE: u16 = 0x8400;
/// The error ID of a refusal whose reason stands in its data.
const SEE_DATA: ResultCode = ResultCode(0x1E);

/// The answer to a command: `80 00` or `84 xx`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[cfg_attr(feature = "serde", serde(tag = "type", rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Response<'a> {
    /// `80 00`: accepted. To a successful status information it says that the goods are delivered.
    Positive {
        /// What some commands return, such as what the customer typed.
        #[cfg_attr(feature = "serde", serde(skip_serializing_if = "Option::is_none"))]
        data: Option<Secret<Raw<'a>>>,
    },
    /// `80 00`, after a wait for a key.
    Key {
        /// What ended the wait.
        key: Key,
    },
    /// `84 9C`: ask again, the goods are still being issued.
    Wait,
    /// `84 9D`: only part of the goods was delivered.
    PartialDelivery {
        /// Its value, in minor units.
        amount: u64,
    },
    /// `84 1E 6F`: the terminal works in another currency.
    WrongCurrency {
        /// Its ISO 4217 number.
        currency: Option<u16>,
    },
    /// Any other `84 xx`: refused. `84 00` alone counts as accepted.
    Negative {
        /// Why.
        result: ResultCode,
        /// What comes with it.
        #[cfg_attr(feature = "serde", serde(skip_serializing_if = "Option::is_none"))]
        data: Option<Secret<Raw<'a>>>,
    },
}

impl<'a> Response<'a> {
    /// `80 00 00`.
    pub const OK: Self = Self::Positive { data: None };

    /// `84 xx 00`.
    pub const fn refusal(result: ResultCode) -> Self {
        Self::Negative { result, data: None }
    }

    /// Parses a response in the light of `request`, the code of the command that it answers.
    pub fn answering(request: u16, code: u16, data: &'a [u8]) -> Result<Self, Error> {
        let rest = (!data.is_empty()).then_some(Secret::new(Raw(data)));
        let tail = Reader::new(PROTOCOL, data.get(1..).unwrap_or_default());
        Ok(match (code & 0xFF00, ResultCode(code as u8), data) {
            (POSITIVE, ResultCode::SUCCESS, &[key]) if request == code::AWAIT_KEY => {
                Self::Key { key: Key(key) }
            }
            (POSITIVE, ResultCode::SUCCESS, _) => Self::Positive { data: rest },
            (NEGATIVE, ResultCode::WAIT, []) => Self::Wait,
            (NEGATIVE, ResultCode::PARTIAL_DELIVERY, [0x04, _, _, _, _, _, _]) => {
                Self::PartialDelivery { amount: { tail }.field_as::<Bcd<6>, _>("amount")? }
            }
            (NEGATIVE, SEE_DATA, [0x6F]) => Self::WrongCurrency { currency: None },
            (NEGATIVE, SEE_DATA, [0x6F, _, _]) => {
                Self::WrongCurrency { currency: Some({ tail }.field_as::<Bcd<2>, _>("currency")?) }
            }
            (NEGATIVE, result, _) => Self::Negative { result, data: rest },
            _ => {
                return Err(Error::invalid(
                    PROTOCOL,
                    "control field",
                    "80 00 or 84 xx in a response",
                ));
            }
        })
    }

    /// Success, or why not.
    pub const fn result(&self) -> ResultCode {
        match self {
            Self::Positive { .. } | Self::Key { .. } => ResultCode::SUCCESS,
            Self::Wait => ResultCode::WAIT,
            Self::PartialDelivery { .. } => ResultCode::PARTIAL_DELIVERY,
            Self::WrongCurrency { .. } => ResultCode::WRONG_CURRENCY,
            Self::Negative { result, .. } => *result,
        }
    }

    /// The control field.
    pub const fn code(&self) -> u16 {
        match self {
            Self::Positive { .. } | Self::Key { .. } => POSITIVE,
            Self::WrongCurrency { .. } => NEGATIVE | SEE_DATA.0 as u16,
            _ => NEGATIVE | self.result().0 as u16,
        }
    }

    /// Appends the data, without the control field, to `sink`.
    pub fn encode(&self, sink: &mut dyn Sink) -> Result<(), Error> {
        Writer::encode(PROTOCOL, sink, |writer| match self {
            Self::Positive { data } | Self::Negative { data, .. } => writer.field("data", data),
            Self::Key { key } => writer.field("key", key),
            Self::Wait => Ok(()),
            Self::PartialDelivery { amount } => {
                writer.byte(0x04)?;
                writer.field_as::<Bcd<6>, _>("amount", amount)
            }
            Self::WrongCurrency { currency } => {
                writer.field("result", &ResultCode::WRONG_CURRENCY)?;
                currency.map_or(Ok(()), |number| writer.field_as::<Bcd<2>, _>("currency", &number))
            }
        })
    }
}
