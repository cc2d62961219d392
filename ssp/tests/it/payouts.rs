//! Paying out while the power stays on.

use vendwire_ssp::framing::Refusal;
use vendwire_ssp::framing::sim::Bus;

use crate::*;

#[test]
fn lost_command_or_reply_pays_once() {
    for side in [Side::Host, Side::Device] {
        let mut pair = ready(plain(UnitType::SMART_HOPPER));
        pair.host.pay_out(cents(380)).unwrap();
        if side == Side::Host {
            pair.line.lose_next_matching(side, |frame| data(frame)[0] == 0x33);
        } else {
            assert!(pair.run_until(seconds(2), |p| sent(p).iter().any(|data| data[0] == 0x33)));
            pair.line.lose_next_frame(side);
        }
        assert_eq!(finish(&mut pair), [Event::paid(cents(380))]);
        assert_eq!((pair.device.books().paid, pair.line.fault_count()), (380, 1));
    }
}

#[test]
fn what_cannot_be_made_is_owed() {
    let mut pair = ready(plain(UnitType::SMART_PAYOUT));
    assert_eq!(pay(&mut pair, 1700), [Event::paid_of(cents(1700), 1500)]);
    assert_eq!(pay(&mut pair, 300), [Event::paid_of(cents(300), 0)]);
    assert!(matches!(
        pair.host.pay_out(Amount::new(500, Currency::GBP)),
        Err(Refusal::Argument(_))
    ));
}

#[test]
fn note_float_pays_only_its_last_note() {
    let mut pair = joined_with(plain(UnitType::NOTE_FLOAT), |unit| unit.recycle = Some(0x0007));
    pair.host.enable();
    finish(&mut pair);
    escrow(&mut pair, 2000);
    pair.host.stack_escrow().unwrap();
    finish(&mut pair);
    assert_eq!(pay(&mut pair, 1000), [Event::paid_of(cents(1000), 0)], "the fives lie beneath");
    assert_eq!(pay(&mut pair, 3000), [Event::paid(cents(3000))]);
    assert!(sent(&mut pair).iter().all(|data| data[0] != 0x33));
}

#[test]
fn jam_and_halt_end_with_what_is_owed() {
    for jam in [true, false] {
        let mut pair = ready(plain(UnitType::SMART_PAYOUT));
        pair.host.pay_out(cents(25_000)).unwrap();
        assert!(pair.run_until(seconds(5), |p| p.device.books().paid == 10_000));
        let now = pair.now();
        match jam {
            true => pair.device.jam(now).unwrap(),
            false => pair.host.send(Address(0), &Request::HaltPayout).unwrap(),
        }
        let events = finish(&mut pair);
        assert_eq!(events.last(), Some(&Event::paid_of(cents(25_000), 10_000)));
        assert_eq!(events.contains(&Event::Fault(Fault::Jam)), jam);
    }
}

#[test]
fn notes_come_first_and_coins_make_up_the_rest_on_one_bus() {
    let units = [encrypted(UnitType::SMART_HOPPER), encrypted(UnitType::SMART_PAYOUT)];
    let config = host::Config::new(UnitConfig::new(Address::HOPPER)).unwrap();
    let config = config.with_unit(UnitConfig::new(Address::VALIDATOR)).unwrap();
    let config = config.with_unit(UnitConfig::new(Address(0x11))).unwrap();
    let host = Host::new(config.with_encryption(host::Encryption::Always(Entropy::new([4; 16]))));
    let bus = Bus::new(units.map(Simulator::new));
    let mut pair = vendwire_ssp::framing::sim::Pair::new(host, bus, Line::serial(BAUD));
    pair.host.pay_out(cents(1730)).unwrap();
    assert!(pair.run_until(seconds(60), |p| p.host.is_idle()));
    assert_eq!(payments(&pair.host_events()).last(), Some(&Event::paid(cents(1730))));
    let paid: Vec<_> = pair.device.devices.iter().map(|unit| unit.books().paid).collect();
    assert_eq!(paid, [230, 1500]);
}

#[test]
fn unit_that_stays_silent_leaves_bounds() {
    let mut pair = ready(plain(UnitType::SMART_PAYOUT));
    pair.host.pay_out(cents(25_000)).unwrap();
    assert!(pair.run_until(seconds(5), |p| p.device.books().paid == 10_000));
    pair.line.set_dead(true);
    let unknown = Unknown::payout(cents(25_000), Doubt::NoAnswer).with_at_least(5000);
    assert_eq!(finish(&mut pair).last(), Some(&Event::Unknown(unknown)));
}

#[test]
fn refusal_in_the_clear_does_not_make_an_encrypted_payout_twice() {
    for single in [false, true] {
        let mut pair = ready(encrypted(UnitType::SMART_HOPPER));
        if single {
            let data = hex("7C010000 455552 58");
            let data = vendwire_ssp::framing::codec::Raw(&data);
            let request = Request::Unknown { code: 0x33, data };
            pair.host.send(Address::HOPPER, &request).unwrap();
        } else {
            pair.host.pay_out(cents(380)).unwrap();
        }
        // The reply to the command that starts the motor never arrives, and FA comes instead.
        let mut frames = 0;
        let mut twin = ready(encrypted(UnitType::SMART_HOPPER));
        if single {
            twin.host.send(Address::HOPPER, &Request::EmptyAll).unwrap();
        } else {
            twin.host.pay_out(cents(380)).unwrap();
        }
        assert!(twin.run_until(seconds(5), |p| p.device.device().next_move().is_some()));
        let position = sent(&mut twin).len();
        pair.line.tamper(Side::Device, move |frame| {
            frames += 1;
            if frames == position {
                *frame = wire(0x10, frame[1] > 0x7F, &[0xFA]);
            }
            frames < position
        });
        let events = settle(&mut pair);
        assert_eq!(pair.device.books().paid, 380);
        assert!(sent(&mut pair).iter().any(|data| data[0] == 0x4C), "keys are agreed anew");
        assert_eq!(events.iter().any(|it| matches!(it, HostEvent::Failed { .. })), single);
        assert_eq!(payments(&events).contains(&Event::paid(cents(380))), !single);
    }
}

#[test]
fn coins_routed_to_the_cashbox_are_not_planned_with() {
    let mut pair = joined_with(plain(UnitType::SMART_HOPPER), |unit| unit.recycle = Some(0x0010));
    assert_eq!(pay(&mut pair, 380), [Event::paid_of(cents(380), 300)]);
    assert_eq!([5, 6].map(|channel| pair.device.device().level(channel)), [47, 0]);
}
