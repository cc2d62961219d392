//! Who is let in, and the limits.

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use vendwire_gateway::sim::Authority;
use vendwire_pos_gateway::frame;
use vendwire_pos_gateway::message::Request;

use crate::*;

/// Sends `input`, and gives how many bytes came back before the gateway hung up.
async fn answer_to(gateway: &Gateway, input: &[u8]) -> usize {
    let mut stream = TcpStream::connect(gateway.plain_address.unwrap()).await.unwrap();
    stream.write_all(input).await.unwrap();
    tokio::time::timeout(LIMIT, stream.read_to_end(&mut Vec::new())).await.unwrap().unwrap()
}

fn packet(number: u32, request: &Request<'_>) -> Vec<u8> {
    let mut bytes = Vec::new();
    frame::encode(mac(number), 0, request, &mut bytes).unwrap();
    bytes
}

#[tokio::test]
async fn rule_breakers_are_logged_and_closed() {
    let mut world = World::new().await;
    world.set("terminals", r#"plain_listen = "127.0.0.1:0""#);
    let (gateway, card) = (world.gateway().await, test_card(1));
    let auth = Request::Auth { version: 1 };
    let purchase = Request::Purchase { amount: 1, track: card.track(), emv: card.emv() };
    assert_eq!(answer_to(&gateway, &[packet(3, &auth), packet(3, &purchase)].concat()).await, 0);
    assert_eq!(answer_to(&gateway, &packet(1, &purchase)).await, 0);
    assert_eq!(answer_to(&gateway, &[packet(1, &auth), packet(2, &purchase)].concat()).await, 16);
    assert_eq!(answer_to(&gateway, &[0x81, 0x05]).await, 0);
    gateway.stop().await.unwrap();
    assert_eq!(world.troubles().await, [1, 3, 3, 3]);
    assert_eq!((world.sales().await, world.site.bank.books()), (vec![], vec![]));
}

#[tokio::test]
async fn silence_is_limited_before_and_after_auth() {
    let mut world = World::new().await;
    world.set(
        "terminals",
        "plain_listen = '127.0.0.1:0'\nauth_timeout_ms = 1000\nidle_timeout_ms = 50",
    );
    let gateway = world.gateway().await;
    let no_handshake = async {
        let mut stream = TcpStream::connect(gateway.address).await.unwrap();
        tokio::time::timeout(LIMIT, stream.read(&mut [0])).await.unwrap().unwrap()
    };
    let auth = packet(1, &Request::Auth { version: 1 });
    assert_eq!(
        tokio::join!(no_handshake, answer_to(&gateway, &[]), answer_to(&gateway, &auth)),
        (0, 0, 16)
    );
}

#[tokio::test]
async fn connections_are_limited_and_plain_tcp_is_off() {
    let mut world = World::new().await;
    world.set("terminals", "max_connections = 1");
    let (gateway, first) = world.selling().await;
    assert!(world.terminal(gateway.address, 2).await.is_err());
    drop(first);
    until(async || world.terminal(gateway.address, 2).await.is_ok()).await;
    assert_eq!(gateway.plain_address, None);
}

#[tokio::test]
async fn a_client_certificate_must_name_its_terminal() {
    let mut world = World::new().await;
    world.set("terminals", r#"client_ca = "ca.pem""#);
    let (gateway, stranger) = (world.gateway().await, Authority::new("stranger").unwrap());
    let own = world.site.authority.issue("mac-020000000001").unwrap();
    let forged = stranger.issue("mac-020000000001").unwrap();
    for (identity, number, let_in) in
        [(Some(&own), 1, true), (Some(&own), 2, false), (Some(&forged), 1, false), (None, 1, false)]
    {
        let connector = world.site.connector(identity).unwrap();
        let terminal = Terminal::connect(gateway.address, Some(&connector), mac(number)).await;
        assert_eq!(terminal.is_ok(), let_in);
    }
}

#[tokio::test]
async fn a_removed_terminal_sells_nothing_more() {
    let world = World::new().await;
    let (_gateway, mut terminal) = world.selling().await;
    world.store.remove_terminal(mac(1)).await.unwrap();
    assert_eq!(buy(&mut terminal, 1).await, "declined");
    assert_eq!(world.site.bank.books(), []);
}
