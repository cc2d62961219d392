//! Crediting a vending machine through the emulator.

use vendwire_bvcm::frame::BAUD;
use vendwire_bvcm::framing::sim::Line;
use vendwire_bvcm::framing::{Duration, Resumable, Side};
use vendwire_bvcm::host::emulator::{Ending, Event, Host};
use vendwire_bvcm::message::emulator::{Bills, Coins, ErrorCode, Reply, Request};
use vendwire_bvcm::payment::sim::Mechanism;
use vendwire_bvcm::payment::{self, Amount, Currency, Doubt, Operation, Unknown};
use vendwire_bvcm::sim::emulator::Simulator;

type Pair = vendwire_bvcm::framing::sim::Pair<Host, Simulator>;

const CLEARED: Event = Event::Ended { ending: Ending::Cleared };

fn yen(minor: u64) -> Amount {
    Amount::new(minor, Currency::JPY)
}

fn ready() -> Pair {
    Pair::new(Host::new(Default::default()), Simulator::new(), Line::serial(BAUD))
}

fn finish(pair: &mut Pair) -> Vec<Event> {
    assert!(pair.run_until(Duration::from_secs(100), |pair| pair.host.is_idle()));
    let presence = |event: &Event| {
        matches!(
            event,
            Event::Payment { payment: payment::Event::Ready { .. } | payment::Event::Offline(_) }
        )
    };
    pair.host_events().into_iter().filter(|event| !presence(event)).collect()
}

fn credit(pair: &mut Pair, minor: u64) -> Vec<Event> {
    pair.host.credit(yen(minor)).unwrap();
    finish(pair)
}

fn credited(amount: u64, owed: u64) -> Event {
    Event::Credited { amount: yen(amount), owed: yen(owed) }
}

/// The machine has 150 yen, and the host has not heard.
fn unconfirmed() -> Pair {
    let mut pair = ready();
    pair.line.lose_next_matching(Side::Device, |frame| frame.len() == 7);
    pair.host.credit(yen(150)).unwrap();
    assert!(pair.run_until(Duration::from_secs(1), |pair| pair.device.credited() == 150));
    pair
}

fn unknown(doubt: Doubt) -> [Event; 2] {
    let payment = payment::Event::Unknown(Unknown::up_to(Operation::Deposit, yen(150), doubt));
    [Event::Payment { payment }, Event::Ended { ending: Ending::Unknown }]
}

#[test]
fn credits_a_bill_and_coins_and_follows_the_sale() {
    let mut pair = ready();
    pair.host.credit(yen(2165)).unwrap();
    pair.run_for(Duration::from_millis(500));
    assert_eq!(pair.device.registers_mut().bills, Bills { yen1000: 1, ..Default::default() });
    assert_eq!(
        pair.device.registers_mut().coins,
        Coins { yen10: 1, yen50: 1, yen100: 1, yen500: 2 }
    );
    assert_eq!(finish(&mut pair), [credited(2160, 5), CLEARED]);
    assert_eq!(credit(&mut pair, 1000), [credited(1000, 0), CLEARED]);
    assert!(pair.device.is_idle());
}

#[test]
fn disabled_machine_is_given_nothing() {
    let mut pair = ready();
    pair.device.registers_mut().set_enabled(false);
    assert_eq!(
        credit(&mut pair, 150),
        [credited(0, 150), Event::Ended { ending: Ending::NotAccepted }]
    );
}

#[test]
fn lever_ends_the_sale() {
    let mut pair = ready();
    pair.host.credit(yen(50)).unwrap();
    pair.run_for(Duration::from_secs(1));
    pair.host.press_lever().unwrap();
    pair.run_for(Duration::from_secs(2));
    assert_eq!(pair.host_events().last(), Some(&CLEARED));
}

#[test]
fn write_rules() {
    let bills = |yen1000, yen2000| Request::WriteBills {
        bills: Bills { yen1000, yen2000, unused: [0; 3] },
    };
    let coins = Request::WriteCoins { coins: Coins { yen10: 1, ..Default::default() } };
    for (enabled, request) in
        [(true, bills(2, 0)), (true, bills(0, 1)), (false, bills(1, 0)), (false, coins)]
    {
        let mut pair = ready();
        pair.device.registers_mut().set_enabled(enabled);
        pair.host.send(&request).unwrap();
        let [Event::Answered { answer }] = &finish(&mut pair)[..] else { panic!("{request:?}") };
        assert_eq!(
            (answer.reply(), pair.device.credited()),
            (Reply::Error { code: ErrorCode::OTHER }, 0)
        );
    }
}

#[test]
fn lost_reply_is_settled_from_the_register() {
    let mut pair = unconfirmed();
    assert_eq!(finish(&mut pair), [credited(150, 0), CLEARED]);
    assert_eq!(pair.device.credited(), 150);
}

#[test]
fn sale_that_ends_during_an_outage_is_not_credited_again() {
    let mut pair = unconfirmed();
    pair.line.set_dead(true);
    pair.run_for(Duration::from_secs(4));
    pair.line.set_dead(false);
    assert_eq!(finish(&mut pair), [credited(150, 0), CLEARED]);
    assert_eq!(pair.device.credited(), 150);
}

#[test]
fn damaged_write_is_sent_again() {
    let mut pair = ready();
    pair.line.tamper(Side::Host, |frame| {
        let write = frame[3] == 0x30;
        frame[4] ^= u8::from(write) << 6;
        !write
    });
    assert_eq!(credit(&mut pair, 150), [credited(150, 0), CLEARED]);
    assert_eq!(pair.device.credited(), 150);
}

#[test]
fn late_reading_of_the_old_counts_causes_no_second_credit() {
    let mut pair = ready();
    pair.device.registers_mut().coins.yen10 = 1;
    let mut old_counts = Vec::new();
    pair.line.tamper(Side::Device, move |frame| {
        // The first reading of the coins comes again, in place of the one after the write.
        let (is_reading, is_first) = (frame.len() >= 11, old_counts.is_empty());
        match (is_reading, is_first) {
            (true, true) => old_counts.clone_from(frame),
            (true, false) => frame.clone_from(&old_counts),
            (false, false) => frame.truncate(1),
            (false, true) => {}
        }
        !is_reading || is_first
    });
    assert_eq!(credit(&mut pair, 150), [credited(150, 0), CLEARED]);
    assert_eq!(pair.device.credited(), 150);
}

#[test]
fn error_code_for_an_earlier_reading_is_no_refusal_of_the_write() {
    let mut pair = ready();
    // A reading of the coins times out, and "frame error" comes in place of the write's reply.
    pair.line.lose_next_matching(Side::Host, |frame| frame[3] == 0x20);
    pair.line.tamper(Side::Device, |frame| {
        let is_written = frame.len() == 7;
        if is_written {
            *frame = vec![0x02, 0x80, 0x00, 0xFE, 0xF9, 0x17, 0x03];
        }
        !is_written
    });
    pair.host.credit(yen(150)).unwrap();
    assert!(pair.run_until(Duration::from_secs(10), |pair| pair.line.fault_count() == 2));
    pair.device.power_cut(pair.now());
    let most = Unknown::up_to(Operation::Deposit, yen(150), Doubt::AnswerLost);
    assert_eq!(finish(&mut pair)[0], Event::Payment { payment: payment::Event::Unknown(most) });
    assert_eq!(pair.device.credited(), 150);
}

#[test]
fn lost_write_cannot_be_told_from_a_restart() {
    let mut pair = ready();
    pair.line.lose_next_matching(Side::Host, |frame| frame[3] == 0x30);
    assert_eq!(
        (credit(&mut pair, 150), pair.device.credited()),
        (unknown(Doubt::AnswerLost).into(), 0)
    );

    let mut pair = unconfirmed();
    let now = pair.now();
    pair.device.power_cut(now);
    assert_eq!(
        (finish(&mut pair), pair.device.credited()),
        (unknown(Doubt::AnswerLost).into(), 150)
    );
}

#[test]
fn emulator_that_stays_silent_is_unknown() {
    let mut pair = unconfirmed();
    pair.line.set_dead(true);
    assert_eq!(finish(&mut pair), unknown(Doubt::NoAnswer));
}

#[test]
fn host_resumes_from_format_1() {
    let mut pair = unconfirmed();
    let stored = r#"{"version":1,"sale":{"asked":150,"credited":0,"bill_worth":0,
        "step":{"verify":{"refused":false}},"bills":false,"room":[99,99,99,99],"before":[0,0,0,0],
        "target":[0,1,1,0],"worth":150,"stale_flag":false,"sends":1}}"#;
    let stored = serde_json::from_str(stored).unwrap();
    assert_eq!(pair.host.resume_value(), stored);
    pair.host = Host::resume(Default::default(), stored).unwrap();
    assert_eq!(finish(&mut pair), [credited(150, 0), CLEARED]);
    assert_eq!(pair.device.credited(), 150);
}
