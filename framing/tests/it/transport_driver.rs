//! The blocking driver's order of work, on a port that follows a script.

use std::collections::VecDeque;
use std::io;
use std::sync::{Arc, Mutex};
use std::time::{self, Duration};

use vendwire_framing::transport::{Direction, Driver, Error, Input, Port};
use vendwire_framing::{Instant, Timer, Transmit};

use crate::puppet::{Puppet, Seen, input};

#[derive(Clone, Default)]
struct Journal(Arc<Mutex<Vec<String>>>);

impl Journal {
    fn note(&self, entry: impl Into<String>) -> Result<(), Error> {
        self.0.lock().unwrap().push(entry.into());
        Ok(())
    }

    fn take(&self) -> Vec<String> {
        std::mem::take(&mut self.0.lock().unwrap())
    }
}

struct Scripted {
    waiting: VecDeque<&'static [u8]>,
    journal: Journal,
}

impl Port for Scripted {
    fn read(&mut self, buffer: &mut [u8], deadline: Option<time::Instant>) -> Result<Input, Error> {
        if let Some(chunk) = self.waiting.pop_front() {
            buffer[..chunk.len()].copy_from_slice(chunk);
            return Ok(Input::Data(chunk.len()));
        }
        std::thread::sleep(deadline.expect("would wait for ever") - time::Instant::now());
        self.journal.note("sleep").map(|()| Input::Timeout)
    }

    fn write_all(&mut self, bytes: &[u8]) -> Result<(), Error> {
        self.journal.note(format!("write {}", bytes.escape_ascii()))
    }

    fn send_break(&mut self, span: Duration) -> Result<(), Error> {
        self.journal.note(format!("break {span:?}"))
    }

    fn set_baud(&mut self, baud: u32) -> Result<(), Error> {
        self.journal.note(format!("baud {baud}"))
    }

    fn close(&mut self) -> Result<(), Error> {
        self.journal.note("close")
    }
}

fn driver(puppet: Puppet, waiting: &[&'static [u8]]) -> (Driver<Puppet>, Journal) {
    let journal = Journal::default();
    let waiting = waiting.iter().copied().collect();
    let port: Box<dyn Port> = Box::new(Scripted { waiting, journal: journal.clone() });
    (Driver::new(puppet, port), journal)
}

#[test]
fn event_then_checkpoint_then_write() {
    let (mut driver, journal) = driver(Puppet::answering(b"ack"), &[b"credit"]);
    let notes = journal.clone();
    driver.set_checkpoint(move |puppet| {
        notes.note(format!("store {} unsent", puppet.outbox.len())).map_err(io::Error::other)
    });
    assert_eq!(driver.next_event().unwrap(), input(b"credit"));
    assert!(journal.take().is_empty());
    assert_eq!(driver.next_event_within(Duration::ZERO).unwrap(), None);
    assert_eq!(journal.take(), ["store 0 unsent", "write ack", "sleep"]);
}

#[test]
fn a_frame_whose_checkpoint_fails_is_not_sent() {
    let (mut driver, journal) = driver(Puppet::default(), &[]);
    driver.set_checkpoint(|_| Err(io::Error::other("disk full")));
    driver.send(b"pay");
    let error = driver.next_event().unwrap_err();
    assert_eq!(error.to_string(), "cannot store the checkpoint: disk full");
    assert!(journal.take().is_empty());
}

#[test]
fn it_sleeps_once_until_the_deadline() {
    let (mut driver, journal) = driver(Puppet::default(), &[]);
    driver.timer = Timer::at(Instant::from_millis(20));
    assert_eq!(driver.next_event_within(Duration::MAX).unwrap(), Some(Seen::Timeout));
    assert_eq!(journal.take(), ["sleep"]);
}

#[test]
fn waiting_input_goes_before_an_overdue_deadline() {
    let (mut driver, _) = driver(Puppet::default(), &[b"re", b"ply"]);
    driver.timer = Timer::DUE;
    let events = [(); 3].map(|()| driver.next_event().unwrap());
    assert_eq!(events, [input(b"re"), input(b"ply"), Seen::Timeout]);
}

#[test]
fn endless_noise_does_not_starve_a_deadline() {
    let (mut driver, _) = driver(Puppet::default(), &[&b"noise"[..]; 100]);
    driver.timer = Timer::DUE;
    assert!((0..50).any(|_| driver.next_event().unwrap() == Seen::Timeout));
}

#[test]
fn line_control_reaches_the_port_in_order() {
    let (mut driver, journal) = driver(Puppet::default(), &[]);
    let reset = Transmit::Break(Duration::from_millis(100));
    driver.outbox.extend([reset, Transmit::Data(b"a"), Transmit::Baud(4800), Transmit::Close]);
    driver.next_event_within(Duration::ZERO).unwrap();
    assert_eq!(journal.take(), ["break 100ms", "write a", "baud 4800", "close", "sleep"]);
}

#[test]
fn the_tap_sees_both_directions() {
    let (mut driver, _) = driver(Puppet::default(), &[b"pong"]);
    let (sender, tapped) = std::sync::mpsc::channel();
    driver.set_tap(move |direction, bytes| sender.send((direction, bytes.to_vec())).unwrap());
    driver.send(b"ping");
    driver.next_event().unwrap();
    let expected = [(Direction::Sent, b"ping".to_vec()), (Direction::Received, b"pong".to_vec())];
    assert_eq!(tapped.try_iter().collect::<Vec<_>>(), expected);
}
