//! Purchases on a gateway that keeps running.

use vendwire_pos_gateway::framing::codec::Raw;
use vendwire_pos_gateway::message::{Cyrillic, Request};
use vendwire_pos_gateway::sim::TEST_CARD_NUMBER;

use crate::*;

#[tokio::test]
async fn a_sale_fills_every_table() {
    let world = World::new().await;
    let (gateway, mut terminal) = world.selling().await;
    let log =
        Request::Log { part: 3, level: 2, code: 9, text: Cyrillic(b"'); DROP TABLE Log; --") };
    terminal.host.send(&log).unwrap();
    assert_eq!(buy(&mut terminal, 1).await, "settled");
    let qr = terminal.qr(LIMIT).await;
    assert_eq!(terminal.buy(51, test_card(2)).await.unwrap().name(), "declined");
    assert_eq!(terminal.reason.as_deref(), Some("Недостаточно средств на счете"));
    gateway.stop().await.unwrap();

    let [sold, refused] = &world.sales().await[..] else { panic!("expected two") };
    assert_eq!(
        (sold.minor, sold.trace, sold.approved, sold.answered),
        (14298, 1, Some(true), true)
    );
    assert_eq!((sold.approval.as_deref(), &sold.qr), (Some("000001"), &qr));
    assert_eq!((refused.trace, refused.response_code, &refused.receipt), (2, Some(116), &None));
    let packets =
        world.numbers("SELECT Type * 10 + Direction FROM PacketLog WHERE Type <> 5").await;
    assert_eq!(packets, [10, 11, 130, 2002, 2103, 131, 141, 130, 2002, 2103, 131]);
    assert_eq!(world.numbers("SELECT LogCode FROM Log WHERE Text LIKE '%DROP%'").await, [9]);
    assert_eq!(
        world.numbers("SELECT IP FROM Sessions WHERE TimeEnd NOT NULL").await,
        [0x7F00_0001]
    );
    let status = &world.store.terminals().await.unwrap()[0];
    assert!(status.version == Some(1) && status.last_online.is_some());
}

#[tokio::test]
async fn no_card_data_reaches_the_database_or_the_log() {
    let world = World::new().await;
    let mut node = world.process().await;
    let mut terminal = world.terminal(node.address, 1).await.unwrap();
    let card = test_card(1);
    let (track, cryptogram) = (card.track().expose().0, card.cryptogram().unwrap().expose().0);
    let hex = Raw(cryptogram).to_string();
    for request in [
        Request::Log { part: 0, level: 0, code: 0, text: Cyrillic(track) },
        Request::Log { part: 0, level: 0, code: 0, text: Cyrillic(hex.as_bytes()) },
        Request::Unknown { code: 3, data: Raw(card.emv().expose().0) },
        Request::Unknown { code: 5, data: Raw(track) },
    ] {
        terminal.host.send(&request).unwrap();
        terminal.idle_until(tokio::time::Instant::now()).await;
    }
    assert_eq!(buy(&mut terminal, 1).await, "settled");
    world.site.faults.set(Step::BankBooked, Fault::HangUp);
    assert_eq!(buy(&mut terminal, 2).await, "unknown");
    until(async || world.troubles().await.contains(&5)).await;
    node.process.kill().await.unwrap();

    let files = ["test.db", "test.db-wal", "test.log"]
        .map(|name| std::fs::read(world.site.folder.join(name)));
    let all = files.map(Result::unwrap).concat();
    let holds = |part: &[u8]| all.windows(part.len()).any(|window| window == part);
    assert!(holds(b"37*************************************sim00001") && holds(b"unknown outcome"));
    for secret in [&TEST_CARD_NUMBER.as_bytes()[..8], &track[16..24], cryptogram, hex.as_bytes()] {
        assert!(!holds(secret), "{}", secret.escape_ascii());
    }
}

#[tokio::test]
async fn a_purchase_that_comes_again_is_answered_from_the_record() {
    let world = World::new().await;
    let (gateway, mut first) = world.selling().await;
    world.site.faults.set(Step::BankBooked, Fault::Stall);
    tokio::select! {
        ending = buy(&mut first, 1) => panic!("{ending}"),
        () = world.site.faults.struck(1) => drop(first),
    }
    let mut again = world.terminal(gateway.address, 1).await.unwrap();
    let release = async {
        until(async || world.troubles().await.contains(&7)).await;
        world.site.faults.clear();
    };
    assert_eq!(tokio::join!(buy(&mut again, 1), release).0, "settled");
    assert!(again.qr(LIMIT).await.is_some());
    assert_eq!((world.site.bank.books().len(), world.site.fiscal.count()), (1, 1));
    assert_eq!(world.outcomes().await, [Some(true)]);
}

#[tokio::test]
async fn a_sale_whose_terminal_has_gone_is_recorded_and_flagged() {
    let world = World::new().await;
    let (gateway, mut terminal) = world.selling().await;
    world.site.faults.set(Step::BankBooked, Fault::Stall);
    tokio::select! {
        ending = buy(&mut terminal, 1) => panic!("{ending}"),
        () = world.site.faults.struck(1) => drop(terminal),
    }
    until(async || world.numbers("SELECT ID FROM Sessions WHERE TimeEnd NOT NULL").await == [1])
        .await;
    world.site.faults.clear();
    gateway.stop().await.unwrap();
    assert_eq!(world.store.sales(Filter::Unanswered, 9).await.unwrap().len(), 1);
    assert_eq!(world.troubles().await, [6]);
}

#[tokio::test]
async fn a_terminal_that_goes_while_the_database_is_slow_is_not_charged() {
    let world = World::new().await;
    let (gateway, mut terminal) = world.selling().await;
    world.site.faults.set(Step::BankDialled, Fault::Stall);
    tokio::select! {
        ending = buy(&mut terminal, 1) => panic!("{ending}"),
        () = world.site.faults.struck(1) => {}
    }
    let mut database = world.connection().await;
    sqlx::query("BEGIN IMMEDIATE").execute(&mut database).await.unwrap();
    world.site.faults.clear();
    let pause = || tokio::time::sleep(Duration::from_millis(500));
    pause().await;
    drop(terminal);
    pause().await;
    sqlx::query("COMMIT").execute(&mut database).await.unwrap();
    gateway.stop().await.unwrap();
    assert_eq!(world.site.bank.books(), []);
    assert!(world.outcomes().await.iter().all(|outcome| *outcome == Some(false)));
}

#[tokio::test]
async fn stopping_lets_a_purchase_end() {
    let world = World::new().await;
    let (gateway, mut terminal) = world.selling().await;
    let mut idle = world.terminal(gateway.address, 2).await.unwrap();
    world.site.faults.set(Step::BankAsked, Fault::Stall);
    let stop = async {
        world.site.faults.struck(1).await;
        gateway.stop().await.unwrap();
    };
    let release = async {
        idle.idle_until(tokio::time::Instant::now() + LIMIT).await;
        assert!(!idle.is_connected());
        world.site.faults.clear();
    };
    assert_eq!(tokio::join!(buy(&mut terminal, 1), stop, release).0, "settled");
}
