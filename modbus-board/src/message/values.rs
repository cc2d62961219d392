//! The values inside registers.

use vendwire_framing::codec::{Bcd, Be, Field, Reader};
use vendwire_framing::{Error, codes, flags, record};
use vendwire_payment::{Amount, Currency};

use crate::PROTOCOL;

codes! {
    /// Why the board did not simply do as asked.
    pub struct Exception(u8) {
        ILLEGAL_FUNCTION = 1, "illegal function";
        ILLEGAL_ADDRESS = 2, "illegal address";
        ILLEGAL_VALUE = 3, "illegal value";
        BAD_CRC = 4, "bad CRC";
        BUSY = 6, "busy";
        FAILURE = 7, "device failure";
        ACKNOWLEDGE = 8, "accepted, still working";
    }

    /// The identity reader's verdict.
    pub struct AgeCheck(u16 as Be<2>) {
        NO_CARD = 0, "no card";
        PASSED = 1, "old enough";
        TOO_YOUNG = 2, "too young";
        ERROR = 3, "reader error";
    }

    /// How a collection may be paid.
    pub struct Method(u16 as Be<2>) {
        ANY = 0, "cash or card";
        CASH = 1, "cash";
        CARD = 2, "card";
    }

    /// What to do with the note in escrow.
    pub struct EscrowAction(u16 as Be<2>) {
        RETURN = 0, "return";
        STACK = 1, "stack";
    }

    /// Off or on.
    pub struct Switch(u16 as Be<2>) {
        OFF = 0, "off";
        ON = 1, "on";
    }

    /// The currency, in the form that MDB devices give it.
    pub struct CurrencyCode(u16 as Be<2>) {
        USD = 0x0001, "USD";
        CNY = 0x0086, "CNY";
    }
}

impl CurrencyCode {
    /// The currency: one of the two named codes, or MDB's `1` and an ISO 4217 number in BCD.
    pub fn currency(self) -> Option<Currency> {
        match self {
            Self::USD => Some(Currency::USD),
            Self::CNY => Some(Currency::CNY),
            Self(code) => {
                let bytes = code.to_be_bytes();
                let number = Reader::new(PROTOCOL, &bytes).field_as::<Bcd<2>, u16>("currency");
                Currency::from_number(number.ok()?.checked_sub(1000)?)
            }
        }
    }
}

flags! {
    /// What is attached to the board.
    pub struct Devices(u8) {
        COIN = 0x01, "A coin mech.";
        BILL = 0x02, "A bill validator.";
        CARD = 0x04, "A card reader.";
        PULSE = 0x08, "A pulse acceptor.";
        IDENTITY = 0x20, "An identity reader.";
    }

    /// The state of a collection. With `FAULT`, the low bits name what has failed, not what paid.
    pub struct Status(u8) {
        COIN = 0x01, "Coins.";
        BILL = 0x02, "Notes.";
        CARD = 0x04, "A card.";
        PULSE = 0x08, "Pulses.";
        COIN_CANCEL = 0x10, "The customer cancels at the coin mech.";
        BILL_CANCEL = 0x20, "The customer cancels at the validator.";
        CARD_CANCEL = 0x40, "The customer cancels at the card reader.";
        FAULT = 0x80, "A device has failed; alone, none is attached.";
    }

    /// The pulse hoppers that are nearly empty.
    pub struct LowLevel(u16 as Be<2>) {
        A = 1, "The one on port A.";
        B = 2, "The one on port B.";
    }
}

record! {
    /// A day.
    #[derive(Copy)]
    pub struct Date {
        year: u16 as Bcd<2> = "The year.",
        month: u8 as Bcd<1> = "From 1.",
        day: u8 as Bcd<1> = "From 1.",
    }

    /// A date and time.
    #[derive(Copy)]
    pub struct Clock {
        year: u16 as Be<2> = "The year.",
        month: u8 = "From 1.",
        day: u8 = "From 1.",
        hour: u8 = "0 to 23.",
        minute: u8 = "0 to 59.",
        second: u8 = "0 to 59.",
        reserved: u8 = "0.",
    }

    /// The smallest unit: `factor` × 10^−`decimals` of the main unit.
    #[derive(Copy)]
    pub struct Unit {
        factor: u16 as Be<2> = "The scaling factor.",
        decimals: u16 as Be<2> = "The decimal places.",
    }

    /// The validator's note values. The layout is documented, but the register's number is lost.
    #[derive(Copy)]
    pub struct BillValues {
        unit: Unit = "What the values are counted in.",
        values: [u8; 16] = "The value of each type; 0 for none.",
    }
}

impl Clock {
    /// Whether it is a day of the calendar and a time of day.
    pub const fn is_valid(&self) -> bool {
        let leap = self.year.is_multiple_of(if self.year.is_multiple_of(100) { 400 } else { 4 });
        let days = match self.month {
            1 | 3 | 5 | 7 | 8 | 10 | 12 => 31,
            4 | 6 | 9 | 11 => 30,
            2 => 28 + leap as u8,
            _ => 0,
        };
        self.day >= 1 && self.day <= days && self.hour < 24 && self.minute < 60 && self.second < 60
    }
}

impl Unit {
    /// What one unit is worth, if that is one or more whole minor units of `currency`.
    pub fn amount(self, currency: Currency) -> Option<Amount> {
        let unit =
            Amount::from_scaled(self.factor.into(), self.decimals.try_into().ok()?, currency);
        unit.ok().filter(|unit| !unit.is_zero())
    }
}

impl BillValues {
    /// Parses the 20 bytes of a raw read.
    pub fn parse(data: &[u8]) -> Result<Self, Error> {
        let mut reader = Reader::new(PROTOCOL, data);
        let values = Self::read(&mut reader)?;
        reader.finish().map(|()| values)
    }
}
