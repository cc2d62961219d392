//! One purchase, in the order that no crash can turn into a lost or doubled charge: reach a bank
//! host, store the intent, write the request once, store the outcome, tell the terminal.

use std::fmt::Write;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result};
use ring::digest;
use tokio::sync::mpsc;
use tokio::time::{Instant, sleep};
use vendwire_pos_gateway::Card;
use vendwire_pos_gateway::bank::{Message, MessageType, Outcome, frame};
use vendwire_pos_gateway::payment::Amount;

use crate::bank::{Call, NoReply};
use crate::gateway::Shared;
use crate::session::{News, Seller};
use crate::store::{Begun, Direction, Entry, Intent, Settlement, Trouble};
use crate::{clock, receipts};

/// How long the bank's answer is held for a database that will not take it.
const PATIENCE: Duration = Duration::from_secs(600);
const PAUSE: Duration = Duration::from_millis(250);

pub(crate) struct Purchase {
    pub(crate) shared: Arc<Shared>,
    pub(crate) seller: Arc<Seller>,
    pub(crate) amount: u32,
    pub(crate) card: Card,
    pub(crate) news: mpsc::Sender<News>,
}

/// What the terminal is to be told, with the transaction's ID.
pub(crate) enum Verdict {
    Approved(i64),
    Declined(i64, String),
    /// Nothing was sent, and this node cannot serve the terminal: decline and hang up.
    TryElsewhere,
    /// The link cannot say this, so the terminal gets no answer.
    Unknown,
}

impl Verdict {
    pub(crate) const fn id(&self) -> Option<i64> {
        match self {
            Self::Approved(id) | Self::Declined(id, _) => Some(*id),
            Self::TryElsewhere | Self::Unknown => None,
        }
    }
}

pub(crate) fn unanswered(id: i64) -> String {
    format!(
        "transaction {id} is approved, but its terminal has gone: the customer may be owed a refund"
    )
}

impl Purchase {
    pub(crate) async fn run(self) {
        let (verdict, is_new) = match self.prepare().await {
            Ok(Some((Begun::New { id, trace }, Some(call)))) => {
                (self.ask(id, trace, call).await, true)
            }
            Ok(Some((Begun::New { id, .. }, None))) => {
                (self.withdraw(id, "not sent: no bank host was reached".into()).await, true)
            }
            Ok(Some((Begun::Repeat(id), _))) => (self.repeat(id).await, false),
            Ok(Some((Begun::NoTerminal, _)) | None) => (Verdict::TryElsewhere, false),
            Err(error) => {
                self.report(Trouble::Database, format!("a purchase is not sent: {error:#}")).await;
                (Verdict::TryElsewhere, false)
            }
        };
        let approved = if let Verdict::Approved(id) = verdict { Some(id) } else { None };
        let told = self.news.send(News::Verdict(verdict)).await.is_ok();
        let Some(id) = approved else { return };
        if !told {
            self.report(Trouble::Unanswered, unanswered(id)).await;
        }
        let Self { shared, news, card, .. } = self;
        drop(card);
        receipts::expect(&shared, id, news, is_new);
    }

    /// Reaches a bank host and stores the intent, unless the terminal has gone by then.
    async fn prepare(&self) -> Result<Option<(Begun, Option<Call>)>> {
        let Shared { config, store, bank, .. } = &*self.shared;
        let mut call = None;
        for host in bank.hosts(store).await?.iter() {
            match bank.dial(host, &self.seller.connector).await {
                Ok(reached) => call = Some(reached),
                Err(error) => {
                    self.report(Trouble::BankHost, format!("bank host {host}: {error:#}")).await
                }
            }
            if self.news.is_closed() {
                return Ok(None);
            }
            if call.is_some() {
                break;
            }
        }
        let fingerprint = self.fingerprint();
        let intent = Intent {
            mac: self.seller.mac,
            owner: self.seller.owner,
            terminal_id: &self.seller.terminal_id,
            amount: self.amount(),
            node: &config.node,
            fingerprint: fingerprint.as_deref(),
        };
        Ok(Some((store.begin(&intent).await?, call)))
    }

    fn amount(&self) -> Amount {
        Amount::new(self.amount.into(), self.shared.config.currency)
    }

    /// Tells a repeat from a new purchase. Only a cryptogram makes the data unique, and makes it
    /// too hard to guess from its hash. The track, which could be guessed, stays out.
    fn fingerprint(&self) -> Option<String> {
        self.card.cryptogram()?;
        let mut hash = digest::Context::new(&digest::SHA256);
        hash.update(&self.seller.mac.0);
        hash.update(&self.amount.to_be_bytes());
        hash.update(self.card.emv().expose().0);
        Some(hash.finish().as_ref().iter().fold(String::new(), |mut hex, byte| {
            let _ = write!(hex, "{byte:02x}");
            hex
        }))
    }

    async fn ask(&self, id: i64, trace: u32, call: Call) -> Verdict {
        let time = self.shared.config.local_time(clock::since_1970().as_secs());
        let mut bytes = Vec::new();
        let request =
            Message::purchase(&self.seller.merchant, trace, time, self.amount(), &self.card)
                .and_then(|request| frame::encode(&request, &mut bytes).map(|()| request));
        let request = match request {
            Ok(request) => request,
            Err(error) => return self.withdraw(id, format!("not sent: {error}")).await,
        };
        self.log_frame(MessageType::REQUEST, Direction::ToBank, &bytes).await;
        // A slow database may have outlasted the terminal, and then nothing would be delivered.
        if self.news.is_closed() {
            return self.withdraw(id, "not sent: the terminal has gone".into()).await;
        }
        let outcome = match call.exchange(&bytes).await {
            Ok(reply) => {
                self.log_frame(MessageType::REPLY, Direction::FromBank, &reply).await;
                frame::parse(&reply)
                    .and_then(|reply| reply.outcome_of(&request))
                    .map_err(Into::into)
            }
            Err(NoReply::Unread(error)) => {
                let note =
                    format!("not read: the bank refuses the terminal's certificate: {error}");
                return self.withdraw(id, note).await;
            }
            Err(NoReply::Lost(error)) => Err(error),
        };
        match outcome {
            Ok(outcome) => self.settle(id, outcome).await,
            Err(error) => {
                let text = format!("transaction {id} has an unknown outcome: {error:#}");
                self.report(Trouble::UnknownOutcome, text).await;
                // Without its note, the row says the same.
                let _ = self.shared.store.note(id, &format!("{error:#}")).await;
                Verdict::Unknown
            }
        }
    }

    async fn settle(&self, id: i64, outcome: Outcome) -> Verdict {
        let Shared { store, receipts, .. } = &*self.shared;
        let Outcome { approved, response_code, .. } = outcome;
        let is_contradictory = response_code.is_some_and(|code| approved != (code == 0));
        if is_contradictory && (!approved || response_code >= Some(100)) {
            let text = format!("transaction {id}: field 38 and the code disagree: {outcome:?}");
            self.report(Trouble::Contradiction, text).await;
        }
        let give_up = Instant::now() + PATIENCE;
        for tries in 0.. {
            let settlement = Settlement {
                approved,
                rrn: outcome.rrn.map(|rrn| rrn.to_string()),
                approval: outcome.approval_code.map(|code| code.to_string()),
                response_code: response_code.map(Into::into),
                receipt_due: receipts.as_ref().map(receipts::Receipts::lease),
                note: None,
            };
            let Err(error) = store.settle(id, &settlement).await else { break };
            if tries == 0 {
                // This line may be all that is left of the bank's answer.
                tracing::error!("transaction {id}: cannot store {outcome:?} yet: {error:#}");
            }
            if Instant::now() > give_up || self.shared.is_stopping() {
                let text = format!("transaction {id} stays unknown, but the bank said {outcome:?}");
                self.report(Trouble::UnknownOutcome, text).await;
                return Verdict::Unknown;
            }
            sleep(PAUSE).await;
        }
        tracing::info!(id, mac = %self.seller.mac, amount = %self.amount(), approved, "purchase");
        self.verdict(id, approved, response_code.map(Into::into)).await
    }

    async fn withdraw(&self, id: i64, note: String) -> Verdict {
        self.report(Trouble::BankHost, format!("transaction {id}: {note}")).await;
        if let Err(error) = self.shared.store.withdraw(id, &note).await {
            self.report(Trouble::Database, format!("transaction {id} stays unknown: {error:#}"))
                .await;
        }
        Verdict::Declined(id, self.shared.config.texts.unavailable.clone())
    }

    /// Answers a repeat from the record, which may still be in flight here or on another node.
    async fn repeat(&self, id: i64) -> Verdict {
        self.report(Trouble::Repeat, format!("transaction {id} came again, and is not sent again"))
            .await;
        let in_flight = self.shared.config.bank.reply_timeout + Duration::from_secs(1);
        while !self.news.is_closed() {
            match self.shared.store.sale(id).await.and_then(|sale| sale.context("no such row")) {
                Ok(sale) => match sale.approved {
                    Some(approved) => return self.verdict(id, approved, sale.response_code).await,
                    None if sale.time >= clock::stamp_ago(in_flight) => sleep(PAUSE).await,
                    None => break,
                },
                Err(error) => {
                    self.report(Trouble::Database, format!("transaction {id}: {error:#}")).await;
                    break;
                }
            }
        }
        Verdict::Unknown
    }

    async fn verdict(&self, id: i64, approved: bool, code: Option<i64>) -> Verdict {
        let text = match code {
            _ if approved => return Verdict::Approved(id),
            Some(code) => self.shared.store.description(code).await.ok().flatten(),
            None => None,
        };
        Verdict::Declined(id, text.unwrap_or_else(|| self.shared.config.texts.declined.clone()))
    }

    async fn log_frame(&self, kind: MessageType, direction: Direction, bytes: &[u8]) {
        let (session, data) = (Some(self.seller.session), frame::masked(bytes));
        self.shared
            .journal
            .add(Entry::Packet { session, kind: kind.0.into(), direction, data })
            .await;
    }

    async fn report(&self, trouble: Trouble, text: String) {
        self.shared.journal.report(Some(self.seller.session), trouble, text).await;
    }
}
