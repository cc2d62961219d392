//! What the tool needs of a protocol's host.

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use vendwire_framing::{Connection, Instant, Machine, Refusal, Resumable, Transmit};
use vendwire_payment::{AsPayment, CardPayment, CashAcceptor, CashDispenser, Event};

use crate::{Books, Outcome, Result};

/// A host of any type, as `Box::new(host)` makes it.
pub type BoxHost<W = u8> = Box<dyn AnyHost<W>>;

/// The controlling end of a protocol.
///
/// It reports [`Event::Ready`] whenever its device has become usable (also after
/// [`restart`](Self::restart) and after `Offline`), and [`Event::Offline`] when it is not. Its
/// events serialise as objects with an `event` key.
///
/// A request that is refused with [`Refusal::NotReady`] or [`Refusal::Busy`] is made again later.
pub trait Host: Machine<Event: Serialize + AsPayment> {
    /// What the host has found out about its device, as an object: the answer to `info`.
    fn info(&self) -> Option<Value>;

    /// Whether everything is found out and reported, and no operation is in flight. An `enable` or
    /// `disable` that has not reached the device is in flight; routine polling is not.
    fn is_idle(&self) -> bool;

    /// Starts `send HEX`. [`outcome`](Self::outcome) says when it has ended.
    fn send(&mut self, bytes: &[u8]) -> Result<(), Refusal>;

    /// Whether `event` ends the running `send` or own action, and how.
    fn outcome(&mut self, event: &Self::Event) -> Option<Outcome>;

    /// Suffers a power cut: becomes a new host that knows only its configuration and what
    /// [`stored`] returns.
    fn restart(&mut self) -> Result<()>;

    /// The host as a cash acceptor, if it is one.
    fn acceptor(&mut self) -> Option<&mut dyn CashAcceptor> {
        None
    }

    /// The host as a cash dispenser, if it is one.
    fn dispenser(&mut self) -> Option<&mut dyn CashDispenser> {
        None
    }

    /// The host as a card payment, if it is one.
    fn card(&mut self) -> Option<&mut dyn CardPayment> {
        None
    }

    /// Whether the device is usable, for a host that has no currency to report `Ready` with.
    fn is_ready(&self) -> bool {
        false
    }

    /// Starts one of the protocol's own actions. `args` fit its [`Verb`](crate::Verb).
    fn act(&mut self, name: &str, args: &[&str]) -> Result<()> {
        let _ = (name, args);
        Err(Refusal::Unsupported("this device has no such action").into())
    }

    /// Books `event`. By default, whatever it says as a payment event.
    fn book(&mut self, event: &Self::Event, books: &mut Books) {
        if let Some(event) = event.as_payment() {
            books.add_event(&event);
        }
    }
}

/// The resume value of `host`, after a round trip through JSON as if it had been on a disk.
pub fn stored<H>(host: &H) -> Result<H::Resume>
where
    H: Resumable<Resume: Serialize + DeserializeOwned>,
{
    Ok(serde_json::from_slice(&serde_json::to_vec(&host.resume_value())?)?)
}

/// Implements `Machine` for a wrapper by way of one field: `wrap_machine!(Till, host: zvt::Host)`.
#[macro_export]
macro_rules! wrap_machine {
    ($wrapper:ty, $field:tt: $inner:ty) => {
        const _: () = {
            use ::vendwire_framing::{Connection, Instant, Machine, Transmit};

            impl Machine for $wrapper {
                type Word = <$inner as Machine>::Word;
                type Event = <$inner as Machine>::Event;

                fn handle_input(&mut self, now: Instant, words: &[Self::Word]) {
                    self.$field.handle_input(now, words);
                }

                fn handle_timeout(&mut self, now: Instant) {
                    self.$field.handle_timeout(now);
                }

                fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, Self::Word>> {
                    self.$field.poll_transmit(now)
                }

                fn poll_event(&mut self) -> Option<Self::Event> {
                    self.$field.poll_event()
                }

                fn poll_timeout(&self) -> Option<Instant> {
                    self.$field.poll_timeout()
                }

                fn handle_connection(&mut self, now: Instant, connection: Connection) {
                    self.$field.handle_connection(now, connection);
                }
            }
        };
    };
}

/// A host's event, with its type erased.
#[derive(Debug)]
pub struct Report {
    pub(crate) payment: Option<Event>,
    pub(crate) outcome: Option<Outcome>,
    /// Only made if someone is going to read it.
    pub(crate) json: Option<Box<Value>>,
}

/// The part of `Machine` that does not mention the type of the events.
pub trait Wire<W> {
    fn input(&mut self, now: Instant, words: &[W]);
    fn timeout(&mut self, now: Instant);
    fn transmit(&mut self, now: Instant) -> Option<Transmit<'_, W>>;
    fn deadline(&self) -> Option<Instant>;
    fn connection(&mut self, now: Instant, connection: Connection);
}

impl<M: Machine> Wire<M::Word> for M {
    fn input(&mut self, now: Instant, words: &[M::Word]) {
        self.handle_input(now, words);
    }

    fn timeout(&mut self, now: Instant) {
        self.handle_timeout(now);
    }

    fn transmit(&mut self, now: Instant) -> Option<Transmit<'_, M::Word>> {
        self.poll_transmit(now)
    }

    fn deadline(&self) -> Option<Instant> {
        self.poll_timeout()
    }

    fn connection(&mut self, now: Instant, connection: Connection) {
        self.handle_connection(now, connection);
    }
}

/// [`Host`] as a trait object.
pub trait AnyHost<W>: Wire<W> {
    fn report(&mut self, books: &mut Books, with_json: bool) -> Option<Report>;
    fn info(&self) -> Option<Value>;
    fn is_idle(&self) -> bool;
    fn is_ready(&self) -> bool;
    fn send(&mut self, bytes: &[u8]) -> Result<(), Refusal>;
    fn act(&mut self, name: &str, args: &[&str]) -> Result<()>;
    fn restart(&mut self) -> Result<()>;
    fn acceptor(&mut self) -> Option<&mut dyn CashAcceptor>;
    fn dispenser(&mut self) -> Option<&mut dyn CashDispenser>;
    fn card(&mut self) -> Option<&mut dyn CardPayment>;
}

impl<H: Host> AnyHost<H::Word> for H {
    fn report(&mut self, books: &mut Books, with_json: bool) -> Option<Report> {
        let event = self.poll_event()?;
        self.book(&event, books);
        let payment = event.as_payment();
        let json = with_json.then(|| Box::new(event_json(payment, crate::json(&event))));
        Some(Report { payment, outcome: self.outcome(&event), json })
    }

    fn info(&self) -> Option<Value> {
        Host::info(self)
    }

    fn is_idle(&self) -> bool {
        Host::is_idle(self)
    }

    fn is_ready(&self) -> bool {
        Host::is_ready(self)
    }

    fn send(&mut self, bytes: &[u8]) -> Result<(), Refusal> {
        Host::send(self, bytes)
    }

    fn act(&mut self, name: &str, args: &[&str]) -> Result<()> {
        Host::act(self, name, args)
    }

    fn restart(&mut self) -> Result<()> {
        Host::restart(self)
    }

    fn acceptor(&mut self) -> Option<&mut dyn CashAcceptor> {
        Host::acceptor(self)
    }

    fn dispenser(&mut self) -> Option<&mut dyn CashDispenser> {
        Host::dispenser(self)
    }

    fn card(&mut self) -> Option<&mut dyn CardPayment> {
        Host::card(self)
    }
}

/// A payment event in its common form, followed by what only the protocol knows of it.
fn event_json(payment: Option<Event>, own: Value) -> Value {
    let Some(payment) = payment else { return own };
    let mut json = crate::json(&payment);
    if let (Value::Object(common), Value::Object(own)) = (&mut json, own) {
        for (key, value) in own {
            let repeats = value.get("event").is_some()
                || value.get("minor").is_some_and(|minor| common.get("minor") == Some(minor));
            if !repeats {
                common.entry(key).or_insert(value);
            }
        }
    }
    json
}
