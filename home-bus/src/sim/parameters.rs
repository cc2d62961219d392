//! A panel's parameter memory.

use alloc::collections::BTreeMap;

use vendwire_framing::codec::Chars;

use crate::Password;
use crate::message::parameter::{self, Key, Kind, Section, Setting, Value};
use crate::message::{HourMinute, ResponseCode, User};

/// Every value that differs from its default.
#[derive(Debug)]
pub(super) struct Parameters(BTreeMap<Key, Value<'static>>);

impl Parameters {
    pub(super) fn new(passwords: impl Iterator<Item = (User, Password)> + Clone) -> Self {
        let mut values = BTreeMap::from([
            (parameter::MODEL_NAME.at(1), Value::Name(Chars::padded(b"SIMULATOR"))),
            (parameter::DEVICE_ID.at(1), Value::Id(1)),
        ]);
        if passwords.clone().any(|(_, password)| password.expose().len() == 3) {
            values.insert(parameter::PASSWORD_DIGITS.at(1), Value::Byte(6));
        }
        let key = |user: User| parameter::USER_PASSWORD.at(user.0);
        values.extend(passwords.map(|(user, password)| (key(user), Value::Password(password))));
        Self(values)
    }

    /// Where the specification gives no default, a value starts at the low end of its range.
    pub(super) fn read(&self, key: Key) -> Result<Value<'static>, ResponseCode> {
        let lowest = match key.locate()?.kind {
            Kind::Byte(low, _) => Value::Byte(low),
            Kind::Word(low, _) => Value::Word(low),
            Kind::Serial => Value::Serial(0),
            Kind::HourMinute => Value::HourMinute(HourMinute { hour: 0, minute: 0 }),
            _ => Value::Switch(false),
        };
        Ok(match self.0.get(&key).copied().or(key.default_value()).unwrap_or(lowest) {
            Value::Password(password) => Value::Password(self.fitted(password)),
            value => value,
        })
    }

    pub(super) fn write(&mut self, setting: &Setting<'_>) -> Result<(), ResponseCode> {
        let (mut value, before) = (setting.check()?, self.digits());
        if let Value::Password(password) = &mut value {
            match (password.expose(), before) {
                ([_, _], 4) | ([_, _, 0], 4) | ([_, _, _], 6) => {}
                _ if !password.is_set() => {}
                _ => return Err(ResponseCode::VALUE_INVALID),
            }
            *password = self.fitted(*password);
        }
        self.0.insert(setting.key, value);
        if self.digits() != before {
            for user in (1..=Section::USER.registers()).map(User) {
                let kept = user.is_privileged() || self.digits() < before;
                let password = if kept { self.password(user) } else { Password::UNSET };
                self.0.insert(parameter::USER_PASSWORD.at(user.0), Value::Password(password));
            }
        }
        Ok(())
    }

    pub(super) fn digits(&self) -> u8 {
        if self.0.get(&parameter::PASSWORD_DIGITS.at(1)) == Some(&Value::Byte(6)) { 6 } else { 4 }
    }

    pub(super) fn password(&self, user: User) -> Password {
        match self.read(parameter::USER_PASSWORD.at(user.0)) {
            Ok(Value::Password(password)) => password,
            _ => Password::UNSET,
        }
    }

    /// `password`, cut to the length in force or filled up to it.
    fn fitted(&self, password: Password) -> Password {
        let mut bytes = [if password.is_set() { 0 } else { 0xFF }; 3];
        bytes[..password.expose().len()].copy_from_slice(password.expose());
        Password::from_bytes(&bytes[..usize::from(self.digits() / 2)]).unwrap_or(password)
    }
}
