//! What the gateway's end lets a terminal do.

use vendwire_pos_gateway::Device;
use vendwire_pos_gateway::device::{Breach, Event};
use vendwire_pos_gateway::framing::codec::Raw;
use vendwire_pos_gateway::framing::testing::hex;
use vendwire_pos_gateway::framing::{Connection, Instant, Machine, Transmit};
use vendwire_pos_gateway::message::Request;

use crate::{MAC, Mac, SECOND, device, packet, test_card};

const NOW: Instant = Instant::ZERO;
const AUTH: Request<'_> = Request::Auth { version: 1 };
const PING: Request<'_> = Request::Ping { client_time: 63, ping_ms: 0 };

fn purchase(amount: u32) -> Vec<u8> {
    let card = test_card(1);
    packet(MAC, 1, &Request::Purchase { amount, track: card.track(), emv: card.emv() })
}

fn events(device: &mut Device, input: &[u8]) -> Vec<Event> {
    device.handle_input(NOW, input);
    std::iter::from_fn(|| device.poll_event()).collect()
}

/// Type and data of each packet sent, with `None` for a hang-up.
fn sent(device: &mut Device) -> Vec<Option<Vec<u8>>> {
    let next = || match device.poll_transmit(NOW)? {
        Transmit::Data(packet) => Some(Some(packet[11..].to_vec())),
        _ => Some(None),
    };
    std::iter::from_fn(next).collect()
}

fn serving() -> Device {
    let mut device = Device::new(device::Config::default());
    assert_eq!(events(&mut device, &packet(MAC, 0, &AUTH)), [Event::Auth { mac: MAC, version: 1 }]);
    device.accept(7).unwrap();
    assert_eq!(sent(&mut device), [Some(hex("01 07000000"))]);
    device
}

#[track_caller]
fn closes(mut device: Device, input: &[u8], breach: Breach) {
    assert_eq!(events(&mut device, input).pop(), Some(Event::Closed { breach }));
    assert_eq!(sent(&mut device), [None]);
    assert_eq!(events(&mut device, &packet(MAC, 0, &AUTH)), []);
}

#[test]
fn nothing_is_served_before_auth() {
    for input in [packet(MAC, 0, &PING), purchase(1)] {
        closes(Device::new(device::Config::default()), &input, Breach::NotAuthenticated);
    }
}

#[test]
fn nothing_is_served_under_another_address() {
    let other = Mac::from_number(2);
    for request in [PING, AUTH] {
        closes(serving(), &packet(other, 1, &request), Breach::OtherMac(other));
    }
}

#[test]
fn what_follows_auth_waits_for_the_verdict() {
    let input = [packet(MAC, 0, &AUTH), purchase(5)].concat();
    for known in [true, false] {
        let mut device = Device::new(device::Config::default());
        assert_eq!(events(&mut device, &input).len(), 1);
        if known {
            device.accept(0).unwrap()
        } else {
            device.hang_up()
        }
        assert_eq!(
            matches!(events(&mut device, &[])[..], [Event::Purchase { amount: 5, .. }]),
            known
        );
    }
}

#[test]
fn a_repeat_in_flight_is_one_purchase_and_another_is_a_breach() {
    let mut device = serving();
    assert_eq!(events(&mut device, &[purchase(5), purchase(5)].concat()).len(), 1);
    closes(device, &purchase(6), Breach::Overlap);
}

#[test]
fn an_answer_goes_only_to_its_own_purchase() {
    let mut device = serving();
    let [Event::Purchase { ticket: old, .. }] = events(&mut device, &purchase(5))[..] else {
        panic!()
    };
    device.handle_connection(NOW, Connection::Up);
    events(&mut device, &packet(MAC, 0, &AUTH));
    device.accept(0).unwrap();
    let [Event::Purchase { ticket, .. }] = events(&mut device, &purchase(6))[..] else { panic!() };
    assert!(device.approve(old).is_err());
    device.decline(ticket, "No").unwrap();
    assert_eq!(sent(&mut device)[1..], [Some(hex("0D 00 02 4E6F"))]);
}

#[test]
fn a_purchase_that_makes_no_sense_is_declined() {
    for input in [purchase(0), purchase(1 << 31), packet(MAC, 1, &(13u8, Raw(&[1, 2, 3])))] {
        let mut device = serving();
        assert!(matches!(events(&mut device, &input)[..], [Event::Malformed(_)]));
        assert_eq!(sent(&mut device), [Some(hex("0D 00 00"))]);
    }
}

#[test]
fn silence_ends_a_session_unless_the_gateway_owes_an_answer() {
    let mut device = Device::new(device::Config::default());
    sent(&mut device);
    assert_eq!(device.poll_timeout(), Some(NOW + 10 * SECOND));
    let mut device = serving();
    device.handle_timeout(NOW + 300 * SECOND);
    closes(device, &[], Breach::Silence);
    let mut device = serving();
    events(&mut device, &purchase(5));
    assert_eq!((sent(&mut device), device.poll_timeout()), (vec![], None));
}

#[test]
fn a_flood_ends_the_session() {
    let found = events(&mut serving(), &packet(MAC, 1, &PING).repeat(5000));
    assert_eq!((found.len(), found.last()), (1025, Some(&Event::Closed { breach: Breach::Flood })));
}
