//! The embedded driver, on a UART with a two-byte FIFO.

use std::cell::RefCell;
use std::convert::Infallible;

use embedded_io::{ErrorType, Read, ReadReady, Write, WriteReady};
use vendwire_framing::transport::{EmbeddedDriver, EmbeddedError};
use vendwire_framing::{Instant, Timer, Transmit};

use crate::puppet::{Puppet, Seen, input};

const NOW: Instant = Instant::ZERO;

#[derive(Default)]
struct Uart {
    received: RefCell<Vec<u8>>,
    fifo: RefCell<Vec<u8>>,
}

impl ErrorType for &Uart {
    type Error = Infallible;
}

impl ReadReady for &Uart {
    fn read_ready(&mut self) -> Result<bool, Infallible> {
        Ok(!self.received.borrow().is_empty())
    }
}

impl Read for &Uart {
    fn read(&mut self, buffer: &mut [u8]) -> Result<usize, Infallible> {
        assert!(self.read_ready()?, "would block");
        buffer[0] = self.received.borrow_mut().remove(0);
        Ok(1)
    }
}

impl WriteReady for &Uart {
    fn write_ready(&mut self) -> Result<bool, Infallible> {
        Ok(self.fifo.borrow().len() < 2)
    }
}

impl Write for &Uart {
    fn write(&mut self, bytes: &[u8]) -> Result<usize, Infallible> {
        assert!(self.write_ready()?, "would block");
        self.fifo.borrow_mut().push(bytes[0]);
        Ok(1)
    }

    fn flush(&mut self) -> Result<(), Infallible> {
        Ok(())
    }
}

#[test]
fn a_long_frame_leaves_as_the_fifo_empties() {
    let (uart, mut buffer) = (Uart::default(), [0; 8]);
    let mut driver = EmbeddedDriver::new(Puppet::answering(b"ack"), &uart, &mut buffer);
    driver.timer = Timer::DUE;
    uart.received.borrow_mut().push(b'c');
    assert_eq!(driver.poll(NOW), Ok(Some(input(b"c"))));
    assert_eq!(uart.fifo.take(), b"");
    assert_eq!(driver.poll(NOW), Ok(Some(Seen::Timeout)));
    assert_eq!((uart.fifo.take(), driver.is_sending()), (b"ac".to_vec(), true));
    assert_eq!(driver.poll(NOW), Ok(None));
    assert_eq!((uart.fifo.take(), driver.is_sending()), (b"k".to_vec(), false));
}

#[test]
fn a_frame_that_cannot_be_held_or_stored_is_not_sent() {
    let (uart, mut buffer) = (Uart::default(), [0; 2]);
    let mut driver = EmbeddedDriver::new(Puppet::default(), &uart, &mut buffer);
    driver.outbox.extend([Transmit::Data(b"abc"), Transmit::Data(b"d"), Transmit::Data(b"e")]);
    assert_eq!(driver.poll(NOW), Err(EmbeddedError::BufferTooSmall { needed: 3 }));
    assert_eq!(driver.poll_with_checkpoint(NOW, |_| false), Err(EmbeddedError::Checkpoint));
    assert_eq!(driver.poll(NOW), Ok(None));
    assert_eq!(uart.fifo.take(), b"e");
}

#[test]
fn line_control_gets_the_uart() {
    let (uart, mut buffer) = (Uart::default(), [0; 2]);
    let mut driver = EmbeddedDriver::new(Puppet::default(), &uart, &mut buffer);
    driver.set_line_control(|uart, control| {
        uart.write_all(&[(control == Transmit::Baud(300)).into()])
    });
    driver.outbox.push_back(Transmit::Baud(300));
    assert_eq!(driver.poll(NOW), Ok(None));
    assert_eq!(uart.fifo.take(), [1]);
}
