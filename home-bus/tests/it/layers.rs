//! The four layers against literal frames, whose CRCs come from Python's `binascii.crc_hqx`.

use vendwire_home_bus::checksum::Checksum;
use vendwire_home_bus::frame::{Cipher, MAX_FRAME, Width, scan};
use vendwire_home_bus::framing::Scan;
use vendwire_home_bus::framing::codec::Raw;

use crate::*;

#[track_caller]
fn pinned(bytes: &str, header: Header, password: Option<Password>, message: Message<'_>) {
    let (bytes, mut decoder) = (hex(bytes), Decoder::default());
    assert_eq!(wire(header, password, &message), bytes);
    assert_eq!(scan(&bytes), Scan::Frame(bytes.len()));
    let frame = decoder.next_frame(&mut &bytes[..]).unwrap().unwrap();
    assert_eq!((frame.header, frame.password, frame.message()), (header, password, Ok(message)));
}

fn error(codec: Codec, bytes: &[u8]) -> String {
    Decoder::new(codec).next_frame(&mut &bytes[..]).unwrap().unwrap_err().to_string()
}

#[test]
fn addresses_have_three_sizes_and_passwords_two() {
    let mut header = Header::new(Address::PANEL, FIRST, 5);
    let heartbeat = Command::Heartbeat.into();
    pinned(
        "28 00 02 03 05 00 07 02 12 34 02 00 00 00 CA D3 29",
        header,
        Some(password("1234")),
        heartbeat,
    );
    (header.width, header.source) = (Width::Bits16, Address(0x0103));
    pinned(
        "28 01 00 02 01 03 05 00 08 03 12 34 56 02 00 00 00 57 FE 29",
        header,
        Some(password("123456")),
        heartbeat,
    );
    (header.width, header.source) = (Width::Bits32, Address(0x0102_0304));
    pinned(
        "28 02 00 00 00 02 01 02 03 04 05 00 02 00 13 54 E1 29",
        header,
        None,
        Message::RequestLastEvent,
    );
    header.width = Width::Bits8;
    assert!(Codec::default().encode(&header, None, &heartbeat, &mut Vec::new()).is_err());
}

#[test]
fn the_three_marks_are_escaped() {
    let header = Header::new(Address(0x27), Address(0x28), 0x29);
    pinned(
        "28 00 27 67 27 68 27 69 00 04 00 00 00 01 4E C1 29",
        header,
        None,
        ResponseCode::OK.into(),
    );
}

#[test]
fn the_longest_message_fits_with_every_byte_escaped() {
    let header = Header::new(FIRST, Address::PANEL, 0);
    let bytes = wire(header, None, &Message::Display { data: Raw(&[0x28; 253]) });
    assert!(bytes.len() <= MAX_FRAME);
    assert_eq!(Decoder::default().next_frame(&mut &bytes[..]).unwrap().unwrap().data, [0x28; 253]);
    let longer = Message::Display { data: Raw(&[0; 254]) };
    assert!(Codec::default().encode(&header, None, &longer, &mut Vec::new()).is_err());
}

#[test]
fn the_crc_variants_give_the_catalogues_check_values() {
    let mut checksum = Checksum::default();
    assert_eq!(checksum.of(b"123456789"), [0x29, 0xB1]);
    checksum.initial = 0;
    assert_eq!(checksum.of(b"123456789"), [0x31, 0xC3]);
    (checksum.reflected, checksum.low_byte_first) = (true, true);
    assert_eq!(checksum.of(b"123456789"), [0x89, 0x21]);
    let with_start = checksum.of(b"(1");
    checksum.covers_start = true;
    assert_eq!(checksum.of(b"1"), with_start);
}

#[test]
fn each_layer_names_its_damage() {
    for (bytes, field) in [
        ("00", "start"),
        ("28 00 28", "end"),
        ("28 27 00 29", "escape"),
        ("28 00 02 03 05 00 02 00 13 00 00 29", "checksum"),
        ("28 03 02 03 05 00 02 00 13 38 2D 29", "addressing"),
        ("28 00 02 03 05 00 03 00 13 C7 68 29", "length"),
        ("28 00 02 03 05 00 03 01 12 13 E7 F8 29", "password"),
    ] {
        let error = error(Codec::default(), &hex(bytes));
        assert!(error.starts_with(&format!("HOME bus: {field}:")), "{error}");
    }
}

struct Invert;

impl Cipher for Invert {
    fn block_len(&self) -> usize {
        4
    }

    fn pad(&self, padding: &mut [u8]) {
        padding.fill(0x5A);
    }

    fn encrypt(&self, _: &Header, data: &mut [u8]) {
        data.iter_mut().for_each(|byte| *byte = !*byte);
    }

    fn decrypt(&self, header: &Header, data: &mut [u8]) {
        self.encrypt(header, data);
    }
}

#[test]
fn a_cipher_covers_application_data_and_padding() {
    let (mut codec, mut bytes) = (Codec::default(), Vec::new());
    codec.cipher = Some(&Invert);
    let header = Header::new(Address::PANEL, FIRST, 5);
    codec.encode(&header, None, &Message::RequestLastEvent, &mut bytes).unwrap();
    assert_eq!(bytes, hex("28 00 02 03 05 80 02 FF EC A5 A5 9F 18 29"));
    assert!(error(Codec::default(), &bytes).contains("no cipher"));
    assert!(error(codec, &wire(header, None, &BEEP)).contains("an encrypted frame"));

    let (mut panel, mut keypad) = (panel_config(), keypad_config(1));
    (panel.link.codec, keypad.link.codec, keypad.link.width) = (codec, codec, Width::Bits32);
    let mut pair = joined(Host::new(panel), Keypad::new(keypad));
    pair.host.send(FIRST, &BEEP).unwrap();
    pair.run_for(secs(1));
    assert_eq!(pair.device.beeps(), 1);
}

#[test]
fn another_version_is_not_acted_on() {
    let mut pair = with_keypad();
    let mut header = Header::new(FIRST, Address::PANEL, 9);
    header.version = 1;
    pair.line.inject(Side::Host, &wire(header, Some(password("1234")), &BEEP));
    pair.run_for(secs(1));
    let response = ResponseCode::NOT_SUPPORTED;
    assert_eq!(pair.device_events(), [Event::Rejected { from: Address::PANEL, code: 2, response }]);
}
