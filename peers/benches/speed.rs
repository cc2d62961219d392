//! Our decoders and other people's, on the same frames in one run: `peers/run speed`.
//!
//! Each row first checks that both read the same from its frame. A peer is given its cheapest
//! way in, such as a buffer that it may reuse.

use std::borrow::Cow;
use std::hint::black_box;

use vendwire_framing::Side;
use vendwire_framing::testing::{hex, nanos_per_call};

/// One piece of work, in nanoseconds a frame.
struct Row {
    work: &'static str,
    peer: &'static str,
    /// How many times faster ours has to be.
    target: Option<f64>,
    times: Times,
}

struct Times {
    theirs: f64,
    ours: f64,
    checksum: f64,
}

type Race = fn() -> Row;

fn main() {
    let rows: [(&str, Race); 8] = [
        ("zvt", zvt_status),
        ("cctalk", cctalk_events),
        ("cctalk", cctalk_frame),
        ("ssp", ssp_poll),
        ("modbus", modbus_reply),
        ("ccnet", ccnet_frame),
        ("zvt", zvt_status_with_strings),
        ("ssp", ssp_frame),
    ];
    let only = std::env::args().skip(1).find(|argument| !argument.starts_with('-'));
    if let Some(only) = &only
        && rows.iter().all(|(protocol, _)| protocol != only)
    {
        eprintln!("{only}: expected zvt, cctalk, ssp, modbus or ccnet");
        std::process::exit(2);
    }
    println!("| Work | Peer | Theirs | Ours | Checksum alone | Times faster | Target | |");
    println!("|---|---|--:|--:|--:|--:|--:|---|");
    for (_, row) in rows.iter().filter(|(name, _)| only.as_ref().is_none_or(|only| only == name)) {
        let Row { work, peer, target, times: Times { theirs, ours, checksum } } = row();
        let ratio = theirs / ours;
        let verdict = match target {
            Some(target) if ratio >= target => format!("{target} | met"),
            Some(target) => format!("{target} | missed"),
            None => "none |".into(),
        };
        println!(
            "| {work} | `{peer}` | {theirs:.1} ns | {ours:.1} ns | {checksum:.1} ns | {ratio:.2} | {verdict} |"
        );
    }
}

/// Times the three on `frame`, in turns, so that a change in the machine's pace meets them alike.
fn race<C: Into<u64>>(
    frame: &[u8],
    mut theirs: impl FnMut(&[u8]),
    mut ours: impl FnMut(&[u8]),
    checksum: impl Fn(&[u8]) -> C,
) -> Times {
    let mut best = Times { theirs: f64::MAX, ours: f64::MAX, checksum: f64::MAX };
    for _ in 0..5 {
        best.theirs = best.theirs.min(time(frame, &mut theirs));
        best.ours = best.ours.min(time(frame, &mut ours));
        best.checksum =
            best.checksum.min(time(frame, &mut |frame| _ = black_box(checksum(frame).into())));
    }
    best
}

/// Every time includes one indirect call, which keeps the compiler from seeing the frame.
#[inline(never)]
fn time(frame: &[u8], work: &mut dyn FnMut(&[u8])) -> f64 {
    let work = black_box(work);
    nanos_per_call(|| work(frame))
}

/// Makes sure that all of a result is worked out, without moving it.
#[inline(always)]
fn keep<T, E>(result: &Result<T, E>) {
    assert!(result.is_ok());
    black_box(result);
}

/// An approval with sixteen fields, laid out like that of a real terminal.
const STATUS: &str = "04 0F 5A 27 00 04 000000001250 49 0978 0C 134501 0D 1224
    22 F0F8 5555555555554444 87 0042 3B 3132333435360000 0B 000317 19 60 29 12345678 0E 4912 8A 06
    8C 01 8B F1F1 4D61737465726361726400 2A 313233343536373839202020202020";

/// Every field decoded, texts and card number too. Ours borrows the texts, where the peer copies.
/// A bare APDU has no checksum, so neither works one out: that of the serial line is shown.
fn zvt_status() -> Row {
    let times = zvt_race(|text| _ = black_box(&text));
    Row { work: "ZVT status information, 93 bytes", peer: "zvt", target: Some(10.0), times }
}

/// The same for an application that wants to own the texts.
fn zvt_status_with_strings() -> Row {
    let times = zvt_race(|text| _ = black_box(&text.into_owned()));
    Row { work: "ZVT again, its three texts as `String`s", peer: "zvt", target: None, times }
}

fn zvt_race(take: impl Fn(Cow<str>)) -> Times {
    use vendwire_zvt::frame::Apdu;
    use vendwire_zvt::message::{Charset, Status};
    use zvt::ZvtSerializer;
    use zvt::packets::StatusInformation;

    let card_number = |status: &Status| {
        let pairs = status.card_number.unwrap().expose().0;
        pairs.iter().fold(0, |sum, pair| sum * 100 + usize::from((pair >> 4) * 10 + (pair & 15)))
    };
    let frame = hex(STATUS);
    let theirs = StatusInformation::zvt_deserialize(&frame).unwrap().0;
    let ours = Status::parse(Apdu::parse(&frame).unwrap().data).unwrap();
    assert_eq!((frame.len(), theirs.amount, ours.amount), (93, Some(1250), Some(1250)));
    assert_eq!(theirs.card_number, Some(card_number(&ours)));
    assert_eq!(theirs.vu_number.unwrap().as_bytes(), ours.merchant.unwrap().0);
    race(
        &frame,
        |frame| keep(&StatusInformation::zvt_deserialize(frame)),
        |frame| {
            let Ok(Apdu { code: 0x040F, data }) = Apdu::parse(frame) else { panic!() };
            let Ok(status) = &Status::parse(data) else { panic!() };
            for text in [status.merchant, status.approval, status.card_name] {
                take(text.unwrap().decode(Charset::CP437));
            }
            black_box((status, card_number(status)));
        },
        vendwire_zvt::checksum::crc,
    )
}

const EVENTS: &str = "01 0B 02 00 07 06 01 00 01 04 01 04 01 02 01 D6";

/// The peer checks the frame and copies its data. Ours also types the counter and all five events.
fn cctalk_events() -> Row {
    use cctalk::protocol::Message;
    use vendwire_cctalk::checksum::{self, Check};
    use vendwire_cctalk::frame::Frame;
    use vendwire_cctalk::message::Reply;

    let (frame, mut buffer) = (hex(EVENTS), Vec::new());
    let data = Message::decode(&mut frame.clone()).unwrap().payload.data;
    assert_eq!((frame.len(), &data[..]), (16, Frame::parse(&frame, Check::Sum).unwrap().data));
    let times = race(
        &frame,
        |frame| {
            buffer.extend_from_slice(frame);
            keep(&Message::decode(&mut buffer));
        },
        |frame| {
            let Ok(frame) = Frame::parse(frame, black_box(Check::Sum)) else { panic!() };
            let reply = Reply::answering(black_box(229), frame.header, frame.data);
            let Ok(Reply::CoinEvents { counter, events }) = &reply else { panic!() };
            black_box(*counter);
            events.iter().for_each(|event| _ = black_box(event));
        },
        |frame| checksum::sum(&frame[..frame.len() - 1]),
    );
    Row { work: "ccTalk event reply, 16 bytes", peer: "cctalk", target: Some(3.0), times }
}

/// The peer checks the sum and gives the source. Ours also checks the length, and gives all parts.
fn cctalk_frame() -> Row {
    use cc_talk_core::cc_talk::deserializer::deserialize;
    use cc_talk_core::cc_talk::{ChecksumType, Packet};
    use vendwire_cctalk::checksum::{self, Check};
    use vendwire_cctalk::frame::{Address, Frame};

    let (frame, mut copy) = (hex(EVENTS), hex(EVENTS));
    let source = deserialize(&mut Packet::new(&mut copy[..]), ChecksumType::Crc8).unwrap();
    assert_eq!(Frame::parse(&frame, Check::Sum).unwrap().source, Some(Address(source)));
    let times = race(
        &frame,
        |_| keep(&deserialize(&mut Packet::new(black_box(&mut copy[..])), ChecksumType::Crc8)),
        |frame| keep(&Frame::parse(frame, Check::Sum)),
        |frame| checksum::sum(&frame[..frame.len() - 1]),
    );
    Row { work: "The same, frame check alone", peer: "cc_talk_core", target: Some(1.0), times }
}

const CREDIT: &str = "7F 80 03 F0 EE 04 D7 CC";

/// Both check the frame and type what it reports. Ours also finds the frame in a stream, and tells
/// an event from its data.
fn ssp_poll() -> Row {
    use ssp::{MessageOps, PollResponse};
    use vendwire_ssp::frame::Decoder;
    use vendwire_ssp::message::{Dialect, Reply, Request};

    let (frame, mut decoder) = (hex(CREDIT), Decoder::default());
    let ours = decoder.next_frame(&mut &frame[..]).unwrap().unwrap();
    assert_eq!(PollResponse::try_from(&frame[..]).unwrap().data(), ours.data);
    let dialect = Dialect::default();
    let times = race(
        &frame,
        |frame| {
            let Ok(reply) = &PollResponse::try_from(frame) else { panic!() };
            black_box(&reply.last_response_statuses());
        },
        |mut input| {
            let Some(Ok(frame)) = decoder.next_frame(&mut input) else { panic!() };
            let reply = Reply::answering(&Request::Poll, *black_box(&dialect), frame.data);
            let Ok(Reply::Events { events }) = &reply else { panic!() };
            events.for_each(|event| _ = black_box(&event));
        },
        |frame| vendwire_ssp::checksum::crc(&frame[1..frame.len() - 2]),
    );
    Row { work: "SSP poll reply, 8 bytes", peer: "ssp", target: Some(2.0), times }
}

/// Both check the frame, and neither looks at its data.
fn ssp_frame() -> Row {
    let mut decoder = vendwire_ssp::frame::Decoder::default();
    let times = race(
        &hex(CREDIT),
        |frame| keep(&ssp::PollResponse::try_from(frame)),
        |mut input| {
            let Some(frame) = &decoder.next_frame(&mut input) else { panic!() };
            keep(frame);
        },
        |frame| vendwire_ssp::checksum::crc(&frame[1..frame.len() - 2]),
    );
    Row { work: "SSP again, frame check alone", peer: "ssp", target: None, times }
}

/// The peer checks the frame and gives two words. Ours gives the register's three typed fields.
fn modbus_reply() -> Row {
    use rmodbus::ModbusProto;
    use rmodbus::client::ModbusRequest;
    use vendwire_modbus_board::frame::{ADDRESS, Frame};
    use vendwire_modbus_board::message::{Reading, Register, Reply};

    let (frame, mut words) = (hex("E1 03 04 01 03 00 86 6B A3"), Vec::new());
    let mut request = ModbusRequest::new(ADDRESS, ModbusProto::Rtu);
    request.generate_get_holdings(Register::HARDWARE.0, 2, &mut Vec::new()).unwrap();
    request.parse_u16(&frame, &mut words).unwrap();
    let ours = Reply::parse(Register::HARDWARE, Frame::parse(&frame, Side::Device).unwrap());
    let Ok(Reply::Read { reading: Reading::Hardware { version, devices, currency } }) = ours else {
        panic!("{ours:?}")
    };
    assert_eq!(words, [u16::from_be_bytes([version, devices.bits()]), currency.0]);
    let times = race(
        &frame,
        |frame| {
            words.clear();
            keep(&request.parse_u16(frame, black_box(&mut words)));
        },
        |frame| {
            let Ok(frame) = Frame::parse(frame, Side::Device) else { panic!() };
            keep(&Reply::parse(black_box(Register::HARDWARE), frame));
        },
        |frame| vendwire_modbus_board::checksum::crc(&frame[..frame.len() - 2]),
    );
    Row { work: "Modbus reply, 9 bytes", peer: "rmodbus", target: Some(2.0), times }
}

/// Both check the frame and type the state in it.
fn ccnet_frame() -> Row {
    use cashcode::DeviceState;
    use vendwire_ccnet::Kind;
    use vendwire_ccnet::frame::Frame;
    use vendwire_ccnet::message::{Reply, State, bill};

    let frame = hex("02 03 07 81 01 DD 3B");
    let theirs = |frame: &[u8]| DeviceState::from_poll_data(&cashcode::Frame::decode(frame)?.data);
    assert_eq!(theirs(&frame).unwrap(), DeviceState::BillStacked { bill_type: 1 });
    let stacked = State::Bill(bill::State::Stacked { bill: 1, cassette: None });
    let data = Frame::parse(&frame, Side::Device).unwrap().data;
    assert_eq!(Reply::answering(Kind::Validator, 0x33, data), Ok(stacked.into()));
    let times = race(
        &frame,
        |frame| keep(&theirs(frame)),
        |frame| {
            let Ok(frame) = Frame::parse(frame, Side::Device) else { panic!() };
            keep(&Reply::answering(Kind::Validator, 0x33, frame.data));
        },
        |frame| vendwire_ccnet::checksum::crc(&frame[..frame.len() - 2]),
    );
    Row { work: "CCNET frame, 7 bytes", peer: "cashcode", target: Some(1.5), times }
}
