//! The reply to every header of the command list.

use vendwire_framing::codec::{Digits, Fixed, Hex, Le, List, Raw, Secret, Text};
use vendwire_framing::{Error, messages};

use super::*;
use crate::PROTOCOL;
use crate::frame::{BUSY, DONE, NAK};

messages! {
    /// What a device answers. A reply does not name its command, so the code here is the header
    /// of the request; the frame's own header is [`header`](Self::header).
    #[derive(Copy)]
    pub enum Reply<'a>: u8 {
        /// Done, with nothing to tell.
        0 Ack,
        /// The command was understood and cannot be carried out.
        5 Nak,
        /// Ask again later.
        6 Busy,
        /// What a factory function gave.
        255 FactoryTest { data: Raw<'a> = "The manufacturer's format." },
        /// The longest safe polling interval.
        249 PollingPriority {
            unit: TimeUnit = "Its unit.",
            value: u8 = "Its length. With no unit, 0 is \"see the manual\" and 255 \"on the REQUEST POLL line\".",
        },
        /// A coin acceptor's state.
        248 Status { status: Status = "The state." },
        /// The product's variables.
        247 VariableSet {
            variables: List<'a, u8> = "A bill validator starts with its numbers of bill types and of banks.",
        },
        /// Who made the device.
        246 Manufacturer { name: Text<'a> = "In full or abbreviated." },
        /// What kind of device it is.
        245 Category { category: Text<'a> = "Such as `Coin Acceptor`." },
        /// The model.
        244 ProductCode { product: Text<'a> = "Its name." },
        /// The calibration database.
        243 DatabaseVersion { version: u8 = "0 if coins cannot be programmed remotely." },
        /// The serial number.
        242 SerialNumber { serial: Number = "Usually three bytes, or four." },
        /// The firmware's version.
        241 SoftwareRevision { revision: Text<'a> = "In any format." },
        /// The input port.
        237 InputLines { data: Raw<'a> = "The product's own format." },
        /// The light barriers.
        236 OptoStates { blocked: Mask<'a> = "Those that are blocked." },
        /// The state of a key exchange, or the device's public key.
        235 DhPublicKey { answer: DhAnswer<'a> = "Whichever was asked for." },
        /// The most urgent fault.
        232 SelfCheck {
            fault: FaultCode = "What is wrong.",
            detail: Option<u8> = "Which coil, sensor, hopper or the like.",
        },
        /// The coins or bills accepted.
        230 Inhibits { enabled: Mask<'a> = "Their types." },
        /// A coin acceptor's latest events.
        229 CoinEvents {
            counter: EventCounter = "How many there have been.",
            events: List<'a, CoinEvent> = "Newest first, usually five.",
        },
        /// Whether acceptance is allowed.
        227 MasterInhibit { state: Master = "Empty if not." },
        /// Coins or bills put in.
        226 InsertionCounter { count: u32 as Le<3> = "How many." },
        /// Coins or bills accepted.
        225 AcceptCounter { count: u32 as Le<3> = "How many." },
        /// An enciphered [`ProductId`].
        224 EncryptedProductId { blocks: Hex<[u8; 32]> = "Two AES blocks." },
        /// The sorter's overrides.
        221 SorterOverrides { sorted: u8 = "A bit a path, clear if diverted." },
        /// An ACMI reply.
        220 AcmiData { blocks: Raw<'a> = "AES blocks." },
        /// A hopper's level sensors.
        217 PayoutLevel { level: Level = "Their state." },
        /// The storage offered to the host.
        216 DataStorage {
            memory: MemoryType = "How lasting it is.",
            read_blocks: u8 = "Blocks to read, 0 being 256.",
            read_size: u8 = "Bytes in each, 0 if none.",
            write_blocks: u8 = "Blocks to write, 0 being 256.",
            write_size: u8 = "Bytes in each, 0 if none.",
        },
        /// Stored data.
        215 ReadBlock { data: Raw<'a> = "The block." },
        /// The device's options.
        213 OptionFlags { options: Options = "Their meaning depends on its kind." },
        /// The inhibit bits of a credit code.
        212 CoinPosition { positions: Mask<'a> = "The bits." },
        /// A coin's route.
        209 SorterPaths {
            path: u8 = "Its first path.",
            overrides: Option<[u8; 3]> = "The paths that stand in, in order.",
        },
        /// What a hopper holds.
        207 PayoutCount { coins: u16 as Le<2> = "In coins." },
        /// A meter's reading.
        204 Meter { count: u32 as Le<3> = "How many." },
        /// A display's size.
        203 DisplaySize { columns: u8 = "Characters a line.", lines: u8 = "Lines." },
        /// How learning goes.
        201 TeachStatus { entered: u8 = "Samples so far.", state: TeachState = "Its state." },
        /// The ACMI identity.
        200 AcmiProductId { id: AcmiId = "Its fields." },
        /// The firmware's checksum.
        197 RomChecksum { checksum: Number = "Four bytes; some devices send three." },
        /// When the device was made.
        196 CreationDate { date: Date = "Relative to its base year." },
        /// When it was last changed.
        195 ModificationDate { date: Date = "Relative to its base year." },
        /// Coins or bills rejected.
        194 RejectCounter { count: u32 as Le<3> = "How many." },
        /// Known fakes seen.
        193 FraudCounter { count: u32 as Le<3> = "How many." },
        /// The model's variant.
        192 BuildCode { build: Text<'a> = "In any format." },
        /// What the display shows.
        191 Keypad {
            cursor: u8 = "From 1, or 0 if off.",
            text: Text<'a> = "With NUL between lines.",
        },
        /// Where diverted coins go.
        188 DefaultSorterPath { path: u8 = "The path." },
        /// What fits a hopper.
        186 PayoutCapacity { coins: u16 as Le<2> = "In coins." },
        /// A coin's name.
        184 CoinId { id: CoinId<'a> = "Dots for an empty position." },
        /// What remote programming needs.
        182 CalibrationInfo { data: Raw<'a> = "The manufacturer's format." },
        /// How strictly a coin or bill is tested.
        180 Security { setting: i8 = "From -7, lenient, to 7, strict." },
        /// The set of coins or bills in use.
        178 Bank { bank: u8 = "0 is the default." },
        /// What a service function gave.
        177 Handheld { data: Raw<'a> = "The product's own format." },
        /// Alarms since the last reading.
        176 AlarmCounter { count: u8 = "How many." },
        /// A hopper's working level.
        174 PayoutFloat { coins: u16 as Le<2> = "In coins." },
        /// The temperature.
        173 Temperature {
            celsius: i8 = "Older products send a raw reading, 128 being 25 degrees.",
        },
        /// A payout was halted.
        172 EmergencyStop { unpaid: u8 = "Coins left unpaid." },
        /// The coin that a hopper pays.
        171 HopperCoin { id: CoinId<'a> = "Its name." },
        /// The year that dates count from.
        170 BaseYear { year: u16 as Digits<4> = "The year." },
        /// How the address is kept and set.
        169 AddressMode { mode: AddressMode = "Empty for some other way." },
        /// Coins that a hopper has paid.
        168 DispenseCount { count: u32 as Le<3> = "How many." },
        /// A payout has begun.
        167 DispenseCoins { counter: EventCounter = "Counting this one." },
        /// How a payout goes, in coins.
        166 HopperStatus { status: HopperStatus = "The counts." },
        /// A hopper's flags.
        163 TestHopper { registers: HopperRegisters = "One to four bytes." },
        /// The key of the next payout.
        160 CipherKey { key: Secret<Raw<'a>> = "Usually eight bytes." },
        /// A bill validator's latest events.
        159 BillEvents {
            counter: EventCounter = "How many there have been.",
            events: List<'a, BillEvent> = "Newest first, usually five.",
        },
        /// A bill's name.
        157 BillId { id: BillId<'a> = "Dots for an empty position." },
        /// What the values in bill names mean.
        156 ScalingFactor { scaling: Scaling = "All zero for an unknown country." },
        /// The inhibit bits of a country.
        155 BillPosition { positions: Mask<'a> = "The bits." },
        /// A bill was not routed.
        154 RouteFailed { error: RouteError = "Why." },
        /// Whether stacker and escrow are used.
        152 BillMode { mode: BillMode = "Those in use." },
        /// Coins or bills of one type accepted.
        150 TypeAcceptCounter { count: u32 as Le<3> = "How many." },
        /// Errors of one kind.
        149 TypeErrorCounter { count: u32 as Le<3> = "How many." },
        /// The light barriers' voltages.
        148 OptoVoltages { data: Raw<'a> = "The product's own format." },
        /// The stacker did not run.
        147 StackerFailed { error: StackerError = "Why." },
        /// The bill tables' version.
        145 CurrencyRevision { revision: Text<'a> = "`Unknown` for a country that it lacks." },
        /// Whether the firmware can be upgraded.
        141 FirmwareCapability { memory: FirmwareMemory = "Where it is kept." },
        /// A payout by value has begun.
        134 DispenseValue { counter: EventCounter = "Counting this one." },
        /// How a payout goes, in minor units.
        133 HopperValueStatus { status: ValueStatus = "The values." },
        /// A payout by value was halted.
        132 EmergencyStopValue { unpaid: u16 as Le<2> = "Minor units left unpaid." },
        /// One of a hopper's coins.
        131 HopperCoinValue {
            id: CoinId<'a> as Fixed<6> = "Its name.",
            value: u16 as Le<2> = "In minor units. Some devices swap the bytes: prefer the name.",
        },
        /// Coins of one type paid.
        130 TypeDispenseCount { count: u32 as Le<3> = "How many." },
        /// The last coupon's barcode.
        129 Barcode { barcode: Text<'a> = "Its characters." },
        /// What a changer has taken in all.
        128 MoneyIn { value: u32 as Le<4> = "In minor units." },
        /// What a changer has paid in all.
        127 MoneyOut { value: u32 as Le<4> = "In minor units." },
        /// How a changer's last payout ended.
        124 VerifyMoneyOut { status: ChangerStatus = "The values." },
        /// What a changer is doing.
        123 Activity { activity: Activity = "Its flags." },
        /// A changer's most urgent fault.
        122 ErrorStatus { part: ChangerPart = "Where.", fault: ChangerFault = "What." },
        /// What a changer's hopper holds.
        119 HopperBalance {
            id: CoinId<'a> as Fixed<6> = "The coin.",
            coins: u16 as Le<2> = "How many, by its own count.",
        },
        /// What a changer's cash box holds.
        117 CashboxValue { value: u32 as Le<4> = "In minor units." },
        /// The clock.
        115 Clock { time: UnixTime = "Its reading." },
        /// The USB identity.
        114 UsbId { vendor: u16 as Le<2> = "The VID.", product: u16 as Le<2> = "The PID." },
        /// The speed in use, or the highest.
        113 BaudRate { rate: BaudCode = "The speed." },
        /// An enciphered [`EventBlock`].
        112 EncryptedEvents { blocks: Hex<[u8; 16]> = "Two DES blocks." },
        /// Which ciphers are on.
        111 EncryptionSupport { support: EncryptionSupport = "Their kinds and sizes." },
        /// An enciphered [`HopperBlock`].
        109 EncryptedHopperStatus { blocks: Hex<[u8; 16]> = "Two DES blocks." },
        /// An enciphered [`MonetaryId`].
        108 EncryptedMonetaryId { blocks: Hex<[u8; 16]> = "Two DES blocks." },
        /// A coin escrow's state.
        106 EscrowStatus {
            state: EscrowState = "What it does.",
            level: u8 = "From 0, empty, to 255, full.",
            fault: EscrowFault = "What is wrong.",
        },
        /// A block of a stream.
        105 DataStream { data: Raw<'a> = "Its format is not public." },
        /// Whether a service is due.
        104 ServiceStatus { status: ServiceStatus = "How urgently." },
        /// The issue of ccTalk spoken.
        4 CommsRevision {
            release: u8 = "The product's own release.",
            major: u8 = "Before the point.",
            minor: u8 = "After the point.",
        },
        /// Line errors, each count wrapping at 256.
        2 CommsStatus {
            timeouts: u8 = "Frames left unfinished.",
            ignored: u8 = "Bytes that overran the buffer.",
            bad_checksums: u8 = "Frames for it that failed their check.",
        },
    }
}

impl<'a> Reply<'a> {
    /// Reads a reply frame's `header` and `data` in the light of the `request` header before it.
    #[inline]
    pub fn answering(request: u8, header: u8, data: &'a [u8]) -> Result<Self, Error> {
        // Most replies answer a poll. With a constant code, only that row of the table is inlined.
        match (header, request) {
            (DONE, 229) => Self::parse(229, data),
            (DONE, 159) => Self::parse(159, data),
            _ => Self::answering_any(request, header, data),
        }
    }

    fn answering_any(request: u8, header: u8, data: &'a [u8]) -> Result<Self, Error> {
        let code = match (header, request) {
            (NAK | BUSY, _) => header,
            (DONE, 255 | 204 | 203 | 177 | 167 | 154 | 147 | 129 | 113 | 104)
                if data.is_empty() =>
            {
                DONE
            }
            (DONE, _) if WITH_DATA[usize::from(request)] => request,
            (DONE, _) if data.is_empty() || Request::CODES.contains(&request) => DONE,
            (DONE, _) => return Ok(Self::Unknown { code: request, data: Raw(data) }),
            _ => {
                return Err(Error::invalid(
                    PROTOCOL,
                    "header",
                    "0, 5 (NAK) or 6 (BUSY) in a reply",
                ));
            }
        };
        Self::parse(code, data)
    }

    /// The header of the frame that carries it.
    pub const fn header(&self) -> u8 {
        match self {
            Self::Nak => NAK,
            Self::Busy => BUSY,
            _ => DONE,
        }
    }
}

/// The requests that have a row of their own here.
static WITH_DATA: [bool; 256] = {
    let (mut table, mut codes) = ([false; 256], Reply::CODES);
    while let [code, rest @ ..] = codes {
        table[*code as usize] = !matches!(*code, DONE | NAK | BUSY);
        codes = rest;
    }
    table
};
