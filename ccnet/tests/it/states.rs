//! Devices against a host that is only bytes: each command is legal in its own states.

use vendwire_ccnet::Device;
use vendwire_ccnet::frame::{Frame, encode};
use vendwire_ccnet::framing::testing::hex;
use vendwire_ccnet::framing::{Instant, Machine, Transmit};

use crate::*;

/// Plays `command > reply` lines. `done` ends the device's job, and `card` presents one.
fn play(kind: Kind, script: &str) {
    let mut device = Device::new(device::Config::new(kind));
    device.memory_mut().cassettes[0].extend([0, 0]);
    for line in script.split(',').map(str::trim) {
        match line.split_once('>') {
            None if line == "card" => device.card_presented(&[]).unwrap(),
            None => device.done(),
            Some((command, expected)) => {
                let mut bytes = Vec::new();
                encode(kind.address(), Side::Host, &hex(command), &mut bytes).unwrap();
                device.handle_input(Instant::ZERO, &bytes);
                let reply = match device.poll_transmit(Instant::ZERO) {
                    Some(Transmit::Data(bytes)) => Frame::parse(bytes, Side::Device).unwrap().data,
                    _ => &[],
                };
                assert_eq!(reply, hex(expected), "{line}");
            }
        }
    }
}

#[test]
fn validator() {
    play(
        Kind::Validator,
        "33>10, 00>, 35>30, 69>30, 30>00, 33>13, done, 33>19, 3B>30, 3A>30, 69>00000000,
         34 000003 000001>00, 33>14, 37>30, 41>30, 38>30, 31>000003 000000, 5B>0000, 34 00>30",
    );
}

#[test]
fn recycler() {
    play(
        Kind::Recycler,
        "33>100000, 41>30, 30>00, 3B>30, done, 66>00, 69>64000000, 3B>8002 8100 8200, 5B>30, 67>30,
         3C 0003>00, 33>280000, 33>280000, 00>, 3C 0002>00, 33>1D0000, 3B>30, done, 30>00, done,
         66>3C 8002 0001, 67>00, 33>1D0100, done, 33>250000, 00>, 70 01>0100, 44 01 C8>00,
         43>64FFFF, 34 000001 000000>00, 3C 0001>30",
    );
}

#[test]
fn changer() {
    play(
        Kind::Changer,
        "0B>10, 0D 0001>30, 08>00, 0B>11, done, 0B>14, 0C 0003 0000>00, 09>000003 00003F, 0B>12,
         0F>30, 10>30, 50>30",
    );
}

#[test]
fn card_reader() {
    play(
        Kind::CardReader,
        "33>01, 1401>30, 11 01 455552>0101, 33>05, 1400>30, 1401>00, 1300>30, 1310>00, card, 33>07,
         1300>E8, 1303>30, 1301 00 000000FA 000000FA>00, 33>08, 31>30, done, 1304>30, 33>12, 00>,
         1301 00 000000FA 000000FA>00, 33>07, 1304>00, 33>06, 31>00, 33>01",
    );
}

#[test]
fn damaged_frame_gets_a_nak_from_its_own_device_only() {
    let mut device = Device::new(Default::default());
    device.handle_input(Instant::ZERO, &hex("02 01 06 33 DA 80"));
    assert_eq!(device.poll_transmit(Instant::ZERO), None);
    device.handle_input(Instant::ZERO, &hex("02 03 06 33 DA 80"));
    assert_eq!(device.poll_transmit(Instant::ZERO), Some(Transmit::Data(&hex("020306FFBA8D")[..])));
}
