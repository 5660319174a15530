//! Counts what held, and words a finding for what did not.

use std::ops::Range;

use super::{Monitor, Ruling, Sighting, Trace};
use crate::codec::{connection_rules, field_text, full_name, summary};
use crate::expr::{Decoding, Env, KindId, Message, Meta, Node, Reading, show};
use crate::model::escape::escape_clipped;
use crate::model::event::Side;
use crate::outcome::{Excerpt, Finding, LookResult, Passage};
use crate::spec::{Assertion, Check, Encoding, Kind, RequirementId, Spec, TextPart, TextType};

/// The most of a message's bytes that a finding keeps.
const KEPT_BYTES: usize = 768;

const SHOWN_VALUES: usize = 8;

/// What is particular to one finding. It is worded only when it will be kept.
#[derive(Default)]
pub struct Complaint {
    /// Unless given, the requirement's own sentence.
    pub expected: String,
    pub actual: String,
    /// Unless given, the requirement's own hint.
    pub hint: Option<String>,
    pub subject: Option<Message>,
    pub highlight: Option<Range<usize>>,
}

impl Complaint {
    pub fn new(expected: impl Into<String>, actual: impl Into<String>) -> Complaint {
        Complaint { expected: expected.into(), actual: actual.into(), ..Complaint::default() }
    }

    pub fn about(self, message: &Message) -> Complaint {
        Complaint { subject: Some(message.clone()), ..self }
    }
}

impl Monitor<'_> {
    #[inline]
    pub(super) fn pass_check(&mut self, side: Side, check: Check, kind: Option<KindId>) {
        if let Some(requirement) = self.spec.requirement_for(side, check, kind) {
            self.pass(requirement);
        }
    }

    pub(super) fn fail_check(
        &mut self,
        side: Side,
        check: Check,
        kind: Option<KindId>,
        complaint: impl FnOnce(&Self) -> Complaint,
    ) {
        if let Some(requirement) = self.spec.requirement_for(side, check, kind) {
            self.fail(requirement, complaint);
        }
    }

    #[cold]
    pub fn fail(&mut self, id: RequirementId, complaint: impl FnOnce(&Self) -> Complaint) {
        self.trace(Trace::Ruled { requirement: id, ruling: Ruling::Broken });
        if self.is_explained(id) {
            self.note_look(LookResult::Broken);
        }
        let is_kept = self.tally.fail(id);
        let is_sighted = self.shared.sightings.is_some() && self.tally.is_sighted(id);
        if !is_kept && !is_sighted {
            return;
        }
        let complaint = complaint(self);
        let finding = self.finding(id, complaint);
        if let Some(sightings) = &mut self.shared.sightings {
            sightings
                .push(Sighting::Finding { requirement: id, finding: Box::new(finding.clone()) });
        }
        self.tally.keep(id, finding);
    }

    pub(super) fn finding(&self, id: RequirementId, complaint: Complaint) -> Finding {
        let requirement = &self.spec.requirements[id.0];
        let subject = complaint.subject.as_ref();
        let is_subject = |message: &Message| {
            subject.is_some_and(|subject| {
                (subject.place, subject.from, subject.stream_end)
                    == (message.place, message.from, message.stream_end)
                    && subject.wire() == message.wire()
            })
        };
        let earlier = self.conversation.history.iter().take_while(|message| !is_subject(message));
        let earlier = earlier.filter(|message| {
            subject.is_none_or(|subject| subject.time >= message.time || subject.time == self.time)
        });
        let mut context: Vec<Excerpt> = earlier.map(|message| self.excerpt(message)).collect();
        context.extend(subject.map(|subject| self.offending_excerpt(subject, complaint.highlight)));
        let sentence = || requirement.about.trim_end_matches('.').to_owned();
        Finding {
            source: self.shared.source.clone(),
            conversation: self.conversation.label(),
            place: subject.map_or(self.place, |subject| subject.place),
            time: self
                .conversation
                .resolution()
                .map(|_| subject.map_or(self.time, |subject| subject.time)),
            expected: Some(complaint.expected)
                .filter(|expected| !expected.is_empty())
                .unwrap_or_else(sentence),
            actual: complaint.actual,
            hint: complaint.hint.or_else(|| requirement.hint.clone()),
            context,
        }
    }

    fn excerpt(&self, message: &Message) -> Excerpt {
        Excerpt {
            place: message.place,
            time: message.timed.then_some(message.time),
            from: message.from,
            name: full_name(self.spec, message, self.env()).to_owned(),
            summary: summary(self.spec, message),
            offending: false,
            size: message.wire_size,
            bytes: Vec::new(),
            offset: 0,
            highlight: None,
            body: None,
        }
    }

    fn offending_excerpt(&self, message: &Message, highlight: Option<Range<usize>>) -> Excerpt {
        let body = connection_rules(self.spec).body(message);
        let body = body.map(|body| passage(message, body, highlight.clone()));
        let highlight = highlight
            .filter(|highlight| !highlight.is_empty() && highlight.end <= message.wire_size);
        let wanted = highlight
            .as_ref()
            .map_or(0, |highlight| highlight.start.saturating_sub(KEPT_BYTES / 2));
        let offset = wanted.min(message.wire_size.saturating_sub(KEPT_BYTES));
        let bytes = message.wire().iter().skip(offset).take(KEPT_BYTES).copied().collect();
        Excerpt { offending: true, bytes, offset, highlight, body, ..self.excerpt(message) }
    }

    /// A message within a sentence.
    pub(super) fn quote(&self, message: &Message) -> String {
        match self.spec.kind_of(message) {
            Some(kind) if !kind.show.is_empty() => {
                format!("{} ({})", kind.name, summary(self.spec, message))
            }
            _ => summary(self.spec, message),
        }
    }

    pub(super) fn complaint_about(&self, message: &Message, why: &str) -> Complaint {
        Complaint::new("", format!("{} ({why})", summary(self.spec, message))).about(message)
    }

    pub(super) fn complaint_about_form(&self, message: &Message) -> Complaint {
        let form = self
            .spec
            .kind_of(message)
            .filter(|_| message.decoding == Decoding::Malformed)
            .and_then(|kind| text_form(self.spec, kind));
        let complaint = match (form, &message.problem) {
            (Some(form), _) => Complaint::new(form, summary(self.spec, message)).about(message),
            (None, Some(problem)) => self.complaint_about(message, problem),
            (None, None) => Complaint::new("", self.quote(message)).about(message),
        };
        Complaint { highlight: Some(message.problem_at.range()), ..complaint }
    }

    /// As in "CS or EF<line>".
    pub(super) fn allowed_replies(&self, request: &Message) -> String {
        let Some(replies) = self.spec.kind_of(request).map(|kind| &kind.replies) else {
            return String::new();
        };
        let named = replies
            .iter()
            .map(|id| self.spec.kind(id))
            .filter(|kind| kind.parent.is_none_or(|parent| !replies.contains(parent)));
        named
            .map(|kind| text_form(self.spec, kind).unwrap_or_else(|| kind.name.clone()))
            .collect::<Vec<_>>()
            .join(" or ")
    }
}

/// The part of `body` around the highlight, or its start if the highlight lies elsewhere.
fn passage(message: &Message, body: Range<usize>, highlight: Option<Range<usize>>) -> Passage {
    let marked =
        highlight.filter(|at| !at.is_empty() && body.start <= at.start && at.end <= body.end);
    let marked = marked.unwrap_or(body.start..body.start);
    let start = marked.start.saturating_sub(KEPT_BYTES).max(body.start);
    let text = |range: Range<usize>| escape_clipped(message.bytes(range.into()), KEPT_BYTES);
    let dots = if start > body.start { "…" } else { "" };
    Passage {
        before: format!("{dots}{}", text(start..marked.start)),
        after: text(marked.end..body.end),
        marked: text(marked),
    }
}

/// A text message's template, as vendor documents write them: `CLX<x>Y<y>Z<z>`, `CR[PH9]`.
fn text_form(spec: &Spec, kind: &Kind) -> Option<String> {
    let Encoding::Text(parts) = &kind.encoding else { return None };
    let forms = parts.iter().map(|part| match part {
        TextPart::Literal(words) => crate::model::escape::escape(words),
        TextPart::Field { ty: TextType::Choice(choices), optional: true, .. } => {
            format!("[{}]", choices.join("|"))
        }
        TextPart::Field { ty: TextType::Choice(choices), .. } => format!("({})", choices.join("|")),
        TextPart::Field { id, .. } => format!("<{}>", spec.field_names[id.0]),
    });
    Some(forms.collect())
}

/// What the first false part of an assertion read from `subject`, as it was on the wire, and where.
pub fn offending_values(
    spec: &Spec,
    assertion: &Assertion,
    env: &Env<'_>,
    subject: Option<&Message>,
) -> (Option<String>, Option<Range<usize>>) {
    let culprit =
        assertion.condition.node.conjuncts().iter().find(|part| part.test(env) == Some(false));
    let culprit = culprit.unwrap_or(&assertion.condition.node);
    let Some((subject, kind)) = subject.and_then(|subject| Some((subject, spec.kind_of(subject)?)))
    else {
        return (compared_values(assertion.readings.iter(), culprit, env), None);
    };
    let (mut values, mut highlight, mut tests_kind) = (Vec::new(), None, false);
    let is_subject = |role| env.message(role).is_some_and(|message| std::ptr::eq(message, subject));
    culprit.walk(&mut |node| match node {
        Node::Field(role, id) if is_subject(*role) => {
            let field = kind.field(*id).filter(|field| !field.derived);
            let value = field
                .and_then(|field| Some(format!("{}={}", field.name, field_text(subject, field)?)));
            values.extend(value.filter(|value| !values.contains(value)));
            highlight = highlight.take().or(field.map(|_| subject.slot(*id).wire.range()));
        }
        Node::Meta(role, Meta::WireSize) if is_subject(*role) => {
            values.push(format!("{} bytes", subject.wire_size))
        }
        Node::Is(role, _) => tests_kind |= is_subject(*role),
        _ => {}
    });
    let whole = summary(spec, subject);
    let mut actual = match &subject.problem {
        _ if kind.show.is_empty() => whole,
        _ if !values.is_empty() && !tests_kind => values.join(" "),
        Some(problem) => format!("{} {whole} ({problem})", kind.name),
        None => format!("{} {whole}", kind.name),
    };
    if assertion.expected.is_none() {
        let is_shown = |node: &Node| match node {
            Node::Field(role, id) => {
                is_subject(*role) && kind.field(*id).is_some_and(|it| !it.derived)
            }
            Node::Meta(role, Meta::WireSize) => is_subject(*role),
            _ => false,
        };
        // That the whole condition is false goes without saying.
        let others = assertion
            .readings
            .iter()
            .filter(|reading| !is_shown(&reading.expr.node) && reading.name != assertion.text);
        if let Some(values) = compared_values(others, culprit, env) {
            actual += &format!(", with {values}");
        }
    }
    (Some(actual), highlight)
}

/// The values that `condition` was worked out from.
fn compared_values<'r>(
    readings: impl Iterator<Item = &'r Reading>,
    condition: &Node,
    env: &Env<'_>,
) -> Option<String> {
    let is_elsewhere = |node: &Node| node.is_leaf() && !condition.any(&|it| it.is_same_leaf(node));
    let mut values = Vec::new();
    for Reading { name, expr } in readings {
        let value = expr.eval(env);
        if value.is_known() && !expr.node.any(&is_elsewhere) && values.len() < SHOWN_VALUES {
            values.push(format!("{name} = {}", show(value, &expr.ty)));
        }
    }
    (!values.is_empty()).then(|| values.join(", "))
}
