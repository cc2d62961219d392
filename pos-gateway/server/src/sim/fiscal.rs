//! The fiscal service over HTTP.

use std::net::SocketAddr;
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering};
use std::sync::{Arc, Mutex};

use anyhow::Result;
use serde_json::json;
use tokio::io::AsyncWriteExt;
use tokio::net::TcpStream;
use tokio_rustls::TlsAcceptor;
use vendwire_pos_gateway::fiscal::{PrivateLayer, Submission};
use vendwire_pos_gateway::sim::FiscalService;

use super::{Faults, Identity, LOOPBACK, Step};
use crate::http::{self, Head};
use crate::tls::{self, Stream};
use crate::{clock, gateway, locked};

/// The HMAC constants of the two layers: "inner" and "outer".
pub(super) const HMAC: [&str; 2] = ["aW5uZXI=", "b3V0ZXI="];

/// What the service does about RSA.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Keys {
    /// Short keys, so that it is quick to open and check every envelope.
    Short,
    /// Keys of the real service's 4096 bits. Opening an envelope would cost many times what sealing
    /// it does, so it only counts them.
    FullSize,
}

/// A running fiscal service, over HTTPS.
#[derive(Debug)]
pub struct Fiscal {
    pub address: SocketAddr,
    pub(super) public_keys: [String; 2],
    keys: Keys,
    faults: Arc<Faults>,
    service: Mutex<FiscalService>,
    unopened: AtomicU64,
    pending: AtomicU32,
    connections: AtomicU32,
}

impl Fiscal {
    pub(super) fn start(identity: &Identity, keys: Keys, faults: Arc<Faults>) -> Result<Arc<Self>> {
        let bits = if keys == Keys::Short { 1024 } else { 4096 };
        let [inner, outer] = HMAC.map(|hmac| PrivateLayer::generate(bits, hmac, &mut rand::rng()));
        let (inner, outer) = (inner?, outer?);
        let (acceptor, listener) = (tls::acceptor(identity, None)?, gateway::listen(LOOPBACK)?);
        let fiscal = Arc::new(Self {
            address: listener.local_addr()?,
            public_keys: [inner.public_key()?, outer.public_key()?],
            keys,
            faults,
            service: Mutex::new(FiscalService::new([inner, outer])),
            unopened: AtomicU64::new(0),
            pending: AtomicU32::new(0),
            connections: AtomicU32::new(0),
        });
        let serving = fiscal.clone();
        tokio::spawn(async move {
            while let Ok((stream, _)) = listener.accept().await {
                tokio::spawn(serving.clone().serve(stream, acceptor.clone()));
            }
        });
        Ok(fiscal)
    }

    /// Every receipt that it has opened and filed.
    pub fn filed(&self) -> Vec<Submission> {
        locked(&self.service).filed().to_vec()
    }

    /// How many receipts it has taken, opened or not.
    pub fn count(&self) -> u64 {
        locked(&self.service).filed().len() as u64 + self.unopened.load(Ordering::Relaxed)
    }

    /// How many connections it has taken.
    pub fn connections(&self) -> u32 {
        self.connections.load(Ordering::Relaxed)
    }

    /// Makes the reply to a repeated request name the receipt.
    pub fn name_duplicates(&self) {
        locked(&self.service).names_duplicates = true;
    }

    /// Answers the next `count` questions about a receipt with "not yet".
    pub fn stay_pending(&self, count: u32) {
        self.pending.store(count, Ordering::Relaxed);
    }

    /// It takes HTTP and HTTPS on the one port.
    async fn serve(self: Arc<Self>, stream: TcpStream, acceptor: TlsAcceptor) -> Result<()> {
        const TLS_HANDSHAKE: u8 = 0x16;
        let mut first = [0];
        self.connections.fetch_add(1, Ordering::Relaxed);
        stream.set_nodelay(true)?;
        stream.peek(&mut first).await?;
        let mut stream: Box<dyn Stream> = match first {
            [TLS_HANDSHAKE] => Box::new(acceptor.accept(stream).await?),
            _ => Box::new(stream),
        };
        while self.answer(&mut stream).await? {}
        Ok(stream.shutdown().await?)
    }

    /// Serves one request. Returns whether the client wants to keep the connection.
    async fn answer(&self, stream: &mut Box<dyn Stream>) -> Result<bool> {
        let (head, body) = http::read_message(stream, |bytes| {
            let mut headers = [httparse::EMPTY_HEADER; 16];
            let mut request = httparse::Request::new(&mut headers);
            let httparse::Status::Complete(len) = request.parse(bytes)? else { return Ok(None) };
            let start = request.path.unwrap_or_default().to_owned();
            Ok(Some(Head {
                start,
                len,
                body_len: http::content_length(request.headers).or(Some(0)),
                keep_alive: http::keeps_alive(request.headers),
            }))
        })
        .await?;
        let (status, reply) = match head.start.split_once('?') {
            Some((_, query)) => {
                self.faults.pass(Step::ReceiptAsked).await?;
                (200, self.fetch(query))
            }
            None => {
                self.faults.pass(Step::ReceiptSent).await?;
                let reply = self.submit(&body);
                self.faults.pass(Step::ReceiptFiled).await?;
                reply
            }
        };
        let (len, connection) = (reply.len(), if head.keep_alive { "keep-alive" } else { "close" });
        let reply = format!(
            "HTTP/1.1 {status} -\r\nConnection: {connection}\r\nContent-Length: {len}\r\n\r\n{reply}"
        );
        stream.write_all(reply.as_bytes()).await?;
        stream.flush().await?;
        Ok(head.keep_alive)
    }

    fn submit(&self, body: &[u8]) -> (u16, String) {
        if self.keys == Keys::Short {
            return locked(&self.service).submit(body);
        }
        let id = format!("{:023}", self.unopened.fetch_add(1, Ordering::Relaxed));
        (200, json!({ "status": "success", "code": "800", "nuid": id, "qnuid": id }).to_string())
    }

    fn fetch(&self, query: &str) -> String {
        let one_less = |count: u32| count.checked_sub(1);
        if self.pending.fetch_update(Ordering::Relaxed, Ordering::Relaxed, one_less).is_ok() {
            return json!({ "check_status": 0 }).to_string();
        }
        match self.keys {
            Keys::Short => locked(&self.service).fetch(query, clock::since_1970().as_secs()),
            Keys::FullSize => {
                json!({ "check_status": 1, "check_fn_num": 1, "check_num_fd": 1, "check_num_fp": 1 }).to_string()
            }
        }
    }
}
