//! Which bytes of a message a trace has to mask.

use alloc::vec::Vec;
use core::ops::Range;

use vendwire_framing::Side;
use vendwire_payment::card_numbers;

use super::tag::Value;
use super::{Bmp, Bmps, Container, Message, Report, Request, Response};
use crate::frame::Apdu;

const PASSWORD_LEN: usize = 3;

impl Message<'_> {
    /// The parts of `apdu.data` that hold passwords or card data, or may: all of it, if it has no
    /// known layout. The arguments are those of [`parse`](Self::parse).
    pub fn secrets(from: Side, request: u16, apdu: Apdu<'_>) -> Vec<Range<usize>> {
        let data = apdu.data;
        let mut parts = Vec::new();
        match Message::parse(from, request, apdu) {
            Ok(Message::Request(Request::ChangePassword { .. })) => parts.push(data),
            Ok(Message::Request(request)) if !request.is_opaque() => {
                parts.extend(request.password().map(|_| &data[..PASSWORD_LEN]));
                in_fields(request.fields().unwrap_or_default(), &mut parts);
            }
            Ok(Message::Report(report)) => match report.fields() {
                Some(fields) => {
                    if let Report::PrintLine { text, .. } = report {
                        in_text(text.0, &mut parts);
                    }
                    in_fields(fields, &mut parts);
                }
                None => parts.push(data),
            },
            Ok(Message::Response(
                Response::Key { .. }
                | Response::PartialDelivery { .. }
                | Response::WrongCurrency { .. },
            )) => {}
            _ => parts.push(data),
        }
        // Every part is borrowed from `data`.
        let place = |part: &[u8]| {
            let start = part.as_ptr().addr() - data.as_ptr().addr();
            start..start + part.len()
        };
        parts.into_iter().filter(|part| !part.is_empty()).map(place).collect()
    }
}

fn in_fields<'a>(fields: Bmps<'a>, parts: &mut Vec<&'a [u8]>) {
    for (bmp, bytes) in fields.on_wire() {
        match bmp {
            Bmp::Tlv { objects } => in_container(objects, parts),
            _ if bmp.is_secret() => parts.push(bytes),
            _ => in_text(bytes, parts),
        }
    }
}

fn in_container<'a>(container: Container<'a>, parts: &mut Vec<&'a [u8]>) {
    for object in container.iter() {
        match object.value() {
            Value::Group(inner) => in_container(inner, parts),
            Value::Secret(bytes) => parts.push(bytes.expose().0),
            Value::Text(text) => in_text(text.0, parts),
            _ => {}
        }
    }
}

fn in_text<'a>(text: &'a [u8], parts: &mut Vec<&'a [u8]>) {
    parts.extend(card_numbers(text).map(|number| &text[number]));
}
