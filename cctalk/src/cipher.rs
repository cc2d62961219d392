//! The hook for ciphers that only licensees may have.

use core::fmt;

/// A licensee's ciphers for one device, keys included. Every method does nothing by default.
pub trait Cipher: Sync {
    /// Enciphers an outgoing frame from its third byte on, after its check has been computed.
    fn encipher(&self, bytes: &mut [u8]) {
        let _ = bytes;
    }

    /// Undoes [`encipher`](Self::encipher) on an incoming frame.
    fn decipher(&self, bytes: &mut [u8]) {
        let _ = bytes;
    }

    /// Turns a hopper's `key` into the security code of a payout of `units`: coins, or minor units
    /// for a hopper that pays by value.
    fn sign_payout(&self, key: &mut [u8; 8], units: u16) {
        let _ = (key, units);
    }
}

impl fmt::Debug for dyn Cipher + '_ {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Cipher(***)")
    }
}

/// The header that asks which ciphers are on, and so is never enciphered.
pub(crate) const CLEAR_HEADER: u8 = 111;
