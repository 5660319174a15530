//! Prints what a run would send, without a device.

use std::io::{self, Write};
use std::ops::ControlFlow;
use std::sync::Arc;

use super::output::print;
use super::replay::Replayable;
use super::test::Test;
use crate::live::{Exploration, Foreseen, Likelihood, Line, Needs, Proofs, Ranges, Rehearsal};
use crate::model::escape::printable;
use crate::spec::Spec;

pub fn print_tests(spec: &Arc<Spec>, tests: &[Test]) -> io::Result<()> {
    if tests.is_empty() {
        return Ok(());
    }
    print(|out| {
        write_heading(out, &spec.name)?;
        let (mut proofs, mut ranges) = (Proofs::new(spec), Ranges::default());
        for test in tests {
            let name = printable(test.name());
            if let Some(obstacle) = test.obstacle() {
                writeln!(out, "\n{name} would not run: it {}", printable(&obstacle.whole))?;
                continue;
            }
            if let Some((needs, own_ranges)) = test.foresight() {
                write_proofs(out, spec, &mut proofs, needs)?;
                ranges.add(own_ranges);
            }
            writeln!(out, "\n{name}")?;
            match test {
                Test::Scenario(plan) => write_lines(out, &plan.rehearsal.lines)?,
                Test::Replay { replayable, .. } => write_replay(out, replayable)?,
                Test::Explore(exploration) => write_exploration(out, exploration)?,
                Test::Unfit { why, .. } => writeln!(out, "  REFUSED: {}", printable(why))?,
                Test::LeftOut { .. } => {}
            }
            proofs.lapse(spec);
        }
        write_ranges(out, &ranges)
    })
}

pub fn print_replay(replayable: &Replayable) -> io::Result<()> {
    let (spec, forecast) = (&replayable.survey.spec, &replayable.survey.course.forecast);
    print(|out| {
        write_heading(out, &replayable.trace.name)?;
        write_proofs(out, spec, &mut Proofs::new(spec), &forecast.needs)?;
        writeln!(out, "\nThe recorded messages")?;
        write_replay(out, replayable)?;
        write_ranges(out, &forecast.ranges)
    })
}

fn write_heading(out: &mut impl Write, name: &str) -> io::Result<()> {
    writeln!(out, "Dry run of {}: nothing is connected, and nothing is sent.", printable(name))
}

fn write_replay(
    out: &mut impl Write,
    Replayable { trace, survey, .. }: &Replayable,
) -> io::Result<()> {
    let mut written = Ok(());
    let mut write = |foreseen: Foreseen| {
        written = writeln!(out, "  {}", printable(&foreseen.to_string()));
        if written.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    };
    survey.foresee(trace, &mut write).map_err(io::Error::other)?;
    written?;
    for left_out in &survey.left_out {
        writeln!(out, "  left out: {} ({})", left_out.what, left_out.count)?;
    }
    writeln!(out, "  then the spec's cleanup, for whatever of this is left to undo")
}

fn write_exploration(out: &mut impl Write, exploration: &Exploration) -> io::Result<()> {
    for (step, lines) in exploration.rehearsals() {
        writeln!(out, " if it draws {}", printable(step))?;
        write_lines(out, lines)?;
    }
    Ok(())
}

/// Those that would come before a case, and have not been given yet.
fn write_proofs(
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

fn write_ranges(out: &mut impl Write, ranges: &Ranges) -> io::Result<()> {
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
