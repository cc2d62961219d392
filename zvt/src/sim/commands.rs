//! What the simulated terminal does for each command.

use alloc::format;

use vendwire_framing::Instant;

use super::journal::{Effect, Standing};
use super::{Job, STEP, Simulator};
use crate::message::{
    Bmp, Key, Message, Packet, Progress, ReceiptKind, ReceiptNumber, RepeatService, Request,
    Response, ResultCode, Status,
};

type Plan = Result<(Effect, u64), ResultCode>;

impl Simulator {
    pub(super) fn start(&mut self, now: Instant, packet: &Packet) {
        let Message::Request(request) = packet.message() else { return };
        let given = packet.status();
        let service = request.fields().unwrap_or_default().iter().find_map(|bmp| match bmp {
            Bmp::Service { bits } => Some(bits),
            _ => None,
        });
        let response = match request {
            Request::AwaitKey { .. } => Response::Key { key: Key::OK },
            Request::RepeatReceipt { .. } if self.quirks.no_replay => {
                Response::refusal(ResultCode::IMPOSSIBLE)
            }
            // The journal does not keep what another terminal has reserved.
            Request::ReverseForeignReservation { .. } => Response::refusal(ResultCode::IMPOSSIBLE),
            _ if request.is_opaque() => Response::refusal(ResultCode::IMPOSSIBLE),
            _ => Response::OK,
        };
        if self.device.respond(&response).is_err() || response != Response::OK {
            return;
        }
        match request {
            Request::ShowText { .. } | Request::Abort { .. } | Request::EnableReader { .. } => {}
            Request::StatusEnquiry { .. } => self.enquiry(service.unwrap_or(0)),
            Request::RepeatReceipt { .. } => {
                self.repeat(RepeatService::from_bits_retain(service.unwrap_or(0)))
            }
            Request::ReadCard { .. } => self.await_card(now, Job::ReadCard),
            Request::PartialReversal { .. } if given.receipt == Some(ReceiptNumber::NONE) => {
                self.list_reservations()
            }
            Request::TurnoverTotals { .. } => self.totals(),
            Request::EndOfDay { .. } => {
                self.totals();
                self.journal.day = Default::default();
            }
            _ => match self.plan(&request, &given) {
                Some(plan) => self.transact(now, plan),
                None => self.administer(&request, &given),
            },
        }
    }

    fn transact(&mut self, now: Instant, plan: Plan) {
        match plan {
            Ok((effect @ (Effect::Book(_) | Effect::Release(_) | Effect::Reverse(_)), minor)) => {
                self.progress(Progress::AWAITING_ACQUIRER);
                self.job = Some(Job::AwaitAcquirer(effect, minor));
                self.timer.start(now, STEP);
            }
            Ok((effect, minor)) => self.await_card(now, Job::AwaitCard(effect, minor)),
            Err(result) => self.end(result),
        }
    }

    /// What `request` would do to the money, if it is a transaction.
    fn plan(&mut self, request: &Request<'_>, given: &Status<'_>) -> Option<Plan> {
        if crate::message::Flow::of(request.code()) != crate::message::Flow::Payment {
            return None;
        }
        self.journal.synchronise(given.transaction_id().unwrap_or_default());
        if given.currency.is_some_and(|number| number != self.device.config().currency) {
            return Some(Err(ResultCode::WRONG_CURRENCY));
        }
        let amount = given.amount.filter(|&minor| minor > 0).ok_or(ResultCode::WRONG_AMOUNT);
        let named = given.receipt.and_then(|receipt| Some((receipt, self.journal.find(receipt)?)));
        let reservation =
            named.filter(|(_, it)| (it.effect, it.standing) == (Effect::Reserve, Standing::Booked));
        let reservation = reservation.ok_or(ResultCode::RESERVATION_ERROR);
        let book = |used: &dyn Fn(u64) -> Option<u64>| {
            let (receipt, reserved) = reservation?;
            let used = used(reserved.minor).filter(|&used| used <= reserved.minor);
            Ok((Effect::Book(receipt), used.ok_or(ResultCode::WRONG_AMOUNT)?))
        };
        Some(match request {
            Request::Reservation { .. } => amount.map(|minor| (Effect::Reserve, minor)),
            Request::Refund { .. } => amount.map(|minor| (Effect::Refund, minor)),
            Request::PartialReversal { .. } => {
                book(&|reserved| reserved.checked_sub(given.amount.unwrap_or(0)))
            }
            Request::BookTotal { .. } => book(&|reserved| given.amount.or(Some(reserved))),
            Request::ReverseReservation { .. } => {
                reservation.map(|(receipt, _)| (Effect::Release(receipt), 0))
            }
            Request::Reversal { .. } => match named {
                Some((_, entry)) if entry.standing == Standing::Void => {
                    Err(ResultCode::ALREADY_REVERSED)
                }
                Some((_, entry)) if given.amount.is_some_and(|minor| minor != entry.minor) => {
                    Err(ResultCode::WRONG_AMOUNT)
                }
                Some((receipt, entry))
                    if matches!(entry.effect, Effect::Pay | Effect::Refund | Effect::Book(_)) =>
                {
                    Ok((Effect::Reverse(receipt), entry.minor))
                }
                _ => Err(ResultCode::CANNOT_REVERSE),
            },
            Request::Balance { .. } | Request::ActivateCard { .. } => Ok((Effect::Look, 0)),
            Request::BookTip { .. } if named.is_none() => Err(ResultCode::IMPOSSIBLE),
            _ => amount.map(|minor| (Effect::Pay, minor)),
        })
    }

    fn administer(&mut self, request: &Request<'_>, given: &Status<'_>) {
        let config = self.device.config_mut();
        match request {
            Request::ChangePassword { new_password, .. } => config.password = Some(*new_password),
            Request::SetTerminalId { .. } if self.journal.day.0.is_some() => {
                return self.end(ResultCode::END_OF_DAY_PENDING);
            }
            Request::SetTerminalId { .. } => {
                config.terminal_id = given.terminal_id.unwrap_or(config.terminal_id)
            }
            Request::ReprintReceipts { first, last, .. } => {
                for number in first.0..=last.unwrap_or(*first).0.min(first.0.saturating_add(49)) {
                    self.journal
                        .find(ReceiptNumber(number))
                        .into_iter()
                        .for_each(|entry| self.print_entry(entry));
                }
            }
            Request::Diagnosis { .. }
            | Request::Initialisation { .. }
            | Request::SelfTest
            | Request::PrintConfiguration => {
                let id = format!("Terminal {:08}", config.terminal_id);
                // Some tills take nothing but lines while the configuration is printed.
                if *request != Request::PrintConfiguration {
                    self.progress(Progress::WORKING);
                }
                self.print(ReceiptKind::ADMINISTRATION, &[request.name(), &id, "OK"]);
            }
            _ => {}
        }
        self.end(ResultCode::SUCCESS);
    }

    fn repeat(&mut self, service: RepeatService) {
        let Some(mut entry) = self.journal.last() else { return self.end(ResultCode::IMPOSSIBLE) };
        if self.quirks.stale_replay && entry.receipt.is_some() {
            entry.result = ResultCode::SUCCESS;
        }
        if service.contains(RepeatService::STATUS) {
            self.status(entry);
        }
        if !service.contains(RepeatService::NO_PRINTING) {
            self.print_entry(entry);
        }
        self.end(ResultCode::SUCCESS);
    }
}
