//! Messages as their bitmap describes them.

use core::marker::PhantomData;

use vendwire_framing::codec::{
    Bcd, Chars, Digits, Field, Format, Plain, Raw, Reader, Secret, Text, Writer,
};
use vendwire_framing::{Error, Refusal, codes, record};
use vendwire_payment::Amount;

use super::PROTOCOL;
use crate::{Card, DateTime};

codes! {
    /// The message type indicator.
    pub struct MessageType(u16 as Digits<4>) {
        REQUEST = 200, "purchase request";
        REPLY = 210, "purchase reply";
    }
}

record! {
    /// A date and time without a year.
    #[derive(Copy)]
    pub struct Stamp {
        month: u8 as Digits<2> = "1 to 12.",
        day: u8 as Digits<2> = "1 to 31.",
        hour: u8 as Digits<2> = "0 to 23.",
        minute: u8 as Digits<2> = "0 to 59.",
        second: u8 as Digits<2> = "0 to 59.",
    }
}

/// The bitmap's bit for a field, with the secondary bitmap in the low half.
const fn bit(field: u32) -> u128 {
    1 << (128 - field)
}

macro_rules! fields {
    ($($number:literal $name:ident: $type:ty as $format:ty = $doc:literal,)*) => {
        /// A message of either direction. A field is on the wire if it is `Some`.
        #[derive(Debug, Clone, Default, PartialEq, Eq)]
        #[cfg_attr(feature = "serde", derive(serde::Serialize))]
        #[non_exhaustive]
        pub struct Message<'a> {
            /// What kind of message it is.
            pub message_type: MessageType,
            $(
                #[doc = concat!("Field ", $number, ": ", $doc)]
                #[cfg_attr(feature = "serde", serde(skip_serializing_if = "Option::is_none"))]
                pub $name: Option<$type>,
            )*
            /// Everything from the first field on that the specification does not describe.
            #[cfg_attr(feature = "serde", serde(skip_serializing_if = "Option::is_none"))]
            pub unread: Option<Unread<'a>>,
        }

        impl<'a> Message<'a> {
            const KNOWN: u128 = $(bit($number))|*;

            fn read_fields(&mut self, bitmap: u128, reader: &mut Reader<'a>) -> Result<(), Error> {
                $(if bitmap & bit($number) != 0 {
                    self.$name = Some(reader.field_as::<$format, _>(stringify!($name))?);
                })*
                Ok(())
            }

            fn write_fields(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
                $(if let Some(value) = &self.$name {
                    writer.field_as::<$format, _>(stringify!($name), value)?;
                })*
                Ok(())
            }

            fn typed_bits(&self) -> u128 {
                $((if self.$name.is_some() { bit($number) } else { 0 }))|*
            }
        }
    };
}

fields! {
    2 card_number: Secret<Text<'a>> as Long<Digits<2>> = "the card number.",
    3 processing_code: u32 as Digits<6> = "0 for a purchase.",
    4 amount: u64 as Digits<12> = "the amount in minor units.",
    7 transmitted: Stamp as Plain = "when the message was sent.",
    11 trace: u32 as Digits<6> = "the number that ties a reply to its request.",
    12 local_time: DateTime as Plain = "when the card was read, in the years 2000 to 2099.",
    22 entry_mode: u16 as Digits<3> = "how the card was read; 70 is a contactless chip.",
    24 function_code: u16 as Digits<3> = "200 for an original request.",
    25 condition_code: u8 as Digits<2> = "2 for an unattended terminal.",
    35 track: Secret<Text<'a>> as Long<Digits<2>> = "track 2.",
    37 rrn: Chars<12> as Plain = "the bank's retrieval reference number.",
    38 approval_code: Chars<6> as Plain = "the approval number, present only if approved.",
    39 response_code: u16 as Digits<3> = "the result, which selects a text for the customer.",
    41 terminal_id: Chars<8> as Plain = "the terminal's name at the bank.",
    42 merchant_id: Chars<15> as Plain = "the merchant's name at the bank.",
    49 currency: u16 as Digits<3> = "the ISO 4217 number.",
    55 emv: Secret<Raw<'a>> as Long<Bcd<2>> = "the card's EMV data, as BER-TLV.",
}

/// The end of a message. A field of unknown length cannot be skipped, so it hides all after it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Unread<'a> {
    bitmap: u128,
    data: Secret<Raw<'a>>,
}

impl<'a> Unread<'a> {
    /// The numbers of the fields in it.
    pub fn fields(&self) -> impl Iterator<Item = u32> + use<> {
        let bitmap = self.bitmap;
        (2..=128).filter(move |&field| bitmap & bit(field) != 0)
    }

    /// Their bytes.
    pub fn data(&self) -> Secret<Raw<'a>> {
        self.data
    }
}

#[cfg(feature = "serde")]
impl serde::Serialize for Unread<'_> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.fields())
    }
}

/// Who sells, as the bank knows them.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Merchant {
    terminal_id: Chars<8>,
    merchant_id: Chars<15>,
}

impl Merchant {
    /// Both names are ASCII, and are filled up with spaces to 8 and 15 characters.
    pub fn new(terminal_id: &str, merchant_id: &str) -> Result<Self, Refusal> {
        let fits = |id: &str, most| {
            (1..=most).contains(&id.len()) && id.bytes().all(|c| matches!(c, b' '..=b'~'))
        };
        if !fits(terminal_id, 8) {
            return Err(Refusal::Argument("a terminal ID of 1 to 8 ASCII characters"));
        }
        if !fits(merchant_id, 15) {
            return Err(Refusal::Argument("a merchant ID of 1 to 15 ASCII characters"));
        }
        Ok(Self {
            terminal_id: Chars::padded(terminal_id.as_bytes()),
            merchant_id: Chars::padded(merchant_id.as_bytes()),
        })
    }
}

/// What the bank made of a request.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Outcome {
    /// Whether the card was charged. The specification goes by the presence of field 38 alone.
    pub approved: bool,
    /// The bank's reference.
    pub rrn: Option<Chars<12>>,
    /// The approval number.
    pub approval_code: Option<Chars<6>>,
    /// The result.
    pub response_code: Option<u16>,
}

impl<'a> Message<'a> {
    /// The request 0200 that charges `card`, with the constants of the specification.
    pub fn purchase(
        merchant: &Merchant,
        trace: u32,
        time: DateTime,
        amount: Amount,
        card: &'a Card,
    ) -> Result<Self, Error> {
        let unnumbered = Error::invalid(PROTOCOL, "currency", "one with an ISO 4217 number");
        Ok(Self {
            message_type: MessageType::REQUEST,
            processing_code: Some(0),
            amount: Some(amount.minor()),
            transmitted: Some(time.into()),
            trace: Some(trace),
            local_time: Some(time),
            entry_mode: Some(70),
            function_code: Some(200),
            condition_code: Some(2),
            track: Some(card.track()),
            terminal_id: Some(merchant.terminal_id),
            merchant_id: Some(merchant.merchant_id),
            currency: Some(amount.currency().number().ok_or(unnumbered)?),
            emv: Some(card.emv()),
            ..Self::default()
        })
    }

    /// The reply 0210 to this request. It approves if there is an `approval_code`.
    #[must_use]
    pub fn reply(
        &self,
        rrn: Chars<12>,
        approval_code: Option<Chars<6>>,
        response_code: u16,
    ) -> Self {
        let number = |track: Secret<Text<'a>>| {
            let track = track.expose().0;
            Secret::new(Text(&track[..track.iter().take_while(|c| c.is_ascii_digit()).count()]))
        };
        Self {
            message_type: MessageType::REPLY,
            card_number: self.card_number.or(self.track.map(number)),
            processing_code: self.processing_code,
            amount: self.amount,
            transmitted: self.transmitted,
            trace: self.trace,
            local_time: self.local_time,
            rrn: Some(rrn),
            approval_code,
            response_code: Some(response_code),
            terminal_id: self.terminal_id,
            currency: self.currency,
            ..Self::default()
        }
    }

    /// Reads this message as the reply to `request`. An error means that the outcome is unknown:
    /// it is no 0210, or what it echoes is another purchase's.
    pub fn outcome_of(&self, request: &Message<'_>) -> Result<Outcome, Error> {
        fn differ<T: PartialEq>(echo: Option<T>, sent: Option<T>) -> bool {
            echo.zip(sent).is_some_and(|(echo, sent)| echo != sent)
        }

        if self.message_type != MessageType::REPLY {
            return Err(Error::invalid(PROTOCOL, "message_type", "0210"));
        }
        let approved = self.bitmap() & bit(38) != 0;
        let echoes = [
            ("trace", differ(self.trace, request.trace)),
            ("terminal_id", differ(self.terminal_id, request.terminal_id)),
            // A refusal may well name no amount.
            ("amount", approved && differ(self.amount, request.amount)),
            ("currency", approved && differ(self.currency, request.currency)),
        ];
        if let Some((field, _)) = echoes.into_iter().find(|(_, differs)| *differs) {
            return Err(Error::invalid(PROTOCOL, field, "the request's value"));
        }
        let Self { rrn, approval_code, response_code, .. } = *self;
        Ok(Outcome { approved, rrn, approval_code, response_code })
    }

    /// Parses a message without its length.
    pub fn parse(bytes: &'a [u8]) -> Result<Self, Error> {
        let mut reader = Reader::new(PROTOCOL, bytes);
        let mut message = Self { message_type: reader.field("message_type")?, ..Self::default() };
        let mut bitmap = u128::from(u64::from_be_bytes(reader.named("bitmap").array()?)) << 64;
        if bitmap & bit(1) != 0 {
            bitmap |= u128::from(u64::from_be_bytes(reader.array()?));
        }
        let unknown = bitmap & !Self::KNOWN & !bit(1);
        let hidden = u128::MAX.checked_shr(unknown.leading_zeros()).unwrap_or(0) | bit(1);
        message.read_fields(bitmap & !hidden, &mut reader)?;
        if bitmap & hidden != 0 {
            let data = Secret::new(Raw(reader.take_rest()));
            message.unread = Some(Unread { bitmap: bitmap & hidden, data });
        }
        reader.named("message").finish().map(|()| message)
    }

    pub(super) fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        let bitmap = self.bitmap();
        let first_unread = self.unread.and_then(|unread| unread.fields().next());
        if first_unread.is_some_and(|first| self.typed_bits() << (first - 1) != 0) {
            return Err(writer.named("unread").invalid("to come after every typed field"));
        }
        writer.field("message_type", &self.message_type)?;
        let len = if bitmap & bit(1) == 0 { 8 } else { 16 };
        writer.named("bitmap").bytes(&bitmap.to_be_bytes()[..len])?;
        self.write_fields(writer)?;
        self.unread.map_or(Ok(()), |unread| writer.field("unread", &unread.data))
    }

    pub(super) fn secrets(&self) -> impl Iterator<Item = &'a [u8]> {
        let texts = [self.card_number, self.track].map(|text| text.map(|text| text.expose().0));
        let data = [self.emv, self.unread.map(|unread| unread.data)];
        texts.into_iter().chain(data.map(|raw| raw.map(|raw| raw.expose().0))).flatten()
    }

    fn bitmap(&self) -> u128 {
        self.typed_bits() | self.unread.map_or(0, |unread| unread.bitmap)
    }
}

impl From<DateTime> for Stamp {
    fn from(DateTime { month, day, hour, minute, second, .. }: DateTime) -> Self {
        Self { month, day, hour, minute, second }
    }
}

/// `YYMMDDhhmmss`.
impl Field<'_> for DateTime {
    fn read(reader: &mut Reader<'_>) -> Result<Self, Error> {
        let year: u16 = Digits::<2>::read(reader)?;
        let Stamp { month, day, hour, minute, second } = Stamp::read(reader)?;
        Ok(Self { year: 2000 + year, month, day, hour, minute, second })
    }

    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        Digits::<2>::write(&(self.year % 100), writer)?;
        Stamp::from(*self).write(writer)
    }
}

/// A value behind its length in bytes, which has the format `L`.
struct Long<L>(PhantomData<L>);

impl<'a, T: Field<'a>, L: Format<'a, u16>> Format<'a, T> for Long<L> {
    #[inline]
    fn read(reader: &mut Reader<'a>) -> Result<T, Error> {
        let len = L::read(reader)?;
        T::read(&mut reader.split(len.into())?)
    }

    fn write(value: &T, writer: &mut Writer<'_>) -> Result<(), Error> {
        let start = writer.written().len();
        value.write(writer)?;
        let len = writer.written().len() - start;
        L::write(&u16::try_from(len).unwrap_or(u16::MAX), writer)?;
        writer.written()[start..].rotate_left(len);
        Ok(())
    }
}
