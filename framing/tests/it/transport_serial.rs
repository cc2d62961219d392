//! Serial ports, over a pseudo-terminal.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use vendwire_framing::transport::{
    DataBits, Error, Parity, Port, Pty, SerialPort, SerialSettings, StopBits,
};

use crate::transport_tcp::{assert_receives, assert_silent};

const PLAIN: SerialSettings = SerialSettings::new(9600);

fn scratch(name: &str) -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("{name}-{}", std::process::id()))
}

#[test]
fn every_byte_crosses_for_successive_clients_whatever_their_settings() {
    let all: Vec<u8> = (0..=255).collect();
    let mut pty = Pty::open().unwrap();
    for settings in [
        PLAIN.with_parity(Parity::Even).with_data_bits(DataBits::Seven),
        PLAIN.with_parity(Parity::Odd).with_stop_bits(StopBits::Two),
        PLAIN.with_baud(115_200),
    ] {
        let mut port = SerialPort::open(pty.path(), settings).unwrap();
        port.send_break(Duration::from_millis(1)).unwrap();
        port.set_baud(4800).unwrap();
        port.write_all(&all).unwrap();
        assert_receives(&mut pty, &all);
        pty.write_all(&all).unwrap();
        assert_receives(&mut port, &all);
        drop(port);
        assert_silent(&mut pty);
    }
}

#[test]
fn a_pty_that_nobody_reads_never_blocks_and_leaves_nothing_stale() {
    let mut pty = Pty::open().unwrap();
    pty.write_all(&vec![0x55; 100_000]).unwrap();
    let mut port = SerialPort::open(pty.path(), PLAIN).unwrap();
    assert_silent(&mut port);
    pty.write_all(b"fresh").unwrap();
    assert_receives(&mut port, b"fresh");
}

#[test]
fn a_second_host_is_kept_out() {
    let pty = Pty::open().unwrap();
    let _first = SerialPort::open(pty.path(), PLAIN).unwrap();
    assert!(matches!(SerialPort::open(pty.path(), PLAIN), Err(Error::InUse { .. })));
}

#[test]
fn an_unplugged_port_is_named() {
    let pty = Pty::open().unwrap();
    let mut port = SerialPort::open(pty.path(), PLAIN).unwrap();
    drop(pty);
    let expected = format!("{}: the port was unplugged", port.path().display());
    for error in [port.read(&mut [0; 8], None).unwrap_err(), port.write_all(b"a").unwrap_err()] {
        assert!(error.to_string().starts_with(&expected), "{error}");
    }
}

#[test]
fn a_missing_path_or_a_plain_file_is_named() {
    let path = scratch("plain");
    let error = SerialPort::open(&path, PLAIN).unwrap_err().to_string();
    assert!(error.starts_with(&format!("{}: no such port", path.display())), "{error}");
    fs::write(&path, "").unwrap();
    let error = SerialPort::open(&path, PLAIN).unwrap_err().to_string();
    assert!(error.starts_with(&format!("cannot open {} as a serial", path.display())), "{error}");
    fs::remove_file(path).unwrap();
}

#[test]
fn a_link_lasts_as_long_as_the_pty_it_points_to() {
    let link = scratch("link");
    let (mut old, mut new) = (Pty::open().unwrap(), Pty::open().unwrap());
    old.link(&link).unwrap();
    new.link(&link).unwrap();
    drop(old);
    SerialPort::open(&link, PLAIN).unwrap().write_all(b"hi").unwrap();
    assert_receives(&mut new, b"hi");
    drop(new);
    assert!(!link.is_symlink());
}

#[test]
fn a_link_never_replaces_a_file() {
    let path = scratch("precious");
    fs::write(&path, "keep").unwrap();
    assert!(Pty::open().unwrap().link(&path).is_err());
    assert_eq!(fs::read_to_string(&path).unwrap(), "keep");
    fs::remove_file(path).unwrap();
}
