//! Reading a line of the text protocol.

use super::Response;
use crate::memory::{self, Cell, DecimalPoint, Selection};
use crate::message::MAX_BLOCK;

/// The most bytes that `METREADMEM` reads.
pub const MAX_READ: u16 = 120;

/// A command of the text protocol. Values are minor units.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Command {
    /// `METWRITEMEM(address,byte,…)`.
    WriteMemory {
        /// Where the first byte goes.
        address: u16,
        /// 1 to 64 bytes.
        data: heapless::Vec<u8, MAX_BLOCK>,
    },
    /// `METREADMEM(address,length)`.
    ReadMemory {
        /// The first byte.
        address: u16,
        /// 1 to 120.
        length: u16,
    },
    /// `METSENDCREDIT(value)`.
    SendCredit(u32),
    /// `METSENDCHANGE(value)`.
    SendChange(u32),
    /// `METGETSTATUS`.
    GetStatus,
    /// `METRESET`.
    Reset,
    /// `METREADPRICE(n)`, `METREADMAXCREDIT` and the like.
    Read(Cell),
    /// `METWRITEPRICE(n,value)`, `METWRITEMAXCREDIT(value)` and the like, with the value as the
    /// memory stores it.
    Write(Cell, u32),
    /// `METREADCURRENTCREDIT`.
    ReadCurrentCredit,
    /// `METSETRTC(h,m,s,d,M,y,wd)`.
    SetClock(Clock),
    /// `METGETRTC`, with or without those seven numbers.
    GetClock,
}

/// A date and time.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Clock {
    /// 0 to 23.
    pub hour: u8,
    /// 0 to 59.
    pub minute: u8,
    /// 0 to 59.
    pub second: u8,
    /// 1 to 31.
    pub day: u8,
    /// 1 to 12.
    pub month: u8,
    /// 0 to 99.
    pub year: u8,
    /// 1 for Sunday to 7 for Saturday.
    pub weekday: u8,
}

type Build = fn(&[u32]) -> Option<Command>;

/// Each command's name after `MET`, and how its arguments make it.
const TABLE: &[(&str, Build)] = &[
    ("WRITEMEM", write_memory),
    ("READMEM", read_memory),
    ("SENDCREDIT", |args| one(args).map(Command::SendCredit)),
    ("SENDCHANGE", |args| one(args).map(Command::SendChange)),
    ("GETSTATUS", |args| args.is_empty().then_some(Command::GetStatus)),
    ("RESET", |args| args.is_empty().then_some(Command::Reset)),
    ("READPRICE", |args| read(Cell::Price(selection(args)?), &args[1..])),
    ("WRITEPRICE", |args| write(Cell::Price(selection(args)?), &args[1..])),
    ("READMAXCREDIT", |args| read(Cell::MaxCredit, args)),
    ("WRITEMAXCREDIT", |args| write(Cell::MaxCredit, args)),
    ("READMAXCHANGE", |args| read(Cell::MaxChange, args)),
    ("WRITEMAXCHANGE", |args| write(Cell::MaxChange, args)),
    ("READSCALINGFACTOR", |args| read(Cell::ScalingFactor, args)),
    ("WRITESCALINGFACTOR", |args| write(Cell::ScalingFactor, args)),
    ("READDECIMALPOINT", |args| read(Cell::DecimalPoint, args)),
    ("WRITEDECIMALPOINT", |args| {
        let code = DecimalPoint::from_places(one(args)?.try_into().ok()?)?;
        Some(Command::Write(Cell::DecimalPoint, code.0.into()))
    }),
    ("READCOINSCOUNTER", |args| read(Cell::Coins, args)),
    ("WRITECOINSCOUNTER", |args| write(Cell::Coins, args)),
    ("READBILLSCOUNTER", |args| read(Cell::Bills, args)),
    ("WRITEBILLSCOUNTER", |args| write(Cell::Bills, args)),
    ("READCHANGECOUNTER", |args| read(Cell::Change, args)),
    ("WRITECHANGECOUNTER", |args| write(Cell::Change, args)),
    ("READCASHLESSCOUNTER", |args| read(Cell::Cashless, args)),
    // So the specification's table spells it, unlike its heading.
    ("READCASHLESSECCOUNTER", |args| read(Cell::Cashless, args)),
    ("WRITECASHLESSCOUNTER", |args| write(Cell::Cashless, args)),
    ("READPRODUCTCOUNTER", |args| read(Cell::Sales(selection(args)?), &args[1..])),
    ("WRITEPRODUCTCOUNTER", |args| write(Cell::Sales(selection(args)?), &args[1..])),
    ("READVENDINGSETTINGS", |args| read(Cell::Vending, args)),
    ("WRITEVENDINGSETTINGS", |args| write(Cell::Vending, args)),
    ("READCURRENTCREDIT", |args| args.is_empty().then_some(Command::ReadCurrentCredit)),
    ("SETRTC", |args| clock(args).map(Command::SetClock)),
    ("GETRTC", |args| matches!(args.len(), 0 | 7).then_some(Command::GetClock)),
];

impl Command {
    /// Reads `line`, in any letter case and with any spaces around its parts.
    ///
    /// The error is what to answer: [`Response::UnknownCommand`] or [`Response::SyntaxError`].
    pub fn parse(line: &[u8]) -> Result<Self, Response<'static>> {
        let line = line.trim_ascii();
        let (name, rest) =
            line.split_at(line.iter().take_while(|c| c.is_ascii_alphabetic()).count());
        let known = name.split_at_checked(3).filter(|(met, _)| met.eq_ignore_ascii_case(b"MET"));
        let row = known.and_then(|(_, name)| {
            TABLE.iter().find(|(known, _)| known.as_bytes().eq_ignore_ascii_case(name))
        });
        let (_, build) = row.ok_or(Response::UnknownCommand)?;
        arguments(rest.trim_ascii()).and_then(|args| build(&args)).ok_or(Response::SyntaxError)
    }
}

fn arguments(text: &[u8]) -> Option<heapless::Vec<u32, { MAX_BLOCK + 1 }>> {
    let list = if text.is_empty() { text } else { text.strip_prefix(b"(")?.strip_suffix(b")")? };
    let mut numbers = heapless::Vec::new();
    if !list.trim_ascii().is_empty() {
        for number in list.split(|byte| *byte == b',').map(<[u8]>::trim_ascii) {
            let digits = number.iter().all(u8::is_ascii_digit).then_some(number)?;
            numbers.push(core::str::from_utf8(digits).ok()?.parse().ok()?).ok()?;
        }
    }
    Some(numbers)
}

fn one(args: &[u32]) -> Option<u32> {
    if let [value] = args { Some(*value) } else { None }
}

fn selection(args: &[u32]) -> Option<Selection> {
    Selection::new((*args.first()?).try_into().ok()?).ok()
}

fn read(cell: Cell, args: &[u32]) -> Option<Command> {
    args.is_empty().then_some(Command::Read(cell))
}

fn write(cell: Cell, args: &[u32]) -> Option<Command> {
    one(args).filter(|value| *value <= cell.max()).map(|value| Command::Write(cell, value))
}

fn read_memory(args: &[u32]) -> Option<Command> {
    let &[address, length] = args else { return None };
    let (address, length) = (address.try_into().ok()?, u16::try_from(length).ok()?);
    memory::span(address, length.into()).ok()?;
    (length <= MAX_READ).then_some(Command::ReadMemory { address, length })
}

fn write_memory(args: &[u32]) -> Option<Command> {
    let (&address, bytes) = args.split_first()?;
    let address = address.try_into().ok()?;
    memory::span(address, bytes.len()).ok()?;
    let data = bytes.iter().map(|&byte| u8::try_from(byte).ok()).collect::<Option<_>>()?;
    Some(Command::WriteMemory { address, data })
}

fn clock(args: &[u32]) -> Option<Clock> {
    let fields @ [0..=23, 0..=59, 0..=59, 1..=31, 1..=12, 0..=99, 1..=7] =
        <[u32; 7]>::try_from(args).ok()?
    else {
        return None;
    };
    let [hour, minute, second, day, month, year, weekday] = fields.map(|field: u32| field as u8);
    Some(Clock { hour, minute, second, day, month, year, weekday })
}
