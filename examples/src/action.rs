//! What `run` can be asked to do.

use vendwire_payment::{Amount, Currency};

use crate::protocol::check_value;
use crate::{About, Error, Result, Verb};

/// The actions of every protocol, but for `accept`, which has a flag.
pub(crate) const COMMON: &[Verb] = &[
    Verb::new("info", "Show what the device says about itself"),
    Verb::new("pay-out AMOUNT", "Pay out an amount, such as 2.50"),
    Verb::new("charge AMOUNT", "Charge a card, and confirm the delivery once it is approved"),
    Verb::new("send HEX...", "Send one raw command and show its answer"),
];

#[derive(Debug, Clone)]
pub(crate) enum Action {
    Info,
    Accept { until: Option<Sum> },
    PayOut(Sum),
    Charge(Sum),
    Send(Vec<u8>),
    Own { name: String, args: Vec<String> },
}

impl Action {
    pub(crate) fn parse_line(about: &About, line: &str) -> Result<Self> {
        let words: Vec<_> = line.split_whitespace().collect();
        let (name, args) = words.split_first().ok_or(Error::usage("expected an action"))?;
        Self::parse(about, name, args)
    }

    pub(crate) fn parse(about: &About, name: &str, args: &[&str]) -> Result<Self> {
        let sum = |text: &str| Sum::Text(text.to_owned());
        if name == "accept" {
            return match args {
                [] => Ok(Self::Accept { until: None }),
                ["--until", amount] => {
                    check_value("AMOUNT", amount)?;
                    Ok(Self::Accept { until: Some(sum(amount)) })
                }
                _ => Err(Error::usage("expected `accept [--until AMOUNT]`")),
            };
        }
        Verb::check(COMMON.iter().chain(about.actions), name, args)?;
        Ok(match (name, args) {
            ("info", _) => Self::Info,
            ("pay-out", [amount]) => Self::PayOut(sum(amount)),
            ("charge", [amount]) => Self::Charge(sum(amount)),
            ("send", _) => Self::Send(crate::parse_hex(&args.join(" "))?),
            _ => Self::Own {
                name: name.to_owned(),
                args: args.iter().map(|&arg| arg.to_owned()).collect(),
            },
        })
    }
}

/// An amount, which may have been written before its currency was known.
#[derive(Debug, Clone)]
pub(crate) enum Sum {
    Text(String),
    Exact(Amount),
}

impl Sum {
    pub(crate) fn amount(&self, currency: Currency) -> Result<Amount> {
        match self {
            Self::Exact(amount) => Ok(*amount),
            Self::Text(text) => Amount::parse(text, currency)
                .map_err(|error| Error::usage(format!("`{text}` in {currency}: {error}"))),
        }
    }
}
