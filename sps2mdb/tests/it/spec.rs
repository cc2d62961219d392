//! Every message against the specification's bytes, and its table of allowed commands.

use vendwire_sps2mdb::frame::{self, Frame};
use vendwire_sps2mdb::framing::codec::Field;
use vendwire_sps2mdb::message::{Report, State};

use crate::*;

fn payload<'a>(message: &impl Field<'a>, text: &str) -> Vec<u8> {
    let mut bytes = Vec::new();
    frame::encode(message, &mut bytes).unwrap();
    assert_eq!(bytes, hex(text));
    Frame::parse(&bytes).unwrap().payload.to_vec()
}

const VEND: Request = Request::VendRequest { selection: 7, price: 300 };

#[test]
fn the_eight_requests() {
    for (request, text) in [
        (Request::Status, "02 01 A0"),
        (Request::Enable, "02 01 A1"),
        (Request::Disable, "02 01 A2"),
        (VEND, "02 04 A4 07 01 2C"),
        (Request::VendSuccess, "02 01 A7"),
        (Request::VendFailure, "02 01 A8"),
        (Request::CancelSession, "02 01 AA"),
        (Request::Reset, "02 01 AB"),
    ] {
        assert_eq!(Request::from_payload(&payload(&request, text)), Ok(Some(request)));
    }
}

#[test]
fn the_four_notices() {
    for (notice, text) in [
        (Notice::BeginSession { price_list: 15, credit: 500 }, "02 04 A3 0F 01 F4"),
        (Notice::VendApproved, "02 01 A5"),
        (Notice::VendDenied, "02 01 A6"),
        (Notice::EndSession, "02 01 A9"),
    ] {
        assert_eq!(Report::parse(&payload(&notice, text), false), Ok(Report::Notice(notice)));
    }
    let error = Report::parse(&hex("A3 10 01 F4"), false).unwrap_err();
    assert_eq!(error.to_string(), "SPS2MDB: price_list: expected 0 to 15");
}

#[test]
fn the_status_bits() {
    let refused_in_vend = Status::ERROR | Status::VEND | Status::ENABLED;
    for (status, text) in [
        (Status::empty(), "02 01 00"),
        (Status::ENABLED, "02 01 01"),
        (Status::ACCEPTOR_SESSION, "02 01 02"),
        (Status::READER_SESSION, "02 01 04"),
        (Status::VEND, "02 01 20"),
        (Status::ERROR, "02 01 80"),
        (refused_in_vend | Status::ACCEPTOR_SESSION, "02 01 A3"),
        (refused_in_vend | Status::READER_SESSION, "02 01 A5"),
    ] {
        assert_eq!(Report::parse(&payload(&status, text), true), Ok(Report::Status(status)));
    }
    assert!(Report::parse(&[0x08], false).is_err());
}

/// A host with an interface in `state`.
fn in_state(state: State) -> Pair {
    let mut pair = ready(Simulator::new(Currency::EUR));
    let steps = [State::Enabled, State::Session, State::Vend].iter().position(|it| *it == state);
    if state == State::Reset {
        ask(&mut pair, &Request::Reset);
    }
    if steps.is_some() {
        ask(&mut pair, &Request::Enable);
    }
    if steps >= Some(1) {
        pair.device.insert(pair.now(), cents(500)).unwrap();
    }
    if steps == Some(2) {
        ask(&mut pair, &VEND);
    }
    assert_eq!(pair.device.device().status().state(), state);
    pair
}

fn ask(pair: &mut Pair, request: &Request) -> Status {
    pair.host.send(request).unwrap();
    pair.run_for(Duration::from_millis(100));
    let answer = |event| if let Event::Answered { status } = event { Some(status) } else { None };
    pair.host_events().into_iter().find_map(answer).unwrap()
}

#[test]
fn the_table_of_allowed_commands() {
    const STATES: [State; 5] =
        [State::Reset, State::Idle, State::Enabled, State::Session, State::Vend];
    for (request, row) in [
        (Request::Status, "-++++"),
        (Request::Enable, "-+++-"),
        (Request::Disable, "--++-"),
        (VEND, "---+-"),
        (Request::VendSuccess, "----+"),
        (Request::VendFailure, "----+"),
        (Request::CancelSession, "---+-"),
        (Request::Reset, "-+++-"),
    ] {
        for (state, cell) in STATES.into_iter().zip(row.chars()) {
            let refused = ask(&mut in_state(state), &request).contains(Status::ERROR);
            assert_eq!(
                [state.allows(&request), !refused],
                [cell == '+'; 2],
                "{request:?} {state:?}"
            );
        }
    }
    for state in STATES {
        let mut pair = in_state(state);
        pair.device.remove_card(pair.now());
        assert_eq!(pair.device.device().status().state(), state);
        assert_eq!(pair.device.escrow(pair.now()).is_ok(), state == State::Session);
    }
}

#[test]
fn refusal_during_a_cards_vend_is_not_an_approval() {
    let mut pair = in_state(State::Enabled);
    pair.device.present_card(0, 1000).unwrap();
    ask(&mut pair, &VEND);
    pair.run_for(Duration::from_secs(1));
    assert_eq!(ask(&mut pair, &Request::CancelSession).bits(), 0xA5);
}
