//! The SUBE ledger on the bench.

use serde_json::{Value, json};
use vendwire_framing::sim::Rng;
use vendwire_framing::{Refusal, Scan, Side};
use vendwire_sube::host::{Config, Event};
use vendwire_sube::message::{Card, Pesos, Reply, Request};
use vendwire_sube::sim::Simulator;
use vendwire_sube::{Host, device, frame};

use crate::{
    About, Books, BoxDevice, BoxHost, Deal, Error, Explain, Kind, Link, Options, Outcome, Protocol,
    Result, Scene, Step, Verb,
};

pub(super) struct Registration;

const CARDS: &str = "cards";
const CENTAVOS: i64 = 100;

static ABOUT: About = About::new(
    "sube",
    "SUBE stored-value cards and their ledger",
    &[Kind::new("ledger", "a server with no cards yet", &[Deal::Own(deal)])],
)
.links(&[Link::Tcp])
.actions(&[
    Verb::new("register N", "Open an account for card N"),
    Verb::new("balance N", "Ask for the balance of card N"),
    Verb::new("add N PESOS", "Add whole pesos to card N; an expense is negative"),
    Verb::new("force-add N PESOS", "The same, even into debt"),
    Verb::new("set N PESOS", "Replace the balance of card N"),
]);

fn deal(rng: &mut Rng) -> Vec<Step> {
    let card = rng.below(50);
    let verb = rng.pick(&["add", "add", "force-add"]);
    let pesos = rng.below(1000).cast_signed() - 450;
    vec![Step::run(format!("register {card}")), Step::run(format!("{verb} {card} {pesos}"))]
}

impl Protocol for Registration {
    fn about(&self) -> &'static About {
        &ABOUT
    }

    fn explainer(&self, _: &Options) -> Result<Box<dyn Explain>> {
        Ok(Box::new(Explainer { last: Side::Device }))
    }

    fn host(&self, _: &Options) -> Result<BoxHost> {
        Ok(Box::new(Host::new(Config::default())))
    }

    fn device(&self, _: &Options) -> Result<BoxDevice> {
        Ok(Box::new(Simulator::new()))
    }

    fn demo(&self) -> Vec<Scene> {
        let scene = Scene::new("A card is charged up and used").run("register 12345");
        vec![scene.run("add 12345 54321").run("add 12345 -50000").run_failing("add 12345 -5000")]
    }
}

impl crate::Host for Host {
    fn info(&self) -> Option<Value> {
        Some(json!({"device": "ledger", "currency": "ARS"}))
    }

    fn is_idle(&self) -> bool {
        self.is_idle()
    }

    fn send(&mut self, bytes: &[u8]) -> Result<(), Refusal> {
        self.send_raw(bytes)
    }

    fn outcome(&mut self, event: &Event) -> Option<Outcome> {
        match event {
            Event::Answered { reply, .. } => {
                Some(Outcome::of(!matches!(reply, Reply::Error { .. })))
            }
            Event::Failed { .. } => Some(Outcome::Failed),
            Event::Unknown { .. } => Some(Outcome::Unknown),
            _ => None,
        }
    }

    fn restart(&mut self) -> Result<()> {
        *self = Self::resume(*self.config(), crate::stored(self)?)?;
        Ok(())
    }

    fn act(&mut self, name: &str, args: &[&str]) -> Result<()> {
        let card = Card(crate::parse_number(args[0])?);
        let text = args.get(1).unwrap_or(&"0");
        let expected = |_| Error::usage(format!("`{text}`: expected whole pesos, such as -50"));
        let amount = Pesos(text.parse().map_err(expected)?);
        let request = match name {
            "register" => Request::Register { card },
            "add" => Request::Add { card, amount },
            "force-add" => Request::ForceAdd { card, amount },
            "set" => Request::Set { card, amount },
            _ => Request::Balance { card },
        };
        Ok(self.send(&request)?)
    }

    fn book(&mut self, event: &Event, books: &mut Books) {
        let (request, certain) = match *event {
            Event::Answered { reply: Reply::Error { .. }, .. } => return,
            Event::Answered { request: Some(request), .. } => (request, true),
            Event::Unknown { request: Some(request), .. } => (request, false),
            _ => return,
        };
        let (name, value) = match request {
            Request::Register { .. } => (CARDS, 1),
            Request::Add { amount, .. } | Request::ForceAdd { amount, .. } => {
                (Books::DEPOSITED, amount.0 * CENTAVOS)
            }
            _ => return,
        };
        if certain { books.add(name, value) } else { books.warn(name, value.min(0)..=value.max(0)) }
    }
}

impl crate::Device for Simulator {
    fn book(&self, books: &mut Books) {
        books.add(Books::DEPOSITED, self.added().0.saturating_mul(CENTAVOS));
        books.add(CARDS, self.registered());
    }

    fn report(&self, event: &device::Event) -> Option<Value> {
        Some(crate::json(event))
    }
}

struct Explainer {
    last: Side,
}

impl Explain for Explainer {
    fn scan(&self, from: Side, bytes: &[u8], _: bool) -> Scan {
        match from {
            Side::Host => frame::scan::<Request>(bytes),
            Side::Device => frame::scan::<Reply>(bytes),
        }
    }

    fn explain(&mut self, from: Side, bytes: &[u8]) -> Result<Value> {
        self.last = from;
        Ok(match from {
            Side::Host => crate::json(&Request::parse(bytes)?),
            Side::Device => crate::json(&Reply::parse(bytes)?),
        })
    }

    /// Requests and replies look alike, but take turns.
    fn direction(&self, bytes: &[u8]) -> Option<Side> {
        Some(if bytes.starts_with(b"E") { Side::Device } else { self.last.other() })
    }
}
