//! One example, generic over `CashAcceptor`, against four protocols' simulators.

#[path = "../../examples/take-a-note.rs"]
#[expect(dead_code, reason = "its `main` reads the command line")]
mod example;

use crate::tool::Tool;

#[test]
fn the_same_code_takes_a_note_through_each_protocol() {
    for protocol in ["cctalk", "mdb", "ssp", "ccnet"] {
        let (mut sim, place) = Tool::sim(&format!("{protocol} --device bill"), false);
        sim.tell("insert 10.00\n");
        let note = example::open_and_take(protocol, &place["--port ".len()..]).expect(protocol);
        assert_eq!(note.to_string(), "10.00 EUR", "{protocol}");
        assert_eq!(sim.books()["taken"], 1000, "{protocol}");
    }
}
