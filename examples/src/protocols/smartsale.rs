//! SmartSale terminals on the bench.

use std::ops::Range;

use serde_json::{Value, json};
use vendwire_framing::transport::SerialSettings;
use vendwire_framing::{Cause, Duration, Instant, Refusal, Scan, Side};
use vendwire_payment::sim::Mechanism;
use vendwire_payment::{Amount, CardPayment, Currency};
use vendwire_smartsale::frame::{self, Assembler, Frame, Link};
use vendwire_smartsale::host::{Config, Event};
use vendwire_smartsale::message::{self, Data, Field, Message, Operation, Receipt, SectionKind};
use vendwire_smartsale::sim::Simulator;
use vendwire_smartsale::{Host, device, serial};

use crate::{
    About, BoxDevice, BoxHost, Deal, Error, Explain, Flag, Kind, Options, Outcome, Probe, Profile,
    Protocol, Result, Scene, Verb,
};

pub(super) struct Registration;

static ABOUT: About = About::new(
    "smartsale",
    "INPAS SmartSale card terminals",
    &[Kind::new("cashless", "a card terminal", &[Deal::Charge])],
)
.links(&[crate::Link::Tcp, crate::Link::Serial])
.flags(&[
    Flag::value("currency", "CODE", "The currency to charge in [default: RUB]"),
    Flag::value("terminal-id", "ID", "Field 27 of each request [default: the terminal's own]"),
    Flag::value("packet-size", "N", "Send SOH packets of 100 to 1024 bytes"),
    Flag::switch("rts-cts", "Use hardware flow control on a serial port"),
])
.actions(&[
    Verb::new("refund AMOUNT [RRN]", "Pay money back to a card"),
    Verb::new("void AMOUNT [RRN]", "Undo a sale that is not settled yet"),
    Verb::new("reverse AMOUNT", "Undo the last operation by an emergency reversal"),
    Verb::new("settle", "Close the batch"),
    Verb::new("test", "Test the connection to the bank"),
    Verb::new("show TEXT...", "Show a message for ten seconds"),
])
.commands(&[
    Verb::new("start AMOUNT", "Start a vend, with a limit"),
    Verb::new("cancel", "Cancel the next sale on the terminal, with a bare EOT"),
    Verb::new("stall", "Present no card until `service`"),
    Verb::new("drop", "Close the TCP connection"),
]);

impl Protocol for Registration {
    fn about(&self) -> &'static About {
        &ABOUT
    }

    fn explainer(&self, _: &Options) -> Result<Box<dyn Explain>> {
        Ok(Box::<Explainer>::default())
    }

    fn host(&self, options: &Options) -> Result<BoxHost> {
        let mut config = Config::new(link(options), currency(options)?);
        config.line.packet_size = packet_size(options)?;
        config.terminal_id = options.value("terminal-id").map(str::to_owned);
        // Each run is a new till, whose reversal must not fit the sale of the run before.
        config.first_transaction = 1 + (options.seed % 900_000) as u32;
        Ok(Box::new(Till { host: Host::new(config), moves_money: false }))
    }

    fn device(&self, options: &Options) -> Result<BoxDevice> {
        let mut config = device::Config::new(link(options));
        config.line.packet_size = packet_size(options)?;
        Ok(Box::new(Simulator::new(config, currency(options)?)))
    }

    fn demo(&self) -> Vec<Scene> {
        let tcp = Scene::new("A sale and a declined card, over TCP").run("charge 2.50");
        let serial = Scene::new("A sale in packets and the settlement, over a serial line");
        let serial = serial.link(crate::Link::Serial).flag("packet-size", "100");
        vec![tcp.sim("decline").run_failing("charge 1.00"), serial.run("charge 2.50").run("settle")]
    }

    /// `probe` opens any port with these, and one whose CTS is not wired would hold it up.
    fn serial(&self, options: &Options) -> SerialSettings {
        serial::SETTINGS.with_rts_cts(options.flag("rts-cts"))
    }

    fn profile(&self, _: &Options) -> Profile {
        Profile { limit: Duration::from_secs(1800), ..Profile::default() }
    }

    fn probes(&self, _: &Options) -> Vec<Probe> {
        let test = Message::new(Operation::CONNECTION_TEST).with(Field::ProcessingFlag(1));
        let (mut fields, mut request) = (Vec::new(), Vec::new());
        if test
            .encode(&mut fields)
            .and_then(|()| Frame::Message(&fields).encode(&mut request))
            .is_err()
        {
            return Vec::new();
        }
        let probe = |baud| {
            let probe = Probe::new(baud, None, request.clone(), |_, reply| {
                let frame = Frame::parse(reply.strip_prefix(&[0x06])?).ok()?;
                matches!(frame, Frame::Message(_) | Frame::Packet { .. })
                    .then(|| "card terminal".to_owned())
            });
            probe.with_wait(Duration::from_millis(500))
        };
        vec![probe(frame::BAUD), probe(9600)]
    }
}

fn link(options: &Options) -> Link {
    match options.link {
        crate::Link::Tcp => Link::Tcp,
        crate::Link::Serial => Link::Serial(options.baud.unwrap_or(frame::BAUD)),
    }
}

fn currency(options: &Options) -> Result<Currency> {
    let currency: Currency =
        options.value("currency").unwrap_or("RUB").parse().map_err(Error::usage)?;
    currency.number().ok_or(Error::usage(format!("{currency} has no ISO 4217 number")))?;
    Ok(currency)
}

fn packet_size(options: &Options) -> Result<Option<usize>> {
    match options.value("packet-size").map(crate::parse_number).transpose()? {
        Some(size) if !frame::PACKET_SIZES.contains(&size) => {
            Err(Error::usage("--packet-size: expected 100 to 1024"))
        }
        size => Ok(size),
    }
}

fn with_amount(mut message: Message, text: &str, currency: Currency) -> Result<Message> {
    message.set(Field::Amount(Amount::parse(text, currency)?.minor()));
    Ok(message.with(Field::Currency(currency.number().unwrap_or_default())))
}

/// A till that refuses every tunnel, since the tool connects nowhere unasked.
struct Till {
    host: Host,
    /// Whether the single request in flight names an amount.
    moves_money: bool,
}

crate::wrap_machine!(Till, host: Host);

impl Till {
    fn request(&mut self, request: Message) -> Result<(), Refusal> {
        let moves_money = request.amount().is_some();
        self.host.send(&request).map(|()| self.moves_money = moves_money)
    }
}

impl crate::Host for Till {
    fn info(&self) -> Option<Value> {
        let (online, id) = (self.host.is_online()?, self.host.terminal_id());
        Some(json!({"online": online, "terminal_id": id, "currency": self.host.config().currency}))
    }

    fn is_idle(&self) -> bool {
        self.host.is_idle()
    }

    /// `bytes` are the fields of a message.
    fn send(&mut self, bytes: &[u8]) -> Result<(), Refusal> {
        self.request(Message::parse(bytes)?)
    }

    fn outcome(&mut self, event: &Event) -> Option<Outcome> {
        match event {
            Event::Answered { message } => Some(Outcome::of(match message.outcome() {
                Some(outcome) => *outcome == message::Outcome::APPROVED,
                None => message.command_result() == Some(&0),
            })),
            Event::Failed { failure } if self.moves_money && failure.cause != Cause::Refused => {
                Some(Outcome::Unknown)
            }
            Event::Failed { .. } => Some(Outcome::Failed),
            Event::TunnelOpen { .. }
            | Event::TunnelClose { .. }
            | Event::TunnelWrite { .. }
            | Event::TunnelRead { .. } => self.host.tunnel_failed().ok().and(None),
            _ => None,
        }
    }

    fn restart(&mut self) -> Result<()> {
        self.host = Host::resume(self.host.config().clone(), crate::stored(&self.host)?)?;
        Ok(())
    }

    fn card(&mut self) -> Option<&mut dyn CardPayment> {
        Some(&mut self.host)
    }

    fn act(&mut self, name: &str, args: &[&str]) -> Result<()> {
        let mut request = Message::new(match name {
            "refund" => Operation::REFUND,
            "void" => Operation::VOID,
            "reverse" => Operation::EMERGENCY_REVERSAL,
            "settle" => Operation::SETTLEMENT,
            "show" => Operation::SHOW,
            _ => Operation::CONNECTION_TEST,
        });
        if name == "show" {
            let text = Receipt::default().with(SectionKind::CUSTOMER, &args.join(" "));
            request =
                request.with(Field::Mode(4)).with(Field::Timeout(10)).with(Field::Receipt(text));
        } else if let [amount, rrn @ ..] = args {
            request = with_amount(request, amount, self.host.config().currency)?;
            rrn.iter().for_each(|&rrn| request.set(Field::Rrn(rrn.to_owned())));
        }
        Ok(self.request(request)?)
    }
}

impl crate::Device for Simulator {
    fn command(&mut self, now: Instant, name: &str, args: &[&str]) -> Result<Option<Value>> {
        match (name, args) {
            ("start", [limit]) => {
                let setup = format!("{}01000", self.currency().decimals());
                let start = Message::default().with(Field::AdditionalData(Data(setup.into())));
                let start = with_amount(start, limit, self.currency())?;
                self.device_mut().send(&start)?;
            }
            ("cancel", _) => self.press_cancel()?,
            ("stall", _) => self.jam(now)?,
            _ => self.device_mut().disconnect(),
        }
        Ok(None)
    }
}

/// The packets so far of each side.
#[derive(Default)]
struct Explainer([Assembler; 2]);

impl Explain for Explainer {
    fn scan(&self, _: Side, bytes: &[u8], _: bool) -> Scan {
        frame::scan(bytes)
    }

    fn explain(&mut self, from: Side, bytes: &[u8]) -> Result<Value> {
        Ok(match Frame::parse(bytes)? {
            Frame::Ack => json!({"type": "ack"}),
            Frame::Nak => json!({"type": "nak"}),
            Frame::Eot => {
                self.0.iter_mut().for_each(Assembler::clear);
                json!({"type": "eot"})
            }
            Frame::Message(fields) => crate::json(&Message::parse(fields)?),
            Frame::Packet { number, data } => match self.0[from as usize].push(number, data)? {
                Some(fields) => crate::json(&Message::parse(&fields)?),
                None => json!({"type": "packet", "number": number, "length": data.len()}),
            },
        })
    }

    fn direction(&self, bytes: &[u8]) -> Option<Side> {
        let Scan::Frame(len) = frame::scan(bytes) else { return None };
        let Ok(Frame::Message(fields)) = Frame::parse(&bytes[..len]) else { return None };
        let message = Message::parse(fields).ok()?;
        let from_terminal = match message.operation().copied() {
            None | Some(Operation::WAIT) => true,
            Some(Operation::USER_COMMAND) => return None,
            Some(_) => message.outcome().is_some() || message.command_result().is_some(),
        };
        Some(if from_terminal { Side::Device } else { Side::Host })
    }

    fn carries_secrets(&self) -> bool {
        true
    }

    fn secrets(&self, _: Side, bytes: &[u8]) -> Vec<Range<usize>> {
        match Frame::parse(bytes) {
            Ok(Frame::Message(fields)) => {
                Message::secrets(fields).map(|secret| secret.start + 3..secret.end + 3).collect()
            }
            // A packet may begin inside any field.
            Ok(Frame::Packet { data, .. }) => {
                Vec::from_iter(Some(bytes.len() - 2 - data.len()..bytes.len()))
            }
            _ => Vec::new(),
        }
    }
}
