//! Transactions. A row is written before the bank is asked, and has no result until it has answered.

use std::time::Duration;

use anyhow::Result;
use serde::Serialize;
use vendwire_pos_gateway::frame::Mac;
use vendwire_pos_gateway::payment::Amount;

use super::{ReceiptState, Store, Value, args, cut, is_duplicate};
use crate::clock;

const TRACES: i64 = 999_999;
/// How often to try for the next number of a terminal that also sells through another connection.
const TRIES: u32 = 20;

/// A purchase that is about to go to the bank.
#[derive(Debug, Clone)]
pub struct Intent<'a> {
    pub mac: Mac,
    pub owner: i64,
    pub terminal_id: &'a str,
    pub amount: Amount,
    pub node: &'a str,
    /// The same for a repeat of the purchase, and for nothing else.
    pub fingerprint: Option<&'a str>,
}

/// What became of an [`Intent`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Begun {
    /// It is stored, with the terminal's next trace number.
    New { id: i64, trace: u32 },
    /// It was stored before, as the transaction with this ID.
    Repeat(i64),
    /// The terminal has been removed.
    NoTerminal,
}

/// How a transaction ended.
#[derive(Debug, Clone, Default)]
pub struct Settlement {
    pub approved: bool,
    pub rrn: Option<String>,
    pub approval: Option<String>,
    pub response_code: Option<i64>,
    /// When the queue is to take up its receipt, in milliseconds since 1970, if it gets one.
    pub receipt_due: Option<i64>,
    pub note: Option<String>,
}

/// A row of `Transactions`.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
pub struct Sale {
    pub id: i64,
    pub time: String,
    pub mac: Mac,
    pub terminal_id: String,
    pub trace: i64,
    pub minor: i64,
    pub currency: String,
    /// `None` while the outcome is unknown.
    pub approved: Option<bool>,
    /// Whether the outcome was written to the terminal.
    pub answered: bool,
    pub rrn: Option<String>,
    pub approval: Option<String>,
    pub response_code: Option<i64>,
    pub receipt: Option<String>,
    pub qr: Option<String>,
    pub node: String,
    pub note: Option<String>,
}

/// Which transactions to list.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Filter {
    All,
    /// The bank may or may not have charged the card.
    Unknown,
    /// The card was charged, but the terminal was not told.
    Unanswered,
    /// The card was charged, but there is no fiscal data.
    NoReceipt,
}

impl Store {
    /// Stores `intent` as a transaction of unknown outcome, unless it is a repeat.
    pub async fn begin(&self, intent: &Intent<'_>) -> Result<Begun> {
        let Intent { mac, owner, terminal_id, amount, node, fingerprint } = *intent;
        let look = "SELECT (SELECT MAX(Ordinal) FROM Transactions WHERE TerminalID = ?), \
            (SELECT ID FROM Transactions WHERE Fingerprint = ?) \
            FROM Terminals WHERE TerminalMac = ? AND TerminalID = ?";
        let insert = "INSERT INTO Transactions (Summ, Currency, TerminalID, TerminalMac, Time, \
            OwnerID, Node, Ordinal, Trace, Fingerprint, ReceiptID) \
            VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)";
        let mut tries = 0;
        loop {
            let found = self.rows(look, &args![terminal_id, fingerprint, mac, terminal_id]).await?;
            let last = match found[..] {
                [] => return Ok(Begun::NoTerminal),
                [(_, Some(id)), ..] => return Ok(Begun::Repeat(id)),
                [(last, None), ..] => Option::unwrap_or(last, 0i64),
            };
            let trace = last % TRACES + 1;
            let args = args![
                i64::try_from(amount.minor())?,
                amount.currency().as_str(),
                terminal_id,
                mac,
                clock::stamp(),
                owner,
                node,
                last + 1,
                trace,
                fingerprint,
                format!("{:032x}", rand::random::<u128>()),
            ];
            tries += 1;
            // The unique keys decide a race, within one node or between two.
            match self.run(insert, &args).await {
                Err(error) if is_duplicate(&error) && tries < TRIES => {
                    tokio::time::sleep(Duration::from_millis(rand::random::<u64>() % 10)).await;
                }
                done => return Ok(Begun::New { id: done?.id, trace: trace as u32 }),
            }
        }
    }

    /// Gives a transaction its outcome and queues its receipt. Returns `false` if it had one.
    pub async fn settle(&self, id: i64, settlement: &Settlement) -> Result<bool> {
        let Settlement { approved, rrn, approval, response_code, receipt_due, note } = settlement;
        let receipt_due = receipt_due.filter(|_| *approved);
        let sql = "UPDATE Transactions SET Result = ?, RRN = ?, ApprovalNumber = ?, \
            ResponseCode = ?, ReceiptState = ?, ReceiptDue = ?, Note = ? \
            WHERE ID = ? AND Result IS NULL";
        let args = args![
            i64::from(*approved),
            rrn.as_deref().map(|rrn| cut(rrn, 48)),
            approval.as_deref().map(|approval| cut(approval, 24)),
            *response_code,
            receipt_due.map(|_| ReceiptState::Queued.name()),
            receipt_due,
            note.as_deref().map(|note| cut(note, 255)),
            id,
        ];
        Ok(self.run(sql, &args).await?.rows > 0)
    }

    /// Ends a transaction that no bank has read. The same purchase may then come again.
    pub async fn withdraw(&self, id: i64, note: &str) -> Result<()> {
        let sql = "UPDATE Transactions SET Result = 0, Fingerprint = NULL, Note = ? \
            WHERE ID = ? AND Result IS NULL";
        self.run(sql, &args![cut(note, 255), id]).await.map(drop)
    }

    /// Says why the outcome of a transaction is unknown.
    pub async fn note(&self, id: i64, note: &str) -> Result<()> {
        let sql = "UPDATE Transactions SET Note = ? WHERE ID = ?";
        self.run(sql, &args![cut(note, 255), id]).await.map(drop)
    }

    /// The transaction with `id`.
    pub async fn sale(&self, id: i64) -> Result<Option<Sale>> {
        Ok(self.select("ID = ?", &args![id]).await?.pop())
    }

    /// The latest `limit` transactions that pass `filter`, oldest first.
    pub async fn sales(&self, filter: Filter, limit: u32) -> Result<Vec<Sale>> {
        let clause = match filter {
            Filter::All => "1 = 1 ORDER BY ID DESC LIMIT ?",
            Filter::Unknown => "Result IS NULL ORDER BY ID DESC LIMIT ?",
            Filter::Unanswered => "Result = 1 AND Answered = 0 ORDER BY ID DESC LIMIT ?",
            Filter::NoReceipt => "Result = 1 AND Kassa_fn IS NULL ORDER BY ID DESC LIMIT ?",
        };
        let mut sales = self.select(clause, &args![i64::from(limit)]).await?;
        sales.reverse();
        Ok(sales)
    }

    async fn select(&self, clause: &'static str, args: &[Value]) -> Result<Vec<Sale>> {
        let sql = format!(
            "SELECT ID, CAST(Time AS CHAR), TerminalMac, TerminalID, Trace, Summ, Currency, Result, \
             Answered, RRN, ApprovalNumber, ResponseCode, ReceiptState, Kassa_qr, Node, Note \
             FROM Transactions WHERE {clause}"
        );
        let rows =
            self.rows::<(_, _, i64, _, _, _, _, Option<i64>, i64, _, _, _, _, _, _, _)>(&sql, args);
        let sales = rows.await?.into_iter().map(|row| Sale {
            id: row.0,
            time: row.1,
            mac: Mac::from_number(row.2.cast_unsigned()),
            terminal_id: row.3,
            trace: row.4,
            minor: row.5,
            currency: row.6,
            approved: row.7.map(|result| result == 1),
            answered: row.8 == 1,
            rrn: row.9,
            approval: row.10,
            response_code: row.11,
            receipt: row.12,
            qr: row.13,
            node: row.14,
            note: row.15,
        });
        Ok(sales.collect())
    }
}
