//! The PicoBridge board on the bench.

mod board;
mod computer;
mod explain;
mod serve;

use vendwire_framing::Duration;
use vendwire_framing::sim::Rng;
use vendwire_framing::transport::SerialSettings;
use vendwire_picobridge::frame::{self, Frame};
use vendwire_picobridge::host::Config;
use vendwire_picobridge::message::{Reply, Request};
use vendwire_picobridge::{Host, serial};

use crate::{
    About, BoxDevice, BoxHost, Deal, Error, Explain, Flag, Kind, Options, Outcome, Probe, Profile,
    Protocol, Result, Scene, Step, Takeover, Verb,
};

pub(super) struct Registration;

static ABOUT: About = About::new(
    "picobridge",
    "PicoBridge, between an Executive machine and MDB payment devices",
    &[Kind::new(
        "changer",
        "the board with a changer, a bill validator and a vending machine",
        &[Deal::Accept, Deal::PayOut, Deal::Own(credit_deal)],
    )],
)
.flags(&[Flag::value("currency", "CODE", "The currency that the board counts in [default: EUR]")])
.actions(&[
    Verb::new("credit AMOUNT", "Put credit on the vending machine"),
    Verb::new("met COMMAND...", "Run one text command, such as 'METREADPRICE(5)'"),
    Verb::new("reset", "Restart the board, which clears its credit"),
    Verb::new("serve [ADDR]", "Serve the text protocol over TCP [default: 127.0.0.1:5127]"),
])
.commands(&[
    Verb::new("select N", "Choose a product"),
    Verb::new("lever", "Press the coin return lever"),
    Verb::new("card [AMOUNT]", "Present a card with this credit, or take it away"),
    Verb::new("fail-vend", "Make the next delivery fail"),
]);

/// Credit from the computer, half of the time for a product that is already chosen.
fn credit_deal(rng: &mut Rng) -> Vec<Step> {
    let select = rng.chance(2).then(|| Step::sim(format!("select {}", 1 + rng.below(96))));
    let credit = Step::run(format!("credit {}.{}0", 1 + rng.below(3), rng.below(10)));
    select.into_iter().chain([credit]).collect()
}

impl Protocol for Registration {
    fn about(&self) -> &'static About {
        &ABOUT
    }

    fn explainer(&self, _: &Options) -> Result<Box<dyn Explain>> {
        Ok(Box::<explain::Explainer>::default())
    }

    fn host(&self, options: &Options) -> Result<BoxHost> {
        Ok(Box::new(computer::Computer::new(Host::new(config(options)?))))
    }

    fn device(&self, options: &Options) -> Result<BoxDevice> {
        Ok(Box::new(board::Board::new(config(options)?.currency, options.pty)))
    }

    fn demo(&self) -> Vec<Scene> {
        vec![
            Scene::new("A coin, and change from the computer")
                .sim("insert 2.00")
                .run("accept --until 2.00")
                .run("pay-out 0.50"),
            Scene::new("A price, and credit for the chosen product")
                .run("met METREADPRICE(7)")
                .sim("select 7")
                .run("credit 1.50"),
        ]
    }

    fn serial(&self, options: &Options) -> SerialSettings {
        serial::SETTINGS.with_rts_cts(!options.pty)
    }

    fn profile(&self, _: &Options) -> Profile {
        let (settle, max_delay) = (Duration::from_millis(1500), Duration::from_millis(500));
        Profile { settle, max_delay, ..Profile::default() }
    }

    fn probes(&self, options: &Options) -> Vec<Probe> {
        let mut request = Vec::new();
        let encoded = frame::encode(&Request::Status, &mut request);
        let baud = options.baud.unwrap_or(frame::BAUD);
        encoded.map(|()| Probe::new(baud, None, request, recognise)).into_iter().collect()
    }

    fn takeover(&self, name: &str) -> Option<fn(Takeover<'_>) -> Result<Outcome>> {
        (name == "serve").then_some(serve::serve)
    }
}

fn config(options: &Options) -> Result<Config> {
    Ok(Config::new(options.value("currency").unwrap_or("EUR").parse().map_err(Error::usage)?))
}

fn recognise(_: &[u8], reply: &[u8]) -> Option<String> {
    reply.windows(frame::MAX_FRAME).find_map(|bytes| {
        let Frame::Message { code, data } = Frame::parse(bytes).ok()? else { return None };
        let Reply::Status { status } = Reply::parse(code, data).ok()? else { return None };
        Some(format!("bridge board {}", status.name.as_text().as_str()?))
    })
}
