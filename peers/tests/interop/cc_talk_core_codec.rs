//! Our ccTalk frames and tables against those of the crate `cc_talk_core`.

use cc_talk_core::cc_talk::deserializer::deserialize;
use cc_talk_core::cc_talk::serializer::serialize;
use cc_talk_core::cc_talk::{self as theirs, Category, ChecksumType, Device, Header, Packet};
use vendwire_cctalk::checksum::Check;
use vendwire_cctalk::frame::{self, Address, Frame};
use vendwire_cctalk::message::{
    BillEvent, BillId, CoinError, CoinEvent, CoinId, Reply, Request, Scaling, coin_value,
};
use vendwire_framing::testing::payloads;
use vendwire_payment::Fault;

const CHECKS: [(Check, ChecksumType); 2] =
    [(Check::Sum, ChecksumType::Crc8), (Check::Crc, ChecksumType::Crc16)];

/// The crate keeps the checksum's offset in a byte, so its frames end sooner than ours.
const THEIR_MAX_DATA: usize = 251;

fn their_frame(to: u8, from: u8, header: u8, data: &[u8], check: ChecksumType) -> Vec<u8> {
    let mut packet = Packet::new(vec![0; data.len() + 5]);
    packet.set_destination(to).unwrap();
    packet.set_source(from).unwrap();
    packet.set_header(Header::try_from(header).unwrap()).unwrap();
    packet.set_data(data).unwrap();
    serialize(&Device::new(to, Category::Unknown, check), &mut packet).unwrap();
    packet.as_slice().to_vec()
}

#[test]
fn both_know_the_same_headers() {
    let is_request = |header: &u8| !matches!(header, 0 | 5 | 6);
    let known = (0..=255).filter(is_request).filter(|&code| Header::try_from(code).is_ok());
    let mut ours = Request::CODES.to_vec();
    // The crate leaves out the factory test.
    ours.retain(|&code| code != 255);
    ours.sort_unstable();
    assert_eq!(ours, known.collect::<Vec<_>>());
}

#[test]
fn requests_and_replies_are_the_same_bytes() {
    let (mut requests, mut replies) = (0, 0);
    for &code in Request::CODES.iter().filter(|&&code| code != 255) {
        for data in payloads(code.into()).filter(|data| data.len() <= THEIR_MAX_DATA) {
            for (check, their_check) in CHECKS {
                if let Ok(request) = Request::parse(code, &data) {
                    let mut ours = Vec::new();
                    frame::encode_request(Address(40), check, &request, &mut ours).unwrap();
                    assert_eq!(ours, their_frame(40, 1, code, &data, their_check), "{request:?}");
                    requests += 1;
                }
                if let Ok(reply) = Reply::answering(code, 0, &data) {
                    let mut ours = Vec::new();
                    frame::encode_reply(Address(40), check, &reply, &mut ours).unwrap();
                    assert_eq!(ours, their_frame(1, 40, 0, &data, their_check), "{reply:?}");
                    replies += 1;
                }
            }
        }
    }
    assert!(requests > 10_000 && replies > 10_000, "{requests} requests, {replies} replies");
}

#[test]
fn both_refuse_the_same_damage() {
    for (check, their_check) in CHECKS {
        let good = their_frame(1, 2, 0, &[7, 6, 1, 0, 1, 4, 1, 4, 1, 2, 1], their_check);
        // The crate panics on a length beyond its buffer, so that byte is left alone.
        for (at, flip) in
            (0..16).filter(|&at| at != 1).flat_map(|at| (0..=255).map(move |f| (at, f)))
        {
            let mut bytes = good.clone();
            bytes[at] ^= flip;
            let ours = Frame::parse(&bytes, check).is_ok();
            let theirs = deserialize(&mut Packet::new(bytes), their_check).is_ok();
            assert_eq!((ours, theirs), (flip == 0, flip == 0), "byte {at} ^ {flip:02X}");
        }
    }
}

#[test]
fn buffer_entries_mean_the_same() {
    for [a, b] in (0..=u16::MAX).map(u16::to_be_bytes) {
        match (CoinEvent::from([a, b]), theirs::CoinEvent::new(a, b)) {
            (CoinEvent::Credit { coin, path }, theirs::CoinEvent::Credit(credit)) => {
                assert_eq!((credit.credit, credit.sorter_path), (coin, path.into()));
            }
            (CoinEvent::Error(_), theirs::CoinEvent::Error(_)) => {}
            different => panic!("{a} {b}: {different:?}"),
        }
        use theirs::BillEvent as Their;
        let same = match (BillEvent::from([a, b]), Their::from_result(a, b)) {
            (BillEvent::Credit(ours), Some(Their::Credit(bill))) => ours == bill,
            (BillEvent::Escrow(ours), Some(Their::PendingCredit(bill))) => ours == bill,
            (BillEvent::Status(code), Some(Their::Reject(_))) => code.is_rejection(),
            (BillEvent::Status(code), Some(Their::FraudAttempt(_))) => {
                code.fault() == Some(Fault::Fraud)
            }
            (BillEvent::Status(code), Some(Their::FatalError(_))) => {
                matches!(code.fault(), Some(Fault::Jam | Fault::Hardware))
            }
            (BillEvent::Status(code), Some(Their::Status(_))) => !code.is_rejection(),
            (BillEvent::Status(code), None) => code.name().is_none(),
            (BillEvent::Unknown { .. }, None) => true,
            _ => false,
        };
        assert!(same, "bill event {a} {b}");
    }
}

#[test]
fn coin_errors_agree_on_whether_the_coin_came_back() {
    let differs = |&code: &u8| {
        theirs::CoinAcceptorError::try_from(code)
            .is_ok_and(|error| error.is_coin_rejected() != CoinError(code).is_returned())
    };
    assert_eq!((0..=255).filter(differs).collect::<Vec<u8>>(), [0u8; 0]);
}

#[test]
fn money_is_worth_the_same() {
    for code in 0..=255 {
        let value = match theirs::CoinType::from(code) {
            theirs::CoinType::Coin(value) => Some(value),
            _ => None,
        };
        assert_eq!(coin_value(code), value, "coin value code {code}");
    }
    let worth = |id| match theirs::CurrencyToken::build(id) {
        Ok(theirs::CurrencyToken::Currency(value)) => Some(value.smallest_unit_value().into()),
        _ => None,
    };
    for id in ["EU001A", "EU050A", "EU200B", "GB100A", "US025A", "JP500A", "TK001A", "......"] {
        assert_eq!(CoinId(id.into()).amount().map(|it| it.minor()), worth(id), "{id}");
    }
    for id in ["EU0005A", "EU0500A", "GB0020B", "US0001A", "......."] {
        let ours = BillId(id.into()).amount(Scaling { factor: 100, decimals: 2 });
        assert_eq!(ours.map(|it| it.minor()), worth(id), "{id}");
    }
}
