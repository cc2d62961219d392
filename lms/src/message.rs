//! The nine telegrams and their replies.
//!
//! A code is the telegram's two letters: `S1` is `0x5331`. A reply's `extra` holds any fields
//! beyond those that the specification's tables list.

mod codes;
mod format;

use vendwire_framing::codec::{Be, Field, Reader, Text};
use vendwire_framing::{Error, messages, record};
use vendwire_payment::{Amount, AmountError, Currency};

use crate::PROTOCOL;
pub use codes::{Brand, Door, MachineStatus, MachineType, ReturnCode};
pub(crate) use format::HexDigits;
use format::{LooseValue, Switch, Value};

messages! {
    /// What the payment system asks of a washer.
    #[derive(Copy)]
    pub enum Request<'a>: u16 as Be<2> {
        /// `S1`: asks for the state and identity.
        0x5331 Status,
        /// `S3`: asks for details of the running cycle.
        0x5333 Cycle,
        /// `C3`: lets the customer start a program, in mode Comm1.
        0x4333 Release { program: u8 as Value<2> = "1 to 15, or 0 for the one chosen on the washer." },
        /// `C4`: adds to the washer's escrow, in mode Comm3.
        0x4334 Deposit { sum: Deposit = "How much." },
        /// `C5`: asks for the payment counters.
        0x4335 Audit { clear: bool as Switch = "Whether to zero the resettable ones." },
        /// `X1`: asks for the state and the price.
        0x5831 Check,
        /// `X2`: releases the program chosen on the washer, in mode Comm2.
        0x5832 StartSelected,
        /// `XB`: releases a given program, in mode Comm2.
        0x5842 Start { index: u16 as Value<4> = "The program's number minus 1." },
        /// `XC`: skips to the cycle's next step.
        0x5843 Advance,
    }
}

messages! {
    /// What a washer answers.
    #[derive(Copy)]
    pub enum Reply<'a>: u16 as Be<2> {
        /// `s1`.
        0x7331 Status { report: Report = "State and identity.", extra: Text<'a> = "Further fields." },
        /// `s3`.
        0x7333 Cycle { cycle: Cycle = "The running cycle.", extra: Text<'a> = "Further fields." },
        /// `c3`.
        0x6333 Release { result: ReturnCode = "Whether it worked.", extra: Text<'a> = "Further fields." },
        /// `c4`.
        0x6334 Deposit { registered: Deposit = "What was added.", extra: Text<'a> = "Further fields." },
        /// `c5`.
        0x6335 Audit { audit: Audit = "The counters.", extra: Text<'a> = "Further fields." },
        /// `x1`, which may also answer `X2`.
        0x7831 Check { check: Check = "State and price.", extra: Text<'a> = "Further fields." },
        /// `x2`.
        0x7832 StartSelected { check: Check = "State and price.", extra: Text<'a> = "Further fields." },
        /// `xb`.
        0x7862 Start { door: Door = "Whether the door is shut.", extra: Text<'a> = "Further fields." },
        /// `xc`.
        0x7863 Advance {
            data: u8 as LooseValue = "A byte that the specification does not explain.",
            extra: Text<'a> = "Further fields.",
        },
    }
}

record! {
    /// A washer's state and identity.
    #[derive(Copy, Default)]
    pub struct Report {
        status: MachineStatus = "What it is doing.",
        error_high: u8 as Value<2> = "The high byte of the error on its display.",
        program: u8 as Value<2> = "The chosen program.",
        block: u8 as Value<2> = "The block of the program that is running.",
        seconds_left: u32 as Value<8> = "An estimate of the time to the end.",
        hold_time: u8 as Value<2> = "The time counted in hold mode.",
        error_low: u8 as Value<2> = "The low byte of the error on its display.",
        error_count: u32 as Value<8> = "Errors since it was installed.",
        software: u16 as Value<4> = "Software version and controller type.",
        machine: MachineType = "The model.",
        brand: Brand = "The make.",
    }

    /// Details of the running cycle.
    #[derive(Copy, Default)]
    pub struct Cycle {
        program: u8 as Value<2> = "The chosen program.",
        step: u8 as Value<2> = "The running step.",
        seconds_left: u32 as Value<8> = "An estimate of the time to the end.",
        weight: u8 as Value<2> = "The weight of the linen, if the washer has a scale.",
        wanted_temperature: u8 as Value<2> = "The water temperature that the step asks for.",
        temperature: u8 as Value<2> = "The water's temperature.",
        soap_outputs: u8 as Value<2> = "A bit for each active soap output.",
        reserved: u8 as Value<2> = "Zero.",
    }

    /// A washer's state, and the price of what is chosen on it.
    #[derive(Copy, Default)]
    pub struct Check {
        status: MachineStatus = "What it is doing.",
        decimals: u8 as Value<2> = "The decimal places of both prices.",
        program: u8 as Value<2> = "The chosen program.",
        seconds_left: u32 as Value<8> = "An estimate of the time to the end.",
        basic_price: u32 as Value<8> = "The program's price.",
        modifiers_price: u32 as Value<8> = "The price of the chosen extras.",
        error: u8 as Value<2> = "The error on its display.",
    }

    /// The payment counters.
    #[derive(Copy, Default)]
    pub struct Audit {
        coin1: u32 as Value<8> = "Coins of the first kind.",
        coin2: u32 as Value<8> = "Coins of the second kind.",
        coin1_resettable: u16 as Value<4> = "The first kind, since the last clearing.",
        coin2_resettable: u16 as Value<4> = "The second kind, since the last clearing.",
        network: Total = "Deposits over the line.",
        network_resettable: Total = "Those since the last clearing.",
        total: Total = "Coins and deposits.",
        total_resettable: Total = "Those since the last clearing.",
    }

    /// The money in one deposit.
    #[derive(Copy, Default)]
    pub struct Deposit {
        whole: u16 as Value<4> = "Major units.",
        hundredths: u8 as Value<2> = "0 to 99.",
    }

    /// The money in a counter.
    #[derive(Copy, Default)]
    pub struct Total {
        whole: u32 as Value<8> = "Major units.",
        hundredths: u8 as Value<2> = "0 to 99.",
    }
}

impl<'a> Request<'a> {
    /// Parses a frame's information field.
    pub fn from_text(text: Text<'a>) -> Result<Self, Error> {
        from_text(text)
    }
}

impl<'a> Reply<'a> {
    /// Parses a frame's information field.
    pub fn from_text(text: Text<'a>) -> Result<Self, Error> {
        from_text(text)
    }

    /// Whether it can be the answer to the request with the code `request`.
    pub fn answers(&self, request: u16) -> bool {
        let letters = self.code().to_be_bytes();
        letters.eq_ignore_ascii_case(&request.to_be_bytes())
            || (request == Request::StartSelected.code() && matches!(self, Self::Check { .. }))
    }
}

#[inline]
fn from_text<'a, T: Field<'a>>(text: Text<'a>) -> Result<T, Error> {
    let mut reader = Reader::new(PROTOCOL, text.0);
    let message = T::read(&mut reader)?;
    reader.finish().map(|()| message)
}

impl Report {
    /// The error on the washer's display.
    pub const fn error(&self) -> u16 {
        u16::from_be_bytes([self.error_high, self.error_low])
    }
}

impl Check {
    /// The price of the program and its extras. A washer does not name its currency.
    pub fn price(&self, currency: Currency) -> Result<Amount, AmountError> {
        let sum = u64::from(self.basic_price) + u64::from(self.modifiers_price);
        Amount::from_scaled(sum, self.decimals, currency)
    }
}

impl Deposit {
    /// The sum in hundredths of the major unit.
    pub const fn in_hundredths(self) -> u64 {
        self.whole as u64 * 100 + self.hundredths as u64
    }
}

impl TryFrom<Amount> for Deposit {
    type Error = AmountError;

    fn try_from(amount: Amount) -> Result<Self, AmountError> {
        let hundredths = amount.to_scaled(2)?;
        let whole = (hundredths / 100).try_into().map_err(|_| AmountError::Overflow)?;
        Ok(Self { whole, hundredths: (hundredths % 100) as u8 })
    }
}

impl Total {
    /// Where a counter wraps, in hundredths.
    const WRAP: u64 = 100 << 32;

    /// The sum in hundredths of the major unit.
    pub const fn in_hundredths(self) -> u64 {
        self.whole as u64 * 100 + self.hundredths as u64
    }

    /// By how many hundredths the counter has grown since it stood at `earlier` hundredths.
    pub(crate) const fn since(self, earlier: u64) -> u64 {
        (self.in_hundredths() + Self::WRAP - earlier % Self::WRAP) % Self::WRAP
    }

    pub(crate) fn add(&mut self, deposit: Deposit) {
        let sum = self.in_hundredths() + deposit.in_hundredths();
        *self = Self { whole: (sum / 100) as u32, hundredths: (sum % 100) as u8 };
    }
}
