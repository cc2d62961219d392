//! What panel and peripheral share: one request in flight, and requests served once.

mod request;
mod serve;

use heapless::{Deque, Vec};
use vendwire_framing::codec::Raw;
use vendwire_framing::{Duration, Instant, Transmit};

pub(crate) use self::request::InFlight;
use self::request::{Request, Strays};
use self::serve::Outgoing;
pub(crate) use self::serve::{Inbound, Served};
use crate::frame::{Address, BAUD, Codec, Decoder, MAX_FRAME, Width};
use crate::message::{Message, Packet};
use crate::{Event, Password, Passwords};

/// Traffic holds a frame back for no longer than this, so that noise cannot silence a machine.
const LONGEST_HOLD: Duration = Duration::from_millis(100);

/// The part of the configuration that panel and peripheral share.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct LinkConfig {
    /// The CRC's variant, and the cipher.
    pub codec: Codec,
    /// The size of the addresses in requests. A reply has that of its request.
    pub width: Width,
    /// The line's speed, from which a frame's duration is worked out.
    pub baud: u32,
    /// Goes with every message that needs a password.
    pub password: Option<Password>,
    /// What the passwords of incoming messages are held against.
    pub accepted: Passwords,
    /// Whether an incoming registration, heartbeat or sync reset needs a password, as every
    /// command does by the specification. The default is `true`.
    pub presence_needs_password: bool,
    /// How long a reply may take. The default is 250 ms.
    pub reply_timeout: Duration,
    /// How often a request is sent in all. The default is 12.
    pub attempts: u8,
    /// How long after its last reply a request is still recognised. It must exceed the time that
    /// the other end spends on all its attempts. The default is 10 s.
    pub repeat_window: Duration,
    /// How long the line must be quiet before a frame is sent. The default is 2 ms.
    pub turnaround: Duration,
    /// The first sequence number. A tool, which does not register, should draw it at random.
    pub first_sequence: u8,
}

impl LinkConfig {
    /// The defaults, with the `installer`'s password both sent and accepted.
    pub fn new(installer: Password) -> Self {
        Self {
            codec: Codec::default(),
            width: Width::Bits8,
            baud: BAUD,
            password: Some(installer),
            accepted: Passwords::new(installer),
            presence_needs_password: true,
            reply_timeout: Duration::from_millis(250),
            attempts: 12,
            repeat_window: Duration::from_secs(10),
            turnaround: Duration::from_millis(2),
            first_sequence: 0,
        }
    }
}

/// A configuration that has the shared part.
pub(crate) trait Configured {
    fn link(&self) -> &LinkConfig;
}

impl Configured for LinkConfig {
    fn link(&self) -> &LinkConfig {
        self
    }
}

/// One end of the bus, which remembers the last request of up to `N` others.
pub(crate) struct Link<C, const N: usize> {
    pub(crate) config: C,
    pub(crate) address: Address,
    pub(crate) sequence: u8,
    /// The latest time that a caller has told.
    pub(crate) now: Instant,
    decoder: Decoder,
    wire: Vec<u8, MAX_FRAME>,
    busy_since: Instant,
    quiet_at: Instant,
    jitter: u32,
    request: Option<Request>,
    /// The number last used towards each address, modulo 32.
    last_used: [Option<u8>; 32],
    ending: Option<(InFlight, Event)>,
    strays: Option<Strays>,
    inbox: Deque<Inbound, 3>,
    outbox: Deque<Outgoing, 3>,
    /// Whether the application may still replace the last entry of `outbox`.
    open: bool,
    served: Vec<(Served, Instant), N>,
}

impl<C: Configured, const N: usize> Link<C, N> {
    /// `seed` must differ between the devices on a bus, so that they do not collide twice.
    pub(crate) fn new(config: C, address: Address, seed: u32) -> Self {
        Self {
            address,
            sequence: config.link().first_sequence,
            now: Instant::ZERO,
            decoder: Decoder::new(config.link().codec),
            wire: Vec::new(),
            busy_since: Instant::ZERO,
            quiet_at: Instant::ZERO,
            jitter: seed,
            request: None,
            last_used: [None; 32],
            ending: None,
            strays: None,
            inbox: Deque::new(),
            outbox: Deque::new(),
            open: false,
            served: Vec::new(),
            config,
        }
    }

    /// A pause of up to 63 ms.
    pub(crate) fn jitter(&mut self) -> Duration {
        self.jitter = self.jitter.wrapping_add(1).wrapping_mul(0x9E37_79B1);
        Duration::from_millis((self.jitter >> 26).into())
    }

    pub(crate) fn is_idle(&self) -> bool {
        self.is_free() && self.inbox.is_empty() && self.outbox.is_empty()
    }

    pub(crate) fn input(&mut self, now: Instant, mut bytes: &[u8]) {
        self.now = now;
        if !bytes.is_empty() {
            if now > self.quiet_at {
                self.busy_since = now;
            }
            self.quiet_at =
                (now + self.config.link().turnaround).min(self.busy_since + LONGEST_HOLD);
        }
        while let Some(frame) = self.decoder.next_frame(&mut bytes) {
            let Ok(frame) = frame else {
                self.request.iter_mut().for_each(Request::heard_garbage);
                continue;
            };
            let (header, password) = (frame.header, frame.password);
            let for_us = header.destination == self.address || header.is_broadcast();
            // A transceiver may hear itself.
            if !for_us || header.source == self.address {
                continue;
            }
            let Some(packet) = Packet::unchecked(frame.code, frame.data) else { continue };
            if !self.take_reply(&header, &packet) && !Message::is_reply(packet.code()) {
                // With no room it goes unanswered, so its sender repeats it.
                let _ = self.inbox.push_back(Inbound {
                    heard_as: self.address,
                    header,
                    password,
                    packet,
                });
            }
        }
    }

    pub(crate) fn transmit(&mut self, now: Instant) -> Option<Transmit<'_, u8>> {
        (self.now, self.open) = (now, false);
        if now < self.quiet_at {
            return None;
        }
        self.wire.clear();
        if let Some(Outgoing { header, password, body }) = self.outbox.pop_front() {
            // The application may have been busy for long, while repeats piled up unread.
            self.renew(Some(header.destination));
            // A command response carries its request's password back; other replies carry none.
            let password = password.filter(|_| matches!(body[..], [0x02 | 0x16, ..]));
            self.config
                .link()
                .codec
                .encode_any(&header, password, &Raw(&body), &mut self.wire)
                .ok()?;
        } else {
            self.load_request(now)?;
        }
        Some(Transmit::Data(&self.wire))
    }

    pub(crate) fn deadline(&self) -> Option<Instant> {
        let reply = (!self.outbox.is_empty()).then_some(Instant::ZERO);
        let due = Instant::earliest([reply, self.request.as_ref().map(|request| request.due)]);
        due.map(|due| due.max(self.quiet_at))
    }
}

// The buffers stay out of it: they hold passwords.
impl<C: Configured, const N: usize> core::fmt::Debug for Link<C, N> {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        write!(f, "Link({:?}, {:?})", self.address, self.in_flight())
    }
}
