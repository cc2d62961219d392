//! Card numbers inside free text, such as a merchant's receipt.

use core::fmt::{self, Write};
use core::ops::{Range, RangeInclusive};

/// How many digits a card number has.
const DIGITS: RangeInclusive<usize> = 13..=19;

/// Where `text` holds what may be a card number: 13 to 19 digits that pass the Luhn check, in one
/// piece or in groups joined by single spaces or dashes. Digits before a number, such as a date,
/// may pass the check together with its start, so candidates that overlap come as one range.
///
/// ```
/// let found: Vec<_> = vendwire_payment::card_numbers(b"No 4111 1111 1111 1111 12/49").collect();
/// assert_eq!(found, [3..22]);
/// assert_eq!(vendwire_payment::card_numbers(b"AID A0000000041010").count(), 0);
/// ```
pub fn card_numbers(text: &[u8]) -> impl Iterator<Item = Range<usize>> {
    let mut at = 0;
    core::iter::from_fn(move || {
        let mut found: Option<Range<usize>> = None;
        while let Some(skip) = text[at..].iter().position(u8::is_ascii_digit) {
            let start = at + skip;
            if found.as_ref().is_some_and(|found| start >= found.end) {
                break;
            }
            if let Some(len) = card_number_len(&text[start..]) {
                let found = found.get_or_insert(start..start);
                found.end = found.end.max(start + len);
            }
            at = start + text[start..].iter().take_while(|byte| byte.is_ascii_digit()).count();
        }
        found
    })
}

/// The length of the longest card number that `text` starts with.
fn card_number_len(text: &[u8]) -> Option<usize> {
    // The Luhn sums with the latest digit taken as it is, and doubled.
    let (mut plain, mut doubled, mut count, mut found) = (0, 0, 0, None);
    for (index, &byte) in text.iter().enumerate() {
        let digit_follows = text.get(index + 1).is_some_and(u8::is_ascii_digit);
        match byte {
            b'0'..=b'9' if count < *DIGITS.end() => {
                let digit = u32::from(byte - b'0');
                (plain, doubled) = (doubled + digit, plain + digit * 2 % 10 + digit / 5);
                count += 1;
                if !digit_follows && DIGITS.contains(&count) && plain % 10 == 0 {
                    found = Some(index + 1);
                }
            }
            b' ' | b'-' if digit_follows => {}
            _ => break,
        }
    }
    found
}

/// Text that shows with a `*` for each digit of its [card numbers](card_numbers).
///
/// ```
/// use vendwire_payment::Masked;
///
/// assert_eq!(Masked("Karte 5555555555554444 für 2,50").to_string(), "Karte **************** für 2,50");
/// ```
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Masked<T>(pub T);

impl<T: AsRef<str>> fmt::Display for Masked<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (text, mut shown) = (self.0.as_ref(), 0);
        for number in card_numbers(text.as_bytes()) {
            f.write_str(&text[shown..number.start])?;
            shown = number.end;
            let mask = |c: char| if c.is_ascii_digit() { '*' } else { c };
            text[number].chars().try_for_each(|c| f.write_char(mask(c)))?;
        }
        f.write_str(&text[shown..])
    }
}

impl<T: AsRef<str>> fmt::Debug for Masked<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\"{self}\"")
    }
}

#[cfg(feature = "serde")]
impl<T: AsRef<str>> serde::Serialize for Masked<T> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}
