//! A bank host with TLS and books.

use std::net::SocketAddr;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use rustls::pki_types::ServerName;
use rustls::server::ParsedCertificate;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio_rustls::TlsAcceptor;
use vendwire_pos_gateway::bank::{Device, device::Event};
use vendwire_pos_gateway::framing::codec::Chars;
use vendwire_pos_gateway::framing::{Instant, Machine, Transmit};

use super::{Authority, Faults, LOOPBACK, Step};
use crate::{gateway, locked, tls};

/// The bank declines every amount with this many kopecks.
pub const NO_FUNDS_KOPECKS: u64 = 51;
/// The code that it declines with.
pub const NO_FUNDS: u16 = 116;

/// A line in the bank's books.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Charge {
    pub terminal_id: String,
    pub trace: u32,
    pub minor: u64,
    pub approved: bool,
}

/// A running bank host. It serves a terminal only under that terminal's own certificate, and
/// charges twice for a request that comes twice.
#[derive(Debug)]
pub struct Bank {
    pub address: SocketAddr,
    delay: Duration,
    faults: Arc<Faults>,
    books: Mutex<Vec<Charge>>,
}

impl Bank {
    /// Starts a host that shows a certificate from `issuer`, takes those from `trusted`, and takes
    /// `delay` over each request.
    pub fn start(
        issuer: &Authority,
        trusted: &Authority,
        delay: Duration,
        faults: Arc<Faults>,
    ) -> Result<Arc<Self>> {
        let acceptor =
            tls::acceptor(&issuer.issue("127.0.0.1")?, Some(tls::roots(&trusted.pem())?))?;
        let listener = gateway::listen(LOOPBACK)?;
        let bank = Self { address: listener.local_addr()?, delay, faults, books: Mutex::default() };
        let bank = Arc::new(bank);
        let serving = bank.clone();
        tokio::spawn(async move {
            while let Ok((stream, _)) = listener.accept().await {
                tokio::spawn(serving.clone().serve(stream, acceptor.clone()));
            }
        });
        Ok(bank)
    }

    /// Every request that it has decided on.
    pub fn books(&self) -> Vec<Charge> {
        locked(&self.books).clone()
    }

    async fn serve(self: Arc<Self>, stream: TcpStream, acceptor: TlsAcceptor) -> Result<()> {
        self.faults.pass(Step::BankDialled).await?;
        stream.set_nodelay(true)?;
        let mut stream = match acceptor.accept(stream).into_fallible().await {
            Ok(stream) => stream,
            Err((error, mut stream)) => {
                // Closing over unread input would reset the connection, and lose the alert.
                tokio::io::copy(&mut stream, &mut tokio::io::sink()).await?;
                return Err(error.into());
            }
        };
        let (mut device, mut buffer) = (Device::new(), [0; 512]);
        let minor = loop {
            let len = stream.read(&mut buffer).await?;
            ensure!(len > 0, "no request came");
            device.handle_input(Instant::ZERO, &buffer[..len]);
            if let Some(Event::Purchase { amount }) = device.poll_event() {
                break amount;
            }
        };
        let request = device.request().context("no request")?;
        let (terminal_id, trace) = request.terminal_id.zip(request.trace).context("no names")?;
        let terminal_id = terminal_id.to_string().trim().to_owned();
        let shown = stream.get_ref().1.peer_certificates().and_then(<[_]>::first);
        let shown = ParsedCertificate::try_from(shown.context("no certificate")?)?;
        rustls::client::verify_server_name(&shown, &ServerName::try_from(terminal_id.as_str())?)?;

        self.faults.pass(Step::BankAsked).await?;
        let approved = minor % 100 != NO_FUNDS_KOPECKS;
        let number = {
            let mut books = locked(&self.books);
            books.push(Charge { terminal_id, trace, minor, approved });
            books.len()
        };
        tokio::time::sleep(self.delay).await;
        self.faults.pass(Step::BankBooked).await?;
        let rrn = Chars::padded(format!("{number:012}").as_bytes());
        match approved {
            true => device.approve(rrn, Chars::padded(format!("{number:06}").as_bytes()))?,
            false => device.decline(rrn, NO_FUNDS)?,
        }
        if let Some(Transmit::Data(reply)) = device.poll_transmit(Instant::ZERO) {
            stream.write_all(reply).await?;
        }
        Ok(stream.shutdown().await?)
    }
}
