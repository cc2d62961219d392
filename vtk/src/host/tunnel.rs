//! The terminal's TCP connections, which the application makes or refuses.

use alloc::vec::Vec;

use vendwire_framing::codec::{Hex, Secret};
use vendwire_framing::{Instant, Refusal, Timer};

use super::{Event, Host};
use crate::message::{Destination, Endpoint, MAX_AMOUNT, Message, Name, TunnelStatus};

const LAST_INDEX: u8 = 0x1F;

#[derive(Debug, Clone, Copy)]
pub(super) struct Tunnel {
    pub(super) index: u8,
    endpoint: Endpoint,
    /// Runs until the application has opened the connection.
    opening: Timer,
    /// The bytes handed to the application, and what of them awaits its confirmation.
    sent: u64,
    to_confirm: Option<u64>,
}

impl Tunnel {
    pub(super) fn deadline(&self) -> Option<Instant> {
        self.opening.deadline()
    }

    fn report(&self, name: Name, status: TunnelStatus) -> Message {
        about(name, self.index, Some(Endpoint { status, window: 0, ..self.endpoint }))
    }

    fn closure(&self, status: TunnelStatus) -> Message {
        self.report(if self.opening.is_running() { Name::CON } else { Name::DSC }, status)
    }
}

fn about(name: Name, index: u8, endpoint: Option<Endpoint>) -> Message {
    Message { destination: Some(Destination { index, endpoint }), ..Message::new(name) }
}

/// The tunnel. The host opens no connection itself.
impl Host {
    /// Answers [`Event::TunnelOpen`]: the connection stands.
    pub fn tunnel_opened(&mut self, index: u8) -> Result<(), Refusal> {
        let at = self.tunnel(index)?;
        self.wire.send(&self.tunnels[at].report(Name::CON, TunnelStatus::CONNECTED))?;
        self.tunnels[at].opening.stop();
        Ok(())
    }

    /// The connection was refused by you, could not be made, or has ended; `status` says which.
    pub fn tunnel_closed(&mut self, index: u8, status: TunnelStatus) -> Result<(), Refusal> {
        if status == TunnelStatus::CONNECTED {
            return Err(Refusal::Argument("the status of a closed connection"));
        }
        let at = self.tunnel(index)?;
        self.wire.send(&self.tunnels[at].closure(status))?;
        self.tunnels.swap_remove(at);
        Ok(())
    }

    /// Passes on what was read from a connection. After [`Refusal::Busy`], try again later.
    pub fn tunnel_received(&mut self, index: u8, data: &[u8]) -> Result<(), Refusal> {
        if self.tunnels[self.tunnel(index)?].opening.is_running() {
            return Err(Refusal::State("the connection has not been opened"));
        }
        let data = Some(Secret::new(Hex(Vec::from(data))));
        self.wire.send(&Message { data, ..about(Name::DAT, index, None) })
    }

    /// Says that the latest data which asked for confirmation has been sent.
    pub fn tunnel_confirm(&mut self, index: u8) -> Result<(), Refusal> {
        let at = self.tunnel(index)?;
        let sent = self.tunnels[at].to_confirm.ok_or(Refusal::State("nothing to confirm"))?;
        self.wire.send(&Message { bytes_sent: Some(sent), ..about(Name::DAT, index, None) })?;
        self.tunnels[at].to_confirm = None;
        Ok(())
    }

    fn tunnel(&self, index: u8) -> Result<usize, Refusal> {
        let at = self.tunnels.iter().position(|tunnel| tunnel.index == index);
        at.ok_or(Refusal::State("the terminal has no such connection"))
    }

    pub(super) fn on_tunnel(&mut self, now: Instant, message: Message) {
        let index = message.connection();
        let endpoint = message.destination.and_then(|destination| destination.endpoint);
        match (message.name, self.tunnel(index), endpoint) {
            (Name::CON, Ok(at), _) if self.tunnels[at].opening.is_running() => {}
            (Name::CON, Ok(at), _) => {
                self.wire.post(&self.tunnels[at].report(Name::CON, TunnelStatus::CONNECTED));
            }
            (Name::CON, _, Some(endpoint @ Endpoint { address, port, .. }))
                if index <= LAST_INDEX =>
            {
                let opening = Timer::at(now + self.config.connect_timeout);
                self.tunnels.push(Tunnel { index, endpoint, opening, sent: 0, to_confirm: None });
                self.events.push_back(Event::TunnelOpen { index, address, port });
            }
            (Name::CON, _, endpoint) => {
                let (address, status) =
                    (core::net::Ipv4Addr::UNSPECIFIED, TunnelStatus::NO_SERVICE);
                let (address, port) = endpoint.map_or((address, 0), |to| (to.address, to.port));
                let refusal = Endpoint { address, port, status, window: 0 };
                self.wire.post(&about(Name::CON, index, Some(refusal)));
            }
            (Name::DAT, Ok(at), _) => {
                let tunnel = &mut self.tunnels[at];
                for (data, confirm) in [(message.data, false), (message.data_to_confirm, true)] {
                    let Some(data) = data else { continue };
                    tunnel.sent = (tunnel.sent + data.expose().0.len() as u64) % (MAX_AMOUNT + 1);
                    tunnel.to_confirm = confirm.then_some(tunnel.sent).or(tunnel.to_confirm);
                    self.events.push_back(Event::TunnelData { index, data, confirm });
                }
            }
            (_, at, _) => {
                if let Ok(at) = at {
                    self.tunnels.swap_remove(at);
                    self.events.push_back(Event::TunnelClose { index });
                }
                self.wire.post(&about(Name::DSC, index, None));
            }
        }
    }

    /// Closes the connections that `which` picks, and tells both the terminal and the application.
    pub(super) fn close_tunnels(&mut self, status: TunnelStatus, which: impl Fn(&Tunnel) -> bool) {
        for tunnel in self.tunnels.extract_if(.., |tunnel| which(tunnel)) {
            self.wire.post(&tunnel.closure(status));
            self.events.push_back(Event::TunnelClose { index: tunnel.index });
        }
    }
}
