//! Simulated washers: a drum, a price list and a customer behind each [`Device`].

use alloc::vec::Vec;

use vendwire_framing::{Duration, Instant, Machine, Refusal, Timer, Transmit};
use vendwire_payment::Currency;
use vendwire_payment::sim::{Books, Mechanism};

use crate::device::{Config, Device, Event, State};
use crate::frame::Address;
use crate::message::{Door, MachineStatus};

/// The telegram that makes a simulated washer's programs free. Real washers have their own.
pub const PRICES_OFF: &str = "E5:00";
/// The telegram that makes them cost money again.
pub const PRICES_ON: &str = "E5:64";

const STEPS: u8 = 4;
const STEP_SECONDS: u32 = 5;
const START_UP: Duration = Duration::from_millis(500);
/// How long the customer takes to press Start, or to unload.
const CUSTOMER: Duration = Duration::from_secs(1);

/// The washers of one line.
///
/// Program `n` costs 2.00 plus `n` times 0.50, and a cycle takes 20 s. A customer presses Start a
/// second after a washer is paid for and shut, and unloads it a second after it is done. A power cut
/// keeps the counters, the prices and a running cycle, and loses the escrow and a release.
#[derive(Debug)]
pub struct Simulator {
    washers: Vec<Washer>,
    currency: Currency,
}

/// One simulated washer.
#[derive(Debug)]
pub struct Washer {
    device: Device,
    /// In hundredths.
    escrow: u64,
    released: bool,
    free_of_charge: bool,
    timer: Timer,
    deposited: u64,
    washes: u64,
}

impl Simulator {
    /// A free washer for each of `configs`, with program 1 chosen and the door shut.
    pub fn new(configs: &[Config], currency: Currency) -> Self {
        Self { washers: configs.iter().copied().map(Washer::new).collect(), currency }
    }

    /// All washers.
    pub fn washers(&self) -> &[Washer] {
        &self.washers
    }

    /// The washer at `address`.
    pub fn washer_mut(&mut self, address: Address) -> Result<&mut Washer, Refusal> {
        let washer = self.washers.iter_mut().find(|washer| washer.address() == address);
        washer.ok_or(Refusal::Argument("a simulated washer"))
    }
}

impl Washer {
    fn new(config: Config) -> Self {
        let mut device = Device::new(config);
        let state = &mut device.state;
        (state.report.status, state.report.program) = (MachineStatus::FREE, 1);
        (state.decimals, state.door, state.basic_price) = (2, Door::CLOSED, price(1));
        let timer = Timer::STOPPED;
        Self {
            device,
            escrow: 0,
            released: false,
            free_of_charge: false,
            timer,
            deposited: 0,
            washes: 0,
        }
    }

    /// Its address.
    pub fn address(&self) -> Address {
        self.device.config().address
    }

    /// What it would tell the payment system.
    pub fn state(&self) -> &State {
        &self.device.state
    }

    /// All that has ever been deposited, in hundredths.
    pub fn deposited(&self) -> u64 {
        self.deposited
    }

    /// How many cycles have ever been started.
    pub fn washes(&self) -> u64 {
        self.washes
    }

    /// Whether its programs are free, by [`PRICES_OFF`].
    pub fn is_free_of_charge(&self) -> bool {
        self.free_of_charge
    }

    /// The customer chooses `program`, with extras that cost `extras` hundredths.
    pub fn select(&mut self, now: Instant, program: u8, extras: u32) -> Result<(), Refusal> {
        if !(1..=15).contains(&program) {
            return Err(Refusal::Argument("a program from 1 to 15"));
        }
        if !self.is_waiting() {
            return Err(Refusal::Busy);
        }
        (self.device.state.report.program, self.device.state.modifiers_price) = (program, extras);
        self.review(now);
        Ok(())
    }

    /// The customer opens or shuts the door.
    pub fn set_door(&mut self, now: Instant, door: Door) {
        self.device.state.door = door;
        self.review(now);
    }

    fn status(&self) -> MachineStatus {
        self.device.state.report.status
    }

    fn is_waiting(&self) -> bool {
        self.status().is_free() || self.status() == MachineStatus::PAID
    }

    /// Works out whether a waiting washer is paid for, and whether its customer can press Start.
    fn review(&mut self, now: Instant) {
        if !self.is_waiting() {
            return;
        }
        let state = &mut self.device.state;
        state.basic_price = price(state.report.program);
        let price = u64::from(state.basic_price) + u64::from(state.modifiers_price);
        let paid = self.released || self.escrow >= price;
        state.report.status = if paid { MachineStatus::PAID } else { MachineStatus::FREE };
        if !(paid || self.free_of_charge) || state.door != Door::CLOSED {
            self.timer.stop();
        } else if !self.timer.is_running() {
            self.timer.start(now, CUSTOMER);
        }
    }

    fn obey(&mut self, now: Instant) {
        match self.device.poll_event() {
            Some(Event::Released { .. }) => self.released = true,
            Some(Event::Deposit { sum }) => {
                self.escrow += sum.in_hundredths();
                self.deposited += sum.in_hundredths();
            }
            Some(Event::Advance) => self.move_on(now),
            Some(Event::Telegram) => {
                let text = self.device.telegram();
                let known = [PRICES_ON, PRICES_OFF].iter().position(|&known| text == known.into());
                self.free_of_charge = known.map_or(self.free_of_charge, |index| index == 1);
                let answered = self.device.acknowledge(known.is_some());
                debug_assert!(answered.is_ok(), "the event says that a telegram waits");
            }
            None => return,
        }
        self.review(now);
    }

    fn move_on(&mut self, now: Instant) {
        let step = self.device.state.cycle.step;
        let step = match self.status() {
            MachineStatus::FREE | MachineStatus::PAID => {
                (self.escrow, self.released) = (0, false);
                self.washes += 1;
                1
            }
            MachineStatus::WASHING => step + 1,
            MachineStatus::RESTARTING => step,
            _ => 0,
        };
        self.enter(now, step);
    }

    /// Step 0 is before the cycle, and the one after the last is the wait for unloading.
    fn enter(&mut self, now: Instant, step: u8) {
        let State { report, cycle, .. } = &mut self.device.state;
        (cycle.step, report.block) = (step, step);
        let (status, steps_left, timer) = match step {
            0 => (MachineStatus::FREE, 0, Timer::STOPPED),
            1..=STEPS => {
                let end = now + Duration::from_secs(STEP_SECONDS.into());
                (MachineStatus::WASHING, STEPS + 1 - step, Timer::at(end))
            }
            _ => (MachineStatus::DONE, 0, Timer::at(now + CUSTOMER)),
        };
        (report.status, report.seconds_left) = (status, u32::from(steps_left) * STEP_SECONDS);
        self.timer = timer;
        self.review(now);
    }
}

fn price(program: u8) -> u32 {
    200 + 50 * u32::from(program)
}

impl Machine for Simulator {
    type Word = u8;
    type Event = core::convert::Infallible;

    fn handle_input(&mut self, now: Instant, words: &[u8]) {
        self.handle_timeout(now);
        for washer in &mut self.washers {
            washer.device.handle_input(now, words);
            washer.obey(now);
        }
    }

    fn handle_timeout(&mut self, now: Instant) {
        for washer in &mut self.washers {
            if washer.timer.fire(now) {
                washer.move_on(now);
            }
        }
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, u8>> {
        self.washers.iter_mut().find_map(|washer| washer.device.poll_transmit(now))
    }

    fn poll_event(&mut self) -> Option<Self::Event> {
        None
    }

    fn poll_timeout(&self) -> Option<Instant> {
        let deadlines = |washer: &Washer| [washer.timer.deadline(), washer.device.poll_timeout()];
        Instant::earliest(self.washers.iter().flat_map(deadlines))
    }
}

impl Mechanism for Simulator {
    fn currency(&self) -> Currency {
        self.currency
    }

    /// A washer takes no cash over the line: see [`Washer::deposited`] and [`Washer::washes`].
    fn books(&self) -> Books {
        Books::default()
    }

    /// A running cycle moves no money, so it counts as idle.
    fn is_idle(&self) -> bool {
        self.washers
            .iter()
            .all(|washer| washer.status().is_in_cycle() || !washer.timer.is_running())
    }

    fn power_cut(&mut self, now: Instant) {
        for washer in &mut self.washers {
            let mut state = washer.device.state;
            let running = state.cycle.step > 0;
            state.report.status =
                if running { MachineStatus::RESTARTING } else { MachineStatus::POWERING_UP };
            washer.device = Device::new(*washer.device.config());
            (washer.device.state, washer.escrow, washer.released) = (state, 0, false);
            washer.timer.start(now, START_UP);
        }
    }

    /// Ends every running cycle, and clears what is left in the escrows.
    fn service(&mut self, now: Instant) {
        for washer in &mut self.washers {
            washer.escrow = 0;
            washer.enter(now, 0);
        }
    }
}
