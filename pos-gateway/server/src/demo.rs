//! The command `demo`: the whole gateway and its surroundings in one process.

use std::time::Duration;

use anyhow::{Context, Result, ensure};
use vendwire_pos_gateway::payment::Event;
use vendwire_pos_gateway::sim::test_card;

use crate::cli::print_sales;
use crate::config::Config;
use crate::gateway::Gateway;
use crate::sim::{self, Keys, NO_FUNDS_KOPECKS, Site, Terminal};
use crate::store::{Filter, Store};

const PRICE: u64 = 14_298;

pub(crate) async fn run() -> Result<()> {
    let folder = tempfile::tempdir()?;
    let site = Site::start(folder.path(), Duration::from_millis(200), Keys::Short)?;
    let config = Config::read(&site.write("demo", &site.config("demo", "sqlite:demo.db"))?)?;
    let store = Store::open(config.database.expose(), 1).await?;
    site.register(&store, 1).await?;
    let gateway = Gateway::start(config).await?;
    println!("gateway         {} (TLS, SQLite)", gateway.address);
    println!("bank            {} (simulated)", site.bank.address);
    println!("fiscal service  {} (simulated)\n", site.fiscal.address);

    let mac = sim::mac(1);
    let mut terminal =
        Terminal::connect(gateway.address, Some(&site.connector(None)?), mac).await?;
    println!("terminal {mac} is authenticated");
    let Event::Settled(amount) = terminal.buy(PRICE, test_card(1)).await? else {
        anyhow::bail!("the first purchase was not approved");
    };
    println!("{amount}: approved");
    println!("QR code: {}", terminal.qr(Duration::from_secs(30)).await.context("no receipt came")?);
    let Event::Declined(amount) = terminal.buy(90_000 + NO_FUNDS_KOPECKS, test_card(2)).await?
    else {
        anyhow::bail!("the second purchase was not declined");
    };
    println!("{amount}: declined: {}\n", terminal.reason.take().unwrap_or_default());
    gateway.stop().await?;

    let sales = store.sales(Filter::All, 10).await?;
    store.close().await;
    print_sales(&sales, false)?;
    let approved = sales.iter().filter(|sale| sale.approved == Some(true));
    let recorded: u64 = approved.map(|sale| sale.minor.cast_unsigned()).sum();
    let charged: u64 = site.bank.books().iter().filter(|it| it.approved).map(|it| it.minor).sum();
    let filed: u64 = site.fiscal.filed().iter().map(|it| it.receipt.total.sum).sum();
    println!("\nkopecks: terminal {PRICE}, gateway {recorded}, bank {charged}, receipts {filed}");
    ensure!([recorded, charged, filed] == [PRICE; 3], "the books differ");
    println!("the books agree");
    Ok(())
}
