//! The outcome as text for a terminal. Colours are ANSI codes, which the caller's stream may strip.

mod comparison;
mod findings;
mod pen;
mod totals;

use std::io::{self, Write};

pub use comparison::write_comparison;
pub use findings::{write_finding, write_findings};
use pen::{BAD, BOLD, DIM, GOOD, PLAIN, Pen, UNSURE};

use super::words::{self, counted};
use super::{health, live, summary};
use crate::outcome::{Outcome, Verdict};

/// The most items that one list shows.
const LISTED: usize = 10;

/// Writes the whole outcome, with the verdict last.
pub fn write(outcome: &Outcome, out: &mut impl Write) -> io::Result<()> {
    write_findings(outcome, out)?;
    let pen = &mut Pen(out);
    remarks(outcome, pen)?;
    differences(outcome, pen)?;
    totals::write(outcome, pen)?;
    for (label, text) in health::lines(&outcome.health) {
        pen.line(&[(DIM, &format!("{label}: ")), (PLAIN, &text)])?;
    }
    replays(outcome, pen)?;
    obstacles(outcome, pen)?;
    if outcome.bench.simulator {
        pen.line(&[(UNSURE, words::SIMULATOR)])?;
    }
    let style = match outcome.verdict {
        Verdict::Pass => GOOD,
        Verdict::Fail | Verdict::Error => BAD,
        Verdict::Inconclusive => UNSURE,
    };
    let verdict = words::verdict(outcome.verdict).to_uppercase();
    pen.line(&[(style, &verdict), (PLAIN, &format!(": {}.", summary::reason_with_names(outcome)))])
}

fn remarks(outcome: &Outcome, pen: &mut Pen<impl Write>) -> io::Result<()> {
    let remarks: Vec<_> = outcome.specs.iter().flat_map(|spec| &spec.remarks).collect();
    for remark in remarks.iter().take(LISTED) {
        let seen = words::seen(remark.count, &remark.source, Some(remark.place));
        pen.line(&[(DIM, "remark: "), (PLAIN, &remark.text), (DIM, &seen)])?;
    }
    pen.end_list(remarks.len(), LISTED)
}

fn differences(outcome: &Outcome, pen: &mut Pen<impl Write>) -> io::Result<()> {
    if outcome.differences.is_empty() {
        return Ok(());
    }
    let count = counted(outcome.differences.len(), "difference");
    pen.line(&[(BAD, &format!("{count} from the recording:"))])?;
    let rows = outcome.differences.iter().take(2 * LISTED).map(|each| {
        let request = words::clip(&each.request, 40);
        let (recorded, replayed) = (each.recorded.clone(), each.replayed.clone());
        let trace = if outcome.replays.len() > 1 { each.trace.as_str() } else { "" };
        [words::location(trace, Some(each.place)), request, each.field.clone(), recorded, replayed]
    });
    pen.table(["at", "request", "field", "recorded", "replayed"], 5, rows)?;
    pen.end_list(outcome.differences.len(), 2 * LISTED)
}

fn replays(outcome: &Outcome, pen: &mut Pen<impl Write>) -> io::Result<()> {
    for replay in &outcome.replays {
        pen.line(&[(BOLD, &replay.trace), (PLAIN, &format!(": {}", live::progress(replay)))])?;
        let lines = live::replay_lines(replay);
        for same_label in lines.chunk_by(|a, b| a.0 == b.0) {
            for (label, text) in same_label.iter().take(LISTED) {
                pen.line(&[(DIM, &format!("  {label}: ")), (PLAIN, text)])?;
            }
            if same_label.len() > LISTED {
                pen.end_list(same_label.len(), LISTED)?;
            }
        }
    }
    Ok(())
}

/// What kept the run from a clean end. It stands next to the verdict, where it cannot scroll away.
fn obstacles(outcome: &Outcome, pen: &mut Pen<impl Write>) -> io::Result<()> {
    for (index, hole) in outcome.holes.iter().take(LISTED).enumerate() {
        let seen = words::seen(hole.count, &hole.source, hole.place);
        pen.line(&[(UNSURE, "incomplete: "), (PLAIN, &hole.what), (DIM, &seen)])?;
        let said = outcome.holes[..index].iter().any(|earlier| earlier.advice == hole.advice);
        if !hole.advice.is_empty() && !said {
            pen.line(&[(PLAIN, "  "), (PLAIN, &hole.advice)])?;
        }
    }
    pen.end_list(outcome.holes.len(), LISTED)?;
    if let Some(why) = outcome.incomplete() {
        pen.line(&[(UNSURE, "not complete: "), (PLAIN, &why)])?;
    }
    if let Some(trip) = &outcome.interlock {
        pen.line(&[(BAD, "STOPPED"), (PLAIN, &format!(" because {}", live::cause_of_stop(trip)))])?;
        for (label, text) in live::stop_lines(trip) {
            pen.field(label, &text)?;
        }
        pen.line(&[(PLAIN, "  "), (PLAIN, live::AFTER_A_STOP)])?;
    }
    for (label, texts) in [
        ("not valid: ", &outcome.waiver_problems),
        ("error: ", &outcome.errors),
        ("!!! LEFT CHANGED ON THE MACHINE: ", &outcome.left_changed),
    ] {
        for text in texts {
            pen.line(&[(BAD, label), (PLAIN, text)])?;
        }
    }
    Ok(())
}
