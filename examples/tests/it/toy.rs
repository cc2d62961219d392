//! A tiny protocol with all three roles, and a host that can be given flaws.
//!
//! A frame is `A5`, a length, a payload and four bytes of check. The device carries out a request
//! unless its `id` is that of the last one.

mod device;
mod host;

use std::ops::Range;

use serde_json::{Value, json};
use vendwire::{
    About, BoxDevice, BoxHost, Deal, Explain, Flag, Kind, Link, Options, Probe, Protocol, Result,
    Scene, Step, Verb,
};
use vendwire_framing::{Error, Scan, Side};
use vendwire_payment::{Amount, Currency};

pub(crate) struct Toy;

pub(crate) const POLL: u8 = 0;
pub(crate) const PAY: u8 = 1;
const AUTHORISE: u8 = 2;
const CAPTURE: u8 = 3;
const STACK: u8 = 4;
const RETURN: u8 = 5;
const RING: u8 = 6;
/// Its value is a secret.
pub(crate) const PIN: u8 = 7;

static ABOUT: About = About::new(
    "toy",
    "A protocol for testing the tool",
    &[
        Kind::new("changer", "Takes and pays cash", &[Deal::Accept, Deal::PayOut]),
        Kind::new("hopper", "Pays cash", &[Deal::PayOut]),
        Kind::new("cashless", "Charges cards", &[Deal::Charge]),
        Kind::new(
            "bell",
            "Rings",
            &[Deal::Own(|rng| vec![Step::run(format!("ring {}", rng.below(3)))])],
        ),
    ],
)
.links(&[Link::Serial, Link::Tcp])
.flags(&[
    Flag::value("flaw", "NAME", "What the host does wrong"),
    Flag::switch("secret", "Has PINs"),
])
.actions(&[Verb::new("ring N", "Ring the bell")]);

impl Protocol for Toy {
    fn about(&self) -> &'static About {
        &ABOUT
    }

    fn explainer(&self, options: &Options) -> Result<Box<dyn Explain>> {
        Ok(Box::new(Explainer {
            start: start(options),
            secret: options.flag("secret"),
            asked: None,
        }))
    }

    fn host(&self, options: &Options) -> Result<BoxHost> {
        Ok(Box::new(host::Controller::new(start(options), options.value("flaw").unwrap_or(""))))
    }

    fn device(&self, options: &Options) -> Result<BoxDevice> {
        Ok(Box::new(device::Peripheral::new(start(options))))
    }

    fn demo(&self) -> Vec<Scene> {
        vec![
            Scene::new("Cash").sim("insert 5").run("accept --until 3").run("pay-out 2,00"),
            Scene::new("Card")
                .link(Link::Tcp)
                .sim("decline")
                .run_failing("charge 1")
                .run("charge 2"),
        ]
    }

    fn probes(&self, _: &Options) -> Vec<Probe> {
        let recognise = |_: &[u8], reply: &[u8]| {
            matches!(scan(0xA5, reply), Scan::Frame(_)).then(|| "a toy".to_owned())
        };
        let probe = Probe::new(9600, None, request(POLL, 0), recognise);
        vec![probe.with_wait(std::time::Duration::from_secs(2))]
    }
}

/// The two links differ in their first byte.
fn start(options: &Options) -> u8 {
    if options.link == Link::Serial { 0xA5 } else { 0x5A }
}

fn euros(minor: impl Into<u64>) -> Amount {
    Amount::new(minor.into(), Currency::EUR)
}

/// A request on the serial link.
pub(crate) fn request(operation: u8, value: u16) -> Vec<u8> {
    let [high, low] = value.to_be_bytes();
    frame(0xA5, &[0, operation, 0, 0, high, low])
}

/// A reply on the serial link.
pub(crate) fn reply() -> Vec<u8> {
    frame(0xA5, &[0; 8])
}

pub(crate) fn frame(start: u8, payload: &[u8]) -> Vec<u8> {
    [&[start, payload.len() as u8], payload, &check(payload)].concat()
}

fn check(payload: &[u8]) -> [u8; 4] {
    let mix = |hash: u32, &byte| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193);
    payload.iter().fold(0x811C_9DC5, mix).to_be_bytes()
}

fn scan(start: u8, bytes: &[u8]) -> Scan {
    let bad = |error| Scan::Bad { skip: 1, error };
    match *bytes {
        [first, ..] if first != start => bad(Error::invalid("toy", "start", "A5")),
        [_, len, ..] => {
            match bytes.get(2..usize::from(len) + 6).map(|it| it.split_at(len.into())) {
                None => Scan::Need(usize::from(len) + 6),
                Some((payload, found)) if found == check(payload) => Scan::Frame(payload.len() + 6),
                Some((payload, found)) => {
                    bad(Error::checksum("toy", check(payload)[3].into(), found[3].into()))
                }
            }
        }
        _ => Scan::Need(2),
    }
}

/// Adds `bytes` to `buffer`, and takes out the next payload of `N` bytes.
fn receive<const N: usize>(start: u8, buffer: &mut Vec<u8>, bytes: &[u8]) -> Option<[u8; N]> {
    buffer.extend_from_slice(bytes);
    while let Some(window) = buffer.get(..N + 6) {
        if scan(start, window) == Scan::Frame(N + 6) {
            return buffer.drain(..N + 6).as_slice()[2..N + 2].try_into().ok();
        }
        buffer.remove(0);
    }
    None
}

struct Explainer {
    start: u8,
    secret: bool,
    asked: Option<u8>,
}

impl Explain for Explainer {
    fn scan(&self, _: Side, bytes: &[u8], _: bool) -> Scan {
        scan(self.start, bytes)
    }

    fn explain(&mut self, from: Side, frame: &[u8]) -> Result<Value> {
        match (from, &frame[2..frame.len() - 4]) {
            (Side::Host, &[_, operation, _, _, high, low]) => {
                self.asked = Some(operation);
                let amount = euros(u16::from_be_bytes([high, low]));
                Ok(match operation {
                    POLL => json!({ "type": "poll" }),
                    PIN => json!({ "type": "pin" }),
                    PAY => json!({ "type": "pay", "amount": amount }),
                    _ => {
                        json!({ "type": "other", "operation": { "code": operation, "name": "Op" } })
                    }
                })
            }
            (Side::Device, [_, _, _, _, _, _, _, _]) => {
                Ok(json!({ "type": "reply", "to": self.asked.take() }))
            }
            _ => Err(Error::invalid("toy", "length", "6 or 8").into()),
        }
    }

    fn direction(&self, bytes: &[u8]) -> Option<Side> {
        let side = if *bytes.get(1)? == 6 { Side::Host } else { Side::Device };
        (!self.secret).then_some(side)
    }

    fn carries_secrets(&self) -> bool {
        self.secret
    }

    fn secrets(&self, from: Side, frame: &[u8]) -> Vec<Range<usize>> {
        Vec::from_iter((from == Side::Host && frame[3] == PIN).then_some(6..12))
    }

    fn text_line(&self, line: &str) -> Option<(Side, Vec<u8>)> {
        (line == "x,poll").then(|| (Side::Host, request(POLL, 0)))
    }
}
