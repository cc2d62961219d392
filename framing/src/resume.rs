//! What a host needs in order to carry on after a restart.

/// A host whose counters and operation in flight can be stored, to survive a restart.
///
/// Store [`resume_value`](Self::resume_value) at two points, whenever it has changed:
///
/// - before writing what `poll_transmit` returned;
/// - together with what you record about the events you took, in one atomic write, once
///   `poll_event` has returned `None`.
///
/// After a restart, hand the stored value to the host's `resume` constructor. Credits that arrived
/// meanwhile are then reported once, and a payout or charge in flight is settled, not repeated.
pub trait Resumable {
    /// The stored value. It is small, versioned, and serialisable with the `serde` feature.
    type Resume: Clone + PartialEq;

    /// What to store now.
    fn resume_value(&self) -> Self::Resume;
}

/// The format number of a stored value. It is written as `N`, and refuses to read anything else.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Version<const N: u8>;

#[cfg(feature = "serde")]
impl<const N: u8> serde::Serialize for Version<N> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_u8(N)
    }
}

#[cfg(feature = "serde")]
impl<'de, const N: u8> serde::Deserialize<'de> for Version<N> {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match u8::deserialize(deserializer)? {
            found if found == N => Ok(Self),
            found => Err(serde::de::Error::custom(format_args!(
                "stored value has format version {found}, expected {N}"
            ))),
        }
    }
}
