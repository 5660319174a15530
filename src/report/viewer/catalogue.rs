//! What the page says about the capture as a whole, and the names that its messages refer to.

use serde_json::{Value, json};

use super::state::States;
use super::survey::{Cut, Selection};
use crate::model::escape::printable;
use crate::monitor::Tally;
use crate::outcome::Outcome;
use crate::report::health;
use crate::report::words::{self, grouped};
use crate::spec::Spec;

pub fn spec(spec: &Spec) -> Value {
    let kinds = spec
        .kinds
        .iter()
        .map(|kind| json!({ "name": kind.name, "label": kind.label(), "isFailure": kind.failure }));
    let requirements = spec.requirements.iter().map(|requirement| {
        json!({
            "id": requirement.id,
            "about": printable(&requirement.about),
            "level": requirement.level,
            "side": requirement.side,
            "source": printable(&words::source(&Tally::unexercised(requirement))),
        })
    });
    let variables = spec.state.iter().map(|variable| {
        json!({ "name": variable.name, "about": variable.about, "isRead": variable.is_read() })
    });
    let plots = (spec.plots.iter())
        .map(|(name, unit)| json!({ "name": printable(name), "unit": printable(unit) }));
    json!({
        "name": spec.name,
        "title": printable(&spec.title),
        "kinds": Vec::from_iter(kinds),
        "requirements": Vec::from_iter(requirements),
        "variables": Vec::from_iter(variables),
        "plots": Vec::from_iter(plots),
    })
}

/// `numbers` are those of the conversations that the page has messages of.
pub fn conversations(numbers: &[u64], states: &States, specs: &[&Spec]) -> Vec<Value> {
    let known =
        numbers.iter().filter_map(|number| Some((number, states.conversations.get(number)?)));
    let describe = |(number, conversation): (&u64, &super::state::Conversation)| {
        json!({
            "number": number,
            "ends": conversation.ends,
            "device": conversation.device,
            "spec": specs.iter().position(|spec| spec.name == conversation.spec.name),
        })
    };
    known.map(describe).collect()
}

/// How many messages and findings the page holds.
pub struct Kept {
    pub messages: usize,
    pub findings: usize,
}

/// What a reader must know before trusting the page, as sentences.
pub fn notices(outcome: &Outcome, selection: &Selection, kept: Kept) -> Vec<String> {
    let mut notices = Vec::new();
    if outcome.bench.simulator {
        notices.push(words::SIMULATOR.to_owned());
    }
    if let Some(cut) = selection.cut {
        notices.push(cut_notice(cut, selection, kept));
    }
    let total: u64 = outcome.specs.iter().map(|spec| spec.messages).sum();
    if (selection.messages as u64) < total {
        let (passed, total) = (grouped(selection.messages), grouped(total));
        notices.push(format!("Filters on the command line let {passed} of {total} messages pass."));
    }
    for hole in &outcome.holes {
        let seen = words::seen(hole.count, "", hole.place);
        notices.push(format!("The evidence is incomplete: {}{seen}.", hole.what));
    }
    for (label, text) in health::lines(&outcome.health) {
        notices.push(words::sentence(&format!("{label}: {text}")));
    }
    notices.iter().map(|notice| printable(notice)).collect()
}

fn cut_notice(cut: Cut, selection: &Selection, kept: Kept) -> String {
    let [limit, radius, all, messages, findings] =
        [cut.limit, cut.radius, selection.messages, kept.messages, kept.findings].map(grouped);
    let findings = match selection.findings {
        total if total > kept.findings => format!("{findings} of the {} findings", grouped(total)),
        _ => "each finding".to_owned(),
    };
    format!(
        "There are {all} messages, and the limit of this page is {limit}. It keeps {messages}: the \
         start, the end, and {radius} before and after {findings}. To see another part whole, run \
         `wiregauge show` with --frames, --since or --until."
    )
}
