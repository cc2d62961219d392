//! A host or a device on a serial port.

#[cfg(target_os = "linux")]
mod mark_space;

use vendwire_framing::transport::{Driver, Error, SerialPort, SerialSettings};

#[cfg(target_os = "linux")]
pub use self::mark_space::MarkSpace;
use crate::Host;
use crate::adapter::{Qibixx, Wafer, qibixx, wafer};

/// 9600 baud, 8 data bits and 1 stop bit. The mode bit takes the place of parity.
pub const SETTINGS: SerialSettings = SerialSettings::new(crate::frame::BAUD);

/// Drives `machine` on a UART that is wired to the bus, with the parity bit as the mode bit.
///
/// On a pseudo-terminal, which has no such bit, it speaks the escaped stream in both directions.
#[cfg(target_os = "linux")]
pub fn open<M>(path: &str, machine: M) -> Result<Driver<crate::adapter::Escaped<M>>, Error>
where
    M: vendwire_framing::Machine<Word = crate::Word>,
{
    let (port, machine) =
        (SerialPort::open(path, SETTINGS)?, crate::adapter::Escaped::new(machine));
    if std::fs::canonicalize(path).is_ok_and(|path| path.starts_with("/dev/pts")) {
        return Ok(Driver::new(machine, port));
    }
    Ok(Driver::new(machine, MarkSpace::new(port)?))
}

/// Drives `host` through the Qibixx interface at `path`.
pub fn open_qibixx(path: &str, host: Host) -> Result<Driver<Qibixx>, Error> {
    Ok(Driver::new(Qibixx::new(host), SerialPort::open(path, SETTINGS.with_baud(qibixx::BAUD))?))
}

/// Drives `host` through the Wafer box at `path`.
pub fn open_wafer(path: &str, host: Host) -> Result<Driver<Wafer>, Error> {
    Ok(Driver::new(Wafer::new(host), SerialPort::open(path, SETTINGS.with_baud(wafer::BAUD))?))
}
