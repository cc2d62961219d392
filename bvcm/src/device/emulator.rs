//! The emulator's registers and the rules for writing them.

use vendwire_framing::{Instant, Machine, Outbox, Transmit};
use vendwire_payment::{Amount, Currency};

use super::{Line, answer};
use crate::frame::{Address, Frame};
use crate::message::emulator::{
    BillStatus, Bills, CoinStatus, Coins, ErrorCode, Reply, Request, Value,
};

const BUFFER: usize = 138;

/// Who the emulator is.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Config {
    /// The firmware's version, of up to 63 characters.
    pub version: &'static str,
    /// The mode byte.
    pub mode: u8,
}

impl Default for Config {
    fn default() -> Self {
        Self { version: "vendwire emulator", mode: 0 }
    }
}

/// The four registers. The firmware keeps the status bits in step with the vending machine.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Registers {
    /// The coins accepted.
    pub coins: Coins,
    /// The coin mech's status.
    pub coin_status: CoinStatus,
    /// The bills accepted.
    pub bills: Bills,
    /// The bill validator's status.
    pub bill_status: BillStatus,
}

/// What the host has done to the registers.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[cfg_attr(feature = "serde", serde(tag = "event", rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Event {
    /// The counts have grown.
    Credited {
        /// By how much.
        amount: Amount,
    },
    /// The return lever was pressed.
    Lever,
}

/// Answers the host from the registers.
#[derive(Debug)]
pub struct Device {
    /// What host and vending machine both see.
    pub registers: Registers,
    config: Config,
    line: Line<BUFFER>,
    outbox: Outbox<BUFFER>,
    news: News,
}

/// What the firmware has not been told yet.
#[derive(Debug, Default)]
struct News {
    yen: u64,
    lever: bool,
}

impl Device {
    /// An emulator as it is after power-up: empty and disabled.
    pub fn new(config: Config) -> Self {
        let (registers, line, outbox, news) = Default::default();
        Self { registers, config, line, outbox, news }
    }
}

impl Registers {
    /// The vending machine takes money, or stops to.
    pub fn set_enabled(&mut self, enabled: bool) {
        self.coin_status.set(CoinStatus::ENABLED, enabled);
        self.bill_status.set(BillStatus::ENABLED, enabled);
    }

    /// The vending machine ends the sale: the counts go, and "transaction cleared" stays set until
    /// the next credit.
    pub fn clear_transaction(&mut self) {
        (self.coins, self.bills) = Default::default();
        self.coin_status.remove(CoinStatus::CANCEL_LEVER);
        self.set_cleared(true);
    }

    fn set_cleared(&mut self, cleared: bool) {
        self.coin_status.set(CoinStatus::TRANSACTION_CLEARED, cleared);
        self.bill_status.set(BillStatus::TRANSACTION_CLEARED, cleared);
    }

    fn execute(
        &mut self,
        frame: Frame,
        config: &Config,
        news: &mut News,
    ) -> Result<Value<'static>, ErrorCode> {
        let before = self.coins.yen() + self.bills.yen();
        match Request::parse(frame.code, frame.data).map_err(|_| ErrorCode::COMMAND)? {
            Request::ReadCoins => return Ok(Value::Coins { coins: self.coins }),
            Request::ReadCoinStatus => return Ok(Value::CoinStatus { status: self.coin_status }),
            Request::ReadBills => return Ok(Value::Bills { bills: self.bills }),
            Request::ReadBillStatus => return Ok(Value::BillStatus { status: self.bill_status }),
            Request::Version => return Ok(Value::Version { version: config.version.into() }),
            Request::Mode => return Ok(Value::Mode { mode: config.mode }),
            Request::WriteCoins { coins } => self.write_coins(coins)?,
            Request::WriteBills { bills } => self.write_bills(bills)?,
            Request::WriteCoinStatus { status } => {
                let pressed = status.contains(CoinStatus::CANCEL_LEVER);
                self.coin_status.set(CoinStatus::CANCEL_LEVER, pressed);
                news.lever |= pressed;
            }
            Request::WriteBillStatus { .. } => {}
            Request::Unknown { .. } => return Err(ErrorCode::COMMAND),
        }
        if let added @ 1.. = self.coins.yen() + self.bills.yen() - before {
            news.yen = news.yen.saturating_add(added);
            self.set_cleared(false);
        }
        Ok(Value::Written)
    }

    fn write_coins(&mut self, coins: Coins) -> Result<(), ErrorCode> {
        let counts = |coins: Coins| [coins.yen10, coins.yen50, coins.yen100, coins.yen500];
        let grows = counts(coins).into_iter().zip(counts(self.coins)).all(|(new, old)| new >= old);
        if !grows || !self.coin_status.contains(CoinStatus::ENABLED) {
            return Err(ErrorCode::OTHER);
        }
        self.coins = coins;
        Ok(())
    }

    fn write_bills(&mut self, bills: Bills) -> Result<(), ErrorCode> {
        let allowed = |old, new, bill| {
            old == new || (old == 0 && new == 1 && self.bill_status.contains(bill))
        };
        if !self.bill_status.contains(BillStatus::ENABLED)
            || !allowed(self.bills.yen1000, bills.yen1000, BillStatus::ACCEPTS_1000)
            || !allowed(self.bills.yen2000, bills.yen2000, BillStatus::ACCEPTS_2000)
        {
            return Err(ErrorCode::OTHER);
        }
        self.bills = Bills { unused: self.bills.unused, ..bills };
        Ok(())
    }
}

impl Machine for Device {
    type Word = u8;
    type Event = Event;

    fn handle_input(&mut self, now: Instant, words: &[u8]) {
        let Self { registers, config, line, outbox, news } = self;
        line.receive(now, Address::EMULATOR, words, |frame| {
            let result =
                frame.ok_or(ErrorCode::FRAME).and_then(|it| registers.execute(it, config, news));
            let reply =
                result.map_or_else(|code| Reply::Error { code }, |value| Reply::Success { value });
            // Only a version that is too long can fail to fit.
            let _ = answer(outbox, Address::EMULATOR, &reply)
                .or_else(|_| answer(outbox, Address::EMULATOR, &ErrorCode::OTHER));
        });
    }

    fn handle_timeout(&mut self, _: Instant) {}

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, u8>> {
        self.outbox.poll(now)
    }

    fn poll_event(&mut self) -> Option<Event> {
        match core::mem::take(&mut self.news.yen) {
            0 => core::mem::take(&mut self.news.lever).then_some(Event::Lever),
            yen => Some(Event::Credited { amount: Amount::new(yen, Currency::JPY) }),
        }
    }

    fn poll_timeout(&self) -> Option<Instant> {
        self.outbox.deadline()
    }
}
