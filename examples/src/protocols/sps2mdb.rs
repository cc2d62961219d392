//! The SPS2MDB interface on the bench.

use serde_json::{Value, json};
use vendwire_framing::codec::Raw;
use vendwire_framing::sim::{FaultKinds, Rng};
use vendwire_framing::transport::SerialSettings;
use vendwire_framing::{Duration, Instant, Refusal, Scan, Side};
use vendwire_payment::sim::Mechanism;
use vendwire_payment::{Amount, CardPayment};
use vendwire_sps2mdb::frame::{self, Frame};
use vendwire_sps2mdb::host::{Config, Event};
use vendwire_sps2mdb::message::{Notice, Report, Request, State, Status};
use vendwire_sps2mdb::sim::Simulator;
use vendwire_sps2mdb::{Host, device, serial};

use crate::{
    About, Books, BoxDevice, BoxHost, Deal, Error, Explain, Flag, Kind, Options, Outcome, Probe,
    Profile, Protocol, Result, Scene, Step, Verb, parse_number,
};

pub(super) struct Registration;

static ABOUT: About = About::new(
    "sps2mdb",
    "SPS2MDB, between a PLC and MDB payment devices",
    &[
        Kind::new(
            "cashless",
            "a card reader whose customer always has a card ready",
            &[Deal::Charge],
        ),
        Kind::new("changer", "a change giver that waits for coins", &[Deal::Own(cash_deal)]),
    ],
)
.flags(&[
    Flag::value("currency", "CODE", "The currency that the interface counts in [default: EUR]"),
    Flag::switch("corrupt", "Let `soak` change bytes too, which this protocol cannot survive"),
])
.actions(&[
    Verb::new("vend N AMOUNT", "Like `charge`, for the product with this number"),
    Verb::new("status", "Ask for the status"),
    Verb::new("enable", "Let coins and cards in"),
    Verb::new("disable", "Turn coins and cards away"),
    Verb::new("cancel", "End the session, and pay back its coins"),
    Verb::new("reset", "Set the MDB devices up afresh"),
])
.commands(&[
    Verb::new(
        "offer AMOUNT",
        "Hold a coin ready until it is let in, without holding up other commands",
    ),
    Verb::new("card [AMOUNT]", "Present a card with this credit, or take it away"),
    Verb::new("escrow", "Press the escrow lever"),
]);

/// One to three coins, for a price that they cover nine times in ten.
fn cash_deal(rng: &mut Rng) -> Vec<Step> {
    let text = |minor: u64| format!("{}.{:02}", minor / 100, minor % 100);
    let coins: Vec<u64> = (0..=rng.below(3)).map(|_| *rng.pick(&[20, 50, 100, 200])).collect();
    let sum: u64 = coins.iter().sum();
    let price = if rng.chance(10) { sum + 10 } else { 10 + 10 * rng.below(sum / 10) };
    let offers = coins.into_iter().map(|coin| Step::sim(format!("offer {}", text(coin))));
    offers.chain([Step::run(format!("charge {}", text(price)))]).collect()
}

impl Protocol for Registration {
    fn about(&self) -> &'static About {
        &ABOUT
    }

    fn explainer(&self, _: &Options) -> Result<Box<dyn Explain>> {
        Ok(Box::<Explainer>::default())
    }

    fn host(&self, options: &Options) -> Result<BoxHost> {
        Ok(Box::new(Plc { host: Host::new(config(options)?), vending: false }))
    }

    fn device(&self, options: &Options) -> Result<BoxDevice> {
        let simulator = Simulator::new(config(options)?.currency);
        Ok(Box::new(match options.kind {
            "cashless" => simulator.with_card_holder(u16::MAX),
            _ => simulator,
        }))
    }

    fn demo(&self) -> Vec<Scene> {
        vec![
            Scene::new("A sale by card").run("charge 2.50"),
            Scene::new("A sale with change")
                .device("changer")
                .sim("insert 2.00")
                .run("vend 7 1.50"),
        ]
    }

    fn serial(&self, _: &Options) -> SerialSettings {
        serial::SETTINGS
    }

    fn profile(&self, options: &Options) -> Profile {
        const LEFT_OUT: &[(FaultKinds, &str)] =
            &[(FaultKinds::CORRUPT, "no checksum can show a changed byte; --corrupt puts it in")];
        let left_out = if options.flag("corrupt") { &[] } else { LEFT_OUT };
        Profile { left_out, settle: Duration::from_millis(1500), ..Profile::default() }
    }

    fn probes(&self, _: &Options) -> Vec<Probe> {
        let mut request = Vec::new();
        let encoded = frame::encode(&Request::Status, &mut request);
        encoded.map(|()| Probe::new(frame::BAUD, None, request, recognise)).into_iter().collect()
    }
}

fn config(options: &Options) -> Result<Config> {
    Ok(Config::new(options.value("currency").unwrap_or("EUR").parse().map_err(Error::usage)?))
}

fn recognise(_: &[u8], reply: &[u8]) -> Option<String> {
    let report = Report::parse(Frame::parse(reply).ok()?.payload, false).ok()?;
    matches!(report, Report::Status(_)).then(|| "PLC interface".to_owned())
}

struct Plc {
    host: Host,
    /// The latest action is `vend`, which ends with its sale.
    vending: bool,
}

crate::wrap_machine!(Plc, host: Host);

impl crate::Host for Plc {
    fn info(&self) -> Option<Value> {
        let status = self.host.status()?;
        Some(json!({"state": status.state(), "status": status}))
    }

    fn is_idle(&self) -> bool {
        self.host.is_idle()
    }

    /// `bytes` are a command and its data.
    fn send(&mut self, bytes: &[u8]) -> Result<(), Refusal> {
        let (&code, data) = bytes.split_first().ok_or(Refusal::Argument("a command"))?;
        self.host.send(&Request::Unknown { code, data: Raw(data) })
    }

    fn outcome(&mut self, event: &Event) -> Option<Outcome> {
        use vendwire_payment::Event::{Declined, Reversed, Settled, Unknown};

        match event {
            Event::Answered { status } => Some(Outcome::of(!status.contains(Status::ERROR))),
            Event::Failed { .. } => Some(Outcome::Failed),
            Event::Payment { payment } if self.vending => match payment {
                Settled(_) => Some(Outcome::Done),
                Declined(_) | Reversed(_) => Some(Outcome::Failed),
                Unknown(_) => Some(Outcome::Unknown),
                _ => None,
            },
            _ => None,
        }
    }

    fn restart(&mut self) -> Result<()> {
        self.host = Host::resume(*self.host.config(), crate::stored(&self.host)?)?;
        Ok(())
    }

    fn card(&mut self) -> Option<&mut dyn CardPayment> {
        Some(&mut self.host)
    }

    fn act(&mut self, name: &str, args: &[&str]) -> Result<()> {
        self.vending = name == "vend";
        let request = match (name, args) {
            ("vend", [selection, price]) => {
                let price = Amount::parse(price, self.host.config().currency)?;
                return Ok(self.host.vend(parse_number(selection)?, price)?);
            }
            ("status", _) => Request::Status,
            ("enable", _) => Request::Enable,
            ("disable", _) => Request::Disable,
            ("cancel", _) => Request::CancelSession,
            ("reset", _) => Request::Reset,
            _ => return Err(Error::usage(format!("`{name}` is no action of sps2mdb"))),
        };
        Ok(self.host.send(&request)?)
    }
}

impl crate::Device for Simulator {
    fn command(&mut self, now: Instant, name: &str, args: &[&str]) -> Result<Option<Value>> {
        let amount = args.first().map(|text| Amount::parse(text, self.currency())).transpose()?;
        match (name, amount) {
            ("offer", Some(coin)) => self.offer(now, coin)?,
            ("card", Some(credit)) => {
                let credit = credit.minor().try_into();
                self.present_card(
                    0,
                    credit.map_err(|_| Error::usage("expected at most 65,535 units"))?,
                )?;
            }
            ("card", None) => self.remove_card(now),
            ("escrow", _) => self.escrow(now)?,
            _ => return Err(Error::usage(format!("`{name}` is no command of sps2mdb"))),
        }
        Ok(None)
    }

    /// The PLC hears of prices only. Coins and change are the interface's own affair.
    fn book(&self, books: &mut Books) {
        books.add(Books::CHARGED, self.books().charged);
    }

    fn report(&self, event: &device::Event) -> Option<Value> {
        Some(crate::json(event))
    }
}

#[derive(Default)]
struct Explainer {
    /// Who owes a status, and whether that would be a refusal during a vend.
    due: Option<(Side, bool)>,
    vending: bool,
}

fn status_json(status: Status) -> Value {
    json!({"type": "status", "status": status})
}

impl Explain for Explainer {
    fn scan(&self, _: Side, bytes: &[u8], _: bool) -> Scan {
        frame::scan(bytes)
    }

    fn explain(&mut self, from: Side, bytes: &[u8]) -> Result<Value> {
        let payload = Frame::parse(bytes)?.payload;
        if from == Side::Host {
            let Some(request) = Request::from_payload(payload)? else {
                self.due.take_if(|(side, _)| *side == Side::Host);
                return Ok(status_json(Status::from_bits_retain(payload[0])));
            };
            self.due = Some((Side::Device, self.vending && !State::Vend.allows(&request)));
            return Ok(crate::json(&request));
        }
        Ok(match Report::parse(payload, self.due == Some((Side::Device, true)))? {
            Report::Status(status) => {
                (self.due, self.vending) = (None, status.contains(Status::VEND));
                status_json(status)
            }
            Report::Notice(notice) => {
                if matches!(notice, Notice::BeginSession { .. }) {
                    self.due.get_or_insert((Side::Host, false));
                }
                crate::json(&notice)
            }
        })
    }

    fn direction(&self, bytes: &[u8]) -> Option<Side> {
        match (*bytes.get(1..3)?.first_chunk()?, self.due) {
            ([4, 0xA3] | [_, 0xA5 | 0xA6 | 0xA9], _) | (_, Some((Side::Device, true))) => {
                Some(Side::Device)
            }
            ([_, 0xA0..=0xAB], _) => Some(Side::Host),
            (_, due) => Some(due.map_or(Side::Device, |(side, _)| side)),
        }
    }
}
