//! A gateway with a bank behind it, a bank alone, a fiscal service, and a test card.

mod bank;
#[cfg(feature = "fiscal")]
mod fiscal;
mod gateway;

use alloc::vec::Vec;

use vendwire_framing::testing::hex;

use crate::Card;
pub use bank::Bank;
#[cfg(feature = "fiscal")]
pub use fiscal::FiscalService;
pub use gateway::Simulator;

/// The well-known test number that [`test_card`] bears.
pub const TEST_CARD_NUMBER: &str = "4111111111111111";

/// Where the simulators' clocks start: 2024-01-01 00:00:00.
const EPOCH: u64 = 1_704_067_200;

/// The test card on its `tap`th presentation. Each has a cryptogram of its own.
pub fn test_card(tap: u64) -> Card {
    let track = [TEST_CARD_NUMBER, "D30122010000000000000"].concat();
    let cryptogram = (tap ^ 0xC0DE).wrapping_mul(0x9E37_79B9_7F4A_7C15).to_be_bytes();
    let mut emv: Vec<u8> = hex("5F2A020643 82022000 95050000000000 9C0100 9F270180 9F2608");
    emv.extend(cryptogram);
    emv.extend([0x9F, 0x36, 2]);
    emv.extend((tap as u16).to_be_bytes());
    Card::new(track.as_bytes(), &emv).expect("the test card is well-formed")
}

/// The QR text of the simulated receipt numbered `document`.
fn qr_text(time: u64, minor: u64, document: u64) -> alloc::string::String {
    let time = crate::DateTime::from_unix(time);
    crate::message::qr_text(time, minor, [&FISCAL_DRIVE, &document, &fiscal_sign(document)])
}

/// Drive numbers that start with 9999 are for tests.
const FISCAL_DRIVE: &str = "9999000000000001";

fn fiscal_sign(document: u64) -> u32 {
    (document as u32).wrapping_mul(2_654_435_761)
}
