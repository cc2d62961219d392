//! Bringing routes, inhibits and the enable in line with what the application wants.

use super::event::Answer;
use super::unit::{Context, Unit, Wish};
use super::{Event, UnitConfig};
use crate::message::{BarcodeInhibit, Denomination, Money, PayoutOptions, Request, Route};
use crate::message::{Counter, Status, UnitType};

/// What the unit has been told since it was set up.
#[derive(Debug, Default)]
pub(super) struct Settings {
    /// How far through the routes the host is.
    routes: u8,
    pub(super) payout: bool,
    tickets: bool,
    /// Whether a coin acceptor's counter has been read since the last break.
    pub(super) counted: bool,
    open: Option<bool>,
    /// The change of a hopper's coin inhibits that is under way, and the next coin.
    coins: Option<(bool, u8)>,
    pub(super) enabled: Option<bool>,
    /// Whether it has taken an enable, and not reported being disabled since.
    pub(super) in_service: bool,
    /// The setting that was sent last.
    sent: Option<Setting>,
    /// The last one that was refused, so that a lasting refusal is reported once.
    refused: Option<&'static str>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Setting {
    Payout,
    Route(u8),
    Tickets,
    Count,
    Open(bool),
    Coin(bool, u8),
    Enable(bool),
}

impl Settings {
    /// Whether no coin can come in.
    pub(super) fn is_closed(&self) -> bool {
        self.open == Some(false) && self.coins.is_none()
    }
}

impl Unit {
    pub(super) fn next_setting(&self, config: &UnitConfig, wish: Wish) -> Option<Setting> {
        let (settings, unit) = (&self.settings, self.dialect.unit);
        let stores = unit.pays() && unit != UnitType::SINGLE_HOPPER;
        let takes = unit.takes_notes() || unit.is_smart_hopper() || unit == UnitType::COIN_ACCEPTOR;
        let open = wish.accept && takes && !self.awaits_count();
        let needed = open || wish.moves_money || self.ledger.leg.is_some();
        let route =
            self.used_channel(settings.routes).filter(|_| stores && config.recycle.is_some());
        let coin = settings.coins.and_then(|(on, next)| Some((on, self.used_channel(next)?)));
        if !settings.payout && stores && unit.takes_notes() {
            Some(Setting::Payout)
        } else if let Some(index) = route {
            Some(Setting::Route(index))
        } else if !settings.tickets && config.tickets && unit.takes_notes() {
            Some(Setting::Tickets)
        } else if let Some((on, index)) = coin {
            Some(Setting::Coin(on, index))
        } else if takes && settings.open != Some(open) {
            Some(Setting::Open(open))
        } else if self.awaits_count() {
            // The poll that finds it closed brings its last coins.
            (!self.ledger.coins_open).then_some(Setting::Count)
        } else {
            // Disabling would stop what a single command has started.
            let wait = !needed && settings.enabled == Some(true) && !self.still && unit.pays();
            (settings.enabled != Some(needed) && !wait).then_some(Setting::Enable(needed))
        }
    }

    /// The index of the first channel with a value, from `from` on.
    fn used_channel(&self, from: u8) -> Option<u8> {
        (from..16).find(|&index| self.worth(index + 1).is_some())
    }

    pub(super) fn setting_request(&mut self, cx: &Context) -> Request<'static> {
        let (config, dialect) = (cx.unit(), self.dialect);
        let setting = self.next_setting(config, cx.wish).unwrap_or(Setting::Enable(false));
        self.settings.sent = Some(setting);
        let channel = |index: u8| {
            let money = self.info.as_ref().and_then(|info| info.channels.get(usize::from(index)));
            let named = |money: &Money| Some(money.country).filter(|_| dialect.names_currency());
            money.map_or((0, None), |money| (money.value, named(money)))
        };
        match setting {
            Setting::Payout => {
                let float = dialect.unit == UnitType::NOTE_FLOAT;
                Request::EnablePayout { options: float.then(PayoutOptions::empty) }
            }
            Setting::Route(index) => {
                let kept = config.recycle.unwrap_or(0) >> index & 1 == 1;
                let denomination = match channel(index) {
                    (value, None) if dialect.unit.is_smart_hopper() => {
                        Denomination::Short { value: value as u16 }
                    }
                    (value, country) => Denomination::Value { value, country },
                };
                let route = if kept { Route::RECYCLE } else { Route::CASHBOX };
                Request::SetRoute { route, denomination }
            }
            Setting::Tickets => {
                Request::SetBarcodeInhibit { inhibit: BarcodeInhibit::from_bits_retain(0xFC) }
            }
            Setting::Coin(on, index) => {
                let (value, country) = channel(index);
                let accept = on && config.channels >> index & 1 == 1;
                Request::SetCoinInhibit { accept, value: value as u16, country }
            }
            Setting::Open(open) => {
                self.ledger.coins_open |= open && !dialect.unit.takes_notes();
                let mask = if open { config.channels } else { 0 };
                match dialect.unit.is_smart_hopper() {
                    true => Request::SetCoinMechInhibit { accept: open },
                    false => {
                        Request::SetInhibits { enabled: mask.to_le_bytes().into_iter().collect() }
                    }
                }
            }
            Setting::Count => Request::RequestCounter { counter: Counter::ACCEPTED },
            Setting::Enable(true) => Request::Enable,
            Setting::Enable(false) => Request::Disable,
        }
    }

    pub(super) fn setting_reply(
        &mut self,
        command: &'static str,
        answer: &Answer,
        cx: &mut Context,
    ) {
        let hopper = self.dialect.unit.is_smart_hopper();
        let Some(setting) = self.settings.sent.take() else { return };
        let mut expected = answer.is_ok();
        match setting {
            Setting::Payout => self.settings.payout = true,
            Setting::Route(index) => self.settings.routes = index + 1,
            Setting::Tickets => self.settings.tickets = true,
            Setting::Count => return self.count_reply(answer, cx),
            Setting::Coin(on, index) => {
                self.settings.coins = self.used_channel(index + 1).map(|next| (on, next));
                expected |= !on;
            }
            Setting::Open(open) => {
                // Early hoppers have no global inhibit, and many have no coin mechanism at all.
                let each = hopper && (open || answer.status() == Status::UNKNOWN_COMMAND);
                self.settings.coins =
                    self.used_channel(0).filter(|_| each).map(|next| (open, next));
                self.settings.open = Some(open);
                expected |= hopper;
            }
            Setting::Enable(enabled) => {
                self.settings.enabled = Some(enabled);
                self.settings.in_service = enabled && answer.is_ok();
            }
        }
        if !expected && self.settings.refused.replace(command) != Some(command) {
            let (address, answer) = (cx.address(), answer.clone());
            cx.push(Event::SettingRefused { address, command, answer });
        }
    }
}
