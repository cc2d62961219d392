//! Frames, events and books as text for people and as JSON for scripts.
//!
//! Text always carries its colours: the output stream strips them unless it is a terminal.

use std::fmt::{Display, Write as _};
use std::io::Write as _;

use anstyle::{AnsiColor, Style};
use serde_json::{Map, Value, json};
use vendwire_framing::Side;
use vendwire_payment::{Amount, Currency};

use crate::Books;
use crate::decoder::Record;

pub(crate) const BOLD: Style = Style::new().bold();
pub(crate) const DIM: Style = Style::new().dimmed();
pub(crate) const GOOD: Style = AnsiColor::Green.on_default().bold();
pub(crate) const BAD: Style = AnsiColor::Red.on_default().bold();
const EVENT: Style = AnsiColor::Yellow.on_default().bold();
const HOST: Style = AnsiColor::Cyan.on_default();
const DEVICE: Style = AnsiColor::Green.on_default();

/// How many undecodable bytes are shown to people.
const BYTES_SHOWN: usize = 24;

/// Prints a line. A closed output is no reason to abandon money in flight.
pub(crate) fn say(line: impl Display) {
    let _ = writeln!(anstream::stdout(), "{line}");
}

/// Prints a line to standard error.
pub(crate) fn note(line: impl Display) {
    let _ = writeln!(anstream::stderr(), "{line}");
}

/// Prints an object with an `event` key.
pub(crate) fn say_event(event: &Value, as_json: bool) {
    if as_json { say(event) } else { say(self::event(event)) }
}

pub(crate) const fn marker(from: Option<Side>) -> char {
    match from {
        Some(Side::Host) => '>',
        Some(Side::Device) => '<',
        None => '?',
    }
}

/// A record's first `limit` bytes in hex, with `**` for each secret one unless `reveal` is set.
pub(crate) fn hex(record: &Record, reveal: bool, limit: usize) -> String {
    let mut text = String::new();
    for (index, byte) in record.bytes.iter().take(limit).enumerate() {
        text.push_str(if index > 0 { " " } else { "" });
        if !reveal && record.secrets.iter().any(|secret| secret.contains(&index)) {
            text.push_str("**");
        } else {
            let _ = write!(text, "{byte:02X}");
        }
    }
    text + if record.bytes.len() > limit { " ..." } else { "" }
}

/// A record for people, from its direction marker on.
pub(crate) fn record(record: &Record, reveal: bool) -> String {
    let style = if record.from == Some(Side::Host) { HOST } else { DEVICE };
    let mut text = format!("{style}{}{style:#} ", marker(record.from));
    match &record.message {
        Ok(message) => text += &headed(message, "type", style.bold(), 28),
        Err(error) => _ = write!(text, "{BAD}{:28}{BAD:#} {error}", "error"),
    }
    if (reveal || record.message.is_err()) && !record.bytes.is_empty() {
        let limit = if reveal { usize::MAX } else { BYTES_SHOWN };
        let _ = write!(text, "  {DIM}[{}]{DIM:#}", hex(record, reveal, limit));
    }
    text
}

/// A record for scripts.
pub(crate) fn record_json(record: Record, reveal: bool, with_offset: bool) -> Value {
    let mut object = Map::new();
    let mut put = |key: &str, value| object.insert(key.to_owned(), value);
    let shown = (reveal || record.message.is_err()) && !record.bytes.is_empty();
    let bytes = shown.then(|| hex(&record, reveal, usize::MAX));
    put("line", record.line.into());
    if with_offset {
        put("offset", record.offset.into());
    }
    put("from", json!(record.from));
    match record.message {
        Ok(message) => put("message", message),
        Err(error) => put("error", error.into()),
    };
    if let Some(bytes) = bytes {
        put("bytes", bytes.into());
    }
    object.into()
}

/// A message for people, with no alignment.
pub(crate) fn message(message: &Value) -> String {
    headed(message, "type", Style::new(), 0)
}

/// An event for people.
pub(crate) fn event(event: &Value) -> String {
    let mut event = event.clone();
    // Payment events and books give further sums in the minor units of their `currency`.
    if let Some(currency) = event.get("currency").cloned() {
        let sums = [Books::TAKEN, Books::PAID, Books::CHARGED, Books::DEPOSITED, "owed", "at_most"];
        for key in sums {
            if let Some(sum) = event.get_mut(key).filter(|sum| sum.is_u64()) {
                *sum = json!({ "minor": sum, "currency": currency });
            }
        }
        if let Some(books) = event.as_object_mut().filter(|event| is_books(event)) {
            books.shift_remove("currency");
        }
    }
    headed(&event, "event", EVENT, 9)
}

fn is_books(event: &Map<String, Value>) -> bool {
    event.get("event").is_some_and(|name| name == "books")
}

/// Books as an event.
pub(crate) fn books(books: &Books, currency: Currency) -> Value {
    let mut event = json!({ "event": "books" });
    for (name, total) in books.totals() {
        event[name] = total.into();
    }
    if currency != Currency::XXX {
        event["currency"] = currency.as_str().into();
    }
    event
}

/// An object for people, a field to a line.
pub(crate) fn table(object: &Value) -> String {
    let Some(fields) = object.as_object() else { return plain(object) };
    let width = fields.keys().map(String::len).max().unwrap_or(0);
    let rows = fields.iter().filter(|(_, value)| !value.is_null());
    let rows = rows.map(|(key, value)| format!("{DIM}{key:width$}{DIM:#}  {}", plain(value)));
    rows.collect::<Vec<_>>().join("\n")
}

fn plain(value: &Value) -> String {
    let mut text = String::new();
    push_value(&mut text, value);
    text
}

/// The value under `key` as a heading of `width`, then the other fields.
fn headed(object: &Value, key: &str, style: Style, width: usize) -> String {
    let Some(fields) = object.as_object() else { return plain(object) };
    let heading = fields.get(key).map(plain).unwrap_or_default();
    let mut rest = String::new();
    push_fields(&mut rest, fields, key);
    if rest.is_empty() {
        format!("{style}{heading}{style:#}")
    } else {
        format!("{style}{heading:width$}{style:#} {rest}")
    }
}

fn push_fields(text: &mut String, fields: &Map<String, Value>, heading: &str) {
    let amount = amount(fields);
    let mut gap = "";
    if let Some(amount) = amount {
        let _ = write!(text, "{amount}");
        gap = "  ";
    }
    for (key, value) in fields {
        let in_amount = amount.is_some() && (key == "minor" || key == "currency");
        if key != heading && !in_amount && !value.is_null() {
            let _ = write!(text, "{gap}{DIM}{}={DIM:#}", key.escape_debug());
            push_value(text, value);
            gap = "  ";
        }
    }
}

fn push_value(text: &mut String, value: &Value) {
    match value {
        Value::String(word) if is_word(word) => text.push_str(word),
        // Escaped, so that no text from the wire can steer the terminal.
        Value::String(string) => _ = write!(text, "{string:?}"),
        Value::Array(items) => {
            text.push('[');
            for (index, item) in items.iter().enumerate() {
                text.push_str(if index > 0 { ", " } else { "" });
                push_value(text, item);
            }
            text.push(']');
        }
        Value::Object(fields) => push_object(text, fields),
        Value::Null => text.push('-'),
        Value::Bool(_) | Value::Number(_) => _ = write!(text, "{value}"),
    }
}

fn push_object(text: &mut String, fields: &Map<String, Value>) {
    let name = fields.get("name");
    match fields.get("code") {
        Some(code) if fields.len() == 1 + usize::from(name.is_some()) => {
            let name = name.and_then(Value::as_str).unwrap_or("unknown");
            let _ = write!(text, "{} ({code})", name.escape_debug());
        }
        _ if fields.len() == 2 && amount(fields).is_some() => push_fields(text, fields, ""),
        _ => {
            let kind = fields.get("type").filter(|kind| kind.is_string());
            kind.into_iter().for_each(|kind| push_value(text, kind));
            if fields.len() > usize::from(kind.is_some()) || kind.is_none() {
                text.push('{');
                push_fields(text, fields, if kind.is_some() { "type" } else { "" });
                text.push('}');
            }
        }
    }
}

fn is_word(text: &str) -> bool {
    !text.is_empty() && text.chars().all(|c| c.is_alphanumeric() || "_-.*:/+".contains(c))
}

fn amount(fields: &Map<String, Value>) -> Option<Amount> {
    let minor = fields.get("minor")?.as_u64()?;
    let letters = fields.get("currency")?.as_str()?.as_bytes().try_into().ok()?;
    Some(Amount::new(minor, Currency::from_letters(letters)?))
}
