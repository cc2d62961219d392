//! The fields of the commands about ciphers, and what enciphered replies hold once deciphered.

use vendwire_framing::codec::{Chars, Field, Le, Raw, Reader, Secret, Writer};
use vendwire_framing::{Error, record};

use super::*;
use crate::{PROTOCOL, checksum};

/// Reads deciphered `blocks`, which have a CRC's low byte first and its high byte last, as a
/// [`ProductId`], [`EventBlock`], [`HopperBlock`] or [`MonetaryId`]. A wrong key fails the CRC.
/// Comparing the challenge is up to the caller.
pub fn unseal<'a, T: Field<'a>>(blocks: &'a [u8]) -> Result<T, Error> {
    let [low, content @ .., high] = blocks else {
        return Err(Error::invalid(PROTOCOL, "blocks", "16 or 32 bytes"));
    };
    let (expected, found) = (checksum::crc(&[content]), u16::from_le_bytes([*low, *high]));
    if expected != found {
        return Err(Error::checksum(PROTOCOL, expected, found));
    }
    let mut reader = Reader::new(PROTOCOL, content);
    let value = reader.field("blocks")?;
    reader.finish().map(|()| value)
}

record! {
    /// The content of the reply to header 224.
    #[derive(Copy)]
    pub struct ProductId {
        manufacturer: Chars<3> = "Abbreviated.",
        product: Chars<8> = "The model.",
        serial_low: u32 as Le<3> = "The serial number's three low bytes.",
        challenge_1: u8 = "From the request.",
        revision: Chars<12> = "The firmware's version.",
        serial_high: u8 = "The serial number's high byte.",
        random: u8 = "Filling.",
        challenge_2: u8 = "From the request.",
    }

    /// The content of the reply to header 112, with entries `[u8; 2]` that convert into a
    /// [`CoinEvent`] or a [`BillEvent`].
    #[derive(Copy)]
    pub struct EventBlock {
        random_1: u8 = "Filling.",
        counter: EventCounter = "How many events there have been.",
        newer: [[u8; 2]; 2] = "The two newest.",
        challenge: u8 = "From the request.",
        random_2: u8 = "Filling.",
        older: [[u8; 2]; 3] = "The three before them.",
    }

    /// The content of the reply to header 109.
    #[derive(Copy)]
    pub struct HopperBlock {
        challenge_1: u8 = "From the request.",
        status: HopperStatus = "How the payout goes.",
        random_1: u8 = "Filling.",
        challenge_2_3: [u8; 2] = "From the request.",
        flags: HopperFlags = "The status registers.",
        level: Level = "The level sensors.",
        random_2_3: [u8; 2] = "Filling.",
    }

    /// The content of the reply to header 108. An empty position has dots for text.
    #[derive(Copy)]
    pub struct MonetaryId {
        position: u8 = "From the request.",
        currency: Chars<3> = "ISO 4217 letters, or `#` and a country's two.",
        exponent: u8 = "The power of ten that turns the value into minor units.",
        decimals: u8 = "The decimal places to show.",
        challenge: u8 = "From the request.",
        random: u8 = "Filling.",
        value: Chars<4> = "Four digits.",
        issue: Chars<2> = "From `A1`.",
    }

    /// The content of header 110.
    #[derive(Copy)]
    pub struct KeyChange {
        pairs: Secret<[[u8; 2]; 8]> = "Each byte of the old key, then that of the new.",
    }

    /// Which ciphers a device has switched on.
    #[derive(Copy, Default)]
    pub struct EncryptionSupport {
        frames: FrameCipher = "For whole frames.",
        commands: CommandCipher = "For single commands.",
        frame_key_bits: u8 = "24 for BNV.",
        command_key_bits: u8 = "0 is 256, or unused.",
        command_block_bits: u8 = "0 if unused.",
        mode: TrustMode = "Whether the keys follow, or zeros.",
        bnv_key: Secret<BnvKey> = "The key of the frame cipher.",
        des_key: Secret<[u8; 8]> = "The key of the command cipher.",
    }

    /// Who an ACMI device is.
    #[derive(Copy)]
    pub struct AcmiId {
        max_key: DhKeySize = "Its longest key.",
        max_baud: AcmiBaud = "Its highest speed.",
        firmware: Chars<8> = "The firmware's version.",
        acmi_major: u8 = "The ACMI revision, before the point.",
        acmi_minor: u8 = "After the point.",
        serial: u32 as Le<4> = "The serial number.",
        manufacturer: Chars<16> = "Who made it.",
        product: Chars<8> = "The model.",
        exchanges: u16 as Le<2> = "Key exchanges so far, wrapping.",
    }
}

/// The six decimal digits of a frame cipher's key, in the order they are written.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct BnvKey(pub [u8; 6]);

converted_field!(
    BnvKey,
    [u8; 3],
    |[a, b, c]| Self([a & 15, a >> 4, b & 15, b >> 4, c & 15, c >> 4]),
    |Self(d)| {
        let fits = d.iter().all(|&digit| digit < 16);
        fits.then_some([d[1] << 4 | d[0], d[3] << 4 | d[2], d[5] << 4 | d[4]])
    }
);

/// The fixed bytes of header 111, which no enciphered frame is likely to hold by chance.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct SupportPattern;

impl SupportPattern {
    const BYTES: [u8; 6] = [170, 85, 0, 0, 85, 170];
}

impl Field<'_> for SupportPattern {
    fn read(reader: &mut Reader<'_>) -> Result<Self, Error> {
        reader.expect(&Self::BYTES, "AA 55 00 00 55 AA").map(|()| Self)
    }

    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        writer.bytes(&Self::BYTES)
    }
}

/// The reply to header 235.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize), serde(rename_all = "snake_case"))]
pub enum DhAnswer<'a> {
    /// Whether the shared key has been worked out.
    Ready(bool),
    /// The device's public key, low byte first.
    PublicKey(Raw<'a>),
}

impl<'a> Field<'a> for DhAnswer<'a> {
    fn read(reader: &mut Reader<'a>) -> Result<Self, Error> {
        match reader.peek().len() {
            0 | 1 => bool::read(reader).map(Self::Ready),
            _ => Raw::read(reader).map(Self::PublicKey),
        }
    }

    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        match self {
            Self::Ready(ready) => ready.write(writer),
            Self::PublicKey(key) => key.write(writer),
        }
    }
}
