//! Owners, terminals, their sessions, bank hosts and the texts for the bank's codes.

use std::fmt;
use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};
use rustls::RootCertStore;
use rustls::pki_types::ServerName;
use serde::Serialize;
use vendwire_pos_gateway::bank::Merchant;
use vendwire_pos_gateway::frame::Mac;
use vendwire_pos_gateway::framing::codec::Secret;

use super::{Store, args, is_duplicate};
use crate::clock;
use crate::tls::{self, Identity};

/// A terminal, and who it is to the bank.
#[derive(Debug, Clone)]
pub struct Terminal {
    pub mac: Mac,
    pub owner: i64,
    pub terminal_id: String,
    pub merchant_id: String,
    pub identity: Identity,
    /// Where it stands, for its receipts.
    pub address: Option<String>,
    pub place: Option<String>,
}

/// What was last heard of a terminal.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
pub struct TerminalStatus {
    pub mac: Mac,
    pub terminal_id: String,
    pub merchant_id: String,
    pub owner: i64,
    pub version: Option<i64>,
    pub ping_ms: Option<i64>,
    pub last_online: Option<String>,
}

/// A host of the bank. It is dialled by its IP address and verified by its name; either stands in
/// for the other.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
pub struct BankHost {
    pub ip: Option<Ipv4Addr>,
    pub port: u16,
    pub name: Option<String>,
}

impl BankHost {
    /// The host at `HOST:PORT`, whose certificate holds `name` if that is not `HOST`.
    pub fn new(address: &str, name: Option<&str>) -> Result<Self> {
        let parts =
            address.rsplit_once(':').and_then(|(host, port)| Some((host, port.parse().ok()?)));
        let (host, port) = parts.filter(|(_, port)| *port != 0).context("expected HOST:PORT")?;
        let (ip, name) = match (host.parse().ok(), name) {
            (Some(ip), name) => (Some(ip), name),
            (None, None) => (None, Some(host.trim_matches(['[', ']']))),
            (None, Some(_)) => bail!("a separate name goes only with an IPv4 address"),
        };
        let host = Self { ip, port, name: name.map(Into::into) };
        host.server_name().map(|_| host)
    }

    pub(crate) fn dialled(&self) -> String {
        self.ip.map(|ip| ip.to_string()).or(self.name.clone()).unwrap_or_default()
    }

    pub(crate) fn server_name(&self) -> Result<ServerName<'static>> {
        let name = self.name.clone().unwrap_or_else(|| self.dialled());
        name.try_into().context("expected a host name or an IP address")
    }
}

impl fmt::Display for BankHost {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.dialled(), self.port)
    }
}

impl Store {
    /// Adds an owner, perhaps with a fiscal account and token of its own, and returns its ID.
    pub async fn add_owner(&self, name: &str, account: Option<(&str, &str)>) -> Result<i64> {
        ensure!(
            (1..=255).contains(&name.chars().count()),
            "expected a name of 1 to 255 characters"
        );
        let (account, token) = account.unzip();
        let sql = "INSERT INTO Owners (Name, KassaID, KassaToken) VALUES (?, ?, ?)";
        Ok(self.run(sql, &args![name, account, token]).await?.id)
    }

    /// Each owner's ID and name.
    pub async fn owners(&self) -> Result<Vec<(i64, String)>> {
        self.rows("SELECT ID, Name FROM Owners ORDER BY ID", &[]).await
    }

    /// Adds a terminal, once its names and its certificate have proved usable.
    pub async fn add_terminal(&self, terminal: &Terminal) -> Result<()> {
        let Terminal { mac, owner, terminal_id, merchant_id, identity, address, place } = terminal;
        Merchant::new(terminal_id, merchant_id)?;
        let unverifying = Arc::new(RootCertStore::empty());
        tls::connector(unverifying, Some(identity))
            .context("the terminal's certificate and key")?;
        let fits =
            |text: &Option<String>| text.as_ref().is_none_or(|text| text.chars().count() <= 256);
        ensure!(
            fits(address) && fits(place),
            "expected at most 256 characters of address and place"
        );
        let owners =
            self.rows::<(i64,)>("SELECT ID FROM Owners WHERE ID = ?", &args![*owner]).await?;
        ensure!(!owners.is_empty(), "there is no owner {owner}");
        let sql = "INSERT INTO Terminals \
            (TerminalMac, OwnerID, TerminalID, MerchantID, SSLCert, SSLKey, Address, Place) \
            VALUES (?, ?, ?, ?, ?, ?, ?, ?)";
        let args = args![
            *mac,
            *owner,
            terminal_id.as_str(),
            merchant_id.as_str(),
            identity.certificate.as_str(),
            identity.key.expose().as_str(),
            address.clone(),
            place.clone(),
        ];
        match self.run(sql, &args).await {
            Err(error) if is_duplicate(&error) => bail!("{mac} or {terminal_id} is there already"),
            done => done.map(drop),
        }
    }

    /// Removes a terminal. Its transactions stay.
    pub async fn remove_terminal(&self, mac: Mac) -> Result<()> {
        let done = self.run("DELETE FROM Terminals WHERE TerminalMac = ?", &args![mac]).await?;
        ensure!(done.rows > 0, "there is no terminal {mac}");
        Ok(())
    }

    /// The terminal with the address `mac`.
    pub async fn terminal(&self, mac: Mac) -> Result<Option<Terminal>> {
        let sql = "SELECT OwnerID, TerminalID, MerchantID, SSLCert, SSLKey, Address, Place \
            FROM Terminals WHERE TerminalMac = ?";
        let row = self.rows(sql, &args![mac]).await?.pop();
        Ok(row.map(|(owner, terminal_id, merchant_id, certificate, key, address, place)| {
            let identity = Identity { certificate, key: Secret::new(key) };
            Terminal { mac, owner, terminal_id, merchant_id, identity, address, place }
        }))
    }

    /// Every terminal.
    pub async fn terminals(&self) -> Result<Vec<TerminalStatus>> {
        let sql = "SELECT TerminalMac, TerminalID, MerchantID, OwnerID, Version, Ping, \
            CAST(LastOnlineTime AS CHAR) FROM Terminals ORDER BY ID";
        let status = |(mac, terminal_id, merchant_id, owner, version, ping_ms, last_online)| {
            let mac = Mac::from_number(i64::cast_unsigned(mac));
            TerminalStatus { mac, terminal_id, merchant_id, owner, version, ping_ms, last_online }
        };
        Ok(self.rows(sql, &[]).await?.into_iter().map(status).collect())
    }

    /// Records the start of a session, and returns its ID.
    pub async fn open_session(&self, mac: Mac, peer: SocketAddr) -> Result<i64> {
        let ip = match peer.ip().to_canonical() {
            IpAddr::V4(ip) => Some(i64::from(ip.to_bits())),
            IpAddr::V6(_) => None,
        };
        let sql = "INSERT INTO Sessions (IP, Peer, TerminalMac, TimeStart) VALUES (?, ?, ?, ?)";
        Ok(self.run(sql, &args![ip, peer.to_string(), mac, clock::stamp()]).await?.id)
    }

    /// Adds a host after the others, and returns its ID.
    pub async fn add_bank_host(&self, host: &BankHost) -> Result<i64> {
        let ip = host.ip.map(|ip| i64::from(ip.to_bits()));
        let sql = "INSERT INTO VpcHosts (IP, Port, Name) VALUES (?, ?, ?)";
        Ok(self.run(sql, &args![ip, i64::from(host.port), host.name.clone()]).await?.id)
    }

    /// Removes the host with `id`.
    pub async fn remove_bank_host(&self, id: i64) -> Result<()> {
        let done = self.run("DELETE FROM VpcHosts WHERE ID = ?", &args![id]).await?;
        ensure!(done.rows > 0, "there is no bank host {id}");
        Ok(())
    }

    /// The hosts with their IDs, in the order in which they are tried.
    pub async fn bank_hosts(&self) -> Result<Vec<(i64, BankHost)>> {
        let rows = self.rows("SELECT ID, IP, Port, Name FROM VpcHosts ORDER BY ID", &[]).await?;
        let host = |(id, ip, port, name): (i64, Option<i64>, i64, _)| {
            let ip = ip.map(|ip| Ipv4Addr::from_bits(ip as u32));
            (id, BankHost { ip, port: port as u16, name })
        };
        Ok(rows.into_iter().map(host).collect())
    }

    /// Sets what the customer is told when the bank declines with `code`.
    pub async fn describe(&self, code: u16, text: &str) -> Result<()> {
        ensure!(code <= 999, "expected a code of up to three digits");
        ensure!(text.chars().count() <= 255, "expected at most 255 characters");
        let sql = "REPLACE INTO ResponseDescriptions (ResponseCode, Description) VALUES (?, ?)";
        self.run(sql, &args![i64::from(code), text]).await.map(drop)
    }

    /// The text for `code`.
    pub async fn description(&self, code: i64) -> Result<Option<String>> {
        let sql = "SELECT Description FROM ResponseDescriptions WHERE ResponseCode = ?";
        Ok(self.rows(sql, &args![code]).await?.pop().map(|(text,)| text))
    }

    /// Every code with its text.
    pub async fn descriptions(&self) -> Result<Vec<(i64, String)>> {
        let sql =
            "SELECT ResponseCode, Description FROM ResponseDescriptions ORDER BY ResponseCode";
        self.rows(sql, &[]).await
    }
}
