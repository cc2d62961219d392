//! How a command ends, and the exit status that says so.

use std::fmt::Display;

use vendwire_framing::{Refusal, transport};
use vendwire_payment::AmountError;

/// The result of anything the bench tool does.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// How an action or a command ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Outcome {
    /// As asked: exit status 0.
    Done,
    /// Refused, declined, short or unanswered, and no money is in doubt: exit status 1.
    Failed,
    /// Nobody knows how much money moved: exit status 3.
    Unknown,
}

impl Outcome {
    /// [`Done`](Self::Done) if `success`, otherwise [`Failed`](Self::Failed).
    pub const fn of(success: bool) -> Self {
        if success { Self::Done } else { Self::Failed }
    }

    pub(crate) const fn status(self) -> u8 {
        match self {
            Self::Done => 0,
            Self::Failed => 1,
            Self::Unknown => 3,
        }
    }
}

/// Why something could not be done.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A wrong call or unreadable input: exit status 2.
    #[error("{0}")]
    Usage(String),
    /// The call was right, but it did not work: exit status 1.
    #[error("{0}")]
    Failed(String),
    /// A machine said no. After `NotReady` and `Busy` the tool tries again.
    #[error(transparent)]
    Refused(#[from] Refusal),
    /// Bytes that do not decode: exit status 1.
    #[error(transparent)]
    Malformed(#[from] vendwire_framing::Error),
}

impl Error {
    /// A wrong call or unreadable input.
    pub fn usage(text: impl Display) -> Self {
        Self::Usage(text.to_string())
    }

    /// Something that did not work.
    pub fn failed(text: impl Display) -> Self {
        Self::Failed(text.to_string())
    }

    /// Whether the same request may succeed a moment later.
    pub(crate) const fn is_passing(&self) -> bool {
        matches!(self, Self::Refused(Refusal::NotReady | Refusal::Busy))
    }

    pub(crate) const fn status(&self) -> u8 {
        match self {
            Self::Usage(_) | Self::Refused(Refusal::Encoding(_)) => 2,
            Self::Failed(_) | Self::Refused(_) | Self::Malformed(_) => 1,
        }
    }
}

impl From<AmountError> for Error {
    fn from(error: AmountError) -> Self {
        Self::usage(error)
    }
}

impl From<serde_json::Error> for Error {
    fn from(error: serde_json::Error) -> Self {
        Self::failed(error)
    }
}

impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        Self::failed(error)
    }
}

impl From<transport::Error> for Error {
    fn from(error: transport::Error) -> Self {
        match error {
            transport::Error::NotFound { .. } | transport::Error::Forbidden { .. } => {
                Self::usage(error)
            }
            _ => Self::failed(error),
        }
    }
}
