//! A terminal on one connection.

use std::net::SocketAddr;
use std::time::Duration;

use anyhow::{Result, bail};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::time::timeout_at;
use tokio_rustls::TlsConnector;
use vendwire_pos_gateway::frame::Mac;
use vendwire_pos_gateway::framing::{Connection, Instant, Machine, Transmit};
use vendwire_pos_gateway::host::{Config, Event};
use vendwire_pos_gateway::payment::{self, Amount, CardPayment, Currency};
use vendwire_pos_gateway::{Card, Host};

use crate::tls::Stream;

/// An authenticated terminal. It does not reconnect.
pub struct Terminal {
    pub host: Host,
    /// The reason given for the last refusal.
    pub reason: Option<String>,
    /// The last purchase's QR text, which may come even before `Settled`.
    qr: Option<String>,
    stream: Option<Box<dyn Stream>>,
    origin: tokio::time::Instant,
}

impl Terminal {
    /// Connects, over TLS unless `tls` is `None`, and authenticates as `mac`.
    pub async fn connect(
        address: SocketAddr,
        tls: Option<&TlsConnector>,
        mac: Mac,
    ) -> Result<Self> {
        let stream = TcpStream::connect(address).await?;
        stream.set_nodelay(true)?;
        let stream: Box<dyn Stream> = match tls {
            Some(tls) => Box::new(tls.connect(address.ip().into(), stream).await?),
            None => Box::new(stream),
        };
        let mut config = Config::new(mac);
        (config.reply_timeout, config.patience) =
            (Duration::from_secs(30), Duration::from_secs(60));
        let (host, origin) = (Host::new(config), tokio::time::Instant::now());
        let mut terminal = Self { host, reason: None, qr: None, stream: Some(stream), origin };
        match terminal.next_event(None).await {
            Some(Event::Authenticated { .. }) => Ok(terminal),
            _ => bail!("the gateway hung up"),
        }
    }

    /// Whether the connection stands, as far as it has noticed.
    pub fn is_connected(&self) -> bool {
        self.stream.is_some()
    }

    /// Charges `card` and delivers. Gives `Settled`, `Declined` or `Unknown`.
    pub async fn buy(&mut self, kopecks: u64, card: Card) -> Result<payment::Event> {
        self.host.charge(Amount::new(kopecks, Currency::RUB))?;
        self.host.present(card)?;
        self.qr = None;
        loop {
            match self.next_event(None).await {
                Some(Event::Payment { payment }) => match payment {
                    payment::Event::Approved(_) => self.host.confirm_delivery()?,
                    payment::Event::Ready { .. } | payment::Event::Offline(_) => {}
                    ending => return Ok(ending),
                },
                Some(_) => {}
                None => self.host.cancel()?,
            }
        }
    }

    /// Waits up to `limit` for the last purchase's QR text.
    pub async fn qr(&mut self, limit: Duration) -> Option<String> {
        let limit = tokio::time::Instant::now() + limit;
        while self.qr.is_none() {
            self.next_event(Some(limit)).await?;
        }
        self.qr.take()
    }

    /// Keeps the session going until `limit`, or until it falls.
    pub async fn idle_until(&mut self, limit: tokio::time::Instant) {
        while self.next_event(Some(limit)).await.is_some() {}
    }

    /// `None` at `limit`, or when the connection has fallen and every event is taken.
    async fn next_event(&mut self, limit: Option<tokio::time::Instant>) -> Option<Event> {
        let mut buffer = [0; 512];
        loop {
            if let Some(event) = self.host.poll_event() {
                match &event {
                    Event::Reason { text } => self.reason = Some(text.clone()),
                    Event::ShowQr { text } => self.qr = Some(text.clone()),
                    _ => {}
                }
                return Some(event);
            }
            let (origin, stream) = (self.origin, self.stream.as_mut()?);
            let now = || Instant::ZERO + origin.elapsed();
            let stands = match self.host.poll_transmit(now()) {
                Some(Transmit::Data(packet)) => {
                    stream.write_all(packet).await.is_ok() && stream.flush().await.is_ok()
                }
                Some(_) => false,
                None => {
                    let due = self.host.poll_timeout().map(|due| origin + (due - Instant::ZERO));
                    let wake = due.into_iter().chain(limit).min()?;
                    match timeout_at(wake, stream.read(&mut buffer)).await {
                        Ok(Ok(len @ 1..)) => self.host.handle_input(now(), &buffer[..len]),
                        Ok(_) => self.fall(),
                        Err(_) if Some(wake) == limit => return None,
                        Err(_) => self.host.handle_timeout(now()),
                    }
                    true
                }
            };
            if !stands {
                self.fall();
            }
        }
    }

    fn fall(&mut self) {
        self.stream = None;
        self.host.handle_connection(Instant::ZERO + self.origin.elapsed(), Connection::Down);
    }
}

impl std::fmt::Debug for Terminal {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Terminal").field("host", &self.host).finish_non_exhaustive()
    }
}
