//! TLS 1.2 and 1.3, on rustls with `ring`.

use std::path::Path;
use std::sync::{Arc, LazyLock};

use anyhow::{Context, Result, ensure};
use rustls::client::{Resumption, verify_server_name};
use rustls::crypto::CryptoProvider;
use rustls::crypto::ring::kx_group;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName};
use rustls::server::{ParsedCertificate, WebPkiClientVerifier};
use rustls::{ClientConfig, RootCertStore, ServerConfig};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio_rustls::{TlsAcceptor, TlsConnector};
use vendwire_pos_gateway::frame::Mac;
use vendwire_pos_gateway::framing::codec::Secret;

#[allow(deprecated, reason = "`ring` has no post-quantum key exchange, but is quick to build")]
static PROVIDER: LazyLock<Arc<CryptoProvider>> = LazyLock::new(|| {
    // Every purchase has a handshake, and `ring` takes many times longer over P-384 than the others.
    let kx_groups = vec![kx_group::X25519, kx_group::SECP256R1, kx_group::SECP384R1];
    Arc::new(CryptoProvider { kx_groups, ..rustls::crypto::ring::default_provider() })
});

/// A connection, with TLS or without.
pub(crate) trait Stream: AsyncRead + AsyncWrite + Unpin + Send {}
impl<S: AsyncRead + AsyncWrite + Unpin + Send> Stream for S {}

/// A certificate chain and its private key, both in PEM.
#[derive(Debug, Clone)]
pub struct Identity {
    /// The chain, the holder's own certificate first.
    pub certificate: String,
    /// The key.
    pub key: Secret<String>,
}

impl Identity {
    pub(crate) fn read(certificate: &Path, key: &Path) -> Result<Self> {
        Ok(Self { certificate: read(certificate)?, key: Secret::new(read(key)?) })
    }

    fn parse(&self) -> Result<(Vec<CertificateDer<'static>>, PrivateKeyDer<'static>)> {
        // The parser's error may quote the text.
        let key = PrivateKeyDer::from_pem_slice(self.key.expose().as_bytes()).ok();
        let key = key.context("expected a private key in PEM, without a passphrase")?;
        Ok((certificates(&self.certificate)?, key))
    }
}

pub(crate) fn read(path: &Path) -> Result<String> {
    std::fs::read_to_string(path).with_context(|| format!("cannot read {}", path.display()))
}

fn certificates(pem: &str) -> Result<Vec<CertificateDer<'static>>> {
    let all = CertificateDer::pem_slice_iter(pem.as_bytes()).collect::<Result<Vec<_>, _>>();
    all.ok().filter(|all| !all.is_empty()).context("expected certificates in PEM")
}

pub(crate) fn roots(pem: &str) -> Result<Arc<RootCertStore>> {
    let mut roots = RootCertStore::empty();
    for certificate in certificates(pem)? {
        roots.add(certificate)?;
    }
    Ok(Arc::new(roots))
}

pub(crate) fn read_roots(path: &Path) -> Result<Arc<RootCertStore>> {
    roots(&read(path)?).with_context(|| path.display().to_string())
}

pub(crate) fn system_roots() -> Result<Arc<RootCertStore>> {
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
    ensure!(!roots.is_empty(), "this system has no root certificates: name a file in `ca`");
    Ok(Arc::new(roots))
}

/// A server that shows `identity`, and with `client_roots` insists on a certificate under them.
pub(crate) fn acceptor(
    identity: &Identity,
    client_roots: Option<Arc<RootCertStore>>,
) -> Result<TlsAcceptor> {
    // Given the choice, a rustls server sends the client back for P-384. Every client has P-256.
    let kx_groups = vec![kx_group::X25519, kx_group::SECP256R1];
    let provider = CryptoProvider { kx_groups, ..CryptoProvider::clone(&PROVIDER) };
    let builder = ServerConfig::builder_with_provider(Arc::new(provider));
    let builder = builder.with_safe_default_protocol_versions()?;
    let builder = match client_roots {
        Some(roots) => builder.with_client_cert_verifier(
            WebPkiClientVerifier::builder_with_provider(roots, PROVIDER.clone()).build()?,
        ),
        None => builder.with_no_client_auth(),
    };
    let (chain, key) = identity.parse()?;
    let mut config = builder.with_single_cert(chain, key)?;
    config.send_tls13_tickets = 0;
    Ok(Arc::new(config).into())
}

/// A client that verifies its server against `roots`.
pub(crate) fn connector(
    roots: Arc<RootCertStore>,
    identity: Option<&Identity>,
) -> Result<TlsConnector> {
    let builder = ClientConfig::builder_with_provider(PROVIDER.clone());
    let builder = builder.with_safe_default_protocol_versions()?.with_root_certificates(roots);
    let mut config = match identity.map(Identity::parse).transpose()? {
        Some((chain, key)) => builder.with_client_auth_cert(chain, key)?,
        None => builder.with_no_client_auth(),
    };
    // There is a connector a terminal, and a session cache would outweigh all the rest of it.
    config.resumption = Resumption::disabled();
    Ok(Arc::new(config).into())
}

/// The DNS name that a terminal's client certificate must hold.
pub(crate) fn name_of(mac: Mac) -> String {
    format!("mac-{:012x}", mac.number())
}

pub(crate) fn is_for(certificate: &CertificateDer<'_>, mac: Mac) -> bool {
    let parsed = ParsedCertificate::try_from(certificate).ok();
    let both = parsed.zip(ServerName::try_from(name_of(mac)).ok());
    both.is_some_and(|(certificate, name)| verify_server_name(&certificate, &name).is_ok())
}
