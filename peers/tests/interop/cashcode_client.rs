//! The crate `cashcode` as the controller of our CCNET validator.

use cashcode::{BillMask, CashcodeDevice, DeviceState, RejectReason};
use vendwire_ccnet::sim::Simulator;
use vendwire_payment::sim::Mechanism;

use crate::rig::{PATIENCE, Rig, until};

/// A validator after the crate's own start-up, which does not acknowledge the bill table.
fn connect() -> (Rig<Simulator>, CashcodeDevice) {
    let (rig, path) = Rig::on_pty(Simulator::default());
    let mut device = CashcodeDevice::open(&path, None, Some(PATIENCE)).unwrap();
    assert_eq!(device.poll().unwrap(), DeviceState::PowerUp);
    device.initialize().unwrap();
    assert_eq!(device.poll().unwrap(), DeviceState::Idling);
    (rig, device)
}

/// The next state that is more than a bill on its way.
fn next(device: &mut CashcodeDevice) -> DeviceState {
    use DeviceState::{Accepting, Returning, Stacking};
    until("a state", || {
        Some(device.poll().unwrap()).filter(|it| !matches!(it, Accepting | Stacking | Returning))
    })
}

#[test]
fn bills_are_stacked_held_and_returned() {
    let (rig, mut device) = connect();
    let table = device.bill_table().unwrap().clone();
    let listed: Vec<_> = table.active_entries().map(|(_, entry)| entry.to_string()).collect();
    assert_eq!(listed, [5, 10, 20, 50, 100, 200, 500].map(|euros| format!("{euros} EUR")));

    let mut credited = 0;
    for (minor, keep) in [(1000, true), (1000, true), (5000, false), (50_000, true)] {
        rig.insert(minor);
        let DeviceState::EscrowPosition { bill_type } = next(&mut device) else {
            panic!("no bill in escrow")
        };
        if keep {
            device.stack().unwrap();
            assert_eq!(next(&mut device), DeviceState::BillStacked { bill_type });
            credited += u64::from(table.get(bill_type).unwrap().denomination) * 100;
        } else {
            device.hold().unwrap();
            assert_eq!(next(&mut device), DeviceState::Holding);
            device.return_bill().unwrap();
            assert_eq!(next(&mut device), DeviceState::BillReturned { bill_type });
        }
        assert_eq!(next(&mut device), DeviceState::Idling);
    }
    assert_eq!((credited, rig.books().taken), (52_000, 52_000));
}

#[test]
fn identification_needs_no_acknowledgement() {
    let (_rig, mut device) = connect();
    device.disable().unwrap();
    let identity = device.identify().unwrap();
    assert_eq!((&*identity.part_number, &*identity.serial_number), ("VENDWIRE-EU", "000000000001"));
    assert_eq!(device.poll().unwrap(), DeviceState::UnitDisabled);
}

/// The specification has type 0 in the last byte of a set; `BillMask::single` has it in the first.
#[test]
fn types_count_from_the_last_byte() {
    let (rig, mut device) = connect();
    device.enable_bill_types(BillMask([0, 0, 1, 0, 0, 1])).unwrap();
    rig.insert(500);
    assert_eq!(next(&mut device), DeviceState::EscrowPosition { bill_type: 0 });
    device.return_bill().unwrap();
    assert_eq!(next(&mut device), DeviceState::BillReturned { bill_type: 0 });

    device.enable_bill_types(BillMask::single(0)).unwrap();
    rig.insert(500);
    assert_eq!(next(&mut device), DeviceState::Rejecting(RejectReason::Inhibit));
    until("the bill to leave", || (device.poll().unwrap() == DeviceState::Idling).then_some(()));
    assert_eq!(rig.books().taken, 0);
}

#[test]
fn jam_is_understood() {
    let (rig, mut device) = connect();
    rig.with(|it, now| it.jam(now)).unwrap();
    assert_eq!(next(&mut device), DeviceState::ValidatorJammed);
}
