//! What every registered protocol has to pass, so that it is tested by being registered.

use std::thread;

use vendwire::protocols::ALL;
use vendwire::{Deal, Kind, Link, Options, Protocol, Soak, Step};
use vendwire_framing::sim::Rng;
use vendwire_payment::Amount;

use crate::tool::{Tool, pipe, run};

/// Runs `test` for every protocol, a few at a time, since most of them wait on a real clock.
fn for_each_protocol(test: impl Fn(&dyn Protocol, &str) + Sync) {
    for protocols in ALL.chunks(4) {
        thread::scope(|scope| {
            for &protocol in protocols {
                let (name, test) = (protocol.about().name, &test);
                let named = thread::Builder::new().name(name.to_owned());
                named.spawn_scoped(scope, move || test(protocol, name)).unwrap();
            }
        });
    }
}

fn setups(protocol: &dyn Protocol) -> impl Iterator<Item = (&'static Kind, Options)> {
    let about = protocol.about();
    about.kinds.iter().flat_map(move |kind| {
        about.links.iter().map(move |&link| {
            let mut options = Options::new(about);
            (options.kind, options.link) = (kind.name, link);
            (kind, options)
        })
    })
}

#[test]
fn every_command_has_help() {
    for_each_protocol(|protocol, name| {
        for command in ["decode", "sim", "run", "soak"] {
            let help = run(&format!("{command} {name} --help")).expect(0).lines.join("\n");
            assert!(protocol.about().kinds.iter().all(|kind| help.contains(kind.name)), "{help}");
        }
    });
}

#[test]
fn the_demo_balances_on_every_link_and_every_frame_of_it_decodes() {
    for_each_protocol(|protocol, name| {
        for link in protocol.about().links {
            let demo = run(&format!("demo {name} --link {} --json", link.name())).expect(0);
            let frames = demo.objects().into_iter().filter(|object| object["from"].is_string());
            let typed: Vec<_> = frames.map(|frame| frame["message"]["type"].is_string()).collect();
            assert!(!typed.is_empty() && !typed.contains(&false), "{demo:#?}");
        }
    });
}

#[test]
fn a_short_soak_finds_nothing_wrong() {
    for_each_protocol(|protocol, _| {
        for (kind, options) in setups(protocol) {
            for power_cuts in [false, true] {
                let mut soak = Soak::new(protocol, options.clone(), 150);
                soak.power_cuts = power_cuts;
                let tally = protocol.soak(&soak).expect(kind.name);
                assert!(tally.wrong == 0 && tally.faults > 0, "{options:?}: {tally:#?}");
            }
        }
    });
}

#[test]
fn sim_and_run_work_together_on_every_kind_and_link() {
    for_each_protocol(|protocol, name| {
        for (kind, options) in setups(protocol) {
            let call = format!("{name} --device {}", kind.name);
            let tcp = options.link == Link::Tcp;
            let device = protocol.device(&options).unwrap();
            let profile = protocol.profile(&options);
            let usual = profile.amounts.start().next_multiple_of(profile.step);
            let mut coins = device.denominations().iter().copied();
            let minor = coins.clone().find(|coin| *coin >= usual).or(coins.next()).unwrap_or(usual);
            let amount = Amount::new(minor, device.currency()).to_string();
            let amount = amount.split(' ').next().unwrap();

            let (mut sim, place) = Tool::sim(&call, tcp);
            let (action, event, entry) = match kind.deals[0] {
                Deal::Accept => {
                    sim.tell(format!("insert {amount}\n"));
                    (format!("accept --until {amount}"), "credit", "taken")
                }
                Deal::PayOut => (format!("pay-out {amount}"), "paid", "paid"),
                Deal::Charge => (format!("charge {amount}"), "settled", "charged"),
                _ => ("info".to_owned(), "info", ""),
            };
            let ended = run(&format!("run {call} {place} --json {action}")).expect(0);
            assert!(ended.objects().iter().any(|it| it["event"] == event), "{call}: {ended:#?}");
            if !entry.is_empty() {
                assert_eq!(ended.total(event), minor, "{call}: {ended:#?}");
                assert_eq!(sim.books()[entry], minor, "{call}");
            }
        }
    });
}

#[test]
fn a_second_client_is_served_and_its_trace_decodes() {
    for_each_protocol(|protocol, name| {
        let (_sim, place) = Tool::sim(name, protocol.about().links[0] == Link::Tcp);
        run(&format!("run {name} {place} info")).expect(0);
        let traced = |action: &str| run(&format!("run {name} {place} --trace --reveal {action}"));
        let mut trace = traced("info").expect(0).errors;
        // A protocol with no set-up has nothing to ask for `info`.
        if let ("", Deal::Own(draw)) = (trace.trim(), protocol.about().kinds[0].deals[0])
            && let [Step::Run(action), ..] = &draw(&mut Rng::new(1))[..]
        {
            trace = traced(action).expect(0).errors;
        }
        assert!(!pipe(&format!("decode {name}"), &trace).expect(0).lines.is_empty(), "{trace}");
    });
}

#[test]
fn probe_finds_the_default_device_and_moves_no_money() {
    for_each_protocol(|protocol, name| {
        let mut options = Options::new(protocol.about());
        options.pty = true;
        if protocol.probes(&options).is_empty() {
            return;
        }
        let (mut sim, port) = Tool::sim(name, false);
        let before = sim.books();
        let probe = || run(&format!("probe {} {name} --json", &port["--port ".len()..]));
        // A probe waits a tenth of a second, which a busy computer may not give the simulator.
        let found = (0..3).map(|_| probe()).find(|ended| ended.status == 0).expect("an answer");
        assert_eq!(found.objects()[0]["protocol"], name);
        assert_eq!(sim.books(), before);
    });
}
