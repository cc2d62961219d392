//! The twelve commands and their replies.

use vendwire_framing::codec::{Be, Raw, Text};
use vendwire_framing::{Error, codes, flags, messages, record};

use crate::PROTOCOL;

messages! {
    /// What the machine asks of a hopper. The code is the frame's header.
    #[derive(Copy)]
    pub enum Request<'a>: u8 {
        /// Restarts the hopper. There is no reply.
        0x01 Reset,
        /// Asks which level and version of the protocol it speaks.
        0x04 CommsRevision,
        /// Asks how far the last payout or emptying got.
        0x10 LastCommand,
        /// Asks for the kind of device and its versions.
        0x11 About,
        /// Asks what the hopper is doing.
        0x12 Status,
        /// Stops a payout or an emptying.
        0x13 Cancel,
        /// Pays out until no coin is left.
        0x14 Empty,
        /// Pays out a number of coins.
        0x15 PayOut { coins: u16 as Be<2> = "How many." },
        /// Asks for the level sensors.
        0xEC ReadOptos,
        /// Asks for the firmware's version.
        0xF1 SoftwareRevision,
        /// Asks for the equipment category.
        0xF5 Category,
        /// Asks whether the hopper is there.
        0xFE SimplePoll,
    }
}

messages! {
    /// What a hopper answers. A reply does not name its command, so the code here is the header
    /// of the request; the frame's own header is [`header`](Self::header).
    #[derive(Copy)]
    pub enum Reply<'a>: u8 {
        /// The command was taken. It answers `SimplePoll`, `Empty` and `PayOut`.
        0x00 Ack,
        /// The protocol's level and version.
        0x04 CommsRevision {
            level: u8 = "The implementation level.",
            version: Revision = "The version of the communications software.",
        },
        /// The command cannot be carried out now. It may answer any request.
        0x05 Nak,
        /// How far the last payout or emptying got, though not why it ended.
        0x10 LastCommand { last: Activity<'a> = "Stand-by, if there was none since power-up." },
        /// What the device is.
        0x11 About {
            kind: DeviceKind = "The kind of device.",
            software: Revision = "The firmware's version.",
            comms: Revision = "The version of the communications software.",
        },
        /// What the hopper is doing.
        0x12 Status { status: Activity<'a> = "Its state." },
        /// The hopper has stopped.
        0x13 Cancelled { interrupted: Activity<'a> = "What it was doing." },
        /// The level sensors.
        0xEC Optos { sensors: Sensors = "Their state." },
        /// The firmware's version.
        0xF1 SoftwareRevision { version: Revision = "The version." },
        /// The equipment category.
        0xF5 Category { category: Text<'a> = "`Payout`, for a hopper." },
    }
}

messages! {
    /// What a hopper is doing, or last did.
    #[derive(Copy)]
    pub enum Activity<'a>: u8 {
        /// Nothing.
        0x01 StandBy,
        /// It has stopped for a fault. Paying, emptying or a reset clears that.
        0x02 Error { errors: Errors = "Everything that is wrong." },
        /// Emptying.
        0x14 Emptying { paid: u16 as Be<2> = "Coins paid so far." },
        /// Paying out.
        0x15 Paying {
            paid: u16 as Be<2> = "Coins paid so far.",
            pending: u16 as Be<2> = "Coins still to pay.",
        },
    }
}

record! {
    /// A version number.
    #[derive(Copy)]
    pub struct Revision {
        major: u8 = "Before the point.",
        minor: u8 = "After the point.",
    }
}

codes! {
    /// What kind of device answers.
    pub struct DeviceKind(u8) {
        HOPPER_U = 0x01, "Hopper U";
    }
}

flags! {
    /// What is wrong with a hopper.
    pub struct Errors(u8) {
        EXIT_BLOCKED = 0x01, "The exit sensor saw a coin for too long.";
        EXIT_WHILE_IDLE = 0x02, "The exit sensor saw a coin while the motor stood.";
        JAM = 0x04, "Reversing did not clear a jam.";
        MOTOR = 0x08, "The motor did not start.";
    }

    /// The level sensors. An empty hopper sets the first two, a full one neither.
    pub struct Sensors(u8) {
        EMPTY = 0x01, "No coin covers the low sensor.";
        NOT_FULL = 0x02, "No coin covers the high sensor.";
        SCALE = 0x04, "The scale's switch.";
        MAXIMUM = 0x08, "The maximum detector.";
    }
}

const HEADER_DONE: u8 = 0;
const HEADER_NAK: u8 = 5;

impl Request<'_> {
    /// Whether sending it twice does no more than sending it once.
    pub(crate) const fn is_repeatable(&self) -> bool {
        !matches!(self, Self::PayOut { .. } | Self::Empty | Self::Reset | Self::Unknown { .. })
    }
}

impl<'a> Reply<'a> {
    /// Reads a reply frame's `header` and `data` in the light of the `request` header before it.
    pub fn answering(request: u8, header: u8, data: &'a [u8]) -> Result<Self, Error> {
        let acknowledged = [Request::SimplePoll, Request::Empty, Request::PayOut { coins: 0 }];
        match header {
            HEADER_NAK => Self::parse(Self::Nak.code(), data),
            HEADER_DONE if acknowledged.iter().any(|known| known.code() == request) => {
                Self::parse(Self::Ack.code(), data)
            }
            HEADER_DONE if Request::CODES.contains(&request) => Self::parse(request, data),
            HEADER_DONE => Ok(Self::Unknown { code: request, data: Raw(data) }),
            _ => Err(Error::invalid(PROTOCOL, "header", "0, or 5 for NAK, in a reply")),
        }
    }

    /// The header of the frame that carries it.
    pub const fn header(&self) -> u8 {
        if matches!(self, Self::Nak) { HEADER_NAK } else { HEADER_DONE }
    }
}
