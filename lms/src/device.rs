//! The washer's end: the protocol half of its firmware.

use vendwire_framing::codec::Text;
use vendwire_framing::{Deframer, Instant, Machine, Outbox, Refusal, Transmit};

use crate::PROTOCOL;
use crate::frame::{self, Address, Frame, MAX_FRAME, MAX_TEXT};
use crate::message::{
    Audit, Check, Cycle, Deposit, Door, MachineStatus, Reply, Report, Request, ReturnCode, Total,
};

/// The highest program number.
const PROGRAMS: u16 = 15;

/// The payment mode in a washer's price menu.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mode {
    /// Released by `C3`, or by its prices being set to zero.
    Comm1,
    /// Released by `X2` or `XB`.
    Comm2,
    /// Paid by `C4` deposits.
    Comm3,
}

/// How a washer is set up.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Config {
    /// Its address: 1 by default.
    pub address: Address,
    /// Its payment mode: Comm3 by default.
    pub mode: Mode,
}

impl Default for Config {
    fn default() -> Self {
        Self { address: Address(1), mode: Mode::Comm3 }
    }
}

/// What the washer tells the payment system. The firmware keeps it up to date.
#[derive(Debug, Clone, Copy, Default)]
#[non_exhaustive]
pub struct State {
    /// State and identity. Its status, program and time go into every other reply too.
    pub report: Report,
    /// The rest of the answer to `S3`.
    pub cycle: Cycle,
    /// The decimal places of the prices.
    pub decimals: u8,
    /// The chosen program's price.
    pub basic_price: u32,
    /// The price of the chosen extras.
    pub modifiers_price: u32,
    /// The door.
    pub door: Door,
    /// The counters, which belong in memory that survives a power cut.
    pub audit: Audit,
}

/// What the firmware is to do. The reply goes out once the event has been taken.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[cfg_attr(feature = "serde", serde(tag = "event", rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Event {
    /// The status is now `PAID`: start the program when the customer presses Start.
    Released {
        /// Which.
        program: u8,
    },
    /// The counters have grown: add this to the escrow, and show `PAID` once that covers the price.
    Deposit {
        /// How much.
        sum: Deposit,
    },
    /// Skip to the cycle's next step.
    Advance,
    /// A telegram that the specification does not define: read [`Device::telegram`], then call
    /// [`Device::acknowledge`].
    Telegram,
}

/// Answers for one washer, and enforces its payment mode.
#[derive(Debug)]
pub struct Device {
    /// What it answers with.
    pub state: State,
    config: Config,
    deframer: Deframer<MAX_FRAME>,
    outbox: Outbox<MAX_FRAME>,
    event: Option<Event>,
    telegram: heapless::Vec<u8, MAX_TEXT>,
}

impl Device {
    /// A washer that reports `POWERING_UP` until the firmware says otherwise.
    pub fn new(config: Config) -> Self {
        Self {
            state: State::default(),
            config,
            deframer: Deframer::new(),
            outbox: Outbox::new(),
            event: None,
            telegram: heapless::Vec::new(),
        }
    }

    /// The configuration.
    pub fn config(&self) -> &Config {
        &self.config
    }

    /// The undefined telegram that waits for its answer; empty if there is none.
    pub fn telegram(&self) -> Text<'_> {
        Text(&self.telegram)
    }

    /// Answers that telegram with ACK if it was `carried_out`, otherwise with NAK.
    pub fn acknowledge(&mut self, carried_out: bool) -> Result<(), Refusal> {
        if core::mem::take(&mut self.telegram).is_empty() {
            return Err(Refusal::State("no telegram is waiting"));
        }
        let frame = if carried_out { Frame::Ack } else { Frame::Nak };
        Ok(self.outbox.load(Instant::ZERO, |sink| frame.encode(sink))?)
    }

    fn serve(&mut self, now: Instant, text: Option<&[u8]>) {
        // The master has given up on a telegram that still waits, so its event goes too.
        self.telegram.clear();
        self.event.take_if(|event| matches!(event, Event::Telegram));
        // Any other event that has not been taken must not be overwritten.
        let request = text.filter(|_| self.event.is_none());
        let reply = match request.map(|text| (text, Request::from_text(Text(text)))) {
            Some((text, Ok(Request::Unknown { .. }))) => {
                self.telegram = text.try_into().unwrap_or_default();
                self.event = Some(Event::Telegram);
                return self.outbox.clear();
            }
            Some((_, Ok(request))) => self.execute(request),
            _ => None,
        };
        let address = self.config.address;
        let loaded = self.outbox.load(now, |sink| match reply {
            Some(reply) => frame::encode_reply(address, &reply, sink),
            None => Frame::Nak.encode(sink),
        });
        debug_assert!(loaded.is_ok(), "every reply fits a frame");
    }

    /// `None` is a NAK.
    fn execute(&mut self, request: Request) -> Option<Reply<'static>> {
        let (report, extra) = (self.state.report, Text(b""));
        // Neither reply has a return code, so only a NAK can turn a start down.
        let may_start = self.config.mode == Mode::Comm2 && report.status.is_free();
        Some(match request {
            Request::Status => Reply::Status { report, extra },
            Request::Cycle => {
                let Report { program, seconds_left, .. } = report;
                Reply::Cycle { cycle: Cycle { program, seconds_left, ..self.state.cycle }, extra }
            }
            Request::Check => Reply::Check { check: self.check(), extra },
            Request::Release { program } => {
                Reply::Release { result: self.release(Mode::Comm1, program.into()), extra }
            }
            Request::StartSelected if may_start => {
                self.release(Mode::Comm2, 0);
                Reply::StartSelected { check: self.check(), extra }
            }
            Request::Start { index } if may_start && index < PROGRAMS => {
                self.release(Mode::Comm2, index + 1);
                Reply::Start { door: self.state.door, extra }
            }
            Request::Deposit { sum } => Reply::Deposit { registered: self.deposit(sum)?, extra },
            Request::Audit { clear } => Reply::Audit { audit: self.audit(clear), extra },
            Request::Advance if report.status == MachineStatus::WASHING => {
                self.event = Some(Event::Advance);
                Reply::Advance { data: 0, extra }
            }
            _ => return None,
        })
    }

    fn check(&self) -> Check {
        let State { report, decimals, basic_price, modifiers_price, .. } = self.state;
        let Report { status, program, seconds_left, error_low: error, .. } = report;
        Check { status, decimals, program, seconds_left, basic_price, modifiers_price, error }
    }

    fn release(&mut self, mode: Mode, program: u16) -> ReturnCode {
        let report = &mut self.state.report;
        match program {
            _ if self.config.mode != mode => return ReturnCode::WRONG_MODE,
            _ if program > PROGRAMS => return ReturnCode::ILLEGAL_PROGRAM,
            _ if !report.status.is_free() => return ReturnCode::NOT_FREE,
            0 => {}
            _ => report.program = program as u8,
        }
        report.status = MachineStatus::PAID;
        self.event = Some(Event::Released { program: report.program });
        ReturnCode::OK
    }

    fn deposit(&mut self, sum: Deposit) -> Option<Deposit> {
        let State { report: Report { status, .. }, audit, .. } = &mut self.state;
        let open = status.is_free() || *status == MachineStatus::PAID;
        if self.config.mode != Mode::Comm3 || !open || sum.hundredths > 99 {
            return None;
        }
        let Audit { network, network_resettable, total, total_resettable, .. } = audit;
        [network, network_resettable, total, total_resettable].into_iter().for_each(|t| t.add(sum));
        self.event = Some(Event::Deposit { sum });
        Some(sum)
    }

    fn audit(&mut self, clear: bool) -> Audit {
        let (before, audit) = (self.state.audit, &mut self.state.audit);
        if clear {
            (audit.coin1_resettable, audit.coin2_resettable) = (0, 0);
            (audit.network_resettable, audit.total_resettable) =
                (Total::default(), Total::default());
        }
        before
    }
}

impl Machine for Device {
    type Word = u8;
    type Event = Event;

    fn handle_input(&mut self, now: Instant, mut words: &[u8]) {
        loop {
            let mut addressee = None;
            let scan = |bytes: &[u8]| {
                addressee = frame::addressee(bytes);
                frame::scan(bytes)
            };
            let Some(bytes) = self.deframer.next_frame(PROTOCOL, &mut words, scan) else { return };
            if addressee != Some(self.config.address) && addressee != Some(Address::BROADCAST) {
                continue;
            }
            let text = match bytes.and_then(Frame::parse) {
                Ok(Frame::Command { text, .. }) => {
                    heapless::Vec::<u8, MAX_TEXT>::from_slice(text.0).ok()
                }
                _ => None,
            };
            self.serve(now, text.as_deref());
        }
    }

    fn handle_timeout(&mut self, _: Instant) {}

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, u8>> {
        if self.event.is_some() { None } else { self.outbox.poll(now) }
    }

    fn poll_event(&mut self) -> Option<Event> {
        self.event.take()
    }

    fn poll_timeout(&self) -> Option<Instant> {
        self.outbox.deadline().filter(|_| self.event.is_none())
    }
}
