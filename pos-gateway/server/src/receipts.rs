//! Working off the queue of fiscal receipts, and bringing each QR text to the terminal that waits.

use std::collections::hash_map::{Entry, HashMap};
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use anyhow::{Context, Result, bail};
use tokio::sync::{OwnedSemaphorePermit, Semaphore, mpsc};
use tokio::time::{Instant, sleep, timeout};
use vendwire_pos_gateway::fiscal::{
    Fetched, FiscalData, Item, Layer, Receipt, ReceiptId, Submission, Submitted, Vending,
};
use vendwire_pos_gateway::{DateTime, message};

use crate::gateway::Shared;
use crate::http::Endpoint;
use crate::session::News;
use crate::store::{Filed, Job, ReceiptState, Trouble};
use crate::{clock, config, locked, tls};

/// The most calls to the service at once.
const WORKERS: usize = 256;
/// The most receipts that one look at the queue takes.
const BATCH: usize = 32;
const LONGEST_PAUSE: Duration = Duration::from_secs(600);
/// After this long the customer has gone, and the QR text is only stored.
const CUSTOMER_WAITS: Duration = Duration::from_secs(300);

type Waiting = HashMap<i64, (Instant, mpsc::Sender<News>)>;

pub(crate) struct Receipts {
    config: config::Fiscal,
    layers: [Layer; 2],
    submit: Endpoint,
    fetch: Endpoint,
    workers: Arc<Semaphore>,
    waiting: Mutex<Waiting>,
}

impl Receipts {
    pub(crate) fn new(config: config::Fiscal) -> Result<Self> {
        let layer = |key, hmac| anyhow::Ok(Layer::new(&tls::read(key)?, hmac)?);
        let ca = config.ca.as_deref();
        Ok(Self {
            layers: [
                layer(&config.inner_key, &config.inner_hmac)
                    .context("fiscal.inner_key and inner_hmac")?,
                layer(&config.outer_key, &config.outer_hmac)
                    .context("fiscal.outer_key and outer_hmac")?,
            ],
            submit: Endpoint::new(&config.submit_url, ca).context("fiscal.submit_url")?,
            fetch: Endpoint::new(&config.fetch_url, ca).context("fiscal.fetch_url")?,
            config,
            workers: Arc::new(Semaphore::new(WORKERS)),
            waiting: Mutex::default(),
        })
    }

    /// The end of a lease that begins now: time for one call and the statements around it.
    pub(crate) fn lease(&self) -> i64 {
        clock::millis_in(2 * self.config.timeout)
    }

    fn waiting(&self) -> MutexGuard<'_, Waiting> {
        locked(&self.waiting)
    }

    fn deliver(&self, id: i64, qr: Option<String>) {
        if let Some(((_, news), qr)) = self.waiting().remove(&id).zip(qr) {
            // The terminal may have gone, or have begun its next purchase.
            let _ = news.try_send(News::Qr(qr));
        }
    }

    /// Takes the receipt as far as it goes now. Returns whether it has left the queue.
    async fn advance(&self, shared: &Shared, id: i64, job: &Job) -> Result<bool> {
        let name = match &job.submitted {
            Some(name) => name.clone(),
            None => {
                let Some(name) = self.submit(shared, id, job).await? else { return Ok(true) };
                shared.store.receipt_submitted(id, &name, self.lease()).await?;
                name
            }
        };
        let reply = timeout(self.config.timeout, self.fetch.get(&name.query())).await;
        let (status, body) = reply.context("no answer")??;
        let data = match Fetched::parse(&body).with_context(|| format!("HTTP status {status}"))? {
            Fetched::Done(data) => data,
            Fetched::Failed { code } => bail!("the service reports error {code:?}"),
            _ => return Ok(false),
        };
        let time = shared.config.local_time(data.time.unwrap_or(clock::since_1970().as_secs()));
        let qr = qr_text(&data, job.minor, time);
        let state = if data.dummy { ReceiptState::Test } else { ReceiptState::Done };
        let filed =
            Filed { drive: data.drive, document: data.document, sign: data.sign, qr, state };
        shared.store.receipt_filed(id, &filed).await?;
        self.deliver(id, Some(filed.qr));
        Ok(true)
    }

    /// Gives the service's name for the receipt, or `None` if it has ended without one.
    async fn submit(&self, shared: &Shared, id: i64, job: &Job) -> Result<Option<ReceiptId>> {
        let body = self.submission(id, job).seal(&self.layers, &mut rand::rng())?;
        let reply = timeout(self.config.timeout, self.submit.post(&body)).await;
        let (status, body) = reply.context("no answer")??;
        let state = match Submitted::parse(&body)
            .with_context(|| format!("HTTP status {status}"))?
        {
            Submitted::Accepted(name) | Submitted::Duplicate(Some(name)) => return Ok(Some(name)),
            Submitted::Tested => ReceiptState::Test,
            Submitted::Duplicate(None) => {
                let text = format!(
                    "transaction {id}: its receipt is filed, but the reply that named it was lost"
                );
                shared.journal.report(None, Trouble::Receipt, text).await;
                ReceiptState::Duplicate
            }
            refused => bail!("{refused:?}"),
        };
        shared.store.receipt_ended(id, state).await.map(|()| None)
    }

    fn submission(&self, id: i64, job: &Job) -> Submission {
        let config = &self.config;
        let item = Item::new(&config.item, job.minor, config.vat);
        let mut receipt = Receipt::card_sale(item, &config.tax_system);
        receipt.order = Some(id.to_string());
        receipt.vending = job.address.clone().map(|address| {
            let mut vending = Vending::default();
            (vending.address, vending.machine) = (address, job.terminal_id.clone());
            vending.place = job.place.clone().unwrap_or_default();
            vending
        });
        let own = job.account.as_ref().map(|(account, token)| (account, token));
        let (account, token) = own.unwrap_or((&config.account, &config.token));
        let mut submission = Submission::new(account, token.expose(), receipt);
        (submission.request_id, submission.test) = (Some(job.request_id.clone()), config.test);
        submission
    }

    /// Starts on what is due. Returns whether more may be.
    async fn look(&self, shared: &Arc<Shared>) -> Result<bool> {
        let free = std::iter::from_fn(|| self.workers.clone().try_acquire_owned().ok());
        let workers: Vec<_> = free.take(BATCH).collect();
        let now = clock::millis_in(Duration::ZERO);
        let ids = shared.store.lease_receipts(now, self.lease(), workers.len() as u32).await?;
        let more = ids.len() == workers.len();
        for (id, worker) in ids.into_iter().zip(workers) {
            tokio::spawn(work(shared.clone(), id, worker));
        }
        Ok(more)
    }

    /// Finds the receipts that terminals here wait for and that another node has finished.
    async fn collect(&self, shared: &Shared) -> Result<()> {
        let ids: Vec<_> = {
            let mut waiting = self.waiting();
            waiting
                .retain(|_, (since, news)| since.elapsed() < CUSTOMER_WAITS && !news.is_closed());
            waiting.keys().copied().collect()
        };
        for ids in ids.chunks(500) {
            for (id, qr) in shared.store.finished_receipts(ids).await? {
                self.deliver(id, qr);
            }
        }
        Ok(())
    }
}

/// Has the QR text of transaction `id` sent to `news`. A new transaction was settled with its
/// receipt leased to this node, which starts on it at once.
pub(crate) fn expect(shared: &Arc<Shared>, id: i64, news: mpsc::Sender<News>, is_new: bool) {
    let Some(receipts) = &shared.receipts else { return };
    match receipts.waiting().entry(id) {
        // A repeat has overtaken the first try, and its connection is the newer one.
        Entry::Occupied(_) if is_new => {}
        entry => _ = entry.insert_entry((Instant::now(), news)),
    }
    // With no worker free, the lease runs out and the sweep finds it.
    if is_new && let Ok(worker) = receipts.workers.clone().try_acquire_owned() {
        tokio::spawn(work(shared.clone(), id, worker));
    }
}

/// Looks at the queue until the gateway stops.
pub(crate) async fn sweep(shared: Arc<Shared>) {
    let Some(receipts) = &shared.receipts else { return };
    let mut collected = Instant::now();
    while !shared.is_stopping() {
        let mut looked = receipts.look(&shared).await;
        if collected.elapsed() >= receipts.config.poll / 2 {
            collected = Instant::now();
            looked = receipts.collect(&shared).await.and(looked);
        }
        let more = looked.inspect_err(|error| tracing::warn!("the receipt queue: {error:#}"));
        let pause = receipts.config.poll / if more.unwrap_or(false) { 50 } else { 2 };
        tokio::select! {
            () = sleep(pause) => {}
            () = shared.stopped() => {}
        }
    }
}

async fn work(shared: Arc<Shared>, id: i64, _worker: OwnedSemaphorePermit) {
    let Some(receipts) = &shared.receipts else { return };
    let worked = async {
        let Some(job) = shared.store.receipt_job(id).await? else { return Ok(()) };
        let doublings = match receipts.advance(&shared, id, &job).await {
            Ok(true) => return Ok(()),
            Ok(false) => job.tries / 30,
            Err(error) => {
                let text = format!("transaction {id}: no receipt yet: {error:#}");
                shared.journal.report(None, Trouble::Receipt, text).await;
                job.tries
            }
        };
        let pause = (receipts.config.poll * (1 << doublings.min(16))).min(LONGEST_PAUSE);
        shared.store.postpone_receipt(id, clock::millis_in(pause)).await
    };
    if let Err(error) = worked.await {
        tracing::warn!("transaction {id}: its receipt waits for its lease to end: {error:#}");
    }
}

/// The service's own text, which has the time that the tax office knows, if it fits a packet.
fn qr_text(data: &FiscalData, minor: u64, time: DateTime) -> String {
    let own = || message::qr_text(time, minor, [&data.drive, &data.document, &data.sign]);
    data.qr.clone().filter(|qr| qr.len() <= 255).unwrap_or_else(own)
}
