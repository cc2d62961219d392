//! The shared codec tools: what is read writes back, and chunking changes nothing.
#![no_main]

use libfuzzer_sys::fuzz_target;
use vendwire_framing::codec::{Bcd, Be, Digits, Format, Le, Reader, Writer};
use vendwire_framing::tlv::Tlv;
use vendwire_framing::{Deframer, Error, Scan, Stuffing, Unstuffed};

const PROTOCOL: &str = "fuzz";

fuzz_target!(|data: &[u8]| {
    let Some((&chunk, data)) = data.split_first() else { return };
    assert_eq!(frames(data, usize::from(chunk) + 1), frames(data, usize::MAX));
    stuffing(data);
    tlv(data);
    number::<Be<3>>(data);
    number::<Le<5>>(data);
    number::<Bcd<6>>(data);
    number::<Digits<10>>(data);
});

/// A frame is a length, that many bytes, and a byte that makes the sum zero.
fn scan(bytes: &[u8]) -> Scan {
    let len = usize::from(bytes[0]) + 2;
    let Some(frame) = bytes.get(..len) else { return Scan::Need(len) };
    match frame.iter().fold(0u8, |sum, byte| sum.wrapping_add(*byte)) {
        0 => Scan::Frame(len),
        sum => Scan::Bad { skip: 1, error: Error::checksum(PROTOCOL, 0, sum.into()) },
    }
}

fn frames(data: &[u8], chunk: usize) -> Vec<Result<Vec<u8>, Error>> {
    let mut deframer = Deframer::<32>::new();
    let mut found = Vec::new();
    for mut input in data.chunks(chunk) {
        while let Some(frame) = deframer.next_frame(PROTOCOL, &mut input, scan) {
            found.push(frame.map(<[u8]>::to_vec));
        }
        assert!(input.is_empty());
    }
    found
}

fn stuffing(data: &[u8]) {
    const RULE: Stuffing = Stuffing::new(0x7D, &[(0x02, 0xE2), (0x03, 0xE3), (0x7D, 0x5D)]);
    let unstuff = |wire: &[u8]| {
        let (mut rest, mut marked) = (wire, false);
        let whole: Vec<_> = std::iter::from_fn(|| RULE.unstuff(&mut rest)).collect();
        let streamed = wire.iter().filter_map(|&byte| RULE.unstuff_byte(&mut marked, byte));
        assert_eq!(whole, streamed.collect::<Vec<_>>());
        whole
    };
    unstuff(data);
    let wire = encode(|writer| RULE.stuff(data, writer));
    assert!(!wire.contains(&0x02) && !wire.contains(&0x03));
    assert!(unstuff(&wire).into_iter().eq(data.iter().copied().map(Unstuffed::Data)));
}

/// A length may come in a longer form than it needs, so objects are compared and not bytes.
fn tlv(data: &[u8]) {
    let mut reader = Reader::new(PROTOCOL, data);
    while let Ok(object) = reader.field::<Tlv<'_>>("object") {
        let wire = encode(|writer| writer.field("object", &object));
        assert_eq!(Reader::new(PROTOCOL, &wire).field("object"), Ok(object));
    }
}

fn number<F: for<'a> Format<'a, u32>>(data: &[u8]) {
    let mut reader = Reader::new(PROTOCOL, data);
    if let Ok(value) = F::read(&mut reader) {
        let wire = encode(|writer| F::write(&value, writer));
        assert_eq!(wire, data[..data.len() - reader.peek().len()]);
    }
}

fn encode(write: impl FnOnce(&mut Writer<'_>) -> Result<(), Error>) -> Vec<u8> {
    let mut wire = Vec::new();
    Writer::encode(PROTOCOL, &mut wire, write).expect("what was read can be written");
    wire
}
