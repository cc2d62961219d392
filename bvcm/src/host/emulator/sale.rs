//! Crediting an amount, one register at a time, and following the sale to its end.
//!
//! A write sets a count rather than adding to it, so a repeat is harmless while the sale lasts.
//! Once the vending machine has cleared the registers, though, it would be a second credit.

use vendwire_framing::Refusal;
use vendwire_payment::{
    self as payment, Amount, Change, Currency, Doubt, Operation, Stock, Unknown,
};

use super::{Ending, Event};
use crate::message::emulator::{BillStatus, Bills, CoinStatus, Coins, Reply, Request, Value};

/// How often a write that provably changed nothing is sent in all.
const MAX_SENDS: u8 = 5;
/// The coins' values, and then the bills'.
const COINS: [u64; 4] = [10, 50, 100, 500];
const BILLS: [u64; 4] = [1000, 2000, 0, 0];

type Counts = [u8; 4];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Sale {
    asked: u64,
    credited: u64,
    /// The part of that which went in as bills.
    bill_worth: u64,
    step: Step,
    /// Whether the register in use is that of the bills.
    bills: bool,
    /// How many of each it may hold.
    room: Counts,
    before: Counts,
    target: Counts,
    /// What the write adds, in yen.
    worth: u64,
    /// Whether "transaction cleared" was set when last seen, and so may be an earlier sale's.
    stale_flag: bool,
    sends: u8,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
enum Step {
    Status,
    Count,
    Send,
    /// The write counts as sent; an error code may have answered it.
    Verify {
        refused: bool,
    },
    /// The register is empty: has the sale come and gone?
    VerifyFlag,
    FollowCount,
    FollowFlag {
        empty: bool,
    },
    Ended(Ending),
}

/// A register's content, whichever device's it is.
enum Seen {
    Status { cleared: bool, room: Counts },
    Counts(Counts),
    Written,
    Refused,
}

impl Sale {
    pub(super) const fn new(yen: u64) -> Self {
        Self {
            asked: yen,
            credited: 0,
            bill_worth: 0,
            step: Step::Status,
            bills: yen >= BILLS[0],
            room: [0; 4],
            before: [0; 4],
            target: [0; 4],
            worth: 0,
            stale_flag: false,
            sends: 0,
        }
    }

    /// A stored sale may have been tampered with.
    pub(super) fn check(&self) -> Result<(), Refusal> {
        let fits = self.target.iter().chain(&self.room).all(|&count| count <= 99);
        if fits { Ok(()) } else { Err(Refusal::Argument("stored counts of at most 99")) }
    }

    pub(super) const fn ended(&self) -> Option<Ending> {
        if let Step::Ended(ending) = self.step { Some(ending) } else { None }
    }

    pub(super) const fn is_following(&self) -> bool {
        matches!(self.step, Step::FollowCount | Step::FollowFlag { .. })
    }

    /// What to send next.
    pub(super) fn request(&mut self) -> Request<'static> {
        let [a, b, c, d] = self.target;
        match (self.step, self.bills) {
            (Step::Send, bills) => {
                (self.step, self.sends) =
                    (Step::Verify { refused: false }, self.sends.saturating_add(1));
                if bills {
                    Request::WriteBills { bills: Bills { yen1000: a, unused: [0; 3], yen2000: b } }
                } else {
                    Request::WriteCoins {
                        coins: Coins { yen10: a, yen50: b, yen100: c, yen500: d },
                    }
                }
            }
            (Step::Count | Step::Verify { .. } | Step::FollowCount, true) => Request::ReadBills,
            (Step::Count | Step::Verify { .. } | Step::FollowCount, false) => Request::ReadCoins,
            (_, true) => Request::ReadBillStatus,
            (_, false) => Request::ReadCoinStatus,
        }
    }

    /// Takes the reply to the request with the code `asked`. Returns whether it has brought the
    /// sale on; if not, the host pauses, and its patience runs.
    pub(super) fn on_reply(
        &mut self,
        asked: u8,
        reply: &Reply,
        tell: &mut dyn FnMut(Event),
    ) -> bool {
        let Some(seen) = Seen::of(reply) else { return false };
        let (coins, bills) = Default::default();
        let write = [Request::WriteCoins { coins }, Request::WriteBills { bills }]
            .iter()
            .any(|it| it.code() == asked);
        let of_bills =
            [Request::ReadBills, Request::ReadBillStatus].iter().any(|it| it.code() == asked);
        if !write && of_bills != self.bills {
            // The answer to a routine poll that was under way when the sale began.
            return true;
        }
        self.step = match (self.step, seen) {
            (Step::Status, Seen::Status { room: [0, 0, 0, 0], .. }) if !self.bills => return false,
            (Step::Status, Seen::Status { cleared, room }) => {
                (self.stale_flag, self.room) = (cleared, room);
                Step::Count
            }
            // A write that seemed to have failed, on a late reply's word, is there after all.
            (Step::Count, Seen::Counts(counts))
                if self.sends > 0 && counts == self.target && counts != self.before =>
            {
                self.landed(tell)
            }
            (Step::Count, Seen::Counts(counts)) => self.plan(counts, tell),
            (Step::Verify { .. }, Seen::Written) => self.landed(tell),
            (Step::Verify { .. }, Seen::Refused) if write => Step::Verify { refused: true },
            (Step::Verify { refused }, Seen::Counts(counts)) => match counts {
                _ if counts == self.target && counts != self.before => self.landed(tell),
                _ if refused => self.again(tell),
                [0, 0, 0, 0] => Step::VerifyFlag,
                // Neither a sale's end nor a restart would have left the old counts.
                _ if counts == self.before && counts != self.target => self.again(tell),
                _ => self.unknown(Doubt::Inconsistent, tell),
            },
            (Step::VerifyFlag, Seen::Status { cleared: true, .. })
                if !self.stale_flag && self.credited == 0 && self.before == [0; 4] =>
            {
                self.landed(tell)
            }
            (Step::VerifyFlag, Seen::Status { .. }) => self.unknown(Doubt::AnswerLost, tell),
            (Step::FollowCount, Seen::Counts(counts)) => {
                Step::FollowFlag { empty: counts == [0; 4] }
            }
            (Step::FollowFlag { empty }, Seen::Status { cleared, .. }) => match (cleared, empty) {
                (true, _) if empty || !self.stale_flag => Step::Ended(Ending::Cleared),
                (false, true) => Step::Ended(Ending::Vanished),
                _ => {
                    self.stale_flag &= cleared;
                    Step::FollowCount
                }
            },
            _ => return false,
        };
        true
    }

    /// The emulator has been silent or disabled for too long.
    pub(super) fn give_up(&mut self, tell: &mut dyn FnMut(Event)) {
        self.step = match self.step {
            Step::Status | Step::Count | Step::Send => self.finish(tell),
            Step::Verify { .. } | Step::VerifyFlag => self.unknown(Doubt::NoAnswer, tell),
            Step::FollowCount | Step::FollowFlag { .. } => Step::Ended(Ending::NoAnswer),
            ended @ Step::Ended(_) => ended,
        };
    }

    fn plan(&mut self, counts: Counts, tell: &mut dyn FnMut(Event)) -> Step {
        // Counts that outlive "transaction cleared" belong to the sale before.
        let base = if self.stale_flag { [0; 4] } else { counts };
        let values = if self.bills { BILLS } else { COINS };
        let stock = |i: usize| Stock {
            value: values[i],
            count: self.room[i].saturating_sub(base[i]).into(),
        };
        let change = Change::<4>::plan(
            self.asked.saturating_sub(self.credited),
            &core::array::from_fn(stock),
        );
        self.target = core::array::from_fn(|i| base[i] + change.counts[i] as u8);
        (self.before, self.worth) = (counts, change.total);
        if change.total > 0 { Step::Send } else { self.next_register(tell) }
    }

    fn landed(&mut self, tell: &mut dyn FnMut(Event)) -> Step {
        self.credited = self.credited.saturating_add(self.worth);
        self.next_register(tell)
    }

    fn again(&mut self, tell: &mut dyn FnMut(Event)) -> Step {
        if self.sends < MAX_SENDS { Step::Status } else { self.next_register(tell) }
    }

    fn next_register(&mut self, tell: &mut dyn FnMut(Event)) -> Step {
        if self.bills && self.credited < self.asked {
            (self.bills, self.sends, self.bill_worth) = (false, 0, self.credited);
            return Step::Status;
        }
        self.finish(tell)
    }

    fn finish(&mut self, tell: &mut dyn FnMut(Event)) -> Step {
        let owed = yen(self.asked.saturating_sub(self.credited));
        tell(Event::Credited { amount: yen(self.credited), owed });
        // The register to watch is the last one that took something.
        self.bills |= self.credited == self.bill_worth;
        if self.credited > 0 { Step::FollowCount } else { Step::Ended(Ending::NotAccepted) }
    }

    fn unknown(&self, doubt: Doubt, tell: &mut dyn FnMut(Event)) -> Step {
        let most = yen(self.credited.saturating_add(self.worth));
        let unknown = Unknown::up_to(Operation::Deposit, most, doubt).with_at_least(self.credited);
        tell(Event::Payment { payment: payment::Event::Unknown(unknown) });
        Step::Ended(Ending::Unknown)
    }
}

impl Seen {
    fn of(reply: &Reply) -> Option<Self> {
        let Reply::Success { value } = reply else { return Some(Self::Refused) };
        Some(match *value {
            Value::Coins { coins } => {
                Self::Counts([coins.yen10, coins.yen50, coins.yen100, coins.yen500])
            }
            Value::Bills { bills } => Self::Counts([bills.yen1000, bills.yen2000, 0, 0]),
            Value::CoinStatus { status } => Self::Status {
                cleared: status.contains(CoinStatus::TRANSACTION_CLEARED),
                room: [if status.contains(CoinStatus::ENABLED) { 99 } else { 0 }; 4],
            },
            Value::BillStatus { status } => {
                let takes = |bill| u8::from(status.contains(BillStatus::ENABLED | bill));
                Self::Status {
                    cleared: status.contains(BillStatus::TRANSACTION_CLEARED),
                    room: [takes(BillStatus::ACCEPTS_1000), takes(BillStatus::ACCEPTS_2000), 0, 0],
                }
            }
            Value::Written => Self::Written,
            _ => return None,
        })
    }
}

const fn yen(minor: u64) -> Amount {
    Amount::new(minor, Currency::JPY)
}
