//! Card readers.

use vendwire_framing::codec::List;

use super::{Device, Event, Mode, Payload, only_if, put};
use crate::message;
use crate::message::card::{CardType, Options, Reply, Request, State, Transfer, Vend, Wallet};

/// What a card reader keeps in RAM.
#[derive(Debug, Default)]
pub(super) struct Cards {
    pub(super) enabled: bool,
    pub(super) wallets: heapless::Vec<Wallet, 4>,
    /// The session's last transfer, whose repeat is not carried out, and the job that it became.
    last: Option<(Transfer, Event)>,
}

impl Device {
    /// The charge or refund was not made, or it was too late to cancel it and it goes on.
    pub fn transfer_failed(&mut self) {
        match (self.job, self.cards.last) {
            (Some(Event::Cancel), Some((_, transfer))) => {
                self.job = Some(transfer);
                self.tell(message::State::Card(State::CancelFailed));
            }
            (Some(Event::Charge { .. } | Event::Refund { .. }), _) => {
                (self.job, self.mode) = (None, Mode::CardReady);
                self.tell(message::State::Card(State::VendFailed));
            }
            _ => {}
        }
    }

    /// A card that stores value has been taken out, outside a transfer.
    pub fn card_removed(&mut self) {
        if self.mode == Mode::CardReady {
            (self.mode, self.cards.last) = (Mode::Rest, None);
        }
    }

    fn card_state(&self) -> State<'static> {
        match self.mode {
            Mode::PowerUp => State::Inactive,
            Mode::CardReady => State::Ready,
            Mode::Vending => State::Vending,
            _ if self.cards.enabled => State::Idling,
            _ => State::Disabled,
        }
    }

    pub(super) fn card_command(&mut self, request: Request, out: &mut Payload) -> Option<()> {
        // A result that waits to be read is a state of its own, in which nothing else is legal.
        let state = Some(self.card_state()).filter(|_| self.reports.is_empty());
        match (request, state) {
            (Request::Poll, _) => self.poll(message::State::Card(self.card_state()), out),
            (Request::Identification, _) => {
                put(out, Reply::Identification { identity: self.config.identity });
            }
            (Request::Reset, Some(state)) if state != State::Vending => {
                (self.mode, self.job, self.cards) = (Mode::PowerUp, None, Cards::default());
            }
            (Request::Setup { .. }, Some(State::Inactive | State::Disabled)) => {
                self.mode = Mode::Rest;
                put(out, Reply::Setup { level: 1, options: self.config.card_options });
            }
            (Request::Enable { enabled: true }, Some(State::Disabled)) => self.cards.enabled = true,
            (Request::Enable { enabled: false }, Some(State::Idling)) => {
                (self.cards.enabled, self.job) = (false, None);
            }
            (Request::Vend { vend }, Some(state)) => self.vend(vend, state, out)?,
            _ => return None,
        }
        Some(())
    }

    fn vend(&mut self, vend: Vend, state: State, out: &mut Payload) -> Option<()> {
        match (vend, state) {
            (Vend::BeginSession, State::Idling) => self.start(Mode::Rest, Event::AskForCard),
            (Vend::GetFunds, State::Ready) => {
                let wallets = List::new(&self.cards.wallets);
                let card = if wallets.is_empty() {
                    CardType::NO_STORED_VALUE
                } else {
                    CardType::STORED_VALUE
                };
                put(out, Reply::Funds { card, wallets });
            }
            (Vend::Charge { transfer }, State::Ready) => {
                let Transfer { wallet, amount, .. } = transfer;
                self.transfer(transfer, Event::Charge { wallet, amount });
            }
            (Vend::Refund { transfer }, State::Ready) => {
                only_if(self.config.card_options.contains(Options::REFUNDS))?;
                let Transfer { wallet, amount, .. } = transfer;
                self.transfer(transfer, Event::Refund { wallet, amount });
            }
            (Vend::Cancel, State::Vending) => self.start(Mode::Vending, Event::Cancel),
            (Vend::SessionComplete, State::Ready) if !self.cards.wallets.is_empty() => {}
            (Vend::SessionComplete, State::Ready | State::Idling) => {
                (self.mode, self.job, self.cards.last) = (Mode::Rest, None, None);
            }
            _ => return None,
        }
        Some(())
    }

    fn transfer(&mut self, transfer: Transfer, job: Event) {
        if self.cards.last.replace((transfer, job)) != Some((transfer, job)) {
            self.start(Mode::Vending, job);
        }
    }

    pub(super) fn card_job_done(&mut self, job: Event) {
        match job {
            Event::Cancel => {
                (self.mode, self.cards.last) = (Mode::Rest, None);
                self.tell(message::State::Card(State::VendCancelled));
            }
            Event::Charge { wallet, amount } | Event::Refund { wallet, amount } => {
                if let Some(Wallet { balance, .. }) =
                    self.cards.wallets.get_mut(usize::from(wallet))
                {
                    *balance = match job {
                        Event::Charge { .. } => balance.saturating_sub(amount),
                        _ => balance.saturating_add(amount),
                    };
                }
                self.mode = Mode::CardReady;
                self.tell(message::State::Card(State::VendOk));
            }
            _ => {}
        }
    }
}
