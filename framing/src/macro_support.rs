//! What the exported macros call. Not part of the public interface.

pub use bitflags::bitflags;
#[cfg(feature = "serde")]
pub use serializers::{serialize_code, serialize_flags};

#[cfg(feature = "serde")]
mod serializers {
    use core::fmt::{self, Write};

    use serde::ser::{Serialize, SerializeSeq, SerializeStruct, Serializer};

    pub fn serialize_code<S: Serializer>(
        code: u64,
        name: Option<&'static str>,
        serializer: S,
    ) -> Result<S::Ok, S::Error> {
        let mut fields = serializer.serialize_struct("Code", 2)?;
        fields.serialize_field("code", &code)?;
        fields.serialize_field("name", &name)?;
        fields.end()
    }

    pub fn serialize_flags<F, S>(flags: &F, serializer: S) -> Result<S::Ok, S::Error>
    where
        F: bitflags::Flags<Bits: Serialize>,
        S: Serializer,
    {
        let mut list = serializer.serialize_seq(Some(flags.iter().count()))?;
        let mut names = flags.iter_names();
        for (name, _) in &mut names {
            list.serialize_element(&LowerCase(name))?;
        }
        if !names.remaining().is_empty() {
            list.serialize_element(&names.remaining().bits())?;
        }
        list.end()
    }

    struct LowerCase(&'static str);

    impl fmt::Display for LowerCase {
        fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            self.0.chars().try_for_each(|c| f.write_char(c.to_ascii_lowercase()))
        }
    }

    impl Serialize for LowerCase {
        fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
            serializer.collect_str(self)
        }
    }
}
