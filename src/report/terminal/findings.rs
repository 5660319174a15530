//! Each broken requirement once, with its first finding.

use std::io::{self, Write};

use super::pen::{BAD, BOLD, DIM, PLAIN, Pen, UNSURE};
use crate::outcome::{Excerpt, Finding, Level, Outcome, Passage, RequirementOutcome, Standing};
use crate::report::{summary, words};

/// How many messages of a finding's context are shown, and how much of each.
const CONTEXT_MESSAGES: usize = 4;
const CONTEXT_WIDTH: usize = 90;
const BODY_WIDTH: usize = 300;

/// Writes failures, then warnings, then what is waived, then the other side's findings as notes.
pub fn write_findings(outcome: &Outcome, out: &mut impl Write) -> io::Result<()> {
    let pen = &mut Pen(out);
    for (spec, requirement) in summary::broken(outcome) {
        let name = format!("{}/{}", spec.name, requirement.id);
        let standing = outcome.standing(requirement);
        heading(standing, &name, requirement, &words::how_often_broken(requirement), pen)?;
        if let Some(waiver) = &requirement.waiver {
            pen.field("waiver", &words::waiver(waiver))?;
        }
        match (requirement.findings.first(), standing) {
            (Some(first), Standing::Note | Standing::Waived) => values(first, pen)?,
            (first, _) => details(requirement, first, pen)?,
        }
        if let [_, later @ ..] = &requirement.findings[..]
            && !later.is_empty()
        {
            pen.field("also at", &later_places(requirement, later))?;
        }
        pen.blank()?;
    }
    Ok(())
}

/// Writes one finding as it happens, before the run has a verdict.
pub fn write_finding(
    requirement: &RequirementOutcome,
    finding: &Finding,
    out: &mut impl Write,
) -> io::Result<()> {
    let pen = &mut Pen(out);
    let standing = match requirement.level {
        Level::Must => Standing::Failed,
        Level::Should => Standing::Warning,
    };
    heading(standing, &requirement.id, requirement, "broken", pen)?;
    details(requirement, Some(finding), pen)?;
    pen.blank()
}

fn heading(
    standing: Standing,
    name: &str,
    requirement: &RequirementOutcome,
    how_often: &str,
    pen: &mut Pen<impl Write>,
) -> io::Result<()> {
    let label = words::standing(standing);
    let (style, label, aside) = match standing {
        Standing::Failed => (BAD, label.to_uppercase(), ""),
        Standing::Note => (DIM, label.to_owned(), ", which is not judged"),
        _ => (UNSURE, label.to_uppercase(), ""),
    };
    let (level, side) = (words::level(requirement.level), requirement.side);
    let facts = format!(" ({level}): {how_often} by the {side}{aside}");
    pen.line(&[(style, &label), (PLAIN, " "), (BOLD, name), (PLAIN, &facts)])
}

fn details(
    requirement: &RequirementOutcome,
    finding: Option<&Finding>,
    pen: &mut Pen<impl Write>,
) -> io::Result<()> {
    if finding.is_none_or(|finding| finding.expected != requirement.about.trim_end_matches('.')) {
        pen.field("rule", &requirement.about)?;
    }
    pen.field("source", &words::source(requirement))?;
    let Some(finding) = finding else { return Ok(()) };
    values(finding, pen)?;
    if let Some(hint) = &finding.hint {
        pen.field("hint", hint)?;
    }
    context(finding.last_messages(CONTEXT_MESSAGES), pen)?;
    match finding.body() {
        Some(body) => pen.field("body", &around_mark(body)),
        None => Ok(()),
    }
}

/// The offending part of a body with what stands next to it, or else the body's start.
fn around_mark(Passage { before, marked, after }: &Passage) -> String {
    let skipped = before.chars().count().saturating_sub(BODY_WIDTH / 2);
    let dots = if skipped > 0 { "…" } else { "" };
    let before: String = before.chars().skip(skipped).collect();
    words::clip(&format!("{dots}{before}{marked}{after}"), BODY_WIDTH)
}

pub fn values(finding: &Finding, pen: &mut Pen<impl Write>) -> io::Result<()> {
    let location = words::finding_location(finding);
    match finding.conversation.as_str() {
        "" => pen.field("at", &location)?,
        ends => pen.field("at", &format!("{location} ({ends})"))?,
    }
    pen.field("expected", &finding.expected)?;
    pen.field("actual", &finding.actual)
}

fn context(excerpts: &[Excerpt], pen: &mut Pen<impl Write>) -> io::Result<()> {
    let widest = |width: fn(&Excerpt) -> usize| excerpts.iter().map(width).max().unwrap_or(0);
    let place_width = widest(|each| each.place.to_string().len());
    let name_width = widest(|each| each.name.chars().count()).min(32);
    for Excerpt { place, from, name, summary, offending, .. } in excerpts {
        let (style, mark) = if *offending { (BOLD, '*') } else { (DIM, ' ') };
        let (direction, summary) = (words::direction(*from), words::clip(summary, CONTEXT_WIDTH));
        let line =
            format!("  {mark} {place:place_width$}  {direction} {name:name_width$}  {summary}");
        pen.line(&[(style, line.trim_end())])?;
    }
    Ok(())
}

/// The places of the findings after the first, each file named where it changes.
fn later_places(requirement: &RequirementOutcome, later: &[Finding]) -> String {
    let mut places: Vec<String> = (requirement.findings.iter().zip(later))
        .map(|(before, finding)| match finding.source == before.source {
            true => finding.place.to_string(),
            false => words::location(&finding.source, Some(finding.place)),
        })
        .collect();
    if let more @ 1.. = requirement.failed.saturating_sub(requirement.findings.len() as u64) {
        places.push(format!("and {more} more"));
    }
    places.join("; ")
}
