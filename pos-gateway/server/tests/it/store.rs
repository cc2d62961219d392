//! The store, on SQLite and on MariaDB. The second kind is ignored unless asked for, and needs
//! `VENDWIRE_TEST_MARIADB`: the address of a server on which it may create databases.

use sqlx::{Executor, MySqlConnection, Row};
use tokio::task::JoinSet;
use vendwire_gateway::sim::Authority;
use vendwire_gateway::store::{
    BankHost, Begun, Direction, Entry, Filed, Intent, Journal, ReceiptState, Settlement, Terminal,
    Trouble,
};
use vendwire_pos_gateway::fiscal::ReceiptId;
use vendwire_pos_gateway::payment::{Amount, Currency};

use crate::*;

macro_rules! on_both {
    ($($test:ident),* $(,)?) => {$(
        mod $test {
            #[tokio::test]
            async fn sqlite() {
                let folder = tempfile::tempdir().unwrap();
                super::$test(&format!("sqlite:{}", folder.path().join("a.db").display())).await;
            }

            #[tokio::test]
            #[ignore = "needs a server, which .ci/gateway starts"]
            async fn mariadb() {
                super::$test(&super::new_database().await).await;
            }
        }
    )*};
}

on_both! {
    migrations_repeat_and_refuse_a_newer_schema,
    the_registry_keeps_any_text,
    traces_count_per_terminal_under_contention_and_wrap,
    a_purchase_is_stored_once_and_settled_once,
    a_receipt_is_leased_to_one_worker,
    the_journal_writes_everything,
    a_gateway_sells_on_it,
}

async fn new_database() -> String {
    let server = std::env::var("VENDWIRE_TEST_MARIADB").expect("VENDWIRE_TEST_MARIADB");
    let name = format!("test{:x}", rand::random::<u64>());
    let mut connection = MySqlConnection::connect(&server).await.unwrap();
    connection.execute(&*format!("CREATE DATABASE {name}")).await.unwrap();
    format!("{server}/{name}")
}

#[tokio::test]
#[ignore = "needs a server, which .ci/gateway starts"]
async fn a_connection_that_the_server_has_ended_is_replaced() {
    let url = new_database().await;
    let store = stocked(&url).await;
    let others = "SELECT CAST(ID AS SIGNED) FROM information_schema.PROCESSLIST \
        WHERE DB = DATABASE() AND ID <> CONNECTION_ID()";
    let [id] = sql(&url, others).await[..] else { panic!("expected one") };
    sql(&url, &format!("KILL {id}")).await;
    // The statement that finds it dead may fail.
    let _ = store.owners().await;
    assert_eq!(store.owners().await.unwrap().len(), 1);
}

/// Runs `statement` past the store, and gives the first column of its rows.
async fn sql(url: &str, statement: &str) -> Vec<i64> {
    if url.starts_with("sqlite:") {
        let rows = SqliteConnection::connect(url).await.unwrap().fetch_all(statement).await;
        rows.unwrap().iter().map(|row| row.get(0)).collect()
    } else {
        let rows = MySqlConnection::connect(url).await.unwrap().fetch_all(statement).await;
        rows.unwrap().iter().map(|row| row.get(0)).collect()
    }
}

/// A store with the terminals `t1` and `t2`.
async fn stocked(url: &str) -> Store {
    let store = Store::open(url, 8).await.unwrap();
    let owner = store.add_owner("Owner", Some(("123456", "token"))).await.unwrap();
    let identity = Authority::new("test").unwrap().issue("terminal").unwrap();
    for number in [1, 2] {
        let terminal = Terminal {
            mac: mac(number),
            owner,
            terminal_id: format!("t{number}"),
            merchant_id: "O'Brien; --".into(),
            identity: identity.clone(),
            address: Some("Улица ☕".into()),
            place: None,
        };
        store.add_terminal(&terminal).await.unwrap();
    }
    store
}

async fn begin(store: &Store, number: u32, fingerprint: Option<&str>) -> Begun {
    // No float holds this amount.
    let (amount, terminal_id) = (Amount::new((1 << 53) + 1, Currency::RUB), &format!("t{number}"));
    let intent = Intent { mac: mac(number), owner: 1, terminal_id, amount, node: "a", fingerprint };
    store.begin(&intent).await.unwrap()
}

async fn new_id(store: &Store, fingerprint: Option<&str>) -> i64 {
    let Begun::New { id, .. } = begin(store, 1, fingerprint).await else { panic!("not new") };
    id
}

fn approval() -> Settlement {
    Settlement {
        approved: true,
        rrn: Some("7".into()),
        receipt_due: Some(100),
        ..Settlement::default()
    }
}

async fn migrations_repeat_and_refuse_a_newer_schema(url: &str) {
    stocked(url).await;
    // As after a crash between a migration's last statement and its record.
    sql(url, "DELETE FROM SchemaVersions").await;
    assert_eq!(Store::open(url, 1).await.unwrap().terminals().await.unwrap().len(), 2);
    assert_eq!(sql(url, "SELECT Version FROM SchemaVersions").await, [1]);
    sql(url, "UPDATE SchemaVersions SET Version = 2").await;
    assert!(format!("{:#}", Store::open(url, 1).await.unwrap_err()).contains("at version 2"));
}

async fn the_registry_keeps_any_text(url: &str) {
    let store = stocked(url).await;
    let terminal = store.terminal(mac(2)).await.unwrap().unwrap();
    assert_eq!(
        (terminal.merchant_id.as_str(), terminal.address.as_deref()),
        ("O'Brien; --", Some("Улица ☕"))
    );
    assert!(store.add_terminal(&terminal).await.unwrap_err().to_string().contains("already"));
    assert!(store.terminal(mac(3)).await.unwrap().is_none());

    let hosts =
        [("203.0.113.9:443", Some("bank.example")), ("bank.example:1", None), ("[::1]:2", None)];
    let hosts = hosts.map(|(address, name)| BankHost::new(address, name).unwrap());
    for host in &hosts {
        store.add_bank_host(host).await.unwrap();
    }
    assert!(store.bank_hosts().await.unwrap().into_iter().map(|(_, host)| host).eq(hosts));
    store.describe(5, "old").await.unwrap();
    store.describe(5, "Отказ").await.unwrap();
    assert_eq!(store.descriptions().await.unwrap(), [(5, "Отказ".into())]);
    assert_eq!(store.description(6).await.unwrap(), None);
}

async fn traces_count_per_terminal_under_contention_and_wrap(url: &str) {
    let store = stocked(url).await;
    let race = (0..8).map(|_| store.clone()).map(|store| async move { new_id(&store, None).await });
    race.collect::<JoinSet<_>>().join_all().await;
    assert_eq!(
        sql(url, "SELECT Trace FROM Transactions ORDER BY Trace").await,
        [1, 2, 3, 4, 5, 6, 7, 8]
    );
    assert!(matches!(begin(&store, 2, None).await, Begun::New { trace: 1, .. }));
    sql(url, "UPDATE Transactions SET Ordinal = 999998 WHERE TerminalID = 't2'").await;
    assert!(matches!(begin(&store, 2, None).await, Begun::New { trace: 999_999, .. }));
    assert!(matches!(begin(&store, 2, None).await, Begun::New { trace: 1, .. }));
    assert_eq!(begin(&store, 3, None).await, Begun::NoTerminal);
}

async fn a_purchase_is_stored_once_and_settled_once(url: &str) {
    let store = stocked(url).await;
    let (first, second) = tokio::join!(begin(&store, 1, Some("f")), begin(&store, 1, Some("f")));
    let [unknown] = &store.sales(Filter::Unknown, 9).await.unwrap()[..] else {
        panic!("expected one")
    };
    assert!([first, second].contains(&Begun::Repeat(unknown.id)));
    assert_eq!((unknown.minor, unknown.time.len()), ((1 << 53) + 1, 19));

    assert!(store.settle(unknown.id, &approval()).await.unwrap());
    assert!(!store.settle(unknown.id, &Settlement::default()).await.unwrap());
    store.withdraw(unknown.id, "too late").await.unwrap();
    let sale = store.sale(unknown.id).await.unwrap().unwrap();
    assert_eq!(
        (sale.approved, sale.rrn.as_deref(), sale.receipt.as_deref()),
        (Some(true), Some("7"), Some("queued"))
    );
    assert_eq!(store.sales(Filter::Unknown, 9).await.unwrap(), []);

    let unsent = new_id(&store, Some("g")).await;
    store.withdraw(unsent, "no bank").await.unwrap();
    assert_ne!(new_id(&store, Some("g")).await, unsent);
}

async fn a_receipt_is_leased_to_one_worker(url: &str) {
    let store = stocked(url).await;
    let (id, declined) = (new_id(&store, None).await, new_id(&store, None).await);
    store.settle(id, &approval()).await.unwrap();
    store.settle(declined, &Settlement { approved: false, ..approval() }).await.unwrap();
    let lease = async |now| store.lease_receipts(now, now + 100, 9).await.unwrap();
    assert_eq!(lease(99).await, [0i64; 0]);
    let (one, other) = tokio::join!(lease(100), lease(100));
    assert_eq!([one, other].concat(), [id]);
    assert_eq!(lease(200).await, [id]);

    let first = store.receipt_job(id).await.unwrap().unwrap();
    let name = ReceiptId::new("10000000000000000000001", "2").unwrap();
    store.receipt_submitted(id, &name, 300).await.unwrap();
    store.receipt_ended(id, ReceiptState::Duplicate).await.unwrap();
    store.postpone_receipt(id, 400).await.unwrap();
    let job = store.receipt_job(id).await.unwrap().unwrap();
    assert_eq!((job.request_id, job.submitted, job.tries), (first.request_id, Some(name), 1));
    assert_eq!(job.account.unwrap().0, "123456");
    assert_eq!(store.finished_receipts(&[id]).await.unwrap(), []);

    let [drive, document, sign, qr] = ["1", "2", "3", "t=1"].map(String::from);
    store
        .receipt_filed(id, &Filed { drive, document, sign, qr, state: ReceiptState::Done })
        .await
        .unwrap();
    assert_eq!(store.finished_receipts(&[id]).await.unwrap(), [(id, Some("t=1".into()))]);
    assert_eq!(
        (lease(999).await, store.sales(Filter::NoReceipt, 9).await.unwrap()),
        (vec![], vec![])
    );
}

async fn the_journal_writes_everything(url: &str) {
    let store = stocked(url).await;
    let id = new_id(&store, None).await;
    let session = store.open_session(mac(1), "[::1]:5".parse().unwrap()).await.unwrap();
    let (journal, writer) = Journal::start(store.clone());
    for kind in 0..1500 {
        let (direction, data) = (Direction::FromTerminal, vec![0, 0xFF, b'\'']);
        journal.add(Entry::Packet { session: Some(session), kind, direction, data }).await;
    }
    journal.report(None, Trouble::Protocol, "я".repeat(2000)).await;
    for entry in [
        Entry::Ping(mac(1), 5),
        Entry::Ping(mac(2), 65535),
        Entry::Ping(mac(1), 6),
        Entry::Version(mac(1), 4211),
        Entry::Seen(mac(1)),
        Entry::Answered(id),
        Entry::SessionEnded(session),
    ] {
        journal.add(entry).await;
    }
    drop(journal);
    writer.await.unwrap();
    assert_eq!(sql(url, "SELECT COUNT(*) FROM PacketLog WHERE HEX(Data) = '00FF27'").await, [1500]);
    assert_eq!(sql(url, "SELECT LogCode FROM Log WHERE SessionID IS NULL").await, [3]);
    assert_eq!(sql(url, "SELECT ID FROM Sessions WHERE TimeEnd >= TimeStart").await, [session]);
    let terminals = store.terminals().await.unwrap();
    let heard = terminals.iter().map(|it| (it.ping_ms, it.version, it.last_online.is_some()));
    assert!(heard.eq([(Some(6), Some(4211), true), (Some(65535), None, false)]));
    assert!(store.sale(id).await.unwrap().unwrap().answered);
}

async fn a_gateway_sells_on_it(url: &str) {
    let mut world = World::new().await;
    (world.store, world.config) = (Store::open(url, 1).await.unwrap(), world.site.config("a", url));
    world.site.register(&world.store, 1).await.unwrap();
    let (gateway, mut terminal) = world.selling().await;
    assert_eq!(buy(&mut terminal, 1).await, "settled");
    let qr = terminal.qr(LIMIT).await.unwrap();
    gateway.stop().await.unwrap();
    assert_eq!(world.sales().await[0].qr, Some(qr));
    assert_eq!(sql(url, "SELECT COUNT(*) FROM PacketLog").await, [7]);
}
