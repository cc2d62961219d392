//! Every header of the command list.

use vendwire_framing::codec::{Chars, Fixed, Le, List, Raw, Secret};
use vendwire_framing::messages;

use super::*;
use crate::frame::Address;

messages! {
    /// What a host asks. The code is the frame's header.
    #[derive(Copy)]
    pub enum Request<'a>: u8 {
        /// Runs a function of the manufacturer's.
        255 FactoryTest { data: Raw<'a> = "Its own format." },
        /// Asks whether the device is there.
        254 SimplePoll { padding: Raw<'a> = "Usually none; padding measures the receive buffer." },
        /// Makes each device send its address as one bare byte, lowest first.
        253 AddressPoll,
        /// Makes each device at this address send it as one bare byte, at a random time.
        252 AddressClash,
        /// Moves the device, after its ACK.
        251 AddressChange { address: Address = "Where to." },
        /// Moves the device to a random address, after its ACK.
        250 AddressRandom,
        /// Asks how often to poll.
        249 PollingPriority,
        /// Asks for a coin acceptor's state.
        248 Status,
        /// Asks for the product's variables.
        247 VariableSet,
        /// Asks who made the device.
        246 Manufacturer,
        /// Asks what kind of device it is.
        245 Category,
        /// Asks for the model.
        244 ProductCode,
        /// Asks which calibration database applies.
        243 DatabaseVersion,
        /// Asks for the serial number.
        242 SerialNumber,
        /// Asks for the firmware's version.
        241 SoftwareRevision,
        /// Pulses solenoids.
        240 TestSolenoids {
            mask: Mask<'a> = "In a coin acceptor the accept gate, then the sorter's three.",
        },
        /// Switches motors.
        239 OperateMotors { mask: u8 = "A bit a motor, set for on." },
        /// Pulses output lines.
        238 TestOutputLines { mask: Mask<'a> = "Which." },
        /// Reads the input port.
        237 InputLines,
        /// Reads the light barriers.
        236 OptoStates,
        /// Asks for the Diffie-Hellman key, or whether the shared key is ready.
        235 DhPublicKey { mode: DhMode = "Which." },
        /// Gives the host's Diffie-Hellman key.
        234 SendDhPublicKey { key: Raw<'a> = "Low byte first." },
        /// Sets output lines.
        233 LatchOutputLines { mask: Mask<'a> = "Their levels." },
        /// Runs the diagnostics.
        232 SelfCheck,
        /// Chooses the coins or bills to accept.
        231 SetInhibits { enabled: Mask<'a> = "The types to accept." },
        /// Asks which coins or bills are accepted.
        230 Inhibits,
        /// Reads a coin acceptor's latest events.
        229 CoinEvents,
        /// Allows or stops all acceptance.
        228 SetMasterInhibit { state: Master = "Empty to stop it." },
        /// Asks whether acceptance is allowed.
        227 MasterInhibit,
        /// Asks how many coins or bills were put in.
        226 InsertionCounter,
        /// Asks how many were accepted.
        225 AcceptCounter,
        /// Asks for the product's identity under AES.
        224 EncryptedProductId { challenge: [u8; 2] = "To come back inside the reply." },
        /// Sets inhibits, limits and sorter overrides at once.
        223 SetAcceptLimits {
            enabled: Mask<'a> as Fixed<4> = "The coin types to accept.",
            value: u32 as Le<4> = "The most to accept, in minor units, or 0.",
            coins: u32 as Le<4> = "The most coins to accept, or 0.",
            sorted: u8 = "A bit a path, clear to divert it to the cash box.",
        },
        /// Diverts sorter paths.
        222 SetSorterOverrides { sorted: u8 = "A bit a path, clear to divert it." },
        /// Asks which paths are diverted.
        221 SorterOverrides,
        /// Carries an ACMI command.
        220 AcmiData { blocks: Raw<'a> = "AES blocks." },
        /// Changes the PIN.
        219 SetPin { pin: Secret<[u8; 4]> = "Zeros switch the protection off." },
        /// Unlocks protected commands until the next reset.
        218 EnterPin { pin: Secret<[u8; 4]> = "A wrong one is acknowledged too." },
        /// Reads a hopper's level sensors.
        217 PayoutLevel { hopper: Option<u8> = "Which, if several share the address." },
        /// Asks what the host may store in the device.
        216 DataStorage,
        /// Reads stored data.
        215 ReadBlock { block: u8 = "From 0." },
        /// Stores data.
        214 WriteBlock { block: u8 = "From 0.", data: Raw<'a> = "The content." },
        /// Asks for the device's options.
        213 OptionFlags,
        /// Asks which inhibit bits belong to a credit code.
        212 CoinPosition { credit: u8 = "The code." },
        /// Switches the power mode.
        211 PowerManagement { mode: PowerMode = "To which." },
        /// Routes a coin.
        210 SetSorterPaths {
            coin: u8 = "Its position.",
            path: u8 = "Its first path.",
            overrides: Option<[u8; 3]> = "The paths that stand in, in order.",
        },
        /// Asks where a coin is routed.
        209 SorterPaths { coin: u8 = "Its position." },
        /// Says how many coins a hopper holds.
        208 SetPayoutCount { count: HopperCount = "The hopper and the number." },
        /// Asks how many coins a hopper holds.
        207 PayoutCount { hopper: Option<u8> = "Which, if several share the address." },
        /// Works a test meter.
        204 Meter { action: MeterAction<'a> = "What to do." },
        /// Works a display.
        203 Display { action: DisplayAction<'a> = "What to do." },
        /// Starts learning a coin or bill.
        202 Teach {
            position: u8 = "Where to keep it.",
            orientation: Option<u8> = "For a bill, 1 to 4.",
        },
        /// Asks how learning goes.
        201 TeachStatus { abort: bool = "Whether to stop it." },
        /// Asks for the ACMI identity, in clear.
        200 AcmiProductId { max_key: DhKeySize = "The host's longest key." },
        /// Saves the settings to EEPROM.
        199 StoreConfiguration,
        /// Saves the counters to EEPROM.
        198 StoreCounters,
        /// Asks for the firmware's checksum.
        197 RomChecksum,
        /// Asks when the device was made.
        196 CreationDate,
        /// Asks when it was last changed.
        195 ModificationDate,
        /// Asks how many coins or bills were rejected.
        194 RejectCounter,
        /// Asks how many were known fakes.
        193 FraudCounter,
        /// Asks for the model's variant.
        192 BuildCode,
        /// Presses a key.
        191 Keypad { key: u8 = "Which, or 0 only to read the display." },
        /// Chooses the path of diverted coins.
        189 SetDefaultSorterPath { path: u8 = "The path." },
        /// Asks for the path of diverted coins.
        188 DefaultSorterPath,
        /// Says how many coins fit a hopper.
        187 SetPayoutCapacity { count: HopperCount = "The hopper and the number." },
        /// Asks how many coins fit a hopper.
        186 PayoutCapacity { hopper: Option<u8> = "Which, if several share the address." },
        /// Names a coin.
        185 SetCoinId { coin: u8 = "Its position.", id: CoinId<'a> = "The name." },
        /// Asks for a coin's name.
        184 CoinId { coin: u8 = "Its position." },
        /// Programs or deletes a coin or token.
        183 UploadWindow { action: WindowAction<'a> = "What to do." },
        /// Asks for what remote programming needs.
        182 CalibrationInfo,
        /// Trades acceptance against fraud rejection.
        181 SetSecurity {
            position: u8 = "The coin or bill.",
            setting: i8 = "From -7, lenient, to 7, strict.",
        },
        /// Asks for that setting.
        180 Security { position: u8 = "The coin or bill." },
        /// Switches the set of coins or bills.
        179 SetBank { bank: u8 = "0 is the default." },
        /// Asks which set is in use.
        178 Bank,
        /// Runs a function for a service tool.
        177 Handheld {
            function: HandheldFunction = "Which.",
            data: Raw<'a> = "The product's own format.",
        },
        /// Reads and clears the count of alarms.
        176 AlarmCounter,
        /// Sets a hopper's working level.
        175 SetPayoutFloat { count: HopperCount = "The hopper and the number." },
        /// Asks for a hopper's working level.
        174 PayoutFloat { hopper: Option<u8> = "Which, if several share the address." },
        /// Reads the thermometer.
        173 Temperature,
        /// Halts a payout.
        172 EmergencyStop,
        /// Asks which coin a hopper pays.
        171 HopperCoin,
        /// Asks which year dates count from.
        170 BaseYear,
        /// Asks how the address is kept and set.
        169 AddressMode,
        /// Asks how many coins a hopper has paid.
        168 DispenseCount,
        /// Pays coins.
        167 DispenseCoins { order: Dispense<'a> = "The security code and the count." },
        /// Asks how a payout goes.
        166 HopperStatus,
        /// Sets the product's variables.
        165 SetVariableSet { variables: List<'a, u8> = "As its manual says." },
        /// Allows or forbids payouts.
        164 EnableHopper { key: EnableCode = "Anything but `ENABLE` forbids them." },
        /// Asks for a hopper's flags.
        163 TestHopper,
        /// Sets inhibits and overrides for this coin and the next.
        162 SetNextCoin {
            current: Routing<'a> = "For this coin.",
            next: Routing<'a> = "For the one after.",
        },
        /// Feeds a hopper's random generator.
        161 PumpRng { data: Raw<'a> = "Random bytes." },
        /// Asks for the key of the next payout.
        160 CipherKey,
        /// Reads a bill validator's latest events.
        159 BillEvents,
        /// Names a bill.
        158 SetBillId { bill: u8 = "Its type.", id: BillId<'a> = "The name." },
        /// Asks for a bill's name.
        157 BillId { bill: u8 = "Its type." },
        /// Asks what the values in bill names mean.
        156 ScalingFactor { country: Chars<2> = "As in the name." },
        /// Asks which inhibit bits belong to a country.
        155 BillPosition { country: Chars<2> = "As in bill names." },
        /// Decides on the bill in escrow.
        154 RouteBill { route: Route = "Where it goes." },
        /// Chooses whether stacker and escrow are used.
        153 SetBillMode { mode: BillMode = "Those to use." },
        /// Asks whether they are used.
        152 BillMode,
        /// Works a lamp.
        151 TestLamp { lamp: u8 = "From 1.", control: LampControl = "What it does." },
        /// Asks how many of one type were accepted.
        150 TypeAcceptCounter { kind: u8 = "The coin or bill type." },
        /// Asks how often one error occurred.
        149 TypeErrorCounter { error: BillCode = "The error." },
        /// Reads the light barriers' voltages.
        148 OptoVoltages,
        /// Runs the stacker once.
        147 StackerCycle,
        /// Runs motors either way.
        146 OperateReversibleMotors {
            mask: u8 = "A bit a motor.",
            forwards: u8 = "A bit a motor, clear for backwards.",
            speed: u8 = "1 to 255. 0 is the default speed or, in some products, stop.",
        },
        /// Asks for the bill tables' version.
        145 CurrencyRevision { country: Option<Chars<2>> = "For one country only." },
        /// Sends a piece of the bill tables.
        144 UploadBillTables { line: UploadLine<'a> = "The piece." },
        /// Starts an upgrade of the bill tables.
        143 BeginBillTables,
        /// Ends it.
        142 FinishBillTables,
        /// Asks whether the firmware can be upgraded.
        141 FirmwareCapability { module: Option<u8> = "Which part of the device." },
        /// Sends a piece of firmware.
        140 UploadFirmware { line: UploadLine<'a> = "The piece." },
        /// Starts a firmware upgrade.
        139 BeginFirmware { module: Option<u8> = "Which part of the device." },
        /// Ends it.
        138 FinishFirmware,
        /// Changes the key of the frame cipher, after the ACK.
        137 SwitchBnvKey { key: Secret<BnvKey> = "The new key." },
        /// Makes that key permanent.
        136 StoreBnvKey,
        /// Makes an acceptor stop after some coins.
        135 SetCoinLimit { coins: u8 = "How many, or 0 for no limit." },
        /// Pays a value from a hopper of mixed coins.
        134 DispenseValue {
            security: Secret<[u8; 8]> = "The security code.",
            value: u16 as Le<2> = "In minor units.",
        },
        /// Asks how a payout by value goes.
        133 HopperValueStatus,
        /// Halts a payout by value.
        132 EmergencyStopValue,
        /// Asks for one of a hopper's coins.
        131 HopperCoinValue { coin: u8 = "From 1." },
        /// Asks how many of one coin were paid.
        130 TypeDispenseCount { coin: u8 = "From 1." },
        /// Asks for the last coupon's barcode.
        129 Barcode,
        /// Asks what a changer has taken in all.
        128 MoneyIn,
        /// Asks what a changer has paid in all.
        127 MoneyOut,
        /// Sets both totals to zero.
        126 ClearMoneyCounters,
        /// Makes a changer pay.
        125 PayMoneyOut { value: u32 as Le<4> = "In minor units." },
        /// Asks how a changer's last payout ended.
        124 VerifyMoneyOut,
        /// Asks what a changer is doing.
        123 Activity,
        /// Asks for a changer's most urgent fault.
        122 ErrorStatus,
        /// Empties a changer's hopper.
        121 PurgeHopper {
            hopper: u8 = "From 1, or 255 for everything.",
            coins: u8 = "How many, or 0 for all.",
        },
        /// Says how many coins a changer's hopper holds.
        120 SetHopperBalance { hopper: u8 = "From 1.", coins: u16 as Le<2> = "How many." },
        /// Asks what a changer's hopper holds.
        119 HopperBalance { hopper: u8 = "From 1." },
        /// Says what a changer's cash box holds.
        118 SetCashboxValue { value: u32 as Le<4> = "In minor units." },
        /// Asks what it holds.
        117 CashboxValue,
        /// Sets the clock.
        116 SetClock { time: UnixTime = "To when." },
        /// Reads the clock.
        115 Clock,
        /// Asks for the USB identity.
        114 UsbId,
        /// Asks about the line's speed, or switches it after the ACK.
        113 BaudRate {
            operation: BaudOperation = "Which.",
            rate: BaudCode = "Ignored by the two plain questions.",
        },
        /// Reads the latest events under DES.
        112 EncryptedEvents { challenge: u8 = "To come back inside the reply." },
        /// Asks which ciphers are on. It is never enciphered.
        111 EncryptionSupport { pattern: SupportPattern = "Six fixed bytes." },
        /// Changes or verifies the DES key.
        110 SwitchDesKey { blocks: Secret<[u8; 16]> = "An enciphered [`KeyChange`]." },
        /// Asks for a hopper's whole state under DES.
        109 EncryptedHopperStatus { challenge: [u8; 3] = "To come back inside the reply." },
        /// Asks for a coin's or bill's value under DES.
        108 EncryptedMonetaryId {
            position: u8 = "From 1.",
            challenge: u8 = "To come back inside the reply.",
        },
        /// Opens a coin escrow.
        107 OperateEscrow { divert: Divert = "Which way." },
        /// Asks for a coin escrow's state.
        106 EscrowStatus,
        /// Carries a block of a stream.
        105 DataStream { data: Raw<'a> = "Its format is not public." },
        /// Asks whether a service is due, or records one.
        104 ServiceStatus { clear: bool = "Whether the device has just been serviced." },
        /// Asks which issue of ccTalk the device speaks.
        4 CommsRevision,
        /// Clears the counts of line errors.
        3 ClearCommsStatus,
        /// Asks for the counts of line errors.
        2 CommsStatus,
        /// Restarts the device, after its ACK.
        1 Reset,
    }
}

impl Request<'_> {
    /// Whether sending it twice does no more than sending it once.
    pub(crate) const fn is_repeatable(&self) -> bool {
        !self.moves_money()
            && !matches!(
                self.code(),
                250..=253 | 233 | 238..=240 | 219 | 202..=204 | 191 | 176 | 177 | 172 | 147
                    | 132 | 135..=144 | 223 | 162 | 113 | 110 | 105
            )
    }

    /// Whether it may move money, or wipe what a device remembers of having moved it.
    pub(crate) const fn moves_money(&self) -> bool {
        matches!(self, Self::Unknown { .. })
            || matches!(self.code(), 255 | 220 | 167 | 164 | 154 | 134 | 126 | 125 | 121 | 107 | 1)
    }
}
