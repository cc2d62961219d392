//! Enough HTTP for the fiscal service: one request a connection. It speaks version 1.0, to which
//! no server answers in chunks.

use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio_rustls::TlsConnector;
use url::{Position, Url};

use crate::tls::{self, Stream};

/// A filed receipt comes with a picture of its QR code.
const MAX_MESSAGE: usize = 1 << 20;

pub(crate) struct Endpoint {
    url: Url,
    tls: Option<TlsConnector>,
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
        Ok(Self { url, tls })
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

    async fn call(&self, mut head: String, body: &[u8]) -> Result<(u16, Vec<u8>)> {
        let authority = &self.url[Position::BeforeHost..Position::AfterPort];
        head += &format!("Host: {authority}\r\nUser-Agent: vendwire-gateway\r\n\r\n");
        let host = self.url.host_str().unwrap_or_default().trim_matches(['[', ']']);
        let port = self.url.port_or_known_default().unwrap_or_default();
        let stream = TcpStream::connect((host, port)).await?;
        stream.set_nodelay(true)?;
        let mut stream: Box<dyn Stream> = match &self.tls {
            Some(tls) => Box::new(tls.connect(host.to_owned().try_into()?, stream).await?),
            None => Box::new(stream),
        };
        stream.write_all(&[head.as_bytes(), body].concat()).await?;
        stream.flush().await?;
        read_message(&mut stream, |bytes| {
            let mut headers = [httparse::EMPTY_HEADER; 64];
            let mut reply = httparse::Response::new(&mut headers);
            let httparse::Status::Complete(len) = reply.parse(bytes)? else { return Ok(None) };
            let start = reply.code.unwrap_or_default();
            Ok(Some(Head { start, len, body_len: content_length(reply.headers) }))
        })
        .await
    }
}

/// The head of a request or reply.
pub(crate) struct Head<T> {
    /// What its first line says.
    pub(crate) start: T,
    pub(crate) len: usize,
    /// `None` if the body runs to the end of the connection.
    pub(crate) body_len: Option<usize>,
}

pub(crate) fn content_length(headers: &[httparse::Header<'_>]) -> Option<usize> {
    let header =
        headers.iter().find(|header| header.name.eq_ignore_ascii_case("content-length"))?;
    std::str::from_utf8(header.value).ok()?.trim().parse().ok()
}

/// Reads a head, which `parse` finds, and then its body.
pub(crate) async fn read_message<T>(
    stream: &mut (impl AsyncRead + Unpin),
    parse: impl Fn(&[u8]) -> Result<Option<Head<T>>>,
) -> Result<(T, Vec<u8>)> {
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
            let head = head.context("the connection ended before the reply")?;
            let mut body = bytes.split_off(head.len);
            body.truncate(head.body_len.unwrap_or(usize::MAX));
            return Ok((head.start, body));
        }
    }
}
