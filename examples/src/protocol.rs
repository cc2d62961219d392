//! How a protocol joins the tool.

mod about;
mod options;
mod scene;

use std::path::Path;

use vendwire_framing::Duration;
use vendwire_framing::transport::{Port, SerialPort, SerialSettings};

pub(crate) use self::about::check_value;
pub use self::about::{About, Deal, Flag, Kind, Verb};
pub use self::options::{Link, Options, parse_number};
pub use self::scene::{Scene, Step};
use crate::{BoxDevice, BoxHost, Explain, Outcome, Profile, Result, Soak, Tally};

/// A protocol's registration. Every command of the tool is built from these methods.
pub trait Protocol: Sync {
    /// Its fixed facts.
    fn about(&self) -> &'static About;

    /// A reader for its logs.
    fn explainer(&self, options: &Options) -> Result<Box<dyn Explain>>;

    /// A new host for the kind of device in `options`.
    fn host(&self, options: &Options) -> Result<BoxHost>;

    /// A new simulated device of the kind in `options`.
    fn device(&self, options: &Options) -> Result<BoxDevice>;

    /// Its demo. A protocol with two links shows both.
    fn demo(&self) -> Vec<Scene>;

    /// Its line settings, by default 9600 8N1. The tool applies `--baud` on top.
    fn serial(&self, options: &Options) -> SerialSettings {
        let _ = options;
        SerialSettings::new(9600)
    }

    /// How `soak` treats the kind of device in `options`.
    fn profile(&self, options: &Options) -> Profile {
        let _ = options;
        Profile::default()
    }

    /// The questions that `probe` asks, the likeliest first. None may move money.
    ///
    /// `options` hold `--address` and `--baud`, if given. The tool skips probes that differ.
    fn probes(&self, options: &Options) -> Vec<Probe> {
        let _ = options;
        Vec::new()
    }

    /// A reader for the live wire, where that differs from a log.
    fn wire_explainer(&self, options: &Options) -> Result<Box<dyn Explain>> {
        self.explainer(options)
    }

    /// Opens a serial port, for a protocol that needs more than `settings` can say.
    fn open_serial(
        &self,
        path: &Path,
        settings: SerialSettings,
        options: &Options,
    ) -> Result<Box<dyn Port>> {
        let _ = options;
        Ok(Box::new(SerialPort::open(path, settings)?))
    }

    /// What to do in place of `run`, if the own action `name` is one that takes it over whole.
    fn takeover(&self, name: &str) -> Option<fn(Takeover<'_>) -> Result<Outcome>> {
        let _ = name;
        None
    }

    /// Soaks one kind on one link. A protocol whose words are not bytes gives its own machines to
    /// [`Soak::run`].
    fn soak(&self, soak: &Soak<'_>) -> Result<Tally> {
        soak.run(self.host(&soak.options)?, self.device(&soak.options)?)
    }
}

/// The line settings of `protocol`, with `--baud` applied.
pub(crate) fn settings(protocol: &dyn Protocol, options: &Options) -> SerialSettings {
    let settings = protocol.serial(options);
    settings.with_baud(options.baud.unwrap_or(settings.baud))
}

/// All that an action needs in order to take over `run`, such as a daemon.
#[non_exhaustive]
pub struct Takeover<'a> {
    /// The open port. With `--trace` it traces what crosses it.
    pub port: Box<dyn Port>,
    /// What the user chose.
    pub options: &'a Options,
    /// The action's arguments.
    pub args: &'a [String],
    /// Whether `--json` was given.
    pub json: bool,
    /// Whether Ctrl-C or SIGTERM has come.
    pub stop_requested: fn() -> bool,
}

impl std::fmt::Debug for Takeover<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Takeover").field("options", self.options).finish_non_exhaustive()
    }
}

/// One harmless question, at one baud rate, to one address.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Probe {
    /// The baud rate to ask at.
    pub baud: u32,
    /// The address that is asked, if the protocol has addresses.
    pub address: Option<u32>,
    /// What to send.
    pub request: Vec<u8>,
    /// Given the request and all that has come back but its echo, says what is there, such as
    /// `coin acceptor`.
    pub recognise: fn(request: &[u8], reply: &[u8]) -> Option<String>,
    /// How long the reply may take to begin. The default is 100 ms.
    pub wait: Duration,
}

impl Probe {
    /// A probe with the default wait.
    pub fn new(
        baud: u32,
        address: Option<u32>,
        request: impl Into<Vec<u8>>,
        recognise: fn(request: &[u8], reply: &[u8]) -> Option<String>,
    ) -> Self {
        Self { baud, address, request: request.into(), recognise, wait: Duration::from_millis(100) }
    }

    /// Sets [`wait`](Self::wait).
    #[must_use]
    pub fn with_wait(self, wait: Duration) -> Self {
        Self { wait, ..self }
    }
}
