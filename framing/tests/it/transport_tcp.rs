//! TCP ports, over loopback.

use std::time::{Duration, Instant};

use vendwire_framing::Connection::{Down, Up};
use vendwire_framing::transport::{Driver, Input, Port, TcpClient, TcpServer};

use crate::puppet::{DOWN, Puppet, UP};

fn within(port: &mut impl Port, limit: Duration) -> Input {
    port.read(&mut [0; 64], Some(Instant::now() + limit)).unwrap()
}

pub(crate) fn next(port: &mut impl Port) -> Input {
    within(port, Duration::from_secs(30))
}

pub(crate) fn assert_silent(port: &mut impl Port) {
    assert_eq!(within(port, Duration::ZERO), Input::Timeout);
    assert_eq!(within(port, Duration::from_millis(30)), Input::Timeout);
}

pub(crate) fn assert_receives(port: &mut impl Port, expected: &[u8]) {
    let deadline = Some(Instant::now() + Duration::from_secs(30));
    let (mut received, mut buffer) = (Vec::<u8>::new(), [0; 64]);
    while received.len() < expected.len() {
        match port.read(&mut buffer, deadline).unwrap() {
            Input::Data(len) => received.extend(&buffer[..len]),
            other => panic!("{other:?} after {received:?}"),
        }
    }
    assert_eq!(received, expected);
}

fn connected() -> (TcpServer, TcpClient) {
    let mut server = TcpServer::bind("127.0.0.1:0").unwrap();
    assert_eq!(next(&mut server), Input::Connection(Down));
    server.write_all(b"to nobody").unwrap();
    assert_silent(&mut server);
    let client = TcpClient::connect(server.local_addr()).unwrap();
    assert_eq!(next(&mut server), Input::Connection(Up));
    (server, client)
}

#[test]
fn bytes_cross_both_ways() {
    let (mut server, mut client) = connected();
    assert_silent(&mut client);
    client.write_all(b"ping").unwrap();
    assert_receives(&mut server, b"ping");
    server.write_all(b"pong").unwrap();
    assert_receives(&mut client, b"pong");
}

#[test]
fn a_second_client_waits_for_the_first_to_go() {
    let (mut server, first) = connected();
    let mut second = TcpClient::connect(server.local_addr()).unwrap();
    second.write_all(b"second").unwrap();
    assert_silent(&mut server);
    drop(first);
    assert_eq!([next(&mut server), next(&mut server)], [Down, Up].map(Input::Connection));
    assert_receives(&mut server, b"second");
}

#[test]
fn a_client_comes_back_after_closing_and_resends_nothing() {
    let (mut server, mut client) = connected();
    client.write_all(b"bye").unwrap();
    client.close().unwrap();
    client.write_all(b"lost").unwrap();
    assert_eq!([next(&mut client), next(&mut client)], [Down, Up].map(Input::Connection));
    client.write_all(b"new").unwrap();
    assert_receives(&mut server, b"bye");
    assert_eq!([next(&mut server), next(&mut server)], [Down, Up].map(Input::Connection));
    assert_receives(&mut server, b"new");
}

#[test]
fn a_client_comes_back_however_short_its_deadlines() {
    let (mut server, mut client) = connected();
    server.close().unwrap();
    assert_eq!(next(&mut client), Input::Connection(Down));
    let came_back = (0..30_000).any(|_| {
        std::thread::sleep(Duration::from_millis(1));
        within(&mut client, Duration::ZERO) == Input::Connection(Up)
    });
    assert!(came_back);
}

#[test]
fn an_address_is_taken_until_its_server_is_dropped() {
    let mut server = TcpServer::bind("127.0.0.1:0").unwrap();
    let address = server.local_addr();
    next(&mut server);
    assert_silent(&mut server);
    let error = TcpServer::bind(address).unwrap_err().to_string();
    assert!(error.starts_with(&format!("cannot listen on {address}: ")), "{error}");
    drop(server);
    TcpServer::bind(address).unwrap();
}

#[test]
fn a_bad_address_is_named() {
    let error = TcpClient::connect("no port").unwrap_err().to_string();
    assert!(error.starts_with("cannot connect to no port: "), "{error}");
}

#[test]
fn a_machine_hears_of_a_move_to_another_server() {
    let (_first, client) = connected();
    let mut driver = Driver::new(Puppet::default(), client);
    let (mut second, client) = connected();
    driver.replace_port(client);
    assert_eq!([driver.next_event().unwrap(), driver.next_event().unwrap()], [DOWN, UP]);

    second.close().unwrap();
    assert_eq!(driver.next_event().unwrap(), DOWN);
    let (_third, client) = connected();
    driver.replace_port(client);
    assert_eq!(driver.next_event_within(Duration::ZERO).unwrap(), Some(UP));
    assert_eq!(driver.next_event_within(Duration::ZERO).unwrap(), None);
}
