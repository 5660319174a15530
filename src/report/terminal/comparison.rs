//! What changed between two runs, as text.

use std::io::{self, Write};

use super::LISTED;
use super::findings::values;
use super::pen::{BAD, BOLD, DIM, GOOD, PLAIN, Pen, UNSURE};
use crate::report::diff::{Comparison, Kind};
use crate::report::words;

pub fn write_comparison(comparison: &Comparison, out: &mut impl Write) -> io::Result<()> {
    let pen = &mut Pen(out);
    for (label, run) in comparison.runs() {
        let bench = &run.outcome.bench;
        let facts = [
            bench.simulator.then(|| "simulator".to_owned()),
            bench.device.clone(),
            bench.firmware.as_ref().map(|label| format!("firmware {label}")),
            Some(words::date(run.outcome.started)),
            Some(words::verdict(run.outcome.verdict).to_owned()),
        ];
        let facts = facts.into_iter().flatten().collect::<Vec<_>>().join(", ");
        pen.line(&[(DIM, label), (PLAIN, &format!("  {} ({facts})", run.name))])?;
    }
    pen.blank()?;
    requirements(comparison, pen)?;
    for failure in comparison.other_failures.iter().take(LISTED) {
        pen.line(&[(BAD, "new failure: "), (PLAIN, failure)])?;
    }
    pen.end_list(comparison.other_failures.len(), LISTED)?;
    if !comparison.no_longer_run.is_empty() {
        pen.line(&[(UNSURE, "no longer run: "), (PLAIN, &comparison.no_longer_run.join(", "))])?;
        pen.blank()?;
    }
    pen.line(&[(PLAIN, &comparison.times.coverage())])?;
    if !comparison.times.moved.is_empty() {
        let rows = comparison.times.moved.iter().map(|moved| moved.cells());
        pen.table(["command", "change", "measure", "old", "new", "samples"], 3, rows)?;
    }
    pen.blank()?;
    for caution in &comparison.cautions {
        pen.line(&[(UNSURE, "warning: "), (PLAIN, caution)])?;
    }
    let style = if comparison.is_worse() { BAD } else { GOOD };
    let (headline, reason) = (comparison.headline().to_uppercase(), comparison.reason());
    pen.line(&[(style, &headline), (PLAIN, &format!(": {reason}."))])
}

fn requirements(comparison: &Comparison, pen: &mut Pen<impl Write>) -> io::Result<()> {
    for (kind, changes) in comparison.groups() {
        let style = match kind {
            Kind::NewlyFailing => BAD,
            Kind::Fixed => GOOD,
            _ => UNSURE,
        };
        for change in changes {
            let [old, new] =
                [change.old, change.new].map(|it| it.map_or("absent", words::standing));
            let (heading, step) = (format!("{}: ", kind.heading()), format!(" ({old} -> {new})"));
            pen.line(&[(style, &heading), (BOLD, &change.name), (DIM, &step)])?;
            if let Some(finding) = change.finding {
                pen.field("rule", change.about)?;
                values(finding, pen)?;
            }
        }
        pen.blank()?;
    }
    Ok(())
}
