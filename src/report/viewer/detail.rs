//! All that the page shows of a chosen message. It is unpacked only when somebody looks.

use serde::Serialize;

use super::state::Cell;
use crate::codec::field_text;
use crate::expr::Message;
use crate::model::escape::printable;
use crate::monitor::Ruling;
use crate::report::transcript::Mark;
use crate::spec::{Kind, RequirementId, Spec};

const KEPT_BYTES: usize = 16 << 10;

#[derive(Default, Serialize)]
pub struct Detail {
    /// In hex: the frame, and after it the body that was unpacked from it, if fields lie there.
    bytes: String,
    size: usize,
    /// A name, a value, and where its bytes start and end.
    fields: Vec<(String, String, usize, usize)>,
    #[serde(skip_serializing_if = "Option::is_none")]
    problem: Option<(String, usize, usize)>,
    /// The requirements that held, and those that could not be decided.
    held: Vec<usize>,
    undecided: Vec<usize>,
    state: Vec<Cell>,
    findings: Vec<Finding>,
}

#[derive(Serialize)]
struct Finding {
    requirement: usize,
    place: String,
    expected: String,
    actual: String,
    hint: Option<String>,
    highlight: Option<(usize, usize)>,
}

impl Detail {
    pub fn of(
        spec: &Spec,
        message: &Message,
        rulings: &[(RequirementId, Ruling)],
        state: Vec<Cell>,
    ) -> Detail {
        let mut fields = Vec::new();
        for field in spec.kind_of(message).into_iter().flat_map(Kind::telling_fields) {
            if let Some(text) = field_text(message, field) {
                let at = if field.derived { 0..0 } else { message.slot(field.id).wire.range() };
                fields.push((field.name.clone(), text, at.start, at.end));
            }
        }
        let end = fields.iter().map(|(.., end)| *end).fold(message.wire_size, usize::max);
        let problem = match &message.problem {
            Some(problem) if !message.is_well_formed() => {
                let at = message.problem_at.range();
                Some((printable(problem), at.start, at.end))
            }
            _ => None,
        };
        let ruled = |wanted: Ruling| {
            let mut ids: Vec<usize> = rulings
                .iter()
                .filter(|(_, ruling)| *ruling == wanted)
                .map(|(id, _)| id.0)
                .collect();
            ids.sort_unstable();
            ids.dedup();
            ids
        };
        Detail {
            bytes: hex::encode(message.bytes((0..end.min(KEPT_BYTES)).into())),
            size: message.wire_size,
            fields,
            problem,
            held: ruled(Ruling::Held),
            undecided: ruled(Ruling::Unknown),
            state,
            findings: Vec::new(),
        }
    }

    pub fn mark(&mut self, mark: Mark) {
        let (requirement, finding) = (mark.requirement.0, *mark.finding);
        self.held.retain(|id| *id != requirement);
        self.undecided.retain(|id| *id != requirement);
        let highlight = finding.context.last().and_then(|subject| subject.highlight.clone());
        self.findings.push(Finding {
            requirement,
            place: finding.place.to_string(),
            expected: printable(&finding.expected),
            actual: printable(&finding.actual),
            hint: finding.hint.as_deref().map(printable),
            highlight: highlight.map(|at| (at.start, at.end)),
        });
    }
}
