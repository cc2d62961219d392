//! Amounts and currencies.

use vendwire_payment::{Amount, AmountError, Currency};

const EUR: Currency = Currency::EUR;

fn minor(text: &str, currency: Currency) -> Result<u64, AmountError> {
    Amount::parse(text, currency).map(Amount::minor)
}

#[test]
fn reads_amounts_as_people_write_them() {
    for text in ["2.50", "2,50", "2.5", " 02.50 "] {
        assert_eq!(minor(text, EUR), Ok(250), "{text}");
    }
    assert_eq!(minor(".05", EUR), Ok(5));
    assert_eq!(minor("500", Currency::JPY), Ok(500));
    assert_eq!(minor("500.00", Currency::JPY), Ok(500));
    assert_eq!(minor("1.234", "BHD".parse().unwrap()), Ok(1234));
}

#[test]
fn never_rounds_or_guesses() {
    for text in ["", ".", "-1", "1e3", "1.000,50", "2 50"] {
        assert_eq!(minor(text, EUR), Err(AmountError::Syntax), "{text}");
    }
    assert_eq!(minor("1,000", EUR), Err(AmountError::TooPrecise));
    assert_eq!(minor("1,000", Currency::JPY), Err(AmountError::TooPrecise));
    assert_eq!(minor("2.50", Currency::JPY), Err(AmountError::TooPrecise));
    assert_eq!(minor("184467440737095517", EUR), Err(AmountError::Overflow));
}

#[test]
fn arithmetic_is_checked() {
    let (one, most) = (Amount::new(1, EUR), Amount::new(u64::MAX, EUR));
    assert_eq!(most.checked_add(one), Err(AmountError::Overflow));
    assert_eq!(most.checked_mul(2), Err(AmountError::Overflow));
    assert_eq!(one.checked_sub(most), Err(AmountError::Negative));
    let dollar = Amount::new(100, Currency::USD);
    assert_eq!(one.checked_add(dollar), Err(AmountError::Currency));
    assert_eq!(one.partial_cmp(&dollar), None);
}

#[test]
fn converts_a_devices_decimal_places() {
    assert_eq!(Amount::from_scaled(5, 0, EUR), Ok(Amount::new(500, EUR)));
    assert_eq!(Amount::from_scaled(1500, 3, EUR), Ok(Amount::new(150, EUR)));
    assert_eq!(Amount::from_scaled(1, 200, EUR), Err(AmountError::TooPrecise));
    assert_eq!(Amount::new(150, EUR).to_scaled(0), Err(AmountError::TooPrecise));
}

#[test]
fn finds_currencies() {
    assert_eq!(Currency::from_number(978), Some(EUR));
    assert_eq!(Currency::from_number(643), Some(Currency::RUB));
    assert_eq!(Currency::from_number(1), None);
    assert_eq!(Currency::from_country(b"GB"), Some(Currency::GBP));
    assert_eq!(Currency::from_country(b"RUS"), Some(Currency::RUB));
    assert_eq!(Amount::new(1005, Currency::JPY).to_string(), "1005 JPY");
    let token = Currency::from_letters(*b"tok").unwrap();
    assert_eq!((Amount::new(5, token).to_string(), token.number()), ("0.05 TOK".into(), None));
}
