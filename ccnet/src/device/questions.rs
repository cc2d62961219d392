//! What validators and recyclers say about themselves.

use vendwire_framing::codec::{Hex, List, Text};

use super::{Device, Payload, only_if, put};
use crate::Kind;
use crate::checksum::KERMIT;
use crate::message::bill::{Reply, Request, Settings};
use crate::message::{Denomination, Types};

static CRC_32: crc::Crc<u32> = crc::Crc::<u32>::new(&crc::CRC_32_ISO_HDLC);

impl Device {
    /// The first `len` entries of the table, with its gaps.
    pub(super) fn table(&self, len: usize) -> heapless::Vec<Denomination, 48> {
        let entries = self.config.table.iter().copied();
        entries.chain(core::iter::repeat(Denomination::EMPTY)).take(len).collect()
    }

    pub(super) fn bill_question(&self, request: &Request, out: &mut Payload) -> Option<()> {
        let (config, wide) = (&self.config, self.is_wide());
        let (part, serial) = (config.identity.part, config.identity.serial);
        let image = |start: u32| config.firmware.get(usize::try_from(start).ok()?..);
        let crc16 = |seed, image| {
            let mut digest = KERMIT.digest_with_initial(seed);
            digest.update(image);
            digest.finalize()
        };
        let table;
        let reply = match *request {
            Request::GetStatus => {
                let assigned = self.memory.assigned.iter().filter(|&&bill| bill < 24);
                let routed = Types::new(assigned.fold(0, |bits, bill| bits | 1 << bill));
                let settings = Settings {
                    enabled: Types::sized(self.enabled.bits(), wide),
                    high_security: Types::sized(self.bills.high_security.bits(), wide),
                    routed: (config.kind == Kind::Recycler).then_some(routed),
                };
                Reply::Status { settings }
            }
            Request::Identification => Reply::Identification { identity: config.identity },
            Request::ExtractBarcode => {
                only_if(!self.bills.barcode.is_empty())?;
                Reply::Barcode { barcode: Text(&self.bills.barcode) }
            }
            Request::ExtendedIdentification => {
                let mut asset = [0; 8];
                asset[1..].copy_from_slice(&config.identity.asset.0);
                let (asset, versions) = (Hex(asset), config.versions);
                Reply::ExtendedIdentification { part, serial, asset, versions }
            }
            Request::GetBillTable => {
                table = self.table(if wide { 48 } else { 24 });
                Reply::BillTable { table: List::new(&table) }
            }
            Request::GetCrc32 => Reply::Crc32 { crc: CRC_32.checksum(config.firmware) },
            Request::GetCrc32From { seed, start } => {
                let mut digest = CRC_32.digest_with_initial(seed);
                digest.update(image(start)?);
                Reply::Crc32From { crc: digest.finalize() }
            }
            Request::GetCrc16 { seed } => Reply::Crc16 { crc: crc16(seed, config.firmware) },
            Request::GetCrc16From { seed, start } => {
                Reply::Crc16From { crc: crc16(seed, image(start)?) }
            }
            Request::ModuleIdentification => {
                Reply::Modules { chassis: serial, dispenser: serial, cassettes: [serial; 3] }
            }
            Request::ValidationModuleIdentification => {
                Reply::ValidationModule { part, crc: CRC_32.checksum(config.firmware) }
            }
            Request::GetStackedCount => Reply::StackedCount { count: self.memory.stacked },
            Request::GetReleaseDate => Reply::ReleaseDate { date: config.release_date },
            Request::GetOptions => Reply::Options { options: self.bills.options },
            _ => return None,
        };
        put(out, reply);
        Some(())
    }
}
