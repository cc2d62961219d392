//! One request, and its reply or the lack of one.

use vendwire_framing::codec::Raw;
use vendwire_framing::{Cause, Duration, Instant, Outbox, Timer, Transmit, wire_time};

use super::Echo;
use crate::checksum::{self, Check};
use crate::cipher::{CLEAR_HEADER, Cipher};
use crate::frame::{self, Address, BUSY, DONE, Frame, NAK, Receiver};

/// How long the bare replies to an address poll or clash are waited for.
pub(super) const ADDRESS_WINDOW: Duration = Duration::from_millis(1500);

#[derive(Debug)]
pub(crate) struct Link<const FRAME: usize> {
    receiver: Receiver<FRAME>,
    outbox: Outbox<FRAME>,
    waiting: Option<Exchange>,
    timeout: Timer,
    heard: Cause,
    baud: u32,
    echo: Echo,
    /// How many bytes may still be the echo, and whether the last reply had one before it.
    echo_left: usize,
    echoed: Option<bool>,
}

/// Whom a request goes to, and what may come back.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Exchange {
    pub(crate) address: Address,
    pub(crate) check: Check,
    pub(crate) cipher: Option<&'static dyn Cipher>,
    pub(crate) expect: Expect,
}

/// Replies do not name their command, so a late one could pass for the next. After a time-out the
/// host asks for the category and trusts nothing that comes before it. The category is known by
/// its [`print`], so that a second copy is not taken for anything else.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Expect {
    Category(Option<Print>),
    Data { least: u8, most: u8, category: Option<Print> },
    BareAddresses,
}

impl Expect {
    pub(crate) const ANYTHING: Self = Self::Data { least: 0, most: 255, category: None };
}

/// A length and a CRC. The CRC alone is also that of one counter value in 65,536.
pub(super) type Print = [u8; 3];

pub(super) fn print(category: &[u8]) -> Print {
    let [low, high] = checksum::crc(&[category]).to_le_bytes();
    [category.len() as u8, low, high]
}

impl<const FRAME: usize> Link<FRAME> {
    pub(crate) fn new(baud: u32, echo: Echo) -> Self {
        const { assert!(FRAME >= 32, "a host needs room for frames of 32 bytes") };
        Self {
            receiver: Receiver::new(baud),
            outbox: Outbox::new(),
            waiting: None,
            timeout: Timer::STOPPED,
            heard: Cause::Silence,
            baud,
            echo,
            echo_left: 0,
            echoed: None,
        }
    }

    pub(crate) fn is_free(&self) -> bool {
        self.waiting.is_none()
    }

    pub(super) fn echoed(&self) -> Option<bool> {
        self.echoed
    }

    /// Starts an exchange. `data` must leave room for the frame around it.
    pub(crate) fn ask(
        &mut self,
        now: Instant,
        mut exchange: Exchange,
        header: u8,
        data: &[u8],
        timeout: Duration,
    ) {
        exchange.cipher = exchange.cipher.filter(|_| header != CLEAR_HEADER);
        let source = exchange.check.source(Address::HOST);
        let loaded = self.outbox.load(now, |sink| {
            frame::encode(exchange.address, source, &(header, Raw(data)), sink)?;
            if let (Some(cipher), Some(bytes)) = (exchange.cipher, sink.written().get_mut(2..)) {
                cipher.encipher(bytes);
            }
            Ok(())
        });
        debug_assert!(loaded.is_ok(), "callers bound the data");
        let len = self.outbox.frame().len();
        self.receiver.restart();
        self.receiver.take_garbage();
        (self.waiting, self.heard) = (Some(exchange), Cause::Silence);
        self.echo_left = if self.echo == Echo::Off { 0 } else { len };
        self.timeout.start(now, timeout.saturating_add(wire_time(len + 16, self.baud)));
    }

    /// Takes bytes from the line, and passes bare addresses to `bare`.
    pub(crate) fn receive(&mut self, now: Instant, mut bytes: &[u8], mut bare: impl FnMut(u8)) {
        let Some(exchange) = self.waiting else { return };
        let sent = self.outbox.frame();
        while let (1.., [byte, rest @ ..]) = (self.echo_left, bytes) {
            let (matched, expected) = sent.split_at(sent.len() - self.echo_left);
            if self.echo == Echo::On || expected.first() == Some(byte) {
                (self.echo_left, bytes) = (self.echo_left - 1, rest);
                self.echoed = if self.echo_left == 0 { Some(true) } else { self.echoed };
                continue;
            }
            // No exact echo after all. A damaged one is still counted off as another's frame.
            if matched.is_empty() && *byte == Address::HOST.0 {
                self.echoed = Some(false);
            }
            self.echo_left = 0;
            exchange.route(&mut self.receiver, now, matched, &mut bare);
        }
        exchange.route(&mut self.receiver, now, bytes, &mut bare);
    }

    pub(crate) fn frame_is_due(&self, now: Instant) -> bool {
        self.receiver.deadline().is_some_and(|deadline| deadline <= now)
    }

    /// The end of the exchange, once it has one: the reply's header, with [`data`](Self::data).
    pub(crate) fn poll(
        &mut self,
        now: Instant,
        mut bare: impl FnMut(u8),
    ) -> Option<Result<u8, Cause>> {
        let exchange = self.waiting?;
        let mut outcome = None;
        if let Some(bytes) = self.receiver.poll(now) {
            outcome = exchange.accept(bytes).map(Ok);
            self.heard = Cause::Garbage;
        }
        // A complete frame gets its two bytes' time to be confirmed, even past the time-out.
        if outcome.is_none() && self.timeout.is_due(now) && !self.receiver.holds_frame() {
            // A device's reply to an address clash looks like the start of an echo.
            if self.echo == Echo::Detect && self.echo_left > 0 {
                let sent = self.outbox.frame();
                exchange.route(
                    &mut self.receiver,
                    now,
                    &sent[..sent.len() - self.echo_left],
                    &mut bare,
                );
            }
            let garbage = self.receiver.take_garbage() || self.receiver.deadline().is_some();
            outcome = Some(Err(if garbage { Cause::Garbage } else { self.heard }));
        }
        if outcome.is_some() {
            self.waiting = None;
        }
        outcome
    }

    /// The data of the reply that has just ended an exchange.
    pub(crate) fn data(&self) -> &[u8] {
        if let [_, _, _, _, data @ .., _] = self.receiver.frame() { data } else { &[] }
    }

    pub(crate) fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, u8>> {
        self.outbox.poll(now)
    }

    pub(crate) fn deadline(&self) -> Option<Instant> {
        let timeout = self.timeout.deadline().filter(|_| !self.receiver.holds_frame());
        self.waiting.and(Instant::earliest([timeout, self.receiver.deadline()]))
    }
}

impl Exchange {
    fn route<const FRAME: usize>(
        &self,
        receiver: &mut Receiver<FRAME>,
        now: Instant,
        bytes: &[u8],
        bare: &mut impl FnMut(u8),
    ) {
        match self.expect {
            Expect::BareAddresses => bytes.iter().copied().for_each(bare),
            _ => receiver.push(now, bytes, |destination| destination == Address::HOST),
        }
    }

    fn accept(&self, bytes: &mut [u8]) -> Option<u8> {
        if let Some(cipher) = self.cipher {
            cipher.decipher(bytes.get_mut(2..)?);
        }
        let Frame { source, header, data, .. } = Frame::parse(bytes, self.check).ok()?;
        let from_there =
            self.address == Address::BROADCAST || source.is_none_or(|it| it == self.address);
        let fits = match (header, self.expect) {
            (BUSY, _) | (NAK, Expect::Data { .. }) => data.is_empty(),
            (DONE, Expect::Category(Some(known))) => print(data) == known,
            (DONE, Expect::Category(None)) => is_text(data),
            (DONE, Expect::Data { least, most, category }) => {
                let is_category = is_text(data) && category == Some(print(data));
                (least.into()..=most.into()).contains(&data.len()) && !is_category
            }
            _ => false,
        };
        (from_there && fits).then_some(header)
    }
}

/// Whether `data` starts like a category, as counts and event buffers hardly ever do.
fn is_text(data: &[u8]) -> bool {
    matches!(data, [first, b' '..=b'~', b' '..=b'~', ..] if first.is_ascii_alphabetic())
}
