//! The command `load`: simulated terminals against one gateway process for each database address,
//! ending in an audit of everybody's books.

mod audit;
mod report;

use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use tokio::sync::watch;
use tokio::task::JoinSet;
use tokio::time::{Instant, sleep, sleep_until, timeout};
use tokio_rustls::TlsConnector;
use vendwire_pos_gateway::payment::Event;
use vendwire_pos_gateway::sim::test_card;

use crate::gateway;
use crate::sim::{self, Keys, Node, Site, Terminal};
use crate::store::Store;

#[derive(Debug, clap::Args)]
pub(crate) struct Options {
    /// An empty database. Name each node of a cluster, and each gets a gateway [default: SQLite]
    #[arg(long, value_name = "URL")]
    database: Vec<String>,
    /// How many terminals stay connected
    #[arg(long, default_value_t = 1000, value_parser = clap::value_parser!(u32).range(1..=10_000))]
    terminals: u32,
    /// Purchases a second, over all terminals
    #[arg(long, default_value_t = 300, value_parser = clap::value_parser!(u32).range(1..=5000))]
    rate: u32,
    /// For how long
    #[arg(long, default_value_t = 30, value_parser = clap::value_parser!(u32).range(1..=3600))]
    seconds: u32,
    /// How long the bank takes
    #[arg(long, default_value_t = 200, value_name = "MILLISECONDS")]
    bank_ms: u32,
    /// Open and check each receipt, under short RSA keys, instead of counting them under real ones
    #[arg(long)]
    open_receipts: bool,
    /// Where to keep each gateway's configuration, log and process ID [default: a temporary folder]
    #[arg(long)]
    folder: Option<PathBuf>,
}

/// Where a gateway listens and its process ID, while it runs.
type Whereabouts = watch::Receiver<Option<(SocketAddr, u32)>>;

/// One purchase, as its terminal saw it. No two have the same amount.
struct Attempt {
    minor: u64,
    /// `None` if no gateway could be reached.
    ending: Option<Event>,
    /// From when it was due, so that a terminal that falls behind counts against the gateway.
    took: Duration,
}

struct Fleet {
    nodes: Vec<Whereabouts>,
    connector: TlsConnector,
    terminals: u32,
    rate: u32,
    purchases: u32,
}

pub(crate) async fn run(mut options: Options) -> Result<()> {
    let temporary = tempfile::tempdir()?;
    let folder = std::path::absolute(options.folder.as_deref().unwrap_or(temporary.path()))?;
    if options.database.is_empty() {
        options.database.push(format!("sqlite:{}", folder.join("load.db").display()));
    }
    gateway::allow_files(options.terminals);
    let keys = if options.open_receipts { Keys::Short } else { Keys::FullSize };
    let site = Site::start(&folder, Duration::from_millis(options.bank_ms.into()), keys)?;
    let store = Store::open(&options.database[0], 1).await?;
    let is_empty = store.owners().await?.is_empty() && store.bank_hosts().await?.is_empty();
    ensure!(is_empty, "the database is in use: expected an empty one");
    site.register(&store, options.terminals).await?;
    store.close().await;

    let (mut keepers, mut nodes) = (JoinSet::new(), Vec::new());
    for (database, name) in options.database.iter().zip('a'..='z') {
        let name = name.to_string();
        let config = site.write(&name, &site.config(&name, database))?;
        let node = Node::start(&std::env::current_exe()?, &config, "info").await?;
        let (whereabouts, watcher) = watch::channel(None);
        keepers.spawn(keep(node, config, whereabouts));
        nodes.push(watcher);
        nodes.last_mut().context("no node")?.wait_for(Option::is_some).await?;
    }
    let Options { terminals, rate, seconds, .. } = options;
    let connector = site.connector(None)?;
    let fleet = Arc::new(Fleet { nodes, connector, terminals, rate, purchases: rate * seconds });
    let mut connected = Vec::new();
    for batch in (0..terminals).collect::<Vec<_>>().chunks(50) {
        let connect = |&index: &u32| {
            let fleet = fleet.clone();
            async move { Some((index, fleet.connect(index).await?.0)) }
        };
        for terminal in batch.iter().map(connect).collect::<JoinSet<_>>().join_all().await {
            connected.push(terminal.context("a terminal cannot connect")?);
        }
    }

    let meter = report::Meter::start(&fleet.nodes);
    println!("selling: {terminals} TLS terminals, {rate} purchases a second for {seconds} s");
    let start = Instant::now() + Duration::from_millis(100);
    let sellers = connected.into_iter().map(|(index, it)| fleet.clone().sell(index, it, start));
    let (attempts, lasts): (Vec<_>, Vec<_>) =
        sellers.collect::<JoinSet<_>>().join_all().await.into_iter().unzip();
    let attempts: Vec<Attempt> = attempts.into_iter().flatten().collect();
    meter.print(&fleet.nodes, &options, &attempts, start.elapsed());
    let audited = audit::run(&site, &options, &attempts).await;
    drop(lasts);
    keepers.shutdown().await;
    audited
}

/// Starts the gateway again whenever it ends, as a service manager would.
async fn keep(
    mut node: Node,
    config: PathBuf,
    whereabouts: watch::Sender<Option<(SocketAddr, u32)>>,
) -> Result<()> {
    loop {
        let id = node.process.id().unwrap_or_default();
        std::fs::write(config.with_extension("pid"), id.to_string())?;
        whereabouts.send_replace(Some((node.address, id)));
        node.process.wait().await?;
        whereabouts.send_replace(None);
        std::fs::remove_file(config.with_extension("pid"))?;
        node = loop {
            sleep(Duration::from_secs(1)).await;
            if let Ok(node) = Node::start(&std::env::current_exe()?, &config, "info").await {
                break node;
            }
        };
    }
}

impl Fleet {
    /// Tries the terminal's own node and then the others. Says whether it is on its own.
    async fn connect(&self, index: u32) -> Option<(Terminal, bool)> {
        for turn in 0..self.nodes.len() {
            let node = *self.nodes[(index as usize + turn) % self.nodes.len()].borrow();
            let Some((address, _)) = node else { continue };
            let terminal = Terminal::connect(address, Some(&self.connector), sim::mac(index + 1));
            if let Ok(Ok(terminal)) = timeout(Duration::from_secs(30), terminal).await {
                return Some((terminal, turn == 0));
            }
        }
        None
    }

    /// Makes this terminal's share of the purchases, each at its own moment.
    async fn sell(
        self: Arc<Self>,
        index: u32,
        first: Terminal,
        start: Instant,
    ) -> (Vec<Attempt>, Option<Terminal>) {
        let (mut link, mut attempts) = (Some((first, true)), Vec::new());
        let home = &self.nodes[index as usize % self.nodes.len()];
        let end = start + Duration::from_secs(self.purchases.into()) / self.rate;
        for number in (index..self.purchases).step_by(self.terminals as usize) {
            let due = start + Duration::from_secs(number.into()) / self.rate;
            if let Some((terminal, _)) = &mut link {
                terminal.idle_until(due).await;
            }
            sleep_until(due).await;
            // A gateway that cannot keep up must not make the run endless.
            if Instant::now() > end + Duration::from_secs(10) {
                break;
            }
            link.take_if(|(it, at_home)| {
                !it.is_connected() || (!*at_home && home.borrow().is_some())
            });
            if link.is_none() {
                link = self.connect(index).await;
            }
            let minor = u64::from(number + 1) * 100;
            let ending = match &mut link {
                Some((terminal, _)) => terminal.buy(minor, test_card(number.into())).await.ok(),
                None => None,
            };
            attempts.push(Attempt { minor, ending, took: due.elapsed() });
        }
        (attempts, link.map(|(terminal, _)| terminal))
    }
}
