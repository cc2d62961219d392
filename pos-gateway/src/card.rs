//! What a terminal reads from a card.

use alloc::vec::Vec;

use vendwire_framing::Error;
use vendwire_framing::codec::{Raw, Reader, Secret, Text};
use vendwire_framing::tlv::{Tag, Tlv};

use crate::PROTOCOL;

const APPLICATION_CRYPTOGRAM: Tag = Tag(0x9F26);

/// One presentation of a card: its track, and the EMV data that it made for this purchase.
///
/// Both show as `***`.
#[derive(Debug, Clone, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Card {
    track: Secret<Vec<u8>>,
    emv: Secret<Vec<u8>>,
}

impl Card {
    /// A card with `track` (track 2 as text, without sentinels) and up to 255 bytes of `emv` data.
    pub fn new(track: &[u8], emv: &[u8]) -> Result<Self, Error> {
        if !(1..=99).contains(&track.len()) || !track.iter().all(u8::is_ascii_graphic) {
            return Err(Error::invalid(PROTOCOL, "track", "1 to 99 printable characters"));
        }
        if emv.len() > 255 {
            return Err(Error::invalid(PROTOCOL, "emv", "at most 255 bytes"));
        }
        Ok(Self { track: Secret::new(track.into()), emv: Secret::new(emv.into()) })
    }

    /// Track 2: the card number, `D`, the expiry date and the issuer's data.
    pub fn track(&self) -> Secret<Text<'_>> {
        Secret::new(Text(self.track.expose()))
    }

    /// The EMV data as the card gave it: BER-TLV, which the gateway passes on unchanged.
    pub fn emv(&self) -> Secret<Raw<'_>> {
        Secret::new(Raw(self.emv.expose()))
    }

    /// The value of the EMV object with `tag`.
    pub fn emv_value(&self, tag: Tag) -> Option<Secret<Raw<'_>>> {
        let mut reader = Reader::new(PROTOCOL, self.emv.expose());
        let mut objects = core::iter::from_fn(|| reader.field::<Tlv<'_>>("emv").ok());
        objects.find(|object| object.tag == tag).map(|object| Secret::new(Raw(object.value)))
    }

    /// The application cryptogram, tag `9F26`. A card never gives the same one twice.
    pub fn cryptogram(&self) -> Option<Secret<Raw<'_>>> {
        self.emv_value(APPLICATION_CRYPTOGRAM)
    }
}
