//! A run of numbered fields, and the usual ones gathered into a struct.

use core::fmt;

use vendwire_framing::Error;
use vendwire_framing::codec::{Field, Reader, Secret, Writer};

use super::tag::{self, Tag, Value};
use super::{Bmp, CardType, Container, Day, Digits, ReceiptNumber, ResultCode, Text, Time, Totals};
use crate::PROTOCOL;

/// The numbered fields at the end of a message: checked when parsed, decoded when iterated.
///
/// In serde output they are an object with a key for each. What follows an unknown number may be
/// card data, so it is masked there and in `Debug`.
#[derive(Clone, Copy, Default)]
pub struct Bmps<'a> {
    wire: &'a [u8],
    items: &'a [Bmp<'a>],
}

macro_rules! status {
    ($($name:ident: $type:ty = $variant:ident { $field:ident }, $doc:literal;)*) => {
        /// The fields that a status information usually has. [`Bmps::iter`] has all of them.
        #[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
        #[non_exhaustive]
        pub struct Status<'a> {
            $(#[doc = $doc] pub $name: Option<$type>,)*
        }

        impl<'a> Status<'a> {
            #[inline(always)]
            pub(super) fn set(&mut self, bmp: Bmp<'a>) {
                match bmp {
                    $(Bmp::$variant { $field } => self.$name = Some($field),)*
                    _ => {}
                }
            }
        }
    };
}

status! {
    result: ResultCode = Result { result }, "BMP 27. The result.";
    amount: u64 = Amount { minor }, "BMP 04. The amount in minor units. Even an approval may leave it out.";
    currency: u16 = Currency { number }, "BMP 49. The ISO 4217 number.";
    receipt: ReceiptNumber = Receipt { number }, "BMP 87. The receipt number.";
    trace: u32 = Trace { number }, "BMP 0B. The trace number.";
    original_trace: u32 = OriginalTrace { number }, "BMP 37. The trace number of the transaction referred to.";
    turnover: u32 = Turnover { number }, "BMP 88. The number of the turnover record.";
    time: Time = Time { time }, "BMP 0C. The time of day.";
    day: Day = Day { day }, "BMP 0D. The date.";
    terminal_id: u32 = TerminalId { id }, "BMP 29. The terminal's ID.";
    merchant: Text<'a> = Merchant { id }, "BMP 2A. The merchant number.";
    approval: Text<'a> = Approval { text }, "BMP 3B. The approval code.";
    kind: u8 = Kind { bits }, "BMP 19. In a status information, an [`Authorised`](super::Authorised).";
    acquirer_result: u8 = AcquirerResult { result }, "BMP A0. The acquirer's own result.";
    card_number: Secret<Digits<'a>> = CardNumber { number }, "BMP 22. The card number.";
    expiry: Secret<[u8; 2]> = Expiry { yymm }, "BMP 0E. The year and month of the card's expiry, in BCD.";
    card_sequence: u16 = CardSequence { number }, "BMP 17. The card's sequence number.";
    card_type: CardType = CardType { scheme }, "BMP 8A. The card's scheme.";
    operator_card_type: u8 = OperatorCardType { id }, "BMP 8C. The network operator's card type.";
    card_name: Text<'a> = CardName { name }, "BMP 8B. The card's name.";
    text: Text<'a> = Text { text }, "BMP 3C. Further text.";
    totals: Totals<'a> = Totals { totals }, "BMP 60. The totals of an end of day.";
    tlv: Container<'a> = Tlv { objects }, "BMP 06. The TLV container.";
}

impl<'a> Status<'a> {
    /// Checks and decodes the data of a status information in one pass.
    #[inline]
    pub fn parse(data: &'a [u8]) -> Result<Self, Error> {
        let mut status = Self::default();
        match status.fill(data) {
            Some(()) => Ok(status),
            None => Self::parse_with_errors(data),
        }
    }

    // Carrying an error through this loop, or inlining it, doubles its time.
    #[inline(never)]
    fn fill(&mut self, mut data: &'a [u8]) -> Option<()> {
        while let [code, rest @ ..] = data {
            data = self.read_field(*code, rest)?;
        }
        Some(())
    }

    #[cold]
    fn parse_with_errors(data: &'a [u8]) -> Result<Self, Error> {
        Bmps::read(&mut Reader::new(PROTOCOL, data)).map(|fields| fields.status())
    }

    /// Whether the result is there and says success.
    pub fn is_success(&self) -> bool {
        self.result == Some(ResultCode::SUCCESS)
    }

    /// Tag 1F1F, by which till and terminal stay in step.
    pub fn transaction_id(&self) -> Option<&'a [u8]> {
        self.tlv?.find(tag::TRANSACTION_ID)?.bytes()
    }

    /// The value of `tag` in the container, at any depth.
    pub fn tag(&self, tag: Tag) -> Option<Value<'a>> {
        self.tlv?.get(tag)
    }
}

impl<'a> Bmps<'a> {
    /// No fields.
    pub const NONE: Self = Self::new(&[]);

    /// `fields`, to be sent in this order.
    pub const fn new(fields: &'a [Bmp<'a>]) -> Self {
        Self { wire: &[], items: fields }
    }

    /// The fields, in order.
    pub fn iter(&self) -> impl Iterator<Item = Bmp<'a>> + use<'a> {
        self.on_wire().map(|(bmp, _)| bmp).chain(self.items.iter().copied())
    }

    /// Whether there are none.
    pub const fn is_empty(&self) -> bool {
        self.wire.is_empty() && self.items.is_empty()
    }

    /// The usual fields, by name.
    pub fn status(&self) -> Status<'a> {
        let mut status = Status::default();
        self.iter().for_each(|bmp| status.set(bmp));
        status
    }

    /// The fields that were parsed, each with its bytes after the number.
    pub(super) fn on_wire(&self) -> impl Iterator<Item = (Bmp<'a>, &'a [u8])> + use<'a> {
        let mut reader = Reader::new(PROTOCOL, self.wire);
        core::iter::from_fn(move || {
            let bytes = reader.peek().get(1..)?;
            let bmp = read(&mut reader).ok()?;
            Some((bmp, &bytes[..bytes.len() - reader.peek().len()]))
        })
    }

    /// How many bytes the fields that were parsed take.
    pub(crate) const fn wire_len(&self) -> usize {
        self.wire.len()
    }
}

/// Reads one field, and blames an error on it.
#[inline(always)]
fn read<'a>(reader: &mut Reader<'a>) -> Result<Bmp<'a>, Error> {
    let code = reader.byte()?;
    Bmp::read_fields(code, reader).map_err(|error| blame(code, error))
}

#[cold]
fn blame(code: u8, error: Error) -> Error {
    match code {
        0x06 => error,
        _ => Error::new(PROTOCOL, Bmp::name_of(code), error.kind),
    }
}

impl<'a> Field<'a> for Bmps<'a> {
    fn read(reader: &mut Reader<'a>) -> Result<Self, Error> {
        let wire = reader.peek();
        while !reader.is_empty() {
            read(reader)?;
        }
        Ok(Self { wire, items: &[] })
    }

    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        writer.bytes(self.wire)?;
        self.items
            .iter()
            .try_for_each(|bmp| bmp.write(writer).map_err(|error| blame(bmp.code(), error)))
    }
}

impl PartialEq for Bmps<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.iter().eq(other.iter())
    }
}

impl Eq for Bmps<'_> {}

impl fmt::Debug for Bmps<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut list = f.debug_list();
        for bmp in self.iter() {
            match bmp {
                Bmp::Unknown { code, .. } => list.entry(&format_args!("Unknown({code:02X} ***)")),
                known => list.entry(&known),
            };
        }
        list.finish()
    }
}

#[cfg(feature = "serde")]
impl serde::Serialize for Bmps<'_> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        use serde::ser::SerializeMap;

        let mut map = serializer.serialize_map(None)?;
        self.iter().try_for_each(|bmp| bmp.serialize_entry(&mut map))?;
        map.end()
    }
}
