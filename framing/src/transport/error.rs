//! What goes wrong below the protocol.

use std::io;
use std::path::PathBuf;
use std::string::String;

/// A port that cannot be opened or used. The message names it, and includes the cause.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// There is nothing at the path.
    #[error("{}: no such port (check the path, and that the adapter is plugged in)", path.display())]
    NotFound {
        /// The port.
        path: PathBuf,
    },
    /// This user may not open the port.
    #[error("{}: permission denied (join the group that owns it, often dialout)", path.display())]
    Forbidden {
        /// The port.
        path: PathBuf,
    },
    /// The port is open elsewhere.
    #[error("{}: in use by another program", path.display())]
    InUse {
        /// The port.
        path: PathBuf,
    },
    /// The port was open, and has gone.
    #[error("{}: the port was unplugged, or its other end has closed", path.display())]
    Unplugged {
        /// The port.
        path: PathBuf,
    },
    /// The stream of a `TokioDriver` has ended.
    #[error("the connection has ended")]
    Closed,
    /// The checkpoint could not be stored, so the frame that depended on it was not sent.
    #[error("cannot store the checkpoint: {0}")]
    Checkpoint(io::Error),
    /// Any other failure.
    #[error("cannot {action}: {cause}")]
    Io {
        /// What was tried, such as `connect to 127.0.0.1:20007`.
        action: String,
        /// What the system said.
        cause: io::Error,
    },
}

impl Error {
    /// An [`Error::Io`].
    pub fn io(action: impl Into<String>, cause: impl Into<io::Error>) -> Self {
        Self::Io { action: action.into(), cause: cause.into() }
    }
}
