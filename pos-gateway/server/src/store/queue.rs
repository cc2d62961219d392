//! The queue of receipts: every transaction with a `ReceiptDue`.
//!
//! Whoever works on one first moves that time ahead, as a lease. If the worker dies, the time comes
//! and any node takes over.

use anyhow::Result;
use vendwire_pos_gateway::fiscal::ReceiptId;
use vendwire_pos_gateway::framing::codec::Secret;

use super::{Store, Value, args, cut, repeated};

/// How far a receipt has got.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ReceiptState {
    /// The service has not confirmed it.
    Queued,
    /// The service has it, and the fiscal data is awaited.
    Submitted,
    Done,
    /// The service has it, but the reply that named it was lost.
    Duplicate,
    /// It was a test, or the service made its data up.
    Test,
}

impl ReceiptState {
    /// The value of the column.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Queued => "queued",
            Self::Submitted => "submitted",
            Self::Done => "done",
            Self::Duplicate => "duplicate",
            Self::Test => "test",
        }
    }
}

/// All that is needed to get a receipt.
#[derive(Debug, Clone)]
pub struct Job {
    pub minor: u64,
    /// The same on every try.
    pub request_id: String,
    pub tries: u32,
    pub submitted: Option<ReceiptId>,
    pub terminal_id: String,
    pub address: Option<String>,
    pub place: Option<String>,
    /// The owner's own account and token.
    pub account: Option<(String, Secret<String>)>,
}

/// The fiscal data of a receipt.
#[derive(Debug, Clone)]
pub struct Filed {
    pub drive: String,
    pub document: String,
    pub sign: String,
    pub qr: String,
    pub state: ReceiptState,
}

impl Store {
    /// Takes up to `most` receipts that are due at `now`, leases them until `until`, and gives
    /// their transactions' IDs.
    pub async fn lease_receipts(&self, now: i64, until: i64, most: u32) -> Result<Vec<i64>> {
        let due = "SELECT ID, ReceiptDue FROM Transactions WHERE ReceiptDue <= ? \
            ORDER BY ReceiptDue LIMIT ?";
        let lease = "UPDATE Transactions SET ReceiptDue = ? WHERE ID = ? AND ReceiptDue = ?";
        let mut leased = Vec::new();
        for (id, due) in self.rows::<(i64, i64)>(due, &args![now, i64::from(most)]).await? {
            if self.run(lease, &args![until, id, due]).await?.rows > 0 {
                leased.push(id);
            }
        }
        Ok(leased)
    }

    /// The receipt of transaction `id`, if it is in the queue.
    pub async fn receipt_job(&self, id: i64) -> Result<Option<Job>> {
        type Text = Option<String>;
        let sql = "SELECT s.Summ, s.ReceiptID, s.ReceiptTries, s.Nuid, s.Qnuid, s.TerminalID, \
            t.Address, t.Place, o.KassaID, o.KassaToken FROM Transactions s \
            LEFT JOIN Terminals t ON t.TerminalMac = s.TerminalMac \
            LEFT JOIN Owners o ON o.ID = s.OwnerID WHERE s.ID = ? AND s.ReceiptDue IS NOT NULL";
        let args = args![id];
        let rows = self.rows::<(i64, _, i64, Text, Text, _, _, _, Text, Text)>(sql, &args);
        let Some(row) = rows.await?.pop() else { return Ok(None) };
        let submitted = row.3.zip(row.4).map(|(nuid, qnuid)| ReceiptId::new(&nuid, &qnuid));
        Ok(Some(Job {
            minor: row.0.try_into()?,
            request_id: row.1,
            tries: row.2.try_into()?,
            submitted: submitted.transpose()?,
            terminal_id: row.5,
            address: row.6,
            place: row.7,
            account: row.8.zip(row.9.map(Secret::new)),
        }))
    }

    /// Records the service's name for a receipt, and leases it until `until`.
    pub async fn receipt_submitted(&self, id: i64, name: &ReceiptId, until: i64) -> Result<()> {
        let sql = "UPDATE Transactions SET ReceiptState = ?, Nuid = ?, Qnuid = ?, \
            ReceiptTries = 0, ReceiptDue = ? WHERE ID = ? AND Nuid IS NULL";
        let args = args![ReceiptState::Submitted.name(), name.nuid(), name.qnuid(), until, id];
        self.run(sql, &args).await.map(drop)
    }

    /// Records the fiscal data, which takes the receipt out of the queue.
    pub async fn receipt_filed(&self, id: i64, filed: &Filed) -> Result<()> {
        let sql = "UPDATE Transactions SET ReceiptState = ?, Kassa_fn = ?, Kassa_i = ?, \
            Kassa_fd = ?, Kassa_qr = ?, ReceiptDue = NULL WHERE ID = ?";
        let Filed { drive, document, sign, qr, state } = filed;
        let args =
            args![state.name(), cut(drive, 64), cut(document, 64), cut(sign, 64), cut(qr, 255), id];
        self.run(sql, &args).await.map(drop)
    }

    /// Takes a receipt out of the queue that the service will never name.
    pub async fn receipt_ended(&self, id: i64, state: ReceiptState) -> Result<()> {
        let sql = "UPDATE Transactions SET ReceiptState = ?, ReceiptDue = NULL \
            WHERE ID = ? AND Nuid IS NULL";
        self.run(sql, &args![state.name(), id]).await.map(drop)
    }

    /// Puts a receipt off until `due`.
    pub async fn postpone_receipt(&self, id: i64, due: i64) -> Result<()> {
        let sql = "UPDATE Transactions SET ReceiptDue = ?, ReceiptTries = ReceiptTries + 1 \
            WHERE ID = ? AND ReceiptDue IS NOT NULL";
        self.run(sql, &args![due, id]).await.map(drop)
    }

    /// Those of `ids` that are not in the queue, each with its QR text if it has one.
    pub async fn finished_receipts(&self, ids: &[i64]) -> Result<Vec<(i64, Option<String>)>> {
        let marks = repeated("?", ids.len());
        let sql = format!(
            "SELECT ID, Kassa_qr FROM Transactions WHERE ID IN ({marks}) AND ReceiptDue IS NULL"
        );
        self.rows(&sql, &ids.iter().map(|&id| id.into()).collect::<Vec<Value>>()).await
    }
}
