//! Connections to MySQL or MariaDB. The pool in `sqlx` pings after every statement, which doubles
//! the round trips. This one takes back only a connection whose statement ran to its end.

use std::sync::Mutex;
use std::time::Duration;

use sqlx::mysql::MySqlConnectOptions;
use sqlx::{ConnectOptions, Connection, Executor, MySqlConnection};
use tokio::sync::{Semaphore, SemaphorePermit};
use tokio::time::{Instant, timeout};

use super::{DEADLOCK, TIMEOUT, mysql_number};
use crate::locked;

/// A connection that has rested for longer is tested before it is used.
const TRUSTED: Duration = Duration::from_secs(1);

pub(super) struct Connections {
    options: MySqlConnectOptions,
    slots: Semaphore,
    /// The latest is used first, so that a few connections and their statements stay warm.
    idle: Mutex<Vec<(Instant, MySqlConnection)>>,
}

/// A connection for one statement. Dropping it closes the connection.
pub(super) struct Loan<'a> {
    pub(super) connection: MySqlConnection,
    lender: &'a Connections,
    _slot: SemaphorePermit<'a>,
}

impl Connections {
    pub(super) async fn open(url: &str, most: u32) -> sqlx::Result<Self> {
        let (options, slots) = (url.parse()?, Semaphore::new(most as usize));
        let connections = Self { options, slots, idle: Mutex::default() };
        connections.lend().await?.end(Ok(()))?;
        Ok(connections)
    }

    pub(super) async fn lend(&self) -> sqlx::Result<Loan<'_>> {
        let lend = async {
            let slot = self.slots.acquire().await.map_err(|_| sqlx::Error::PoolClosed)?;
            Ok(Loan { connection: self.connection().await?, lender: self, _slot: slot })
        };
        timeout(TIMEOUT / 2, lend).await.unwrap_or(Err(sqlx::Error::PoolTimedOut))
    }

    pub(super) async fn close(&self) {
        self.slots.close();
        let idle = std::mem::take(&mut *locked(&self.idle));
        for (_, connection) in idle {
            let _ = timeout(TRUSTED, connection.close()).await;
        }
    }

    async fn connection(&self) -> sqlx::Result<MySqlConnection> {
        let latest = || locked(&self.idle).pop();
        while let Some((since, mut connection)) = latest() {
            if since.elapsed() < TRUSTED || connection.ping().await.is_ok() {
                return Ok(connection);
            }
        }
        let mut connection = self.options.connect().await?;
        // Every change is one statement, so locks on gaps guard nothing, and would hold up inserts.
        connection.execute("SET SESSION TRANSACTION ISOLATION LEVEL READ COMMITTED").await?;
        Ok(connection)
    }
}

impl Loan<'_> {
    /// Passes on the `result` of the statement, and keeps the connection if that shows it sound.
    pub(super) fn end<T>(self, result: sqlx::Result<T>) -> sqlx::Result<T> {
        let is_conflict = |error: &sqlx::Error| {
            mysql_number(error) == Some(DEADLOCK)
                || error.as_database_error().is_some_and(|error| error.is_unique_violation())
        };
        let mut idle = locked(&self.lender.idle);
        match &result {
            // The server may have restarted, and then the others are dead too.
            Err(error) if !is_conflict(error) => idle.clear(),
            _ => idle.push((Instant::now(), self.connection)),
        }
        result
    }
}
