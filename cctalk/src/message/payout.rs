//! The fields of hoppers' and changers' messages.

use vendwire_framing::codec::{Field, Le, Raw, Reader, Secret, Writer};
use vendwire_framing::{Error, record};
use vendwire_payment::Fault;

use super::{EventCounter, HopperFlags, Number};

record! {
    /// How a payout by count goes.
    #[derive(Copy, Default)]
    pub struct HopperStatus {
        counter: EventCounter = "Payouts begun.",
        remaining: u8 = "Coins still to pay; 0 at rest.",
        paid: u8 = "Coins paid in the last payout.",
        unpaid: u8 = "Coins that it failed to pay.",
    }

    /// How a payout by value goes, in minor units.
    #[derive(Copy, Default)]
    pub struct ValueStatus {
        counter: EventCounter = "Payouts begun.",
        remaining: u16 as Le<2> = "Still to pay; 0 at rest.",
        paid: u16 as Le<2> = "Paid in the last payout.",
        unpaid: u16 as Le<2> = "What it failed to pay.",
    }

    /// How a changer's last payout ended, in minor units.
    #[derive(Copy, Default)]
    pub struct ChangerStatus {
        counter: EventCounter = "Payouts ended.",
        paid: u32 as Le<4> = "What it paid.",
        unpaid: u32 as Le<4> = "What it failed to pay.",
    }
}

/// An order to pay coins.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Dispense<'a> {
    /// Whatever the hopper wants as proof: eight bytes, its serial number, or nothing.
    pub security: Secret<Raw<'a>>,
    /// How many.
    pub coins: u8,
}

impl<'a> Field<'a> for Dispense<'a> {
    fn read(reader: &mut Reader<'a>) -> Result<Self, Error> {
        let security = Secret::new(Raw(reader.take(reader.peek().len().saturating_sub(1))?));
        Ok(Self { security, coins: reader.field("coins")? })
    }

    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        (self.security, self.coins).write(writer)
    }
}

/// A number of coins for one hopper.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct HopperCount {
    /// Which, if several share the address.
    pub hopper: Option<u8>,
    /// How many.
    pub coins: u16,
}

impl Field<'_> for HopperCount {
    fn read(reader: &mut Reader<'_>) -> Result<Self, Error> {
        let hopper = if reader.peek().len() > 2 { Some(reader.byte()?) } else { None };
        Ok(Self { hopper, coins: reader.field_as::<Le<2>, _>("coins")? })
    }

    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        (self.hopper, self.coins.to_le_bytes()).write(writer)
    }
}

/// The reply to a hopper test. The specification has up to three registers; some hoppers send four.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct HopperRegisters {
    /// Their bits.
    pub flags: HopperFlags,
    /// How many are sent.
    pub count: u8,
}

impl Field<'_> for HopperRegisters {
    fn read(reader: &mut Reader<'_>) -> Result<Self, Error> {
        let Number { value, bytes } = Number::read(reader)?;
        Ok(Self { flags: HopperFlags::from_bits_retain(value), count: bytes })
    }

    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        Number { value: self.flags.bits(), bytes: self.count }.write(writer)
    }
}

impl HopperFlags {
    const JAM: Self = Self::OVER_CURRENT.union(Self::BLOCKED_PAYING).union(Self::REVERSE_LIMIT);
    const FRAUD: Self = Self::BLOCKED_IDLE
        .union(Self::LIGHT_IDLE)
        .union(Self::LIGHT_PAYING)
        .union(Self::SLIDER_MISMATCH);
    const BROKEN: Self = Self::COIL_FAULT.union(Self::UNKNOWN_COIN);
    const LOCKED: Self = Self::WRONG_PIN.union(Self::WRONG_KEY);

    /// Whether the hopper pays nothing more until it is reset.
    pub const fn need_reset(self) -> bool {
        let stopped = Self::JAM.union(Self::FRAUD).union(Self::BROKEN);
        self.intersects(stopped.union(Self::LOCKED).union(Self::POWER_LOST))
    }

    /// The gravest thing that they say about the hopper, if it needs attention.
    pub fn fault(self) -> Option<Fault> {
        const FAULTS: [(HopperFlags, Fault); 5] = [
            (HopperFlags::FRAUD, Fault::Fraud),
            (HopperFlags::JAM, Fault::Jam),
            (HopperFlags::BROKEN.union(HopperFlags::MEMORY_FAULT), Fault::Hardware),
            (HopperFlags::LOCKED, Fault::Configuration),
            (HopperFlags::TIMEOUT, Fault::Empty),
        ];
        FAULTS.iter().find(|(flags, _)| self.intersects(*flags)).map(|row| row.1)
    }
}
