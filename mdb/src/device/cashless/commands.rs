//! What a reader does about each command.

use super::{Cashless, Event, Owed, Phase, Volatile};
use crate::device::link::Heard;
use crate::frame::Block;
use crate::message::cashless::{Command, Item, Options};
use crate::message::split;

impl Cashless {
    pub(super) fn hear(&mut self, heard: Heard) {
        let block = match heard {
            Heard::Ack => return self.now.drop(self.now.offered),
            Heard::Command(block) => block,
        };
        let Some(Ok(command)) = split(&block).map(|(code, data)| Command::parse(code, data)) else {
            return;
        };
        let refunding = self.now.phase == Phase::Refunding && !matches!(command, Command::Reset);
        // One damaged word can make an undefined command out of a real one, whose ACK this would be.
        if refunding || matches!(command, Command::Unknown { .. }) || !self.events.is_empty() {
            return;
        }
        match self.obey(command, &block) {
            Some(answers) => self.offer(answers),
            None => {
                self.now.owe(Owed::OUT_OF_SEQUENCE);
                self.offer(Owed::empty());
            }
        }
    }

    /// Carries out `command`, and gives the messages that may answer it at once. `None` if it is
    /// out of sequence.
    fn obey(&mut self, command: Command, block: &Block) -> Option<Owed> {
        let (phase, level) = (self.now.phase, self.now.level);
        match command {
            Command::Reset => self.reset(),
            Command::Poll => return Some(Owed::all()),
            Command::SetupConfig { level, columns, rows, .. } => {
                // A controller that restarts may begin here, with no RESET.
                if !matches!(phase, Phase::Inactive | Phase::NoSession) {
                    self.reset();
                }
                self.now.drop(Owed::JUST_RESET | Owed::OUT_OF_SEQUENCE);
                self.now.level = level.min(self.reader.level).max(1);
                self.now.display = columns.saturating_mul(rows).min(32);
                self.now.options = Options::empty();
                self.now.phase = Phase::NoSession;
                return self.reply(Owed::CONFIG);
            }
            // The standard leaves the order of the set-up commands open.
            Command::SetupPrices { .. } => self.emit(Event::Command(*block)),
            Command::RequestId { .. } => {
                self.now.drop(Owed::CONFIG);
                self.emit(Event::Command(*block));
                return self.reply(Owed::IDENTITY);
            }
            _ if phase == Phase::Inactive => return None,
            Command::EnableOptions { options } if level >= 3 && phase == Phase::NoSession => {
                self.now.options = options & self.offer;
            }
            Command::ReaderEnable | Command::ReaderDisable => {
                self.enable(matches!(command, Command::ReaderEnable));
            }
            Command::ReaderCancel if phase == Phase::NoSession || self.withdraw_session() => {
                if !self.now.owed.contains(Owed::CANCELLED) {
                    self.emit(Event::Cancelled);
                }
                return self.reply(Owed::CANCELLED);
            }
            Command::VendRequest { price, item } => self.request(price.units(), item, false)?,
            Command::NegativeVendRequest { value, item }
                if self.now.options.contains(Options::NEGATIVE_VEND) =>
            {
                self.request(value.units(), item, true)?;
            }
            Command::VendCancel => return self.cancel_vend(),
            Command::VendSuccess { .. } => self.end_vend(true)?,
            Command::VendFailure => self.end_vend(false)?,
            Command::SessionComplete => return self.complete_session(),
            Command::RevalueRequest { amount } if level >= 2 => self.revalue(amount.units())?,
            Command::RevalueLimitRequest if level >= 2 => return self.reply(Owed::REVALUE_LIMIT),
            Command::EnableOptions { .. }
            | Command::ReaderCancel
            | Command::NegativeVendRequest { .. }
            | Command::RevalueRequest { .. }
            | Command::RevalueLimitRequest => return None,
            _ => self.emit(Event::Command(*block)),
        }
        Some(Owed::empty())
    }

    pub(super) fn reset(&mut self) {
        match self.now.phase {
            Phase::Approved if self.approval_is_out() => {
                self.emit(Event::VendSucceeded { amount: self.now.approved.units() });
            }
            Phase::Asked | Phase::Approved => self.emit(Event::VendCancelled),
            _ => {}
        }
        self.now = Volatile::new(self.reader.currency);
        self.emit(Event::Reset);
    }

    fn approval_is_out(&self) -> bool {
        !self.now.owed.contains(Owed::APPROVED) || self.now.sent.contains(Owed::APPROVED)
    }

    fn enable(&mut self, enabled: bool) {
        self.now.drop(Owed::CONFIG | Owed::IDENTITY);
        if !enabled {
            self.withdraw_session();
        }
        if core::mem::replace(&mut self.now.enabled, enabled) != enabled {
            self.emit(if enabled { Event::Enabled } else { Event::Disabled });
        }
    }

    /// Ends a session of which the controller has not heard yet.
    fn withdraw_session(&mut self) -> bool {
        let unheard = (self.now.owed - self.now.sent).contains(Owed::BEGIN_SESSION);
        if unheard {
            self.close_session();
        }
        unheard
    }

    fn close_session(&mut self) {
        let answers = Owed::DENIED | Owed::REVALUE_APPROVED | Owed::REVALUE_DENIED;
        self.now.drop(Owed::BEGIN_SESSION | Owed::CANCEL_REQUEST | Owed::REVALUE_LIMIT | answers);
        (self.now.phase, self.now.revalue_limit) = (Phase::NoSession, None);
        self.emit(Event::SessionEnded);
    }

    fn is_always_idle(&self) -> bool {
        self.now.enabled && self.now.options.contains(Options::ALWAYS_IDLE)
    }

    /// Enters a request, if there is a session or none is needed.
    fn open(&mut self, phase: Phase, request: (u32, Item)) -> Option<()> {
        match self.now.phase {
            Phase::Idle => {}
            Phase::NoSession if self.is_always_idle() => {}
            _ => return None,
        }
        // The request shows that the controller has what came before it, acknowledged or not.
        let earlier = Owed::DENIED | Owed::REVALUE_APPROVED | Owed::REVALUE_DENIED;
        self.now.drop(Owed::BEGIN_SESSION | Owed::END_SESSION | earlier);
        (self.now.phase, self.now.request) = (phase, request);
        Some(())
    }

    fn request(&mut self, units: u32, item: Item, negative: bool) -> Option<()> {
        let unanswered = self.now.phase == Phase::Asked
            || self.now.owed.contains(Owed::APPROVED)
            || (self.now.owed - self.now.sent).contains(Owed::DENIED);
        if unanswered && self.now.request == (units, item) && self.now.negative == negative {
            return Some(());
        }
        self.open(Phase::Asked, (units, item))?;
        self.now.negative = negative;
        self.emit(match negative {
            true => Event::NegativeVendRequested { value: units, item },
            false => Event::VendRequested { price: units, item },
        });
        Some(())
    }

    fn cancel_vend(&mut self) -> Option<Owed> {
        match self.now.phase {
            // A controller that cancels has not seen the approval, even if that has gone out.
            Phase::Approved if !self.now.owed.contains(Owed::APPROVED) => return None,
            Phase::Asked | Phase::Approved => {
                self.now.drop(Owed::APPROVED);
                self.now.phase = Phase::Idle;
                self.emit(Event::VendCancelled);
            }
            // The request itself was lost.
            Phase::Idle => {}
            Phase::NoSession if self.is_always_idle() => {}
            _ => return None,
        }
        self.reply(Owed::DENIED)
    }

    fn end_vend(&mut self, delivered: bool) -> Option<()> {
        match self.now.phase {
            Phase::Approved if self.approval_is_out() => {}
            // The controller missed the ACK, and says it again.
            Phase::Idle => return Some(()),
            _ => return None,
        }
        self.now.drop(Owed::APPROVED);
        let amount = self.now.approved.units();
        self.now.phase = if delivered { Phase::Idle } else { Phase::Refunding };
        self.emit(match delivered {
            true => Event::VendSucceeded { amount },
            false => Event::VendFailed { amount },
        });
        Some(())
    }

    fn complete_session(&mut self) -> Option<Owed> {
        match self.now.phase {
            Phase::Idle => self.close_session(),
            Phase::NoSession => {}
            _ => return None,
        }
        self.reply(Owed::END_SESSION)
    }

    fn revalue(&mut self, amount: u32) -> Option<()> {
        let request = (amount, Item::NONE);
        let unanswered =
            self.now.phase == Phase::Revalue || self.now.owed.contains(Owed::REVALUE_APPROVED);
        if unanswered && self.now.request == request {
            return Some(());
        }
        self.open(Phase::Revalue, request)?;
        if self.now.revalue_limit.is_some_and(|limit| amount <= limit) {
            self.emit(Event::RevalueRequested { amount });
        } else {
            self.now.phase = Phase::Idle;
            self.now.owe(Owed::REVALUE_DENIED);
        }
        Some(())
    }

    fn reply(&mut self, message: Owed) -> Option<Owed> {
        self.now.owe(message);
        Some(message)
    }

    fn emit(&mut self, event: Event) {
        // A command is obeyed only with an empty queue, and causes two events at most. Only a
        // repeated `Reset` from `bus_reset` can find it full.
        let _ = self.events.push_back(event);
    }
}
