//! Card data stays out of every output.

use vendwire_zvt::framing::Resumable;
use vendwire_zvt::framing::codec::Secret;
use vendwire_zvt::message::Message;
use vendwire_zvt::sim::TEST_CARD;

use crate::*;

#[track_caller]
fn assert_clean(output: &str) {
    let packed = output.replace([' ', ',', '\n'], "");
    // As text or BCD, as ASCII in hex, and as either in decimal bytes.
    for leak in ["55554444", "35353434", "85856868", "53535252", "987654"] {
        assert!(!packed.contains(leak), "{leak} in {output}");
    }
}

#[test]
fn no_card_number_reaches_any_output() {
    for (link, tlv) in [(Link::Tcp, true), (Link::Serial, false)] {
        let mut config = Config::new(link);
        (config.tlv, config.password) = (tlv, Secret::new(987_654));
        let mut pair = join(config, device::Config::new(link));
        pair.device.quirks.prints_card_number = true;
        pair.host.charge(PRICE).unwrap();
        assert!(pair.run_until(HOUR, |p| {
            let _ = p.host.confirm_delivery();
            assert_clean(&format!(
                "{p:?} {}",
                serde_json::to_string(&p.host.resume_value()).unwrap()
            ));
            p.host.is_idle()
        }));
        let events = pair.host_events();
        assert_clean(&format!("{events:?} {}", serde_json::to_string(&events).unwrap()));

        assert!(printed(&events)[1].ends_with(TEST_CARD), "the printer gets it");
        let number = events.iter().find_map(|event| match event {
            host::Event::Status { status } => {
                Some(status.status().card_number?.expose().to_string())
            }
            _ => None,
        });
        assert_eq!(number.as_deref(), Some(TEST_CARD), "and so does whoever asks by name");
    }
}

#[test]
fn secrets_are_found_wherever_they_stand() {
    let text = "35353535353535353535353534343434";
    for (from, code, data) in [
        (Side::Host, 0x0600, "987654 9E"),
        (Side::Host, 0x0695, "000000 987654"),
        (Side::Host, 0x0601, "23 F0F5 55554444D4"),
        (Side::Host, 0x06C6, "55554444"),
        (Side::Host, 0x0FA1, "987654"),
        (Side::Device, 0x8000, "55554444"),
        (Side::Device, 0x040F, "27 00 EE 55554444"),
        (Side::Device, 0x040F, "06 09 60 07 1F09 04 55554444"),
        (Side::Device, 0x040F, &format!("3C F0F1F6 {text}")),
        (Side::Device, 0x06D1, &format!("00 {text}")),
        (Side::Device, 0x06D3, &format!("06 14 25 12 07 10 {text}")),
    ] {
        let mut data = hex(data);
        let apdu = Apdu { code, data: &data };
        let message = Message::parse(from, 0, apdu).unwrap();
        assert_clean(&format!("{apdu:?} {message:?} {}", serde_json::to_string(&message).unwrap()));
        Message::secrets(from, 0, apdu).into_iter().for_each(|range| data[range].fill(0));
        assert_clean(&format!("{data:02X?}"));
    }
}
