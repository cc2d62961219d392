//! A simulated device and the commands that wait for it: what `sim`, `demo` and `soak` share.

use std::collections::VecDeque;

use serde_json::Value;
use vendwire_framing::{Connection, Duration, Instant, Machine, Timer, Transmit};
use vendwire_payment::Amount;

use crate::action::Sum;
use crate::{About, Books, BoxDevice, Result, Verb};

/// The commands of every simulator.
pub(crate) const COMMON: &[Verb] = &[
    Verb::new("insert AMOUNT", "Put in a coin or note, as soon as the device takes it"),
    Verb::new("decline", "Decline the next card payment"),
    Verb::new("jam", "Jam the mechanism"),
    Verb::new("service", "Clear a jam, refill and empty"),
    Verb::new("power-cut", "Lose what is in RAM and start up again"),
    Verb::new("books", "Print what has really been taken, paid and charged"),
];

/// How soon a customer tries again.
const RETRY: Duration = Duration::from_millis(25);

#[derive(Debug, Clone)]
pub(crate) enum Command {
    Insert(Sum),
    Decline,
    Jam,
    Service,
    PowerCut,
    Books,
    Own { name: String, args: Vec<String> },
}

impl Command {
    /// The command on `line`, unless that is blank or a comment.
    pub(crate) fn parse(about: &About, line: &str) -> Result<Option<Self>> {
        let words = line.trim_start_matches('\u{FEFF}').split_whitespace();
        let words: Vec<_> = words.take_while(|word| !word.starts_with('#')).collect();
        let Some((name, args)) = words.split_first() else { return Ok(None) };
        let name = name.to_lowercase();
        Verb::check(COMMON.iter().chain(about.commands), &name, args)?;
        Ok(Some(match (name.as_str(), args) {
            ("insert", [amount]) => Self::Insert(Sum::Text((*amount).to_owned())),
            ("decline", _) => Self::Decline,
            ("jam", _) => Self::Jam,
            ("service", _) => Self::Service,
            ("power-cut", _) => Self::PowerCut,
            ("books", _) => Self::Books,
            _ => Self::Own { name, args: args.iter().map(|&arg| arg.to_owned()).collect() },
        }))
    }

    pub(crate) const fn insert(amount: Amount) -> Self {
        Self::Insert(Sum::Exact(amount))
    }
}

/// A device with a queue of commands. Its events are what there is to print.
pub(crate) struct Simulator<W> {
    pub(crate) device: BoxDevice<W>,
    /// Whether the device's own events are reported.
    with_json: bool,
    now: Instant,
    queue: VecDeque<Command>,
    retry: Timer,
}

impl<W> Simulator<W> {
    pub(crate) fn new(device: BoxDevice<W>, with_json: bool) -> Self {
        Self {
            device,
            with_json,
            now: Instant::ZERO,
            queue: VecDeque::new(),
            retry: Timer::STOPPED,
        }
    }

    /// Queues `command`. `books` and `service` pass a command that has been refused for now, which
    /// might otherwise hold them up for ever.
    pub(crate) fn push(&mut self, command: Command) {
        self.queue.push_back(command);
        if !self.retry.is_running() {
            self.retry = Timer::DUE;
        }
    }

    pub(crate) fn waiting_commands(&self) -> usize {
        self.queue.len()
    }

    pub(crate) fn is_at_rest(&self) -> bool {
        self.queue.is_empty() && self.device.is_idle()
    }

    pub(crate) fn books(&self) -> Books {
        let mut books = Books::default();
        self.device.write_books(&mut books);
        books
    }

    /// Carries out the next command that the device will take, if there is one.
    fn work(&mut self) -> Option<Result<Option<Value>>> {
        let command = self.queue.pop_front()?;
        match self.execute(&command) {
            Err(error) if error.is_passing() => {
                self.queue.push_front(command);
                let passes = |command: &_| matches!(command, Command::Books | Command::Service);
                let index = self.queue.iter().position(passes)?;
                let command = self.queue.remove(index)?;
                Some(self.execute(&command))
            }
            result => Some(result),
        }
    }

    fn execute(&mut self, command: &Command) -> Result<Option<Value>> {
        let (now, currency) = (self.now, self.device.currency());
        match command {
            Command::Insert(sum) => self.device.insert(now, sum.amount(currency)?)?,
            Command::Decline => self.device.decline_next()?,
            Command::Jam => self.device.jam(now)?,
            Command::Service => self.device.service(now),
            Command::PowerCut => self.device.power_cut(now),
            Command::Books => return Ok(Some(crate::render::books(&self.books(), currency))),
            Command::Own { name, args } => {
                let args: Vec<_> = args.iter().map(String::as_str).collect();
                return self.device.own_command(now, name, &args);
            }
        }
        Ok(None)
    }
}

impl<W> Machine for Simulator<W> {
    type Word = W;
    type Event = Result<Value>;

    fn handle_input(&mut self, now: Instant, words: &[W]) {
        self.now = now;
        self.device.input(now, words);
    }

    fn handle_timeout(&mut self, now: Instant) {
        self.now = now;
        self.device.timeout(now);
        if self.retry.is_due(now) {
            self.retry = Timer::at(now);
        }
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_, W>> {
        self.now = now;
        self.device.transmit(now)
    }

    fn poll_event(&mut self) -> Option<Result<Value>> {
        loop {
            if let Some(json) = self.device.next_report(self.with_json) {
                return Some(Ok(json));
            }
            // A new command waits for `handle_timeout`, which brings the device's clock up to date.
            if self.retry != Timer::at(self.now) {
                return None;
            }
            match self.work() {
                Some(Ok(None)) => {}
                Some(output) => return output.transpose(),
                None if self.queue.is_empty() => self.retry.stop(),
                None => self.retry.start(self.now, RETRY),
            }
        }
    }

    fn poll_timeout(&self) -> Option<Instant> {
        Instant::earliest([self.device.deadline(), self.retry.deadline()])
    }

    fn handle_connection(&mut self, now: Instant, connection: Connection) {
        self.now = now;
        self.device.connection(now, connection);
    }
}
