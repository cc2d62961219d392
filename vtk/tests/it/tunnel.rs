//! The terminal's connections. The addresses are data: nothing here opens a socket.

use std::net::Ipv4Addr;

use vendwire_vtk::framing::codec::{Hex, Secret};
use vendwire_vtk::framing::testing::hex;
use vendwire_vtk::host::Event;
use vendwire_vtk::message::TunnelStatus;

use crate::*;

const OPEN: &str = "0103434F4E 0B0A 02 C0000201 1E61 02 0000";

fn message(text: &str) -> Message {
    Message::parse(&hex(text)).unwrap()
}

#[test]
fn a_connection_is_opened_used_and_closed_in_mid_vend() {
    let mut pair = ready(Link::Serial);
    pair.host.charge(PRICE).unwrap();
    say(&mut pair, &message(OPEN));
    pair.host.tunnel_opened(2).unwrap();
    say(&mut pair, &message(OPEN));
    say(&mut pair, &message("0103444154 0B0102 0E03 010203"));
    pair.host.tunnel_confirm(2).unwrap();
    pair.host.tunnel_received(2, &[9]).unwrap();
    say(&mut pair, &message("0103445343 0B0102"));
    say(&mut pair, &message("0103444154 0B0102 0D01 00"));
    let expected = [
        Event::TunnelOpen { index: 2, address: Ipv4Addr::new(192, 0, 2, 1), port: 7777 },
        Event::TunnelData { index: 2, data: Secret::new(Hex(vec![1, 2, 3])), confirm: true },
        Event::TunnelClose { index: 2 },
    ];
    assert_eq!(pair.host_events(), expected);
    let (opened, closed) = ("0103434F4E 0B0A 02 C0000201 1E61 01 0000", "0103445343 0B0102");
    let data = ["0103444154 0B0102 0C0133", "0103444154 0B0102 0D0109"];
    assert_eq!(
        sent(&mut pair)[1..],
        [opened, opened, data[0], data[1], closed, closed].map(message)
    );
    assert_eq!(finish(&mut pair, true), SOLD);
}

#[test]
fn a_connection_is_refused_or_times_out() {
    let mut pair = ready(Link::Tcp);
    say(&mut pair, &message("0103434F4E 0B0A 20 C0000201 1E61 02 0000"));
    say(&mut pair, &message(OPEN));
    pair.host.tunnel_closed(2, TunnelStatus::LINK_DOWN).unwrap();
    say(&mut pair, &message(OPEN));
    pair.run_for(secs(26));
    let statuses: Vec<_> =
        sent(&mut pair).iter().filter_map(|it| Some(it.destination?.endpoint?.status.0)).collect();
    assert_eq!(statuses, [0, 3, 4]);
    assert_eq!(pair.host_events().last(), Some(&Event::TunnelClose { index: 2 }));
    assert!(pair.host.tunnel_opened(2).is_err());
}
