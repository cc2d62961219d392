//! Finding out what is on a bus.

use vendwire_framing::codec::Chars;
use vendwire_framing::{Duration, Instant, Machine, Transmit};

use super::command::{CATEGORY, VALUE_STATUS};
use super::link::{ADDRESS_WINDOW, Exchange, Expect, Link};
use super::{Kind, LineConfig, Peripheral};
use crate::checksum::Check;
use crate::frame::{Address, DONE, MAX_FRAME};

const ADDRESS_POLL: u8 = 253;
const KINDS: [Kind; 4] = [Kind::CoinAcceptor, Kind::Hopper, Kind::BillValidator, Kind::Changer];

/// The checks to try at each address, in turn.
const ATTEMPTS: [Check; 4] = [Check::Sum, Check::Crc, Check::Sum, Check::Crc];

/// Looks for devices, with questions that move no money. Run it before a [`Host`](super::Host).
///
/// It broadcasts an address poll, and then asks each address that answered for its category, with
/// either check. It also asks the four default addresses, since not every device answers the poll.
/// Do not use it on a bus with enciphered frames.
#[derive(Debug)]
pub struct Discovery {
    link: Link<MAX_FRAME>,
    timeout: Duration,
    candidates: [u8; 32],
    step: Step,
    event: Option<DiscoveryEvent>,
}

/// What a [`Discovery`] found.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[cfg_attr(feature = "serde", serde(tag = "event", rename_all = "snake_case"))]
#[non_exhaustive]
pub enum DiscoveryEvent {
    /// A device answers.
    Found {
        /// Where.
        address: Address,
        /// With which check.
        check: Check,
        /// What it calls itself, cut to 24 characters.
        category: Chars<24>,
        /// What it is by its category or, if that is not a standard one, by its address.
        kind: Option<Kind>,
    },
    /// There is nowhere left to look.
    Done,
}

#[derive(Debug, Clone, Copy)]
enum Step {
    Poll,
    Ask {
        address: Address,
        attempt: usize,
    },
    /// Only a hopper that pays by value knows the status by value.
    Hopper {
        address: Address,
        check: Check,
        category: Chars<24>,
        tries: u8,
    },
    Ending,
    Done,
}

impl DiscoveryEvent {
    /// The device as a host's [`Config`](super::Config) takes it, if the host can serve its kind.
    pub fn peripheral(&self) -> Option<Peripheral> {
        let Self::Found { address, check, kind, .. } = *self else { return None };
        Some(Peripheral { check, ..Peripheral::new(kind?).at(address) })
    }
}

impl Discovery {
    /// A search of the bus on `line`.
    pub fn new(line: LineConfig) -> Self {
        let mut candidates = [0; 32];
        KINDS.iter().for_each(|kind| marker(&mut candidates)(kind.default_address().0));
        let link = Link::new(line.baud, line.echo);
        Self { link, timeout: line.reply_timeout, candidates, step: Step::Poll, event: None }
    }

    fn after(&self, address: Address) -> Step {
        let marked = |it: &u8| self.candidates[usize::from(it / 8)] >> (it % 8) & 1 == 1;
        let next = (address.0..=255).skip(1).find(marked);
        next.map_or(Step::Ending, |next| Step::Ask { address: Address(next), attempt: 0 })
    }

    fn found(
        &mut self,
        address: Address,
        check: Check,
        category: Chars<24>,
        kind: Option<Kind>,
    ) -> Step {
        self.event = Some(DiscoveryEvent::Found { address, check, category, kind });
        self.after(address)
    }
}

fn marker(candidates: &mut [u8; 32]) -> impl FnMut(u8) {
    |address| candidates[usize::from(address / 8)] |= 1 << (address % 8)
}

fn classify(category: Chars<24>, address: Address) -> Option<Kind> {
    let name = category.as_text().as_str().unwrap_or_default();
    KINDS.into_iter().find(|kind| kind.category().eq_ignore_ascii_case(name)).or(match address.0 {
        2 | 11..=17 => Some(Kind::CoinAcceptor),
        3..=10 => Some(Kind::Hopper),
        40..=47 => Some(Kind::BillValidator),
        55 => Some(Kind::Changer),
        _ => None,
    })
}

impl Machine for Discovery {
    type Word = u8;
    type Event = DiscoveryEvent;

    fn handle_input(&mut self, now: Instant, words: &[u8]) {
        if self.link.frame_is_due(now) {
            self.handle_timeout(now);
        }
        self.link.receive(now, words, marker(&mut self.candidates));
    }

    fn handle_timeout(&mut self, now: Instant) {
        let Some(outcome) = self.link.poll(now, marker(&mut self.candidates)) else { return };
        self.step = match (self.step, outcome) {
            (Step::Poll, _) => self.after(Address::HOST),
            (Step::Ask { address, attempt }, Ok(DONE)) => {
                let (check, category) = (ATTEMPTS[attempt], Chars::padded(self.link.data()));
                match classify(category, address) {
                    Some(Kind::Hopper) => Step::Hopper { address, check, category, tries: 2 },
                    kind => self.found(address, check, category, kind),
                }
            }
            (Step::Ask { address, attempt }, _) if attempt + 1 < ATTEMPTS.len() => {
                Step::Ask { address, attempt: attempt + 1 }
            }
            (Step::Ask { address, .. }, _) => self.after(address),
            (Step::Hopper { address, check, category, tries: tries @ 2.. }, Err(_)) => {
                Step::Hopper { address, check, category, tries: tries - 1 }
            }
            (Step::Hopper { address, check, category, .. }, _) => {
                let kind = if outcome == Ok(DONE) { Kind::ValueHopper } else { Kind::Hopper };
                self.found(address, check, category, Some(kind))
            }
            (step, _) => step,
        };
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, u8>> {
        if !self.link.is_free() || self.event.is_some() {
            return None;
        }
        let (least, most) = VALUE_STATUS.reply;
        let (address, check, header, expect) = match self.step {
            Step::Poll => (Address::BROADCAST, Check::Sum, ADDRESS_POLL, Expect::BareAddresses),
            Step::Ask { address, attempt } => {
                (address, ATTEMPTS[attempt], CATEGORY.header, Expect::Category(None))
            }
            Step::Hopper { address, check, .. } => {
                (address, check, VALUE_STATUS.header, Expect::Data { least, most, category: None })
            }
            Step::Ending | Step::Done => return None,
        };
        let timeout = if header == ADDRESS_POLL { ADDRESS_WINDOW } else { self.timeout };
        self.link.ask(now, Exchange { address, check, cipher: None, expect }, header, &[], timeout);
        self.link.poll_transmit(now)
    }

    fn poll_event(&mut self) -> Option<DiscoveryEvent> {
        if self.event.is_none() && matches!(self.step, Step::Ending) {
            (self.step, self.event) = (Step::Done, Some(DiscoveryEvent::Done));
        }
        self.event.take()
    }

    fn poll_timeout(&self) -> Option<Instant> {
        self.link.deadline()
    }
}
