//! The device, driven byte by byte as somebody else's host would.

use crate::*;

#[test]
fn repeated_sequence_bit_repeats_the_reply_and_does_not_execute() {
    let mut wire = Wire::new(plain(UnitType::SMART_HOPPER));
    wire.play("0A > F0 \n 33 64000000 > F0 \n wait");
    assert_eq!(wire.repeat(&hex("33 64000000")), Some(hex("F0")));
    wire.play("wait \n 07 > F0 F1 D2 64000000 E8");
    assert_eq!(wire.repeat(&[0x07]), Some(hex("F0 F1 D2 64000000 E8")));
    assert_eq!(wire.unit.books().paid, 100);
}

#[test]
fn sync_with_either_bit_makes_the_next_clear_bit_new() {
    for bit in [true, false] {
        let mut wire = Wire::new(plain(UnitType::VALIDATOR));
        wire.sequence = bit;
        assert_eq!(wire.repeat(&[0x11]), Some(hex("F0")));
        wire.sequence = false;
        assert_eq!(wire.repeat(&[0x0C]), Some(hex("F0 001C962C")));
    }
}

#[test]
fn bad_commands_are_told_apart() {
    Wire::new(plain(UnitType::VALIDATOR)).play(
        "77 > F2 \n 33 64000000 > F2 \n 06 > F3 \n 0C 00 > F3 \n 06 09 > F8 \n 24 01 01 05 > F4",
    );
    Wire::new(plain(UnitType::NOTE_FLOAT)).play("33 F4010000 > F2");
}

#[test]
fn validator_takes_a_note_at_the_poll_after_naming_it() {
    let mut wire = Wire::new(plain(UnitType::VALIDATOR));
    wire.play("07 > F0 F1 E8 \n 0A > F0");
    assert!(wire.unit.insert(wire.now, cents(500)).is_err(), "every channel starts inhibited");
    wire.play("02 FF FF > F0");
    wire.unit.insert(wire.now, cents(1000)).unwrap();
    wire.play(
        "wait \n 56 > F0 EF00 EF02 \n wait \n 18 > F0 \n wait \n 56 > F0 CC \n wait
         56 > F0 EE02 EB \n 56 > F0 EE02 \n 57 > F0 \n 56 > F0 \n 57 > F5",
    );
}

#[test]
fn ten_seconds_of_silence_return_the_note_and_disable() {
    let mut wire = Wire::new(plain(UnitType::VALIDATOR));
    wire.play("02 FF FF > F0 \n 0A > F0");
    wire.unit.insert(wire.now, cents(500)).unwrap();
    wire.play("wait \n 07 > F0 F1 EF00 EF01 \n wait \n wait \n 07 > F0 EC E8 \n 17 > F0 13");
}

#[test]
fn validator_without_full_values_finds_a_multiplier() {
    Wire::new(early(UnitType::VALIDATOR)).play(
        "05 > F0 00 30313030 455552 000005 07 0102040A142864 02020202020202 0001F4 04
         0E > F0 07 0102040A142864",
    );
}

#[test]
fn smart_payout_pays_floats_and_empties() {
    let mut wire = Wire::new(plain(UnitType::SMART_PAYOUT));
    wire.play(
        "06 06 > F0 \n 07 > F0 F1 E8 \n 0A > F0 \n 33 F4010000 455552 58 > F5 04 \n 5C > F0
         33 F5010000 455552 58 > F5 02 \n 33 00000100 474250 58 > F5 01
         33 F4010000 455552 19 > F0 \n 35 F4010000 455552 > F0 0A00
         46 01 0200 F4010000 455552 58 > F0 \n 3F > F5 03 \n wait \n 07 > F0 D2 01 E8030000455552
         44 03 0800F4010000455552 0A00E8030000455552 0A00D0070000455552 58 > F0 \n wait
         07 > F0 D8 01 50C30000455552 \n 3E 455552 > F0 F4010000
         3D F4010000 30750000 455552 58 > F0 \n wait \n 07 > F0 D8 01 A00F0000455552
         52 > F0 \n wait \n 07 > F0 B4 01 30750000455552
         58 > F0 05 00000000 00000000 02000000 26000000 00000000",
    );
    assert_eq!(wire.unit.books().paid, 1000);
}

#[test]
fn smart_hopper_keeps_levels_routes_and_options() {
    Wire::new(plain(UnitType::SMART_HOPPER)).play(
        "34 0A00 3200 > F0 \n 35 32000000 > F0 3C00 \n 34 0000 3200 > F0 \n 35 32000000 > F0 0000
         3C 6400 > F0 00 \n 3B 01 6400 > F0 \n 3C 6400 > F0 01 \n 3B 01 6500 > F4
         51 > F0 0700 \n 50 0400 > F0 \n 51 > F0 0400 \n 48 > F4 \n 47 01 > F0 100E \n 48 > F0",
    );
}

#[test]
fn note_float_reports_by_channel_when_told_to() {
    let mut wire = Wire::new(plain(UnitType::NOTE_FLOAT));
    wire.unit.device_mut().add_stock(3, 1).unwrap();
    wire.play(
        "45 01 > F0 \n 0A > F0 \n 42 > F5 04 \n 5C 00 > F0 \n 43 > F0 \n wait \n 07 > F0 F1 C9 03
         42 > F0 \n wait \n 07 > F0 D2 01 \n 3F > F0 \n wait \n 07 > F0 C3 \n 41 > F0 00 \n 42 > F5 02",
    );
}

#[test]
fn single_hopper_pays_only_for_its_own_host() {
    let mut wire = Wire::new(plain(UnitType::SINGLE_HOPPER));
    wire.play(
        "0A > F0 \n 13 02 > F5 \n 14 00000000 > F0 \n 13 02 > F0 \n wait \n 07 > F0 F1 D2 02",
    );
    wire.play(&"14 00000001 > F8 \n".repeat(11));
    wire.play("14 00000000 > F8 \n 13 02 > F5");
}

#[test]
fn coin_acceptor_routes_and_counts() {
    let mut wire = Wire::new(plain(UnitType::COIN_ACCEPTOR));
    wire.play("02 02 > F0 \n 0A > F0 \n 12 02 04 > F0 \n 12 22 04 > F4");
    wire.unit.insert(wire.now, cents(10)).unwrap();
    wire.unit.insert(wire.now, cents(20)).unwrap();
    wire.play("07 > F0 F1 EE02 E503 EC \n 17 > F0 06 \n 36 01 > F0 020000 \n 36 00 > F0 \n 36 02 > F0 000000");
}

#[test]
fn smart_hopper_sends_routed_and_surplus_coins_to_the_cashbox_when_it_pays() {
    let mut wire = Wire::new(plain(UnitType::SMART_HOPPER));
    wire.play(
        "0A > F0 \n 3B 01 C800 > F0 \n 4E 01 2800 64000000 455552 > F0
         4E 01 2800 65000000 455552 > F4 \n 33 C8000000 > F0 \n 37 01 > F5 03 \n wait
         07 > F0 F1 DE 302A0000 D2 C8000000 \n 35 64000000 > F0 2800 \n 35 C8000000 > F0 0000
         0A > F0 \n 34 0100 C800 > F0 \n 50 0F00 > F0 \n 33 C8000000 > F0 \n wait
         07 > F0 D2 C8000000 \n 35 64000000 > F0 2800 \n 37 01 > F0 \n 37 02 > F4",
    );
    assert_eq!(wire.unit.books().paid, 400);
}

#[test]
fn only_a_smart_system_stirs_and_has_a_clock() {
    Wire::new(plain(UnitType::SMART_HOPPER)).play("5D 05 > F2 \n 63 > F2");
    Wire::new(plain(UnitType::SMART_SYSTEM))
        .play("5D 05 > F0 \n 62 > F0 00 \n 64 140C1A070809 > F0 \n 63 > F0 140C1A070809");
}
