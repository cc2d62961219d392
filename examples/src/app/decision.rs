//! What the application has made up its mind to say.

use vendwire_framing::{Instant, Refusal, Timer};

/// Something to tell the host once a delay has passed and the host will hear it.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Decision {
    pub(super) answer: Option<bool>,
    pub(super) delay: Timer,
}

impl Decision {
    pub(super) fn new(answer: bool, due: Instant) -> Self {
        Self { answer: Some(answer), delay: Timer::at(due) }
    }

    /// Passes a due answer to `tell`, and returns it if that succeeded.
    pub(super) fn make(&mut self, now: Instant, tell: impl FnOnce(bool) -> Told) -> Option<bool> {
        let answer = self.answer?;
        self.delay.fire(now);
        if self.delay.is_running() {
            return None;
        }
        let told = tell(answer);
        if !matches!(told, Some(Err(Refusal::NotReady | Refusal::Busy))) {
            self.answer = None;
        }
        told?.ok().map(|()| answer)
    }
}

/// A role's answer, if the host has the role.
type Told = Option<Result<(), Refusal>>;
