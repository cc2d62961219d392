//! Drivers that run any [`Machine`](crate::Machine) of bytes on a real wire.
//!
//! | Driver | Feature | Runs on |
//! |---|---|---|
//! | `Driver` | `std` | Any `Port`: `TcpClient`, `TcpServer`, and with `serial`, `SerialPort` and `Pty` |
//! | `TokioDriver` | `tokio` | Any `AsyncRead + AsyncWrite` |
//! | `EmbeddedDriver` | `embedded-io` | A UART, with no `std` and no allocator |
//!
//! Each hands over events before it transmits, so a credit is acknowledged only once the
//! application has come back for more. Each reads waiting input before it fires an overdue
//! deadline, so a slow application does not make a punctual device look silent.

#[cfg(feature = "std")]
mod driver;
#[cfg(feature = "embedded-io")]
mod embedded;
#[cfg(feature = "std")]
mod error;
#[cfg(feature = "std")]
mod outgoing;
#[cfg(feature = "std")]
mod port;
#[cfg(all(feature = "serial", unix))]
mod pty;
#[cfg(feature = "serial")]
mod serial;
mod settings;
#[cfg(feature = "std")]
mod tcp;
#[cfg(feature = "tokio")]
mod tokio;

#[cfg(feature = "embedded-io")]
pub use self::embedded::{EmbeddedDriver, EmbeddedError};
#[cfg(all(feature = "serial", unix))]
pub use self::pty::Pty;
#[cfg(feature = "serial")]
pub use self::serial::SerialPort;
pub use self::settings::{DataBits, Parity, SerialSettings, StopBits};
#[cfg(feature = "tokio")]
pub use self::tokio::TokioDriver;
#[cfg(feature = "std")]
pub use self::{
    driver::{Direction, Driver},
    error::Error,
    port::{Input, Port},
    tcp::{TcpClient, TcpServer},
};

/// How many reads may go before an overdue deadline, so that endless noise cannot starve it.
#[cfg(any(feature = "std", feature = "embedded-io"))]
const READS_BEFORE_TIMEOUT: u8 = 16;
