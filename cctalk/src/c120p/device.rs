//! The validator's end.

use core::convert::Infallible;

use vendwire_framing::{Duration, Instant, Machine, Outbox, Timer, Transmit};

use super::{ADDRESS, BAUD, LastCoin, Reply, Request};
use crate::checksum::Check;
use crate::frame::{self, Address, DONE, Frame, Receiver};
use crate::message::{CoinError, FaultCode, Mask, Master, Status, little_endian};

/// How long READY stays active after a coin, and after each request for it.
const CREDIT_TIME: Duration = Duration::from_millis(50);

/// A C120P. It sleeps, and hears nothing, unless one of the two ends holds READY active.
#[derive(Debug)]
pub struct Device {
    receiver: Receiver,
    outbox: Outbox<8>,
    serial: u32,
    mask: [u8; 2],
    master: Master,
    last: LastCoin,
    credit: Timer,
    woken: bool,
}

impl Device {
    /// A validator with the low three bytes of `serial` as its number, and every coin inhibited.
    pub fn new(serial: u32) -> Self {
        Self {
            receiver: Receiver::new(BAUD),
            outbox: Outbox::new(),
            serial: serial & 0xFF_FFFF,
            mask: [0; 2],
            master: Master::empty(),
            last: LastCoin::Error(CoinError::NONE),
            credit: Timer::STOPPED,
            woken: false,
        }
    }

    /// Whether the validator holds READY active.
    pub fn drives_ready(&self) -> bool {
        self.credit.is_running()
    }

    /// Tells it whether the host does.
    pub fn set_woken(&mut self, woken: bool) {
        self.woken = woken;
    }

    /// A coin that fits `window`, or none, is at the gate. Returns whether it is accepted.
    pub fn coin(&mut self, now: Instant, window: Option<u8>) -> bool {
        if self.woken || self.drives_ready() {
            return false;
        }
        let open = |window: u8| {
            self.master == Master::ACCEPTING && Mask(&self.mask).contains(window.into())
        };
        self.last = match window {
            Some(window) if open(window) => LastCoin::Credit(window),
            Some(_) => LastCoin::Error(CoinError::INHIBITED),
            None => LastCoin::Error(CoinError::REJECTED),
        };
        self.credit.start(now, CREDIT_TIME);
        matches!(self.last, LastCoin::Credit(_))
    }
}

impl Machine for Device {
    type Word = u8;
    type Event = Infallible;

    fn handle_input(&mut self, now: Instant, words: &[u8]) {
        self.handle_timeout(now);
        if self.woken || self.drives_ready() {
            self.receiver.push(now, words, |destination| destination == ADDRESS);
        }
    }

    fn handle_timeout(&mut self, now: Instant) {
        let was_ready = self.drives_ready();
        self.credit.fire(now);
        let frame = self.receiver.poll(now).and_then(|bytes| Frame::parse(bytes, Check::Sum).ok());
        let Some(Ok(request)) = frame.map(|frame| Request::parse(frame.header, frame.data)) else {
            return;
        };
        let reply = match request {
            Request::SimplePoll | Request::DownloadCoinData { .. } => Reply::Ack,
            Request::Status => Reply::Status { status: Status::OK },
            Request::BuildVersion => Reply::BuildVersion { version: 1 },
            Request::SerialNumber => Reply::SerialNumber { serial: self.serial },
            Request::SelfCheck => Reply::SelfCheck { fault: FaultCode::NONE },
            Request::Inhibits => Reply::Inhibits { enabled: Mask(&self.mask) },
            Request::MasterInhibit => Reply::MasterInhibit { state: self.master },
            Request::LastCoin => {
                if was_ready {
                    self.credit.start(now, CREDIT_TIME);
                }
                Reply::LastCoin { coin: self.last }
            }
            Request::SetInhibits { enabled } => {
                self.mask = (little_endian(enabled.0) as u16 & 0x0FFF).to_le_bytes();
                Reply::Ack
            }
            Request::SetMasterInhibit { state } => {
                self.master = state & Master::ACCEPTING;
                Reply::Ack
            }
            Request::Unknown { .. } => return,
        };
        let loaded = self.outbox.load(now, |sink| {
            frame::encode_with(Address::HOST, Some(ADDRESS), sink, |writer| {
                writer.byte(DONE)?;
                reply.write_fields(writer)
            })
        });
        debug_assert!(loaded.is_ok(), "no reply has more than three data bytes");
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, u8>> {
        self.outbox.poll(now)
    }

    fn poll_event(&mut self) -> Option<Infallible> {
        None
    }

    fn poll_timeout(&self) -> Option<Instant> {
        Instant::earliest([
            self.receiver.deadline(),
            self.outbox.deadline(),
            self.credit.deadline(),
        ])
    }
}
