//! What the tool needs of a protocol's simulated device.

use serde_json::Value;
use vendwire_framing::{Instant, Machine, Refusal};
use vendwire_payment::sim::Mechanism;

use crate::host::Wire;
use crate::{Books, Result};

/// A simulated device of any type, as `Box::new(device)` makes it.
pub type BoxDevice<W = u8> = Box<dyn AnyDevice<W>>;

/// A simulated device. For one that takes, pays or charges money, an empty `impl` will do.
///
/// One that has no role gives `Currency::XXX` and empty books as a [`Mechanism`], and overrides
/// [`book`](Self::book).
pub trait Device: Machine + Mechanism {
    /// Carries out one of the protocol's own `sim` commands, and returns what to print, if
    /// anything. `args` fit its [`Verb`](crate::Verb).
    ///
    /// After [`Refusal::NotReady`] or [`Refusal::Busy`] the command is tried again later.
    fn command(&mut self, now: Instant, name: &str, args: &[&str]) -> Result<Option<Value>> {
        let _ = (now, name, args);
        Err(Refusal::Unsupported("this device has no such command").into())
    }

    /// Writes what has really happened since the device was made into blank `books`, under the
    /// names that the host uses. By default, the mechanism's totals.
    fn book(&self, books: &mut Books) {
        books.add_mechanism(self.books());
    }

    /// What `sim` prints for `event`: an object with an `event` key. By default, nothing.
    fn report(&self, event: &Self::Event) -> Option<Value> {
        let _ = event;
        None
    }
}

/// [`Device`] as a trait object.
pub trait AnyDevice<W>: Wire<W> + Mechanism {
    /// Takes events until one is to be printed.
    fn next_report(&mut self, with_json: bool) -> Option<Value>;
    fn own_command(&mut self, now: Instant, name: &str, args: &[&str]) -> Result<Option<Value>>;
    fn write_books(&self, books: &mut Books);
}

impl<D: Device> AnyDevice<D::Word> for D {
    fn next_report(&mut self, with_json: bool) -> Option<Value> {
        loop {
            let event = self.poll_event()?;
            if with_json && let Some(json) = self.report(&event) {
                return Some(json);
            }
        }
    }

    fn own_command(&mut self, now: Instant, name: &str, args: &[&str]) -> Result<Option<Value>> {
        self.command(now, name, args)
    }

    fn write_books(&self, books: &mut Books) {
        books.clear();
        self.book(books);
    }
}
