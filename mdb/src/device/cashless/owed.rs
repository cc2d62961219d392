//! The messages that a reader still has to get across.

use vendwire_framing::codec::Writer;

use super::{Cashless, Volatile};
use crate::PROTOCOL;
use crate::frame::Block;
use crate::message::cashless::{ErrorClass, Malfunction, Money, Reply};

bitflags::bitflags! {
    /// A set of messages. They go out one a block, lowest bit first.
    #[derive(Debug, Clone, Copy, PartialEq, Eq)]
    pub(super) struct Owed: u16 {
        const JUST_RESET = 1;
        const CONFIG = 1 << 1;
        const IDENTITY = 1 << 2;
        const BEGIN_SESSION = 1 << 3;
        const APPROVED = 1 << 4;
        const DENIED = 1 << 5;
        const REFUND_FAILED = 1 << 6;
        const REVALUE_APPROVED = 1 << 7;
        const REVALUE_DENIED = 1 << 8;
        const REVALUE_LIMIT = 1 << 9;
        const CANCEL_REQUEST = 1 << 10;
        const END_SESSION = 1 << 11;
        const CANCELLED = 1 << 12;
        const OUT_OF_SEQUENCE = 1 << 13;
        const MALFUNCTION = 1 << 14;
        const EXTRA = 1 << 15;
    }
}

impl Volatile {
    /// Owes `messages` anew, so that the ACK of an earlier one does not settle them.
    pub(super) fn owe(&mut self, messages: Owed) {
        self.drop(messages);
        self.owed |= messages;
    }

    pub(super) fn drop(&mut self, messages: Owed) {
        self.owed -= messages;
        self.sent -= messages;
        self.offered -= messages;
    }
}

impl Cashless {
    /// Answers with the first owed message among `candidates`, or else with ACK.
    pub(super) fn offer(&mut self, candidates: Owed) {
        let bits = (self.now.owed & candidates).bits();
        let first = Owed::from_bits_retain(bits & bits.wrapping_neg());
        self.now.offered = first;
        self.now.sent |= first;
        let lasting = self.now.lasting.filter(|_| candidates.is_all());
        let mut block = if first == Owed::EXTRA { self.now.extra } else { Block::EMPTY };
        let message = match first {
            Owed::EXTRA => None,
            _ => self.message(first).or(lasting.map(|error| Reply::Malfunction { error })),
        };
        if let Some(message) = message {
            // Every field was checked when it was set, and the longest message has 34 bytes.
            let _ = Writer::encode(PROTOCOL, &mut block, |writer| writer.field("reply", &message));
        }
        self.link.answer(&block);
    }

    fn message(&self, which: Owed) -> Option<Reply<'static>> {
        let (now, expanded) = (&self.now, self.is_expanded());
        let cap = if expanded { Money::Wide(u32::MAX - 1) } else { Money::Narrow(u16::MAX - 1) };
        let capped = |units| Money::new(units, expanded).unwrap_or(cap);
        Some(match which {
            Owed::JUST_RESET => Reply::JustReset,
            Owed::CONFIG => Reply::ReaderConfig { config: self.reader },
            Owed::IDENTITY => Reply::PeripheralId {
                identity: self.identity,
                options: (now.level >= 3).then_some(self.offer),
            },
            Owed::BEGIN_SESSION => Reply::BeginSession {
                funds: now.funds.map_or(Money::all_ones(expanded), capped),
                card: (now.level >= 2).then_some(now.card),
                locale: expanded.then_some(now.locale),
            },
            Owed::APPROVED => Reply::VendApproved { amount: now.approved },
            Owed::DENIED => Reply::VendDenied,
            Owed::REFUND_FAILED => Reply::Malfunction {
                error: Malfunction { class: ErrorClass::REFUND_FAILED, detail: 0 },
            },
            Owed::REVALUE_APPROVED => Reply::RevalueApproved,
            Owed::REVALUE_DENIED => Reply::RevalueDenied,
            Owed::REVALUE_LIMIT => match now.revalue_limit {
                Some(limit) => Reply::RevalueLimit { limit: capped(limit) },
                None => Reply::RevalueDenied,
            },
            Owed::CANCEL_REQUEST => Reply::SessionCancelRequest,
            Owed::END_SESSION => Reply::EndSession,
            Owed::CANCELLED => Reply::Cancelled,
            Owed::OUT_OF_SEQUENCE => {
                Reply::OutOfSequence { state: (now.level >= 2).then_some(self.state()) }
            }
            Owed::MALFUNCTION => Reply::Malfunction { error: now.malfunction },
            _ => return None,
        })
    }
}
