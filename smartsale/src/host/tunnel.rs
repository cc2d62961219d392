//! User commands 16 and 17: the terminal's way to the bank through the till.

use vendwire_framing::codec::{Hex, Secret};
use vendwire_framing::{Instant, Refusal, Timer};

use super::{Event, Host};
use crate::message::{Field, Message, Operation, UserCommand};

/// A command that awaits the application's answer.
#[derive(Debug, Clone, Copy)]
pub(super) struct Tunnel {
    command: UserCommand,
    id: Option<u32>,
    /// The most bytes that the answer may carry, if it is to carry any.
    read: Option<usize>,
    pub(super) timer: Timer,
}

/// Whether `message` is a terminal's tunnel command, and not a reply to a user command.
pub(super) fn is_command(message: &Message) -> bool {
    message.is(Operation::USER_COMMAND)
        && matches!(message.user_command(), Some(&(UserCommand::CONNECTION | UserCommand::DATA)))
}

/// The tunnel. The host opens no connection itself: answer each tunnel event with one of these.
impl Host {
    /// The command was carried out. After [`Event::TunnelRead`], `data` is what was read.
    pub fn tunnel_done(&mut self, data: &[u8]) -> Result<(), Refusal> {
        self.answer_tunnel(0, data)
    }

    /// The command failed, or you will not carry it out.
    pub fn tunnel_failed(&mut self) -> Result<(), Refusal> {
        self.answer_tunnel(1, &[])
    }

    fn answer_tunnel(&mut self, result: u32, data: &[u8]) -> Result<(), Refusal> {
        let tunnel = self.tunnel.ok_or(Refusal::State("no tunnel command awaits an answer"))?;
        if data.len() > tunnel.read.unwrap_or(0) {
            return Err(Refusal::Argument("no more data than the terminal asked for"));
        }
        let mut answer = Message::new(Operation::USER_COMMAND)
            .with(Field::UserCommand(tunnel.command))
            .with(Field::CommandResult(result));
        tunnel.id.into_iter().for_each(|id| answer.set(Field::ConnectionId(id)));
        if tunnel.read.is_some() && result == 0 {
            answer.set(Field::Data(Secret::new(Hex(data.into()))));
        }
        let frames = self.line.encode(&answer)?;
        self.line.send(frames);
        self.tunnel = None;
        Ok(())
    }

    pub(super) fn on_tunnel(&mut self, now: Instant, message: &Message) {
        let Some(&command) = message.user_command() else { return };
        let (id, limit) = (message.connection_id().copied(), message.max_data_length().copied());
        let event = match (command, message.mode()) {
            (UserCommand::CONNECTION, Some(0)) => Some(Event::TunnelClose { id }),
            (UserCommand::CONNECTION, Some(1)) => {
                message.server().map(|server| Event::TunnelOpen { server, id })
            }
            (UserCommand::DATA, Some(0)) => {
                message.data().cloned().map(|data| Event::TunnelWrite { data, id })
            }
            (UserCommand::DATA, Some(1)) => Some(Event::TunnelRead { limit, id }),
            _ => None,
        };
        let read = matches!(event, Some(Event::TunnelRead { .. }))
            .then(|| limit.and_then(|limit| limit.try_into().ok()).unwrap_or(usize::MAX));
        // A command that cannot be read fails at once.
        let timer = Timer::at(if event.is_some() { now + self.config.tunnel_timeout } else { now });
        self.tunnel = Some(Tunnel { command, id, read, timer });
        self.events.extend(event);
    }
}
