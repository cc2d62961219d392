//! A host on a TCP connection.

use vendwire_framing::Machine;
use vendwire_framing::transport::{Driver, Error, TcpClient};

/// Connects to `address`, such as `127.0.0.1:8080`, and drives `machine` there.
pub fn connect<M: Machine<Word = u8>>(address: &str, machine: M) -> Result<Driver<M>, Error> {
    Ok(Driver::new(machine, TcpClient::connect(address)?))
}
