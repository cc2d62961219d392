//! Card numbers in free text.

use vendwire_payment::Masked;

#[test]
fn no_digits_before_a_card_number_uncover_its_end() {
    let dates = (1..=31).map(|day| format!("2026-12-{day:02}"));
    for before in dates.chain((0..100).map(|last| format!("1234567{last:02}"))) {
        let shown = Masked(format!("{before} 4111 1111 1111 1111, 2.50")).to_string();
        assert!(shown.ends_with(" **** **** **** ****, 2.50"), "{shown}");
    }
}
