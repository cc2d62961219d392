//! The database: SQLite or MySQL/MariaDB, with the same SQL on both.
//!
//! Every change is one statement, so there are no transactions to interleave, and a conflict
//! between two nodes of a cluster is settled by running the statement again.

mod journal;
mod pool;
mod queue;
mod registry;
mod sales;
mod schema;

use std::fs::OpenOptions;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use sqlx::mysql::{MySqlDatabaseError, MySqlRow};
use sqlx::sqlite::{
    SqliteConnectOptions, SqliteJournalMode, SqlitePoolOptions, SqliteRow, SqliteSynchronous,
};
use sqlx::{FromRow, SqlitePool};

pub use journal::{Direction, Entry, Journal, Trouble};
use pool::Connections;
pub use queue::{Filed, Job, ReceiptState};
pub use registry::{BankHost, Terminal, TerminalStatus};
pub use sales::{Begun, Filter, Intent, Sale, Settlement};

/// The longest that one statement may take, its wait for a connection included.
const TIMEOUT: Duration = Duration::from_secs(10);
const DEADLOCK: u16 = 1213;

/// A pool of connections. Clones share it.
#[derive(Clone)]
pub struct Store(Pool);

#[derive(Clone)]
enum Pool {
    Sqlite(SqlitePool),
    MySql(Arc<Connections>),
}

/// A bound parameter. No value reaches the database in any other way.
enum Value {
    Int(Option<i64>),
    Text(Option<String>),
    Bytes(Vec<u8>),
}

macro_rules! values {
    ($($type:ty, $value:ident => $converted:expr;)*) => {$(
        impl From<$type> for Value {
            fn from($value: $type) -> Self {
                $converted
            }
        }
    )*};
}

values! {
    i64, number => Self::Int(Some(number));
    Option<i64>, number => Self::Int(number);
    &str, text => Self::Text(Some(text.into()));
    String, text => Self::Text(Some(text));
    Option<&str>, text => Self::Text(text.map(Into::into));
    Option<String>, text => Self::Text(text);
    Vec<u8>, bytes => Self::Bytes(bytes);
    vendwire_pos_gateway::frame::Mac, mac => Self::Int(Some(mac.number().cast_signed()));
}

macro_rules! args {
    ($($value:expr),* $(,)?) => {
        [$($crate::store::Value::from($value)),*]
    };
}
use args;

macro_rules! bound {
    ($query:expr, $args:expr) => {
        // Statements of every length would crowd the fixed ones out of the cache.
        $args.iter().fold($query.persistent($args.len() <= 16), |query, value| match value {
            Value::Int(number) => query.bind(*number),
            Value::Text(text) => query.bind(text.as_deref()),
            Value::Bytes(bytes) => query.bind(bytes.as_slice()),
        })
    };
}

struct Done {
    rows: u64,
    id: i64,
}

/// The file that a `sqlite:` address names.
pub(crate) fn sqlite_file(url: &str) -> Option<&Path> {
    url.strip_prefix("sqlite:").map(|rest| Path::new(rest.strip_prefix("//").unwrap_or(rest)))
}

impl Store {
    /// Opens `sqlite:FILE` or `mysql://…`, and brings its tables up to date.
    pub async fn open(url: &str, connections: u32) -> Result<Self> {
        let pool = if let Some(file) = sqlite_file(url) {
            Pool::Sqlite(
                sqlite(file).await.with_context(|| format!("cannot open {}", file.display()))?,
            )
        } else if url.starts_with("mysql://") || url.starts_with("mariadb://") {
            let pool = Connections::open(url, connections).await;
            Pool::MySql(Arc::new(pool.context("cannot connect to the database")?))
        } else {
            bail!("database: expected sqlite:FILE or mysql://USER:PASSWORD@HOST/NAME");
        };
        let store = Self(pool);
        store.migrate().await.context("cannot bring the tables up to date")?;
        Ok(store)
    }

    /// Closes every connection.
    pub async fn close(&self) {
        match &self.0 {
            Pool::Sqlite(pool) => pool.close().await,
            Pool::MySql(pool) => pool.close().await,
        }
    }

    async fn run(&self, sql: &str, args: &[Value]) -> Result<Done> {
        let once = || async {
            Ok::<_, sqlx::Error>(match &self.0 {
                Pool::Sqlite(pool) => {
                    let done = bound!(sqlx::query(sql), args).execute(pool).await?;
                    Done { rows: done.rows_affected(), id: done.last_insert_rowid() }
                }
                Pool::MySql(pool) => {
                    let mut loan = pool.lend().await?;
                    let done = bound!(sqlx::query(sql), args).execute(&mut loan.connection).await;
                    let done = loan.end(done)?;
                    Done { rows: done.rows_affected(), id: done.last_insert_id().cast_signed() }
                }
            })
        };
        in_time(async {
            loop {
                match once().await {
                    // The statement was rolled back. Galera reports a conflict this way too.
                    Err(error) if mysql_number(&error) == Some(DEADLOCK) => {
                        tokio::time::sleep(Duration::from_millis(rand::random::<u64>() % 10)).await;
                    }
                    done => return done,
                }
            }
        })
        .await
    }

    async fn rows<T>(&self, sql: &str, args: &[Value]) -> Result<Vec<T>>
    where
        T: for<'r> FromRow<'r, SqliteRow> + for<'r> FromRow<'r, MySqlRow> + Send + Unpin,
    {
        match &self.0 {
            Pool::Sqlite(pool) => in_time(bound!(sqlx::query_as(sql), args).fetch_all(pool)).await,
            Pool::MySql(pool) => {
                in_time(async {
                    let mut loan = pool.lend().await?;
                    let rows =
                        bound!(sqlx::query_as(sql), args).fetch_all(&mut loan.connection).await;
                    loan.end(rows)
                })
                .await
            }
        }
    }
}

impl std::fmt::Debug for Store {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Store").finish_non_exhaustive()
    }
}

async fn sqlite(file: &Path) -> Result<SqlitePool> {
    let mut create = OpenOptions::new();
    // It will hold the terminals' private keys.
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut create, 0o600);
    // Only a new file is opened here: closing an old one would drop this process's locks on it.
    match create.write(true).create_new(true).open(file) {
        Err(error) if error.kind() != std::io::ErrorKind::AlreadyExists => return Err(error.into()),
        _ => {}
    }
    let options = SqliteConnectOptions::new()
        .filename(file)
        .journal_mode(SqliteJournalMode::Wal)
        .synchronous(SqliteSynchronous::Full);
    // SQLite has one writer, and a queue for its connection is fairer than its busy loop.
    let pool = SqlitePoolOptions::new().max_connections(1).test_before_acquire(false);
    Ok(pool.connect_with(options).await?)
}

async fn in_time<T>(work: impl Future<Output = sqlx::Result<T>>) -> Result<T> {
    Ok(tokio::time::timeout(TIMEOUT, work).await.context("the database does not answer")??)
}

fn mysql_number(error: &sqlx::Error) -> Option<u16> {
    Some(error.as_database_error()?.try_downcast_ref::<MySqlDatabaseError>()?.number())
}

fn is_duplicate(error: &anyhow::Error) -> bool {
    let error = error.downcast_ref().and_then(sqlx::Error::as_database_error);
    error.is_some_and(|error| error.is_unique_violation())
}

/// `pattern`, which holds only placeholders, `count` times with commas between.
fn repeated(pattern: &'static str, count: usize) -> String {
    vec![pattern; count].join(", ")
}

/// `text`, cut to fit a column of `most` characters.
fn cut(text: &str, most: usize) -> String {
    text.chars().take(most).collect()
}
