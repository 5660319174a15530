//! Prints what a run would send, without a device.

use std::io::{self, Write};
use std::sync::Arc;

use super::output::print;
use crate::live::{Likelihood, Line, Needs, Plan, Proofs, Ranges, Rehearsal};
use crate::model::escape::printable;
use crate::spec::Spec;

pub fn print_scenarios(spec: &Arc<Spec>, plans: &[Plan]) -> io::Result<()> {
    if plans.is_empty() {
        return Ok(());
    }
    print(|out| {
        writeln!(
            out,
            "Dry run of {}: nothing is connected, and nothing is sent.",
            printable(&spec.name)
        )?;
        let (mut proofs, mut ranges) = (Proofs::new(spec), Ranges::default());
        for plan in plans {
            if let Some(obstacle) = &plan.obstacle {
                writeln!(out, "\n{} would not run: it {}", plan.name, printable(&obstacle.whole))?;
                continue;
            }
            let forecast = &plan.rehearsal.forecast;
            write_proofs(out, spec, &mut proofs, &forecast.needs)?;
            writeln!(out, "\n{}", plan.name)?;
            write_lines(out, &plan.rehearsal.lines)?;
            ranges.add(&forecast.ranges);
            proofs.lapse(spec);
        }
        write_ranges(out, &ranges)
    })
}

/// Those that would come before a case, and have not been given yet.
pub fn write_proofs(
    out: &mut impl Write,
    spec: &Arc<Spec>,
    proofs: &mut Proofs,
    needs: &Needs,
) -> io::Result<()> {
    while let Some((index, proof)) = proofs.next(spec, needs) {
        writeln!(out, "\nThe proof `{}`", proof.scenario.name)?;
        write_lines(out, &Rehearsal::of_scenario(spec, &proof.scenario).lines)?;
        proofs.give(index);
    }
    Ok(())
}

pub fn write_ranges(out: &mut impl Write, ranges: &Ranges) -> io::Result<()> {
    let lines = ranges.lines();
    if !lines.is_empty() {
        writeln!(out, "\nRange of what would be sent")?;
    }
    for line in lines {
        writeln!(out, "  {}", printable(&line))?;
    }
    Ok(())
}

fn write_lines(out: &mut impl Write, lines: &[Line]) -> io::Result<()> {
    if lines.is_empty() {
        writeln!(out, "  It only listens.")?;
    }
    for alike in lines.chunk_by(|one, next| one == next) {
        let (text, likelihood) = match &alike[0] {
            Line::Message(foreseen, likelihood) => (foreseen.to_string(), *likelihood),
            Line::Reconnect(likelihood) => (format!("{:<8} a new connection", ""), *likelihood),
            Line::Cleanup => ("then, to clean up:".to_owned(), Likelihood::Certain),
        };
        write!(out, "  {}", printable(&text))?;
        if alike.len() > 1 {
            write!(out, "  [{} times]", alike.len())?;
        }
        match likelihood {
            Likelihood::Certain => writeln!(out)?,
            Likelihood::Repeated => writeln!(out, "  [as often as replies call for]")?,
            _ => writeln!(out, "  [if replies call for it]")?,
        }
    }
    Ok(())
}
