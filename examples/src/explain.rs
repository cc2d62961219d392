//! What the tool needs in order to read a protocol's traffic.

use std::ops::Range;

use serde::Serialize;
use serde_json::Value;
use vendwire_framing::{Scan, Side};

use crate::Result;

/// Finds and explains the frames of one conversation. The tool does the buffering, the line
/// numbers and the recovery after noise.
pub trait Explain {
    /// What is at the start of `bytes`, which are never empty. `line_end` says that they reach
    /// exactly to the end of a log line, or to a pause on the live wire.
    ///
    /// It is also asked about bytes that turn out not to be the next frame.
    fn scan(&self, from: Side, bytes: &[u8], line_end: bool) -> Scan;

    /// The message in `frame`, as an object with a `type` key. Frames come in the order in which
    /// they began, so that a reply can be read in the light of its request.
    fn explain(&mut self, from: Side, frame: &[u8]) -> Result<Value>;

    /// Who sent the frame that `bytes` start with, if the frame itself or its place tells.
    /// After `None` the tool asks again with more bytes, if there are any.
    fn direction(&self, bytes: &[u8]) -> Option<Side> {
        let _ = bytes;
        None
    }

    /// Whether card data, passwords or keys may cross this wire. If so, bytes that do not decode
    /// are masked whole.
    fn carries_secrets(&self) -> bool {
        false
    }

    /// The parts of `frame`, which has just been explained, to mask in raw hex.
    fn secrets(&self, from: Side, frame: &[u8]) -> Vec<Range<usize>> {
        let _ = (from, frame);
        Vec::new()
    }

    /// `frame`, which has just been explained, as a log holds it, if the live wire wraps it in
    /// escapes or an adapter's text. [`secrets`](Self::secrets) is then asked about this form.
    fn log_form(&self, from: Side, frame: &[u8]) -> Option<Vec<u8>> {
        let _ = (from, frame);
        None
    }

    /// Reads a log line in a text format of the protocol's own, such as a sniffer's. `None` leaves
    /// the line to the usual rules; a line with no bytes is passed over.
    fn text_line(&self, line: &str) -> Option<(Side, Vec<u8>)> {
        let _ = line;
        None
    }
}

/// `value` as JSON. What JSON cannot hold becomes an object with an `error` key.
pub fn json(value: &impl Serialize) -> Value {
    serde_json::to_value(value)
        .unwrap_or_else(|error| serde_json::json!({ "error": error.to_string() }))
}
