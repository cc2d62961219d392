//! Every message against literal bytes, worked out with an independent CRC.

use vendwire_bvcm::checksum::crc;
use vendwire_bvcm::frame::{self, Address, Decoder, Frame, MAX_DATAGRAM};
use vendwire_bvcm::framing::ErrorKind;
use vendwire_bvcm::framing::codec::{Field, Raw};
use vendwire_bvcm::framing::testing::hex;
use vendwire_bvcm::message::{emulator, mif};

/// Checks that `message` encodes as `wire`, and gives the code and data that `wire` decodes to.
#[track_caller]
fn on_wire<'a>(
    sender: Address,
    receiver: Address,
    message: &impl Field<'a>,
    wire: &str,
) -> (u8, Vec<u8>) {
    let (mut bytes, mut decoder) = (Vec::new(), <Decoder>::default());
    frame::encode(sender, receiver, message, &mut bytes).unwrap();
    assert_eq!(bytes, hex(wire));
    let frame = decoder.next_frame(&mut &bytes[..]).unwrap().unwrap();
    assert_eq!((frame.sender, frame.receiver), (sender, receiver));
    (frame.code, frame.data.to_vec())
}

#[test]
fn check_value() {
    assert_eq!(crc(b"123456789"), 0x29B1);
}

#[test]
fn emulator_exchanges() {
    use emulator::*;

    let coins = Coins { yen10: 12, yen50: 2, yen100: 3, yen500: 99 };
    let bills = Bills { yen2000: 1, ..Default::default() };
    let status = BillStatus::ENABLED | BillStatus::TRANSACTION_CLEARED | BillStatus::ACCEPTS_2000;
    for (request, asked, value, answered) in [
        (
            Request::ReadCoins,
            "02 00 80 20 F3 66 03",
            Value::Coins { coins },
            "02 80 00 00 12 7D E2 7D E3 99 85 5B 03",
        ),
        (
            Request::ReadCoinStatus,
            "02 00 80 21 E3 47 03",
            Value::CoinStatus { status: CoinStatus::ENABLED | CoinStatus::TRANSACTION_CLEARED },
            "02 80 00 00 21 6D BB 03",
        ),
        (
            Request::ReadBills,
            "02 00 80 22 D3 24 03",
            Value::Bills { bills },
            "02 80 00 00 00 00 00 00 01 DC 9E 03",
        ),
        (
            Request::ReadBillStatus,
            "02 00 80 23 C3 05 03",
            Value::BillStatus { status },
            "02 80 00 00 11 10 00 AD 10 03",
        ),
        (
            Request::WriteCoins { coins },
            "02 00 80 30 12 7D E2 7D E3 99 F6 6C 03",
            Value::Written,
            "02 80 00 00 F7 C6 03",
        ),
        (
            Request::WriteCoinStatus { status: CoinStatus::CANCEL_LEVER },
            "02 00 80 31 08 08 36 03",
            Value::Written,
            "02 80 00 00 F7 C6 03",
        ),
        (
            Request::WriteBills { bills },
            "02 00 80 32 00 00 00 00 01 2E 2A 03",
            Value::Written,
            "02 80 00 00 F7 C6 03",
        ),
        (
            Request::WriteBillStatus { status },
            "02 00 80 33 11 10 00 EC D5 03",
            Value::Written,
            "02 80 00 00 F7 C6 03",
        ),
        (
            Request::Version,
            "02 00 80 40 9F C0 03",
            Value::Version { version: "1.0".into() },
            "02 80 00 00 31 2E 30 3B 1F 03",
        ),
        (Request::Mode, "02 00 80 41 8F E1 03", Value::Mode { mode: 1 }, "02 80 00 00 01 49 D9 03"),
    ] {
        let (code, data) = on_wire(Address::HOST, Address::EMULATOR, &request, asked);
        assert_eq!(Request::parse(code, &data), Ok(request));
        let reply = Reply::Success { value };
        let (code, data) = on_wire(Address::EMULATOR, Address::HOST, &reply, answered);
        assert_eq!(Reply::answering(request.code(), code, &data), Ok(reply));
    }
    let reply = Reply::Error { code: ErrorCode::FRAME };
    let (code, data) = on_wire(Address::EMULATOR, Address::HOST, &reply, "02 80 00 FE F9 17 03");
    assert_eq!(Reply::answering(0x20, code, &data), Ok(reply));
    let error = Request::parse(0x30, &[0x0A, 0, 0, 0]).unwrap_err();
    assert_eq!(error.to_string(), "BVCM: yen10: expected BCD digits");
}

#[test]
fn interface_messages() {
    use mif::*;

    let (data, none) = (Raw(&[0x02, 0x03, 0x7D]), Raw(&[]));
    for (request, wire) in [
        (Request::Version, "02 00 20 00 CA 7A 03"),
        (Request::BillStandby, "02 00 20 58 11 87 03"),
        (Request::BillReadAll, "02 00 20 59 01 A6 03"),
        (Request::BillInput, "02 00 20 5A 31 C5 03"),
        (Request::BillOutput { data }, "02 00 20 5B 7D E2 7D E3 7D 5D F9 89 03"),
        (Request::CoinStandby, "02 00 20 60 A6 DC 03"),
        (Request::CoinReadAll, "02 00 20 61 B6 FD 03"),
        (Request::CoinInput, "02 00 20 62 86 9E 03"),
        (Request::CoinOutput { data }, "02 00 20 63 7D E2 7D E3 7D 5D 50 A3 03"),
        (Request::LineReset, "02 00 20 FF D4 8A 03"),
    ] {
        let (code, data) = on_wire(Address::HOST, Address::MIF, &request, wire);
        assert_eq!(Request::parse(code, &data), Ok(request));
    }
    for (reply, wire) in [
        (Reply::Ok { version: "1.0".into() }, "02 20 00 00 31 2E 30 DA 37 03"),
        (Reply::Ack1 { result: data }, "02 20 00 11 7D E2 7D E3 7D 5D C2 7D E2 03"),
        (Reply::Ack2 { result: none }, "02 20 00 22 4E 7A 03"),
        (Reply::Ack3 { result: none }, "02 20 00 33 4C 6A 03"),
        (Reply::Ack4 { result: none }, "02 20 00 44 42 1A 03"),
        (Reply::Nak, "02 20 00 EE 56 BA 03"),
        (Reply::DeviceTimeout, "02 20 00 FD 74 E8 03"),
        (Reply::FrameError, "02 20 00 FE 44 8B 03"),
        (Reply::Busy, "02 20 00 FF 54 AA 03"),
    ] {
        let (code, data) = on_wire(Address::MIF, Address::HOST, &reply, wire);
        assert_eq!(Reply::parse(code, &data), Ok(reply));
    }
}

#[test]
fn datagram_limit_and_smaller_buffer() {
    let longest = [0x7D; MAX_DATAGRAM];
    let frame = |data| Frame { sender: Address::HOST, receiver: Address::MIF, code: 0x63, data };
    let mut bytes = Vec::new();
    assert_eq!(
        frame(&longest).encode(&mut bytes).unwrap_err().kind,
        ErrorKind::TooLong { limit: 2048 }
    );
    frame(&longest[1..]).encode(&mut bytes).unwrap();
    assert_eq!(<Decoder>::default().next_frame(&mut &bytes[..]), Some(Ok(frame(&longest[1..]))));
    let error = Decoder::<64>::default().next_frame(&mut &bytes[..]).unwrap().unwrap_err();
    assert_eq!(error.kind, ErrorKind::TooLong { limit: 60 });
}
