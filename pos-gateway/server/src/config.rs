//! The configuration file. No address has a default.

use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, anyhow, ensure};
use serde::{Deserialize, Deserializer, de};
use vendwire_pos_gateway::DateTime;
use vendwire_pos_gateway::fiscal::Vat;
use vendwire_pos_gateway::framing::Version;
use vendwire_pos_gateway::framing::codec::Secret;
use vendwire_pos_gateway::payment::Currency;

/// The whole file. `deploy/gateway.toml` explains each key.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Config {
    #[serde(default, rename = "version")]
    _version: Version<1>,
    #[serde(deserialize_with = "secret")]
    pub(crate) database: Secret<String>,
    #[serde(default = "number::<32>")]
    pub(crate) database_connections: u32,
    #[serde(default)]
    pub(crate) node: String,
    #[serde(default = "roubles")]
    pub(crate) currency: Currency,
    #[serde(default)]
    utc_offset_minutes: i16,
    pub(crate) terminals: Terminals,
    pub(crate) bank: Bank,
    pub(crate) fiscal: Option<Fiscal>,
    #[serde(default)]
    pub(crate) texts: Texts,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Terminals {
    pub(crate) listen: SocketAddr,
    pub(crate) certificate: PathBuf,
    pub(crate) key: PathBuf,
    pub(crate) client_ca: Option<PathBuf>,
    pub(crate) plain_listen: Option<SocketAddr>,
    #[serde(default = "number::<4096>")]
    pub(crate) max_connections: u32,
    #[serde(rename = "auth_timeout_ms", default = "ms::<10_000>", deserialize_with = "millis")]
    pub(crate) auth_timeout: Duration,
    #[serde(rename = "idle_timeout_ms", default = "ms::<300_000>", deserialize_with = "millis")]
    pub(crate) idle_timeout: Duration,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Bank {
    pub(crate) ca: PathBuf,
    #[serde(rename = "connect_timeout_ms", default = "ms::<5000>", deserialize_with = "millis")]
    pub(crate) connect_timeout: Duration,
    #[serde(rename = "reply_timeout_ms", default = "ms::<30_000>", deserialize_with = "millis")]
    pub(crate) reply_timeout: Duration,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Fiscal {
    pub(crate) submit_url: String,
    pub(crate) fetch_url: String,
    pub(crate) ca: Option<PathBuf>,
    pub(crate) account: String,
    #[serde(deserialize_with = "secret")]
    pub(crate) token: Secret<String>,
    pub(crate) inner_key: PathBuf,
    pub(crate) inner_hmac: String,
    pub(crate) outer_key: PathBuf,
    pub(crate) outer_hmac: String,
    pub(crate) tax_system: String,
    pub(crate) vat: Vat,
    pub(crate) item: String,
    #[serde(default)]
    pub(crate) test: bool,
    #[serde(rename = "timeout_ms", default = "ms::<15_000>", deserialize_with = "millis")]
    pub(crate) timeout: Duration,
    #[serde(rename = "poll_ms", default = "ms::<2000>", deserialize_with = "millis")]
    pub(crate) poll: Duration,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(crate) struct Texts {
    pub(crate) declined: String,
    pub(crate) unavailable: String,
}

impl Default for Texts {
    fn default() -> Self {
        Self {
            declined: "Операция отклонена".into(), unavailable: "Нет связи с банком".into()
        }
    }
}

impl Config {
    /// Reads the file at `path`. Relative paths in it start at its folder.
    pub fn read(path: &Path) -> Result<Self> {
        let parsed =
            std::fs::read_to_string(path).map_err(Into::into).and_then(|t| Self::parse(&t));
        let mut config = parsed.with_context(|| path.display().to_string())?;
        config.anchor(path.parent().unwrap_or(Path::new("")));
        Ok(config)
    }

    fn parse(text: &str) -> Result<Self> {
        // The parser's own report quotes the line, which may hold a password.
        let config: Self = toml::from_str(text).map_err(|error| {
            let before = error.span().and_then(|span| text.get(..span.start)).unwrap_or_default();
            anyhow!("line {}: {}", before.matches('\n').count() + 1, error.message())
        })?;
        let Self { terminals, currency, .. } = &config;
        ensure!(
            terminals.client_ca.is_none() || terminals.plain_listen.is_none(),
            "plain_listen would let terminals past client_ca: expected only one of them"
        );
        ensure!(terminals.max_connections > 0, "max_connections: expected at least 1");
        ensure!(config.database_connections > 0, "database_connections: expected at least 1");
        ensure!(config.node.chars().count() <= 32, "node: expected at most 32 characters");
        ensure!(
            config.utc_offset_minutes.unsigned_abs() <= 840,
            "utc_offset_minutes: expected -840 to 840"
        );
        ensure!(currency.number().is_some(), "currency: expected ISO 4217 letters such as RUB");
        ensure!(config.fiscal.is_none() || *currency == Currency::RUB, "fiscal receipts need RUB");
        Ok(config)
    }

    fn anchor(&mut self, folder: &Path) {
        let Terminals { certificate, key, client_ca, .. } = &mut self.terminals;
        let mut paths = vec![certificate, key, &mut self.bank.ca];
        paths.extend(client_ca);
        if let Some(Fiscal { inner_key, outer_key, ca, .. }) = &mut self.fiscal {
            paths.extend([inner_key, outer_key].into_iter().chain(ca));
        }
        for path in paths {
            *path = folder.join(&path);
        }
        if let Some(file) = crate::store::sqlite_file(self.database.expose()) {
            self.database = Secret::new(format!("sqlite:{}", folder.join(file).display()));
        }
    }

    /// The time in the bank's and the tax office's zone, `seconds` after 1970 began.
    pub(crate) fn local_time(&self, seconds: u64) -> DateTime {
        DateTime::from_unix(seconds.saturating_add_signed(i64::from(self.utc_offset_minutes) * 60))
    }
}

fn secret<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Secret<String>, D::Error> {
    String::deserialize(deserializer).map(Secret::new)
}

fn millis<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Duration, D::Error> {
    match u32::deserialize(deserializer)? {
        0 => Err(de::Error::custom("expected at least 1 millisecond")),
        millis => Ok(Duration::from_millis(millis.into())),
    }
}

const fn ms<const N: u64>() -> Duration {
    Duration::from_millis(N)
}

const fn number<const N: u32>() -> u32 {
    N
}

const fn roubles() -> Currency {
    Currency::RUB
}
