//! SUBE: both codecs round-trip, and neither end panics or spins.
#![no_main]

use vendwire_sube::frame::Decoder;
use vendwire_sube::framing::sim::{Line, Pair, exercise, exercise_pair};
use vendwire_sube::message::{Card, Pesos, Request};
use vendwire_sube::sim::Simulator;
use vendwire_sube::{Host, reader};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((mode, data)) = input.split_first() else { return };
    let (mut host, mut device) = (Host::new(Default::default()), Simulator::new());
    match mode % 4 {
        0 => codecs(data),
        1 => exercise(&mut host, data, |host, _, byte| intend(host, byte)),
        2 => exercise(&mut device, data, |_, _, _| {}),
        _ => {
            let mut pair = Pair::new(host, device, Line::stream());
            exercise_pair(&mut pair, data, |pair, byte| intend(&mut pair.host, byte));
        }
    }
});

fn intend(host: &mut Host, byte: u8) {
    let (card, amount) = (Card((byte % 2).into()), Pesos(i64::from(byte.cast_signed()) << 22));
    let _ = host.send(&match byte % 5 {
        0 => Request::Register { card },
        1 => Request::Add { card, amount },
        2 => Request::ForceAdd { card, amount },
        3 => Request::Set { card, amount },
        _ => Request::Balance { card },
    });
}

fn codecs(data: &[u8]) {
    let (mut text, mut decoder) = (data, Decoder::<Request>::default());
    for request in std::iter::from_fn(|| decoder.next_frame(&mut text)).flatten() {
        assert_eq!(Request::parse(request.to_string().as_bytes()), Ok(request));
    }
    let (mut records, mut decoder) = (data, reader::Decoder::default());
    while let Ok(Some(reading)) = decoder.next_reading(&mut records) {
        let mut again = Vec::new();
        reader::encode(&reading.request, &mut again).unwrap();
        assert_eq!(again[2..], data[reading.offset as usize..][2..again.len()]);
    }
}
