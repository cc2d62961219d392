//! The gateway among simulated services, on loopback.

mod admission;
mod bank_hosts;
mod command_line;
mod crashes;
mod receipts;
mod sales;
mod store;

use std::path::{Path, PathBuf};
use std::time::Duration;

use sqlx::{Connection, SqliteConnection};
use tempfile::TempDir;
use vendwire_gateway::config::Config;
use vendwire_gateway::gateway::Gateway;
use vendwire_gateway::sim::{Fault, Keys, Node, Site, Step, Terminal, mac};
use vendwire_gateway::store::{Filter, Sale, Store};
use vendwire_pos_gateway::payment::Event;
use vendwire_pos_gateway::sim::test_card;

const PROGRAM: &str = env!("CARGO_BIN_EXE_vendwire-gateway");
const PRICE: u64 = 14_298;
/// Only a failing test waits this long.
const LIMIT: Duration = Duration::from_secs(60);

/// A site with two terminals in an SQLite database.
struct World {
    site: Site,
    store: Store,
    config: String,
    _folder: TempDir,
}

impl World {
    async fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let site = Site::start(folder.path(), Duration::ZERO, Keys::Short).unwrap();
        let database = format!("sqlite:{}", folder.path().join("test.db").display());
        let store = Store::open(&database, 1).await.unwrap();
        site.register(&store, 2).await.unwrap();
        let config = site.config("test", &database) + "poll_ms = 50\ntimeout_ms = 3000\n";
        Self { site, store, config, _folder: folder }
    }

    /// Adds a line to a section of the configuration.
    fn set(&mut self, section: &str, line: &str) {
        let heading = format!("[{section}]\n");
        self.config = self.config.replace(&heading, &format!("{heading}{line}\n"));
    }

    fn config_file(&self) -> PathBuf {
        self.site.write("test", &self.config).unwrap()
    }

    async fn gateway(&self) -> Gateway {
        Gateway::start(Config::read(&self.config_file()).unwrap()).await.unwrap()
    }

    async fn process(&self) -> Node {
        Node::start(Path::new(PROGRAM), &self.config_file(), "trace").await.unwrap()
    }

    async fn terminal(
        &self,
        address: std::net::SocketAddr,
        number: u32,
    ) -> anyhow::Result<Terminal> {
        Terminal::connect(address, Some(&self.site.connector(None)?), mac(number)).await
    }

    /// A gateway with the first terminal on it.
    async fn selling(&self) -> (Gateway, Terminal) {
        let gateway = self.gateway().await;
        let terminal = self.terminal(gateway.address, 1).await.unwrap();
        (gateway, terminal)
    }

    async fn sales(&self) -> Vec<Sale> {
        self.store.sales(Filter::All, 1000).await.unwrap()
    }

    async fn outcomes(&self) -> Vec<Option<bool>> {
        self.sales().await.iter().map(|sale| sale.approved).collect()
    }

    async fn await_receipt(&self, state: &str) {
        until(async || self.sales().await[0].receipt.as_deref() == Some(state)).await;
    }

    async fn connection(&self) -> SqliteConnection {
        let url = format!("sqlite:{}", self.site.folder.join("test.db").display());
        SqliteConnection::connect(&url).await.unwrap()
    }

    async fn numbers(&self, sql: &str) -> Vec<i64> {
        sqlx::query_scalar(sql).fetch_all(&mut self.connection().await).await.unwrap()
    }

    /// The codes of the gateway's own entries in the table `Log`.
    async fn troubles(&self) -> Vec<i64> {
        self.numbers("SELECT LogCode FROM Log WHERE LogPart = 256 ORDER BY ID").await
    }

    /// Runs the command line, and gives its exit status and all that it printed.
    async fn run(&self, args: &[&str]) -> (i32, String) {
        let mut command = tokio::process::Command::new(PROGRAM);
        command.current_dir(&self.site.folder).args(args).arg("--config").arg(self.config_file());
        let output = command.output().await.unwrap();
        (
            output.status.code().unwrap(),
            String::from_utf8([output.stdout, output.stderr].concat()).unwrap(),
        )
    }
}

async fn until(mut done: impl AsyncFnMut() -> bool) {
    let wait = async {
        while !done().await {
            tokio::time::sleep(Duration::from_millis(20)).await;
        }
    };
    tokio::time::timeout(LIMIT, wait).await.expect("it never happened");
}

/// Buys with the `tap`th cryptogram, and gives the ending's name.
async fn buy(terminal: &mut Terminal, tap: u64) -> &'static str {
    Event::name(&terminal.buy(PRICE, test_card(tap)).await.unwrap())
}
