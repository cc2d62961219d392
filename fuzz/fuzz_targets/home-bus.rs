//! HOME bus: the codec round-trips, and no machine panics or spins.
#![no_main]

use vendwire_home_bus::frame::{Address, BAUD, Codec, Decoder, Header};
use vendwire_home_bus::framing::sim::{Line, Pair, exercise, exercise_pair};
use vendwire_home_bus::message::{DeviceType, Message, Partition, Zone};
use vendwire_home_bus::payment::sim::Mechanism;
use vendwire_home_bus::sim::{Keypad, Panel, ZoneState};
use vendwire_home_bus::{Device, Host, Identity, device, host};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((mode, data)) = input.split_first() else { return };
    let password = "1234".parse().unwrap();
    let identity = Identity::device(DeviceType::COMMUNICATOR, 1);
    let peripheral = device::Config::new(identity, password).unwrap();
    let (mut device, mut keypad) = (Device::new(peripheral.clone()), Keypad::new(peripheral));
    let config = host::Config::new(password);
    let (mut host, mut panel) = (Host::new(config.clone()), Panel::new(config));
    // A message out of the input, since a random frame seldom has the right CRC.
    let message = |byte: u8| {
        let rest = data.get(usize::from(byte >> 4)..).unwrap_or_default();
        let lens = 0..=rest.len().min(24);
        let parsed =
            lens.filter_map(|len| Message::parse(byte % 24, &rest[..len]).ok()).next_back();
        parsed.unwrap_or(Message::RequestLastEvent)
    };
    match mode % 5 {
        0 => codec(data),
        1 => exercise(&mut host, data, |host, _, byte| _ = host.send(Address(3), &message(byte))),
        2 => exercise(&mut keypad, data, |keypad, now, _| keypad.power_cut(now)),
        3 => {
            let mut pair = Pair::new(host, keypad, Line::serial(BAUD));
            exercise_pair(&mut pair, data, |pair, byte| {
                _ = pair.host.send(Address(3), &message(byte));
            });
        }
        _ => {
            _ = device.send(Address::PANEL, &message(*mode));
            _ = panel.set_armed(Partition::FIRST, true);
            let mut pair = Pair::new(device, panel, Line::serial(BAUD));
            exercise_pair(&mut pair, data, |pair, byte| {
                let now = pair.now();
                match byte {
                    255 => pair.device.power_cut(now),
                    240.. => _ = pair.device.set_zone(Zone((byte & 15).into()), ZoneState::Open),
                    _ => _ = pair.host.send(Address::PANEL, &message(byte)),
                }
            });
        }
    }
});

fn codec(mut data: &[u8]) {
    if let Some((&code, fields)) = data.split_first()
        && let Ok(message) = Message::parse(code, fields)
    {
        let (mut again, mut wire) = (Vec::new(), Vec::new());
        message.encode(&mut again).unwrap();
        assert_eq!(again, fields);
        let header = Header::new(Address(3), Address::PANEL, code);
        if Codec::default().encode(&header, None, &message, &mut wire).is_ok() {
            let mut decoder = Decoder::default();
            let frame = decoder.next_frame(&mut &wire[..]).unwrap().unwrap();
            assert_eq!((frame.header, frame.message()), (header, Ok(message)));
        }
    }
    let mut decoder = Decoder::default();
    while let Some(frame) = decoder.next_frame(&mut data) {
        _ = frame.map(|frame| frame.message());
    }
}
