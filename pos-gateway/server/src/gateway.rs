//! The running server: its listeners, and what its sessions share.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result};
use tokio::net::{TcpListener, TcpSocket};
use tokio::sync::{Semaphore, watch};
use tokio::task::JoinHandle;
use tokio_rustls::TlsAcceptor;

use crate::bank::Bank;
use crate::config::Config;
use crate::receipts::{self, Receipts};
use crate::session;
use crate::store::{Journal, Store};
use crate::tls::{self, Identity};

/// Room for every terminal to come back at once after a restart.
const LISTEN_BACKLOG: u32 = 4096;

pub(crate) struct Shared {
    pub(crate) config: Config,
    pub(crate) store: Store,
    pub(crate) journal: Journal,
    pub(crate) bank: Bank,
    pub(crate) receipts: Option<Receipts>,
    stopping: watch::Receiver<bool>,
}

impl Shared {
    pub(crate) fn is_stopping(&self) -> bool {
        *self.stopping.borrow() || self.stopping.has_changed().is_err()
    }

    /// Ends when the gateway is told to stop, or is dropped.
    pub(crate) async fn stopped(&self) {
        let _ = self.stopping.clone().wait_for(|stop| *stop).await;
    }
}

/// A gateway that serves until it is stopped.
#[derive(Debug)]
pub struct Gateway {
    /// Where it takes TLS.
    pub address: SocketAddr,
    /// Where it takes plain TCP, if anywhere.
    pub plain_address: Option<SocketAddr>,
    stop: watch::Sender<bool>,
    store: Store,
    journal: JoinHandle<()>,
}

impl Gateway {
    /// Reads the certificates, opens the database and listens.
    pub async fn start(config: Config) -> Result<Self> {
        let terminals = &config.terminals;
        let identity = Identity::read(&terminals.certificate, &terminals.key)?;
        let client_roots = terminals.client_ca.as_deref().map(tls::read_roots).transpose()?;
        let acceptor =
            tls::acceptor(&identity, client_roots).context("terminals.certificate and key")?;
        let bank = Bank::new(&config.bank)?;
        let receipts = config.fiscal.clone().map(Receipts::new).transpose()?;
        let store = Store::open(config.database.expose(), config.database_connections).await?;
        let listener = listen(terminals.listen)?;
        let plain = terminals.plain_listen.map(listen).transpose()?;
        let address = listener.local_addr()?;
        let plain_address = plain.as_ref().map(TcpListener::local_addr).transpose()?;
        allow_files(terminals.max_connections);
        if terminals.client_ca.is_none() {
            tracing::warn!("no client_ca: whoever knows a terminal's MAC address can sell as it");
        }
        if let Some(address) = plain_address {
            tracing::warn!("{address} takes card data in the clear: use it only for debugging");
        }
        if receipts.is_none() {
            tracing::warn!("no [fiscal] section: sales get no receipt");
        }

        let slots = Arc::new(Semaphore::new(terminals.max_connections as usize));
        let (stop, stopping) = watch::channel(false);
        let (journal, writer) = Journal::start(store.clone());
        let shared = Shared { config, store: store.clone(), journal, bank, receipts, stopping };
        let shared = Arc::new(shared);
        if let Some(plain) = plain {
            tokio::spawn(accept(shared.clone(), plain, None, slots.clone()));
        }
        tokio::spawn(accept(shared.clone(), listener, Some(acceptor), slots));
        tokio::spawn(receipts::sweep(shared));
        Ok(Self { address, plain_address, stop, store, journal: writer })
    }

    /// Takes nothing new, lets the purchases in flight end, and writes out the journal.
    pub async fn stop(self) -> Result<()> {
        self.stop.send_replace(true);
        // Every task holds the journal open, so its writer is the last to end.
        self.journal.await?;
        self.store.close().await;
        Ok(())
    }
}

pub(crate) fn listen(address: SocketAddr) -> Result<TcpListener> {
    let listen = || {
        let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
        socket.set_reuseaddr(true)?;
        socket.bind(address)?;
        socket.listen(LISTEN_BACKLOG)
    };
    listen().with_context(|| format!("cannot listen on {address}"))
}

/// Raises the limit on open files to one a terminal and one for its call to the bank.
pub(crate) fn allow_files(connections: u32) {
    let wanted = 2 * u64::from(connections) + 1024;
    match rlimit::increase_nofile_limit(wanted) {
        Ok(limit) if limit >= wanted => {}
        Ok(limit) => tracing::warn!("{limit} open files are allowed, and {wanted} may be needed"),
        Err(error) => tracing::warn!("cannot raise the limit on open files: {error}"),
    }
}

async fn accept(
    shared: Arc<Shared>,
    listener: TcpListener,
    acceptor: Option<TlsAcceptor>,
    slots: Arc<Semaphore>,
) {
    loop {
        let accepted = tokio::select! {
            accepted = listener.accept() => accepted,
            () = shared.stopped() => return,
        };
        match (accepted, slots.clone().try_acquire_owned()) {
            (Ok((stream, peer)), Ok(slot)) => {
                tokio::spawn(session::serve(shared.clone(), stream, peer, acceptor.clone(), slot));
            }
            (Ok((_, peer)), Err(_)) => {
                tracing::warn!(%peer, "turned away: max_connections is reached")
            }
            (Err(error), _) => {
                tracing::error!("cannot accept a connection: {error}");
                tokio::time::sleep(Duration::from_millis(100)).await;
            }
        }
    }
}
