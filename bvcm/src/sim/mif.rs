//! Two stand-in devices behind the MIF-02 interface.

use alloc::vec::Vec;

use vendwire_framing::codec::Raw;
use vendwire_framing::{Instant, Machine, Refusal, Transmit};
use vendwire_payment::Currency;
use vendwire_payment::sim::{Books, Mechanism};

use crate::device::mif::{Device, Event};
use crate::message::mif::{Reply, Request};

/// An interface whose devices say ACK 1 to everything and, asked for data, give back what they
/// were last sent. The real devices' data is not specified, so none is made up.
#[derive(Debug)]
pub struct Simulator {
    device: Device,
    /// The bill validator's, and the coin mech's.
    memory: [Vec<u8>; 2],
    unplugged: bool,
    outputs: u64,
}

impl Simulator {
    /// An interface with both devices attached.
    pub fn new() -> Self {
        let device = Device::new(Default::default());
        Self { device, memory: Default::default(), unplugged: false, outputs: 0 }
    }

    /// How many output commands have ever reached a device.
    pub fn outputs(&self) -> u64 {
        self.outputs
    }

    fn serve(&mut self) {
        let Some(request) = self.device.command() else { return };
        let memory = &mut self.memory[usize::from(request.code() >= Request::CoinStandby.code())];
        let reply = match request {
            _ if self.unplugged => Reply::DeviceTimeout,
            Request::BillOutput { data } | Request::CoinOutput { data } => {
                *memory = data.0.to_vec();
                self.outputs += 1;
                Reply::Ack1 { result: Raw(&[]) }
            }
            Request::BillStandby | Request::CoinStandby => Reply::Ack1 { result: Raw(&[]) },
            _ => Reply::Ack1 { result: Raw(memory) },
        };
        let responded = self.device.respond(&reply);
        debug_assert!(responded.is_ok(), "what came in one frame goes out in one");
    }
}

impl Default for Simulator {
    fn default() -> Self {
        Self::new()
    }
}

impl Machine for Simulator {
    type Word = u8;
    type Event = Event;

    fn handle_input(&mut self, now: Instant, words: &[u8]) {
        self.device.handle_input(now, words);
    }

    fn handle_timeout(&mut self, _: Instant) {}

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, u8>> {
        self.device.poll_transmit(now)
    }

    /// A command has been served by the time its event is returned.
    fn poll_event(&mut self) -> Option<Event> {
        let event = self.device.poll_event()?;
        match event {
            Event::Command => self.serve(),
            Event::LineReset => self.memory = Default::default(),
        }
        Some(event)
    }

    fn poll_timeout(&self) -> Option<Instant> {
        self.device.poll_timeout()
    }
}

impl Mechanism for Simulator {
    fn currency(&self) -> Currency {
        Currency::JPY
    }

    /// The data is opaque, so no money can be counted: see [`outputs`](Self::outputs).
    fn books(&self) -> Books {
        Books::default()
    }

    fn is_idle(&self) -> bool {
        self.device.poll_timeout().is_none()
    }

    fn power_cut(&mut self, _: Instant) {
        *self = Self { outputs: self.outputs, unplugged: self.unplugged, ..Self::new() };
    }

    /// Both devices stop answering.
    fn jam(&mut self, _: Instant) -> Result<(), Refusal> {
        self.unplugged = true;
        Ok(())
    }

    fn service(&mut self, _: Instant) {
        self.unplugged = false;
    }
}
