//! Every example frame of the specification.

use vendwire_modbus_board::Device;
use vendwire_modbus_board::frame::Frame;
use vendwire_modbus_board::framing::testing::hex;
use vendwire_modbus_board::framing::{Instant, Machine, Transmit};
use vendwire_modbus_board::message::*;

use crate::*;

#[track_caller]
fn exchange(request: Request, asked: &str, reply: Reply, answered: &str) {
    let (asked, answered) = (hex(asked), hex(answered));
    let register = Register(u16::from_be_bytes([asked[2], asked[3]]));
    assert_eq!(Frame::parse(&asked, Side::Host).and_then(Request::parse).unwrap(), request);
    let frame = Frame::parse(&answered, Side::Device).unwrap();
    assert_eq!(Reply::parse(register, frame).unwrap(), reply);
    let mut bytes = Vec::new();
    request.encode(&mut bytes).unwrap();
    reply.encode(&mut bytes).unwrap();
    assert_eq!(bytes, [asked, answered].concat());
}

/// What a new device says to `asked`.
fn answer(asked: &[u8]) -> Vec<u8> {
    let mut device = Device::new(device::Config::default());
    device.handle_input(Instant::ZERO, asked);
    assert_eq!(device.poll_transmit(Instant::from_millis(10)), None, "the gap between frames");
    while let Some(now) = device.poll_timeout() {
        device.handle_timeout(now);
        if let Some(Transmit::Data(bytes)) = device.poll_transmit(now) {
            return bytes.to_vec();
        }
    }
    Vec::new()
}

#[test]
fn reads() {
    #[track_caller]
    fn read(asked: &str, answered: &str, reading: Reading) {
        let request = Request::read(Register(reading.code())).unwrap();
        exchange(request, asked, Reply::Read { reading }, answered);
        assert_eq!(answer(&hex(asked))[..3], hex(answered)[..3]);
    }
    let (zero, hundred) = ("E1 03 04 00 00 00 00 1B FD", "E1 03 04 00 00 00 64 1A 16");
    let one = "E1 03 02 00 01 F8 52";
    let (devices, currency) = (Devices::COIN | Devices::BILL, CurrencyCode::CNY);
    let hardware = Reading::Hardware { version: 1, devices, currency };
    read("E1 03 00 01 00 02 83 AB", "E1 03 04 01 03 00 86 6B A3", hardware);
    let date = Date { year: 2020, month: 8, day: 15 };
    read("E1 03 00 02 00 02 73 AB", "E1 03 04 20 20 08 15 D7 F8", Reading::Firmware { date });
    read("E1 03 00 03 00 02 22 6B", zero, Reading::Received { status: Status::empty(), units: 0 });
    let unit = Unit { factor: 1, decimals: 2 };
    read("E1 03 00 04 00 02 93 AA", "E1 03 04 00 01 00 02 CB FC", Reading::Unit { unit });
    read("E1 03 00 05 00 02 C2 6A", zero, Reading::ChangePaid { units: 0 });
    // The printed reply lacks one 00.
    let stock = "E1 03 10 14 0A 05 07 00 00 00 00 00 00 00 00 00 00 00 00 D8 C5";
    let counts = [20, 10, 5, 7, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0];
    read("E1 03 00 0A 00 08 72 6E", stock, Reading::BillStock { counts });
    read("E1 03 00 0B 00 01 E3 A8", one, Reading::AgeCheck { result: AgeCheck::PASSED });
    read("E1 03 00 0C 00 01 52 69", "E1 03 02 00 3F 79 82", Reading::CoinsEnabled { mask: 0x3F });
    read("E1 03 00 0D 00 01 03 A9", "E1 03 02 00 FF 79 D2", Reading::BillsEnabled { mask: 0xFF });
    read("E1 03 00 0E 00 02 B3 A8", hundred, Reading::PulseA { hundredths: 100 });
    read("E1 03 00 0F 00 02 E2 68", hundred, Reading::PulseB { hundredths: 100 });
    read("E1 03 00 10 00 02 D3 AE", hundred, Reading::Escrow { hundredths: 100 });
    read("E1 03 00 11 00 01 C2 6F", one, Reading::CardTriggered { triggered: Switch::ON });
    read("E1 03 00 12 00 01 32 6F", one, Reading::LowLevel { low: LowLevel::A });
}

#[test]
fn writes_of_one_word() {
    for (bytes, write) in [
        ("E1 06 10 04 00 3F 9A BB", Write::EnableCoins { mask: 0x3F }),
        ("E1 06 10 05 00 1F CA A3", Write::EnableBills { mask: 0x1F }),
        ("E1 06 10 06 00 01 BA AB", Write::Refill { mode: Switch::ON }),
        ("E1 06 10 07 00 00 2A AB", Write::SetMethod { method: Method::ANY }),
        ("E1 06 10 08 00 12 9A A5", Write::AgeLimit { years: 18 }),
        ("E1 06 10 09 00 01 8A A8", Write::DecideEscrow { action: EscrowAction::STACK }),
        ("E1 06 10 0A 00 01 7A A8", Write::AutoStack { mode: Switch::ON }),
    ] {
        exchange(Request::write(write.clone()), bytes, Reply::WroteOne { write }, bytes);
        assert_eq!(answer(&hex(bytes)), hex(bytes));
    }
}

#[test]
fn writes_of_several_words() {
    #[track_caller]
    fn write(asked: &str, answered: &str, words: u16, write: Write) {
        let reply = Reply::WroteMany { register: Register(write.code()), words };
        exchange(Request::write(write), asked, reply, answered);
        assert_eq!(answer(&hex(asked)), hex(answered));
    }
    let change = Write::PayChange { units: 100 };
    write("E1 10 20 01 00 02 04 00 00 00 64 FD 8A", "E1 10 20 01 00 02 0D A8", 2, change);
    let pulse = Write::SetPulseA { hundredths: 100 };
    write("E1 10 20 02 00 02 04 00 00 00 64 BD 9F", "E1 10 20 02 00 02 FD A8", 2, pulse);
    let pulse = Write::SetPulseB { hundredths: 100 };
    write("E1 10 20 03 00 02 04 00 00 00 64 7C 53", "E1 10 20 03 00 02 AC 68", 2, pulse);
    let collect = Write::Collect { item: 1, units: 100 };
    write("E1 10 20 04 00 03 06 00 01 00 00 00 64 4E DF", "E1 10 20 04 00 03 DC 69", 3, collect);
    let clock = Clock { year: 2023, month: 1, day: 1, hour: 12, minute: 1, second: 1, reserved: 0 };
    let asked = "E1 10 20 05 00 04 08 07 E7 01 01 0C 01 01 00 9C A7";
    write(asked, "E1 10 20 05 00 04 CC 6B", 4, Write::SetClock { clock });
}

#[test]
fn exceptions() {
    for (asked, answered, function, exception) in [
        ("E1 03 00 FF 00 01 A2 5A", "E1 83 02 C1 07", 3, Exception::ILLEGAL_ADDRESS),
        ("E1 06 10 80 00 01 5B 42", "E1 86 02 C2 57", 6, Exception::ILLEGAL_ADDRESS),
        ("E1 10 20 04 00 03 06 00 01 00 00 00 C8 4E DF", "E1 90 04 4C 35", 16, Exception::BAD_CRC),
    ] {
        let answered = hex(answered);
        assert_eq!(answer(&hex(asked)), answered);
        let reply = Reply::parse(Register(0), Frame::parse(&answered, Side::Device).unwrap());
        assert_eq!(reply, Ok(Reply::Exception { function, exception }));
    }
}

#[test]
fn other_functions_lengths_and_values_are_refused() {
    for (function, data, code) in [(4, "0001 0002", 1), (3, "0001 0001", 3), (6, "1007 0003", 3)] {
        let mut asked = Vec::new();
        Frame { function, data: &hex(data) }.encode(&mut asked).unwrap();
        assert_eq!(answer(&asked)[1..3], [function | 0x80, code]);
    }
}

#[test]
fn an_unfinished_request_gets_no_answer_and_hides_no_good_one() {
    assert_eq!(answer(&hex("E1 03 00 01 00")), [0u8; 0]);
    let swallowed = hex("E1 10 20 01 00 40 80  E1 03 00 01 00 02 83 AB");
    assert_eq!(answer(&swallowed), hex("E1 03 04 01 03 00 86 6B A3"));
}

#[test]
fn note_values_and_currencies() {
    let bills =
        BillValues::parse(&hex("0001 0000 01 05 0A 14 32 64 00000000000000000000")).unwrap();
    assert_eq!(bills.unit.amount(Currency::CNY), Some(fen(100)));
    assert_eq!(bills.values[..7], [1, 5, 10, 20, 50, 100, 0]);
    let currencies = [0x0001, 0x1978, 0x0049].map(|code| CurrencyCode(code).currency());
    assert_eq!(currencies, [Some(Currency::USD), Some(Currency::EUR), None]);
}
