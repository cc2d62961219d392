//! Every numbered field.

use vendwire_framing::__format;
use vendwire_framing::codec::{Bcd, Be, Fixed, List, Raw, Reader, Secret};

use super::format::{Ll, Lll, Password};
use super::{
    CardType, Container, Date, Day, Digits, Eject, GoodsGroup, ReaderSwitch, ReceiptNumber,
    ResultCode, Screen, Status, Text, Time, Totals,
};

macro_rules! bmps {
    ($a:lifetime; $($code:literal $name:ident $key:literal { $field:ident: $type:ty $(as $format:ty)? = $field_doc:literal } $doc:literal;)*) => {
        vendwire_framing::messages! {
            /// A numbered field. It has no length of its own, so an unknown one takes all that follows.
            #[derive(Copy)]
            pub enum Bmp<$a>: u8 {
                $(#[doc = $doc] $code $name { $field: $type $(as $format)? = $field_doc },)*
            }
        }

        impl<$a> Status<$a> {
            /// Reads the field with `code` off `bytes`, keeps it if it is a usual one, and gives the
            /// rest. That takes one jump, where making a [`Bmp`] first takes two.
            #[inline(always)]
            pub(super) fn read_field(&mut self, code: u8, bytes: &$a [u8]) -> Option<&$a [u8]> {
                match code {
                    $($code => {
                        let mut reader = Reader::new(crate::PROTOCOL, bytes);
                        let $field = reader.field_as::<__format!($($format)?), $type>($key).ok()?;
                        self.set(Bmp::$name { $field });
                        Some(reader.peek())
                    })*
                    _ => Some(&[]),
                }
            }
        }

        #[cfg(feature = "serde")]
        impl Bmp<'_> {
            pub(super) fn serialize_entry<M: serde::ser::SerializeMap>(&self, map: &mut M) -> Result<(), M::Error> {
                match self {
                    $(Self::$name { $field } => map.serialize_entry($key, $field),)*
                    Self::Unknown { code, .. } => map.serialize_entry("unknown_bmp", code),
                }
            }
        }
    };
}

bmps! {
    'a;
    0x01 DeliveryTimeout "delivery_timeout" { seconds: u8 = "In seconds." } "How long the terminal waits for the goods.";
    0x02 MaxStatusRepeats "max_status_repeats" { count: u8 = "How often." } "How often the till may ask for more time.";
    0x03 Service "service" { bits: u8 = "As `RegistrationService`, `EnquiryService` or `RepeatService`, by command." } "The service byte.";
    0x04 Amount "amount" { minor: u64 as Bcd<6> = "In minor units." } "The amount.";
    0x05 Pump "pump" { number: u8 = "Its number." } "The fuel pump.";
    0x06 Tlv "tlv" { objects: Container<'a> = "What it holds." } "The TLV container.";
    0x0B Trace "trace" { number: u32 as Bcd<3> = "Zero if tag 1F2B has it." } "The trace number.";
    0x0C Time "time" { time: Time = "The terminal's local time." } "The time of day.";
    0x0D Day "day" { day: Day = "Month and day." } "The date, without a year.";
    0x0E Expiry "expiry" { yymm: Secret<[u8; 2]> = "Year and month, in BCD." } "When the card expires.";
    0x17 CardSequence "card_sequence" { number: u16 as Bcd<2> = "The number." } "The card's sequence number.";
    0x19 Kind "kind" { bits: u8 = "As `Needs`, `Authorised` or `PaymentMethod`, by command." } "A status, payment or card type.";
    0x22 CardNumber "card_number" { number: Secret<Digits<'a>> as Ll = "As far as the terminal shows it." } "The card number.";
    0x23 Track2 "track2" { data: Secret<Digits<'a>> as Ll = "Its content." } "Track 2.";
    0x24 Track3 "track3" { data: Secret<Digits<'a>> as Lll = "Its content." } "Track 3.";
    0x27 Result "result" { result: ResultCode = "Its code." } "The result.";
    0x29 TerminalId "terminal_id" { id: u32 as Bcd<4> = "Eight digits." } "The terminal's ID.";
    0x2A Merchant "merchant" { id: Text<'a> as Fixed<15> = "15 characters." } "The merchant (VU) number.";
    0x2D Track1 "track1" { data: Secret<Text<'a>> as Ll = "Its content." } "Track 1.";
    0x2E ChipData "chip_data" { data: Secret<Raw<'a>> as Lll = "Its content." } "The data of a synchronous chip.";
    0x37 OriginalTrace "original_trace" { number: u32 as Bcd<3> = "The number." } "The trace number of the transaction referred to.";
    0x3A Cvv "cvv" { digits: Secret<Digits<'a>> as Fixed<2> = "Up to four digits." } "The card verification value.";
    0x3B Approval "approval" { text: Text<'a> as Fixed<8> = "Eight characters, filled with NULs." } "The approval code.";
    0x3C Text "text" { text: Text<'a> as Lll = "It may hold line breaks." } "Further text or data.";
    0x3D Password "password" { password: Secret<u32> as Password = "Six digits." } "The terminal's password.";
    0x49 Currency "currency" { number: u16 as Bcd<2> = "Its ISO 4217 number." } "The currency.";
    0x4C BlockedGoods "blocked_goods" { groups: List<'a, GoodsGroup> as Ll = "Their groups." } "Goods that the card may not buy.";
    0x60 Totals "totals" { totals: Totals<'a> as Lll = "By card scheme." } "The turnover since the last end of day.";
    0x70 ImageRequest "image_request" { id: u32 as Be<4> = "Its ID." } "The request for an image.";
    0x71 ImageSize "image_size" { bytes: u32 as Be<4> = "In bytes." } "The size of an image.";
    0x72 ImageType "image_type" { kind: u8 = "Its code." } "The type of an image.";
    0x73 ImageEncoding "image_encoding" { encoding: u8 = "Its code." } "The encoding of an image.";
    0x74 ImageChunks "image_chunks" { count: u8 = "How many." } "The chunks of an image.";
    0x75 ImageChunk "image_chunk" { index: u8 = "Which." } "A chunk of an image.";
    0x87 Receipt "receipt" { number: ReceiptNumber = "The number." } "The receipt number.";
    0x88 Turnover "turnover" { number: u32 as Bcd<3> = "Its number." } "The turnover record.";
    0x8A CardType "card_type" { scheme: CardType = "Its code." } "The card's scheme.";
    0x8B CardName "card_name" { name: Text<'a> as Ll = "Ended by a NUL." } "The card's name.";
    0x8C OperatorCardType "operator_card_type" { id: u8 = "Its code." } "The network operator's card type.";
    0x92 OfflineChipData "offline_chip_data" { data: Secret<Raw<'a>> as Lll = "Its content." } "Chip data of an offline payment.";
    0x9A GeldKarte "geld_karte" { record: Secret<Raw<'a>> as Lll = "Its content." } "The record of a GeldKarte payment.";
    0xA0 AcquirerResult "acquirer_result" { result: u8 = "Its code." } "The acquirer's own result.";
    0xA7 ChipId "chip_id" { data: Secret<Raw<'a>> as Ll = "Its content." } "The chip's EF_ID file.";
    0xAA Date "date" { date: Date = "With two digits of the year." } "The date.";
    0xAF ChipInfo "chip_info" { data: Secret<Raw<'a>> as Lll = "Its content." } "The chip's EF_Info file.";
    0xBA AidParameter "aid_parameter" { data: Raw<'a> as Fixed<5> = "Five bytes." } "The AID parameter.";
    0xD0 AlgorithmKey "algorithm_key" { id: u8 = "Its code." } "The algorithm key.";
    0xD1 PinData "pin_data" { data: Secret<Raw<'a>> as Ll = "Its content." } "The card offset or PIN data.";
    0xD2 Eject "eject" { to: Eject = "Where it goes." } "What becomes of the card.";
    0xD3 DukptKey "dukpt_key" { id: u8 = "Its ID." } "The DUKPT key.";
    0xE0 MinInput "min_input" { length: u8 = "In characters." } "The shortest input.";
    0xE1 SecondLine1 "second_line1" { text: Text<'a> as Ll = "The line." } "Line 1 of the second text.";
    0xE2 SecondLine2 "second_line2" { text: Text<'a> as Ll = "The line." } "Line 2 of the second text.";
    0xE3 SecondLine3 "second_line3" { text: Text<'a> as Ll = "The line." } "Line 3 of the second text.";
    0xE4 SecondLine4 "second_line4" { text: Text<'a> as Ll = "The line." } "Line 4 of the second text.";
    0xE5 SecondLine5 "second_line5" { text: Text<'a> as Ll = "The line." } "Line 5 of the second text.";
    0xE6 SecondLine6 "second_line6" { text: Text<'a> as Ll = "The line." } "Line 6 of the second text.";
    0xE7 SecondLine7 "second_line7" { text: Text<'a> as Ll = "The line." } "Line 7 of the second text.";
    0xE8 SecondLine8 "second_line8" { text: Text<'a> as Ll = "The line." } "Line 8 of the second text.";
    0xE9 MaxInput "max_input" { length: u8 = "In characters." } "The longest input.";
    0xEA EchoInput "echo_input" { mode: u8 = "Its code." } "Whether input is shown.";
    0xEB Mac "mac" { mac: Raw<'a> as Fixed<8> = "Eight bytes." } "The MAC of a text.";
    0xF0 DisplayTime "display_time" { seconds: u8 = "0 leaves it there." } "How long a text is shown.";
    0xF1 Line1 "line1" { text: Text<'a> as Ll = "The line." } "Line 1 of the text.";
    0xF2 Line2 "line2" { text: Text<'a> as Ll = "The line." } "Line 2 of the text.";
    0xF3 Line3 "line3" { text: Text<'a> as Ll = "The line." } "Line 3 of the text.";
    0xF4 Line4 "line4" { text: Text<'a> as Ll = "The line." } "Line 4 of the text.";
    0xF5 Line5 "line5" { text: Text<'a> as Ll = "The line." } "Line 5 of the text.";
    0xF6 Line6 "line6" { text: Text<'a> as Ll = "The line." } "Line 6 of the text.";
    0xF7 Line7 "line7" { text: Text<'a> as Ll = "The line." } "Line 7 of the text.";
    0xF8 Line8 "line8" { text: Text<'a> as Ll = "The line." } "Line 8 of the text.";
    0xF9 Beeps "beeps" { count: u8 = "How many." } "Beeps.";
    0xFA Reader "reader" { switch: ReaderSwitch = "On or off." } "The card reader.";
    0xFB ConfirmInput "confirm_input" { mode: u8 = "Its code." } "Whether input has to be confirmed.";
    0xFC DialogControl "dialog_control" { bits: u8 = "Its bits." } "Which prompts the terminal shows.";
    0xFD Screen "screen" { screen: Screen = "Which." } "The display to use.";
}

impl Bmp<'_> {
    /// Whether it holds card data or a password, or may.
    pub const fn is_secret(&self) -> bool {
        matches!(
            self,
            Self::Expiry { .. }
                | Self::CardNumber { .. }
                | Self::Track2 { .. }
                | Self::Track3 { .. }
                | Self::Track1 { .. }
                | Self::ChipData { .. }
                | Self::Cvv { .. }
                | Self::Password { .. }
                | Self::OfflineChipData { .. }
                | Self::GeldKarte { .. }
                | Self::ChipId { .. }
                | Self::ChipInfo { .. }
                | Self::PinData { .. }
                | Self::Unknown { .. }
        )
    }
}
