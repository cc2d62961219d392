//! Every message against bytes worked out from the specification.

use vendwire_picobridge::frame::{self, Decoder, Frame};
use vendwire_picobridge::framing::codec::{Field, Raw};
use vendwire_picobridge::message::*;

use crate::*;

/// Checks the encoding, and that a decoder finds the frame. Gives its code and data.
fn pinned<'a>(from: Side, message: &impl Field<'a>, text: &str) -> (u8, Vec<u8>) {
    let (bytes, mut encoded) = (hex(text), Vec::new());
    frame::encode(message, &mut encoded).unwrap();
    assert_eq!(encoded, bytes);
    let mut decoder = Decoder::new(from);
    decoder.context.read_length = Some(4);
    let own = |frame| match frame {
        Ok(Frame::Message { code, data }) => (code, data.to_vec()),
        other => panic!("{other:?}"),
    };
    let mut later = decoder.clone();
    match decoder.next_frame(&mut &bytes[..]) {
        Some(frame) => own(frame),
        None => {
            assert_eq!((bytes[1], later.next_frame(&mut &bytes[..])), (WRITE, None));
            own(later.pause().unwrap())
        }
    }
}

#[test]
fn the_seven_requests() {
    let write = Request::WriteMemory { address: 4, data: Raw(&[0, 0, 6, 64]) };
    for (request, text) in [
        (write, "FA 01 00 04 00 00 06 40 B9"),
        (Request::ReadMemory { address: 600, length: 4 }, "FA 02 02 58 00 04 A6"),
        (Request::Reset, "FA 03 F9"),
        (Request::Status, "FA 09 F3"),
        (Request::SendCredit { value: 160 }, "FA 06 00 00 00 A0 5C"),
        (Request::ReturnChange { value: 1000 }, "FA 08 00 00 03 E8 19"),
        (Request::CurrentCredit, "FA 0C F6"),
    ] {
        let (code, data) = pinned(Side::Host, &request, text);
        assert_eq!(Request::parse(code, &data), Ok(request));
    }
}

#[test]
fn the_seven_notices() {
    for (notice, text) in [
        (Notice::ProductSelected { selection: 7, price: 130 }, "FA 0A 07 00 00 00 82 75"),
        (Notice::TransactionResult { result: VendResult::SUCCESS }, "FA 0B 01 F0"),
        (Notice::BillAccepted { value: 1000 }, "FA 0D 00 00 03 E8 1C"),
        (Notice::CoinAccepted { value: 100 }, "FA 0E 00 00 00 64 90"),
        (Notice::CashlessSession { credit: Some(100) }, "FA 10 00 00 00 64 8E"),
        (Notice::CashlessSession { credit: None }, "FA 10 FF FF FF FF EA"),
        (Notice::ChangeRequested { value: Some(100) }, "FA 0F 00 00 00 64 91"),
        (Notice::ChangeRequested { value: None }, "FA 0F FF FF FF FF F5"),
    ] {
        let (code, data) = pinned(Side::Device, &notice, text);
        assert_eq!(Notice::parse(code, &data), Ok(notice));
    }
}

#[test]
fn the_short_replies_and_acknowledgements() {
    let credit = Credit { cash: 1000, cashless: 1 };
    for (reply, text) in [
        (Reply::Memory { data: Raw(&[0, 0, 4, 0xE2]) }, "FA 02 00 00 04 E2 1E"),
        (Reply::CurrentCredit { credit }, "FA 0C 00 00 03 E8 00 00 00 01 1C"),
    ] {
        let (code, data) = pinned(Side::Device, &reply, text);
        assert_eq!(Reply::parse(code, &data), Ok(reply));
    }
    assert_eq!(Frame::parse(&hex("FC FC FC FC 00")), Ok(Frame::Ack));
    assert_eq!(Frame::parse(&hex("FD FD FD FD 00")), Ok(Frame::Nack));
}

#[test]
fn status_fields_lie_at_their_byte_numbers() {
    // Each byte holds its own number.
    let data: Vec<u8> = (2..=87).collect();
    let Ok(Reply::Status { status }) = Reply::parse(0x09, &data) else { panic!() };
    let from = |b: u8| u32::from_be_bytes([b, b + 1, b + 2, b + 3]);
    assert_eq!((status.name.0[14], status.bill[7].0, status.coin[7].0), (16, 24, 32));
    assert_eq!((status.cashless[7].0, status.machine[3].0, status.buttons), (40, 44, 65));
    let Counters { coins, bills, cashless, change } = status.counters;
    assert_eq!([coins, bills, cashless, change, status.tubes], [45, 49, 53, 57, 61].map(from));
    assert_eq!([status.credit.cash, status.credit.cashless], [66, 70].map(from));
    assert_eq!((status.serial.0[0], status.serial.0[11]), (76, 87));
}

#[test]
fn errors_name_the_field() {
    let error = Frame::parse(&hex("FA 03 F8")).unwrap_err();
    assert_eq!(error.to_string(), "PicoBridge: checksum: expected F9, found F8");
    let long = Request::WriteMemory { address: 0, data: Raw(&[0; 65]) };
    let error = frame::encode(&long, &mut Vec::new()).unwrap_err();
    assert_eq!(error.to_string(), "PicoBridge: data: expected 1 to 64 bytes");
}
