//! The Modbus MDB board on the bench.

use serde_json::Value;
use vendwire_framing::codec::Raw;
use vendwire_framing::transport::SerialSettings;
use vendwire_framing::{Duration, Instant, Refusal, Scan, Side};
use vendwire_modbus_board::frame::{self, Frame};
use vendwire_modbus_board::host::{Config, Event, Flow};
use vendwire_modbus_board::message::{Method, Reading, Register, Reply, Request, SaleSteps};
use vendwire_modbus_board::sim::Simulator;
use vendwire_modbus_board::{Host, device, serial};
use vendwire_payment::{self as payment, Amount, AsPayment, CashAcceptor, CashDispenser};

use crate::{
    About, BoxDevice, BoxHost, Deal, Error, Explain, Flag, Kind, Options, Outcome, Probe, Profile,
    Protocol, Result, Scene, Verb, parse_number,
};

pub(super) struct Registration;

static ABOUT: About = About::new(
    "modbus-board",
    "The Modbus RTU bridge to MDB coin and bill devices",
    &[
        Kind::new(
            "changer",
            "coins, notes that are stacked, and change",
            &[Deal::Accept, Deal::PayOut],
        ),
        Kind::new("bill", "the same, with notes held in escrow", &[Deal::Accept, Deal::PayOut]),
    ],
)
.flags(&[
    Flag::value("currency", "CODE", "The host's currency, in place of the board's"),
    Flag::switch("counts-verified", "Rely on the board's counts as the manual describes them"),
    Flag::value("delivered", "REGISTER=VALUE", "The write that reports a delivery"),
    Flag::value("not-delivered", "REGISTER=VALUE", "The write that reports a failed delivery"),
    Flag::value("cancel", "REGISTER=VALUE", "The write that cancels a collection"),
])
.actions(&[
    Verb::new("sell AMOUNT [change|no-change|keep]", "Collect a price in cash, and deliver"),
    Verb::new("read N [N]", "Read a register; an undocumented one needs its number of words"),
])
.commands(&[
    Verb::new("return", "Press the coin return lever"),
    Verb::new("identity N", "Show the identity card of someone of this age"),
]);

impl Protocol for Registration {
    fn about(&self) -> &'static About {
        &ABOUT
    }

    fn explainer(&self, _: &Options) -> Result<Box<dyn Explain>> {
        Ok(Box::new(Explainer { asked: Register(0), awaits_reply: false }))
    }

    fn host(&self, options: &Options) -> Result<BoxHost> {
        let mut config = Config::default();
        (config.steps, config.escrow) = (steps(options)?, options.kind == "bill");
        config.counts_verified = options.flag("counts-verified");
        let currency = options.value("currency").map(str::parse).transpose();
        config.currency = currency.map_err(Error::usage)?;
        Ok(Box::new(Till { host: Host::new(config), sale: None }))
    }

    fn device(&self, options: &Options) -> Result<BoxDevice> {
        let mut config = device::Config::default();
        config.steps = steps(options)?;
        Ok(Box::new(Simulator::new(config)?))
    }

    fn demo(&self) -> Vec<Scene> {
        let scene = Scene::new("A sale with change, paid with a note through the escrow");
        vec![scene.device("bill").sim("insert 5.00").run("sell 3.50")]
    }

    fn serial(&self, _: &Options) -> SerialSettings {
        serial::SETTINGS
    }

    fn profile(&self, _: &Options) -> Profile {
        // A silent board shows only after the reply time-out of 2 s.
        Profile { settle: Duration::from_secs(3), ..Profile::default() }
    }

    fn probes(&self, _: &Options) -> Vec<Probe> {
        let mut request = Vec::new();
        let encoded = Request::Read { register: Register::HARDWARE, words: 2 }.encode(&mut request);
        let probe = Probe::new(frame::BAUD, Some(frame::ADDRESS.into()), request, recognise);
        encoded.map(|()| probe.with_wait(Duration::from_millis(1500))).into_iter().collect()
    }
}

fn steps(options: &Options) -> Result<SaleSteps> {
    if options.address_or(frame::ADDRESS)? != frame::ADDRESS {
        return Err(Error::usage("the board's address is fixed at 225 (0xE1)"));
    }
    let step = |name: &str| -> Result<_> {
        let Some(text) = options.value(name) else { return Ok(None) };
        let malformed = || Error::usage(format!("--{name}: expected REGISTER=VALUE"));
        let (register, value) = text.split_once('=').ok_or_else(malformed)?;
        Ok(Some((Register(parse_number(register)?), parse_number(value)?)))
    };
    let mut steps = SaleSteps::default();
    (steps.delivered, steps.not_delivered) = (step("delivered")?, step("not-delivered")?);
    steps.cancel = step("cancel")?;
    Ok(steps)
}

fn recognise(_: &[u8], reply: &[u8]) -> Option<String> {
    match Reply::parse(Register::HARDWARE, Frame::parse(reply, Side::Device).ok()?).ok()? {
        Reply::Read { reading: Reading::Hardware { version, currency, .. } } => {
            Some(format!("MDB board, hardware {version}, {currency}"))
        }
        _ => None,
    }
}

/// A host that delivers whatever is paid for.
struct Till {
    host: Host,
    /// How the running `sell` has gone so far.
    sale: Option<Outcome>,
}

crate::wrap_machine!(Till, host: Host);

impl crate::Host for Till {
    fn info(&self) -> Option<Value> {
        self.host.info().map(|info| crate::json(&info))
    }

    fn is_idle(&self) -> bool {
        self.host.is_idle()
    }

    /// `bytes` are a function code and its data.
    fn send(&mut self, bytes: &[u8]) -> Result<(), Refusal> {
        let (&function, data) = bytes.split_first().ok_or(Refusal::Argument("a function code"))?;
        self.host.send(&Request::Unknown { function, data: Raw(data) })
    }

    fn outcome(&mut self, event: &Event) -> Option<Outcome> {
        let (failed, ended) = match (event, event.as_payment()) {
            (Event::Answered { answer }, _) => {
                return Some(Outcome::of(answer.exception().is_none()));
            }
            (Event::Failed { .. }, _) => return Some(Outcome::Failed),
            (Event::SalePaid { .. }, _) => (self.host.finish_sale(true).is_err(), false),
            (Event::SaleEnded { delivered, .. }, _) => (!delivered, !self.host.is_paying()),
            (_, Some(payment::Event::Paid { owed, .. })) => (!owed.is_zero(), true),
            (_, Some(payment::Event::Unknown(unknown))) => {
                self.sale = self.sale.as_ref().map(|_| Outcome::Unknown);
                (false, unknown.operation == payment::Operation::Payout)
            }
            _ => return None,
        };
        if failed && matches!(self.sale, Some(Outcome::Done)) {
            self.sale = Some(Outcome::Failed);
        }
        self.sale.take_if(|_| ended)
    }

    fn restart(&mut self) -> Result<()> {
        self.host = Host::resume(self.host.config().clone(), crate::stored(&self.host)?)?;
        Ok(())
    }

    fn acceptor(&mut self) -> Option<&mut dyn CashAcceptor> {
        Some(&mut self.host)
    }

    fn dispenser(&mut self) -> Option<&mut dyn CashDispenser> {
        Some(&mut self.host)
    }

    fn act(&mut self, name: &str, args: &[&str]) -> Result<()> {
        match (name, args) {
            ("sell", [price, flow @ ..]) => {
                let currency = self.host.balance().ok_or(Refusal::NotReady)?.currency();
                let flow = match flow {
                    ["no-change"] => Flow::NoChange,
                    ["keep"] => Flow::KeepBalance,
                    _ => Flow::Change,
                };
                self.host.start_sale(1, Amount::parse(price, currency)?, Method::CASH, flow)?;
                self.sale = Some(Outcome::Done);
            }
            ("read", [register]) => {
                self.host.send(&Request::read(Register(parse_number(register)?))?)?
            }
            ("read", [register, words]) => {
                let (register, words) = (Register(parse_number(register)?), parse_number(words)?);
                self.host.send(&Request::Read { register, words })?;
            }
            _ => return Err(Error::usage(format!("`{name}` is no action of modbus-board"))),
        }
        Ok(())
    }
}

impl crate::Device for Simulator {
    fn command(&mut self, _: Instant, name: &str, args: &[&str]) -> Result<Option<Value>> {
        match (name, args) {
            ("identity", [years]) => self.show_identity(parse_number(years)?)?,
            ("return", _) => self.press_return()?,
            _ => return Err(Error::usage(format!("`{name}` is no command of modbus-board"))),
        }
        Ok(None)
    }
}

struct Explainer {
    asked: Register,
    awaits_reply: bool,
}

impl Explain for Explainer {
    fn scan(&self, from: Side, bytes: &[u8], _: bool) -> Scan {
        frame::scan(bytes, from)
    }

    fn explain(&mut self, from: Side, bytes: &[u8]) -> Result<Value> {
        let frame = Frame::parse(bytes, from)?;
        self.awaits_reply = from == Side::Host;
        if from == Side::Device {
            return Ok(crate::json(&Reply::parse(self.asked, frame)?));
        }
        let request = Request::parse(frame);
        self.asked =
            if let Ok(Request::Read { register, .. }) = request { register } else { Register(0) };
        Ok(crate::json(&request?))
    }

    /// Only function 06 looks the same both ways.
    fn direction(&self, bytes: &[u8]) -> Option<Side> {
        let likely = if self.awaits_reply { Side::Device } else { Side::Host };
        let fits = |&side: &Side| matches!(frame::scan(bytes, side), Scan::Frame(_));
        [likely, likely.other()].into_iter().find(fits)
    }
}
