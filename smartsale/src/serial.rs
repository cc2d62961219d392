//! A host or a device on a serial port.

use vendwire_framing::Machine;
use vendwire_framing::transport::{Driver, Error, SerialPort, SerialSettings};

/// 115,200 baud, 8 data bits, no parity, 1 stop bit, RTS/CTS. Terminals can be set as low as 300
/// baud. On a cable without RTS and CTS, open the port with `SETTINGS.with_rts_cts(false)`.
pub const SETTINGS: SerialSettings = SerialSettings::new(crate::frame::BAUD).with_rts_cts(true);

/// Opens the port at `path` with [`SETTINGS`] and drives `machine` on it.
pub fn open<M: Machine<Word = u8>>(path: &str, machine: M) -> Result<Driver<M>, Error> {
    Ok(Driver::new(machine, SerialPort::open(path, SETTINGS)?))
}
