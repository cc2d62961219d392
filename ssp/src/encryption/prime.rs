//! The arithmetic of the key exchange.

use super::Entropy;

/// As Miller-Rabin witnesses, these decide every 64-bit number.
const WITNESSES: [u64; 12] = [2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37];

fn multiply(a: u64, b: u64, modulus: u64) -> u64 {
    (u128::from(a) * u128::from(b)).checked_rem(modulus.into()).unwrap_or(0) as u64
}

pub(crate) fn power(base: u64, exponent: u64, modulus: u64) -> u64 {
    (0..u64::BITS).rev().fold(1, |result, bit| {
        let factor = if exponent >> bit & 1 == 1 { base } else { 1 };
        multiply(multiply(result, result, modulus), factor, modulus)
    })
}

pub(crate) fn is_prime(number: u64) -> bool {
    if number < 2 || WITNESSES.iter().any(|&small| number.is_multiple_of(small)) {
        return WITNESSES.contains(&number);
    }
    let twos = (number - 1).trailing_zeros();
    WITNESSES.iter().all(|&witness| {
        let first = power(witness, (number - 1) >> twos, number);
        let squares = core::iter::successors(Some(first), |&x| Some(multiply(x, x, number)));
        first == 1 || squares.take(twos as usize).any(|x| x == number - 1)
    })
}

/// A prime of `bits` bits, which are held between 16 and 64.
pub(crate) fn random_prime(bits: u8, entropy: &mut Entropy) -> u64 {
    loop {
        let candidate = (entropy.number() | 1 << 63) >> (64 - bits.clamp(16, 64)) | 1;
        if is_prime(candidate) {
            return candidate;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn agrees_with_trial_division() {
        for number in 0..3000u64 {
            assert_eq!(is_prime(number), number > 1 && (2..number).all(|by| number % by != 0));
        }
    }

    #[test]
    fn sees_through_strong_pseudoprimes() {
        assert!(!is_prime(3_215_031_751));
        assert!(!is_prime(3_825_123_056_546_413_051));
        assert!(is_prime(u64::MAX - 58));
    }
}
