//! The fixed facts of a protocol: its name, its kinds of device and its own vocabulary.

use vendwire_framing::sim::Rng;
use vendwire_payment::{Amount, AmountError, Currency};

use crate::{Error, Link, Result, Step};

/// The fixed facts of a protocol.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct About {
    /// The folder name, as the command line takes it.
    pub name: &'static str,
    /// One line for `--help`.
    pub summary: &'static str,
    /// The kinds of device, the default first.
    pub kinds: &'static [Kind],
    /// The links it runs on, the default first.
    pub links: &'static [Link],
    /// Its own flags, which every subcommand takes.
    pub flags: &'static [Flag],
    /// Its own `run` actions.
    pub actions: &'static [Verb],
    /// Its own `sim` commands.
    pub commands: &'static [Verb],
}

impl About {
    /// A serial protocol with no vocabulary of its own. `kinds` must not be empty.
    pub const fn new(name: &'static str, summary: &'static str, kinds: &'static [Kind]) -> Self {
        assert!(!kinds.is_empty(), "a protocol needs a kind of device");
        let links = &[Link::Serial];
        Self { name, summary, kinds, links, flags: &[], actions: &[], commands: &[] }
    }

    /// Sets the links, the default first.
    #[must_use]
    pub const fn links(self, links: &'static [Link]) -> Self {
        assert!(!links.is_empty(), "a protocol needs a link");
        Self { links, ..self }
    }

    /// Sets the protocol's own flags.
    #[must_use]
    pub const fn flags(self, flags: &'static [Flag]) -> Self {
        Self { flags, ..self }
    }

    /// Sets the protocol's own `run` actions.
    #[must_use]
    pub const fn actions(self, actions: &'static [Verb]) -> Self {
        Self { actions, ..self }
    }

    /// Sets the protocol's own `sim` commands.
    #[must_use]
    pub const fn commands(self, commands: &'static [Verb]) -> Self {
        Self { commands, ..self }
    }

    /// The kind called `name`.
    pub fn kind(&self, name: &str) -> Result<&'static Kind> {
        self.kinds.iter().find(|kind| kind.name == name).ok_or_else(|| {
            let names: Vec<_> = self.kinds.iter().map(|kind| kind.name).collect();
            let (protocol, names) = (self.name, names.join(", "));
            Error::usage(format!("{protocol} has no device `{name}`: expected one of {names}"))
        })
    }
}

/// A kind of device, as `--device` names it.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Kind {
    /// Such as `coin`, `bill`, `hopper`, `changer`, `recycler` or `cashless`.
    pub name: &'static str,
    /// One line for `--help`.
    pub help: &'static str,
    /// The transactions that `soak` draws from, with equal weight.
    pub deals: &'static [Deal],
}

impl Kind {
    /// A kind of device.
    pub const fn new(name: &'static str, help: &'static str, deals: &'static [Deal]) -> Self {
        assert!(!deals.is_empty(), "a kind of device needs a deal to be soaked with");
        Self { name, help, deals }
    }
}

/// A sort of transaction.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub enum Deal {
    /// A customer inserts some of the mechanism's denominations.
    Accept,
    /// The host pays out an amount.
    PayOut,
    /// The host charges a card.
    Charge,
    /// The steps that the function draws. The books alone judge them.
    Own(fn(&mut Rng) -> Vec<Step>),
}

/// A command-line flag of one protocol. [`Options`](crate::Options) holds what was given.
#[derive(Debug, Clone, Copy)]
pub struct Flag {
    pub(crate) name: &'static str,
    pub(crate) value: Option<&'static str>,
    pub(crate) help: &'static str,
}

impl Flag {
    /// `--name`, which is there or not.
    pub const fn switch(name: &'static str, help: &'static str) -> Self {
        Self { name, value: None, help }
    }

    /// `--name VALUE`. A `value` such as `qibixx|wafer` lists all that is allowed; `HEX`, `N` and
    /// `AMOUNT` are checked as for a [`Verb`].
    pub const fn value(name: &'static str, value: &'static str, help: &'static str) -> Self {
        Self { name, value: Some(value), help }
    }
}

/// A `run` action or a `sim` command.
#[derive(Debug, Clone, Copy)]
pub struct Verb {
    pub(crate) usage: &'static str,
    pub(crate) help: &'static str,
}

impl Verb {
    /// A verb whose `usage` is its name and then its arguments: `deposit AMOUNT [N] [TEXT...]`.
    ///
    /// Before anything opens, the tool checks the number of arguments, and the syntax of those
    /// called `AMOUNT`, `HEX` or `N` (a whole number) or listed as `on|off`.
    pub const fn new(usage: &'static str, help: &'static str) -> Self {
        Self { usage, help }
    }

    pub(crate) fn name(&self) -> &'static str {
        self.usage.split(' ').next().unwrap_or_default()
    }

    pub(crate) fn parameters(&self) -> impl Iterator<Item = &'static str> + Clone {
        self.usage.split(' ').skip(1)
    }

    /// Checks `args` against the verb called `name` among `verbs`.
    pub(crate) fn check<'v>(
        verbs: impl Iterator<Item = &'v Self> + Clone,
        name: &str,
        args: &[&str],
    ) -> Result<()> {
        let Some(verb) = verbs.clone().find(|verb| verb.name() == name) else {
            let names = verbs.map(Self::name).collect::<Vec<_>>().join(", ");
            return Err(Error::usage(format!("`{name}` is unknown: expected one of {names}")));
        };
        let least = verb.parameters().filter(|parameter| !parameter.starts_with('[')).count();
        let repeated = verb.parameters().last().filter(|last| last.contains("..."));
        if args.len() < least || (repeated.is_none() && args.len() > verb.parameters().count()) {
            return Err(Error::usage(format!("expected `{}`", verb.usage)));
        }
        let parameters = verb.parameters().chain(repeated.into_iter().cycle());
        parameters.zip(args).try_for_each(|(parameter, arg)| {
            check_value(parameter.trim_matches(['[', ']', '.']), arg)
                .map_err(|error| Error::usage(format!("{name}: {error}")))
        })
    }
}

/// Checks the syntax of `text`, if `parameter` is a name that implies one.
pub(crate) fn check_value(parameter: &str, text: &str) -> Result<()> {
    match parameter {
        // How many places are too many depends on the currency, which only the device knows.
        "AMOUNT" => match Amount::parse(text, Currency::EUR) {
            Ok(_) | Err(AmountError::TooPrecise) => Ok(()),
            Err(error) => Err(Error::usage(format!("`{text}`: {error}"))),
        },
        "HEX" => crate::parse_hex(text).map(drop),
        "N" => crate::parse_number::<u64>(text).map(drop),
        _ if parameter.contains('|') && !parameter.split('|').any(|choice| choice == text) => {
            Err(Error::usage(format!("`{text}`: expected {}", parameter.replace('|', " or "))))
        }
        _ => Ok(()),
    }
}
