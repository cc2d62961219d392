//! Calls to the bank: a new TLS connection for each purchase, as in the specification. On a kept
//! one, a request that crossed the bank's hanging up would have an unknown outcome.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use rustls::{AlertDescription, RootCertStore};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::sync::Mutex;
use tokio::time::{Instant, timeout};
use tokio_rustls::TlsConnector;
use tokio_rustls::client::TlsStream;
use vendwire_pos_gateway::bank::frame;
use vendwire_pos_gateway::framing::Scan;

use crate::config;
use crate::store::{BankHost, Store};
use crate::tls::{self, Identity};

/// How long the list of hosts is used before it is read again.
const HOSTS_KEPT: Duration = Duration::from_secs(1);

type Hosts = Arc<[BankHost]>;

pub(crate) struct Bank {
    roots: Arc<RootCertStore>,
    connect_timeout: Duration,
    reply_timeout: Duration,
    hosts: Mutex<Option<(Instant, Hosts)>>,
}

/// A connection on which nothing has been written.
pub(crate) struct Call {
    stream: TlsStream<TcpStream>,
    reply_timeout: Duration,
}

/// Why a request got no reply.
pub(crate) enum NoReply {
    /// The bank refused the terminal's certificate, so it has read nothing. TLS 1.3 tells a client
    /// that only after it has written.
    Unread(anyhow::Error),
    /// The bank may have acted on it.
    Lost(anyhow::Error),
}

impl Bank {
    pub(crate) fn new(config: &config::Bank) -> Result<Self> {
        let config::Bank { connect_timeout, reply_timeout, .. } = *config;
        let roots = tls::read_roots(&config.ca)?;
        Ok(Self { roots, connect_timeout, reply_timeout, hosts: Mutex::new(None) })
    }

    pub(crate) fn connector(&self, identity: &Identity) -> Result<TlsConnector> {
        tls::connector(self.roots.clone(), Some(identity))
    }

    pub(crate) async fn hosts(&self, store: &Store) -> Result<Hosts> {
        if let Some((read, hosts)) = &mut *self.hosts.lock().await {
            if read.elapsed() < HOSTS_KEPT && !hosts.is_empty() {
                return Ok(hosts.clone());
            }
            // The others go on with the old list while this caller reads the new one.
            *read = Instant::now();
        }
        let hosts: Hosts = store.bank_hosts().await?.into_iter().map(|(_, host)| host).collect();
        *self.hosts.lock().await = Some((Instant::now(), hosts.clone()));
        Ok(hosts)
    }

    pub(crate) async fn dial(&self, host: &BankHost, connector: &TlsConnector) -> Result<Call> {
        let dial = async {
            let stream = TcpStream::connect((host.dialled(), host.port)).await?;
            stream.set_nodelay(true)?;
            anyhow::Ok(connector.connect(host.server_name()?, stream).await?)
        };
        let stream = timeout(self.connect_timeout, dial).await.context("no answer")??;
        Ok(Call { stream, reply_timeout: self.reply_timeout })
    }
}

impl Call {
    /// Writes `request`, once, and gives the frame that comes back.
    pub(crate) async fn exchange(mut self, request: &[u8]) -> Result<Vec<u8>, NoReply> {
        let reply = match timeout(self.reply_timeout, self.talk(request)).await {
            Ok(Ok(reply)) => reply,
            Ok(Err(error)) if is_certificate_alert(&error) => {
                return Err(NoReply::Unread(error.into()));
            }
            Ok(Err(error)) => return Err(NoReply::Lost(error.into())),
            Err(_) => return Err(NoReply::Lost(anyhow!("no reply in {:?}", self.reply_timeout))),
        };
        tokio::spawn(async move { timeout(Duration::from_secs(1), self.stream.shutdown()).await });
        Ok(reply)
    }

    async fn talk(&mut self, request: &[u8]) -> io::Result<Vec<u8>> {
        let written = async {
            self.stream.write_all(request).await?;
            self.stream.flush().await
        };
        // After a failed write, the read still finds the alert that says why.
        let _ = written.await;
        let mut reply = Vec::with_capacity(256);
        loop {
            match frame::scan(&reply) {
                Scan::Frame(len) => {
                    reply.truncate(len);
                    return Ok(reply);
                }
                Scan::Bad { error, .. } => return Err(io::Error::other(error)),
                Scan::Need(_) if self.stream.read_buf(&mut reply).await? > 0 => {}
                Scan::Need(_) => return Err(io::Error::other("the bank hung up")),
            }
        }
    }
}

fn is_certificate_alert(error: &io::Error) -> bool {
    use AlertDescription as Alert;
    matches!(
        error.get_ref().and_then(|error| error.downcast_ref()),
        Some(rustls::Error::AlertReceived(
            Alert::BadCertificate
                | Alert::CertificateExpired
                | Alert::CertificateRequired
                | Alert::CertificateRevoked
                | Alert::CertificateUnknown
                | Alert::UnknownCA
                | Alert::UnsupportedCertificate
        ))
    )
}
