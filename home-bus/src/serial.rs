//! A host or a device on a serial port.

use vendwire_framing::Machine;
use vendwire_framing::transport::{Driver, Error, SerialPort, SerialSettings};

/// 57,600 baud, 8 data bits, no parity, 1 stop bit.
pub const SETTINGS: SerialSettings = SerialSettings::new(crate::frame::BAUD);

/// Opens the port at `path` with [`SETTINGS`] and drives `machine` on it.
pub fn open<M: Machine<Word = u8>>(path: &str, machine: M) -> Result<Driver<M>, Error> {
    Ok(Driver::new(machine, SerialPort::open(path, SETTINGS)?))
}
