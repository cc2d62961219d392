//! Errors, split by blame: the bytes ([`Error`]), the peer ([`Failure`]), the caller ([`Refusal`]).

/// Bytes that are not a valid frame or message, or a value that has no encoding.
///
/// It never holds payload, so it is safe to log.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[error("{protocol}: {field}: {kind}")]
#[non_exhaustive]
pub struct Error {
    /// The protocol, such as `"ccTalk"`.
    pub protocol: &'static str,
    /// The field at fault.
    pub field: &'static str,
    /// What was expected of it.
    pub kind: ErrorKind,
}

impl Error {
    /// An error in `field` of a `protocol` message.
    pub const fn new(protocol: &'static str, field: &'static str, kind: ErrorKind) -> Self {
        Self { protocol, field, kind }
    }

    /// `field` is not what the specification allows, which `expected` describes.
    pub const fn invalid(
        protocol: &'static str,
        field: &'static str,
        expected: &'static str,
    ) -> Self {
        Self::new(protocol, field, ErrorKind::Invalid { expected })
    }

    /// A frame's check value is `found` where its content gives `expected`.
    pub const fn checksum(protocol: &'static str, expected: u16, found: u16) -> Self {
        Self::new(protocol, "checksum", ErrorKind::Checksum { expected, found })
    }
}

/// What was wrong with a field.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "serde", derive(serde::Serialize), serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum ErrorKind {
    /// The input ended inside the field.
    #[error("expected {needed} more byte(s)")]
    Truncated {
        /// How many bytes are missing, at least.
        needed: usize,
    },
    /// Input is left over after the last field.
    #[error("expected the end, found {extra} more byte(s)")]
    Trailing {
        /// How many bytes are left over.
        extra: usize,
    },
    /// The check value does not match the content.
    #[error("expected {expected:02X}, found {found:02X}")]
    Checksum {
        /// What the content gives.
        expected: u16,
        /// What the frame carries.
        found: u16,
    },
    /// The field holds something the specification does not allow.
    #[error("expected {expected}")]
    Invalid {
        /// What it allows.
        expected: &'static str,
    },
    /// The field is longer than the protocol or the buffer allows.
    #[error("expected at most {limit} byte(s)")]
    TooLong {
        /// The most that fits.
        limit: usize,
    },
}

/// A command that got no usable answer.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[error("{command}: {cause}")]
#[non_exhaustive]
pub struct Failure {
    /// The command's name.
    pub command: &'static str,
    /// What came in place of an answer.
    pub cause: Cause,
}

impl Failure {
    /// `command` failed for `cause`.
    pub const fn new(command: &'static str, cause: Cause) -> Self {
        Self { command, cause }
    }
}

/// What came in place of an answer.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "serde", derive(serde::Serialize), serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Cause {
    /// Nothing at all.
    #[error("no answer (check power, wiring and address)")]
    Silence,
    /// Bytes, but no valid reply among them.
    #[error("only unreadable bytes (check protocol, baud rate and checksum)")]
    Garbage,
    /// A valid reply that says no.
    #[error("refused by the device")]
    Refused,
    /// A valid reply that says "later", every time.
    #[error("the device stayed busy")]
    Busy,
    /// The connection ended first.
    #[error("the connection was lost")]
    Disconnected,
}

/// Why a machine will not do what the application asked. Nothing was sent and no money moved.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Refusal {
    /// The device has not been found or set up yet.
    #[error("the device is not ready")]
    NotReady,
    /// An earlier operation has not ended yet.
    #[error("another operation is in progress")]
    Busy,
    /// The request makes no sense now, such as stacking with no note in escrow.
    #[error("not possible now: {0}")]
    State(&'static str),
    /// This device or protocol cannot do that at all.
    #[error("not supported: {0}")]
    Unsupported(&'static str),
    /// An argument is wrong: the text says what was expected.
    #[error("expected {0}")]
    Argument(&'static str),
    /// The command has no encoding.
    #[error(transparent)]
    Encoding(#[from] Error),
}
