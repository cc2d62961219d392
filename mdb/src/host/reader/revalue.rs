//! Putting value onto a card.

use vendwire_framing::Refusal;
use vendwire_payment::{self as payment, Amount, Doubt, Operation, Unknown};

use super::charge::price;
use super::{Reader, Step};
use crate::host::Event;
use crate::host::slot::Context;
use crate::message::cashless::Command;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Revalue {
    amount: Amount,
    /// It is never sent again: a reader that has finished would take that for a second request.
    pub(super) sent: bool,
}

impl Reader {
    pub(in crate::host) fn revalue(&mut self, amount: Amount) -> Result<(), Refusal> {
        let terms = self.kept.terms.filter(|terms| terms.level >= 2);
        price(amount, &terms.ok_or(Refusal::Unsupported("revalue needs level 2"))?)?;
        if self.manual {
            return Err(Refusal::Busy);
        }
        self.kept.revalue = Some(Revalue { amount, sent: false });
        self.charge_limit.stop();
        Ok(())
    }

    pub(super) fn revalue_command(&self, revalue: Revalue) -> Option<Command<'static>> {
        let amount = price(revalue.amount, &self.kept.terms?).ok().filter(|_| !revalue.sent)?;
        Some(Command::RevalueRequest { amount })
    }

    /// Whether the answer was to the host's own request, or a repeat of an approval.
    pub(super) fn revalue_answered(&mut self, approved: bool, cx: &mut Context) -> bool {
        let Some(Revalue { amount, .. }) = self.kept.revalue.take_if(|it| it.sent) else {
            return !core::mem::take(&mut self.manual) && approved;
        };
        let address = self.address;
        self.charge_limit.stop();
        cx.events.push(match approved {
            true => Event::Revalued { address, amount },
            false => Event::RevalueDenied { address, amount },
        });
        true
    }

    pub(super) fn revalue_was_reset(&mut self, doubt: Doubt, cx: &mut Context) {
        let Some(Revalue { amount, sent }) = self.kept.revalue.take() else { return };
        self.charge_limit.stop();
        if sent {
            let unknown = Unknown::up_to(Operation::Deposit, amount, doubt);
            cx.events.report(self.address, payment::Event::Unknown(unknown));
        } else {
            cx.events.push(Event::RevalueDenied { address: self.address, amount });
        }
    }

    pub(super) fn revalue_tick(&mut self, cx: &mut Context) {
        if self.kept.revalue.is_none() {
            return;
        }
        if self.charge_limit.fire(cx.now) {
            self.start_over(Step::Reset, Doubt::NoAnswer, cx);
        } else if !self.charge_limit.is_running() {
            self.charge_limit.start(cx.now, cx.config.patience.max(self.non_response_time()));
        }
    }
}
