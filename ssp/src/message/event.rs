//! The events in the reply to a poll.

use core::fmt;

use vendwire_framing::codec::{Be, Field, Le, List, Raw, Reader, Sink, Writer};
use vendwire_framing::{Error, messages};

use super::codes::{CalibrationFault, CashboxFault, PayoutFault};
use super::money::Sums;
use super::{Country, Dialect, Money, Progress, Worth};
use crate::PROTOCOL;

messages! {
    /// Something that happened, or a state that lasts. The wire carries the low byte of the code;
    /// codes above `0xFF` are what that byte means on some kinds of device only.
    ///
    /// `Unknown` holds the whole rest of the reply, since nothing tells where such an event ends.
    #[derive(Copy)]
    pub enum PollEvent<'a>: u16 as Be<2> {
        /// A hopper's lid is open.
        0x81 LidOpen,
        /// The lid is back.
        0x82 LidClosed,
        /// A hopper could not calibrate its sensors.
        0x83 CalibrationFailed { cause: CalibrationFault = "Why." },
        /// A TEBS cashbox cannot be used.
        0x90 CashboxOutOfService { cause: CashboxFault = "Why." },
        /// It can again.
        0x92 CashboxBackInService,
        /// It may be unlocked.
        0x93 CashboxUnlockEnabled,
        /// A printer is short of tickets.
        0xA0 TicketsLow,
        /// It has been refilled.
        0xA1 TicketsReplaced,
        /// The print head is out.
        0xA2 PrintHeadRemoved,
        /// The ticket path is open.
        0xA3 TicketPathOpen,
        /// A ticket is stuck.
        0xA4 TicketJam,
        /// A ticket is being printed.
        0xA5 TicketPrinting,
        /// It has been.
        0xA6 TicketPrinted,
        /// It could not be.
        0xA8 PrintError { cause: u8 = "A code from the printer's manual." },
        /// The print head is back.
        0xA9 PrintHeadReplaced,
        /// The ticket path is closed.
        0xAA TicketPathClosed,
        /// There is no paper.
        0xAB NoPaper,
        /// There is again.
        0xAC PaperReplaced,
        /// A ticket waits to be taken.
        0xAD TicketInBezel,
        /// Printing was stopped.
        0xAE PrintHalted,
        /// A ticket was printed into the cashbox.
        0xAF PrintedToCashbox,
        /// A SMART Payout is clearing a jam by moving notes to the cashbox.
        0xB0 JamRecovery,
        /// A stored note jammed or was not recognised on its way.
        0xB1 ErrorDuringPayout {
            paid: List<'a, Money> as Sums = "What was paid before.",
            cause: PayoutFault = "What went wrong.",
        },
        /// A hopper is short of coins.
        0xB2 LowPayoutLevel,
        /// A counted emptying is under way.
        0xB3 SmartEmptying { worth: Worth<'a> = "Moved so far." },
        /// It has ended.
        0xB4 SmartEmptied { worth: Worth<'a> = "Moved in all." },
        /// Every channel is inhibited.
        0xB5 ChannelsDisabled,
        /// The device is still starting.
        0xB6 Initialising,
        /// A hopper's coin mechanism has an error.
        0xB7 CoinMechError { cause: u8 = "Its ccTalk error code." },
        /// A SMART System gave coins back.
        0xBA CoinsRejected {
            count: u32 as Le<4> = "How many.",
            country: Country = "The currency.",
        },
        /// A hopper's coin mechanism is off.
        0xBD CoinMechDisabled,
        /// It is on.
        0xBE CoinMechEnabled,
        /// A SMART System has taken coins.
        0xBF ValueAdded { worth: Worth<'a> = "Since the last poll." },
        /// It is taking coins.
        0xC1 PayInActive,
        /// An uncounted emptying is under way.
        0xC2 Emptying,
        /// It has ended.
        0xC3 Emptied,
        /// A hopper's coin mechanism is jammed.
        0xC4 CoinMechJammed,
        /// Its return lever was pressed.
        0xC5 CoinMechReturn,
        /// A note payout is out of service.
        0xC6 PayoutOutOfService,
        /// The Note Float was taken off.
        0xC7 NoteFloatRemoved,
        /// It was put on. A reset follows.
        0xC8 NoteFloatAttached,
        /// A stored note went to the cashbox.
        0xC9 NoteTransferred { worth: Worth<'a> = "The note." },
        /// A note found at power-up went to the cashbox.
        0xCA StackedAtPowerUp { worth: Worth<'a> = "The note." },
        /// A note found at power-up went to the payout.
        0xCB StoredAtPowerUp { worth: Worth<'a> = "The note." },
        /// A note is on its way in.
        0xCC Stacking,
        /// A note found at power-up was paid out.
        0xCD DispensedAtPowerUp { worth: Worth<'a> = "The note." },
        /// A paid note waits to be taken.
        0xCE HeldInBezel { worth: Worth<'a> = "The note." },
        /// The Note Float is full.
        0xCF DeviceFull,
        /// A barcode ticket is past return.
        0xD1 TicketStacked,
        /// A payout has ended.
        0xD2 Dispensed { worth: Worth<'a> = "Paid in all." },
        /// A hopper is short of coins.
        0xD3 CoinsLow,
        /// A hopper is empty.
        0xD4 Empty,
        /// A payout is jammed.
        0xD5 Jammed { worth: Worth<'a> = "Paid before the jam." },
        /// A payout was stopped.
        0xD6 Halted { worth: Worth<'a> = "Paid before." },
        /// A float is under way.
        0xD7 Floating { worth: Worth<'a> = "Moved so far." },
        /// It has ended.
        0xD8 Floated { worth: Worth<'a> = "Moved in all." },
        /// A payout found nothing more to pay with.
        0xD9 TimedOut { worth: Worth<'a> = "Paid before." },
        /// A payout is under way.
        0xDA Dispensing { worth: Worth<'a> = "Paid so far." },
        /// The note went to the payout.
        0xDB NoteStored { worth: Worth<'a> = "The note, if a Note Float was told to name it." },
        /// The power failed during a payout.
        0xDC IncompletePayout { progress: Progress<'a> = "How far it got." },
        /// The power failed during a float; on a Note Float, during a payout.
        0xDD IncompleteFloat { progress: Progress<'a> = "How far it got." },
        /// Coins went to the cashbox during a payout.
        0xDE CashboxPaid { worth: Worth<'a> = "Their sum." },
        /// A hopper's coin mechanism took a coin.
        0xDF CoinCredit { worth: Worth<'a> = "The coin." },
        /// The note path is open.
        0xE0 NotePathOpen,
        /// A note found at power-up went back to the customer.
        0xE1 ClearedFromFront { channel: u8 = "Its channel; 0 if unknown." },
        /// A note found at power-up went to the cashbox.
        0xE2 ClearedIntoCashbox { channel: u8 = "Its channel; 0 if unknown." },
        /// The cashbox is out.
        0xE3 CashboxRemoved,
        /// It is back.
        0xE4 CashboxReplaced,
        /// A barcode ticket is in escrow. The next poll keeps it.
        0xE5 TicketValidated,
        /// Somebody tried to cheat the device.
        0xE6 FraudAttempt { worth: Worth<'a> = "The note, or what was paid before." },
        /// The cashbox is full.
        0xE7 StackerFull,
        /// The device is out of service.
        0xE8 Disabled,
        /// Something is stuck where the customer may reach it.
        0xE9 UnsafeJam,
        /// Something is stuck beyond the customer's reach.
        0xEA SafeJam,
        /// The note is in the cashbox.
        0xEB Stacked,
        /// The coin or note went back.
        0xEC Rejected,
        /// A note is on its way back.
        0xED Rejecting,
        /// A coin or note is past return.
        0xEE Credit { channel: u8 = "Its channel." },
        /// A note is being read, or is in escrow, where the next poll keeps it.
        0xEF Read { channel: u8 = "Its channel; 0 while it is being read." },
        /// A hopper has nothing to add.
        0xF0 Ok,
        /// The device has restarted.
        0xF1 Reset,
        /// A single hopper is paying.
        0x1D1 CoinsDispensing { coins: u8 = "Paid so far." },
        /// It has stopped.
        0x1D2 CoinsDispensed { coins: u8 = "Paid in all." },
        /// A coin acceptor has sorted its last coin.
        0x1E5 CoinRouted { route: u8 = "Where to." },
        /// Somebody tried to cheat a single hopper.
        0x1E6 HopperFraud { cause: u8 = "A code from its manual." },
        /// `Credit`, from a SMART Currency unit.
        0x1EE CreditValue {
            country: Country = "The currency.",
            value: u32 as Le<4> = "The note's value.",
        },
        /// `Read`, from a SMART Currency unit.
        0x1EF ReadValue {
            country: Country = "The currency.",
            value: u32 as Le<4> = "The note's value; 0 while it is being read.",
        },
    }
}

impl PollEvent<'_> {
    /// Appends the event as it stands in a reply.
    pub fn to_data(&self, sink: &mut dyn Sink) -> Result<(), Error> {
        Writer::encode(PROTOCOL, sink, |writer| {
            writer.byte(self.code() as u8)?;
            self.write_fields(writer)
        })
    }
}

/// The events of one reply, read as they are iterated.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Events<'a> {
    dialect: Dialect,
    bytes: &'a [u8],
}

impl<'a> Events<'a> {
    /// The events in `bytes`, which follow a reply's `F0`.
    #[inline]
    pub const fn new(dialect: Dialect, bytes: &'a [u8]) -> Self {
        Self { dialect, bytes }
    }

    /// The bytes of the events that have not been taken yet.
    pub const fn as_bytes(&self) -> &'a [u8] {
        self.bytes
    }

    /// The dialect they are read in.
    pub const fn dialect(&self) -> Dialect {
        self.dialect
    }

    /// Whether every event can be read.
    pub fn is_readable(mut self) -> bool {
        self.all(|event| !matches!(event, PollEvent::Unknown { .. }))
    }

    /// The same events in the layout from the other side of version 6, if only that one fits:
    /// for a device that has restarted, or a log that begins after the version was agreed.
    #[must_use]
    pub fn in_any_version(self) -> Self {
        let version = if self.dialect.names_currency() { Dialect::OLDEST } else { Dialect::NEWEST };
        let other = Self { dialect: Dialect { version, ..self.dialect }, ..self };
        if !self.is_readable() && other.is_readable() { other } else { self }
    }
}

impl<'a> Iterator for Events<'a> {
    type Item = PollEvent<'a>;

    #[inline]
    fn next(&mut self) -> Option<PollEvent<'a>> {
        let (&code, data) = core::mem::take(&mut self.bytes).split_first()?;
        if let Some((row, shape)) = self.dialect.event(code)
            && let Some((fields, rest)) = data.split_at_checked(shape.len(data))
            && let Ok(event) = PollEvent::read_fields(row, &mut Reader::new(PROTOCOL, fields))
        {
            self.bytes = rest;
            return Some(event);
        }
        Some(PollEvent::Unknown { code: code.into(), data: Raw(data) })
    }
}

/// Reads in the default dialect; [`Reply::answering`](super::Reply::answering) takes any.
impl<'a> Field<'a> for Events<'a> {
    fn read(reader: &mut Reader<'a>) -> Result<Self, Error> {
        Ok(Self::new(Dialect::default(), reader.take_rest()))
    }

    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        writer.bytes(self.bytes)
    }
}

impl fmt::Debug for Events<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(*self).finish()
    }
}

#[cfg(feature = "serde")]
impl serde::Serialize for Events<'_> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(*self)
    }
}
