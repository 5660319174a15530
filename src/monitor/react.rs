//! Runs a spec's rules, remarks, plots and updates for one message.

use super::evidence::{Complaint, offending_values};
use super::trace::key_text;
use super::{Monitor, Ruling, Sighting, Trace};
use crate::expr::{Env, Message};
use crate::spec::{Assertion, Assignment, Reaction, ReactionKind};

/// The messages that a condition can read, by `Role`.
type View<'a> = [Option<&'a Message>; 3];

impl Monitor<'_> {
    pub(super) fn react(&mut self, message: &Message, request: Option<&Message>, is_reply: bool) {
        let spec = self.spec;
        let of_message = message.kind.map_or(&[][..], |kind| &spec.on_message[kind.0]);
        let of_request =
            request.and_then(|request| request.kind).map_or(&[][..], |kind| &spec.on_reply[kind.0]);
        let view = if is_reply {
            [Some(message), request, Some(message)]
        } else {
            [Some(message), Some(message), None]
        };
        let exchange = [request, request, Some(message)];
        // Updates come last in each list, and must not change what the other list's rules see.
        let message_updates = self.apply_rules(of_message, &view, Some(message));
        let request_updates = self.apply_rules(of_request, &exchange, Some(message));
        self.update(message_updates, &view);
        self.update(request_updates, &exchange);
    }

    pub(super) fn react_to_close(&mut self) {
        let updates = self.apply_rules(&self.spec.on_closed, &[None; 3], None);
        self.update(updates, &[None; 3]);
    }

    /// Runs the reactions up to the first update, and gives the rest.
    #[inline]
    fn apply_rules<'r>(
        &mut self,
        mut reactions: &'r [usize],
        view: &View<'_>,
        subject: Option<&Message>,
    ) -> &'r [usize] {
        while let [index, rest @ ..] = reactions
            && *index < self.spec.first_update
        {
            self.apply_rule(&self.spec.reactions[*index], view, subject);
            reactions = rest;
        }
        reactions
    }

    #[inline]
    fn apply_rule(&mut self, reaction: &Reaction, view: &View<'_>, subject: Option<&Message>) {
        let env =
            Env { messages: *view, ..self.conversation.env(self.device_state, &self.shared.arena) };
        if reaction.when.as_ref().is_some_and(|when| !when.holds(&env)) {
            return;
        }
        match &reaction.kind {
            ReactionKind::Assert { sender: Some(sender), .. }
                if subject.is_some_and(|subject| subject.from != *sender) => {}
            ReactionKind::Assert { requirement, assertion, .. } => {
                match assertion.condition.node.test(&env) {
                    Some(true) => self.pass(*requirement),
                    Some(false) => self.fail(*requirement, |monitor| {
                        let env = Env { messages: *view, ..monitor.env() };
                        monitor.complaint_of_rule(assertion, &env, subject)
                    }),
                    None => self
                        .trace(Trace::Ruled { requirement: *requirement, ruling: Ruling::Unknown }),
                }
            }
            ReactionKind::Remark(words) => {
                self.tally.remark(words.render(&env), &self.shared.source, self.place)
            }
            ReactionKind::Plot { series, value } => {
                if let Some(value) = value.eval(&env).float() {
                    self.tally.series[*series].record(self.time, value);
                    self.trace(Trace::Plotted { series: *series, value });
                }
            }
            ReactionKind::Update(_) => {}
        }
    }

    #[inline]
    fn update(&mut self, reactions: &[usize], view: &View<'_>) {
        for index in reactions {
            let Reaction { when, kind: ReactionKind::Update(update) } =
                &self.spec.reactions[*index]
            else {
                continue;
            };
            // Whoever watches the state or asks about it may read any variable.
            let assignments = if self.shared.is_tracing || !self.shared.queries.is_empty() {
                &update.assignments[..]
            } else {
                &update.assignments[..update.needed]
            };
            let env = Env {
                messages: *view,
                ..self.conversation.env(self.device_state, &self.shared.arena)
            };
            let changes = &mut self.shared.changes;
            if assignments.is_empty() || !changes.work_out(when.as_ref(), assignments, &env) {
                continue;
            }
            if self.shared.is_tracing
                && let Some(sightings) = &mut self.shared.sightings
            {
                for (Assignment { variable, key, .. }, value) in
                    assignments.iter().zip(changes.values())
                {
                    let (key, value) = (key_text(key, &env), value.clone());
                    sightings.push(Sighting::Trace(Trace::Set { variable: *variable, key, value }));
                }
            }
            changes.store(assignments, &mut self.conversation.state, self.device_state);
        }
    }

    fn complaint_of_rule(
        &self,
        assertion: &Assertion,
        env: &Env<'_>,
        subject: Option<&Message>,
    ) -> Complaint {
        let (values, highlight) = offending_values(self.spec, assertion, env, subject);
        Complaint {
            expected: assertion
                .expected
                .as_ref()
                .map(|expected| expected.render(env))
                .unwrap_or_default(),
            actual: values.unwrap_or_else(|| "the host closed the connection".to_owned()),
            hint: assertion
                .hint
                .as_ref()
                .map(|hint| hint.render(env))
                .filter(|hint| !hint.is_empty()),
            subject: subject.cloned(),
            highlight,
        }
    }
}
