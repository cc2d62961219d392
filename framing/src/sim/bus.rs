//! Several devices on one line.

use alloc::vec::Vec;

use crate::{Connection, Instant, Machine, Transmit};

/// Several devices as one [`Machine`]. Each event comes with its device's index.
///
/// All hear the host, but not each other. Devices that answer at once are sent one after another.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Bus<D> {
    /// The devices. Add or remove one to plug or unplug it.
    pub devices: Vec<D>,
}

impl<D> Bus<D> {
    /// A bus with `devices` on it.
    pub fn new(devices: impl IntoIterator<Item = D>) -> Self {
        Self { devices: devices.into_iter().collect() }
    }
}

impl<D: Machine> Machine for Bus<D> {
    type Word = D::Word;
    type Event = (usize, D::Event);

    fn handle_input(&mut self, now: Instant, words: &[D::Word]) {
        self.devices.iter_mut().for_each(|device| device.handle_input(now, words));
    }

    fn handle_timeout(&mut self, now: Instant) {
        self.devices.iter_mut().for_each(|device| device.handle_timeout(now));
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, D::Word>> {
        self.devices.iter_mut().find_map(|device| device.poll_transmit(now))
    }

    fn poll_event(&mut self) -> Option<Self::Event> {
        let mut devices = self.devices.iter_mut().enumerate();
        devices.find_map(|(index, device)| Some((index, device.poll_event()?)))
    }

    fn poll_timeout(&self) -> Option<Instant> {
        Instant::earliest(self.devices.iter().map(D::poll_timeout))
    }

    fn handle_connection(&mut self, now: Instant, connection: Connection) {
        self.devices.iter_mut().for_each(|device| device.handle_connection(now, connection));
    }
}
