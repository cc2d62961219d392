//! Passwords, and whose are accepted.

use core::fmt;
use core::str::FromStr;

use vendwire_framing::codec::{Field, Reader, Secret, Writer};
use vendwire_framing::{Error, Refusal};

use crate::PROTOCOL;
use crate::message::{ResponseCode, User};

/// Four or six digits in BCD. It shows as `***` in `Debug` and serde output.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Password {
    bytes: [u8; 3],
    len: u8,
}

impl Password {
    /// What a user who has no password holds: `FF FF`. It is never accepted.
    pub const UNSET: Self = Self { bytes: [0xFF, 0xFF, 0], len: 2 };

    /// The password in two or three `bytes`, as on the wire.
    #[inline]
    pub const fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        match *bytes {
            [a, b] => Ok(Self { bytes: [a, b, 0], len: 2 }),
            [a, b, c] => Ok(Self { bytes: [a, b, c], len: 3 }),
            _ => Err(Error::invalid(PROTOCOL, "password", "2 or 3 bytes")),
        }
    }

    /// The bytes themselves.
    pub fn expose(&self) -> &[u8] {
        &self.bytes[..self.len.into()]
    }

    /// Whether it is all decimal digits.
    pub fn is_set(&self) -> bool {
        self.bytes.iter().all(|byte| byte >> 4 < 10 && byte & 15 < 10)
    }

    /// Four digits may be sent as three bytes, the last of them zero.
    fn admits(&self, offered: &Self) -> bool {
        self.is_set() && self.bytes == offered.bytes && self.len <= offered.len
    }
}

impl FromStr for Password {
    type Err = Error;

    fn from_str(digits: &str) -> Result<Self, Error> {
        if !matches!(digits.len(), 4 | 6) || !digits.bytes().all(|digit| digit.is_ascii_digit()) {
            return Err(Error::invalid(PROTOCOL, "password", "4 or 6 decimal digits"));
        }
        let mut bytes = [0; 3];
        for (byte, pair) in bytes.iter_mut().zip(digits.as_bytes().chunks(2)) {
            *byte = (pair[0] << 4) | (pair[1] & 15);
        }
        Self::from_bytes(&bytes[..digits.len() / 2])
    }
}

impl Field<'_> for Password {
    fn read(reader: &mut Reader<'_>) -> Result<Self, Error> {
        Self::from_bytes(reader.take_rest())
    }

    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        writer.bytes(self.expose())
    }
}

impl fmt::Debug for Password {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Secret::new(()).fmt(f)
    }
}

#[cfg(feature = "serde")]
impl serde::Serialize for Password {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Secret::new(()).serialize(serializer)
    }
}

/// The passwords of users 1 to 50. Only those of the installer and the three masters are accepted.
#[derive(Clone, PartialEq, Eq)]
pub struct Passwords([Password; 50]);

impl Passwords {
    /// A table that holds only the `installer`'s password.
    pub const fn new(installer: Password) -> Self {
        let mut table = [Password::UNSET; 50];
        table[0] = installer;
        Self(table)
    }

    /// Gives `user` a password, or none with [`Password::UNSET`].
    pub fn set(&mut self, user: User, password: Password) -> Result<(), Refusal> {
        let place = self.0.get_mut(usize::from(user.0).wrapping_sub(1));
        *place.ok_or(Refusal::Argument("a user from 1 to 50"))? = password;
        Ok(())
    }

    /// The users who have a password, and theirs.
    pub fn iter(&self) -> impl Iterator<Item = (User, Password)> + Clone {
        (1..).map(User).zip(self.0).filter(|(_, password)| password.is_set())
    }

    /// Whose password `offered` is, or the code with which it is turned down.
    pub fn check(&self, offered: Option<Password>) -> Result<User, ResponseCode> {
        let index = offered.and_then(|offered| self.0.iter().position(|own| own.admits(&offered)));
        let user = User(index.ok_or(ResponseCode::PASSWORD_INVALID)? as u16 + 1);
        if user.is_privileged() { Ok(user) } else { Err(ResponseCode::NOT_ENOUGH_RIGHTS) }
    }
}

impl fmt::Debug for Passwords {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Secret::new(()).fmt(f)
    }
}
