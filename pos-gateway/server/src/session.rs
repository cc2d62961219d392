//! One terminal's connection.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result};
use rustls::pki_types::CertificateDer;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::sync::{OwnedSemaphorePermit, mpsc};
use tokio::time::{sleep_until, timeout};
use tokio_rustls::{TlsAcceptor, TlsConnector};
use vendwire_pos_gateway::bank::Merchant;
use vendwire_pos_gateway::device::{self, Event, Ticket};
use vendwire_pos_gateway::frame::Mac;
use vendwire_pos_gateway::framing::{Instant, Machine, Side, Transmit};
use vendwire_pos_gateway::{Card, Device};

use crate::clock;
use crate::gateway::Shared;
use crate::purchase::{Purchase, Verdict};
use crate::store::{Direction, Entry, Trouble};
use crate::tls::{self, Stream};

/// How long a terminal may take to accept a packet.
const WRITE_TIMEOUT: Duration = Duration::from_secs(10);

/// An authenticated terminal.
pub(crate) struct Seller {
    pub(crate) session: i64,
    pub(crate) mac: Mac,
    pub(crate) owner: i64,
    pub(crate) terminal_id: String,
    pub(crate) merchant: Merchant,
    /// Shows the bank this terminal's own certificate.
    pub(crate) connector: TlsConnector,
}

/// What a purchase tells its session.
pub(crate) enum News {
    Verdict(Verdict),
    Qr(String),
}

struct Session {
    shared: Arc<Shared>,
    peer: SocketAddr,
    certificate: Option<CertificateDer<'static>>,
    device: Device,
    seller: Option<Arc<Seller>>,
    /// Each purchase has a channel of its own, so an old receipt is never shown to a new customer.
    news: Option<mpsc::Receiver<News>>,
    waiting: Option<Ticket>,
    /// The verdict that is on its way out.
    answering: Option<Verdict>,
}

pub(crate) async fn serve(
    shared: Arc<Shared>,
    stream: TcpStream,
    peer: SocketAddr,
    acceptor: Option<TlsAcceptor>,
    _slot: OwnedSemaphorePermit,
) {
    let limits = &shared.config.terminals;
    let mut config = device::Config::default();
    (config.auth_timeout, config.idle_timeout) = (limits.auth_timeout, limits.idle_timeout);
    config.report_packets = true;
    let (mut stream, certificate) =
        match Box::pin(secure(stream, acceptor, config.auth_timeout)).await {
            Ok(secured) => secured,
            Err(error) => return tracing::info!(%peer, "no TLS session: {error:#}"),
        };
    let mut session = Session {
        shared,
        peer,
        certificate,
        device: Device::new(config),
        seller: None,
        news: None,
        waiting: None,
        answering: None,
    };
    if let Err(error) = session.run(&mut stream).await {
        tracing::debug!(%peer, "the connection fell: {error:#}");
    }
    session.end().await;
    let _ = timeout(Duration::from_secs(1), stream.shutdown()).await;
}

async fn secure(
    stream: TcpStream,
    acceptor: Option<TlsAcceptor>,
    limit: Duration,
) -> Result<(Box<dyn Stream>, Option<CertificateDer<'static>>)> {
    stream.set_nodelay(true)?;
    let Some(acceptor) = acceptor else { return Ok((Box::new(stream), None)) };
    let stream = timeout(limit, acceptor.accept(stream)).await??;
    let certificate = stream.get_ref().1.peer_certificates().and_then(<[_]>::first).cloned();
    Ok((Box::new(stream), certificate))
}

impl Session {
    async fn run(&mut self, stream: &mut Box<dyn Stream>) -> Result<()> {
        let origin = tokio::time::Instant::now();
        let now = || Instant::ZERO + origin.elapsed();
        let mut buffer = [0; 1024];
        loop {
            while let Some(event) = self.device.poll_event() {
                self.handle(event).await;
            }
            match self.device.poll_transmit(now()) {
                Some(Transmit::Data(packet)) => {
                    timeout(WRITE_TIMEOUT, stream.write_all(packet)).await??;
                    timeout(WRITE_TIMEOUT, stream.flush()).await??;
                    // A verdict is queued only when nothing else is, so this packet was it.
                    if let Some(id) = self.answering.take().and_then(|verdict| verdict.id()) {
                        self.shared.journal.add(Entry::Answered(id)).await;
                    }
                    continue;
                }
                Some(_) => return Ok(()),
                None => {}
            }
            let deadline = self.device.poll_timeout().map(|due| origin + (due - Instant::ZERO));
            tokio::select! {
                biased;
                () = self.shared.stopped(), if self.waiting.is_none() => self.device.hang_up(),
                read = stream.read(&mut buffer) => match read? {
                    0 => return Ok(()),
                    len => self.device.handle_input(now(), &buffer[..len]),
                },
                news = async { self.news.as_mut()?.recv().await }, if self.news.is_some() => {
                    self.hear(news);
                }
                () = sleep_until(deadline.unwrap_or(origin)), if deadline.is_some() => {
                    self.device.handle_timeout(now());
                }
            }
        }
    }

    fn id(&self) -> Option<i64> {
        self.seller.as_ref().map(|seller| seller.session)
    }

    async fn handle(&mut self, event: Event) {
        let (session, mac) = (self.id(), self.seller.as_ref().map(|seller| seller.mac));
        let journal = &self.shared.journal;
        match (event, mac) {
            (Event::Auth { mac, version }, _) => match Box::pin(self.admit(mac)).await {
                Ok(()) => {
                    self.shared.journal.add(Entry::Seen(mac)).await;
                    self.shared.journal.add(Entry::Version(mac, version)).await;
                    // A refusal means that the device has hung up meanwhile.
                    let _ = self.device.accept(clock::since_1970().as_secs() as u32);
                }
                Err((trouble, error)) => {
                    self.report(trouble, format!("{mac} is turned away: {error:#}")).await;
                    self.device.hang_up();
                }
            },
            (Event::Packet { from, code, bytes }, mac) => {
                let direction = match from {
                    Side::Host => Direction::FromTerminal,
                    Side::Device => Direction::ToTerminal,
                };
                journal
                    .add(Entry::Packet { session, kind: code.0.into(), direction, data: bytes.0 })
                    .await;
                if let (Side::Host, Some(mac)) = (from, mac) {
                    journal.add(Entry::Seen(mac)).await;
                }
            }
            (Event::Ping { ping_ms }, Some(mac)) => journal.add(Entry::Ping(mac, ping_ms)).await,
            (Event::Log { part, level, code, text }, _) => {
                let (part, level, code) = (part.into(), level.into(), code.into());
                journal.add(Entry::Log { session, part, level, code, text }).await;
            }
            (Event::Purchase { ticket, amount, card }, _) => self.begin(ticket, amount, card),
            (Event::Malformed(error), _) => self.report(Trouble::Protocol, error.to_string()).await,
            (Event::Closed { breach }, _) => {
                self.report(Trouble::Protocol, format!("closed: {breach}")).await
            }
            _ => {}
        }
    }

    async fn admit(&mut self, mac: Mac) -> Result<(), (Trouble, anyhow::Error)> {
        if self.seller.is_some() {
            return Ok(());
        }
        let Shared { config, store, bank, .. } = &*self.shared;
        let database = |error| (Trouble::Database, error);
        let certified = self.certificate.take().is_some_and(|it| tls::is_for(&it, mac));
        if config.terminals.client_ca.is_some() && !certified {
            let error = anyhow::anyhow!("its certificate does not name {}", tls::name_of(mac));
            return Err((Trouble::Certificate, error));
        }
        let terminal = store.terminal(mac).await.map_err(database)?.context("unknown terminal");
        let terminal = terminal.map_err(|error| (Trouble::UnknownTerminal, error))?;
        let merchant = Merchant::new(&terminal.terminal_id, &terminal.merchant_id);
        let merchant = merchant.map_err(|error| database(error.into()))?;
        let connector = bank.connector(&terminal.identity).context("its certificate for the bank");
        let connector = connector.map_err(|error| (Trouble::Certificate, error))?;
        let session = store.open_session(mac, self.peer).await.map_err(database)?;
        tracing::debug!(session, %mac, peer = %self.peer, "session opened");
        let (owner, terminal_id) = (terminal.owner, terminal.terminal_id);
        self.seller =
            Some(Arc::new(Seller { session, mac, owner, terminal_id, merchant, connector }));
        Ok(())
    }

    /// The purchase is a task of its own: once the bank is asked, it ends whatever the terminal does.
    fn begin(&mut self, ticket: Ticket, amount: u32, card: Card) {
        let Some(seller) = self.seller.clone() else { return self.device.hang_up() };
        let (news, receiver) = mpsc::channel(2);
        (self.news, self.waiting) = (Some(receiver), Some(ticket));
        tokio::spawn(Purchase { shared: self.shared.clone(), seller, amount, card, news }.run());
    }

    fn hear(&mut self, news: Option<News>) {
        match (news, self.waiting.take()) {
            (Some(News::Verdict(verdict)), Some(ticket)) => {
                let queued = match &verdict {
                    Verdict::Approved(_) => self.device.approve(ticket),
                    Verdict::Declined(_, reason) => self.device.decline(ticket, reason),
                    Verdict::TryElsewhere => {
                        let declined =
                            self.device.decline(ticket, &self.shared.config.texts.unavailable);
                        self.device.hang_up();
                        declined
                    }
                    Verdict::Unknown => return self.device.hang_up(),
                };
                self.answering = queued.is_ok().then_some(verdict);
            }
            (Some(News::Qr(text)), None) => {
                if let Err(refusal) = self.device.show_qr(&text) {
                    tracing::warn!(session = self.id(), "a receipt is not shown: {refusal}");
                }
            }
            (_, None) => self.news = None,
            (_, Some(_)) => self.device.hang_up(),
        }
    }

    async fn end(&mut self) {
        let unread = self.news.take().and_then(|mut news| {
            news.close();
            news.try_recv().ok()
        });
        let unread =
            unread.and_then(|news| if let News::Verdict(it) = news { Some(it) } else { None });
        if let Some(Verdict::Approved(id)) = unread.or(self.answering.take()) {
            self.report(Trouble::Unanswered, crate::purchase::unanswered(id)).await;
        }
        if let Some(id) = self.id() {
            self.shared.journal.add(Entry::SessionEnded(id)).await;
        }
    }

    async fn report(&self, trouble: Trouble, text: String) {
        self.shared.journal.report(self.id(), trouble, format!("{}: {text}", self.peer)).await;
    }
}
