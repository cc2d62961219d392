//! ZVT terminals on the bench.

mod explain;
mod till;

use serde_json::Value;
use vendwire_framing::codec::Secret;
use vendwire_framing::sim::Rng;
use vendwire_framing::transport::SerialSettings;
use vendwire_framing::{Duration, Instant, Refusal};
use vendwire_payment::Currency;
use vendwire_payment::sim::Mechanism;
use vendwire_zvt::frame::{BAUD, Decoder, Frame};
use vendwire_zvt::message::{Bmps, Charset, Packet, Request, ResultCode};
use vendwire_zvt::sim::Simulator;
use vendwire_zvt::{self as zvt, device, host, serial};

use crate::{
    About, Books, BoxDevice, BoxHost, Deal, Error, Explain, Flag, Kind, Link, Options, Probe,
    Profile, Protocol, Result, Scene, Step, Verb, parse_hex, parse_number,
};

pub(super) struct Registration;

const REFUNDED: &str = "refunded";
const DEALS: &[Deal] =
    &[Deal::Charge, Deal::Charge, Deal::Charge, Deal::Charge, Deal::Own(other_deal)];

static ABOUT: About = About::new(
    "zvt",
    "ZVT card terminals",
    &[Kind::new("cashless", "a card terminal in vending mode", DEALS)],
)
.links(&[Link::Tcp, Link::Serial])
.flags(&[
    Flag::value("password", "DIGITS", "The terminal's password [default: 000000; sim takes any]"),
    Flag::value("currency", "CODE", "The terminal's currency [default: EUR]"),
    Flag::value(
        "charset",
        "cp437|latin1|latin9|utf8",
        "The character set of receipts [default: cp437]",
    ),
    Flag::value("permit", "HEX", "The terminal's commands to list as permitted, such as 06D106D3"),
    Flag::switch("no-tlv", "Send no TLV container, for an old terminal"),
    Flag::switch("stale-repeat", "The terminal repeats an approval even after reversing it"),
    Flag::value("close-idle", "N", "As sim, close a connection that is idle for N milliseconds"),
])
.actions(&[
    Verb::new("status", "Ask how the terminal is"),
    Verb::new(
        "charge-part AMOUNT AMOUNT",
        "Charge the first amount, and deliver goods for the second",
    ),
    Verb::new("reserve AMOUNT", "Reserve an amount"),
    Verb::new("reservations", "List the open reservations"),
    Verb::new("partial-reversal N AMOUNT", "Book the reservation with receipt N, less the amount"),
    Verb::new("book-total N AMOUNT", "Book the amount of the reservation with receipt N"),
    Verb::new("release N", "Reverse the reservation with receipt N"),
    Verb::new("reverse N", "Reverse the payment with receipt N"),
    Verb::new("refund AMOUNT", "Pay an amount onto a card"),
    Verb::new("totals", "Show the turnover"),
    Verb::new("end-of-day", "Submit the turnover and show its totals"),
    Verb::new("repeat-receipt", "Repeat the last status information and receipt"),
    Verb::new("read-card", "Read a card"),
    Verb::new("diagnose", "Run a diagnosis"),
    Verb::new("initialise", "Make the terminal fetch its configuration"),
    Verb::new("show TEXT...", "Show a text; a / starts the next line"),
    Verb::new("log-off", "Undo the registration"),
])
.commands(&[
    Verb::new("decline-with N", "Decline the next card payment with this result code"),
    Verb::new("stall", "Let no card come until `service`"),
    Verb::new("drop", "Close the connection"),
]);

impl Protocol for Registration {
    fn about(&self) -> &'static About {
        &ABOUT
    }

    fn explainer(&self, options: &Options) -> Result<Box<dyn Explain>> {
        Ok(Box::new(explain::Explainer::new(link(options), charset(options))))
    }

    fn host(&self, options: &Options) -> Result<BoxHost> {
        let mut config = host::Config::new(link(options));
        config.timing.baud = options.baud.unwrap_or(BAUD);
        config.password = password(options)?.unwrap_or(config.password);
        (config.currency, config.charset) = (currency(options)?, charset(options));
        config.tlv = !options.flag("no-tlv");
        config.repeat_shows_reversal = !options.flag("stale-repeat");
        if let Some(codes) = options.value("permit").map(parse_hex).transpose()? {
            let (codes, []) = codes.as_chunks() else {
                return Err(Error::usage("--permit: expected two bytes a command"));
            };
            config.permitted = codes.iter().copied().map(u16::from_be_bytes).collect();
        }
        Ok(Box::new(till::Till::new(zvt::Host::new(config)?)))
    }

    fn device(&self, options: &Options) -> Result<BoxDevice> {
        let mut config = device::Config::new(link(options));
        config.timing.baud = options.baud.unwrap_or(BAUD);
        config.password = password(options)?;
        let number = currency(options)?.number();
        config.currency = number.ok_or(Error::usage("--currency: expected one of ISO 4217"))?;
        config.idle_timeout =
            options.value("close-idle").map(parse_number).transpose()?.map(Duration::from_millis);
        let mut simulator = Simulator::new(config);
        simulator.quirks.stale_replay = options.flag("stale-repeat");
        Ok(Box::new(simulator))
    }

    fn demo(&self) -> Vec<Scene> {
        vec![
            Scene::new("A sale, a declined card and the end of day, over TCP")
                .run("charge 2.50")
                .sim("decline")
                .run_failing("charge 1.20")
                .run("end-of-day"),
            Scene::new("A sale, and a reservation of which a part is used, on a serial line")
                .link(Link::Serial)
                .run("charge 2.50")
                .run("reserve 20.00")
                .run("partial-reversal 2 7.50"),
        ]
    }

    fn serial(&self, _: &Options) -> SerialSettings {
        serial::SETTINGS
    }

    /// A terminal that loses power on a serial line is missed only after T4.
    fn profile(&self, _: &Options) -> Profile {
        let (limit, max_outage) = (Duration::from_secs(1800), Duration::from_secs(20));
        Profile { limit, max_outage, step: 1, amounts: 1..=20_000, ..Profile::default() }
    }

    fn probes(&self, _: &Options) -> Vec<Probe> {
        let probe = |baud| {
            let enquiry =
                Packet::request(&Request::StatusEnquiry { password: None, fields: Bmps::NONE })
                    .ok()?;
            let mut request = Vec::new();
            enquiry.apdu().encode(zvt::Link::Serial, &mut request).ok()?;
            Some(Probe::new(baud, None, request, recognise).with_wait(Duration::from_millis(300)))
        };
        [BAUD, 115_200].into_iter().filter_map(probe).collect()
    }
}

fn recognise(_: &[u8], mut reply: &[u8]) -> Option<String> {
    let mut decoder = Decoder::new(zvt::Link::Serial);
    loop {
        if matches!(decoder.next_frame(&mut reply)?, Ok(Frame::Apdu(apdu)) if apdu.is_response()) {
            return Some("card terminal".to_owned());
        }
    }
}

fn other_deal(rng: &mut Rng) -> Vec<Step> {
    let (euros, cents) = (1 + rng.below(3), 1 + rng.below(99));
    vec![Step::run(match rng.below(8) {
        0 => "end-of-day".to_owned(),
        1 | 2 => format!("refund {euros}"),
        _ => format!("charge-part {euros} 0.{cents:02}"),
    })]
}

fn link(options: &Options) -> zvt::Link {
    match options.link {
        Link::Serial => zvt::Link::Serial,
        Link::Tcp => zvt::Link::Tcp,
    }
}

fn charset(options: &Options) -> Charset {
    match options.value("charset") {
        Some("latin1") => Charset::ISO_8859_1,
        Some("latin9") => Charset::ISO_8859_15,
        Some("utf8") => Charset::UTF_8,
        _ => Charset::CP437,
    }
}

fn currency(options: &Options) -> Result<Currency> {
    options.value("currency").unwrap_or("EUR").parse().map_err(Error::usage)
}

fn password(options: &Options) -> Result<Option<Secret<u32>>> {
    let Some(text) = options.value("password") else { return Ok(None) };
    let number = text.parse().ok().filter(|&number| number <= 999_999);
    number
        .map(|number| Some(Secret::new(number)))
        .ok_or(Error::usage("--password: expected up to six digits"))
}

impl crate::Device for Simulator {
    fn command(&mut self, now: Instant, name: &str, args: &[&str]) -> Result<Option<Value>> {
        match (name, args) {
            ("decline-with", [code]) => match ResultCode(parse_number(code)?) {
                ResultCode::SUCCESS => return Err(Error::usage("0 is no decline")),
                result => self.decline_with(result),
            },
            ("stall", _) => self.jam(now)?,
            ("drop", _) if self.device().config().link == zvt::Link::Tcp => self.drop_connection(),
            _ => return Err(Refusal::Unsupported("a serial line has no connection").into()),
        }
        Ok(None)
    }

    fn book(&self, books: &mut Books) {
        books.add_mechanism(self.books());
        books.add(REFUNDED, self.refunded());
    }
}
