//! The commands of the MIF-02 interface. It passes the devices' own data through, and the
//! specification does not give its layout.

use vendwire_framing::codec::{Raw, Text};
use vendwire_framing::messages;

messages! {
    /// What the host asks of the interface, or through it of a device.
    #[derive(Copy)]
    pub enum Request<'a>: u8 {
        /// Asks for the interface's version.
        0x00 Version,
        /// Puts the bill validator on stand-by.
        0x58 BillStandby,
        /// Asks the bill validator for all its data.
        0x59 BillReadAll,
        /// Asks the bill validator for its input.
        0x5A BillInput,
        /// Sends data to the bill validator.
        0x5B BillOutput { data: Raw<'a> = "In the device's own layout." },
        /// Puts the coin mech on stand-by.
        0x60 CoinStandby,
        /// Asks the coin mech for all its data.
        0x61 CoinReadAll,
        /// Asks the coin mech for its input.
        0x62 CoinInput,
        /// Sends data to the coin mech.
        0x63 CoinOutput { data: Raw<'a> = "In the device's own layout." },
        /// Resets both devices. There is no reply, and `Busy` answers everything for some seconds.
        0xFF LineReset,
    }
}

messages! {
    /// What the interface answers. The code is the acknowledge code; a `result` is empty unless
    /// data was asked for.
    #[derive(Copy)]
    pub enum Reply<'a>: u8 {
        /// The interface's own answer.
        0x00 Ok { version: Text<'a> = "Its version." },
        /// The device's ACK 1.
        0x11 Ack1 { result: Raw<'a> = "In the device's own layout." },
        /// The device's ACK 2.
        0x22 Ack2 { result: Raw<'a> = "In the device's own layout." },
        /// The device's ACK 3.
        0x33 Ack3 { result: Raw<'a> = "In the device's own layout." },
        /// The device's ACK 4, which may come at any point of an exchange.
        0x44 Ack4 { result: Raw<'a> = "In the device's own layout." },
        /// The device's NAK.
        0xEE Nak,
        /// The device did not answer, or never acknowledged the data.
        0xFD DeviceTimeout,
        /// The host's frame was damaged.
        0xFE FrameError,
        /// A line reset is in progress.
        0xFF Busy,
    }
}
