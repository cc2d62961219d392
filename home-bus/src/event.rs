//! What either end tells its application.

use vendwire_framing::Failure;
use vendwire_payment::AsPayment;

use crate::frame::Address;
use crate::message::{DeviceType, Packet, ResponseCode, User};

/// How a peripheral introduces itself.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Identity {
    /// With "register keypad".
    Keypad {
        /// Its serial number, of 24 bits.
        serial: u32,
    },
    /// With "register slave device".
    Device {
        /// What it is.
        #[cfg_attr(feature = "serde", serde(with = "type_code"))]
        device_type: DeviceType,
        /// Its ID.
        id: u32,
    },
}

impl Identity {
    /// A peripheral that uses "register slave device".
    pub const fn device(device_type: DeviceType, id: u32) -> Self {
        Self::Device { device_type, id }
    }

    /// What it is.
    pub const fn device_type(self) -> DeviceType {
        match self {
            Self::Keypad { .. } => DeviceType::KEYPAD,
            Self::Device { device_type, .. } => device_type,
        }
    }
}

/// A stored value holds the number, which outlasts any name.
#[cfg(feature = "serde")]
mod type_code {
    use serde::{Deserialize, Deserializer, Serializer};

    use super::DeviceType;

    pub(super) fn serialize<S: Serializer>(code: &DeviceType, to: S) -> Result<S::Ok, S::Error> {
        to.serialize_u8(code.0)
    }

    pub(super) fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<DeviceType, D::Error> {
        u8::deserialize(from).map(DeviceType)
    }
}

/// A peripheral that a panel knows.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Peripheral {
    /// The address it was given.
    pub address: Address,
    /// Who it is.
    pub identity: Identity,
    /// False once its heartbeat is overdue.
    pub present: bool,
}

/// What a [`Host`](crate::Host) or a [`Device`](crate::Device) reports.
///
/// Every `send` that was not refused ends in one of `Answered`, `Sent`, `Failed` and `Unknown`.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[cfg_attr(feature = "serde", serde(tag = "event", rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Event {
    /// At a panel: a peripheral has registered, or is heard again after it was lost.
    Joined {
        /// Which.
        peripheral: Peripheral,
    },
    /// At a panel: a peripheral's heartbeat is overdue. It keeps its address.
    Lost {
        /// Which.
        peripheral: Peripheral,
    },
    /// At a peripheral: it has its address.
    Ready {
        /// The address.
        address: Address,
    },
    /// At a peripheral: the panel has told it to register again, which it does.
    Reset,
    /// At a peripheral: registration or a heartbeat failed. It keeps trying to register.
    Offline {
        /// Why.
        failure: Failure,
    },
    /// A message to act on. Its repeats are not reported, unless it only reads.
    ///
    /// To choose the reply, call `respond` before the machine is polled again.
    Received {
        /// Who sent it.
        from: Address,
        /// Whose password came with it, if it needs one.
        user: Option<User>,
        /// The message.
        message: Packet,
    },
    /// A message was turned down for its password, form or version, or for lack of room.
    Rejected {
        /// Who sent it.
        from: Address,
        /// The message's type.
        code: u8,
        /// Why.
        response: ResponseCode,
    },
    /// The reply to what was sent. It may be a refusal.
    Answered {
        /// Who replied.
        from: Address,
        /// The reply.
        reply: Packet,
    },
    /// A broadcast, or a message that gets no reply, has been sent once.
    Sent {
        /// To whom.
        to: Address,
    },
    /// There is no reply and nothing has changed: the message only reads, or never left.
    Failed {
        /// For whom it was.
        to: Address,
        /// Why.
        failure: Failure,
    },
    /// There is no reply: the message was acted on once or not at all.
    Unknown {
        /// For whom it was.
        to: Address,
        /// Why. `Disconnected` means that one of the two ends started afresh.
        failure: Failure,
    },
}

impl AsPayment for Event {
    fn as_payment(&self) -> Option<vendwire_payment::Event> {
        match self {
            Self::Offline { failure } => Some(vendwire_payment::Event::Offline(*failure)),
            _ => None,
        }
    }
}
