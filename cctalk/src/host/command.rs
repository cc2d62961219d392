//! The few commands that the host sends by itself. They stand apart from the full table so that
//! polling does not link it.

/// What a device may lack. The host finds out by its silence.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Feature {
    Serial,
    Options,
    NextType,
    ReadBack,
    Master,
    Mode,
    Total,
    Key,
}

impl Feature {
    pub(super) const COUNT: usize = 8;

    pub(super) const fn bit(self) -> u8 {
        1 << self as u8
    }
}

#[derive(Debug, PartialEq, Eq)]
pub(super) struct Command {
    pub(super) header: u8,
    pub(super) name: &'static str,
    /// The least and the most data bytes in its reply.
    pub(super) reply: (u8, u8),
    pub(super) feature: Option<Feature>,
}

macro_rules! commands {
    ($($constant:ident = $header:literal $name:ident, $least:literal to $most:literal $(, $feature:ident)?;)*) => {
        $(pub(super) static $constant: Command = Command {
            header: $header,
            name: stringify!($name),
            reply: ($least, $most),
            feature: commands!(@feature $($feature)?),
        };)*

        #[test]
        fn headers_are_those_of_the_full_table() {
            $(assert_eq!(crate::message::Request::name_of($constant.header), $constant.name);)*
        }
    };
    (@feature) => { None };
    (@feature $feature:ident) => { Some(Feature::$feature) };
}

commands! {
    CATEGORY = 245 Category, 1 to 255;
    SERIAL = 242 SerialNumber, 3 to 4, Serial;
    OPTIONS = 213 OptionFlags, 1 to 1, Options;
    COIN_ID = 184 CoinId, 0 to 255, NextType;
    BILL_ID = 157 BillId, 0 to 255, NextType;
    SCALING = 156 ScalingFactor, 3 to 3;
    HOPPER_COIN = 171 HopperCoin, 0 to 255;
    HOPPER_COIN_VALUE = 131 HopperCoinValue, 8 to 8;
    HOPPER_BALANCE = 119 HopperBalance, 8 to 8;

    COIN_EVENTS = 229 CoinEvents, 11 to 255;
    BILL_EVENTS = 159 BillEvents, 11 to 255;
    MONEY_IN = 128 MoneyIn, 4 to 4;
    SET_INHIBITS = 231 SetInhibits, 0 to 0;
    INHIBITS = 230 Inhibits, 2 to 8, ReadBack;
    SET_MASTER = 228 SetMasterInhibit, 0 to 0, Master;
    MASTER = 227 MasterInhibit, 1 to 1, ReadBack;
    SET_BILL_MODE = 153 SetBillMode, 0 to 0, Mode;
    ROUTE_BILL = 154 RouteBill, 0 to 1;

    RESET = 1 Reset, 0 to 0;
    ENTER_PIN = 218 EnterPin, 0 to 0;
    TEST_HOPPER = 163 TestHopper, 1 to 4;
    ENABLE_HOPPER = 164 EnableHopper, 0 to 0;
    CIPHER_KEY = 160 CipherKey, 8 to 8, Key;
    DISPENSE_COUNT = 168 DispenseCount, 3 to 3, Total;
    DISPENSE_COINS = 167 DispenseCoins, 0 to 1;
    HOPPER_STATUS = 166 HopperStatus, 4 to 4;
    DISPENSE_VALUE = 134 DispenseValue, 0 to 1;
    VALUE_STATUS = 133 HopperValueStatus, 7 to 7;
    ACTIVITY = 123 Activity, 2 to 2;
    MONEY_OUT = 127 MoneyOut, 4 to 4, Total;
    PAY_MONEY_OUT = 125 PayMoneyOut, 0 to 0;
    VERIFY_MONEY_OUT = 124 VerifyMoneyOut, 9 to 9;
}

/// A command with its data.
pub(super) struct Ask {
    pub(super) command: &'static Command,
    bytes: [u8; 10],
    len: usize,
}

impl Command {
    pub(super) fn plain(&'static self) -> Ask {
        Ask { command: self, bytes: [0; 10], len: 0 }
    }

    pub(super) fn with(&'static self, data: &[u8]) -> Ask {
        self.plain().and(data)
    }
}

impl Ask {
    pub(super) fn and(mut self, data: &[u8]) -> Self {
        for (place, &byte) in self.bytes.iter_mut().skip(self.len).zip(data) {
            *place = byte;
            self.len += 1;
        }
        self
    }

    pub(super) fn data(&self) -> &[u8] {
        self.bytes.get(..self.len).unwrap_or_default()
    }
}

/// The data of a reply, or `None` for a NAK or a feature that the device lacks.
pub(super) type Got<'a> = Option<&'a [u8]>;
