//! Enough HTTP for the fiscal service. It speaks version 1.0, to which no server answers in chunks,
//! and keeps a connection for the next request if the server offers that.

use std::path::Path;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio_rustls::TlsConnector;
use url::{Position, Url};

use crate::locked;
use crate::tls::{self, Stream};

/// A filed receipt comes with a picture of its QR code.
const MAX_MESSAGE: usize = 1 << 20;
/// Well under any server's own limit, so that a request does not cross its hanging up.
const KEPT: Duration = Duration::from_secs(1);

pub(crate) struct Endpoint {
    url: Url,
    tls: Option<TlsConnector>,
    /// The latest comes last.
    idle: Mutex<Vec<(Instant, Box<dyn Stream>)>>,
}

impl Endpoint {
    /// An `https` address is verified against `ca`, or else the system's roots.
    pub(crate) fn new(url: &str, ca: Option<&Path>) -> Result<Self> {
        let url = Url::parse(url)?;
        ensure!(url.query().is_none(), "expected an address without a query");
        let tls = match url.scheme() {
            "https" => {
                Some(tls::connector(ca.map_or_else(tls::system_roots, tls::read_roots)?, None)?)
            }
            "http" => None,
            _ => bail!("expected an http or https address"),
        };
        Ok(Self { url, tls, idle: Mutex::default() })
    }

    pub(crate) async fn get(&self, query: &str) -> Result<(u16, Vec<u8>)> {
        self.call(format!("GET {}?{query} HTTP/1.0\r\n", self.url.path()), &[]).await
    }

    pub(crate) async fn post(&self, json: &[u8]) -> Result<(u16, Vec<u8>)> {
        let (path, len) = (self.url.path(), json.len());
        let head = format!(
            "POST {path} HTTP/1.0\r\nContent-Type: application/json\r\nContent-Length: {len}\r\n"
        );
        self.call(head, json).await
    }

    async fn connection(&self) -> Result<Box<dyn Stream>> {
        {
            let mut idle = locked(&self.idle);
            idle.retain(|(since, _)| since.elapsed() < KEPT);
            if let Some((_, stream)) = idle.pop() {
                return Ok(stream);
            }
        }
        let host = self.url.host_str().unwrap_or_default().trim_matches(['[', ']']);
        let port = self.url.port_or_known_default().unwrap_or_default();
        let stream = TcpStream::connect((host, port)).await?;
        stream.set_nodelay(true)?;
        Ok(match &self.tls {
            Some(tls) => Box::new(tls.connect(host.to_owned().try_into()?, stream).await?),
            None => Box::new(stream),
        })
    }

    async fn call(&self, mut head: String, body: &[u8]) -> Result<(u16, Vec<u8>)> {
        let authority = &self.url[Position::BeforeHost..Position::AfterPort];
        head += &format!("Host: {authority}\r\nUser-Agent: vendwire-gateway\r\n");
        head += "Connection: keep-alive\r\n\r\n";
        let mut stream = self.connection().await?;
        stream.write_all(&[head.as_bytes(), body].concat()).await?;
        stream.flush().await?;
        let (head, body) = read_message(&mut stream, |bytes| {
            let mut headers = [httparse::EMPTY_HEADER; 64];
            let mut reply = httparse::Response::new(&mut headers);
            let httparse::Status::Complete(len) = reply.parse(bytes)? else { return Ok(None) };
            let start = reply.code.unwrap_or_default();
            let (body_len, keep_alive) =
                (content_length(reply.headers), keeps_alive(reply.headers));
            Ok(Some(Head { start, len, body_len, keep_alive }))
        })
        .await?;
        if head.keep_alive {
            locked(&self.idle).push((Instant::now(), stream));
        }
        Ok((head.start, body))
    }
}

/// The head of a request or reply.
pub(crate) struct Head<T> {
    /// What its first line says.
    pub(crate) start: T,
    pub(crate) len: usize,
    /// `None` if the body runs to the end of the connection.
    pub(crate) body_len: Option<usize>,
    /// Whether the connection can carry another request.
    pub(crate) keep_alive: bool,
}

pub(crate) fn content_length(headers: &[httparse::Header<'_>]) -> Option<usize> {
    let header =
        headers.iter().find(|header| header.name.eq_ignore_ascii_case("content-length"))?;
    std::str::from_utf8(header.value).ok()?.trim().parse().ok()
}

pub(crate) fn keeps_alive(headers: &[httparse::Header<'_>]) -> bool {
    headers.iter().any(|header| {
        header.name.eq_ignore_ascii_case("connection")
            && header.value.eq_ignore_ascii_case(b"keep-alive")
    })
}

/// Reads a head, which `parse` finds, and then its body.
pub(crate) async fn read_message<T>(
    stream: &mut (impl AsyncRead + Unpin),
    parse: impl Fn(&[u8]) -> Result<Option<Head<T>>>,
) -> Result<(Head<T>, Vec<u8>)> {
    let (mut bytes, mut head) = (Vec::with_capacity(4096), None);
    loop {
        let ended = match stream.read_buf(&mut bytes).await {
            // Many servers end TLS without notice. A body that was cut short is not valid JSON.
            Err(error) if error.kind() == std::io::ErrorKind::UnexpectedEof => true,
            read => read? == 0,
        };
        ensure!(bytes.len() <= MAX_MESSAGE, "expected at most {MAX_MESSAGE} bytes");
        if head.is_none() {
            head = parse(&bytes)?;
        }
        let is_whole =
            |head: &Head<T>| head.body_len.is_some_and(|len| bytes.len() - head.len >= len);
        if ended || head.as_ref().is_some_and(is_whole) {
            let mut head = head.context("the connection ended before the reply")?;
            let mut body = bytes.split_off(head.len);
            // Bytes beyond the body would pass for the next reply.
            head.keep_alive &= !ended && head.body_len == Some(body.len());
            body.truncate(head.body_len.unwrap_or(usize::MAX));
            return Ok((head, body));
        }
    }
}
