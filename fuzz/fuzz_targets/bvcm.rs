//! BVCM: the codec round-trips, and no machine panics or spins.
#![no_main]

use vendwire_bvcm::frame::{BAUD, Decoder};
use vendwire_bvcm::framing::Machine;
use vendwire_bvcm::framing::sim::{Line, Pair, exercise, exercise_pair};
use vendwire_bvcm::message::mif::Request;
use vendwire_bvcm::payment::sim::Mechanism;
use vendwire_bvcm::payment::{Amount, Currency};
use vendwire_bvcm::{host, sim};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((&mode, data)) = input.split_first() else { return };
    if mode % 4 == 0 {
        codec(data);
    } else if mode & 4 == 0 {
        let host = host::emulator::Host::new(Default::default());
        machines(mode, data, host, sim::emulator::Simulator::new(), |host, byte| {
            let amount = Amount::new(u64::from(byte) * 15, Currency::JPY);
            let _ = if byte % 8 == 0 { host.press_lever() } else { host.credit(amount) };
        });
    } else {
        let host = host::mif::Host::<64>::new(Default::default());
        machines(mode, data, host, sim::mif::Simulator::new(), |host, byte| {
            let code = Request::CODES[usize::from(byte) % Request::CODES.len()];
            let _ = host.send(&Request::parse(code, &[]).unwrap());
        });
    }
});

fn machines<H, D>(mode: u8, data: &[u8], mut host: H, mut device: D, intend: fn(&mut H, u8))
where
    H: Machine<Word = u8>,
    D: Machine<Word = u8> + Mechanism,
{
    match mode % 4 {
        1 => exercise(&mut host, data, |host, _, byte| intend(host, byte)),
        2 => exercise(&mut device, data, |device, now, _| device.power_cut(now)),
        _ => {
            let mut pair = Pair::new(host, device, Line::serial(BAUD));
            exercise_pair(&mut pair, data, |pair, byte| intend(&mut pair.host, byte));
        }
    }
}

fn codec(data: &[u8]) {
    let (mut input, mut decoder) = (data, <Decoder>::default());
    while let Some(frame) = decoder.next_frame(&mut input) {
        let (Ok(frame), mut again) = (frame, Vec::new()) else { continue };
        frame.encode(&mut again).unwrap();
        assert!(data[..data.len() - input.len()].ends_with(&again));
    }
}
