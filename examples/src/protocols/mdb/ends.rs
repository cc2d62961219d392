//! The controller and the peripherals, behind whichever adapter, as the tool wants them.

use std::ops::{Deref, DerefMut};

use serde_json::{Value, json};
use vendwire_framing::{Instant, Machine, Refusal, Transmit};
use vendwire_mdb::host::{Config, Devices, Event};
use vendwire_mdb::message::{changer, validator};
use vendwire_mdb::sim::Simulator;
use vendwire_mdb::{Address, Host};
use vendwire_payment::sim::{Books, Mechanism};
use vendwire_payment::{Amount, CardPayment, CashAcceptor, CashDispenser, Currency};

use crate::{Error, Outcome, Result};

pub(super) struct Controller<A> {
    adapter: A,
    wrap: fn(Host) -> A,
}

pub(super) struct Peripherals<A>(pub(super) A);

/// No adapter: nine-bit words as they are.
pub(super) struct Bare<M>(pub(super) M);

macro_rules! machine_by {
    ($($wrapper:ident.$field:tt),*) => {$(
        impl<A: Machine> Machine for $wrapper<A> {
            type Word = A::Word;
            type Event = A::Event;

            fn handle_input(&mut self, now: Instant, words: &[A::Word]) {
                self.$field.handle_input(now, words);
            }

            fn handle_timeout(&mut self, now: Instant) {
                self.$field.handle_timeout(now);
            }

            fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, A::Word>> {
                self.$field.poll_transmit(now)
            }

            fn poll_event(&mut self) -> Option<A::Event> {
                self.$field.poll_event()
            }

            fn poll_timeout(&self) -> Option<Instant> {
                self.$field.poll_timeout()
            }
        }
    )*};
}
machine_by!(Controller.adapter, Peripherals.0, Bare.0);

impl<M> Deref for Bare<M> {
    type Target = M;

    fn deref(&self) -> &M {
        &self.0
    }
}

impl<M> DerefMut for Bare<M> {
    fn deref_mut(&mut self) -> &mut M {
        &mut self.0
    }
}

impl<A: DerefMut<Target = Host>> Controller<A> {
    pub(super) fn new(config: Config, wrap: fn(Host) -> A) -> Self {
        Self { adapter: wrap(Host::new(config)), wrap }
    }

    /// The host, if one of `devices` is on its bus.
    fn with(&mut self, devices: Devices) -> Option<&mut Host> {
        self.adapter.config().devices.intersects(devices).then_some(&mut *self.adapter)
    }
}

impl<A: Machine<Event = Event> + DerefMut<Target = Host>> crate::Host for Controller<A> {
    fn info(&self) -> Option<Value> {
        self.adapter
            .is_idle()
            .then(|| json!({"devices": self.adapter.devices().collect::<Vec<_>>()}))
    }

    fn is_idle(&self) -> bool {
        self.adapter.is_idle()
    }

    /// `bytes` are a command from its address byte on, without the checksum.
    fn send(&mut self, bytes: &[u8]) -> Result<(), Refusal> {
        self.adapter.send_raw(bytes)
    }

    fn outcome(&mut self, event: &Event) -> Option<Outcome> {
        match event {
            Event::Answered { .. } => Some(Outcome::Done),
            Event::Failed { .. } => Some(Outcome::Failed),
            _ => None,
        }
    }

    fn restart(&mut self) -> Result<()> {
        let host = Host::resume(self.adapter.config().clone(), crate::stored(&*self.adapter)?)?;
        self.adapter = (self.wrap)(host);
        Ok(())
    }

    fn acceptor(&mut self) -> Option<&mut dyn CashAcceptor> {
        Some(self.with(Devices::CHANGER | Devices::VALIDATOR)?)
    }

    fn dispenser(&mut self) -> Option<&mut dyn CashDispenser> {
        Some(self.with(!(Devices::CASHLESS_1 | Devices::CASHLESS_2))?)
    }

    fn card(&mut self) -> Option<&mut dyn CardPayment> {
        Some(self.with(Devices::CASHLESS_1 | Devices::CASHLESS_2)?)
    }

    fn act(&mut self, name: &str, _: &[&str]) -> Result<()> {
        let host = &mut *self.adapter;
        Ok(match name {
            "tubes" => host.send(Address::CHANGER, changer::Command::TubeStatus),
            "diagnose" => host.send(Address::CHANGER, changer::Command::DiagnosticStatus),
            "stacker" => host.send(Address::VALIDATOR, validator::Command::Stacker),
            _ => return Err(Error::usage(format!("`{name}` is no action of mdb"))),
        }?)
    }
}

impl<A: DerefMut<Target = Simulator>> Mechanism for Peripherals<A> {
    fn currency(&self) -> Currency {
        self.0.currency()
    }

    fn books(&self) -> Books {
        self.0.books()
    }

    fn is_idle(&self) -> bool {
        self.0.is_idle()
    }

    fn power_cut(&mut self, now: Instant) {
        self.0.power_cut(now);
    }

    fn denominations(&self) -> &[u64] {
        self.0.denominations()
    }

    fn insert(&mut self, now: Instant, amount: Amount) -> Result<(), Refusal> {
        self.0.insert(now, amount)
    }

    fn decline_next(&mut self) -> Result<(), Refusal> {
        self.0.decline_next()
    }

    fn jam(&mut self, now: Instant) -> Result<(), Refusal> {
        self.0.jam(now)
    }

    fn service(&mut self, now: Instant) {
        self.0.service(now);
    }
}

impl<A: Machine + DerefMut<Target = Simulator>> crate::Device for Peripherals<A> {}
