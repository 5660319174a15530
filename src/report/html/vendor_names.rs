//! A customer knows each command by the name in the vendor's manual, not by the spec's, and each
//! scenario by its title.

use crate::outcome::{Outcome, SpecOutcome};

pub fn with_vendor_names(outcome: &Outcome) -> Outcome {
    let mut renamed = outcome.clone();
    for (spec, original) in renamed.specs.iter_mut().zip(&outcome.specs) {
        for timing in &mut spec.timings {
            timing.name = timing_name(original, &timing.name);
        }
        let findings = spec.requirements.iter_mut().flat_map(|each| &mut each.findings);
        for finding in findings {
            if let Some(title) = scenario_title(original, &finding.source) {
                finding.source = format!("Scenario “{title}”");
            }
            for message in &mut finding.context {
                message.name = vendor_name(original, &message.name).to_owned();
            }
        }
    }
    if let [spec] = &outcome.specs[..] {
        let warnings = renamed.replays.iter_mut().flat_map(|replay| &mut replay.warnings);
        for difference in renamed.differences.iter_mut().chain(warnings) {
            let name = difference.request.split(' ').next().unwrap_or_default();
            difference.request = difference.request.replacen(name, vendor_name(spec, name), 1);
        }
    }
    renamed
}

fn scenario_title<'a>(spec: &'a SpecOutcome, source: &str) -> Option<&'a str> {
    let name = source.strip_prefix(&spec.name)?.strip_prefix("::")?;
    spec.scenarios.iter().find(|scenario| scenario.name == name)?.title.as_deref()
}

fn vendor_name<'a>(spec: &'a SpecOutcome, name: &'a str) -> &'a str {
    spec.vendor_names.get(name).map_or(name, String::as_str)
}

/// A spec may tell apart two uses of one command, and then their rows must differ too.
fn timing_name(spec: &SpecOutcome, name: &str) -> String {
    if let Some(message) = name.strip_prefix("first ") {
        return format!("first {}", vendor_name(spec, message));
    }
    let label = vendor_name(spec, name);
    let mut others = spec.timings.iter().filter(|other| other.name != name);
    if others.any(|other| vendor_name(spec, &other.name) == label) {
        return format!("{label} ({})", name.replace('_', " "));
    }
    label.to_owned()
}
