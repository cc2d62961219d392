//! Whose passwords count, and that none is shown.

use vendwire_home_bus::message::parameter::{PASSWORD_DIGITS, USER_PASSWORD};

use crate::*;

fn set(pair: &mut Pair<Device, Panel>, user: u16, digits: &str) -> ResponseCode {
    code(pair, &write(USER_PASSWORD.at(user), Value::Password(password(digits))))
}

#[test]
fn only_the_installer_and_the_masters_are_accepted() {
    let mut pair = with_panel();
    for user in 2..=5 {
        assert_eq!(set(&mut pair, user, &format!("000{user}")), ResponseCode::OK);
    }
    for (digits, response) in [
        (Some("0002"), ResponseCode::OK),
        (Some("0003"), ResponseCode::OK),
        (Some("000400"), ResponseCode::OK),
        (Some("000401"), ResponseCode::PASSWORD_INVALID),
        (Some("0005"), ResponseCode::NOT_ENOUGH_RIGHTS),
        (None, ResponseCode::PASSWORD_INVALID),
    ] {
        pair.host.set_password(digits.map(password));
        assert_eq!(code(&mut pair, &write(BELL, Value::Byte(1))), response, "{digits:?}");
    }
    pair.host.set_password(Some(Password::UNSET));
    let read = Message::ParameterRead { key: BELL };
    assert_eq!(code(&mut pair, &read), ResponseCode::PASSWORD_INVALID);
    assert_eq!(pair.device.writes(), 4 + 3);
}

#[test]
fn registration_needs_a_password_unless_the_panel_waives_it() {
    for needed in [true, false] {
        let (mut panel, mut keypad) = (panel_config(), keypad_config(1));
        (panel.link.presence_needs_password, keypad.link.password) = (needed, None);
        let pair = joined(Host::new(panel), Keypad::new(keypad));
        assert_eq!(pair.device.address().is_none(), needed);
    }
}

#[test]
fn the_repeat_of_a_change_of_ones_own_password_is_answered_as_the_first_copy_was() {
    let mut pair = with_panel();
    pair.line.lose_next_frame(Side::Device);
    assert_eq!(set(&mut pair, 1, "9999"), ResponseCode::OK);
    assert_eq!(set(&mut pair, 1, "9999"), ResponseCode::PASSWORD_INVALID);
}

#[test]
fn expansion_clears_ordinary_users_and_contraction_truncates() {
    let mut pair = with_panel();
    let stored =
        |pair: &Pair<Device, Panel>, user| match pair.device.parameter(USER_PASSWORD.at(user)) {
            Ok(Value::Password(password)) => password.expose().to_vec(),
            other => panic!("{other:?}"),
        };
    set(&mut pair, 5, "5555");
    code(&mut pair, &write(PASSWORD_DIGITS.at(1), Value::Byte(6)));
    assert_eq!((stored(&pair, 1), stored(&pair, 5)), (hex("123400"), hex("FFFFFF")));
    pair.host.set_password(Some(password("123400")));
    assert_eq!(set(&mut pair, 5, "5555"), ResponseCode::VALUE_INVALID);
    assert_eq!(set(&mut pair, 5, "567890"), ResponseCode::OK);
    code(&mut pair, &write(PASSWORD_DIGITS.at(1), Value::Byte(4)));
    assert_eq!((stored(&pair, 1), stored(&pair, 5)), (hex("1234"), hex("5678")));
}

#[test]
fn no_password_is_shown() {
    let mut pair = with_panel();
    set(&mut pair, 2, "9897");
    let reply = ask(&mut pair, &Message::ParameterRead { key: USER_PASSWORD.at(2) });
    let odd = Message::parse(3, b"\x01\x00\x02\x01\x04\x98\x97\x98\x97").unwrap();
    let events = pair.device_events();
    let json = serde_json::to_string(&(&reply, odd, &events)).unwrap();
    let shown = format!("{json} {reply:?} {odd:?} {events:?} {:?}", pair.device);
    assert!(json.contains("***"));
    for form in ["9897", "98 97", "152, 151", "152,151", "1234", "18, 52"] {
        assert!(!shown.contains(form), "{form} in {shown}");
    }
}
