//! The parts of a log line: timestamp, marker, bytes and comment.

use std::borrow::Cow;

use vendwire_framing::Side;

use super::{Content, hex};

/// A marker further into the line than this is not looked for.
const HEAD: usize = 160;

/// Undoes what word processors and web pages do to plain text.
pub(super) fn normalise(text: &[u8]) -> Cow<'_, str> {
    let text = String::from_utf8_lossy(text);
    if text.is_ascii() {
        return text;
    }
    let plain = text.chars().filter_map(|c| match c {
        '\u{FEFF}' | '\u{200B}'..='\u{200F}' | '\u{2060}' => None,
        '→' | '⇒' | '»' => Some('>'),
        '←' | '⇐' | '«' => Some('<'),
        '\u{2010}'..='\u{2015}' | '−' => Some('-'),
        '\u{2018}'..='\u{201F}' => Some('"'),
        _ if c.is_whitespace() => Some(' '),
        _ => Some(c),
    });
    Cow::Owned(plain.collect())
}

/// The line without its comment, and whether it had one.
pub(super) fn strip_comment(text: &str) -> (&str, bool) {
    let code = text.split_once('#').map_or(text, |(code, _)| code);
    let code = code.split_once("//").map_or(code, |(code, _)| code);
    (code, code.len() < text.len())
}

/// The sender and content of a line, unless it is blank or a title.
pub(super) fn parse_line(line: &str) -> Option<(Option<Side>, Content)> {
    let line = line.trim();
    let Some(Marker { side, before, after, is_word }) = find_marker(line) else {
        let rest = skip_preamble(line, false);
        return match hex::content(rest) {
            Content::Bytes(bytes) if bytes.is_empty() => None,
            // A row of stars underlines a title.
            Content::Masked => None,
            Content::Unreadable(_) if !looks_like_bytes(rest) => None,
            content => Some((None, content)),
        };
    };
    let before = skip_preamble(before, true);
    if words(before).filter(|word| is_byte(word)).count() > 2 {
        let problem = "expected the direction marker before the bytes, and one to a line";
        return Some((None, Content::Unreadable(problem.to_owned())));
    }
    let after = skip_preamble(after, false);
    let inside = after.trim_matches(hex::is_separator);
    if inside.contains(if side == Side::Host { " < " } else { " > " }) && looks_like_bytes(inside) {
        let problem = "expected one direction marker to a line";
        return Some((None, Content::Unreadable(problem.to_owned())));
    }
    let may_be_title =
        (is_word || words(before).next().is_some()) && !words(after).next().is_some_and(is_byte);
    match hex::content(after) {
        Content::Bytes(bytes) if bytes.is_empty() => None,
        Content::Unreadable(_) if may_be_title && !looks_like_bytes(after) => None,
        content => Some((Some(side), content)),
    }
}

struct Marker<'a> {
    side: Side,
    before: &'a str,
    after: &'a str,
    is_word: bool,
}

/// Finds `TX`, `RX` and their like, or else an arrow.
fn find_marker(line: &str) -> Option<Marker<'_>> {
    const WORDS: [(&str, Side); 8] = [
        ("tx", Side::Host),
        ("txd", Side::Host),
        ("send", Side::Host),
        ("sent", Side::Host),
        ("rx", Side::Device),
        ("rxd", Side::Device),
        ("recv", Side::Device),
        ("received", Side::Device),
    ];
    let marker = |side, start: usize, end: usize, is_word| {
        Some(Marker { side, before: &line[..start], after: &line[end..], is_word })
    };
    let head = &line.as_bytes()[..line.len().min(HEAD)];
    let mut start = 0;
    for word in head.split(|byte| !byte.is_ascii_alphabetic()) {
        let known = WORDS.iter().find(|(known, _)| word.eq_ignore_ascii_case(known.as_bytes()));
        if let Some(&(_, side)) = known {
            return marker(side, start, start + word.len(), true);
        }
        start += word.len() + 1;
    }
    let at = head.iter().position(|byte| matches!(byte, b'<' | b'>'))?;
    match head[at] {
        b'>' => marker(Side::Host, at, at + 1, false),
        // `<02 00>` is a pair of brackets.
        _ if line[at..].ends_with('>') && !line[at + 1..].starts_with([' ', '<']) => None,
        _ => marker(Side::Device, at, at + 1, false),
    }
}

/// Skips leading dates, times, dump offsets and notes such as `(5 bytes)`.
fn skip_preamble(mut text: &str, marker_follows: bool) -> &str {
    let mut after_stamp = false;
    loop {
        let start = text.trim_start_matches(hex::is_separator);
        let (token, rest) = start.split_at(start.find(ends_token).unwrap_or(start.len()));
        let next = words(rest).next();
        text = if is_stamp(token, after_stamp || marker_follows || next.is_some()) {
            after_stamp = true;
            skip_milliseconds(rest)
        } else if (after_stamp
            && matches!(token.trim_end_matches(':'), "AM" | "PM" | "ms" | "s" | "UTC"))
            || (token.len() >= 5 && token.strip_suffix(':').is_some_and(is_hex) && next.is_some())
        {
            rest
        } else if let Some(unit @ ("bytes" | "byte")) = next
            && token.bytes().all(|byte| byte.is_ascii_digit())
        {
            rest.split_once(unit).map_or(rest, |(_, rest)| rest)
        } else {
            return text;
        };
    }
}

/// Skips the end of `10:15:02,120`.
fn skip_milliseconds(text: &str) -> &str {
    let rest = text.trim_start_matches(',').trim_start_matches(|c: char| c.is_ascii_digit());
    if text.starts_with(',') && text.len() - rest.len() == 4 { rest } else { text }
}

const fn ends_token(c: char) -> bool {
    hex::is_separator(c) && !matches!(c, ':' | '-')
}

/// Whether `token` is a date or a time. `10:02:06` is one only if it is `accompanied`.
fn is_stamp(token: &str, accompanied: bool) -> bool {
    let token = token.trim_end_matches([':', '-']).trim_end_matches(['m', 's']);
    let plausible = |c: char| c.is_ascii_digit() || "-/:.TZ+".contains(c);
    if !token.starts_with(|c: char| c.is_ascii_digit() || c == '+') || !token.chars().all(plausible)
    {
        return false;
    }
    let shape = |separator, lens: [usize; 3]| token.split(separator).map(str::len).eq(lens);
    let is_below = |(part, end): (&str, u8)| part.parse().is_ok_and(|number: u8| number < end);
    let is_time = (shape(':', [2, 2, 2]) || shape(':', [1, 2, 2]))
        && token.split(':').zip([24, 60, 61]).all(is_below);
    // Bytes written `10.02.06.00` are no date: let them be reported.
    (token.contains(['.', '/', 'T', '+']) && token.matches('.').count() <= 2)
        || shape('-', [4, 2, 2])
        || shape('-', [2, 2, 4])
        || (accompanied && is_time)
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(hex::is_separator).filter(|word| !word.is_empty())
}

fn is_hex(word: &str) -> bool {
    !word.is_empty() && word.bytes().all(|byte| byte.is_ascii_hexdigit())
}

fn is_byte(word: &str) -> bool {
    let digits = word.strip_prefix("0x").unwrap_or(word);
    digits.len() == 2 && is_hex(digits)
}

/// Whether `text`, which does not parse, is damaged data rather than prose.
fn looks_like_bytes(text: &str) -> bool {
    let (mut data, mut prose, mut run, mut longest_run) = (0, 0, 0, 0);
    for word in words(text).flat_map(|word| word.split('.')) {
        let digits = word.bytes().filter(u8::is_ascii_hexdigit).count();
        run = if is_byte(word) { run + 1 } else { 0 };
        longest_run = longest_run.max(run);
        if is_byte(word) || (word.len() <= 3 && is_hex(word)) {
            data += 1;
        } else if word.len() >= 8 && digits + 1 >= word.len() {
            data += 2;
        } else {
            prose += 1;
        }
    }
    longest_run >= 4 || (data >= 2 && data >= 2 * prose)
}
