//! Every command and reply, typed, a module a kind of peripheral.
//!
//! A table's code is the command byte, followed by the sub-command if it has one: `0x0B` is the
//! changer's POLL and `0x0F02` its PAYOUT. Second devices use the codes of the first.

pub mod age;
pub mod cashless;
pub mod changer;
mod common;
mod conversation;
pub mod file;
pub mod gateway;
pub mod hopper;
pub mod validator;

use vendwire_framing::codec::{Raw, Reader, Sink, Writer};
use vendwire_framing::{Error, ErrorKind};

pub use common::{Clock, Counts, Credits, CurrencyCode, Identity, Packed, TOKEN, Types};
pub use conversation::Conversation;

use crate::PROTOCOL;
use crate::frame::{Address, Block};

/// A command to any peripheral.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize), serde(untagged))]
#[non_exhaustive]
pub enum Command<'a> {
    /// To the changer.
    Changer(changer::Command<'a>),
    /// To the bill validator.
    Validator(validator::Command<'a>),
    /// To a cashless device, or to the age verification device, which shares their layouts.
    Cashless(cashless::Command<'a>),
    /// To a hopper.
    Hopper(hopper::Command<'a>),
    /// To the communications gateway.
    Gateway(gateway::Command<'a>),
    /// Age verification, to any device that does it.
    Age(age::Command),
    /// File transport, to any peripheral that has it.
    File(file::Message<'a>),
    /// To an address that has no command set here.
    Other {
        /// The lower three bits of the address byte.
        command: u8,
        /// Everything after it.
        data: Raw<'a>,
    },
}

/// What a peripheral answers with data.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize), serde(untagged))]
#[non_exhaustive]
pub enum Reply<'a> {
    /// From the changer.
    Changer(changer::Reply<'a>),
    /// From the bill validator.
    Validator(validator::Reply<'a>),
    /// From a hopper.
    Hopper(hopper::Reply<'a>),
    /// From a cashless or age verification device.
    Cashless {
        /// One message or several.
        messages: cashless::Replies<'a>,
    },
    /// From the communications gateway.
    Gateway(gateway::Reply<'a>),
    /// Age verification.
    Age(age::Reply),
    /// File transport.
    File(file::Message<'a>),
    /// From an address that has no command set here.
    Other {
        /// The data.
        data: Raw<'a>,
    },
}

/// Whether the command byte `first`, given for the first device of its kind, has a sub-command.
const fn has_sub_command(first: u8) -> bool {
    matches!(first, 0x0F | 0x11 | 0x13..=0x15 | 0x17 | 0x1F | 0x37 | 0x5D..=0x5F)
}

/// The table code of the command in `block`, and its data. `None` if it ends before that.
#[inline]
pub(crate) fn split(block: &[u8]) -> Option<(u16, &[u8])> {
    let (&first, rest) = block.split_first()?;
    let first = Address::of(first).family().0 | first & 7;
    if !has_sub_command(first) {
        return Some((first.into(), rest));
    }
    rest.split_first().map(|(&sub, data)| (u16::from_be_bytes([first, sub]), data))
}

const fn is_file(code: u16) -> bool {
    code & 0x0700 == 0x0700 && matches!(code & 0xFF, 0xFA..=0xFE)
}

/// The length without checksum of the command that begins with `start`, if that tells it.
///
/// `expanded` is a cashless device's expanded currency mode. A command whose length is not fixed
/// ends at the pause after it.
pub fn command_len(start: &[u8], expanded: bool) -> Option<usize> {
    let money = if expanded { 4 } else { 2 };
    Some(match split(start)?.0 {
        0x08..=0x0B | 0x10 | 0x12 | 0x18 | 0x1A | 0x30 | 0x31 | 0x33 | 0x36 | 0x58..=0x5B => 1,
        0x0D | 0x1C | 0x35 | 0x0F00 | 0x0F03..=0x0F07 | 0x1301 | 0x1303 | 0x1304 => 2,
        0x1400..=0x1402 | 0x1501 | 0x1F00 | 0x1F02 | 0x3700 | 0x3702 | 0x3703 | 0x3705 => 2,
        0x3708..=0x370A | 0x5E00 | 0x5E01 | 0x5F00 => 2,
        0x32 | 0x5C | 0x0F02 | 0x1701 => 3,
        0x19 | 0x1302 | 0x3707 | 0x5D01 => 4,
        0x0C | 0x34 | 0x3706 | 0x5D00 => 5,
        0x0F01 | 0x1100 | 0x1704 | 0x1F01 | 0x3701 | 0x5F01 => 6,
        // In expanded mode a controller that starts its set-up again sends the short form.
        0x1101 if !expanded => 6,
        0x1300 | 0x1306 => 4 + money,
        0x1305 => 2 + 2 * money,
        0x1500 => 2 + money,
        0x1403 => 10,
        0x1703 => 12,
        0x3704 => 20,
        0x1700 => 31,
        _ => return None,
    })
}

impl<'a> Command<'a> {
    /// Reads a command from its address byte on, without the checksum.
    pub fn parse(block: &'a [u8]) -> Result<(Address, Self), Error> {
        let truncated = Error::new(PROTOCOL, "command", ErrorKind::Truncated { needed: 1 });
        let (code, data) = split(block).ok_or(truncated)?;
        let address = Address::of(block[0]);
        if let Some(age) = age::Command::parse(data).filter(|_| code == 0x17FF) {
            return Ok((address, Self::Age(age)));
        }
        let command = match address.family() {
            _ if is_file(code) => {
                Self::File(file::Message::parse(code as u8 - file::OFFSET, data)?)
            }
            Address::CHANGER => Self::Changer(changer::Command::parse(code, data)?),
            Address::VALIDATOR => Self::Validator(validator::Command::parse(code, data)?),
            Address::CASHLESS_1 => Self::Cashless(cashless::Command::parse(code, data)?),
            Address::HOPPER_1 => Self::Hopper(hopper::Command::parse(code, data)?),
            Address::GATEWAY => Self::Gateway(gateway::Command::parse(code, data)?),
            _ => Self::Other { command: block[0] & 7, data: Raw(data) },
        };
        Ok((address, command))
    }

    /// The command's block for the peripheral at `address`, which must be of its kind.
    pub fn encode(&self, address: Address) -> Result<Block, Error> {
        let own = u16::from(address.family().0);
        let code = match self {
            Self::Changer(command) => command.code(),
            Self::Validator(command) => command.code(),
            Self::Cashless(command) => command.code(),
            Self::Hopper(command) => command.code(),
            Self::Gateway(command) => command.code(),
            Self::Age(_) => 0x17FF,
            Self::File(file) => (own | 7) << 8 | u16::from(file.code().wrapping_add(file::OFFSET)),
            Self::Other { command, .. } => own | u16::from(command & 7),
        };
        let head = code.to_be_bytes();
        let mut block = Block::new(if head[0] == 0 { &head[1..] } else { &head })?;
        if Address::of(block[0]) != address.family() {
            return Err(Error::invalid(PROTOCOL, "address", "a device of the command's kind"));
        }
        block.written()[0] = address.0 | block[0] & 7;
        match self {
            Self::Changer(command) => command.encode(&mut block),
            Self::Validator(command) => command.encode(&mut block),
            Self::Cashless(command) => command.encode(&mut block),
            Self::Hopper(command) => command.encode(&mut block),
            Self::Gateway(command) => command.encode(&mut block),
            Self::Age(command) => Writer::encode(PROTOCOL, &mut block, |w| command.write(w)),
            Self::File(file) => file.encode(&mut block),
            Self::Other { data, .. } => Writer::encode(PROTOCOL, &mut block, |w| w.bytes(data.0)),
        }?;
        Ok(block)
    }

    /// The command's name.
    pub const fn name(&self) -> &'static str {
        match self {
            Self::Changer(command) => command.name(),
            Self::Validator(command) => command.name(),
            Self::Cashless(command) => command.name(),
            Self::Hopper(command) => command.name(),
            Self::Gateway(command) => command.name(),
            Self::Age(_) => "AgeVerification",
            Self::File(file) => file.name(),
            Self::Other { .. } => "Unknown",
        }
    }
}

impl<'a> Reply<'a> {
    /// Reads `data` as the answer to the block `command`. Only cashless replies need `dialect`.
    pub fn parse(
        command: &[u8],
        data: &'a [u8],
        dialect: cashless::Dialect,
    ) -> Result<Self, Error> {
        let Some((code, _)) = split(command) else { return Ok(Self::Other { data: Raw(data) }) };
        let family = Address::of(command[0]).family();
        let coded = matches!(family, Address::CASHLESS_1 | Address::GATEWAY);
        if let [first @ 0x1B..=0x1F, rest @ ..] = data
            && (coded || is_file(code) || matches!(code, 0x0B | 0x33 | 0x5B))
        {
            return file::Message::parse(*first, rest).map(Self::File);
        }
        Ok(match family {
            Address::CHANGER => Self::Changer(changer::Reply::parse(code, data)?),
            Address::VALIDATOR => Self::Validator(validator::Reply::parse(code, data)?),
            Address::HOPPER_1 => Self::Hopper(hopper::Reply::parse(code, data)?),
            Address::CASHLESS_1 => match age::Reply::parse(data) {
                Some(age) => Self::Age(age),
                None => Self::Cashless { messages: cashless::Replies::parse(data, dialect)? },
            },
            Address::GATEWAY => Self::Gateway(gateway::Reply::from_block(data)?),
            _ => Self::Other { data: Raw(data) },
        })
    }

    /// The reply's block.
    pub fn encode(&self) -> Result<Block, Error> {
        let mut block = Block::EMPTY;
        Writer::encode(PROTOCOL, &mut block, |writer| match self {
            Self::Changer(reply) => reply.write_fields(writer),
            Self::Validator(reply) => reply.write_fields(writer),
            Self::Hopper(reply) => reply.write_fields(writer),
            Self::Cashless { messages } => writer.bytes(messages.bytes()),
            Self::Gateway(reply) => writer.field("reply", reply),
            Self::Age(reply) => reply.write(writer),
            Self::File(file) => writer.field("file", file),
            Self::Other { data } => writer.bytes(data.0),
        })?;
        Ok(block)
    }
}

/// Reads all of `bytes` as one `T`.
pub(crate) fn whole<'a, T: vendwire_framing::codec::Field<'a>>(
    bytes: &'a [u8],
) -> Result<T, Error> {
    let mut reader = Reader::new(PROTOCOL, bytes);
    let value = T::read(&mut reader)?;
    reader.finish().map(|()| value)
}

macro_rules! command_from {
    ($($variant:ident $type:ty),*) => {$(
        impl<'a> From<$type> for Command<'a> {
            fn from(command: $type) -> Self {
                Self::$variant(command)
            }
        }
    )*};
}
command_from!(
    Changer changer::Command<'a>, Validator validator::Command<'a>, Hopper hopper::Command<'a>,
    Cashless cashless::Command<'a>, Gateway gateway::Command<'a>, Age age::Command,
    File file::Message<'a>
);
