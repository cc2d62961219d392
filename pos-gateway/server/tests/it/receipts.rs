//! The queue of fiscal receipts.

use crate::*;

#[tokio::test]
async fn a_receipt_outlasts_an_outage_and_a_slow_till_over_https() {
    let mut world = World::new().await;
    world.config = world.config.replace("http://", "https://");
    world.set("fiscal", r#"ca = "ca.pem""#);
    let (_gateway, mut terminal) = world.selling().await;
    world.site.faults.set(Step::ReceiptSent, Fault::HangUp);
    world.site.fiscal.stay_pending(2);
    assert_eq!(buy(&mut terminal, 1).await, "settled");
    world.site.faults.struck(3).await;
    world.site.faults.clear();
    assert!(terminal.qr(LIMIT).await.unwrap().contains("&s=142.98&"));
    let [filed] = &world.site.fiscal.filed()[..] else { panic!("expected one") };
    assert_eq!((filed.account.as_str(), filed.receipt.payments.card), ("000000", PRICE));
    assert_eq!(filed.receipt.vending.as_ref().unwrap().machine, "sim00001");
}

#[tokio::test]
async fn a_lost_reply_files_nothing_twice() {
    for (names_duplicates, state) in [(true, "done"), (false, "duplicate")] {
        let world = World::new().await;
        if names_duplicates {
            world.site.fiscal.name_duplicates();
        }
        let (_gateway, mut terminal) = world.selling().await;
        world.site.faults.set(Step::ReceiptFiled, Fault::HangUp);
        assert_eq!(buy(&mut terminal, 1).await, "settled");
        world.site.faults.struck(2).await;
        world.site.faults.clear();
        world.await_receipt(state).await;
        assert_eq!(world.site.fiscal.count(), 1);
    }
}

#[tokio::test]
async fn a_late_receipt_is_not_shown_to_the_next_customer() {
    let world = World::new().await;
    let (gateway, mut terminal) = world.selling().await;
    world.site.faults.set(Step::ReceiptAsked, Fault::Stall);
    assert_eq!(buy(&mut terminal, 1).await, "settled");
    assert_eq!(terminal.buy(51, test_card(2)).await.unwrap().name(), "declined");
    world.site.faults.clear();
    world.await_receipt("done").await;
    assert_eq!(terminal.qr(Duration::from_millis(200)).await, None);
    gateway.stop().await.unwrap();
}

#[tokio::test]
async fn an_owner_may_have_its_own_account() {
    let world = World::new().await;
    let owner = world.store.add_owner("Other", Some(("777777", "its token"))).await.unwrap();
    world.store.add_terminal(&world.site.terminal(owner, 3).unwrap()).await.unwrap();
    let gateway = world.gateway().await;
    let mut terminal = world.terminal(gateway.address, 3).await.unwrap();
    assert_eq!(buy(&mut terminal, 1).await, "settled");
    world.await_receipt("done").await;
    let filed = &world.site.fiscal.filed()[0];
    assert_eq!((filed.account.as_str(), filed.token.expose().as_str()), ("777777", "its token"));
}

#[tokio::test]
async fn receipts_share_connections() {
    let world = World::new().await;
    let (_gateway, mut terminal) = world.selling().await;
    for tap in 0..5 {
        assert_eq!(buy(&mut terminal, tap).await, "settled");
        assert!(terminal.qr(LIMIT).await.is_some());
    }
    assert_eq!(world.site.fiscal.count(), 5);
    assert!(world.site.fiscal.connections() < 10);
}

#[tokio::test]
async fn test_mode_files_nothing() {
    let mut world = World::new().await;
    world.set("fiscal", "test = true");
    let (_gateway, mut terminal) = world.selling().await;
    assert_eq!(buy(&mut terminal, 1).await, "settled");
    world.await_receipt("test").await;
    assert_eq!(world.site.fiscal.count(), 0);
}
