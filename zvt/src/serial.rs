//! A till or a terminal on a serial port.

use vendwire_framing::Machine;
use vendwire_framing::transport::{Driver, Error, SerialPort, SerialSettings, StopBits};

/// 9600 baud, 8 data bits, no parity, 2 stop bits.
pub const SETTINGS: SerialSettings =
    SerialSettings::new(crate::frame::BAUD).with_stop_bits(StopBits::Two);

/// Opens the port at `path` with [`SETTINGS`] and drives `machine` on it, which has to be
/// configured for [`Link::Serial`](crate::Link::Serial).
pub fn open<M: Machine<Word = u8>>(path: &str, machine: M) -> Result<Driver<M>, Error> {
    Ok(Driver::new(machine, SerialPort::open(path, SETTINGS)?))
}
