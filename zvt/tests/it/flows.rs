//! Each flow on a good line.

use vendwire_zvt::framing::codec::Secret;
use vendwire_zvt::framing::{Cause, Failure};
use vendwire_zvt::message::{Baud, Charset, Key, Message, Report, Response, TerminalStatus};

use crate::*;

const PASSWORD: Secret<u32> = Secret::new(0);
const OK: ResultCode = ResultCode::SUCCESS;
const NONE: Bmps<'_> = Bmps::NONE;

fn status(events: &[host::Event]) -> &Packet {
    let found = events.iter().find_map(|event| match event {
        host::Event::Status { status } => Some(status),
        _ => None,
    });
    found.expect("a status information")
}

fn answer(events: &[host::Event]) -> &Packet {
    let Some(host::Event::Answered { answer: Some(answer), .. }) = events.last() else {
        panic!("{events:?}")
    };
    answer
}

fn of(receipt: u16, minor: u64) -> [Bmp<'static>; 2] {
    [Bmp::Receipt { number: ReceiptNumber(receipt) }, Bmp::Amount { minor }]
}

#[test]
fn a_charge_registers_first() {
    for link in LINKS {
        let mut pair = join(Config::new(link), device::Config::new(link));
        assert_eq!(sell(&mut pair), SOLD);
        let mut commands = sent(&mut pair, Side::Host);
        commands.retain(|apdu| apdu[0] != 0x80);
        let expected = [
            "06 00 1A 000000 9E 0978 06 12 26 10 0A020401 0A0204FF 0A0206D1 0A0206D3",
            "06 20 05 000000 03 03",
            "06 01 0F 04 000000000250 49 0978 06 03 1F1F 00",
        ];
        assert_eq!(commands, expected.map(hex));
        assert_eq!(pair.device.books().charged, 250);
    }
}

#[test]
fn refused_registration_says_why() {
    let mut config = Config::new(Link::Tcp);
    config.currency = Currency::CHF;
    let mut pair = join(config, device::Config::new(Link::Tcp));
    pair.run_for(seconds(5));
    let payment = Event::Offline(Failure::new("Registration", Cause::Refused));
    let result = Some(ResultCode::WRONG_CURRENCY);
    assert_eq!(pair.host_events(), [host::Event::Payment { payment, result, receipt: None }]);
}

#[test]
fn decline_carries_its_result() {
    let mut pair = ready(Link::Tcp);
    pair.device.decline_with(ResultCode::CARD_EXPIRED);
    approve(&mut pair);
    let (payment, result) = (Event::Declined(PRICE), Some(ResultCode::CARD_EXPIRED));
    assert_eq!(
        pair.host_events().last(),
        Some(&host::Event::Payment { payment, result, receipt: None })
    );
    assert_eq!(pair.device.books().charged, 0);
}

#[test]
fn abort_in_mid_payment_waits_for_the_real_outcome() {
    for (link, ignored) in LINKS.into_iter().flat_map(|link| [(link, false), (link, true)]) {
        let mut pair = ready(link);
        pair.device.quirks.ignores_abort = ignored;
        pair.host.charge(PRICE).unwrap();
        pair.run_for(Duration::from_millis(30));
        pair.host.cancel().unwrap();
        pair.run_for(seconds(1));
        assert_eq!(pair.host.confirm_delivery().is_ok(), ignored);
        assert_eq!(finish(&mut pair), if ignored { &SOLD[..] } else { &[Event::Declined(PRICE)] });
        assert_eq!(count(&sent(&mut pair, Side::Host), "06 B0"), 1);
    }
}

#[test]
fn charge_cancelled_at_once_is_never_sent() {
    let mut pair = ready(Link::Tcp);
    pair.host.charge(PRICE).unwrap();
    pair.host.cancel().unwrap();
    assert_eq!(finish(&mut pair), [Event::Declined(PRICE)]);
    assert!(sent(&mut pair, Side::Host).is_empty());
}

#[test]
fn stalled_terminal_declines() {
    let mut pair = ready(Link::Serial);
    pair.device.jam(Instant::ZERO).unwrap();
    assert_eq!(sell(&mut pair), [Event::Declined(PRICE)]);
}

#[test]
fn reservations_are_booked_in_part_or_released() {
    let mut pair = ready(Link::Serial);
    for receipt in 1..=3 {
        let (_, events) = command(
            &mut pair,
            Request::Reservation { fields: Bmps::new(&[Bmp::Amount { minor: 2000 }]) },
        );
        assert_eq!(status(&events).status().receipt, Some(ReceiptNumber(receipt)));
    }
    assert_eq!(pair.device.books().charged, 0);
    assert_eq!(
        command(&mut pair, Request::PartialReversal { fields: Bmps::new(&of(1, 1500)) }).0,
        OK
    );
    assert_eq!(pair.device.books().charged, 500);
    assert_eq!(
        command(&mut pair, Request::BookTotal { fields: Bmps::new(&of(2, 2001)) }).0,
        ResultCode::WRONG_AMOUNT
    );
    assert_eq!(command(&mut pair, Request::BookTotal { fields: Bmps::new(&of(2, 1500)) }).0, OK);
    assert_eq!(pair.device.books().charged, 2000);

    let list = Request::PartialReversal {
        fields: Bmps::new(&[Bmp::Receipt { number: ReceiptNumber::NONE }]),
    };
    assert_eq!(answer(&command(&mut pair, list).1).status().receipt, Some(ReceiptNumber(3)));
    assert_eq!(
        command(&mut pair, Request::ReverseReservation { fields: Bmps::new(&of(3, 0)[..1]) }).0,
        OK
    );
    assert_eq!(answer(&command(&mut pair, list).1).status().receipt, Some(ReceiptNumber::NONE));
    assert_eq!(pair.device.books().charged, 2000);
}

#[test]
fn reversal_refund_and_end_of_day() {
    let mut pair = ready(Link::Tcp);
    (0..3).for_each(|_| assert_eq!(sell(&mut pair), SOLD));
    let second = of(2, 250);
    let reversal = Request::Reversal { password: PASSWORD, fields: Bmps::new(&second) };
    assert_eq!(command(&mut pair, reversal).0, OK);
    assert_eq!(command(&mut pair, reversal).0, ResultCode::ALREADY_REVERSED);
    assert_eq!(
        command(&mut pair, Request::Refund { password: PASSWORD, fields: Bmps::new(&second[1..]) })
            .0,
        OK
    );
    assert_eq!((pair.device.books().charged, pair.device.refunded()), (500, 250));

    for expected in [(2, 500), (0, 0)] {
        let (_, events) =
            command(&mut pair, Request::EndOfDay { password: PASSWORD, fields: NONE });
        let mastercard = status(&events).status().totals.unwrap().schemes.iter().nth(2).unwrap();
        assert_eq!((mastercard.count, mastercard.minor), expected);
    }
}

#[test]
fn administration() {
    let mut pair = ready(Link::Serial);
    let (_, events) = command(&mut pair, Request::StatusEnquiry { password: None, fields: NONE });
    let Message::Report(Report::Completion { terminal: Some(terminal), .. }) =
        answer(&events).message()
    else {
        panic!()
    };
    assert_eq!(terminal.status, TerminalStatus::READY);

    let (_, events) = command(&mut pair, Request::ReadCard { timeout: Some(30), fields: NONE });
    assert_eq!(status(&events).status().card_name.unwrap().decode(Charset::CP437), "Mastercard");
    for request in
        [Request::Diagnosis { fields: NONE }, Request::Initialisation { password: PASSWORD }]
    {
        let (result, events) = command(&mut pair, request);
        assert_eq!((result, printed(&events)[0]), (OK, request.name()));
    }
    let text = [Bmp::Line1 { text: "Hello".into() }];
    assert_eq!(command(&mut pair, Request::ShowText { fields: Bmps::new(&text) }).0, OK);
    let (_, events) = command(&mut pair, Request::AwaitKey { fields: Bmps::new(&text) });
    assert_eq!(answer(&events).message(), Message::Response(Response::Key { key: Key::OK }));
}

#[test]
fn till_follows_a_new_password_speed_and_log_off() {
    let mut pair = ready(Link::Serial);
    assert_eq!(
        command(
            &mut pair,
            Request::ChangePassword { password: PASSWORD, new_password: Secret::new(7) }
        )
        .0,
        OK
    );
    assert_eq!(command(&mut pair, Request::SetBaud { baud: Baud::B115200 }).0, OK);
    assert_eq!(command(&mut pair, Request::LogOff).0, OK);
    assert_eq!(pair.device.device().session().settings.bits(), 0x86);
    assert_eq!(sell(&mut pair), SOLD);
    assert!(pair.now() < Instant::from_millis(4000), "nothing had to be repeated");
}

#[test]
fn receipts_come_as_a_block_or_line_by_line() {
    for (tlv, form, messages) in [(true, "06 D3", 1), (false, "06 D1", 3)] {
        let mut config = Config::new(Link::Tcp);
        config.tlv = tlv;
        let mut pair = ready_with(config, device::Config::new(Link::Tcp));
        approve(&mut pair);
        pair.host.confirm_delivery().unwrap();
        rest(&mut pair);
        let events = pair.host_events();
        assert_eq!(printed(&events), ["Payment", "2.50 EUR ############4444", "Approved"]);
        assert!(matches!(events[events.len() - 2], host::Event::Print { last: true, .. }));
        assert_eq!(count(&sent(&mut pair, Side::Device), form), messages);
    }
}

#[test]
fn character_set_holds_only_if_echoed() {
    let mut config = Config::new(Link::Tcp);
    config.request_charset = Some(Charset::UTF_8);
    assert_eq!(charging(config.clone()).registration().unwrap().charset, Charset::CP437);
    let pair = ready_with(config, device::Config::new(Link::Tcp));
    assert_eq!(pair.host.registration().unwrap().charset, Charset::UTF_8);
}
