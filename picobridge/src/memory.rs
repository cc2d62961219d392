//! The board's non-volatile memory: prices, settings and counters.

use core::ops::Range;

use vendwire_framing::codec::Be;
use vendwire_framing::{Refusal, codes, flags, record};

use crate::message::Counters;

/// How many bytes the memory has.
pub const SIZE: u16 = 1024;
/// Where the 96 prices are.
pub const PRICES: Range<u16> = 0..384;
/// Where the [`Settings`] are. The board loads them only when it starts.
pub const SETTINGS: Range<u16> = 384..395;
/// Where the four money counters are.
pub const COUNTERS: Range<u16> = 815..831;
/// Where the 96 counts of products sold are.
pub const SALES: Range<u16> = 831..1023;

/// A product's number: 1 to 96.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Selection(u8);

impl Selection {
    /// Product `number`.
    pub const fn new(number: u8) -> Result<Self, Refusal> {
        match number {
            1..=96 => Ok(Self(number)),
            _ => Err(Refusal::Argument("a selection from 1 to 96")),
        }
    }

    /// Every selection, in order.
    pub fn all() -> impl Iterator<Item = Self> {
        (1..=96).map(Self)
    }

    /// Its number.
    pub const fn number(self) -> u8 {
        self.0
    }
}

/// A number in the memory map.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cell {
    /// A product's price.
    Price(Selection),
    /// The bits of [`Vending`].
    Vending,
    /// The cash credit at which the board stops accepting.
    MaxCredit,
    /// The most change that the customer can ask for.
    MaxChange,
    /// The machine's scaling factor.
    ScalingFactor,
    /// The code of a [`DecimalPoint`].
    DecimalPoint,
    /// The buttons of other models; unused on this one.
    Buttons,
    /// The total of cashless sales.
    Cashless,
    /// The total of change paid.
    Change,
    /// The total of notes accepted.
    Bills,
    /// The total of coins accepted.
    Coins,
    /// How many of a product were sold.
    Sales(Selection),
}

impl Cell {
    /// Its addresses.
    pub const fn range(self) -> Range<u16> {
        let (start, len) = match self {
            Self::Price(Selection(number)) => (PRICES.start + 4 * (number as u16 - 1), 4),
            Self::Vending => (384, 1),
            Self::MaxCredit => (385, 4),
            Self::MaxChange => (389, 4),
            Self::ScalingFactor => (393, 1),
            Self::DecimalPoint => (394, 1),
            Self::Buttons => (612, 1),
            Self::Cashless => (815, 4),
            Self::Change => (819, 4),
            Self::Bills => (823, 4),
            Self::Coins => (827, 4),
            Self::Sales(Selection(number)) => (SALES.start + 2 * (number as u16 - 1), 2),
        };
        start..start + len
    }

    /// The largest number that it holds.
    pub const fn max(self) -> u32 {
        let Range { start, end } = self.range();
        u32::MAX >> (32 - 8 * (end - start))
    }
}

record! {
    /// How the board sells. A change takes effect at the next reset.
    #[derive(Copy, Default)]
    pub struct Settings {
        vending: Vending = "The mode.",
        max_credit: u32 as Be<4> = "The cash credit at which the board stops accepting.",
        max_change: u32 as Be<4> = "The most change that the customer can ask for.",
        scaling_factor: u8 = "The machine's scaling factor, usually 10.",
        decimal_point: DecimalPoint = "The places on the machine's display.",
    }
}

flags! {
    /// The mode of vending.
    pub struct Vending(u8) {
        MULTI_VEND = 0x01, "Credit that is left stays for another sale.";
        PRICE_HOLDING = 0x02, "The prices are the board's, not the machine's.";
        FORCE_VEND = 0x04, "No change without a sale.";
        NO_CHANGE = 0x08, "No change at all.";
        SHOW_PRICE = 0x10, "The machine shows the price when there is no credit.";
    }
}

codes! {
    /// The decimal places on the machine's display, as the memory stores them.
    pub struct DecimalPoint(u8) {
        NONE = 0, "no decimal places";
        ONE = 2, "one decimal place";
        TWO = 4, "two decimal places";
        THREE = 8, "three decimal places";
    }
}

impl DecimalPoint {
    const BY_PLACES: [Self; 4] = [Self::NONE, Self::ONE, Self::TWO, Self::THREE];

    /// The code for 0 to 3 places.
    pub fn from_places(places: u8) -> Option<Self> {
        Self::BY_PLACES.get(usize::from(places)).copied()
    }

    /// How many places the code means, if it is one of the four.
    pub fn places(self) -> Option<u8> {
        (0..4).find(|places| Self::from_places(*places) == Some(self))
    }
}

/// An image of the memory: the board's own, or the host's copy of what it has read and written.
#[derive(Clone, PartialEq, Eq)]
pub struct Memory([u8; SIZE as usize]);

impl Memory {
    /// The image that holds `bytes`.
    pub const fn new(bytes: [u8; SIZE as usize]) -> Self {
        Self(bytes)
    }

    /// The bytes in `range`, if that lies within the memory.
    pub fn bytes(&self, range: Range<u16>) -> Option<&[u8]> {
        self.0.get(range.start.into()..range.end.into())
    }

    /// Stores `bytes` from `address` on, and returns where they are.
    pub fn write(&mut self, address: u16, bytes: &[u8]) -> Result<Range<u16>, Refusal> {
        let range = span(address, bytes.len())?;
        self.0[range.start.into()..range.end.into()].copy_from_slice(bytes);
        Ok(range)
    }

    /// The number in `cell`.
    pub fn get(&self, cell: Cell) -> u32 {
        let bytes = self.bytes(cell.range()).unwrap_or_default();
        bytes.iter().fold(0, |value, &byte| value << 8 | u32::from(byte))
    }

    /// Stores `value` in `cell`.
    pub fn set(&mut self, cell: Cell, value: u32) -> Result<(), Refusal> {
        if value > cell.max() {
            return Err(Refusal::Argument("a number that fits its place in memory"));
        }
        self.put(cell, value);
        Ok(())
    }

    /// The settings.
    pub fn settings(&self) -> Settings {
        Settings {
            vending: Vending::from_bits_retain(self.get(Cell::Vending) as u8),
            max_credit: self.get(Cell::MaxCredit),
            max_change: self.get(Cell::MaxChange),
            scaling_factor: self.get(Cell::ScalingFactor) as u8,
            decimal_point: DecimalPoint(self.get(Cell::DecimalPoint) as u8),
        }
    }

    /// Stores `settings`.
    pub fn set_settings(&mut self, settings: &Settings) {
        self.put(Cell::Vending, settings.vending.bits().into());
        self.put(Cell::MaxCredit, settings.max_credit);
        self.put(Cell::MaxChange, settings.max_change);
        self.put(Cell::ScalingFactor, settings.scaling_factor.into());
        self.put(Cell::DecimalPoint, settings.decimal_point.0.into());
    }

    /// The four money counters.
    pub fn counters(&self) -> Counters {
        Counters {
            coins: self.get(Cell::Coins),
            bills: self.get(Cell::Bills),
            cashless: self.get(Cell::Cashless),
            change: self.get(Cell::Change),
        }
    }

    /// Adds `value` to the counter in `cell`, which wraps round.
    pub(crate) fn count(&mut self, cell: Cell, value: u32) {
        self.put(cell, self.get(cell).wrapping_add(value));
    }

    /// Stores as many of the low bytes of `value` as `cell` has.
    fn put(&mut self, cell: Cell, value: u32) {
        let range = cell.range();
        let low = &value.to_be_bytes()[4 - range.len()..];
        self.0[range.start.into()..range.end.into()].copy_from_slice(low);
    }
}

impl Default for Memory {
    fn default() -> Self {
        Self([0; SIZE as usize])
    }
}

impl core::fmt::Debug for Memory {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        let mut fields = f.debug_struct("Memory");
        fields.field("settings", &self.settings()).field("counters", &self.counters());
        fields.finish_non_exhaustive()
    }
}

/// The addresses of `len` bytes from `address` on.
pub(crate) fn span(address: u16, len: usize) -> Result<Range<u16>, Refusal> {
    match u16::try_from(len).ok().and_then(|len| address.checked_add(len)) {
        Some(end) if address < end && end <= SIZE => Ok(address..end),
        _ => Err(Refusal::Argument("one byte or more, within addresses 0 to 1023")),
    }
}

pub(crate) const fn overlap(a: &Range<u16>, b: &Range<u16>) -> bool {
    a.start < b.end && b.start < a.end
}
