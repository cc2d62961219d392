//! The tokio driver, on an in-memory stream and a paused clock.

use tokio::io::{AsyncReadExt, AsyncWriteExt, duplex};
use tokio::time::timeout;
use vendwire_framing::transport::{Error, TokioDriver};
use vendwire_framing::{Duration, Instant, Timer, Transmit};

use crate::puppet::{DOWN, Puppet, Seen, UP, input};

const TICK: Duration = Duration::from_millis(1);

fn run(test: impl Future<Output = ()>) {
    let mut builder = tokio::runtime::Builder::new_current_thread();
    builder.enable_time().start_paused(true).build().unwrap().block_on(test);
}

#[test]
fn input_then_event_then_acknowledgement_then_timeout() {
    run(async {
        let (near, mut far) = duplex(64);
        let mut driver = TokioDriver::new(Puppet::answering(b"ack"), near);
        driver.timer = Timer::DUE;
        far.write_all(b"credit").await.unwrap();
        assert_eq!(driver.next_event().await.unwrap(), input(b"credit"));
        assert!(timeout(TICK, far.read_u8()).await.is_err());
        assert_eq!(driver.next_event().await.unwrap(), Seen::Timeout);
        assert_eq!(far.read_u8().await.unwrap(), b'a');
    });
}

#[test]
fn cancelling_in_the_middle_of_a_write_loses_and_repeats_nothing() {
    run(async {
        let (near, mut far) = duplex(1);
        let mut driver = TokioDriver::new(Puppet::default(), near);
        driver.send(b"abc");
        driver.send(b"de");
        for expected in *b"abcde" {
            assert!(timeout(TICK, driver.next_event()).await.is_err());
            assert_eq!(far.read_u8().await.unwrap(), expected);
        }
    });
}

#[test]
fn timers_run_between_a_close_and_the_next_stream() {
    run(async {
        let (near, mut far) = duplex(64);
        let mut driver = TokioDriver::new(Puppet::default(), near);
        driver.outbox.extend([Transmit::Data(b"bye"), Transmit::Close, Transmit::Data(b"lost")]);
        driver.timer = Timer::at(Instant::from_millis(5000));
        assert_eq!(driver.next_event().await.unwrap(), DOWN);
        assert!(matches!(driver.next_event().await, Err(Error::Closed)));
        assert_eq!(driver.next_event().await.unwrap(), Seen::Timeout);
        assert_eq!(driver.now(), Instant::from_millis(5000));
        let mut received = Vec::new();
        far.read_to_end(&mut received).await.unwrap();
        assert_eq!(received, b"bye");

        driver.reconnect(duplex(64).0);
        assert_eq!(driver.next_event().await.unwrap(), UP);
        assert_eq!(driver.next_event().await.unwrap(), DOWN);
    });
}

#[test]
fn a_write_that_stalls_ends_the_stream() {
    run(async {
        let (near, _far) = duplex(1);
        let mut driver = TokioDriver::new(Puppet::default(), near);
        driver.send(b"abc");
        assert!(timeout(3000 * TICK, driver.next_event()).await.is_err());
        assert_eq!(driver.next_event().await.unwrap(), DOWN);
        assert_eq!(driver.now().as_micros() / 1_000_000, 5);
        let error = driver.next_event().await.unwrap_err().to_string();
        assert!(error.starts_with("cannot write to the stream"), "{error}");
    });
}

#[test]
fn what_came_before_a_failed_write_is_still_read() {
    run(async {
        let (near, mut far) = duplex(64);
        let mut driver = TokioDriver::new(Puppet::default(), near);
        far.write_all(b"approved").await.unwrap();
        drop(far);
        driver.send(b"poll");
        assert_eq!(driver.next_event().await.unwrap(), input(b"approved"));
        assert_eq!(driver.next_event().await.unwrap(), DOWN);
    });
}
