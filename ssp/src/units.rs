//! Between the wire's hundredths and a currency's minor units.

use vendwire_payment::{Amount, Currency};

use crate::message::{Country, Money};

pub(crate) fn currency(country: Country) -> Currency {
    Currency::from_letters(country.0).unwrap_or(Currency::XXX)
}

/// Fractions of a minor unit, which no coin or note has, are dropped.
pub(crate) fn minor(hundredths: u32, currency: Currency) -> u64 {
    u64::from(hundredths) * 10u64.pow(currency.decimals().into()) / 100
}

pub(crate) fn amount(money: Money) -> Amount {
    let currency = currency(money.country);
    Amount::new(minor(money.value, currency), currency)
}

/// As much of `amount` as the wire can ask for.
pub(crate) fn hundredths(amount: Amount) -> u32 {
    let unit = 10u64.pow(amount.currency().decimals().into());
    (amount.minor().saturating_mul(100) / unit).try_into().unwrap_or(u32::MAX)
}
