//! Coin changers.

use vendwire_framing::Refusal;
use vendwire_framing::codec::{Chars, List};

use super::{Device, Event, Mode, Payload, only_if, put};
use crate::Kind;
use crate::message::coin::{Reply, Request, State};
use crate::message::{self, Types};

impl Device {
    /// One of a changer's own buttons asks for a coin of type `coin`. On `Ok` the firmware pays it.
    pub fn dispense_manually(&mut self, coin: u8) -> Result<(), Refusal> {
        let allowed = self.config.kind == Kind::Changer && self.escrowed.contains(coin);
        let tube = self.memory.tubes.get(usize::from(coin)).filter(|_| allowed);
        let in_tube = tube.and_then(|count| count.checked_sub(1));
        let in_tube = in_tube.ok_or(Refusal::State("that tube is empty or its button is off"))?;
        self.report(message::State::Coin(State::DispensedManually { coin, count: 1, in_tube }))?;
        self.memory.tubes[usize::from(coin)] = in_tube;
        Ok(())
    }

    fn coin_state(&self) -> State<'static> {
        match self.mode {
            Mode::PowerUp => State::PowerUp,
            Mode::Initialising => State::Initialising,
            Mode::Accepting => State::Accepting,
            Mode::PayingCoins { .. } => State::PayingOut,
            _ if self.enabled.bits() == 0 => State::Disabled,
            _ => State::Idling,
        }
    }

    pub(super) fn coin_command(&mut self, request: Request, out: &mut Payload) -> Option<()> {
        let state = self.coin_state();
        let starting = matches!(state, State::PowerUp | State::Initialising);
        match request {
            Request::Reset => {
                (self.enabled, self.escrowed) = (Types::NONE, Types::NONE);
                self.reports.clear();
                self.start(Mode::Initialising, Event::Initialise);
            }
            Request::Poll => self.poll(message::State::Coin(state), out),
            Request::GetStatus => {
                let routed = Types::new(self.config.tubes.into());
                put(out, Reply::Status { enabled: Types::new(self.enabled.bits()), routed });
            }
            Request::TubeStatus => {
                let mut counts = [0; 24];
                counts[..16].copy_from_slice(&self.memory.tubes);
                let full = (0..16).filter(|&coin| counts[coin] >= self.config.capacity);
                let full = Types::new(full.fold(0, |bits, coin| bits | 1 << coin));
                put(out, Reply::Tubes { full, counts: List::new(&counts) });
            }
            Request::EnableCoinTypes { enabled, manual } => {
                only_if(!starting)?;
                (self.enabled, self.escrowed) = (enabled, manual);
            }
            Request::Dispense { coin, count } => {
                only_if(self.mode == Mode::Rest && self.fault.is_none())?;
                let left = count.min(*self.memory.tubes.get(usize::from(coin))?);
                self.pay_coins(coin, left);
            }
            Request::Identification if starting || state == State::Disabled => {
                let identity = &self.config.identity;
                let reply = Reply::Identification {
                    model: Chars::padded(&identity.part.0),
                    serial: Chars::padded(&identity.serial.0),
                    version: Chars::padded(&self.config.versions.cpu.0),
                    country: self.config.table.first().map_or(Chars::default(), |it| it.country),
                };
                put(out, reply);
            }
            Request::GetCoinTable if starting || state == State::Disabled => {
                put(out, Reply::CoinTable { table: List::new(&self.table(24)) });
            }
            _ => return None,
        }
        Some(())
    }

    fn pay_coins(&mut self, coin: u8, left: u8) {
        self.mode = Mode::Rest;
        if left > 0 {
            self.start(Mode::PayingCoins { left }, Event::PayCoin { coin });
        }
    }

    pub(super) fn coin_recognised(&mut self, coin: u8) -> bool {
        self.mode = Mode::Rest;
        let Some(tube) = self.memory.tubes.get_mut(usize::from(coin)) else { return false };
        let taken = self.enabled.contains(coin);
        let to_tube = taken && self.config.tubes >> coin & 1 == 1 && *tube < self.config.capacity;
        *tube += u8::from(to_tube);
        let in_tube = *tube;
        self.tell(message::State::Coin(if taken {
            State::Accepted { coin, to_tube, in_tube }
        } else {
            State::Rejected { coin, in_tube }
        }));
        taken
    }

    pub(super) fn coin_job_done(&mut self, job: Event) {
        if let (Event::PayCoin { coin }, Mode::PayingCoins { left }) = (job, self.mode) {
            let tube = &mut self.memory.tubes[usize::from(coin)];
            *tube = tube.saturating_sub(1);
            self.pay_coins(coin, left - 1);
        } else {
            self.mode = Mode::Rest;
        }
    }
}
