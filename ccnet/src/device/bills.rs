//! Validators and recyclers: the path of a bill, and the states in which each command is legal.

use vendwire_framing::{Duration, Instant, Timer};

use super::config::NO_TIME;
use super::{Device, Event, Mode, Payload, only_if};
use crate::Kind;
use crate::message::bill::{BarcodeFormat, Clock, FailureCode, Options, Reject, Request, State};
use crate::message::{self, Types};

const HOLD: Duration = Duration::from_secs(10);

/// What a validator or recycler keeps in RAM.
#[derive(Debug)]
pub(super) struct Bills {
    pub(super) options: Options,
    pub(super) high_security: Types,
    pub(super) barcode: heapless::Vec<u8, 18>,
    barcode_length: Option<u8>,
    /// For a bill, and for a coupon.
    escrow_timeouts: [Duration; 2],
    pub(super) clock: Clock,
    pub(super) watchdog: Timer,
    /// By type, the bills of the payout that are still in their cassettes.
    pub(super) to_pick: [u8; 25],
    /// It was enabled with bills left in its dispenser.
    failed: bool,
}

impl Bills {
    pub(super) fn new(kind: Kind) -> Self {
        let recycler = Options::HOLD_BILL | Options::CHECK_FOR_TAPE | Options::TIMEOUT_1_S;
        Self {
            options: if kind == Kind::Recycler { recycler } else { Options::empty() },
            high_security: Types::NONE,
            barcode: heapless::Vec::new(),
            barcode_length: None,
            escrow_timeouts: [HOLD; 2],
            clock: NO_TIME,
            watchdog: Timer::STOPPED,
            to_pick: [0; 25],
            failed: false,
        }
    }
}

// The states that the specification's command tables name.
const POWER_UP: u8 = 1;
const INIT: u8 = 2;
const IDLING: u8 = 4;
const DISABLED: u8 = 8;
const ESCROW: u8 = 16;
const MOVING: u8 = 32;
const FAILURE: u8 = 64;
const OTHER: u8 = 128;
const ALL: u8 = u8::MAX;
const OFF_DUTY: u8 = POWER_UP | INIT | DISABLED | FAILURE;

/// The states in which a validator and a recycler take the command with `code`.
const fn legal_states(code: u8) -> (u8, u8) {
    match code {
        0x30 | 0x33 => (ALL, ALL),
        0x31 => (ALL, IDLING | DISABLED | INIT),
        0x32 | 0x39 => (ALL, INIT | DISABLED),
        0x34 => (ALL, IDLING | DISABLED | ESCROW | MOVING),
        0x35 | 0x36 | 0x38 => (ESCROW, ESCROW),
        0x37 => (OFF_DUTY, POWER_UP | INIT | DISABLED | IDLING),
        0x3A => (ESCROW | IDLING | DISABLED, ESCROW | IDLING | DISABLED),
        0x3B | 0x43 => (0, IDLING | DISABLED | ESCROW),
        0x3C | 0x3D | 0x40 | 0x44 | 0x62 | 0x66 | 0x67 | 0x70 => (0, DISABLED),
        0x3E | 0x53 => (0, IDLING | DISABLED),
        0x41 => (OFF_DUTY, IDLING | DISABLED),
        0x51 | 0x56 => (OFF_DUTY, OFF_DUTY),
        0x54 => (IDLING | DISABLED, IDLING | DISABLED),
        0x57 | 0x58 => (OFF_DUTY, 0),
        0x5A | 0x5B => (ALL, 0),
        0x5C => (OFF_DUTY | IDLING, 0),
        0x68 | 0x69 => (INIT | DISABLED, INIT | DISABLED),
        _ => (0, 0),
    }
}

impl Device {
    /// What entered is a coupon with `barcode`.
    pub fn coupon_read(&mut self, now: Instant, barcode: &[u8]) {
        let fits = self.bills.barcode_length.is_some_and(|len| usize::from(len) == barcode.len());
        if !fits {
            self.reject(Reject::BARCODE_LENGTH);
        } else if self.recognised(now, self.coupon()) {
            self.bills.barcode.extend(barcode.iter().copied());
        }
    }

    /// What entered is not accepted. A changer reports no reason.
    pub fn reject(&mut self, reason: Reject) {
        match self.config.kind {
            _ if self.mode != Mode::Accepting => {}
            Kind::Changer => self.mode = Mode::Rest,
            _ => self.start(Mode::Rejecting { reason: reason.0 }, Event::GiveBack),
        }
    }

    /// The bill that entered is suspect, or `counterfeit`, with the maker's validation `result`.
    /// In Article 6 mode the host is told, and a counterfeit is held until it says otherwise.
    pub fn suspect(&mut self, counterfeit: bool, result: u8) {
        if self.mode == Mode::Accepting && self.bills.options.contains(Options::ARTICLE_6) {
            if counterfeit {
                self.mode = Mode::Counterfeit { result };
                return;
            }
            self.tell_bill(State::Suspected { result });
        }
        self.reject(Reject::VERIFICATION);
    }

    pub(super) fn is_wide(&self) -> bool {
        self.config.kind == Kind::Validator && self.bills.options.contains(Options::TABLE_48)
    }

    pub(super) fn coupon(&self) -> u8 {
        if self.is_wide() { 47 } else { 23 }
    }

    pub(super) fn tell_bill(&mut self, state: State) {
        self.tell(message::State::Bill(state));
    }

    fn bill_state(&self) -> State<'static> {
        match self.mode {
            Mode::PowerUp if self.memory.stacking.is_some() || self.memory.payout.is_some() => {
                State::PowerUpBillInStacker
            }
            Mode::PowerUp if self.memory.bill_in_head => State::PowerUpBillInValidator,
            Mode::PowerUp => State::PowerUp,
            Mode::Initialising => State::Initialising,
            _ if self.bills.failed => State::Failure { failure: FailureCode(0) },
            Mode::Accepting => State::Accepting,
            Mode::Escrow { held: true, .. } => State::Holding,
            Mode::Escrow { bill, .. } => State::Escrow { bill },
            Mode::Stacking => State::Stacking,
            Mode::Returning { .. } => State::Returning,
            Mode::Rejecting { reason } => State::Rejecting { reason: Reject(reason) },
            Mode::Counterfeit { result } => State::CounterfeitHeld { result },
            Mode::Dispensing => State::Dispensing { presented: self.job == Some(Event::Present) },
            Mode::Unloading { assign: Some(_), .. } => State::SettingCassetteType,
            Mode::Unloading { short, .. } => State::Unloading { short },
            _ if self.enabled.bits() == 0 => State::Disabled,
            _ => State::Idling,
        }
    }

    fn is_legal(&self, code: u8) -> bool {
        let state = match self.bill_state() {
            _ if self.mode == Mode::PowerUp => POWER_UP,
            _ if self.fault.is_some() || self.bills.failed => FAILURE,
            State::Initialising => INIT,
            State::Idling => IDLING,
            State::Disabled => DISABLED,
            State::Escrow { .. } | State::Holding => ESCROW,
            State::Accepting | State::Stacking | State::Returning | State::Rejecting { .. } => {
                MOVING
            }
            // The option that releases a counterfeit must be legal while one is held.
            State::CounterfeitHeld { .. } if code == 0x68 => DISABLED,
            _ => OTHER,
        };
        let (validator, recycler) = legal_states(code);
        state & if self.config.kind == Kind::Recycler { recycler } else { validator } != 0
    }

    pub(super) fn bill_command(
        &mut self,
        now: Instant,
        request: &Request,
        out: &mut Payload,
    ) -> Option<()> {
        only_if(self.is_legal(request.code()))?;
        match (request, self.mode) {
            (Request::Reset, _) => {
                self.bills = Bills { clock: self.bills.clock, ..Bills::new(self.config.kind) };
                (self.enabled, self.escrowed) = (Types::NONE, Types::NONE);
                self.reports.clear();
                self.start(Mode::Initialising, Event::Initialise);
            }
            (Request::Poll, _) => {
                self.feed_watchdog(now);
                self.poll(message::State::Bill(self.bill_state()), out);
            }
            (&Request::EnableBillTypes { enabled, escrow }, _) => {
                (self.enabled, self.escrowed) = (enabled, escrow);
                self.feed_watchdog(now);
                if enabled.bits() != 0 && self.mode == Mode::Rest && self.reports.is_empty() {
                    self.memory.unheard.clear();
                    self.memory.unloading = None;
                    self.bills.failed = self.memory.payout.is_some();
                }
            }
            (&Request::SetSecurity { high }, _) => self.bills.high_security = high,
            (Request::Stack, Mode::Escrow { bill, .. }) => self.stack(bill),
            (Request::Return, Mode::Escrow { bill, .. }) => {
                self.start(Mode::Returning { bill }, Event::GiveBack);
            }
            (Request::Hold, Mode::Escrow { bill, .. }) => {
                self.mode = Mode::Escrow { bill, held: true };
                self.escrow.start(now, HOLD);
            }
            (&Request::SetBarcodeParameters { format, characters }, _) => {
                only_if(format == BarcodeFormat::INTERLEAVED_2_OF_5)?;
                only_if((6..=18).contains(&characters))?;
                self.bills.barcode_length = Some(characters);
            }
            (&Request::SetEscrowTimeouts { bill_millis, coupon_millis }, _) => {
                self.bills.escrow_timeouts =
                    [bill_millis, coupon_millis].map(|it| Duration::from_millis(it.into()));
            }
            (&Request::SetOptions { options }, mode) => {
                self.bills.options = options - Options::CLEAR_COUNTERFEIT;
                if options.contains(Options::CLEAR_COUNTERFEIT)
                    && matches!(mode, Mode::Counterfeit { .. })
                {
                    self.start(Mode::Rejecting { reason: Reject::VERIFICATION.0 }, Event::GiveBack);
                }
            }
            _ => {
                self.bill_question(request, out).or_else(|| self.recycler_command(request, out))?
            }
        }
        Some(())
    }

    fn feed_watchdog(&mut self, now: Instant) {
        let seconds = [0, 1, 2, 5][(self.bills.options.bits() >> 26 & 3) as usize];
        self.bills.watchdog.stop();
        if self.config.kind == Kind::Recycler && seconds > 0 {
            self.bills.watchdog.start(now, Duration::from_secs(seconds));
        }
    }

    pub(super) fn bill_timeouts(&mut self, now: Instant) {
        if self.bills.watchdog.fire(now) {
            self.enabled = Types::NONE;
        }
        if self.escrow.fire(now)
            && let Mode::Escrow { bill, .. } = self.mode
        {
            self.start(Mode::Returning { bill }, Event::GiveBack);
        }
    }

    pub(super) fn bill_recognised(&mut self, now: Instant, bill: u8) -> bool {
        if bill > self.coupon() || !self.enabled.contains(bill) {
            self.reject(Reject::INHIBIT);
            return false;
        }
        let is_coupon = bill == self.coupon();
        if is_coupon || self.escrowed.contains(bill) {
            (self.mode, self.memory.bill_in_head) = (Mode::Escrow { bill, held: false }, true);
            self.escrow.start(now, self.bills.escrow_timeouts[usize::from(is_coupon)]);
        } else {
            self.stack(bill);
        }
        true
    }

    fn stack(&mut self, bill: u8) {
        let cassette = self.route(bill);
        (self.memory.bill_in_head, self.memory.stacking) = (false, Some((bill, cassette)));
        self.start(Mode::Stacking, Event::Stack { bill, cassette });
    }

    pub(super) fn bill_job_done(&mut self, job: Event) {
        let mode = core::mem::replace(&mut self.mode, Mode::Rest);
        self.memory.bill_in_head = false;
        match (job, mode) {
            (Event::GiveBack, Mode::Returning { bill }) => self.tell_bill(State::Returned { bill }),
            (Event::Initialise | Event::Stack { .. }, _) => {
                let Some((bill, cassette)) = self.memory.stacking.take() else { return };
                self.memory.stacked = self.memory.stacked.wrapping_add(1);
                let recycles = self.config.kind == Kind::Recycler;
                if recycles {
                    self.pack(bill, cassette);
                }
                // After a reset, a recycler tells only when it is asked about power recovery.
                if !recycles || job != Event::Initialise {
                    self.tell_bill(State::Stacked { bill, cassette: recycles.then_some(cassette) });
                }
            }
            _ => self.recycler_job_done(job, mode),
        }
    }

    pub(super) fn bill_report_heard(&mut self, report: &[u8]) {
        match *report {
            [0x81, ..] if !self.memory.unheard.is_empty() => _ = self.memory.unheard.remove(0),
            [0x26 | 0x29, ..] if self.mode == Mode::Rest => self.memory.unloading = None,
            _ => {}
        }
    }
}
