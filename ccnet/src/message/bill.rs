//! The commands of validators and Bill-to-Bill recyclers. Where both have a code, it means the same.

use vendwire_framing::codec::{Be, Chars, Counted, Hex, List, Raw, Text};
use vendwire_framing::messages;

pub use super::bill_data::{
    BarcodeFormat, Bills, Cassette, Clock, Options, Packed, Progress, Recovery, Settings, Versions,
};
pub use super::bill_state::{FailureCode, Reject, State};
use super::common::{Denomination, Identity, OneOf, Types};

messages! {
    /// What the host asks of a validator or a recycler.
    pub enum Request<'a>: u8 {
        /// Gives back what is in the path, disables every type and initialises.
        0x30 Reset,
        /// Asks which types are enabled, and how.
        0x31 GetStatus,
        /// Chooses the types that are checked more strictly.
        0x32 SetSecurity { high: Types as OneOf<1, 6> = "The types with high security." },
        /// Asks for the state.
        0x33 Poll,
        /// Chooses the types to accept. None disables the unit.
        0x34 EnableBillTypes {
            enabled: Types as OneOf<2, 6> = "The types to accept.",
            escrow: Types as OneOf<1, 6> = "Those that wait in escrow.",
        },
        /// Keeps the bill in escrow.
        0x35 Stack,
        /// Gives back the bill in escrow.
        0x36 Return,
        /// Asks who the unit is.
        0x37 Identification,
        /// Keeps the bill in escrow for ten more seconds.
        0x38 Hold,
        /// Describes the coupons to read.
        0x39 SetBarcodeParameters {
            format: BarcodeFormat = "The symbology.",
            characters: u8 = "The length, 6 to 18.",
        },
        /// Asks for the last coupon's barcode.
        0x3A ExtractBarcode,
        /// Asks a recycler what its cassettes hold.
        0x3B CassetteStatus,
        /// Makes a recycler pay out, 20 bills at most.
        0x3C Dispense { bills: heapless::Vec<Bills, 16> = "How many of which type." },
        /// Moves bills from a recycling cassette to the drop cassette.
        0x3D Unload { cassette: u8 = "The cassette, from 1.", count: u8 = "How many bills." },
        /// Asks a recycler for its versions.
        0x3E ExtendedIdentification,
        /// Empties a recycling cassette and assigns it.
        0x40 SetCassetteType {
            cassette: u8 = "The cassette, from 1.",
            bill: u8 = "A bill type, [`Cassette::ESCROW`] or [`Cassette::UNASSIGNED`].",
        },
        /// Asks what each type is worth.
        0x41 GetBillTable,
        /// Asks a recycler how far it fills its cassettes.
        0x43 GetCapacityLimits,
        /// Limits how far a cassette is filled.
        0x44 SetCapacityLimit {
            cassette: u8 = "The cassette, from 1.",
            limit: u8 = "The most bills, or 255 for no limit.",
        },
        /// Firmware download, whose document is not public.
        0x50 Download { data: Raw<'a> = "The sub-command and its data." },
        /// Asks for the firmware's CRC-32.
        0x51 GetCrc32,
        /// Download to a module, whose document is not public.
        0x52 ModuleDownload { data: Raw<'a> = "The sub-command and its data." },
        /// Asks a recycler for its modules' serial numbers.
        0x53 ModuleIdentification,
        /// Asks about the validation software.
        0x54 ValidationModuleIdentification,
        /// Asks for the firmware's CRC-16.
        0x56 GetCrc16 { seed: u16 as Be<2> = "The CRC's first value." },
        /// Asks a validator for the CRC-32 of its firmware from an address on.
        0x57 GetCrc32From {
            seed: u32 as Be<4> = "The CRC's first value.",
            start: u32 as Be<4> = "The first address.",
        },
        /// Asks a validator for the CRC-16 of its firmware from an address on.
        0x58 GetCrc16From {
            seed: u16 as Be<2> = "The CRC's first value.",
            start: u32 as Be<4> = "The first address.",
        },
        /// Sets how long a validator holds an escrow by itself.
        0x5A SetEscrowTimeouts {
            bill_millis: u32 as Be<4> = "For a bill.",
            coupon_millis: u32 as Be<4> = "For a coupon.",
        },
        /// Asks a validator how many bills it has stacked.
        0x5B GetStackedCount,
        /// Asks a validator for its firmware's date.
        0x5C GetReleaseDate,
        /// Acceptance statistics, whose document is not public.
        0x60 Statistics { data: Raw<'a> = "Any parameters." },
        /// Reads or sets a recycler's clock.
        0x62 Time { set: Option<Clock> = "The new time, if it is to be set." },
        /// Asks a recycler what a power cut interrupted.
        0x66 PowerRecovery,
        /// Hands out what a power cut left in the dispenser.
        0x67 EmptyDispenser,
        /// Sets the options.
        0x68 SetOptions { options: Options = "All that are to be on." },
        /// Asks for the options.
        0x69 GetOptions,
        /// Asks a recycler for every bill in a cassette.
        0x70 ExtendedCassetteStatus { cassette: u8 = "The cassette, from 1." },
        /// The maker's own commands, whose document is not public.
        0xF0 Diagnostic { data: Raw<'a> = "The sub-command and its data." },
    }
}

messages! {
    /// The data that a validator or a recycler answers with. The code is that of the request.
    pub enum Reply<'a>: u8 {
        /// Which types are enabled, and how.
        0x31 Status { settings: Settings = "The sets of types." },
        /// The state.
        0x33 Poll { state: State<'a> as super::bill_state::Padded = "It, or the oldest event." },
        /// Who the unit is.
        0x37 Identification { identity: Identity = "Its numbers." },
        /// The last coupon's barcode.
        0x3A Barcode { barcode: Text<'a> = "6 to 18 characters." },
        /// What the recycling cassettes hold.
        0x3B Cassettes { cassettes: List<'a, Cassette> = "An entry for each place, from 1." },
        /// Who a recycler is, and what it runs.
        0x3E ExtendedIdentification {
            part: Chars<15> = "The part number.",
            serial: Chars<12> = "The serial number.",
            asset: Hex<[u8; 8]> = "The asset number.",
            versions: Versions = "The software of each board.",
        },
        /// What each type is worth.
        0x41 BillTable { table: List<'a, Denomination> = "By type. Missing entries are empty." },
        /// How far the cassettes are filled.
        0x43 CapacityLimits { limits: List<'a, u8> = "For each cassette; 255 is no limit." },
        /// The firmware's CRC-32.
        0x51 Crc32 { crc: u32 as Be<4> = "The CRC." },
        /// The serial numbers of a recycler's modules.
        0x53 Modules {
            chassis: Chars<12> = "The chassis.",
            dispenser: Chars<12> = "The dispenser.",
            cassettes: [Chars<12>; 3] = "The three cassettes.",
        },
        /// The validation software.
        0x54 ValidationModule {
            part: Chars<15> = "Its part number.",
            crc: u32 as Be<4> = "Its CRC-32.",
        },
        /// The firmware's CRC-16.
        0x56 Crc16 { crc: u16 as Be<2> = "The CRC." },
        /// The CRC-32 from an address on.
        0x57 Crc32From { crc: u32 as Be<4> = "The CRC." },
        /// The CRC-16 from an address on.
        0x58 Crc16From { crc: u16 as Be<2> = "The CRC." },
        /// How many bills have been stacked.
        0x5B StackedCount { count: u16 as Be<2> = "The counter." },
        /// The firmware's date.
        0x5C ReleaseDate { date: Chars<8> = "Eight bytes, in no specified format." },
        /// The recycler's clock.
        0x62 Time {
            clock: Clock = "The time.",
            extra: Option<u8> = "An eighth byte, which is announced but not described.",
        },
        /// What a power cut interrupted.
        0x66 PowerRecovery { recovery: Recovery<'a> = "The operation, and how far it got." },
        /// The options.
        0x69 Options { options: Options = "All that are on." },
        /// Every bill in a cassette.
        0x70 CassetteContents { bills: heapless::Vec<u8, 128> as Counted = "Their types." },
    }
}
