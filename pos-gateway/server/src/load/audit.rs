//! Holding the terminals', the gateways', the bank's and the fiscal service's books together.

use std::collections::{HashMap, HashSet};
use std::time::Duration;

use anyhow::{Result, ensure};
use tokio::time::{Instant, sleep};
use vendwire_pos_gateway::payment::Event;

use super::{Attempt, Options};
use crate::sim::Site;
use crate::store::{Filter, ReceiptState, Sale, Store};

/// For each node: long enough for the leases of a dead gateway to run out.
const CATCH_UP: Duration = Duration::from_secs(45);

pub(super) async fn run(site: &Site, options: &Options, attempts: &[Attempt]) -> Result<()> {
    let give_up = Instant::now() + CATCH_UP * options.database.len() as u32;
    let sales = loop {
        sleep(Duration::from_secs(1)).await;
        match settled_sales(&options.database).await {
            Err(_) if Instant::now() < give_up => {}
            sales => break sales?,
        }
    };
    let by_amount: HashMap<u64, &Sale> =
        sales.iter().map(|it| (it.minor.cast_unsigned(), it)).collect();
    ensure!(by_amount.len() == sales.len(), "a purchase is recorded twice");
    let traces: HashSet<_> = sales.iter().map(|sale| (&sale.terminal_id, sale.trace)).collect();
    ensure!(traces.len() == sales.len(), "a trace number is used twice");

    let mut charged = HashSet::new();
    for charge in site.bank.books() {
        ensure!(charged.insert(charge.minor), "the bank has charged twice: {charge:?}");
        let recorded = by_amount.get(&charge.minor).is_some_and(|sale| {
            let same =
                sale.terminal_id == charge.terminal_id && sale.trace == i64::from(charge.trace);
            same && sale.approved != Some(false)
        });
        ensure!(recorded, "a charge is lost: {charge:?}");
    }
    let approved = by_amount.iter().filter(|(_, sale)| sale.approved == Some(true));
    let approved: HashSet<u64> = approved.map(|(minor, _)| *minor).collect();
    ensure!(approved.is_subset(&charged), "a sale is approved that the bank has not charged");
    for Attempt { minor, ending, .. } in attempts {
        match ending {
            Some(Event::Settled(_)) => ensure!(approved.contains(minor), "sale {minor} is lost"),
            Some(Event::Unknown(_)) => {}
            _ => ensure!(!charged.contains(minor), "{minor} is charged, but was declined"),
        }
    }

    let receipts = site.fiscal.count();
    ensure!(receipts >= approved.len() as u64, "{receipts} receipts for {} sales", approved.len());
    if options.open_receipts {
        let filed = site.fiscal.filed().iter().map(|it| it.receipt.total.sum).collect();
        let once = approved == filed && receipts == approved.len() as u64;
        ensure!(once, "the receipts are not those of the approved sales");
    }
    let unknown = sales.iter().filter(|sale| sale.approved.is_none()).count();
    println!(
        "audit: each database ({}) holds {} approved sales once, with {receipts} receipts, and {unknown} \
         of unknown outcome, of which the bank charged {}",
        options.database.len(),
        approved.len(),
        charged.len() - approved.len(),
    );
    Ok(())
}

/// Every transaction, provided that the queue is empty and all databases say the same.
async fn settled_sales(databases: &[String]) -> Result<Vec<Sale>> {
    let mut copies = Vec::new();
    for database in databases {
        let store = Store::open(database, 1).await?;
        copies.push(store.sales(Filter::All, u32::MAX).await?);
        store.close().await;
    }
    let sales = copies.pop().unwrap_or_default();
    ensure!(copies.iter().all(|copy| *copy == sales), "the databases differ");
    let open = [ReceiptState::Queued, ReceiptState::Submitted].map(|state| Some(state.name()));
    let queued = sales.iter().filter(|sale| open.contains(&sale.receipt.as_deref())).count();
    ensure!(queued == 0, "{queued} receipts are still in the queue");
    Ok(sales)
}
