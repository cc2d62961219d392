//! Several devices on one line.

use vendwire_ccnet::framing::sim::{Bus, Pair};

use crate::*;

#[test]
fn payout_is_shared_between_bills_and_coins() {
    let kinds = [Kind::Recycler, Kind::Changer, Kind::Validator, Kind::CardReader];
    let add = |config: host::Config, kind: Kind| config.with_device(kind, kind.address()).unwrap();
    let host = Host::new(kinds.into_iter().fold(host::Config::default(), add));
    let bus = Bus::new(kinds.map(|kind| Simulator::new(device::Config::new(kind))));
    let mut pair = Pair::new(host, bus, Line::serial(BAUD));
    pair.host.enable();
    pair.host.pay_out(cents(2770)).unwrap();
    assert!(pair.run_until(60 * SECOND, |pair| pair.host.is_idle()));
    let events: Vec<_> = pair.host_events().iter().filter_map(|it| it.as_payment()).collect();
    assert_eq!(events[..4], [Event::Ready { currency: Currency::EUR }; 4]);
    assert_eq!(events[4..], [Event::paid(cents(2770))]);
    let paid: Vec<_> = pair.device.devices.iter().map(|it| it.books().paid).collect();
    assert_eq!(paid, [2500, 270, 0, 0]);
}
