//! `kill -9` at each step of a purchase. The gateway is the real binary, with no hook in it: the
//! services around it hold it at each step.

use crate::*;

/// What is known once the gateway has been killed and started again.
#[derive(Debug, PartialEq)]
struct Aftermath {
    terminal: &'static str,
    /// The outcome of each row.
    gateway: Vec<Option<bool>>,
    charges: usize,
    /// What the terminal hears if it sends the same purchase again.
    repeat: &'static str,
}

async fn world() -> World {
    let mut world = World::new().await;
    world.set("bank", "reply_timeout_ms = 3000");
    world.site.fiscal.name_duplicates();
    world
}

async fn kill_at(step: Step) -> Aftermath {
    let world = world().await;
    world.site.faults.set(step, Fault::Stall);
    let mut node = world.process().await;
    let mut terminal = world.terminal(node.address, 1).await.unwrap();
    let kill = async {
        world.site.faults.struck(1).await;
        node.process.kill().await.unwrap();
    };
    let ending = if matches!(step, Step::BankDialled | Step::BankAsked | Step::BankBooked) {
        tokio::join!(buy(&mut terminal, 1), kill).0
    } else {
        (buy(&mut terminal, 1).await, kill.await).0
    };
    restart(&world, ending).await
}

/// Also checks that nothing is charged twice, and that an approved sale gets one receipt.
async fn restart(world: &World, terminal: &'static str) -> Aftermath {
    let (gateway, charges) = (world.outcomes().await, world.site.bank.books().len());
    world.site.faults.clear();
    let node = world.process().await;
    let mut again = world.terminal(node.address, 1).await.unwrap();
    let repeat = buy(&mut again, 1).await;
    if repeat == "settled" {
        assert!(again.qr(LIMIT).await.is_some());
    }
    assert_eq!(world.site.fiscal.count(), u64::from(repeat == "settled"));
    assert_eq!((world.site.bank.books().len(), world.sales().await.len()), (1, 1));
    Aftermath { terminal, gateway, charges, repeat }
}

fn in_doubt(charges: usize) -> Aftermath {
    Aftermath { terminal: "unknown", gateway: vec![None], charges, repeat: "unknown" }
}

fn sold() -> Aftermath {
    Aftermath { terminal: "settled", gateway: vec![Some(true)], charges: 1, repeat: "settled" }
}

#[tokio::test]
async fn before_the_intent_is_stored() {
    let nothing = Aftermath { terminal: "unknown", gateway: vec![], charges: 0, repeat: "settled" };
    assert_eq!(kill_at(Step::BankDialled).await, nothing);
}

#[tokio::test]
async fn while_the_bank_decides() {
    assert_eq!(kill_at(Step::BankAsked).await, in_doubt(0));
}

#[tokio::test]
async fn after_the_bank_has_charged() {
    assert_eq!(kill_at(Step::BankBooked).await, in_doubt(1));
}

#[tokio::test]
async fn between_the_banks_reply_and_storing_it() {
    let world = world().await;
    world.site.faults.set(Step::BankBooked, Fault::Stall);
    let mut node = world.process().await;
    let mut terminal = world.terminal(node.address, 1).await.unwrap();
    let kill = async {
        world.site.faults.struck(1).await;
        let mut database = world.connection().await;
        let refuse = "CREATE TRIGGER Refuse BEFORE UPDATE ON Transactions \
            BEGIN SELECT RAISE(ABORT, 'the disk is full'); END";
        sqlx::query(refuse).execute(&mut database).await.unwrap();
        world.site.faults.clear();
        let log = world.site.folder.join("test.log");
        until(async || std::fs::read_to_string(&log).unwrap().contains("000000000001")).await;
        node.process.kill().await.unwrap();
        sqlx::query("DROP TRIGGER Refuse").execute(&mut database).await.unwrap();
    };
    let ending = tokio::join!(buy(&mut terminal, 1), kill).0;
    assert_eq!(restart(&world, ending).await, in_doubt(1));
}

#[tokio::test]
async fn after_storing_an_approval_that_the_terminal_never_reads() {
    let world = world().await;
    let mut node = world.process().await;
    let mut terminal = world.terminal(node.address, 1).await.unwrap();
    world.site.faults.set(Step::BankBooked, Fault::Stall);
    tokio::select! {
        ending = buy(&mut terminal, 1) => panic!("{ending}"),
        () = world.site.faults.struck(1) => world.site.faults.clear(),
    }
    until(async || world.outcomes().await == [Some(true)]).await;
    node.process.kill().await.unwrap();
    assert_eq!(restart(&world, "unread").await, Aftermath { terminal: "unread", ..sold() });
}

#[tokio::test]
async fn before_the_receipt_is_filed() {
    assert_eq!(kill_at(Step::ReceiptSent).await, sold());
}

#[tokio::test]
async fn after_the_receipt_is_filed() {
    assert_eq!(kill_at(Step::ReceiptFiled).await, sold());
}

#[tokio::test]
async fn before_the_fiscal_data_is_stored() {
    assert_eq!(kill_at(Step::ReceiptAsked).await, sold());
}

#[tokio::test]
async fn after_the_qr_code_is_shown() {
    let world = world().await;
    let mut node = world.process().await;
    let mut terminal = world.terminal(node.address, 1).await.unwrap();
    let ending = buy(&mut terminal, 1).await;
    assert!(terminal.qr(LIMIT).await.is_some());
    node.process.kill().await.unwrap();
    assert_eq!(restart(&world, ending).await, sold());
}
