//! Credits and the escrow.

use vendwire_modbus_board::message::{Request, Write};

use crate::*;

fn accepting(escrow: bool) -> Pair {
    let mut config = Config::default();
    config.escrow = escrow;
    let mut pair = ready_with(config, device::Config::default());
    pair.host.enable();
    rest(&mut pair);
    pair
}

#[test]
fn a_coin_is_credited_once_across_lost_replies_and_a_host_restart() {
    let mut pair = accepting(false);
    insert(&mut pair, 100);
    pair.line.lose_frames(Side::Device, 3);
    assert_eq!(finish(&mut pair), [Event::Credit(fen(100))]);
    insert(&mut pair, 50);
    restart_host(&mut pair);
    assert_eq!(finish(&mut pair), [Event::Credit(fen(50))]);
}

#[test]
fn a_note_on_its_way_is_credited_before_the_count_is_cleared() {
    let mut pair = accepting(false);
    insert(&mut pair, 500);
    pair.host.disable();
    pair.run_for(Duration::from_millis(100));
    pair.host.enable();
    lose(&mut pair, Side::Device, 0x2004);
    insert(&mut pair, 10);
    assert_eq!(finish(&mut pair), [Event::Credit(fen(500)), Event::Credit(fen(10))]);
}

#[test]
fn a_late_reply_does_not_pass_for_another_register() {
    let mut pair = accepting(true);
    insert(&mut pair, 100);
    finish(&mut pair);
    for _ in 0..5 {
        pair.line.delay_next_frame(Side::Device, Duration::from_millis(2100));
        assert_eq!(finish(&mut pair), []);
    }
}

#[test]
fn a_power_cut_may_hide_a_coin() {
    let mut pair = accepting(false);
    insert(&mut pair, 100);
    finish(&mut pair);
    insert(&mut pair, 50);
    pair.device.power_cut(pair.now());
    let unknown = Unknown::credit(Currency::CNY, Doubt::DeviceRestarted);
    assert_eq!(finish(&mut pair), [Event::Unknown(unknown)]);
    insert(&mut pair, 10);
    assert_eq!(finish(&mut pair), [Event::Credit(fen(10))]);
}

#[test]
fn silence_with_both_counts_at_zero_cannot_be_told_from_a_restart() {
    let unknown = [Event::Unknown(Unknown::credit(Currency::CNY, Doubt::NoAnswer))];
    for (mut pair, after_change) in [(verified(), &[][..]), (ready(), &unknown[..])] {
        pair.host.enable();
        rest(&mut pair);
        pair.line.lose_next_frame(Side::Device);
        assert_eq!(finish(&mut pair), unknown);
        pay(&mut pair, 10);
        pair.line.lose_next_frame(Side::Device);
        assert_eq!(finish(&mut pair), after_change);
    }
}

#[test]
fn cash_that_a_single_command_enabled_is_not_wiped_out_by_the_next_start() {
    let mut pair = accepting(false);
    pair.host.disable();
    rest(&mut pair);
    pair.host.send(&Request::write(Write::EnableCoins { mask: !0 })).unwrap();
    pair.host.enable();
    insert(&mut pair, 100);
    assert_eq!(finish(&mut pair), [Event::Credit(fen(100))]);
}

#[test]
fn a_note_is_stacked_or_returned_whichever_frame_is_lost() {
    for side in [Side::Host, Side::Device] {
        for (stack, ending) in [(true, Event::Credit(fen(500))), (false, Event::Returned(fen(500)))]
        {
            let mut pair = accepting(true);
            insert(&mut pair, 10);
            finish(&mut pair);
            insert(&mut pair, 500);
            pair.run_for(Duration::from_secs(1));
            lose(&mut pair, side, 0x1009);
            if stack { pair.host.stack_escrow() } else { pair.host.return_escrow() }.unwrap();
            assert_eq!(finish(&mut pair), [Event::InEscrow(fen(500)), ending]);
            assert_eq!(pair.device.books().taken, if stack { 510 } else { 10 });
        }
    }
}

#[test]
fn disabling_returns_the_note_and_takes_no_more() {
    let mut pair = accepting(true);
    insert(&mut pair, 500);
    pair.host.disable();
    assert_eq!(finish(&mut pair), [Event::InEscrow(fen(500)), Event::Returned(fen(500))]);
    assert!(pair.device.insert(pair.now(), fen(100)).is_err());
}
