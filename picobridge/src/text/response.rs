//! The JSON of the text protocol, with keys and number formats as the specification prints them.

use crate::memory::Cell;
use crate::message::{Notice, Status};

/// What a daemon sends to a client.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Response<'a> {
    /// Message 101.
    Ack,
    /// Message 102: nothing was done.
    Nack,
    /// Error 1001.
    SyntaxError,
    /// Error 1002.
    UnknownCommand,
    /// Error 1003, which the vendor's daemon does not have: the board did not answer.
    NoAnswer,
    /// Error 1004, which the vendor's daemon does not have: money may have moved. Do not ask again.
    OutcomeUnknown,
    /// The answer to `METREADMEM`.
    Memory {
        /// The first byte's address.
        address: u16,
        /// The bytes.
        data: &'a [u8],
    },
    /// The answer to `METGETSTATUS`.
    Status(Status),
    /// The answer to the read of a cell, with the number as the memory stores it.
    Value(Cell, u32),
    /// The answer to `METREADCURRENTCREDIT`: cash and cashless credit together.
    CurrentCredit(u64),
    /// An unsolicited message.
    Notice(Notice<'a>),
    /// The unsolicited message of models that have buttons. No frame of this board causes it.
    ButtonPressed(u8),
}

#[cfg(feature = "serde")]
mod json {
    use serde::ser::{Serialize, SerializeMap, Serializer};

    use super::{Cell, Notice, Response, Status};
    use crate::memory::DecimalPoint;
    use crate::message::VendResult;

    /// A number that the protocol sends as a string.
    struct Quoted(u64);

    impl Serialize for Quoted {
        fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
            serializer.collect_str(&self.0)
        }
    }

    macro_rules! put {
        ($map:ident, $($key:expr => $value:expr),+ $(,)?) => {{
            $($map.serialize_entry($key, &$value)?;)+
        }};
    }

    const RESPONSE: &str = "DeviceResponse";
    const MESSAGE: &str = "DeviceMessage";

    impl Serialize for Response<'_> {
        fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
            let mut map = serializer.serialize_map(None)?;
            match *self {
                Self::Ack => put!(map, RESPONSE => "Acknowledge", "MessageID" => 101),
                Self::Nack => {
                    put!(map, RESPONSE => "Negative Acknowledge", "MessageID" => Quoted(102))
                }
                Self::SyntaxError => put!(map, "Error" => "Syntax Error", "ErrorCode" => 1001),
                Self::UnknownCommand => {
                    put!(map, "Error" => "Unknown command", "ErrorCode" => 1002)
                }
                Self::NoAnswer => put!(map, "Error" => "No answer", "ErrorCode" => 1003),
                Self::OutcomeUnknown => {
                    put!(map, "Error" => "Outcome unknown", "ErrorCode" => 1004)
                }
                Self::Memory { address, data } => put!(map,
                    MESSAGE => "ReadMemory",
                    "StartAddress" => address,
                    "DataLegth" => data.len(),
                    "MemoryData" => data,
                ),
                Self::Status(ref fields) => status(&mut map, fields)?,
                Self::Value(cell, number) => value(&mut map, cell, number)?,
                Self::CurrentCredit(credit) => {
                    put!(map, RESPONSE => "ReadCurrentCredit", "CurrentCreditValue" => Quoted(credit));
                }
                Self::Notice(said) => notice(&mut map, said)?,
                Self::ButtonPressed(number) => {
                    put!(map, MESSAGE => "ButtonPressed", "ButtonNumber" => number);
                }
            }
            map.end()
        }
    }

    fn value<M: SerializeMap>(map: &mut M, cell: Cell, mut number: u32) -> Result<(), M::Error> {
        let (name, key) = match cell {
            Cell::Price(_) => ("ReadPrice", "ProductPrice"),
            Cell::Vending => ("ReadVendingSettings", "VendingSettingsValue"),
            Cell::MaxCredit => ("ReadMaxCredit", "MaxCreditValue"),
            Cell::MaxChange => ("ReadMaxChange", "MaxChangeValue"),
            Cell::ScalingFactor => ("ReadScalingFactor", "ScalingFactorValue"),
            Cell::DecimalPoint => ("ReadDecimalPoint", "DecimalsNumber"),
            Cell::Buttons => ("ReadButtons", "ButtonsValue"),
            Cell::Cashless => ("ReadCashlessCounterValue", "CashlessCounterValue"),
            Cell::Change => ("ReadChangeCounterValue", "ChangeCounterValue"),
            Cell::Bills => ("ReadBillsCounterValue", "BillsCounterValue"),
            Cell::Coins => ("ReadCoinsCounterValue", "CoinsCounterValue"),
            Cell::Sales(_) => ("ReadProductCounter", "ProductSalesNumber"),
        };
        put!(map, RESPONSE => name);
        if let Cell::Price(selection) | Cell::Sales(selection) = cell {
            put!(map, "ProductNumber" => Quoted(selection.number().into()));
        }
        if cell == Cell::DecimalPoint {
            number = DecimalPoint(number as u8).places().map_or(number, u32::from);
        }
        map.serialize_entry(key, &Quoted(number.into()))
    }

    fn status<M: SerializeMap>(map: &mut M, status: &Status) -> Result<(), M::Error> {
        let button = |bit: u8| if status.buttons & bit == 0 { "NotPressed" } else { "Pressed" };
        put!(map,
            MESSAGE => "DeviceStatus",
            "DeviceName" => status.name,
            "BillStatus" => status.bill.map(|code| code.0),
            "CoinStatus" => status.coin.map(|code| code.0),
            "CashlessStatus" => status.cashless.map(|code| code.0),
            "VMCStatus" => status.machine.map(|code| code.0),
            "CoinsCounter" => status.counters.coins,
            "BillsCounter" => status.counters.bills,
            "CashlessCounter" => status.counters.cashless,
            "ChangeCounter" => status.counters.change,
            "AvailableChange" => status.tubes,
            "Button1" => button(1),
            "Button2" => button(2),
            "CurrentCashCredit" => status.credit.cash,
            "CurrentCashlessCredit" => status.credit.cashless,
            "CurrentTemperature" => 0.0,
            "SerialNumber" => status.serial,
        );
        Ok(())
    }

    fn notice<M: SerializeMap>(map: &mut M, notice: Notice) -> Result<(), M::Error> {
        match notice {
            Notice::ProductSelected { selection, price } => put!(map,
                "VMCMessage" => "VendRequest",
                "ProductID" => selection,
                "ProductPrice" => price,
                "MessageID" => 103,
            ),
            Notice::TransactionResult { result } => {
                let success = result == VendResult::SUCCESS;
                let (text, id) = if success { ("VendSuccess", 104) } else { ("VendFailed", 105) };
                put!(map, "VMCMessage" => "VendResult", "ResultCode" => text, "MessageID" => id);
            }
            Notice::BillAccepted { value } => {
                put!(map, MESSAGE => "BillAccepted", "BillAcceptedValue" => value);
            }
            Notice::CoinAccepted { value } => {
                put!(map, MESSAGE => "CoinAccepted", "CoinAcceptedValue" => value);
            }
            Notice::ChangeRequested { value } => {
                let value = value.unwrap_or(u32::MAX);
                put!(map, MESSAGE => "ChangeRequested", "ChangeRequestedValue" => value);
            }
            Notice::CashlessSession { credit } => {
                let name = credit.map_or("CashlessFinishSession", |_| "CashlessStartSession");
                put!(map, MESSAGE => name, "CashlessCreditValue" => credit.unwrap_or(0));
            }
            Notice::Unknown { code, data } => {
                put!(map, MESSAGE => "Unknown", "Code" => code, "Data" => data.0);
            }
        }
        Ok(())
    }
}
