//! The JSON form that scripts rely on.

use vendwire_payment::{Amount, Currency, Doubt, Event, Unknown};

#[test]
fn events_are_flat_objects() {
    let two = Amount::new(200, Currency::EUR);
    let json = |event| serde_json::to_string(&event).unwrap();
    assert_eq!(json(Event::Credit(two)), r#"{"event":"credit","minor":200,"currency":"EUR"}"#);
    assert_eq!(
        json(Event::paid_of(two, 150)),
        r#"{"event":"paid","minor":150,"currency":"EUR","owed":50}"#
    );
    assert_eq!(
        json(Event::Unknown(Unknown::charge(two, Doubt::NoAnswer))),
        r#"{"event":"unknown","minor":0,"currency":"EUR","at_most":200,"operation":"charge","doubt":"no_answer"}"#
    );
}
