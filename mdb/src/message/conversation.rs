//! Following a bus from the side.

use vendwire_framing::Error;

use super::cashless::{self, Dialect};
use super::{Command, Reply};
use crate::PROTOCOL;
use crate::frame::{Address, Block};

/// Reads both directions of a bus, and keeps what later blocks depend on: the last command, and
/// each cashless device's level, currency mode and display size.
#[derive(Debug, Clone, Default)]
pub struct Conversation {
    command: Block,
    readers: [Reader; 3],
}

#[derive(Debug, Clone, Copy, Default)]
struct Reader {
    controller_level: Option<u8>,
    dialect: Dialect,
}

impl Conversation {
    /// Reads a command, without its checksum.
    pub fn command<'a>(&mut self, block: &'a [u8]) -> Result<(Address, Command<'a>), Error> {
        self.command = Block::new(block).unwrap_or_default();
        let (address, command) = Command::parse(block)?;
        if let (Some(reader), Command::Cashless(command)) = (self.reader(), &command) {
            match *command {
                cashless::Command::Reset => reader.dialect.expanded = Some(false),
                cashless::Command::SetupConfig { level, columns, rows, .. } => {
                    reader.controller_level = Some(level);
                    reader.dialect.display = Some(columns.saturating_mul(rows));
                }
                cashless::Command::EnableOptions { options } => {
                    reader.dialect.expanded = Some(options.is_expanded());
                }
                cashless::Command::VendRequest { price, .. } => {
                    reader.dialect.expanded = Some(matches!(price, cashless::Money::Wide(_)));
                }
                _ => {}
            }
        }
        Ok((address, command))
    }

    /// Reads the data that answers the last command, without its checksum.
    pub fn reply<'a>(&mut self, data: &'a [u8]) -> Result<(Address, Reply<'a>), Error> {
        let address = self.address();
        let address = address.ok_or(Error::invalid(PROTOCOL, "reply", "a command before it"))?;
        let dialect = self.reader().map(|reader| reader.dialect).unwrap_or_default();
        let reply = Reply::parse(&self.command, data, dialect)?;
        if let (Some(reader), Reply::Cashless { messages }) = (self.reader(), &reply) {
            for message in messages.iter() {
                match message {
                    cashless::Reply::JustReset => reader.dialect.expanded = Some(false),
                    cashless::Reply::ReaderConfig { config } => {
                        reader.dialect.level = reader.controller_level.map(|l| l.min(config.level));
                    }
                    _ => {}
                }
            }
        }
        Ok((address, reply))
    }

    /// Whom the last command was for.
    pub fn address(&self) -> Option<Address> {
        self.command.first().map(|&byte| Address::of(byte))
    }

    /// Forgets the last command, after one that could not be read.
    pub fn lose_command(&mut self) {
        self.command = Block::EMPTY;
    }

    fn reader(&mut self) -> Option<&mut Reader> {
        let addresses = [Address::CASHLESS_1, Address::CASHLESS_2, Address::AGE_VERIFIER];
        let index = addresses.iter().position(|&address| Some(address) == self.address())?;
        Some(&mut self.readers[index])
    }
}
