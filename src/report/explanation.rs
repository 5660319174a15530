//! What `--explain` prints: each look at one requirement, with the values that it read.

use std::io::{self, Write};

use super::words::counted;
use crate::model::escape::printable;
use crate::outcome::{Explanation, Look, LookResult, Outcome, RequirementOutcome};

/// Writes nothing unless a requirement was to be explained.
pub fn write(outcome: &Outcome, out: &mut impl Write) -> io::Result<()> {
    for spec in &outcome.specs {
        for requirement in &spec.requirements {
            if let Some(explanation) = &requirement.explanation {
                for line in lines(&spec.name, requirement, explanation) {
                    writeln!(out, "{}", printable(&line))?;
                }
            }
        }
    }
    Ok(())
}

fn lines(spec: &str, requirement: &RequirementOutcome, explanation: &Explanation) -> Vec<String> {
    let mut lines = vec![format!("{spec}/{}: {}", requirement.id, requirement.about)];
    let mut source = "";
    for look in &explanation.looks {
        if look.source != source {
            source = &look.source;
            lines.push(format!("  in {source}"));
        }
        lines.extend(lines_of_look(look));
    }
    let (all, shown) = (explanation.count as usize, explanation.looks.len());
    let looks = if all > shown {
        format!("{}, of which {shown} are shown", counted(all, "time"))
    } else {
        counted(all, "time")
    };
    let RequirementOutcome { passed, failed, unknown, .. } = requirement;
    lines.push(format!(
        "  It was looked at {looks}: held {passed}, broken {failed}, unknown {unknown}."
    ));
    if let Some(reason) = &requirement.why_not_exercised {
        lines.push(format!("  It was not exercised, because {reason}."));
    }
    lines.push(String::new());
    lines
}

fn lines_of_look(look: &Look) -> Vec<String> {
    let result = match look.result {
        LookResult::Held => "held",
        LookResult::Broken => "BROKEN",
        LookResult::Unknown => "UNKNOWN, so not judged",
        LookResult::NotApplicable => "did not apply",
    };
    let mut lines = match look.message.as_str() {
        "" => vec![format!("  {}: {result}", look.place)],
        message => vec![format!("  {}, {message}: {result}", look.place)],
    };
    if !look.condition.is_empty() {
        lines.push(format!("    {}", look.condition));
    }
    for read in &look.values {
        lines.push(match &read.provenance {
            Some(provenance) => format!("      {} = {} ({provenance})", read.name, read.value),
            None => format!("      {} = {}", read.name, read.value),
        });
    }
    lines
}
