//! The commands that read and change the database.

use std::io::{Write, stdout};
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use clap::{Args, Subcommand, ValueEnum};
use serde_json::{Value, json};
use vendwire_pos_gateway::frame::Mac;
use vendwire_pos_gateway::payment::{Amount, Currency};

use crate::clock;
use crate::config::Config;
use crate::store::{BankHost, Filter, Sale, Settlement, Store, Terminal};
use crate::tls::{self, Identity};

#[derive(Debug, Subcommand)]
pub(super) enum Command {
    /// Add or list the firms that own terminals
    #[command(subcommand)]
    Owner(Owners),
    /// Add, list or remove terminals
    #[command(subcommand)]
    Terminal(Terminals),
    /// Add, list or remove the bank's hosts
    #[command(subcommand)]
    BankHost(BankHosts),
    /// Set or list what customers are told for the bank's response codes
    #[command(subcommand)]
    Response(Responses),
    /// List the latest transactions
    Transactions(Listing),
    /// Give a transaction of unknown outcome the one on the bank's statement
    Resolve {
        /// The transaction's ID
        id: i64,
        /// What the bank did. An approved sale gets its receipt
        outcome: Resolution,
        /// The bank's reference number
        #[arg(long)]
        rrn: Option<String>,
    },
}

#[derive(Debug, Subcommand)]
pub(super) enum Owners {
    /// Add an owner, and print its ID
    Add {
        name: String,
        /// Its own fiscal account, in place of the configured one
        #[arg(long, requires = "token_file")]
        account: Option<String>,
        /// A file that holds that account's token
        #[arg(long, requires = "account", value_name = "FILE")]
        token_file: Option<PathBuf>,
    },
    /// List the owners
    List,
}

#[derive(Debug, Subcommand)]
pub(super) enum Terminals {
    /// Add a terminal
    Add(NewTerminal),
    /// List the terminals, and when each was last heard
    List,
    /// Remove a terminal. It can sell nothing more, even in an open session
    Remove { mac: Mac },
}

#[derive(Debug, Args)]
pub(super) struct NewTerminal {
    /// Its MAC address
    mac: Mac,
    /// Its owner's ID
    #[arg(long, value_name = "ID")]
    owner: i64,
    /// Its name at the bank, of up to 8 characters
    #[arg(long)]
    terminal_id: String,
    /// The merchant's name at the bank, of up to 15 characters
    #[arg(long)]
    merchant_id: String,
    /// Its certificate for the bank, in PEM
    #[arg(long, value_name = "FILE")]
    certificate: PathBuf,
    /// That certificate's key, in PEM
    #[arg(long, value_name = "FILE")]
    key: PathBuf,
    /// The machine's street address, for receipts
    #[arg(long)]
    address: Option<String>,
    /// Its place at that address
    #[arg(long, requires = "address")]
    place: Option<String>,
}

#[derive(Debug, Subcommand)]
pub(super) enum BankHosts {
    /// Add a host after the others, and print its ID
    Add {
        #[arg(value_name = "HOST:PORT")]
        address: String,
        /// The name in its certificate, if HOST is an IPv4 address that is not in there
        #[arg(long)]
        name: Option<String>,
    },
    /// List the hosts, in the order in which they are tried
    List,
    /// Remove a host
    Remove { id: i64 },
}

#[derive(Debug, Subcommand)]
pub(super) enum Responses {
    /// Set the text for a code
    Set { code: u16, text: String },
    /// List the texts
    List,
}

#[derive(Debug, Args)]
pub(super) struct Listing {
    /// Only those that the bank may or may not have charged
    #[arg(long, group = "filter")]
    unknown: bool,
    /// Only approved ones whose terminal was not told
    #[arg(long, group = "filter")]
    unanswered: bool,
    /// Only approved ones without fiscal data
    #[arg(long, group = "filter")]
    no_receipt: bool,
    /// How many, at most [default: 100, or all that pass a filter]
    #[arg(long)]
    limit: Option<u32>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(super) enum Resolution {
    Approved,
    Declined,
}

pub(super) async fn run(command: Command, config: Config, json: bool) -> Result<()> {
    let store = Store::open(config.database.expose(), 1).await?;
    let done = match command {
        Command::Owner(command) => owners(&store, command, json).await,
        Command::Terminal(command) => terminals(&store, command, json).await,
        Command::BankHost(command) => bank_hosts(&store, command, json).await,
        Command::Response(Responses::Set { code, text }) => store.describe(code, &text).await,
        Command::Response(Responses::List) => store.descriptions().await.and_then(|texts| {
            print(texts.iter().map(|(code, text)| json!({ "code": code, "text": text })), json)
        }),
        Command::Transactions(listing) => transactions(&store, listing, json).await,
        Command::Resolve { id, outcome, rrn } => resolve(&store, &config, id, outcome, rrn).await,
    };
    store.close().await;
    done
}

async fn owners(store: &Store, command: Owners, json: bool) -> Result<()> {
    match command {
        Owners::Add { name, account, token_file } => {
            let token = token_file.as_deref().map(tls::read).transpose()?;
            let account = account.as_deref().zip(token.as_deref().map(str::trim));
            Ok(writeln!(stdout(), "{}", store.add_owner(&name, account).await?)?)
        }
        Owners::List => print(
            store.owners().await?.iter().map(|(id, name)| json!({ "id": id, "name": name })),
            json,
        ),
    }
}

async fn terminals(store: &Store, command: Terminals, json: bool) -> Result<()> {
    match command {
        Terminals::Add(new) => {
            let identity = Identity::read(&new.certificate, &new.key)?;
            let NewTerminal { mac, owner, terminal_id, merchant_id, address, place, .. } = new;
            let terminal =
                Terminal { mac, owner, terminal_id, merchant_id, identity, address, place };
            store.add_terminal(&terminal).await
        }
        Terminals::List => print(store.terminals().await?.iter().map(|status| json!(status)), json),
        Terminals::Remove { mac } => store.remove_terminal(mac).await,
    }
}

async fn bank_hosts(store: &Store, command: BankHosts, json: bool) -> Result<()> {
    match command {
        BankHosts::Add { address, name } => {
            let id = store.add_bank_host(&BankHost::new(&address, name.as_deref())?).await?;
            Ok(writeln!(stdout(), "{id}")?)
        }
        BankHosts::List => {
            let row = |(id, host): (i64, BankHost)| json!({ "id": id, "address": host.to_string(), "name": host.name });
            print(store.bank_hosts().await?.into_iter().map(row), json)
        }
        BankHosts::Remove { id } => store.remove_bank_host(id).await,
    }
}

async fn transactions(store: &Store, listing: Listing, json: bool) -> Result<()> {
    let filter = match listing {
        Listing { unknown: true, .. } => Filter::Unknown,
        Listing { unanswered: true, .. } => Filter::Unanswered,
        Listing { no_receipt: true, .. } => Filter::NoReceipt,
        _ => Filter::All,
    };
    let limit = listing.limit.unwrap_or(if filter == Filter::All { 100 } else { u32::MAX });
    print_sales(&store.sales(filter, limit).await?, json)
}

async fn resolve(
    store: &Store,
    config: &Config,
    id: i64,
    outcome: Resolution,
    rrn: Option<String>,
) -> Result<()> {
    let sale = store.sale(id).await?.with_context(|| format!("there is no transaction {id}"))?;
    // A note is written when the gateway gives up on the bank. A crash leaves none.
    let in_flight = config.bank.reply_timeout + Duration::from_secs(660);
    let is_over = sale.note.is_some() || sale.time < clock::stamp_ago(in_flight);
    ensure!(
        is_over || sale.approved.is_some(),
        "transaction {id} may still be in flight: try again later"
    );
    let settlement = Settlement {
        approved: outcome == Resolution::Approved,
        rrn,
        receipt_due: config.fiscal.as_ref().map(|_| clock::millis_in(Duration::ZERO)),
        note: Some(format!("resolved by the operator at {}", clock::stamp())),
        ..Settlement::default()
    };
    ensure!(
        store.settle(id, &settlement).await?,
        "the outcome of transaction {id} is known already"
    );
    Ok(())
}

pub(crate) fn print_sales(sales: &[Sale], json: bool) -> Result<()> {
    let row = |sale: &Sale| {
        let outcome =
            sale.approved.map_or("unknown", |it| if it { "approved" } else { "declined" });
        if json {
            let mut row = json!(sale);
            row["outcome"] = outcome.into();
            return row;
        }
        let currency = sale.currency.parse().unwrap_or(Currency::XXX);
        json!({
            "id": sale.id,
            "time (UTC)": sale.time,
            "terminal": sale.terminal_id,
            "trace": sale.trace,
            "amount": Amount::new(sale.minor.cast_unsigned(), currency).to_string(),
            "outcome": outcome,
            "code": sale.response_code,
            "rrn": sale.rrn,
            "receipt": sale.receipt,
            "note": sale.note,
        })
    };
    print(sales.iter().map(row), json)
}

/// Prints objects that have the same keys, as JSON lines or as a table.
fn print(rows: impl Iterator<Item = Value>, json: bool) -> Result<()> {
    let mut out = stdout().lock();
    let mut table: Vec<Vec<String>> = Vec::new();
    for row in rows {
        let Some(cells) = row.as_object().filter(|_| !json) else {
            writeln!(out, "{row}")?;
            continue;
        };
        if table.is_empty() {
            table.push(cells.keys().cloned().collect());
        }
        let cell = |value: &Value| match value {
            Value::Null => "-".into(),
            Value::String(text) => text.clone(),
            other => other.to_string(),
        };
        table.push(cells.values().map(cell).collect());
    }
    let width =
        |column: usize| table.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let widths: Vec<_> = (0..table.first().map_or(0, Vec::len)).map(width).collect();
    for row in &table {
        let cells: Vec<_> =
            row.iter().zip(&widths).map(|(cell, &width)| format!("{cell:width$}")).collect();
        writeln!(out, "{}", cells.join("  ").trim_end())?;
    }
    Ok(())
}
