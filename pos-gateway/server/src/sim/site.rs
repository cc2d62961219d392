//! All that surrounds a gateway, with its files in one folder.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use tokio_rustls::TlsConnector;
use vendwire_pos_gateway::frame::Mac;

use super::fiscal::HMAC;
use super::{Authority, Bank, Faults, Fiscal, Identity, Keys, NO_FUNDS};
use crate::store::{BankHost, Store, Terminal};
use crate::tls;

/// The address of the simulated terminal `number`, from the locally administered range.
pub fn mac(number: u32) -> Mac {
    Mac::from_number(0x0200_0000_0000 + u64::from(number))
}

/// An authority, a bank and a fiscal service.
#[derive(Debug)]
pub struct Site {
    pub folder: PathBuf,
    pub authority: Authority,
    pub faults: Arc<Faults>,
    pub bank: Arc<Bank>,
    pub fiscal: Arc<Fiscal>,
}

impl Site {
    /// Starts the services, and writes the certificates and keys of a gateway into `folder`.
    pub fn start(folder: &Path, bank_delay: Duration, keys: Keys) -> Result<Self> {
        let (authority, faults) =
            (Authority::new("simulated authority")?, Arc::<Faults>::default());
        let bank = Bank::start(&authority, &authority, bank_delay, faults.clone())?;
        let fiscal = Fiscal::start(&authority.issue("127.0.0.1")?, keys, faults.clone())?;
        let gateway = authority.issue("127.0.0.1")?;
        for (name, text) in [
            ("ca.pem", &authority.pem()),
            ("gateway.pem", &gateway.certificate),
            ("gateway.key", gateway.key.expose()),
            ("inner.pem", &fiscal.public_keys[0]),
            ("outer.pem", &fiscal.public_keys[1]),
        ] {
            std::fs::write(folder.join(name), text)?;
        }
        Ok(Self { folder: folder.into(), authority, faults, bank, fiscal })
    }

    /// The configuration of the gateway `node`, on any free port of loopback.
    pub fn config(&self, node: &str, database: &str) -> String {
        let (fiscal, [inner, outer]) = (self.fiscal.address, HMAC);
        let database = serde_json::Value::from(database);
        format!(
            r#"database = {database}
node = "{node}"

[terminals]
listen = "127.0.0.1:0"
certificate = "gateway.pem"
key = "gateway.key"

[bank]
ca = "ca.pem"

[fiscal]
submit_url = "http://{fiscal}/srv/igd.php"
fetch_url = "http://{fiscal}/getfp"
account = "000000"
token = "simulated"
inner_key = "inner.pem"
inner_hmac = "{inner}"
outer_key = "outer.pem"
outer_hmac = "{outer}"
tax_system = "1"
vat = 6
item = "Товар"
"#
        )
    }

    /// Writes a configuration into the folder, and gives its path.
    pub fn write(&self, node: &str, config: &str) -> Result<PathBuf> {
        let path = self.folder.join(format!("{node}.toml"));
        std::fs::write(&path, config)?;
        Ok(path)
    }

    /// Enters the bank, an owner and the terminals numbered from 1 to `terminals`.
    pub async fn register(&self, store: &Store, terminals: u32) -> Result<()> {
        store.add_bank_host(&BankHost::new(&self.bank.address.to_string(), None)?).await?;
        store.describe(NO_FUNDS, "Недостаточно средств на счете").await?;
        let owner = store.add_owner("Simulated owner", None).await?;
        for number in 1..=terminals {
            store.add_terminal(&self.terminal(owner, number)?).await?;
        }
        Ok(())
    }

    /// The record of terminal `number`, with a new certificate for the bank.
    pub fn terminal(&self, owner: i64, number: u32) -> Result<Terminal> {
        let terminal_id = format!("sim{number:05}");
        Ok(Terminal {
            mac: mac(number),
            owner,
            identity: self.authority.issue(&terminal_id)?,
            terminal_id,
            merchant_id: "SIMULATED".into(),
            address: Some("Simulated street 1".into()),
            place: Some("Hall".into()),
        })
    }

    /// What a terminal needs to reach the gateway, showing `identity` if it has one.
    pub fn connector(&self, identity: Option<&Identity>) -> Result<TlsConnector> {
        tls::connector(tls::roots(&self.authority.pem())?, identity)
    }
}
