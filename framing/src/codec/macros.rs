//! Tables that read like the specification's.
//!
//! The macros expand in a protocol's crate. They take its name from `crate::PROTOCOL`, and derive
//! `Serialize` when that crate's `serde` feature is on.

/// Declares a command table: an enum with a variant a code, and its parser and encoder.
///
/// A row is `CODE Name { field: Type as Format = "doc", … }`; the fields and the format are
/// optional. A code outside the table parses as `Unknown` and encodes back unchanged. As a
/// [`Field`](crate::codec::Field) the enum is its code followed by its fields, so tables nest; a
/// code wider than a byte names its format too, as in `: u16 as Be<2>`. See [`codec`](crate::codec)
/// for an example.
#[macro_export]
#[expect(clippy::crate_in_macro_def, reason = "the calling crate names the protocol")]
macro_rules! messages {
    (
        $(#[$meta:meta])*
        $vis:vis enum $name:ident<$a:lifetime>: $code:ty $(as $code_format:ty)? {
            $(
                $(#[$variant_meta:meta])*
                $value:literal $variant:ident $({
                    $($(#[$field_meta:meta])* $field:ident: $type:ty $(as $format:ty)? = $doc:literal),* $(,)?
                })?
            ),* $(,)?
        }
    ) => {
        $(#[$meta])*
        #[derive(Debug, Clone, PartialEq, Eq)]
        #[cfg_attr(feature = "serde", derive(serde::Serialize))]
        #[cfg_attr(feature = "serde", serde(tag = "type", rename_all = "snake_case"))]
        #[non_exhaustive]
        $vis enum $name<$a> {
            $(
                $(#[$variant_meta])*
                #[doc = concat!("\n\nCode `", stringify!($value), "`.")]
                $variant $({ $(#[doc = $doc] $(#[$field_meta])* $field: $type),* })?,
            )*
            /// A code that the table does not list.
            Unknown {
                /// The code.
                code: $code,
                /// Everything after it.
                data: $crate::codec::Raw<$a>,
            },
        }

        impl<$a> $name<$a> {
            /// Every code in the table.
            pub const CODES: &'static [$code] = &[$($value),*];

            /// Parses all of `data` as the fields of the message with `code`.
            #[inline]
            pub fn parse(code: $code, data: &$a [u8]) -> Result<Self, $crate::Error> {
                let mut reader = $crate::codec::Reader::new(crate::PROTOCOL, data);
                let message = Self::read_fields(code, &mut reader)?;
                if !reader.is_empty() {
                    reader.named(Self::name_of(code)).finish()?;
                }
                Ok(message)
            }

            /// Appends the fields, without the code, to `sink`.
            pub fn encode(&self, sink: &mut dyn $crate::codec::Sink) -> Result<(), $crate::Error> {
                $crate::codec::Writer::encode(crate::PROTOCOL, sink, |w| self.write_fields(w))
            }

            /// The message's code.
            #[inline]
            pub const fn code(&self) -> $code {
                match self {
                    $(Self::$variant { .. } => $value,)*
                    Self::Unknown { code, .. } => *code,
                }
            }

            /// The message's name.
            pub const fn name(&self) -> &'static str {
                Self::name_of(self.code())
            }

            /// The name of the message with `code`, or `"Unknown"`.
            pub const fn name_of(code: $code) -> &'static str {
                match code {
                    $($value => stringify!($variant),)*
                    _ => "Unknown",
                }
            }

            #[inline]
            pub(crate) fn read_fields(
                code: $code,
                reader: &mut $crate::codec::Reader<$a>,
            ) -> Result<Self, $crate::Error> {
                Ok(match code {
                    $($value => Self::$variant $({ $(
                        $field: reader
                            .field_as::<$crate::__format!($($format)?), $type>(stringify!($field))?
                    ),* })?,)*
                    _ => Self::Unknown { code, data: $crate::codec::Raw(reader.take_rest()) },
                })
            }

            #[inline]
            pub(crate) fn write_fields(
                &self,
                writer: &mut $crate::codec::Writer<'_>,
            ) -> Result<(), $crate::Error> {
                match self {
                    $(Self::$variant $({ $($field),* })? => {$($(
                        writer.field_as::<$crate::__format!($($format)?), $type>(
                            stringify!($field),
                            $field,
                        )?;
                    )*)?})*
                    Self::Unknown { data, .. } => writer.field("data", data)?,
                }
                Ok(())
            }
        }

        impl<$a> $crate::codec::Field<$a> for $name<$a> {
            #[inline]
            fn read(reader: &mut $crate::codec::Reader<$a>) -> Result<Self, $crate::Error> {
                let code = reader.field_as::<$crate::__format!($($code_format)?), $code>("code")?;
                Self::read_fields(code, reader)
            }

            fn write(&self, writer: &mut $crate::codec::Writer<'_>) -> Result<(), $crate::Error> {
                writer.field_as::<$crate::__format!($($code_format)?), $code>("code", &self.code())?;
                self.write_fields(writer)
            }
        }
    };
}

/// Declares structs whose fields follow each other on the wire, written as in [`messages!`].
///
/// A struct that borrows from the input must call its lifetime `'a`.
#[macro_export]
macro_rules! record {
    ($(
        $(#[$meta:meta])*
        $vis:vis struct $name:ident $(<$a:lifetime>)? {
            $($(#[$field_meta:meta])* $field:ident: $type:ty $(as $format:ty)? = $doc:literal),* $(,)?
        }
    )*) => {$(
        $(#[$meta])*
        #[derive(Debug, Clone, PartialEq, Eq)]
        #[cfg_attr(feature = "serde", derive(serde::Serialize))]
        $vis struct $name $(<$a>)? {
            $(#[doc = $doc] $(#[$field_meta])* pub $field: $type),*
        }

        impl<'a> $crate::codec::Field<'a> for $name $(<$a>)? {
            #[inline]
            fn read(reader: &mut $crate::codec::Reader<'a>) -> Result<Self, $crate::Error> {
                Ok(Self {$(
                    $field: reader
                        .field_as::<$crate::__format!($($format)?), $type>(stringify!($field))?
                ),*})
            }

            fn write(&self, writer: &mut $crate::codec::Writer<'_>) -> Result<(), $crate::Error> {
                $(writer.field_as::<$crate::__format!($($format)?), $type>(
                    stringify!($field),
                    &self.$field,
                )?;)*
                Ok(())
            }
        }
    )*};
}

/// Declares wire codes as newtypes with named constants. A row is `NAME = value, "meaning";`.
///
/// Every value is valid, named or not. In serde output a code is `{"code":1,"name":"meaning"}`.
///
/// ```
/// vendwire_framing::codes! {
///     /// Why a coin came back.
///     pub struct Reject(u8) {
///         UNKNOWN_COIN = 1, "coin not recognised";
///         INHIBITED = 2, "coin inhibited";
///     }
/// }
/// assert_eq!(Reject(2), Reject::INHIBITED);
/// assert_eq!(Reject(2).to_string(), "coin inhibited");
/// assert_eq!(Reject(200).to_string(), "code 0xC8");
/// ```
#[macro_export]
macro_rules! codes {
    ($(
        $(#[$meta:meta])*
        $vis:vis struct $name:ident($code:ty $(as $format:ty)?) {
            $($constant:ident = $value:literal, $meaning:literal;)*
        }
    )*) => {$(
        $(#[$meta])*
        #[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        $vis struct $name(pub $code);

        impl $name {
            $(
                #[doc = concat!("`", stringify!($value), "`: ", $meaning, ".")]
                pub const $constant: Self = Self($value);
            )*

            /// What the code means, if the specification says.
            pub const fn name(self) -> Option<&'static str> {
                match self.0 {
                    $($value => Some($meaning),)*
                    _ => None,
                }
            }
        }

        impl core::fmt::Display for $name {
            fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                match self.name() {
                    Some(name) => f.write_str(name),
                    None => write!(f, "code {:#04X}", self.0),
                }
            }
        }

        impl core::fmt::Debug for $name {
            fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                write!(f, "{}({self})", stringify!($name))
            }
        }

        #[cfg(feature = "serde")]
        impl serde::Serialize for $name {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                $crate::__private::serialize_code(self.0.into(), self.name(), serializer)
            }
        }

        $crate::__newtype_field!($name, $code $(as $format)?, Self, |code: &Self| code.0);
    )*};
}

/// Declares bit fields on `bitflags`. A row is `NAME = mask, "meaning";`.
///
/// Bits without a name survive. In serde output the field is a list of the set flags' names, in
/// lower case, followed by any unnamed bits as one number.
#[macro_export]
macro_rules! flags {
    ($(
        $(#[$meta:meta])*
        $vis:vis struct $name:ident($bits:ty $(as $format:ty)?) {
            $($flag:ident = $mask:expr, $meaning:literal;)*
        }
    )*) => {$(
        $crate::__private::bitflags! {
            $(#[$meta])*
            #[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
            $vis struct $name: $bits {
                $(#[doc = $meaning] const $flag = $mask;)*
            }
        }

        #[cfg(feature = "serde")]
        impl serde::Serialize for $name {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                $crate::__private::serialize_flags(self, serializer)
            }
        }

        $crate::__newtype_field!($name, $bits $(as $format)?, Self::from_bits_retain, Self::bits);
    )*};
}

#[doc(hidden)]
#[macro_export]
macro_rules! __format {
    () => {
        $crate::codec::Plain
    };
    ($format:ty) => {
        $format
    };
}

#[doc(hidden)]
#[macro_export]
macro_rules! __newtype_field {
    ($name:ident, $inner:ty $(as $format:ty)?, $wrap:expr, $unwrap:expr) => {
        impl<'a> $crate::codec::Field<'a> for $name {
            #[inline]
            fn read(reader: &mut $crate::codec::Reader<'a>) -> Result<Self, $crate::Error> {
                <$crate::__format!($($format)?) as $crate::codec::Format<'a, $inner>>::read(reader)
                    .map($wrap)
            }

            fn write(&self, writer: &mut $crate::codec::Writer<'_>) -> Result<(), $crate::Error> {
                let unwrap = $unwrap;
                <$crate::__format!($($format)?) as $crate::codec::Format<'a, $inner>>::write(
                    &unwrap(self),
                    writer,
                )
            }
        }
    };
}

/// Implements `Debug` and `Serialize` for a type that owns a message's bytes, by way of the method
/// that parses them: `shown_as!(Answer, reply)`, or `shown_as!(Answer<N>, reply)` for a buffer size.
#[macro_export]
macro_rules! shown_as {
    ($name:ident $(<$size:ident>)?, $method:ident) => {
        impl$(<const $size: usize>)? core::fmt::Debug for $name$(<$size>)? {
            fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                core::fmt::Debug::fmt(&self.$method(), f)
            }
        }

        #[cfg(feature = "serde")]
        impl$(<const $size: usize>)? serde::Serialize for $name$(<$size>)? {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serde::Serialize::serialize(&self.$method(), serializer)
            }
        }
    };
}
