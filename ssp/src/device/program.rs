//! Receiving a file.

use crc::Digest;

use super::{Device, Event, refused};
use crate::checksum::CRC;
use crate::message::{FileHeader, FileKind, Reply, Status};

pub(super) struct Programming {
    /// Whether the command that began it was encrypted, as the blocks then are.
    pub(super) sealed: bool,
    kind: FileKind,
    header: Option<FileHeader>,
    received: u16,
    crc: Digest<'static, u16>,
}

impl Programming {
    pub(super) fn new(kind: FileKind, sealed: bool) -> Self {
        Self { sealed, kind, header: None, received: 0, crc: CRC.digest() }
    }

    pub(super) fn wants_block(&self) -> bool {
        self.header.is_none_or(|header| self.received < header.blocks)
    }
}

impl core::fmt::Debug for Programming {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        write!(f, "Programming({:?}, {} blocks)", self.header, self.received)
    }
}

impl Device {
    /// The reply to `block`, if a block is due. One byte is too short for one, and is a command.
    pub(super) fn take_block(&mut self, block: &[u8]) -> Option<Reply<'static>> {
        let file =
            self.programming.as_mut().filter(|file| file.wants_block() && block.len() > 1)?;
        match file.header {
            Some(header) if block.len() == usize::from(header.block_length) => {
                file.crc.update(block);
                self.memory.unprogrammed = true;
            }
            Some(_) => return Some(refused(Status::WRONG_PARAMETERS)),
            None => match FileHeader::from_block(block) {
                Ok(header) if header.kind == file.kind => file.header = Some(header),
                _ => return Some(refused(Status::HEADER_FAIL)),
            },
        }
        let index = file.received;
        file.received += 1;
        self.tell(Event::Block { index });
        Some(Reply::Ok)
    }

    pub(super) fn finish_programming(&mut self) -> Reply<'static> {
        match self.programming.take().filter(|file| !file.wants_block()) {
            Some(Programming { header: Some(header), crc, .. }) => {
                if crc.finalize() != header.crc {
                    return refused(Status::CHECKSUM_ERROR);
                }
                self.memory.unprogrammed = false;
                self.tell(Event::Programmed);
                Reply::Ok
            }
            _ => refused(Status::FAIL),
        }
    }
}
