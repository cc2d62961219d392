//! The MET text protocol: commands such as `METREADPRICE(5)`, answered in JSON.
//!
//! [`Command::parse`] reads a line, a [`Gateway`] carries it out on a [`Host`], and each
//! [`Response`] serialises (with the `serde` feature) to what the vendor's daemon sends.

mod command;
mod response;

use vendwire_framing::{Cause, Refusal};
use vendwire_payment::{self as payment, Amount, CashDispenser, Operation};

use crate::Host;
use crate::host::Event;
use crate::message::{Reply, Request};
pub use command::{Clock, Command, MAX_READ};
pub use response::Response;

/// The TCP port of the vendor's daemon.
pub const PORT: u16 = 5127;

/// Carries out one text command at a time. It takes the host's endings for its own, so nothing
/// else should give that host work.
#[derive(Debug, Default)]
pub struct Gateway {
    running: Option<Command>,
}

impl Gateway {
    /// Starts `command`, and returns its response if that needs no board.
    ///
    /// While an earlier command or a payout is in the way, it is refused as [`Refusal::Busy`].
    pub fn start(
        &mut self,
        host: &mut Host,
        command: &Command,
    ) -> Result<Option<Response<'static>>, Refusal> {
        if self.running.is_some() {
            return Err(Refusal::Busy);
        }
        let currency = host.config().currency;
        let amount = |value: &u32| Amount::new((*value).into(), currency);
        let started = match command {
            Command::WriteMemory { address, data } => host.write(*address, data),
            Command::ReadMemory { address, length } => {
                host.read(*address..address.saturating_add(*length))
            }
            Command::SendCredit(value) => host.send_credit(amount(value)),
            Command::SendChange(value) => host.pay_out(amount(value)),
            Command::GetStatus => host.send(&Request::Status),
            Command::Reset => host.send(&Request::Reset),
            Command::Read(cell) => host.read(cell.range()),
            Command::Write(cell, value) => host.set(*cell, *value),
            Command::ReadCurrentCredit => host.send(&Request::CurrentCredit),
            // The specification gives no frames for the clock.
            Command::SetClock(_) | Command::GetClock => return Ok(Some(Response::Nack)),
        };
        match started {
            Ok(()) => self.running = Some(command.clone()),
            Err(Refusal::Busy) => return Err(Refusal::Busy),
            Err(_) => return Ok(Some(Response::SyntaxError)),
        }
        Ok(None)
    }

    /// The response to the running command, if `event` from `host` ends it.
    ///
    /// Call it for each event as it is taken. Notices are for every client: see [`Response::Notice`].
    pub fn finish<'h>(&mut self, host: &'h Host, event: &Event) -> Option<Response<'h>> {
        let response = match (self.running.as_ref()?, event) {
            (Command::SendChange(_), Event::Accepted)
            | (Command::SendCredit(_), Event::Credited { .. })
            | (_, Event::Written { .. }) => Response::Ack,
            (Command::SendCredit(_), Event::NotCredited { .. }) => Response::Nack,
            // The host also warns of cash and change that no command has moved.
            (_, Event::Payment { .. }) if host.is_transferring() => return None,
            (Command::SendChange(_) | Command::SendCredit(_), Event::Payment { payment }) => {
                match payment {
                    // After a negative answer a client may ask again, so it means "nothing paid".
                    payment::Event::Paid { paid, owed } if paid.is_zero() && !owed.is_zero() => {
                        Response::Nack
                    }
                    payment::Event::Paid { .. } => Response::Ack,
                    payment::Event::Unknown(unknown) if unknown.operation != Operation::Credit => {
                        Response::OutcomeUnknown
                    }
                    _ => return None,
                }
            }
            (Command::Read(cell), Event::Read { .. }) => {
                Response::Value(*cell, host.memory().get(*cell))
            }
            (_, &Event::Read { address, length }) => {
                Response::Memory { address, data: host.memory().bytes(address..address + length)? }
            }
            (_, Event::Answered { answer }) => match answer.reply() {
                Some(Reply::Status { status }) => Response::Status(status),
                Some(Reply::CurrentCredit { credit }) => {
                    Response::CurrentCredit(u64::from(credit.cash) + u64::from(credit.cashless))
                }
                _ => Response::Ack,
            },
            (_, Event::Failed { failure }) if failure.cause == Cause::Refused => Response::Nack,
            (_, Event::Failed { .. }) => Response::NoAnswer,
            _ => return None,
        };
        self.running = None;
        Some(response)
    }
}
