//! The memory map, and reads and writes of it.

use vendwire_picobridge::memory::{DecimalPoint, Memory, PRICES, Settings, Vending};

use crate::*;

fn written(address: u16, length: u16, needs_reset: bool) -> Event {
    Event::Written { address, length, needs_reset }
}

#[test]
fn cells_lie_where_the_map_says() {
    let map = [
        (Cell::Price(product(1)), 0..4),
        (Cell::Price(product(96)), 380..384),
        (Cell::Vending, 384..385),
        (Cell::MaxCredit, 385..389),
        (Cell::MaxChange, 389..393),
        (Cell::ScalingFactor, 393..394),
        (Cell::DecimalPoint, 394..395),
        (Cell::Buttons, 612..613),
        (Cell::Cashless, 815..819),
        (Cell::Change, 819..823),
        (Cell::Bills, 823..827),
        (Cell::Coins, 827..831),
        (Cell::Sales(product(1)), 831..833),
        (Cell::Sales(product(96)), 1021..1023),
    ];
    map.into_iter().for_each(|(cell, range)| assert_eq!(cell.range(), range));
    let mut memory = Memory::default();
    memory.set(Cell::Price(product(1)), 1250).unwrap();
    assert_eq!(memory.bytes(0..4).unwrap(), hex("00 00 04 E2"));
    assert!(memory.set(Cell::Sales(product(1)), 65_536).is_err());
    assert!(Selection::new(0).is_err() && Selection::new(97).is_err());
}

#[test]
fn reads_and_writes_are_split_at_64_bytes() {
    let mut pair = ready();
    let bytes: Vec<u8> = (0..150).collect();
    pair.host.write(4, &bytes).unwrap();
    assert_eq!(finish(&mut pair), [written(4, 150, false)]);
    let lengths: Vec<_> = sent(&mut pair, WRITE).iter().map(|frame| frame.len() - 5).collect();
    assert_eq!(lengths, [64, 64, 22]);
    pair.host = Host::new(CONFIG);
    pair.host.read(PRICES).unwrap();
    assert_eq!(finish(&mut pair), [Event::Read { address: 0, length: 384 }]);
    assert_eq!(sent(&mut pair, READ).len(), 6);
    assert_eq!(pair.host.memory().bytes(4..154).unwrap(), bytes);
    assert!(pair.host.read(1020..1025).is_err() && pair.host.write(0, &[]).is_err());
}

#[test]
fn settings_wait_for_a_reset_which_configure_sends() {
    let mut pair = ready();
    pair.host.set(Cell::MaxCredit, 500).unwrap();
    assert_eq!(finish(&mut pair), [written(385, 4, true)]);
    assert_eq!(pair.device.device().settings().max_credit, 20_000);
    let settings = Settings {
        vending: Vending::MULTI_VEND | Vending::PRICE_HOLDING | Vending::FORCE_VEND,
        max_credit: 1000,
        max_change: 900,
        scaling_factor: 10,
        decimal_point: DecimalPoint::THREE,
    };
    pair.line.take_log();
    pair.host.configure(&settings).unwrap();
    assert_eq!(finish(&mut pair), [written(384, 11, false)]);
    assert_eq!(sent(&mut pair, WRITE)[0][..15], hex("FA 01 0180 07 000003E8 00000384 0A 08"));
    assert_eq!(pair.device.device().settings(), &settings);
}

#[test]
fn write_that_lost_a_zero_byte_is_mended() {
    let mut pair = ready();
    pair.line.tamper(Side::Host, |frame| frame.remove(4) != 0);
    pair.host.set(Cell::Price(product(2)), 1600).unwrap();
    assert_eq!(finish(&mut pair), [written(4, 4, false)]);
    assert_eq!(sent(&mut pair, WRITE).len(), 2);
    assert_eq!(pair.device.device().memory().get(Cell::Price(product(2))), 1600);
}

#[test]
fn write_that_gained_a_zero_byte_spills_unnoticed() {
    let mut pair = ready();
    pair.line.tamper(Side::Host, |frame| {
        frame.insert(4, 0);
        false
    });
    pair.host.set(Cell::Price(product(2)), 1600).unwrap();
    assert_eq!(finish(&mut pair), [written(4, 4, false)]);
    assert_eq!(pair.device.device().memory().bytes(4..12).unwrap(), hex("00000640 40000096"));
}

#[test]
fn ack_of_a_notice_never_trails_a_write() {
    let mut pair = ready();
    pair.host.set(Cell::Price(product(2)), 1600).unwrap();
    pair.device.select(pair.now(), product(9)).unwrap();
    assert_eq!(finish(&mut pair), [written(4, 4, false)]);
    assert_eq!(pair.device.device().memory().get(Cell::Price(product(3))), 150);
}

#[test]
fn clearing_a_counter_first_books_it() {
    let mut pair = ready();
    lose(&mut pair, Side::Device, 0x0E);
    insert(&mut pair, 100);
    pair.host.set(Cell::Coins, 0).unwrap();
    assert_eq!(finish(&mut pair), [money(Money::Credit(cents(100))), written(827, 4, false)]);
    insert(&mut pair, 20);
    assert_eq!(finish(&mut pair), [money(Money::Credit(cents(20)))]);
}

#[test]
fn coin_during_the_clearing_of_its_counter_is_unknown() {
    let mut pair = ready();
    pair.host.set(Cell::Coins, 0).unwrap();
    assert!(pair.run_until(Duration::from_secs(1), |pair| !sent(pair, WRITE).is_empty()));
    insert(&mut pair, 100);
    let warning = money(Money::Unknown(Unknown::credit(Currency::EUR, Doubt::Inconsistent)));
    assert_eq!(finish(&mut pair), [written(827, 4, false), warning]);
}
