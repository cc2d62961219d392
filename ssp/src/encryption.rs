//! eSSP: the key exchange, and AES-128 blocks inside ordinary frames.
//!
//! The exchange works on 64-bit numbers, which a desktop computer breaks from one recording. What
//! secrecy there is rests on the fixed key, and the default one is public.

mod prime;

use core::fmt;

use aes::Aes128;
use aes::cipher::{BlockDecrypt, BlockEncrypt, KeyInit};
use vendwire_framing::codec::{Field, Reader, Sink, Writer};
use vendwire_framing::{Error, ErrorKind};
use zeroize::Zeroizing;

use crate::PROTOCOL;
use crate::checksum::{crc, verify};
use crate::frame::Plain;
pub(crate) use prime::{is_prime, power, random_prime};

/// The longest message that fits an encrypted frame.
pub const MAX_MESSAGE: usize = MAX_BLOCKS * BLOCK - OVERHEAD;

const STEX: u8 = 0x7E;
const BLOCK: usize = 16;
const MAX_BLOCKS: usize = 15;
/// Length, count and CRC.
const OVERHEAD: usize = 7;

/// The half of the key that both ends are configured with.
#[derive(Clone, PartialEq, Eq)]
pub struct FixedKey(Zeroizing<[u8; 8]>);

impl FixedKey {
    /// The key with this number.
    pub fn new(key: u64) -> Self {
        Self(Zeroizing::new(key.to_le_bytes()))
    }

    /// The number itself, for firmware to store.
    pub fn expose(&self) -> u64 {
        u64::from_le_bytes(*self.0)
    }
}

/// The key that devices leave the factory with: `0x0123456701234567`.
impl Default for FixedKey {
    fn default() -> Self {
        Self::new(0x0123_4567_0123_4567)
    }
}

impl Field<'_> for FixedKey {
    fn read(reader: &mut Reader<'_>) -> Result<Self, Error> {
        reader.array().map(|bytes| Self(Zeroizing::new(bytes)))
    }

    fn write(&self, writer: &mut Writer<'_>) -> Result<(), Error> {
        writer.bytes(&*self.0)
    }
}

#[cfg(feature = "serde")]
impl serde::Serialize for FixedKey {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        vendwire_framing::codec::Secret::new(()).serialize(serializer)
    }
}

/// A machine's randomness: AES in counter mode under a seed of the caller's.
#[derive(Clone)]
pub struct Entropy {
    seed: Key,
    counter: u64,
}

impl Entropy {
    /// Randomness from `seed`, which must be unpredictable and new at every start.
    pub fn new(seed: [u8; 16]) -> Self {
        Self { seed: Key::from_bytes(seed), counter: 0 }
    }

    pub(crate) fn block(&mut self) -> Zeroizing<[u8; BLOCK]> {
        self.counter = self.counter.wrapping_add(1);
        let mut block = Zeroizing::new(u128::from(self.counter).to_le_bytes());
        self.seed.cipher().encrypt_block((&mut *block).into());
        block
    }

    pub(crate) fn number(&mut self) -> u64 {
        u128::from_le_bytes(*self.block()) as u64
    }
}

/// The AES key of one session.
#[derive(Clone, PartialEq, Eq)]
pub struct Key(Zeroizing<[u8; 16]>);

impl Key {
    /// The key made of `fixed` and the number that the exchange gave both ends.
    pub fn new(fixed: &FixedKey, shared: u64) -> Self {
        Self::from_bytes((u128::from(shared) << 64 | u128::from(fixed.expose())).to_le_bytes())
    }

    /// The key as AES takes it: the fixed half first, each half low byte first.
    pub fn from_bytes(bytes: [u8; 16]) -> Self {
        Self(Zeroizing::new(bytes))
    }

    /// Appends the frame data that carries `message` as number `count`. As much of `filler` as is
    /// needed fills up the last block; it should be random.
    pub fn seal(
        &self,
        count: u32,
        message: &[u8],
        filler: &[u8; 16],
        sink: &mut dyn Sink,
    ) -> Result<(), Error> {
        Writer::encode(PROTOCOL, sink, |writer| {
            if message.len() > MAX_MESSAGE {
                return Err(writer.error(ErrorKind::TooLong { limit: MAX_MESSAGE }));
            }
            let used = message.len() + OVERHEAD;
            writer.bytes(&[STEX, message.len() as u8])?;
            writer.bytes(&count.to_le_bytes())?;
            writer.bytes(message)?;
            writer.bytes(&filler[..used.next_multiple_of(BLOCK) - used])?;
            let crc = crc(&writer.written()[1..]);
            writer.bytes(&crc.to_le_bytes())?;
            let cipher = self.cipher();
            for block in writer.written()[1..].chunks_exact_mut(BLOCK) {
                cipher.encrypt_block(block.into());
            }
            Ok(())
        })
    }

    /// Decrypts the `data` of a frame.
    pub fn open(&self, data: &[u8]) -> Result<Opened, Error> {
        let mut plain = match data {
            [STEX, blocks @ ..]
                if (1..=MAX_BLOCKS * BLOCK).contains(&blocks.len())
                    && blocks.len().is_multiple_of(BLOCK) =>
            {
                Plain::new(blocks)
            }
            _ => return Err(Error::invalid(PROTOCOL, "data", "7E and whole blocks of 16 bytes")),
        };
        let cipher = self.cipher();
        plain.0.chunks_exact_mut(BLOCK).for_each(|block| cipher.decrypt_block(block.into()));
        let wrong_key = Error::invalid(PROTOCOL, "encrypted block", "a good CRC (check the key)");
        let mut reader = Reader::new(PROTOCOL, verify(&plain).map_err(|_| wrong_key)?);
        let len = reader.byte()?;
        let count = u32::from_le_bytes(reader.array()?);
        Ok(Opened { count, message: Plain::new(reader.take(len.into())?) })
    }

    fn cipher(&self) -> Aes128 {
        Aes128::new((&*self.0).into())
    }
}

/// What an encrypted frame held.
#[derive(Debug, Clone)]
pub struct Opened {
    count: u32,
    pub(crate) message: Plain,
}

impl Opened {
    /// Its number: a command carries `n`, and both its reply and the next command `n + 1`.
    pub fn count(&self) -> u32 {
        self.count
    }

    /// The message.
    pub fn message(&self) -> &[u8] {
        &self.message
    }
}

/// Whether the `data` of a frame is an encrypted block.
pub fn is_encrypted(data: &[u8]) -> bool {
    data.first() == Some(&STEX)
}

/// A key, and the count that the next command carries.
#[derive(Debug)]
pub(crate) struct Session {
    pub(crate) key: Key,
    pub(crate) count: u32,
}

/// One end's part of a key exchange.
#[derive(Clone)]
pub(crate) struct Exchange {
    pub(crate) generator: u64,
    pub(crate) modulus: u64,
    secret: Zeroizing<u64>,
}

impl Exchange {
    pub(crate) fn new(generator: u64, modulus: u64, entropy: &mut Entropy) -> Self {
        Self { generator, modulus, secret: Zeroizing::new(entropy.number()) }
    }

    /// With two different primes of `bits` bits. Some devices want the larger as the generator.
    pub(crate) fn propose(bits: u8, entropy: &mut Entropy) -> Self {
        let first = random_prime(bits, entropy);
        loop {
            let second = random_prime(bits, entropy);
            if second != first {
                return Self::new(first.max(second), first.min(second), entropy);
            }
        }
    }

    /// What to send the other end.
    pub(crate) fn public(&self) -> u64 {
        power(self.generator, *self.secret, self.modulus)
    }

    pub(crate) fn finish(&self, theirs: u64, fixed: &FixedKey) -> Session {
        Session { key: Key::new(fixed, power(theirs, *self.secret, self.modulus)), count: 0 }
    }
}

macro_rules! masked {
    ($($type:ident),*) => {$(
        impl fmt::Debug for $type {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str(concat!(stringify!($type), "(***)"))
            }
        }
    )*};
}
masked!(FixedKey, Entropy, Key, Exchange);
