//! Scripts for `demo`, and for the deals of a protocol that has no role.

use crate::{About, Link, Options, Result};

/// One line of a script.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Step {
    /// A line for the standard input of `sim`. The script goes on at once, and the command waits
    /// until the device can take it: so `insert` comes before the `accept` that lets it in.
    Sim(String),
    /// An action of `run`. The script goes on when it has ended.
    Run(String),
    /// An action of `run` that a demo expects to fail, such as a charge after `decline`.
    RunFailing(String),
}

impl Step {
    /// A line for the standard input of `sim`.
    pub fn sim(line: impl Into<String>) -> Self {
        Self::Sim(line.into())
    }

    /// An action of `run`.
    pub fn run(line: impl Into<String>) -> Self {
        Self::Run(line.into())
    }
}

/// One part of a demo: a fresh host, a fresh device and a script.
///
/// ```
/// use vendwire::Scene;
///
/// Scene::new("A sale with change")
///     .device("changer")
///     .sim("insert 2.00")
///     .run("accept --until 1.50")
///     .run("pay-out 0.50");
/// ```
#[derive(Debug, Clone)]
pub struct Scene {
    pub(crate) title: &'static str,
    pub(crate) steps: Vec<Step>,
    kind: Option<&'static str>,
    link: Option<Link>,
    address: Option<u32>,
    flags: Vec<(&'static str, &'static str)>,
}

impl Scene {
    /// A scene with the protocol's default device and link, and no steps yet.
    pub const fn new(title: &'static str) -> Self {
        Self { title, steps: Vec::new(), kind: None, link: None, address: None, flags: Vec::new() }
    }

    /// Chooses the kind of device.
    pub fn device(self, kind: &'static str) -> Self {
        Self { kind: Some(kind), ..self }
    }

    /// Chooses the link.
    pub fn link(self, link: Link) -> Self {
        Self { link: Some(link), ..self }
    }

    /// Chooses the device's address.
    pub fn address(self, address: u32) -> Self {
        Self { address: Some(address), ..self }
    }

    /// Gives one of the protocol's own flags. A switch has an empty `value`.
    pub fn flag(mut self, name: &'static str, value: &'static str) -> Self {
        self.flags.push((name, value));
        self
    }

    /// Adds a [`Step::Sim`].
    pub fn sim(self, line: &str) -> Self {
        self.step(Step::sim(line))
    }

    /// Adds a [`Step::Run`].
    pub fn run(self, line: &str) -> Self {
        self.step(Step::run(line))
    }

    /// Adds a [`Step::RunFailing`].
    pub fn run_failing(self, line: &str) -> Self {
        self.step(Step::RunFailing(line.to_owned()))
    }

    fn step(mut self, step: Step) -> Self {
        self.steps.push(step);
        self
    }

    pub(crate) fn options(&self, about: &About) -> Result<Options> {
        let mut options = Options::new(about);
        options.kind = about.kind(self.kind.unwrap_or(options.kind))?.name;
        options.link = self.link.unwrap_or(options.link);
        options.address = self.address;
        options.pty = true;
        for (name, value) in &self.flags {
            options.set(name, value);
        }
        Ok(options)
    }
}
