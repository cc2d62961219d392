//! Reaching a coin mech and a bill validator through the MIF-02 interface.

use vendwire_framing::codec::Raw;
use vendwire_framing::{
    Cause, Failure, Instant, Machine, Refusal, Resumable, Timer, Transmit, Version,
};
use vendwire_payment::{self as payment, AsPayment};

use super::Config;
use super::link::Link;
use crate::frame::{self, Address, MAX_FRAME};
use crate::message::mif::{Reply, Request};

/// What happened. A command ends in exactly one of `Answered`, `Sent`, `Failed` and `Unknown`.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[cfg_attr(feature = "serde", serde(tag = "event", rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Event<const N: usize = MAX_FRAME> {
    /// The interface came or went.
    Payment {
        /// `Ready` or `Offline`.
        payment: payment::Event,
    },
    /// The interface or the device behind it answered.
    Answered {
        /// What it said.
        answer: Answer<N>,
    },
    /// A line reset was sent. The interface does not answer it; later commands wait while it is busy.
    Sent,
    /// The command was not carried out.
    Failed {
        /// The command, and what came instead.
        failure: Failure,
    },
    /// The command was sent and its answer lost. The host cannot read what it meant to the device,
    /// so it cannot ask what became of it.
    Unknown {
        /// The command, and what came instead.
        failure: Failure,
    },
}

impl<const N: usize> AsPayment for Event<N> {
    fn as_payment(&self) -> Option<payment::Event> {
        if let Self::Payment { payment } = self { Some(*payment) } else { None }
    }
}

/// A [`Reply`] that owns its bytes.
#[derive(Clone, PartialEq, Eq)]
pub struct Answer<const N: usize = MAX_FRAME> {
    code: u8,
    data: heapless::Vec<u8, N>,
}

impl<const N: usize> Answer<N> {
    /// The reply.
    pub fn reply(&self) -> Reply<'_> {
        let raw = Reply::Unknown { code: self.code, data: Raw(&self.data) };
        Reply::parse(self.code, &self.data).unwrap_or(raw)
    }
}

vendwire_framing::shown_as!(Answer<N>, reply);

/// What a [`Host`] needs after a restart: the code of the command in flight, if any.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Resume {
    version: Version<1>,
    sent: Option<u8>,
}

/// Passes commands through the interface, with buffers for frames of `N` bytes.
///
/// A command is repeated only after the interface has said that it did not pass it on.
#[derive(Debug)]
pub struct Host<const N: usize = MAX_FRAME> {
    config: Config,
    link: Link<N>,
    command: Command<N>,
    /// Replies do not name their command, so after a time-out the host asks for the version, whose
    /// reply looks like no other, before anything else.
    step: Step,
    next_poll: Instant,
    patience: Timer,
    presence: Option<payment::Event>,
}

/// Whether the next reply will be to the next command.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Step {
    In,
    /// Nothing has been asked yet.
    Unproven,
    /// A reply may still be on its way.
    Out,
}

#[derive(Debug)]
enum Command<const N: usize> {
    None,
    Queued(u8, heapless::Vec<u8, N>),
    Sent(u8, heapless::Vec<u8, N>),
    Ended(Event<N>),
}

impl<const N: usize> Host<N> {
    /// A host that starts by looking for the interface.
    pub fn new(config: Config) -> Self {
        Self {
            config,
            link: Link::new(Address::MIF, config.reply_timeout),
            command: Command::None,
            step: Step::Unproven,
            next_poll: Instant::ZERO,
            patience: Timer::STOPPED,
            presence: None,
        }
    }

    /// A host that first reports the command that `stored` says was in flight.
    pub fn resume(config: Config, stored: Resume) -> Result<Self, Refusal> {
        let failure = |code| Failure::new(Request::name_of(code), Cause::Disconnected);
        let unknown = |code| Command::Ended(Event::Unknown { failure: failure(code) });
        Ok(Self {
            command: stored.sent.map_or(Command::None, unknown),
            step: Step::Out,
            ..Self::new(config)
        })
    }

    /// The configuration.
    pub fn config(&self) -> &Config {
        &self.config
    }

    /// Whether no command is in flight and its ending has been taken.
    pub fn is_idle(&self) -> bool {
        matches!(self.command, Command::None)
    }

    /// Sends one command; [`Request::Unknown`] sends any bytes.
    pub fn send(&mut self, request: &Request) -> Result<(), Refusal> {
        if !self.is_idle() {
            return Err(Refusal::Busy);
        }
        let mut data = heapless::Vec::<u8, N>::new();
        frame::encode(Address::HOST, Address::MIF, request, &mut data)?;
        data.clear();
        request.encode(&mut data)?;
        self.command = Command::Queued(request.code(), data);
        self.patience.stop();
        Ok(())
    }

    fn due(&self) -> Option<Instant> {
        let waiting = self.presence.is_some() || matches!(self.command, Command::Ended(_));
        let queued = matches!(self.command, Command::Queued(..)) && self.step == Step::In;
        let pause = if queued { Default::default() } else { self.config.poll_interval };
        (!waiting).then_some(self.next_poll + pause)
    }

    fn conclude(&mut self, now: Instant, outcome: Result<Answer<N>, Cause>) {
        let sent = if let Command::Sent(code, _) = self.command { Some(code) } else { None };
        let name = Request::name_of(sent.unwrap_or(Request::Version.code()));
        let reset = sent == Some(Request::LineReset.code());
        let missed = outcome.as_ref().err().filter(|_| !reset);
        self.presence = self.link.tally(missed.map(|&cause| Failure::new(name, cause)));
        let turned_away = match outcome.as_ref().map(Answer::reply) {
            Ok(Reply::Busy) => Some(Cause::Busy),
            Ok(Reply::FrameError) => Some(Cause::Garbage),
            _ => None,
        };
        let mut pause = turned_away.map_or(Default::default(), |_| self.config.poll_interval);
        if outcome.is_err() {
            self.step = Step::Out;
        } else if turned_away.is_none() && core::mem::replace(&mut self.step, Step::In) == Step::Out
        {
            // This may have been an earlier question's answer, with another still to come.
            pause = self.config.reply_timeout * 2;
        }
        self.next_poll = now + pause;

        if !self.patience.is_running() {
            self.patience.start(now, self.config.patience);
        }
        let tired = self.patience.is_due(now) || self.link.is_gone();
        let trouble = outcome.as_ref().err().copied().or(turned_away);
        self.command =
            match (core::mem::replace(&mut self.command, Command::None), outcome, trouble) {
                (Command::Sent(..), Ok(answer), None) => Command::Ended(Event::Answered { answer }),
                (Command::Sent(..), Err(_), _) if reset => Command::Ended(Event::Sent),
                (Command::Sent(..), Err(cause), _) => {
                    Command::Ended(Event::Unknown { failure: Failure::new(name, cause) })
                }
                (Command::Sent(code, _) | Command::Queued(code, _), _, Some(cause)) if tired => {
                    Command::Ended(Event::Failed {
                        failure: Failure::new(Request::name_of(code), cause),
                    })
                }
                (Command::Sent(code, data), ..) => Command::Queued(code, data),
                (command, ..) => command,
            };
    }
}

impl<const N: usize> Machine for Host<N> {
    type Word = u8;
    type Event = Event<N>;

    fn handle_input(&mut self, now: Instant, words: &[u8]) {
        let version =
            !matches!(self.command, Command::Sent(code, _) if code != Request::Version.code());
        let answer = self.link.receive(words, |frame| {
            let fits = match Reply::parse(frame.code, frame.data).ok()? {
                Reply::Busy | Reply::FrameError => true,
                reply => matches!(reply, Reply::Ok { .. }) == version,
            };
            fits.then_some(Answer { code: frame.code, data: frame.data.try_into().ok()? })
        });
        if let Some(answer) = answer {
            self.conclude(now, Ok(answer));
        }
    }

    fn handle_timeout(&mut self, now: Instant) {
        if let Some(cause) = self.link.expire(now) {
            self.conclude(now, Err(cause));
        }
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, u8>> {
        if self.link.is_free() && self.due().is_some_and(|due| due <= now) {
            self.command = match core::mem::replace(&mut self.command, Command::None) {
                Command::Queued(code, data) if self.step == Step::In => {
                    self.link.ask(now, &(code, Raw(&data)));
                    Command::Sent(code, data)
                }
                command => {
                    self.link.ask(now, &Request::Version);
                    command
                }
            };
        }
        self.link.poll_transmit(now)
    }

    fn poll_event(&mut self) -> Option<Event<N>> {
        if let Some(payment) = self.presence.take() {
            return Some(Event::Payment { payment });
        }
        if let Command::Ended(_) = self.command
            && let Command::Ended(event) = core::mem::replace(&mut self.command, Command::None)
        {
            return Some(event);
        }
        None
    }

    fn poll_timeout(&self) -> Option<Instant> {
        self.link.deadline().or_else(|| self.due())
    }
}

impl<const N: usize> Resumable for Host<N> {
    type Resume = Resume;

    fn resume_value(&self) -> Resume {
        let sent = if let Command::Sent(code, _) = self.command { Some(code) } else { None };
        Resume { version: Version, sent }
    }
}
