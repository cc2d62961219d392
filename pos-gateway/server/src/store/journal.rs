//! What is recorded but moves no money: packets, log entries, signs of life.
//!
//! It is written in batches, so that a purchase waits for it only when the backlog is full. A crash
//! loses what waits.

use std::collections::BTreeMap;
use std::time::Duration;

use anyhow::Result;
use tokio::sync::mpsc;
use tokio::task::JoinHandle;
use vendwire_pos_gateway::frame::Mac;

use super::{Store, Value, args, cut, repeated};
use crate::clock;

/// With this many entries waiting, whoever adds another waits too.
const BACKLOG: usize = 8192;
const BATCH: usize = 1000;
const PAUSE: Duration = Duration::from_millis(100);
/// The `LogPart` of the gateway's own entries. A terminal's is one byte, so it is never this.
const GATEWAY_PART: i64 = 256;

/// Something to record.
#[derive(Debug)]
pub enum Entry {
    /// A packet that has been masked.
    Packet {
        session: Option<i64>,
        kind: i64,
        direction: Direction,
        data: Vec<u8>,
    },
    Log {
        session: Option<i64>,
        part: i64,
        level: i64,
        code: i64,
        text: String,
    },
    /// A terminal has sent something.
    Seen(Mac),
    Version(Mac, u16),
    Ping(Mac, u16),
    /// The outcome of this transaction has been written to its terminal.
    Answered(i64),
    SessionEnded(i64),
}

/// The column `PacketLog.Direction`.
#[derive(Debug, Clone, Copy)]
pub enum Direction {
    FromTerminal = 0,
    ToTerminal = 1,
    ToBank = 2,
    FromBank = 3,
}

/// The column `Log.LogCode` of the gateway's own entries.
#[derive(Debug, Clone, Copy)]
pub enum Trouble {
    UnknownTerminal = 1,
    Certificate = 2,
    Protocol = 3,
    BankHost = 4,
    UnknownOutcome = 5,
    Unanswered = 6,
    Repeat = 7,
    Receipt = 8,
    Database = 9,
    Contradiction = 10,
}

impl Trouble {
    /// The column `LogType`: notice, error, or critical because a person has to look at money.
    const fn level(self) -> i64 {
        match self {
            Self::Repeat => 1,
            Self::UnknownOutcome | Self::Unanswered | Self::Contradiction => 3,
            _ => 2,
        }
    }
}

/// The way in to the writer.
#[derive(Debug, Clone)]
pub struct Journal(mpsc::Sender<(String, Entry)>);

impl Journal {
    /// Starts the writer. It ends when every clone is gone and all is written.
    pub fn start(store: Store) -> (Self, JoinHandle<()>) {
        let (sender, mut receiver) = mpsc::channel(BACKLOG);
        let writer = tokio::spawn(async move {
            let mut batch = Vec::new();
            while let count @ 1.. = receiver.recv_many(&mut batch, BATCH).await {
                if let Err(error) = store.write(std::mem::take(&mut batch)).await {
                    tracing::error!("up to {count} log and packet entries are lost: {error:#}");
                }
                if count < BATCH {
                    tokio::time::sleep(PAUSE).await;
                }
            }
        });
        (Self(sender), writer)
    }

    /// Records `entry` with the present time.
    pub async fn add(&self, entry: Entry) {
        // The writer outlives every sender.
        let _ = self.0.send((clock::stamp(), entry)).await;
    }

    /// Reports `trouble` in the log output and in the table `Log`.
    pub async fn report(&self, session: Option<i64>, trouble: Trouble, text: String) {
        let level = trouble.level();
        match level {
            1 => tracing::info!(session, "{text}"),
            2 => tracing::warn!(session, "{text}"),
            _ => tracing::error!(session, "{text}"),
        }
        self.add(Entry::Log { session, part: GATEWAY_PART, level, code: trouble as i64, text })
            .await;
    }
}

impl Store {
    async fn write(&self, batch: Vec<(String, Entry)>) -> Result<()> {
        let (mut packets, mut logs) = (Vec::new(), Vec::new());
        let [mut seen, mut versions, mut pings, mut answered, mut ended] =
            [const { BTreeMap::<i64, Value>::new() }; 5];
        let key = |mac: Mac| mac.number().cast_signed();
        for (time, entry) in batch {
            match entry {
                Entry::Packet { session, kind, direction, data } => {
                    packets.extend(args![session, kind, time, direction as i64, data]);
                }
                Entry::Log { session, part, level, code, text } => {
                    logs.extend(args![session, time, part, level, code, cut(&text, 1000)]);
                }
                Entry::Seen(mac) => _ = seen.insert(key(mac), time.into()),
                Entry::Version(mac, version) => {
                    _ = versions.insert(key(mac), i64::from(version).into())
                }
                Entry::Ping(mac, millis) => _ = pings.insert(key(mac), i64::from(millis).into()),
                Entry::Answered(id) => _ = answered.insert(id, 1.into()),
                Entry::SessionEnded(id) => _ = ended.insert(id, time.into()),
            }
        }
        self.set(["Transactions", "Answered", "ID"], answered).await?;
        let log = "Log (SessionID, Time, LogPart, LogType, LogCode, Text)";
        self.insert(log, "(?, ?, ?, ?, ?, ?)", &logs).await?;
        let packet_log = "PacketLog (SessionID, Type, Time, Direction, Data)";
        self.insert(packet_log, "(?, ?, ?, ?, ?)", &packets).await?;
        self.set(["Terminals", "LastOnlineTime", "TerminalMac"], seen).await?;
        self.set(["Terminals", "Version", "TerminalMac"], versions).await?;
        self.set(["Terminals", "Ping", "TerminalMac"], pings).await?;
        self.set(["Sessions", "TimeEnd", "ID"], ended).await
    }

    async fn insert(&self, into: &'static str, row: &'static str, values: &[Value]) -> Result<()> {
        if values.is_empty() {
            return Ok(());
        }
        let rows = repeated(row, values.len() / row.matches('?').count());
        self.run(&format!("INSERT INTO {into} VALUES {rows}"), values).await.map(drop)
    }

    /// Sets a column in many rows, each to its own value.
    async fn set(&self, names: [&'static str; 3], values: BTreeMap<i64, Value>) -> Result<()> {
        if values.is_empty() {
            return Ok(());
        }
        let [table, column, key] = names;
        let (cases, marks) = ("WHEN ? THEN ? ".repeat(values.len()), repeated("?", values.len()));
        let sql =
            format!("UPDATE {table} SET {column} = CASE {key} {cases}END WHERE {key} IN ({marks})");
        let keys: Vec<Value> = values.keys().map(|&key| key.into()).collect();
        let pairs = values.into_iter().flat_map(|(key, value)| [key.into(), value]);
        self.run(&sql, &pairs.chain(keys).collect::<Vec<_>>()).await.map(drop)
    }
}
