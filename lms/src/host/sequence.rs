//! The six ways of paying for a wash.

use vendwire_framing::Refusal;
use vendwire_framing::codec::Text;

use crate::frame::{self, Address, MAX_FRAME, MAX_TEXT};
use crate::message::Request;

/// A payment sequence of the specification. The washer must be in the payment mode that it names.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
#[expect(clippy::large_enum_variant, reason = "there may be no allocator to box it with")]
pub enum Sequence {
    /// 1.3.1, Comm1: one price for all programs; `C3` releases the washer.
    OnePrice,
    /// 1.3.2, Comm2: the program is chosen on the washer; `X2` releases it.
    SelectedOnWasher,
    /// 1.3.3, Comm2: this program, 1 to 15, is chosen on the payment system; `XB` releases it.
    Program(u8),
    /// 1.3.4, Comm1: the programs that are paid for cost nothing until one is started. The
    /// specification does not define the price telegrams, so the application supplies them.
    Prices(PriceTelegrams),
    /// 1.3.5A, Comm3: `C4` deposits, each confirmed by the status `PAID`, or else by the counters.
    DepositByStatus,
    /// 1.3.5B, Comm3: `C4` deposits, each confirmed by the counters.
    DepositByAudit,
}

/// The telegrams of [`Sequence::Prices`].
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct PriceTelegrams {
    pub(super) unlock: Telegrams,
    pub(super) lock: Telegrams,
}

pub(super) type Telegrams = heapless::String<MAX_TEXT>;

impl PriceTelegrams {
    /// `unlock` sets the paid-for programs' prices to 0, and `lock` sets all to 100 again. Each is
    /// one telegram a line, 128 characters in all, and must be safe to send twice.
    pub fn new(unlock: &str, lock: &str) -> Result<Self, Refusal> {
        let own =
            |text: &str| text.try_into().map_err(|_| Refusal::Argument("128 characters at most"));
        let telegrams = Self { unlock: own(unlock)?, lock: own(lock)? };
        telegrams.check().map(|()| telegrams)
    }

    fn check(&self) -> Result<(), Refusal> {
        let lines = self.unlock.split('\n').chain(self.lock.split('\n'));
        lines.map(Text::from).try_for_each(|text| check(&Request::from_text(text)?))
    }
}

impl Sequence {
    pub(super) fn check(&self) -> Result<(), Refusal> {
        match self {
            Self::Program(0 | 16..) => Err(Refusal::Argument("a program from 1 to 15")),
            Self::Prices(telegrams) => telegrams.check(),
            _ => Ok(()),
        }
    }

    pub(super) const fn deposits(&self) -> bool {
        matches!(self, Self::DepositByStatus | Self::DepositByAudit)
    }

    /// The telegram by which it watches the washer.
    pub(super) const fn question(&self) -> Request<'static> {
        let priced = self.deposits() || matches!(self, Self::SelectedOnWasher);
        if priced { Request::Check } else { Request::Status }
    }
}

/// Fails unless `request` fits a frame.
pub(super) fn check(request: &Request) -> Result<(), Refusal> {
    Ok(frame::encode_request(Address(1), request, &mut heapless::Vec::<u8, MAX_FRAME>::new())?)
}
