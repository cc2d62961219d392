//! Bytes in hex, however they are prefixed and separated.

use super::Content;
use crate::{Error, Result};

/// Reads bytes in hex as a log may have them: `02 00 FE`, `0x02,0x00,0xfe`, `02:00:FE`, `0200FE`.
pub fn parse_hex(text: &str) -> Result<Vec<u8>> {
    match content(text) {
        Content::Bytes(bytes) if !bytes.is_empty() => Ok(bytes),
        Content::Unreadable(problem) => Err(Error::Usage(problem)),
        _ => Err(Error::usage("expected bytes in hex, such as 02 00 FE")),
    }
}

pub(super) const fn is_separator(c: char) -> bool {
    matches!(c, ' ' | '\t' | ',' | ':' | ';' | '-' | '_' | '|' | '=' | '"' | '\'' | '`')
        || matches!(c, '[' | ']' | '(' | ')' | '{' | '}' | '<' | '>' | '\0' | '\u{C}' | '\u{1A}')
}

/// The bytes in `text`, which holds nothing else.
pub(super) fn content(text: &str) -> Content {
    let mut bytes = Vec::with_capacity(text.len() / 2);
    let mut masked = false;
    let mut rest = text.as_bytes();
    while let Some(&first) = rest.first() {
        if is_separator(first.into()) {
            rest = &rest[1..];
            continue;
        }
        if let Some(after) = rest.strip_prefix(b"**") {
            (rest, masked) = (after, true);
            continue;
        }
        let prefix = prefix_len(rest);
        rest = &rest[prefix..];
        let mut len = rest.iter().take_while(|byte| byte.is_ascii_hexdigit()).count();
        // In `0x020x00`, the zero belongs to the next prefix.
        if len > 1 && prefix_len(&rest[len - 1..]) > 0 {
            len -= 1;
        }
        let (digits, after) = rest.split_at(len);
        let suffix = usize::from(len > 0 && matches!(after.first(), Some(b'h' | b'H')));
        let stray = after.get(suffix).is_some_and(|&next| {
            !is_separator(next.into()) && prefix_len(&after[suffix..]) == 0 && next != b'*'
        });
        if len == 0 || stray {
            let found = text.get(text.len() - after.len()..).and_then(|rest| rest.chars().next());
            let found = found.map_or("the end".into(), |found| format!("{found:?}"));
            let place = bytes.len() + len / 2 + 1;
            return Content::Unreadable(format!("byte {place}: expected hex, found {found}"));
        }
        match digits {
            [digit] if prefix + suffix > 0 => bytes.push(nibble(*digit)),
            _ if len % 2 == 1 => {
                let place = bytes.len() + 1;
                let problem = format!("byte {place}: expected pairs of hex digits, found {len}");
                return Content::Unreadable(problem + if len == 1 { " digit" } else { " digits" });
            }
            _ => bytes.extend(digits.chunks(2).map(|pair| nibble(pair[0]) << 4 | nibble(pair[1]))),
        }
        rest = &after[suffix..];
    }
    if masked { Content::Masked } else { Content::Bytes(bytes) }
}

fn prefix_len(text: &[u8]) -> usize {
    match text {
        [b'0' | b'\\', b'x' | b'X', ..] => 2,
        [b'$', ..] => 1,
        _ => 0,
    }
}

fn nibble(digit: u8) -> u8 {
    char::from(digit).to_digit(16).unwrap_or(0) as u8
}

/// Where to cut the start of a very long line so that no byte is split, near its end.
pub(super) fn safe_cut(text: &[u8]) -> usize {
    let end = text.len().saturating_sub(8);
    let mut near_end = (end.saturating_sub(16).max(1)..end).rev();
    let boundary =
        near_end.find(|&at| is_separator(text[at].into()) || prefix_len(&text[at..]) > 0);
    boundary.unwrap_or_else(|| {
        let run = text[..end].iter().rev().take_while(|byte| byte.is_ascii_hexdigit()).count();
        end - run % 2
    })
}
