//! `soak`: every kind of device on every link, and the totals.

use serde_json::{Value, json};

use super::Call;
use crate::render::{self, BAD, DIM, GOOD};
use crate::{Outcome, Result, Soak, Tally, cli};

#[derive(Debug, Clone, Copy)]
pub(crate) struct Request {
    pub(crate) transactions: u64,
    pub(crate) power_cuts: bool,
    /// Whether `--device` was given.
    pub(crate) one_kind: bool,
    /// The one transaction to trace, after which the soak ends.
    pub(crate) only: Option<u64>,
}

pub(crate) fn run(call: &Call, request: Request) -> Result<Outcome> {
    let about = call.protocol.about();
    let kinds = about.kinds.iter().filter(|it| !request.one_kind || it.name == call.options.kind);
    let links = about.links.iter().filter(|&&link| call.link.is_none_or(|only| only == link));
    let (mut total, mut failed) = (Tally::default(), false);
    for (kind, &link) in kinds.flat_map(|kind| links.clone().map(move |link| (kind, link))) {
        let transactions = request.only.unwrap_or(request.transactions);
        let mut soak = Soak::new(call.protocol, call.options.clone(), transactions);
        (soak.options.kind, soak.options.link) = (kind.name, link);
        soak.power_cuts = request.power_cuts;
        let all = call.output.trace.then_some(0..=u64::MAX);
        soak.traced = request.only.map(|only| only..=only).or(all);
        (soak.reveal, soak.progress) = (call.output.reveal, soak.traced.is_none());
        match call.protocol.soak(&soak) {
            Ok(tally) => {
                report(&soak, &tally, call.output.json);
                total.transactions += tally.transactions;
                total.faults += tally.faults;
                total.exact += tally.exact;
                total.unknown += tally.unknown;
                total.wrong += tally.wrong;
            }
            Err(error @ crate::Error::Usage(_)) => return Err(error),
            Err(error) => {
                cli::complain(&format_args!("{} on {}: {error}", kind.name, link.name()));
                failed = true;
            }
        }
    }
    if call.output.json {
        render::say(counts(json!({}), &total));
    } else {
        render::say(row("total", &total));
    }
    Ok(Outcome::of(!failed && total.wrong == 0))
}

fn report(soak: &Soak<'_>, tally: &Tally, as_json: bool) {
    let (about, options) = (soak.protocol.about(), &soak.options);
    let replay = |number| {
        let faults = if soak.power_cuts { "all" } else { "line" };
        let (name, flags, seed) = (about.name, options.as_flags(about), options.seed);
        format!("vendwire soak {name} {flags} --faults {faults} --seed {seed} --replay {number}")
    };
    let left_out = soak.protocol.profile(options).left_out.iter().map(|(kinds, reason)| {
        let names: Vec<_> = kinds.iter_names().map(|(name, _)| name.to_lowercase()).collect();
        (names, reason)
    });
    if as_json {
        let head =
            json!({ "device": options.kind, "link": options.link.name(), "seed": options.seed });
        let mut line = counts(head, tally);
        line["moved"] = tally.moved.into();
        line["against_delivery"] = tally.against_delivery.into();
        line["left_out"] =
            left_out.map(|(names, reason)| json!({ "faults": names, "reason": reason })).collect();
        let failure = |(number, why): &(u64, _)| json!({ "transaction": number, "problem": why, "replay": replay(*number) });
        line["failures"] = tally.failures.iter().map(failure).collect();
        return render::say(line);
    }
    let link = if about.links.len() > 1 { options.link.name() } else { "" };
    render::say(row(&format!("{} {link}", options.kind), tally));
    for (names, reason) in left_out {
        render::say(format_args!("  {DIM}without {}: {reason}{DIM:#}", names.join(", ")));
    }
    if tally.against_delivery > 0 {
        let what = "charges ended against their delivery, and the host said so";
        render::say(format_args!("  {DIM}{} {what}{DIM:#}", tally.against_delivery));
    }
    for (number, why) in &tally.failures {
        render::say(format_args!("  {BAD}transaction {number}{BAD:#}: {why}"));
    }
    if let Some((first, _)) = tally.failures.first() {
        render::say(format_args!("  to see the first: {}", replay(*first)));
    }
}

fn counts(mut object: Value, tally: &Tally) -> Value {
    object["transactions"] = tally.transactions.into();
    object["faults"] = tally.faults.into();
    object["exact"] = tally.exact.into();
    object["unknown"] = tally.unknown.into();
    object["wrong"] = tally.wrong.into();
    object
}

fn row(label: &str, tally: &Tally) -> String {
    let Tally { transactions, faults, exact, unknown, wrong, .. } = tally;
    let style = if *wrong == 0 { GOOD } else { BAD };
    format!(
        "{label:16} {transactions:>7} transactions {faults:>8} faults {exact:>7} exact \
         {unknown:>6} unknown {style}{wrong:>4} wrong{style:#}"
    )
}
