//! Hosts are tried in order, but only until a request has been written.

use std::net::SocketAddr;
use std::sync::Arc;

use vendwire_gateway::sim::{Authority, Bank};
use vendwire_gateway::store::BankHost;

use crate::*;

async fn use_hosts(world: &World, addresses: &[SocketAddr]) {
    for (id, _) in world.store.bank_hosts().await.unwrap() {
        world.store.remove_bank_host(id).await.unwrap();
    }
    for address in addresses {
        world
            .store
            .add_bank_host(&BankHost::new(&address.to_string(), None).unwrap())
            .await
            .unwrap();
    }
}

fn bank(issuer: &Authority, trusted: &Authority) -> Arc<Bank> {
    Bank::start(issuer, trusted, Duration::ZERO, Arc::default()).unwrap()
}

#[tokio::test]
async fn dead_silent_and_unverified_hosts_are_passed_over() {
    let mut world = World::new().await;
    world.set("bank", "connect_timeout_ms = 2000");
    let dead = tokio::net::TcpSocket::new_v4().unwrap();
    dead.bind("127.0.0.1:0".parse().unwrap()).unwrap();
    let silent = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let unverified = bank(&Authority::new("stranger").unwrap(), &world.site.authority);
    let bad = [dead.local_addr().unwrap(), silent.local_addr().unwrap(), unverified.address];
    use_hosts(&world, &[&bad[..], &[world.site.bank.address]].concat()).await;
    let (gateway, mut terminal) = world.selling().await;
    assert_eq!(buy(&mut terminal, 1).await, "settled");
    gateway.stop().await.unwrap();
    assert_eq!((unverified.books().len(), world.troubles().await), (0, vec![4, 4, 4]));
}

#[tokio::test]
async fn a_request_that_was_written_goes_nowhere_else() {
    for fault in [Fault::HangUp, Fault::Stall] {
        let mut world = World::new().await;
        world.set("bank", "reply_timeout_ms = 500");
        let spare = bank(&world.site.authority, &world.site.authority);
        use_hosts(&world, &[world.site.bank.address, spare.address]).await;
        world.site.faults.set(Step::BankBooked, fault);
        let (gateway, mut terminal) = world.selling().await;
        assert_eq!(buy(&mut terminal, 1).await, "unknown");
        let mut terminal = world.terminal(gateway.address, 1).await.unwrap();
        assert_eq!(buy(&mut terminal, 1).await, "unknown");
        assert_eq!((world.site.bank.books().len(), spare.books().len()), (1, 0));
        assert_eq!(world.outcomes().await, [None]);
    }
}

#[tokio::test]
async fn with_no_host_a_purchase_is_declined_and_may_come_again() {
    let world = World::new().await;
    let (_gateway, mut terminal) = world.selling().await;
    world.site.faults.set(Step::BankDialled, Fault::HangUp);
    assert_eq!(buy(&mut terminal, 1).await, "declined");
    assert_eq!(terminal.reason.as_deref(), Some("Нет связи с банком"));
    world.site.faults.clear();
    assert_eq!(buy(&mut terminal, 1).await, "settled");
    // With the bank gone again, a repeat still gets the truth.
    world.site.faults.set(Step::BankDialled, Fault::HangUp);
    assert_eq!(buy(&mut terminal, 1).await, "settled");
    assert_eq!(world.outcomes().await, [Some(false), Some(true)]);
}

#[tokio::test]
async fn a_refused_certificate_is_a_decline_and_not_unknown() {
    let world = World::new().await;
    let distrustful = bank(&world.site.authority, &Authority::new("stranger").unwrap());
    use_hosts(&world, &[distrustful.address]).await;
    let (_gateway, mut terminal) = world.selling().await;
    assert_eq!(buy(&mut terminal, 1).await, "declined");
    assert_eq!(world.outcomes().await, [Some(false)]);
}
