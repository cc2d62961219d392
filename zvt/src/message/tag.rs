//! The known TLV tags, and what their values mean.

use vendwire_framing::codec::{Raw, Secret};
pub use vendwire_framing::tlv::Tag;

use super::{
    AgeCheck, Attribute, Charset, Container, Diagnosis, Readers, ReadingOptions, ReceiptFlags,
    ReceiptKind, ReceiptsWanted, ReservationKind, Technology, Text, Verification, WhichReceipt,
};

macro_rules! tags {
    ($($code:literal $name:ident $kind:ident,)*) => {
        $(
            #[doc = concat!("Tag `", stringify!($code), "`, of the kind ", stringify!($kind), ".")]
            pub const $name: Tag = Tag($code);
        )*

        const fn row(tag: Tag) -> Option<(&'static str, Layout)> {
            match tag.0 {
                $($code => Some((stringify!($name), Layout::$kind)),)*
                _ => None,
            }
        }
    };
}

tags! {
    0x07 TEXT_LINE Text,
    0x08 RECEIPT_NUMBER Bcd,
    0x09 PRINT_ATTRIBUTE Attribute,
    0x0A COMMAND Command,
    0x10 MERCHANT_DISPLAY Screen,
    0x11 CUSTOMER_DISPLAY Screen,
    0x12 PRINTER_WIDTH Bcd,
    0x14 CHARSET Charset,
    0x15 LANGUAGE Text,
    0x1A MAX_APDU Binary,
    0x1B DIAGNOSIS Diagnosis,
    0x1C FILE_DATA Bytes,
    0x1D FILE_ID Binary,
    0x1E FILE_OFFSET Binary,
    0x23 OPEN_RESERVATIONS Group,
    0x24 DISPLAY_TEXTS Group,
    0x25 PRINT_TEXTS Group,
    0x26 PERMITTED_COMMANDS Group,
    0x27 CHARSETS Group,
    0x28 LANGUAGES Group,
    0x2D FILE Group,
    0x2F PAYMENT_TYPE Group,
    0x34 DATE_AND_TIME Group,
    0x41 CARD_TYPE Binary,
    0x42 APPLICATION_LABEL Text,
    0x43 APPLICATION_ID Bytes,
    0x44 PREFERRED_NAME Text,
    0x46 EMV_CUSTOMER_RECEIPT Text,
    0x47 EMV_MERCHANT_RECEIPT Text,
    0x49 OPERATOR_CARD_TYPE Binary,
    0x4C CONTACTLESS_UID Bytes,
    0x60 APPLICATION Group,
    0x61 STRIPE_APPLICATIONS Group,
    0x62 CHIP_APPLICATIONS Group,
    0xE4 DEVICE Group,
    0xE9 REFERENCE Group,
    0x1F00 FILE_SIZE Binary,
    0x1F01 WHICH_RECEIPT WhichReceipt,
    0x1F04 RECEIPTS_WANTED ReceiptsWanted,
    0x1F06 RESERVATION_KIND ReservationKind,
    0x1F07 RECEIPT_KIND ReceiptKind,
    0x1F08 CARD_DATA_1 Secret,
    0x1F09 CARD_DATA_2 Secret,
    0x1F0A CARD_DATA_3 Secret,
    0x1F0E DATE Bcd,
    0x1F0F TIME Bcd,
    0x1F10 VERIFICATION Verification,
    0x1F11 ONLINE Bool,
    0x1F12 TECHNOLOGY Technology,
    0x1F14 CARD_TOKEN Bytes,
    0x1F15 READING_OPTIONS ReadingOptions,
    0x1F16 VENDOR_ERROR Bytes,
    0x1F17 ERROR_TEXT Text,
    0x1F1A CARD_DATA_4 Secret,
    0x1F1F TRANSACTION_ID Bytes,
    0x1F25 CASHBACK Bcd,
    0x1F2B LONG_TRACE Bcd,
    0x1F36 TIP Bcd,
    0x1F37 RECEIPT_FLAGS ReceiptFlags,
    0x1F40 DEVICE_NAME Text,
    0x1F41 SOFTWARE Text,
    0x1F42 SERIAL_NUMBER Bytes,
    0x1F43 DEVICE_STATE Binary,
    0x1F44 TERMINAL_ID Bcd,
    0x1F60 READERS Readers,
    0x1F62 REFERENCE_KIND Text,
    0x1F63 REFERENCE_VALUE Text,
    0x1F6B MINIMUM_AGE Bcd,
    0x1F6C AGE_CHECK AgeCheck,
    0x1F73 MESSAGE_COUNTER Bcd,
}

#[derive(Clone, Copy)]
enum Layout {
    Group,
    Text,
    Bytes,
    Secret,
    Bcd,
    Binary,
    Bool,
    Command,
    Screen,
    Attribute,
    Charset,
    Diagnosis,
    WhichReceipt,
    ReservationKind,
    ReceiptKind,
    Verification,
    Technology,
    AgeCheck,
    ReceiptsWanted,
    ReadingOptions,
    ReceiptFlags,
    Readers,
}

/// What an object holds. A value that does not fit its tag is given as `Bytes`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize), serde(untagged))]
#[non_exhaustive]
pub enum Value<'a> {
    /// Further objects.
    Group(Container<'a>),
    /// Text.
    Text(Text<'a>),
    /// Bytes with no layout.
    Bytes(Raw<'a>),
    /// Cardholder data.
    Secret(Secret<Raw<'a>>),
    /// A number or an amount, binary or BCD. A date reads `YYYYMMDD`, a time `hhmmss`.
    Number(u64),
    /// Yes or no.
    Bool(bool),
    /// The code of a command.
    Command(u16),
    /// The size of a display.
    Screen {
        /// Characters in a line.
        columns: u8,
        /// Lines.
        rows: u8,
    },
    /// See [`Attribute`].
    Attribute(Attribute),
    /// See [`Charset`].
    Charset(Charset),
    /// See [`Diagnosis`].
    Diagnosis(Diagnosis),
    /// See [`WhichReceipt`].
    WhichReceipt(WhichReceipt),
    /// See [`ReservationKind`].
    ReservationKind(ReservationKind),
    /// See [`ReceiptKind`].
    ReceiptKind(ReceiptKind),
    /// See [`Verification`].
    Verification(Verification),
    /// See [`Technology`].
    Technology(Technology),
    /// See [`AgeCheck`].
    AgeCheck(AgeCheck),
    /// See [`ReceiptsWanted`].
    ReceiptsWanted(ReceiptsWanted),
    /// See [`ReadingOptions`].
    ReadingOptions(ReadingOptions),
    /// See [`ReceiptFlags`].
    ReceiptFlags(ReceiptFlags),
    /// See [`Readers`].
    Readers(Readers),
}

/// The name of the constant for `tag`, if it has one.
pub fn name(tag: Tag) -> Option<&'static str> {
    row(tag).map(|(name, _)| name)
}

/// The value of a primitive object.
pub(super) fn value(tag: Tag, bytes: &[u8]) -> Value<'_> {
    let raw = Value::Bytes(Raw(bytes));
    // Terminals that pass EMV data on use EMV's own tags for the tracks and the card number.
    if matches!(tag.0, 0x56 | 0x57 | 0x5A | 0x5F20 | 0x5F24 | 0x9F6B) {
        return Value::Secret(Secret::new(Raw(bytes)));
    }
    let Some((_, kind)) = row(tag) else { return raw };
    match (kind, bytes) {
        (Layout::Text, _) => Value::Text(Text(bytes)),
        (Layout::Secret, _) => Value::Secret(Secret::new(Raw(bytes))),
        (Layout::Bcd, _) => decimal(bytes).map_or(raw, Value::Number),
        (Layout::Binary, _) if (1..=8).contains(&bytes.len()) => {
            Value::Number(bytes.iter().fold(0, |number, &byte| (number << 8) | u64::from(byte)))
        }
        (Layout::Bool, &[byte @ (0 | 1)]) => Value::Bool(byte == 1),
        (Layout::Command, &[class, instruction]) => {
            Value::Command(u16::from_be_bytes([class, instruction]))
        }
        (Layout::Screen, &[columns, rows]) => match (decimal(&[columns]), decimal(&[rows])) {
            (Some(columns), Some(rows)) => {
                Value::Screen { columns: columns as u8, rows: rows as u8 }
            }
            _ => raw,
        },
        (Layout::Attribute, &[byte]) => Value::Attribute(Attribute(byte)),
        (Layout::Charset, &[byte]) => Value::Charset(Charset(byte)),
        (Layout::Diagnosis, &[byte]) => Value::Diagnosis(Diagnosis(byte)),
        (Layout::WhichReceipt, &[byte]) => Value::WhichReceipt(WhichReceipt(byte)),
        (Layout::ReservationKind, &[byte]) => Value::ReservationKind(ReservationKind(byte)),
        (Layout::ReceiptKind, &[byte]) => Value::ReceiptKind(ReceiptKind(byte)),
        (Layout::Verification, &[byte]) => Value::Verification(Verification(byte)),
        (Layout::Technology, &[byte]) => Value::Technology(Technology(byte)),
        (Layout::AgeCheck, &[byte]) => Value::AgeCheck(AgeCheck(byte)),
        (Layout::ReceiptsWanted, &[byte]) => {
            Value::ReceiptsWanted(ReceiptsWanted::from_bits_retain(byte))
        }
        (Layout::ReadingOptions, &[byte]) => {
            Value::ReadingOptions(ReadingOptions::from_bits_retain(byte))
        }
        (Layout::ReceiptFlags, &[byte]) => {
            Value::ReceiptFlags(ReceiptFlags::from_bits_retain(byte))
        }
        (Layout::Readers, &[byte]) => Value::Readers(Readers::from_bits_retain(byte)),
        _ => raw,
    }
}

fn decimal(bytes: &[u8]) -> Option<u64> {
    let mut digits = bytes.iter().flat_map(|byte| [byte >> 4, byte & 0x0F]);
    let push = |number: u64, digit| {
        number.checked_mul(10)?.checked_add(u64::from(digit)).filter(|_| digit < 10)
    };
    digits.try_fold(0, push).filter(|_| !bytes.is_empty())
}
