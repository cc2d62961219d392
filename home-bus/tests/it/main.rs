//! The specification's bytes, properties of the codec, and panel against peripheral.

mod layers;
mod panel;
mod passwords;
mod properties;
mod registration;
mod repeats;
mod spec;

use vendwire_home_bus::frame::{Address, BAUD, Codec, Decoder, Header};
use vendwire_home_bus::framing::sim::{Line, Pair};
use vendwire_home_bus::framing::testing::hex;
use vendwire_home_bus::framing::{Cause, Duration, Instant, Machine, Resumable, Side};
use vendwire_home_bus::message::parameter::{self, Key, Setting, Value};
use vendwire_home_bus::message::*;
use vendwire_home_bus::payment::sim::Mechanism;
use vendwire_home_bus::sim::{Keypad, Panel, ZoneState};
use vendwire_home_bus::{Device, Event, Host, Identity, Password, device, host};

const FIRST: Address = Address(3);
const BEEP: Message<'_> =
    Message::Command { command: Command::PlayBuzzer { beep: Beep::CHIME, count: 1 } };
const BELL: Key = parameter::BELL_CUT_OFF.at(1);

fn password(digits: &str) -> Password {
    digits.parse().unwrap()
}

fn secs(seconds: u64) -> Duration {
    Duration::from_secs(seconds)
}

fn panel_config() -> host::Config {
    host::Config::new(password("1234"))
}

fn keypad_config(serial: u32) -> device::Config {
    device::Config::new(Identity::Keypad { serial }, password("1234")).unwrap()
}

fn module_config() -> device::Config {
    device::Config::new(Identity::device(DeviceType::COMMUNICATOR, 7), password("1234")).unwrap()
}

/// Two ends that have found each other.
fn joined<H: Machine<Word = u8>, D: Machine<Word = u8>>(host: H, device: D) -> Pair<H, D> {
    let mut pair = Pair::new(host, device, Line::serial(BAUD).with_echo());
    pair.run_for(secs(5));
    pair.host_events();
    pair.device_events();
    pair
}

fn with_keypad() -> Pair<Host, Keypad> {
    joined(Host::new(panel_config()), Keypad::new(keypad_config(1)))
}

fn with_panel() -> Pair<Device, Panel> {
    joined(Device::new(module_config()), Panel::new(panel_config()))
}

fn write(key: Key, value: Value<'_>) -> Message<'_> {
    Message::ParameterWrite { setting: Setting { key, value } }
}

/// The panel's reply to `message`.
fn ask(pair: &mut Pair<Device, Panel>, message: &Message<'_>) -> Packet {
    pair.host.send(Address::PANEL, message).unwrap();
    pair.run_for(secs(5));
    let reply = |event| if let Event::Answered { reply, .. } = event { Some(reply) } else { None };
    pair.host_events().into_iter().find_map(reply).expect("a reply")
}

fn code(pair: &mut Pair<Device, Panel>, message: &Message<'_>) -> ResponseCode {
    ask(pair, message).message().response_code().expect("a response code")
}

fn reports(events: &[Event]) -> Vec<EventReport> {
    let report = |event: &Event| match event {
        Event::Received { message, .. } => match message.message() {
            Message::EventReport { report } => Some(report),
            _ => None,
        },
        _ => None,
    };
    events.iter().filter_map(report).collect()
}

fn wire(header: Header, password: Option<Password>, message: &Message<'_>) -> Vec<u8> {
    let mut bytes = Vec::new();
    Codec::default().encode(&header, password, message, &mut bytes).unwrap();
    bytes
}
