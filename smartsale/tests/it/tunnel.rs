//! User commands 16 and 17. The addresses are data: nothing here opens a socket.

use vendwire_smartsale::framing::codec::{Hex, Secret};
use vendwire_smartsale::host::Event;
use vendwire_smartsale::message::{Server, UserCommand};

use crate::*;

fn ask(pair: &mut Pair, command: u32, mode: u32, data: &[u8]) -> Vec<Event> {
    let mut message = Message::new(Operation::USER_COMMAND)
        .with(Field::UserCommand(UserCommand(command)))
        .with(Field::Mode(mode));
    if !data.is_empty() {
        message.set(Field::Data(Secret::new(Hex(data.into()))));
    }
    pair.device.device_mut().send(&message).unwrap();
    pair.run_for(millis(20));
    pair.host_events()
}

/// The fields of the till's answer.
fn answer(pair: &mut Pair, within: Duration) -> Vec<u8> {
    pair.run_for(within);
    let Some(device::Event::Answer { message }) = pair.device_events().pop() else { panic!() };
    let mut bytes = Vec::new();
    message.encode(&mut bytes).unwrap();
    bytes
}

#[test]
fn the_terminal_reaches_its_bank_in_mid_sale() {
    let mut pair = ready(SERIAL);
    pair.host.charge(PRICE).unwrap();
    pair.run_for(millis(20));
    let server = Server { address: "192.0.2.1".into(), port: 7777 };
    assert_eq!(ask(&mut pair, 16, 1, b"192.0.2.1;7777;"), [Event::TunnelOpen { server, id: None }]);
    pair.host.tunnel_done(&[]).unwrap();
    assert_eq!(answer(&mut pair, millis(20)), b"\x19\x02\x0063\x41\x02\x0016\x43\x01\x000");

    let data = Secret::new(Hex(vec![1, 2]));
    assert_eq!(ask(&mut pair, 17, 0, &[1, 2]), [Event::TunnelWrite { data, id: None }]);
    assert!(pair.host.tunnel_done(b"unasked").is_err());
    pair.host.tunnel_done(&[]).unwrap();
    assert_eq!(ask(&mut pair, 17, 1, &[]), [Event::TunnelRead { limit: None, id: None }]);
    pair.host.tunnel_done(b"ok").unwrap();
    assert!(answer(&mut pair, millis(20)).ends_with(b"17\x43\x01\x000\x46\x02\x00ok"));
    assert_eq!(ask(&mut pair, 16, 0, &[]), [Event::TunnelClose { id: None }]);
    pair.host.tunnel_done(&[]).unwrap();
    assert_eq!(finish(&mut pair, true), SOLD);
}

#[test]
fn an_unreadable_or_unanswered_command_fails() {
    let mut pair = ready(Link::Tcp);
    assert_eq!(ask(&mut pair, 16, 1, b"nowhere"), []);
    assert!(answer(&mut pair, millis(20)).ends_with(b"\x43\x01\x001"));
    assert_eq!(ask(&mut pair, 16, 1, b"192.0.2.1:7777").len(), 1);
    assert!(answer(&mut pair, secs(26)).ends_with(b"\x43\x01\x001"));
    assert!(pair.host.tunnel_failed().is_err());
}
