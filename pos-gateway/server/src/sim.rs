//! A bank, a fiscal service and terminals on loopback, for the demo, the benchmark and the tests.

mod bank;
mod fiscal;
mod node;
mod pki;
mod site;
mod terminal;

use std::net::{Ipv4Addr, SocketAddr};

use tokio::sync::watch;

pub use crate::tls::Identity;
pub use bank::{Bank, Charge, NO_FUNDS, NO_FUNDS_KOPECKS};
pub use fiscal::{Fiscal, Keys};
pub use node::Node;
pub use pki::Authority;
pub use site::{Site, mac};
pub use terminal::Terminal;

/// Any free port on loopback.
const LOOPBACK: SocketAddr = SocketAddr::new(std::net::IpAddr::V4(Ipv4Addr::LOCALHOST), 0);

/// A point in a purchase at which a simulated service can be stopped.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Step {
    /// The bank has a connection, and has not begun the handshake.
    BankDialled,
    /// The bank has the request, and has not decided.
    BankAsked,
    /// The bank has booked the purchase, and has not replied.
    BankBooked,
    /// The fiscal service has the receipt, and has not filed it.
    ReceiptSent,
    /// It has filed the receipt, and has not replied.
    ReceiptFiled,
    /// It has been asked for the fiscal data, and has not replied.
    ReceiptAsked,
}

/// What a service does on reaching a [`Step`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Fault {
    /// Waits until the fault is cleared, and then goes on.
    Stall,
    /// Drops the connection.
    HangUp,
}

/// The fault that the services are set to, and how often it has struck.
#[derive(Debug, Default)]
pub struct Faults {
    set: watch::Sender<Option<(Step, Fault)>>,
    strikes: watch::Sender<u32>,
}

impl Faults {
    /// Replaces the fault. Whoever stalled on the last one goes on.
    pub fn set(&self, step: Step, fault: Fault) {
        self.strikes.send_replace(0);
        self.set.send_replace(Some((step, fault)));
    }

    /// Lets everything work again.
    pub fn clear(&self) {
        self.set.send_replace(None);
    }

    /// Waits until the fault has struck `count` times.
    pub async fn struck(&self, count: u32) {
        let _ = self.strikes.subscribe().wait_for(|strikes| *strikes >= count).await;
    }

    async fn pass(&self, step: Step) -> anyhow::Result<()> {
        let mut set = self.set.subscribe();
        let Some((_, fault)) = set.borrow().filter(|(at, _)| *at == step) else { return Ok(()) };
        self.strikes.send_modify(|strikes| *strikes += 1);
        anyhow::ensure!(fault == Fault::Stall, "hung up at {step:?}");
        set.wait_for(|now| *now != Some((step, fault))).await?;
        Ok(())
    }
}
