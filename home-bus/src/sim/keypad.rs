//! A keypad: LEDs, a buzzer, and what it knows of the panel.

use alloc::collections::BTreeMap;

use vendwire_framing::{Instant, Machine, Refusal, Transmit};
use vendwire_payment::Currency;
use vendwire_payment::sim::{Books, Mechanism};

use crate::device::Config;
use crate::frame::Address;
use crate::message::{Beep, Command, KeypadControl, Led, Message, Packet, ResponseCode, Status};
use crate::{Device, Event};

const LEDS: usize = 30;

/// What an LED was last told. It does not go out by itself.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Light {
    /// Dark.
    Off,
    /// Lit.
    On,
    /// Blinking.
    Blinking,
}

/// A keypad. A power cut takes its address and all that it shows.
#[derive(Debug)]
pub struct Keypad {
    config: Config,
    device: Device,
    leds: [Light; LEDS],
    control: Option<KeypadControl>,
    statuses: BTreeMap<u8, Packet>,
    commands: u64,
    beeps: u64,
}

impl Keypad {
    /// A keypad that has just been switched on.
    pub fn new(config: Config) -> Self {
        Self {
            device: Device::new(config.clone()),
            config,
            leds: [Light::Off; LEDS],
            control: None,
            statuses: BTreeMap::new(),
            commands: 0,
            beeps: 0,
        }
    }

    /// Its address, once it has one.
    pub fn address(&self) -> Option<Address> {
        self.device.address()
    }

    /// Sends `message` to the panel.
    pub fn send(&mut self, message: &Message<'_>) -> Result<(), Refusal> {
        self.device.send(Address::PANEL, message)
    }

    /// What `led` shows, if there is such an LED.
    pub fn light(&self, led: Led) -> Option<Light> {
        self.leds.get(usize::from(led.0)).copied()
    }

    /// The last "control keypad" that it got.
    pub const fn control(&self) -> Option<KeypadControl> {
        self.control
    }

    /// The last status of each subtype that it got.
    pub fn statuses(&self) -> impl Iterator<Item = Status<'_>> {
        self.statuses.values().filter_map(|packet| match packet.message() {
            Message::SystemStatus { status } => Some(status),
            _ => None,
        })
    }

    /// How many commands it has ever carried out.
    pub const fn commands(&self) -> u64 {
        self.commands
    }

    /// How many beeps it has ever sounded.
    pub const fn beeps(&self) -> u64 {
        self.beeps
    }

    fn obey(&mut self, command: Command<'_>) -> Result<(), ResponseCode> {
        match command {
            Command::BlinkLed { blink, led, count: 1.. } => {
                self.run(led, 1)?[0] = match (blink.on, blink.tenths) {
                    (false, _) => Light::Off,
                    (true, 0) => Light::On,
                    (true, _) => Light::Blinking,
                };
            }
            Command::PlayBuzzer { beep: Beep::STOP, .. } => {}
            Command::PlayBuzzer { beep: Beep(1..=8), count: count @ 1.. } => {
                self.beeps += u64::from(count);
            }
            Command::ControlKeypad { control } if control.name().is_some() => {
                self.control = Some(control);
            }
            Command::ProgramLeds { count, first, lit } if lit.0.len() * 8 >= count.into() => {
                for (light, offset) in self.run(first, count)?.iter_mut().zip(0..) {
                    *light = if lit.is_lit(offset) { Light::On } else { Light::Blinking };
                }
            }
            Command::TurnLedsOff { count, first } => self.run(first, count)?.fill(Light::Off),
            _ if matches!(command.code(), 1 | 2 | 4 | 5) => {
                return Err(ResponseCode::INFORMATION_INVALID);
            }
            _ => return Err(ResponseCode::COMMAND_INVALID),
        }
        self.commands += 1;
        Ok(())
    }

    fn run(&mut self, first: Led, count: u8) -> Result<&mut [Light], ResponseCode> {
        let first = usize::from(first.0);
        let run = self.leds.get_mut(first..first + usize::from(count));
        run.ok_or(ResponseCode::INFORMATION_INVALID)
    }
}

impl Machine for Keypad {
    type Word = u8;
    type Event = Event;

    fn handle_input(&mut self, now: Instant, bytes: &[u8]) {
        self.device.handle_input(now, bytes);
    }

    fn handle_timeout(&mut self, now: Instant) {
        self.device.handle_timeout(now);
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, u8>> {
        self.device.poll_transmit(now)
    }

    fn poll_event(&mut self) -> Option<Event> {
        let event = self.device.poll_event()?;
        if let Event::Received { message, .. } = &event {
            match message.message() {
                Message::Command { command } => {
                    let response = self.obey(command).err().unwrap_or(ResponseCode::OK);
                    // A broadcast takes no reply.
                    let _ = self.device.respond(&response.into());
                }
                Message::SystemStatus { status } => {
                    self.statuses.insert(status.code(), message.clone());
                }
                _ => {}
            }
        }
        Some(event)
    }

    fn poll_timeout(&self) -> Option<Instant> {
        self.device.poll_timeout()
    }
}

impl Mechanism for Keypad {
    fn currency(&self) -> Currency {
        Currency::XXX
    }

    fn books(&self) -> Books {
        Books::default()
    }

    fn is_idle(&self) -> bool {
        self.device.is_idle()
    }

    fn power_cut(&mut self, _: Instant) {
        *self =
            Self { commands: self.commands, beeps: self.beeps, ..Self::new(self.config.clone()) };
    }
}
