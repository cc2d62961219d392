//! Playing one transaction after another on the simulated line.

use std::collections::VecDeque;

use vendwire_framing::sim::{FaultKinds, Faults, Line, Pair, Rng};
use vendwire_framing::{Duration, Instant, Side, Timer, Word};
use vendwire_payment::Event;

use super::plan::{self, Incident, Move};
use super::verdict::{self, Verdict};
use super::{Profile, Soak};
use crate::action::Action;
use crate::app::App;
use crate::decoder::Decoder;
use crate::simulator::Simulator;
use crate::{Books, BoxDevice, BoxHost, Deal, Error, Result, render, trace};

/// The longest jump of the clock, so that no condition goes unchecked for long.
const GLANCE: Duration = Duration::from_millis(250);
/// How long the faults wait for a host to catch up with a device that is done.
const CATCH_UP: Duration = Duration::from_secs(3);
/// How long a jam lasts if the transaction cannot end without a technician.
const TECHNICIAN: Duration = Duration::from_secs(30);

pub(super) struct Bench<'a, W: Word> {
    soak: &'a Soak<'a>,
    deals: &'static [Deal],
    profile: Profile,
    pair: Pair<App<W>, Simulator<W>>,
    rng: Rng,
    /// For each deal, how long it took the last time that nothing but the line held it up.
    spans: Vec<Duration>,
    incident_count: u64,
    /// Explains every frame from the first on, since it may need the set-up to read the rest.
    decoder: Option<Decoder>,
    tracing: bool,
    // The rest belongs to the transaction in progress.
    moves: VecDeque<Move>,
    waiting: Waiting,
    incidents: Vec<(Instant, Incident)>,
    /// When the technician comes, while there is a jam.
    jam: Timer,
    was_jammed: bool,
    before: Books,
    truth: Books,
    breach: Option<String>,
}

/// What the next move waits for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Waiting {
    Nothing,
    Time(Instant),
    Start,
    End,
    LastCoin,
}

pub(super) struct Ended {
    pub(super) deal: usize,
    pub(super) verdict: Verdict,
    pub(super) moved: bool,
    pub(super) against_delivery: bool,
}

impl<'a, W: Word> Bench<'a, W> {
    /// Joins the two ends, and lets them start up on a perfect line.
    pub(super) fn new(
        soak: &'a Soak<'a>,
        deals: &'static [Deal],
        mut line: Line<W>,
        host: BoxHost<W>,
        device: BoxDevice<W>,
    ) -> Result<Self> {
        let explainer = soak.traced.as_ref().map(|_| soak.protocol.explainer(&soak.options));
        line.record(explainer.is_some());
        let mut bench = Self {
            soak,
            deals,
            profile: soak.protocol.profile(&soak.options),
            pair: Pair::new(App::new(host, false), Simulator::new(device, false), line),
            rng: Rng::new(soak.options.seed),
            spans: vec![Duration::from_secs(1); deals.len()],
            incident_count: 0,
            decoder: explainer.transpose()?.map(|it| Decoder::new(it, soak.options.link)),
            tracing: false,
            moves: VecDeque::new(),
            waiting: Waiting::Nothing,
            incidents: Vec::new(),
            jam: Timer::STOPPED,
            was_jammed: false,
            before: Books::default(),
            truth: Books::default(),
            breach: None,
        };
        bench.trace_if_wanted(0);
        if !bench.settle(Instant::ZERO + bench.profile.limit)? {
            return Err(Error::failed(format!("start-up never ends: {}", bench.obstacle())));
        }
        Ok(bench)
    }

    pub(super) fn faults(&self) -> u64 {
        self.pair.line.fault_count() + self.incident_count
    }

    pub(super) fn transact(&mut self, number: u64) -> Result<Ended> {
        self.trace_if_wanted(number);
        let start = self.pair.now();
        let deal = self.rng.below(self.deals.len() as u64) as usize;
        self.comment(format_args!("transaction {number}"));
        self.prepare(deal)?;

        let (incidents_before, faults_before) = (self.incident_count, self.faults());
        self.suffer(start + self.profile.limit / 2)?;
        if self.incident_count == incidents_before {
            self.spans[deal] = self.pair.now() - start;
        }
        self.pair.line.set_faults(Faults::NONE);
        self.comment(format_args!("the line is healed"));
        let ended = self.settle(start + self.profile.limit)?;

        self.close_action();
        self.read_truth();
        let against_delivery = verdict::is_against_delivery(&self.pair.host.record);
        let has_excuse =
            self.faults() > faults_before || self.was_jammed || self.pair.host.conduct.is_awkward();
        let verdict = match self.breach.take() {
            _ if !ended => Verdict::Endless(format!("it never ends: {}", self.obstacle())),
            Some(breach) => Verdict::Wrong(breach),
            None if against_delivery && !has_excuse && self.profile.has_reversal => {
                Verdict::Wrong("the charge ended against its delivery on a perfect line".to_owned())
            }
            None => verdict::of_books(&self.pair.host.books, &self.truth),
        };
        self.comment(format_args!("{verdict:?}"));
        Ok(Ended { deal, verdict, moved: !self.truth.is_blank(), against_delivery })
    }

    fn prepare(&mut self, deal: usize) -> Result<()> {
        let (now, span) = (self.pair.now(), self.spans[deal]);
        let Self { pair: Pair { host, device, line, .. }, profile, rng, .. } = self;
        device.device.service(now);
        device.device.write_books(&mut self.before);
        self.was_jammed = false;
        host.books.clear();
        host.forget();
        host.conduct = plan::conduct(span, rng);
        let about = self.soak.protocol.about();
        plan::moves(self.deals[deal], about, profile, &*device.device, rng, &mut self.moves)?;
        let incidents = plan::incidents(profile, self.soak.power_cuts, span, rng);
        self.incidents.extend(incidents.map(|(delay, incident)| (now + delay, incident)));
        let left_out = profile.left_out.iter().map(|(kinds, _)| *kinds).collect::<FaultKinds>();
        let faults = Faults::all(10 + rng.below(11)).with_kinds(!left_out);
        line.set_faults(faults.with_max_delay(profile.max_delay).with_max_gap(profile.max_gap));
        Ok(())
    }

    /// Runs on the bad line until a moment after the deal is through, or until `limit`.
    fn suffer(&mut self, limit: Instant) -> Result<()> {
        let (mut end, mut device_done, mut through) = (limit, None, false);
        while self.pair.now() < end {
            self.step(end)?;
            let now = self.pair.now();
            if !through && self.is_played() && (self.pair.device.is_at_rest() || self.is_jammed()) {
                self.read_truth();
                through = self.pair.host.books.difference(&self.truth).is_none()
                    || now - *device_done.get_or_insert(now) > CATCH_UP;
                if through {
                    // The last acknowledgements are still to come, and to be lost.
                    end = end.min(now + self.rng.duration(Duration::from_millis(200)));
                }
            }
        }
        let is_relief = |it| matches!(it, Incident::OutageEnds | Incident::PowerReturns(_));
        self.incidents.retain(|(_, incident)| is_relief(*incident));
        while !self.incidents.is_empty() {
            self.step(self.pair.now() + GLANCE)?;
        }
        Ok(())
    }

    /// Runs until both ends have been at rest for the settle time. Returns `false` at `limit`.
    fn settle(&mut self, limit: Instant) -> Result<bool> {
        let mut quiet = Timer::STOPPED;
        while self.pair.now() < limit {
            let wake = quiet.deadline().filter(|due| *due > self.pair.now());
            let had_events = self.step(wake.unwrap_or(limit))?;
            let now = self.pair.now();
            let host_done = self.is_played() && self.pair.host.is_at_rest();
            if self.is_jammed() && host_done {
                self.jam = Timer::DUE;
            }
            if had_events || self.is_jammed() || !self.pair.device.is_at_rest() {
                quiet.stop();
            } else if host_done && quiet.is_due(now) {
                return Ok(true);
            } else if host_done && !quiet.is_running() {
                quiet.start(now, self.profile.settle);
            }
        }
        Ok(false)
    }

    /// Does what is due, then lets the machines take one step. Returns whether the host reported.
    fn step(&mut self, limit: Instant) -> Result<bool> {
        let now = self.pair.now();
        while let Some(index) = self.incidents.iter().position(|(due, _)| *due <= now) {
            let (_, incident) = self.incidents.swap_remove(index);
            self.strike(incident)?;
        }
        if self.jam.fire(now) {
            self.comment(format_args!("the jam is cleared"));
            self.pair.device.device.service(now);
        }
        self.play()?;

        let pause = if let Waiting::Time(due) = self.waiting { Some(due) } else { None };
        let wakes = self.incidents.iter().map(|(due, _)| *due).chain(pause);
        self.pair.step(wakes.fold(limit.min(now + GLANCE), Instant::min));

        let reports = self.pair.host_events();
        let outputs = self.pair.device_events();
        for event in reports.iter().filter_map(|report| report.payment) {
            if let Event::Credit(amount) | Event::Paid { paid: amount, .. } | Event::Settled(amount) =
                event
                && amount.currency() != self.pair.device.device.currency()
            {
                self.breach.get_or_insert(format!("{amount} is not in the device's currency"));
            }
        }
        if self.decoder.is_some() {
            self.trace_wire();
            for json in reports.iter().filter_map(|report| report.json.as_ref()) {
                self.comment(format_args!("host: {}", render::event(json)));
            }
            for error in outputs.into_iter().filter_map(Result::err) {
                self.comment(format_args!("device: {error}"));
            }
        }
        Ok(reports.iter().any(|report| report.payment.is_some()))
    }

    fn strike(&mut self, incident: Incident) -> Result<()> {
        let now = self.pair.now();
        let relief = match incident {
            Incident::Outage(span) => {
                self.pair.line.set_dead(true);
                Some((now + span, Incident::OutageEnds))
            }
            Incident::OutageEnds => {
                self.pair.line.set_dead(false);
                None
            }
            Incident::PowerCut(side, span) => {
                self.pair.power_off(side);
                match side {
                    Side::Host => self.pair.host.restart()?,
                    Side::Device => self.pair.device.device.power_cut(now),
                }
                Some((now + span, Incident::PowerReturns(side)))
            }
            Incident::PowerReturns(side) => {
                self.pair.power_on(side);
                None
            }
            Incident::Jam => {
                if self.pair.device.device.jam(now).is_err() {
                    return Ok(());
                }
                self.jam.start(now, TECHNICIAN);
                self.was_jammed = true;
                None
            }
        };
        self.comment(format_args!("{incident:?}"));
        self.incident_count += u64::from(relief.is_some());
        self.incidents.extend(relief);
        Ok(())
    }

    /// Makes every move that has nothing to wait for.
    fn play(&mut self) -> Result<()> {
        let now = self.pair.now();
        loop {
            let record = &self.pair.host.record;
            match (self.waiting, &record.result) {
                (Waiting::Start | Waiting::End, Some(Err(error @ Error::Usage(_)))) => {
                    return Err(error.clone());
                }
                (Waiting::End, Some(Err(error))) => self.comment(format_args!("host: {error}")),
                (Waiting::Time(due), _) if now < due => return Ok(()),
                (Waiting::Start, None) if !record.started => return Ok(()),
                (Waiting::End, None) => return Ok(()),
                (Waiting::LastCoin, _) if self.pair.device.waiting_commands() > 0 => return Ok(()),
                (Waiting::LastCoin, _) => self.pair.host.stop_accepting(),
                _ => {}
            }
            self.waiting = Waiting::Nothing;
            let Some(next) = self.moves.pop_front() else { return Ok(()) };
            self.comment(format_args!("{next:?}"));
            self.waiting = match next {
                Move::Command(command) => {
                    self.pair.device.push(command);
                    Waiting::Nothing
                }
                Move::Action(action) => {
                    self.close_action();
                    self.pair.host.begin(now, action);
                    Waiting::End
                }
                Move::Open => {
                    self.pair.host.begin(now, Action::Accept { until: None });
                    Waiting::Start
                }
                Move::Close => Waiting::LastCoin,
                Move::Pause(span) => Waiting::Time(now + span),
            };
        }
    }

    fn close_action(&mut self) {
        let App { record, books, .. } = &self.pair.host;
        self.breach = self.breach.take().or_else(|| verdict::breach(record, books.is_in_doubt()));
    }

    fn is_played(&self) -> bool {
        self.waiting == Waiting::Nothing && self.moves.is_empty()
    }

    fn is_jammed(&self) -> bool {
        self.jam.is_running()
    }

    /// Sets `truth` to what has happened at the device in this transaction.
    fn read_truth(&mut self) {
        self.pair.device.device.write_books(&mut self.truth);
        self.truth.subtract(&self.before);
    }

    /// What keeps the transaction from ending.
    fn obstacle(&self) -> &'static str {
        let Pair { host, device, .. } = &self.pair;
        match self.waiting {
            _ if !host.was_ready() || host.offline().is_some() => "the host does not report ready",
            Waiting::Start | Waiting::End if !host.record.started => "the host stays busy",
            Waiting::End => "the host reports no ending",
            _ if device.waiting_commands() > 0 => "the device keeps refusing what is put to it",
            _ if !device.is_at_rest() => "the device does not become idle",
            _ if !host.is_at_rest() => "the host does not become idle",
            _ => "the host's events do not stop",
        }
    }

    fn trace_if_wanted(&mut self, number: u64) {
        self.tracing = self.soak.traced.as_ref().is_some_and(|traced| traced.contains(&number));
        self.pair.host.with_json = self.tracing;
    }

    fn comment(&self, text: std::fmt::Arguments<'_>) {
        if self.tracing {
            let millis = self.pair.now().as_micros() / 1000;
            trace::comment(format_args!("{}.{:03} {text}", millis / 1000, millis % 1000));
        }
    }

    /// Shows each frame as it was sent, and under it what the line did to it.
    fn trace_wire(&mut self) {
        let (tracing, reveal) = (self.tracing, self.soak.reveal);
        let sink = &mut |record| {
            if tracing {
                trace::log(&record, reveal);
            }
        };
        for frame in self.pair.line.take_log() {
            let bytes: Vec<_> = frame.words.iter().map(|word| word.to_bits() as u8).collect();
            if let Some(decoder) = &mut self.decoder {
                decoder.push(0, Some(frame.side), &bytes, true, sink);
                decoder.flush(sink);
            }
            if let Some((fault, _)) = frame.fault.and_then(|fault| fault.iter_names().next()) {
                self.comment(format_args!("fault in that frame: {fault}"));
            }
        }
    }
}
