//! A host or a device on a serial port.

use vendwire_framing::Machine;
use vendwire_framing::transport::{Driver, Error, SerialPort, SerialSettings};

/// 9600 baud, 8 data bits, no parity, 1 stop bit.
pub const SETTINGS: SerialSettings = SerialSettings::new(crate::frame::BAUD);

/// Opens the port at `path` with [`SETTINGS`] and drives `machine` on it.
pub fn open<M: Machine<Word = u8>>(path: &str, machine: M) -> Result<Driver<M>, Error> {
    open_at(path, SETTINGS.baud, machine)
}

/// The same at another speed, such as the 4800 baud of a Condor Plus or a C120P.
pub fn open_at<M: Machine<Word = u8>>(
    path: &str,
    baud: u32,
    machine: M,
) -> Result<Driver<M>, Error> {
    Ok(Driver::new(machine, SerialPort::open(path, SETTINGS.with_baud(baud))?))
}
