//! The crate `cctalk` as the host of our ccTalk devices.

use cctalk::device::CCTalkDevice;
use cctalk::protocol::{BillEvent, ChecksumType, HeaderType, Payload};
use vendwire_cctalk::host::{Config, Kind, Peripheral};
use vendwire_cctalk::sim::Simulator;

use crate::rig::{Rig, until};

fn connect(peripheral: Peripheral, check: ChecksumType) -> (Rig<Simulator>, CCTalkDevice) {
    let (rig, path) = Rig::on_pty(Simulator::new(&Config::new().with(peripheral).unwrap()));
    let settings = serial::PortSettings {
        baud_rate: serial::Baud9600,
        char_size: serial::Bits8,
        parity: serial::ParityNone,
        stop_bits: serial::Stop1,
        flow_control: serial::FlowNone,
    };
    let mut device =
        CCTalkDevice::new(&path, &settings, peripheral.address.0, check, false).unwrap();
    device.simple_poll().unwrap();
    (rig, device)
}

/// Sends a command that the crate names but has no method for.
#[track_caller]
fn ask(device: &mut CCTalkDevice, header: HeaderType, data: &[u8]) -> Payload {
    let message = device.create_message(Payload { header, data: data.to_vec() });
    device.client.send_and_check_reply(&message).unwrap()
}

/// The number in a name such as `EU200A`.
fn number(id: Payload) -> u64 {
    let id = id.as_str().unwrap();
    id.strip_prefix("EU").unwrap()[..id.len() - 3].parse().unwrap()
}

fn take_coins(peripheral: Peripheral, check: ChecksumType) {
    let (rig, mut device) = connect(peripheral, check);
    assert_eq!(device.request_equipment_category().unwrap(), "Coin Acceptor");
    device.modify_inhibit_status(vec![0xFF, 0xFF]).unwrap();
    device.modify_master_inhibit_status(1).unwrap();

    let (mut counter, mut credited) = (device.read_buffered_credit().unwrap().data[0], 0);
    for coin in [200, 5, 50, 50, 10, 100, 20] {
        rig.insert(coin);
        let buffer = until("a coin", || {
            Some(device.read_buffered_credit().unwrap().data).filter(|data| data[0] != counter)
        });
        counter += 1;
        assert_eq!((buffer.len(), buffer[0]), (11, counter));
        let value = number(ask(&mut device, HeaderType::RequestCoinId, &buffer[1..2]));
        assert_eq!(value, coin);
        credited += value;
    }
    assert_eq!((credited, rig.books().taken), (435, 435));

    device.reset().unwrap();
    assert_eq!(device.read_buffered_credit().unwrap().data[0], 0);
}

#[test]
fn coins_with_the_sum() {
    take_coins(Peripheral::new(Kind::CoinAcceptor), ChecksumType::SimpleChecksum);
}

#[test]
fn coins_with_the_crc() {
    take_coins(Peripheral::new(Kind::CoinAcceptor).with_crc(), ChecksumType::CRCChecksum);
}

#[test]
fn one_bill_is_stacked_and_one_returned() {
    let validator = Peripheral::new(Kind::BillValidator).with_crc();
    let (rig, mut device) = connect(validator, ChecksumType::CRCChecksum);
    assert_eq!(device.request_equipment_category().unwrap(), "Bill Validator");
    device.modify_bill_operating_mode(0b11).unwrap();
    device.modify_inhibit_status(vec![0xFF, 0xFF]).unwrap();
    device.modify_master_inhibit_status(1).unwrap();
    let mut counter = device.read_buffered_bill().unwrap().0;
    let mut next = |device: &mut CCTalkDevice| {
        let (now, event) = until("a bill event", || {
            Some(device.read_buffered_bill().unwrap()).filter(|(now, _)| *now != counter)
        });
        counter += 1;
        assert_eq!(now, counter);
        event
    };

    rig.insert(1000);
    assert!(matches!(next(&mut device), BillEvent::BillTypeValidatedAndHeld2));
    device.route_bill(1).unwrap();
    assert!(matches!(next(&mut device), BillEvent::BillTypeValidatedAndSent2));
    rig.insert(5000);
    assert!(matches!(next(&mut device), BillEvent::BillTypeValidatedAndHeld4));
    device.route_bill(0).unwrap();
    assert!(matches!(next(&mut device), BillEvent::BillReturnedFromEscrow));

    let scaling = ask(&mut device, HeaderType::RequestCountryScalingFactor, b"EU").data;
    // The crate's own method leaves the country out.
    assert_eq!(device.request_scaling_factor().unwrap().data, scaling);
    let factor = u64::from(u16::from_le_bytes([scaling[0], scaling[1]]));
    let credited = number(ask(&mut device, HeaderType::RequestBillId, &[2])) * factor;
    assert_eq!((credited, rig.books().taken), (1000, 1000));
}

#[test]
fn hopper_pays_three_coins() {
    let (rig, mut device) = connect(Peripheral::new(Kind::Hopper), ChecksumType::SimpleChecksum);
    let coin = number(ask(&mut device, HeaderType::RequestHopperCoin, &[]));
    let mut order = ask(&mut device, HeaderType::RequestSerialNumber, &[]).data;
    order.push(3);
    ask(&mut device, HeaderType::EnableHopper, &[165]);
    assert_eq!(ask(&mut device, HeaderType::DispenseHopperCoins, &order).data, [1]);
    let status = until("the payout to end", || {
        Some(ask(&mut device, HeaderType::RequestHopperStatus, &[]).data).filter(|it| it[1] == 0)
    });
    assert_eq!(status, [1, 0, 3, 0]);
    assert_eq!((u64::from(status[2]) * coin, rig.books().paid), (300, 300));
}
