//! The specification's examples, properties of the codecs, and client against server.

mod lost_replies;
mod properties;
mod spec;

use vendwire_sube::message::{Card, Pesos, Request};

const CARD: Card = Card(12345);

const fn add(pesos: i64) -> Request {
    Request::Add { card: CARD, amount: Pesos(pesos) }
}
