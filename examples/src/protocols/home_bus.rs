//! HOME bus on the bench. The tool plays the end that `--device` does not name.

mod explain;

use serde_json::{Value, json};
use vendwire_framing::sim::Rng;
use vendwire_framing::transport::SerialSettings;
use vendwire_framing::{Duration, Instant, Refusal};
use vendwire_home_bus::frame::{Address, BAUD, Codec, Decoder, Header, Width};
use vendwire_home_bus::message::parameter::{self, Key, Section, Setting};
use vendwire_home_bus::message::{Beep, Blink, Command, DeviceType, Led, Message, Partition, Zone};
use vendwire_home_bus::sim::{Keypad, Panel, ZoneState};
use vendwire_home_bus::{
    Device, Event, Host, Identity, LinkConfig, Password, device, host, serial,
};

use self::explain::Explainer;
use crate::{
    About, Books, BoxDevice, BoxHost, Deal, Error, Explain, Flag, Kind, Options, Outcome, Probe,
    Profile, Protocol, Result, Scene, Step, Verb, parse_hex, parse_number, wrap_machine,
};

pub(super) struct Registration;

const WRITES: &str = "writes";
const EVENTS: &str = "events";
const COMMANDS: &str = "commands";
const KEYPAD: &str = "keypad";

static ABOUT: About = About::new(
    "home-bus",
    "HOME bus alarm panels and keypads",
    &[
        Kind::new(
            "panel",
            "a panel; `run` is a communication module, or a tool with --address 0",
            &[Deal::Own(writes), Deal::Own(events)],
        ),
        Kind::new(KEYPAD, "a keypad; `run` is its panel", &[Deal::Own(commands)]),
    ],
)
.flags(&[
    Flag::value("password", "DIGITS", "The installer's or a master's password [default: 1234]"),
    Flag::value("address-bits", "8|16|32", "The size of the addresses in requests [default: 8]"),
    Flag::value("crc-initial", "N", "The CRC's initial value [default: 0xFFFF]"),
    Flag::switch("crc-reflected", "The CRC takes bits lowest first"),
    Flag::switch("crc-low-first", "The CRC's low byte comes first"),
    Flag::switch("crc-covers-start", "The CRC covers the start character"),
])
.actions(&[
    Verb::new("read SECTION REGISTER PARAMETER", "Read one of a panel's parameters"),
    Verb::new("write SECTION REGISTER PARAMETER HEX...", "Write one"),
    Verb::new("event [N]", "Fetch an event from a panel's log, by default the newest"),
    Verb::new("beep N [N]", "Sound one of a keypad's beeps, 1 to 9, once or several times"),
    Verb::new("led N on|off|blink", "Set one of a keypad's LEDs, 0 to 29"),
])
.commands(&[
    Verb::new("zone N open|closed|tampered", "Change one of the panel's zones"),
    Verb::new("arm N", "Arm one of the panel's partitions"),
    Verb::new("disarm N", "Disarm it"),
]);

/// The same write twice is the case that a sequence number alone must tell from a repeat.
fn writes(rng: &mut Rng) -> Vec<Step> {
    let write = format!("write 0 1 12 {:02X}", 0x26 + rng.below(5));
    vec![Step::run(write); 1 + rng.below(2) as usize]
}

fn events(rng: &mut Rng) -> Vec<Step> {
    let zone = 1 + rng.below(48);
    let change = |state| Step::sim(format!("zone {zone} {state}"));
    let mut steps = vec![change("tampered"), change("closed")];
    steps.extend(rng.chance(2).then(|| Step::run("event")));
    steps
}

fn commands(rng: &mut Rng) -> Vec<Step> {
    let led = format!("led {} blink", rng.below(30));
    let action = if rng.chance(2) { led } else { format!("beep 3 {}", 0x26 + rng.below(5)) };
    vec![Step::run(action); 1 + rng.below(2) as usize]
}

impl Protocol for Registration {
    fn about(&self) -> &'static About {
        &ABOUT
    }

    fn explainer(&self, options: &Options) -> Result<Box<dyn Explain>> {
        Ok(Box::new(Explainer::new(codec(options)?, options.kind == KEYPAD)))
    }

    fn host(&self, options: &Options) -> Result<BoxHost> {
        if options.kind == KEYPAD {
            return Ok(Box::new(Master { host: Host::new(panel_config(options)?) }));
        }
        let mut config = device_config(options, Identity::device(DeviceType::COMMUNICATOR, 1))?;
        match options.address {
            None => {}
            Some(0) => config.identity = None,
            Some(_) => return Err(Error::usage("--address: expected 0; a panel assigns the rest")),
        }
        Ok(Box::new(Module { device: Device::new(config.clone()), config }))
    }

    fn device(&self, options: &Options) -> Result<BoxDevice> {
        if options.kind == KEYPAD {
            let config = device_config(options, Identity::Keypad { serial: 0x01_0203 })?;
            return Ok(Box::new(Keypad::new(config)));
        }
        Ok(Box::new(Panel::new(panel_config(options)?)))
    }

    fn demo(&self) -> Vec<Scene> {
        vec![
            Scene::new("A module programs a panel and hears of a burglary")
                .run("write 0 1 12 0A")
                .sim("arm 1")
                .sim("zone 5 open")
                .run("read 0 1 12"),
            Scene::new("A panel drives its keypad").device(KEYPAD).run("led 24 on").run("beep 2"),
        ]
    }

    fn serial(&self, _: &Options) -> SerialSettings {
        serial::SETTINGS
    }

    fn profile(&self, _: &Options) -> Profile {
        // Longer than the reply time-out, so that replies cross repeats.
        Profile { max_delay: Duration::from_millis(700), echo: true, ..Profile::default() }
    }

    fn probes(&self, _: &Options) -> Vec<Probe> {
        let (header, mut request) = (Header::new(Address::PANEL, Address::TOOL, 0), Vec::new());
        let encoded =
            Codec::default().encode(&header, None, &Message::RequestLastEvent, &mut request);
        encoded.map(|()| Probe::new(BAUD, None, request, recognise)).into_iter().collect()
    }
}

fn recognise(_: &[u8], mut reply: &[u8]) -> Option<String> {
    let mut decoder = Decoder::default();
    loop {
        if decoder.next_frame(&mut reply)?.is_ok_and(|it| it.header.source == Address::PANEL) {
            return Some("alarm panel".to_owned());
        }
    }
}

fn codec(options: &Options) -> Result<Codec> {
    let mut codec = Codec::default();
    codec.checksum.initial = parse_number(options.value("crc-initial").unwrap_or("0xFFFF"))?;
    codec.checksum.reflected = options.flag("crc-reflected");
    codec.checksum.low_byte_first = options.flag("crc-low-first");
    codec.checksum.covers_start = options.flag("crc-covers-start");
    Ok(codec)
}

fn password(options: &Options) -> Result<Password> {
    options.value("password").unwrap_or("1234").parse().map_err(Error::usage)
}

fn configure(link: &mut LinkConfig, options: &Options) -> Result<()> {
    link.codec = codec(options)?;
    link.baud = options.baud.unwrap_or(BAUD);
    link.first_sequence = options.seed as u8;
    link.width = match options.value("address-bits") {
        Some("16") => Width::Bits16,
        Some("32") => Width::Bits32,
        _ => Width::Bits8,
    };
    Ok(())
}

fn panel_config(options: &Options) -> Result<host::Config> {
    let mut config = host::Config::new(password(options)?);
    configure(&mut config.link, options).map(|()| config)
}

fn device_config(options: &Options, identity: Identity) -> Result<device::Config> {
    let mut config = device::Config::new(identity, password(options)?)?;
    configure(&mut config.link, options).map(|()| config)
}

/// `bytes` are a message's type and data.
fn raw(bytes: &[u8]) -> Result<Message<'_>, Refusal> {
    let (&code, data) = bytes.split_first().ok_or(Refusal::Argument("a type and its data"))?;
    Ok(Message::parse(code, data)?)
}

fn outcome(event: &Event) -> Option<Outcome> {
    match event {
        Event::Answered { reply, .. } => Some(Outcome::of(!reply.message().is_refusal())),
        Event::Sent { .. } => Some(Outcome::Done),
        Event::Failed { .. } => Some(Outcome::Failed),
        Event::Unknown { .. } => Some(Outcome::Unknown),
        _ => None,
    }
}

/// A communication module, or a tool, that talks to a panel.
struct Module {
    device: Device,
    config: device::Config,
}

wrap_machine!(Module, device: Device);

impl crate::Host for Module {
    fn info(&self) -> Option<Value> {
        Some(json!({"panel": Address::PANEL, "own_address": self.device.address()?}))
    }

    fn is_idle(&self) -> bool {
        self.device.is_idle()
    }

    fn is_ready(&self) -> bool {
        self.device.address().is_some()
    }

    fn send(&mut self, bytes: &[u8]) -> Result<(), Refusal> {
        self.device.send(Address::PANEL, &raw(bytes)?)
    }

    fn outcome(&mut self, event: &Event) -> Option<Outcome> {
        outcome(event)
    }

    fn restart(&mut self) -> Result<()> {
        self.device = Device::resume(self.config.clone(), crate::stored(&self.device)?);
        Ok(())
    }

    fn act(&mut self, name: &str, args: &[&str]) -> Result<()> {
        let bytes;
        let message = match (name, args) {
            ("event", []) => Message::RequestLastEvent,
            ("event", [number]) => Message::RequestEvent { number: parse_number(number)? },
            ("read" | "write", [section, register, number, value @ ..]) => {
                let (section, register) =
                    (Section(parse_number(section)?), parse_number(register)?);
                let key = Key { section, register, parameter: parse_number(number)? };
                if value.is_empty() {
                    Message::ParameterRead { key }
                } else {
                    bytes = parse_hex(&value.join(" "))?;
                    let value = parameter::Value::parse(key, &bytes);
                    Message::ParameterWrite { setting: Setting { key, value } }
                }
            }
            _ => return Err(Error::usage(format!("`{name}` needs --device keypad"))),
        };
        Ok(self.device.send(Address::PANEL, &message)?)
    }

    fn book(&mut self, event: &Event, books: &mut Books) {
        match event {
            Event::Received { message: packet, .. } => {
                if let Message::EventReport { .. } = packet.message() {
                    books.add(EVENTS, 1);
                }
            }
            Event::Answered { reply, .. } => {
                if let Message::ParameterWriteResponse { response, .. } = reply.message() {
                    books.add(WRITES, response.is_accepted());
                }
            }
            Event::Unknown { .. } => books.warn(WRITES, 0..=1),
            _ => {}
        }
    }
}

/// A panel that commands the first peripheral on its bus.
struct Master {
    host: Host,
}

wrap_machine!(Master, host: Host);

impl Master {
    fn tell(&mut self, message: &Message<'_>) -> Result<(), Refusal> {
        let first = self.host.peripherals().find(|it| it.present).ok_or(Refusal::NotReady)?;
        self.host.send(first.address, message)
    }
}

impl crate::Host for Master {
    fn info(&self) -> Option<Value> {
        Some(json!({"peripherals": self.host.peripherals().collect::<Vec<_>>()}))
    }

    fn is_idle(&self) -> bool {
        self.host.is_idle()
    }

    fn is_ready(&self) -> bool {
        self.host.peripherals().any(|it| it.present)
    }

    fn send(&mut self, bytes: &[u8]) -> Result<(), Refusal> {
        self.tell(&raw(bytes)?)
    }

    fn outcome(&mut self, event: &Event) -> Option<Outcome> {
        outcome(event)
    }

    fn restart(&mut self) -> Result<()> {
        self.host = Host::resume(self.host.config().clone(), crate::stored(&self.host)?)?;
        Ok(())
    }

    fn act(&mut self, name: &str, args: &[&str]) -> Result<()> {
        let command = match (name, args) {
            ("beep", [beep, count @ ..]) => Command::PlayBuzzer {
                beep: Beep(parse_number(beep)?),
                count: parse_number(count.first().unwrap_or(&"1"))?,
            },
            ("led", &[led, how]) => {
                let tenths = if how == "blink" { 5 } else { 0 };
                let blink = Blink { on: how != "off", tenths, reserved: 0 };
                Command::BlinkLed { blink, led: Led(parse_number(led)?), count: u8::MAX }
            }
            _ => return Err(Error::usage(format!("`{name}` needs --device panel"))),
        };
        Ok(self.tell(&command.into())?)
    }

    fn book(&mut self, event: &Event, books: &mut Books) {
        match event {
            Event::Answered { reply, .. } => books.add(COMMANDS, !reply.message().is_refusal()),
            Event::Unknown { .. } => books.warn(COMMANDS, 0..=1),
            _ => {}
        }
    }
}

fn report(event: &Event) -> Option<Value> {
    (!matches!(event, Event::Answered { .. })).then(|| crate::json(event))
}

impl crate::Device for Panel {
    fn command(&mut self, _: Instant, name: &str, args: &[&str]) -> Result<Option<Value>> {
        match args {
            &[zone, state] => {
                let state = match state {
                    "open" => ZoneState::Open,
                    "closed" => ZoneState::Closed,
                    _ => ZoneState::Tampered,
                };
                self.set_zone(Zone(parse_number(zone)?), state)?;
            }
            _ => self.set_armed(Partition(parse_number(args[0])?), name == "arm")?,
        }
        Ok(None)
    }

    fn book(&self, books: &mut Books) {
        books.add(WRITES, self.writes());
        books.add(EVENTS, self.logged());
    }

    fn report(&self, event: &Event) -> Option<Value> {
        report(event)
    }
}

impl crate::Device for Keypad {
    fn book(&self, books: &mut Books) {
        books.add(COMMANDS, self.commands());
    }

    fn report(&self, event: &Event) -> Option<Value> {
        report(event)
    }
}
