//! Runs a spec's rules, remarks, plots and updates for one message.

use super::evidence::{Complaint, offending_values};
use super::explain::unknown_readings;
use super::trace::key_text;
use super::unexercised::Skip;
use super::{Monitor, Ruling, Sighting, Trace};
use crate::expr::{Env, Message, Reading, Stored};
use crate::outcome::LookResult;
use crate::spec::{Assertion, Assignment, Reaction, ReactionKind, RequirementId};

/// The messages that a condition can read, by `Role`.
type View<'a> = [Option<&'a Message>; 3];

impl Monitor<'_> {
    /// To a message that is no reply.
    pub(super) fn react(&mut self, message: &Message) {
        let reactions = message.kind.map_or(&[][..], |kind| &self.spec.on_message[kind.0]);
        let view = [Some(message), Some(message), None];
        let updates = self.apply_rules(reactions, &view, Some(message));
        self.update(updates, &view);
    }

    pub(super) fn react_to_reply(&mut self, reply: &Message, request: Option<&Message>) {
        let spec = self.spec;
        let of_reply = reply.kind.map_or(&[][..], |kind| &spec.on_message[kind.0]);
        let of_request =
            request.and_then(|request| request.kind).map_or(&[][..], |kind| &spec.on_reply[kind.0]);
        let view = [Some(reply), request, Some(reply)];
        let exchange = [request, request, Some(reply)];
        // Updates come last in each list, and must not change what the other list's rules see.
        let reply_updates = self.apply_rules(of_reply, &view, Some(reply));
        let request_updates = self.apply_rules(of_request, &exchange, Some(reply));
        self.update(reply_updates, &view);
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
        let env = Env {
            messages: *view,
            ..self.conversation.env(&self.device.state, &self.shared.arena)
        };
        if let Some(when) = &reaction.when {
            let applies = when.node.test(&env);
            if applies != Some(true) {
                return self.pass_over(reaction, applies, view);
            }
        }
        match &reaction.kind {
            ReactionKind::Assert { sender: Some(sender), .. }
                if subject.is_some_and(|subject| subject.from != *sender) => {}
            ReactionKind::Assert { requirement, assertion, .. } => {
                let truth = assertion.condition.node.test(&env);
                if self.is_explained(*requirement) {
                    let readings = [&reaction.when_readings[..], &assertion.readings].concat();
                    self.look_at(&assertion.text, &readings, view);
                }
                match truth {
                    Some(true) => self.pass(*requirement),
                    Some(false) => self.fail(*requirement, |monitor| {
                        let env = Env { messages: *view, ..monitor.env() };
                        monitor.complaint_of_rule(assertion, &env, subject)
                    }),
                    None => {
                        self.tally.count_unknown(*requirement);
                        self.note_unknown(*requirement, &assertion.readings, view);
                        let ruling = Ruling::Unknown;
                        self.trace(Trace::Ruled { requirement: *requirement, ruling });
                    }
                }
            }
            ReactionKind::StartWait { follow_up, keep } => {
                let kept = keep.iter().map(|value| Stored::from(value.eval(&env))).collect();
                self.tally.skip(self.spec.follow_ups[*follow_up].requirement, Skip::Unfinished);
                if let Some(trigger) = subject {
                    self.start_wait(*follow_up, kept, trigger);
                }
            }
            ReactionKind::EndWait { follow_up, until } => {
                self.end_waits(*follow_up, until.as_ref(), *view)
            }
            ReactionKind::CallOff { follow_up } => self.call_off(*follow_up),
            ReactionKind::Remark(words) => {
                self.tally.remark(words.render(&env), &self.shared.source, self.place)
            }
            ReactionKind::Plot { .. } if self.shared.skips_plots => {}
            ReactionKind::Plot { series, value } => {
                if let Some(value) = value.eval(&env).float() {
                    self.tally.series[*series].record(self.time, value);
                    self.trace(Trace::Plotted { series: *series, value });
                }
            }
            ReactionKind::Update(_) => {}
        }
    }

    /// A rule's `when` is false, or unknown.
    #[inline]
    fn pass_over(&mut self, rule: &Reaction, applies: Option<bool>, view: &View<'_>) {
        let Some(requirement) = self.spec.requirement_of(rule) else { return };
        if self.is_explained(requirement) {
            self.look_at(&rule.when_text, &rule.when_readings, view);
        }
        if applies.is_none() {
            return self.note_unknown(requirement, &rule.when_readings, view);
        }
        self.tally.skip(requirement, Skip::NotApplicable);
        if self.is_explained(requirement) {
            self.note_look(LookResult::NotApplicable);
        }
    }

    #[cold]
    fn look_at(&mut self, condition: &str, readings: &[Reading], view: &View<'_>) {
        let values = self.values_read(readings, &Env { messages: *view, ..self.env() });
        self.shared.looked_at = Some((condition.to_owned(), values));
    }

    fn note_unknown(&mut self, requirement: RequirementId, readings: &[Reading], view: &View<'_>) {
        let env = Env {
            messages: *view,
            ..self.conversation.env(&self.device.state, &self.shared.arena)
        };
        self.tally.skip_unknown(requirement, || match unknown_readings(readings, &env).first() {
            Some(reading) => format!("`{}`", reading.name),
            None => "a value that it reads".to_owned(),
        });
        if self.is_explained(requirement) {
            self.note_look(LookResult::Unknown);
        }
    }

    #[inline]
    fn update(&mut self, reactions: &[usize], view: &View<'_>) {
        for index in reactions {
            let reaction = &self.spec.reactions[*index];
            let ReactionKind::Update(update) = &reaction.kind else { continue };
            let assignments = if self.shared.keeps_all_state {
                &update.assignments[..]
            } else {
                &update.assignments[..update.needed]
            };
            let env = Env {
                messages: *view,
                ..self.conversation.env(&self.device.state, &self.shared.arena)
            };
            if assignments.is_empty()
                || !self.shared.changes.work_out(reaction.when.as_ref(), assignments, &env)
            {
                continue;
            }
            if self.shared.is_tracing {
                self.trace_changes(assignments, view);
            }
            if self.spec.explained.is_some() {
                self.note_provenances(reaction, assignments, view);
            }
            let changes = &mut self.shared.changes;
            changes.store(assignments, &mut self.conversation.state, &mut self.device.state);
        }
    }

    #[cold]
    fn trace_changes(&mut self, assignments: &[Assignment], view: &View<'_>) {
        let env = Env {
            messages: *view,
            ..self.conversation.env(&self.device.state, &self.shared.arena)
        };
        let Some(sightings) = &mut self.shared.sightings else { return };
        for (Assignment { variable, key, .. }, (_, value)) in
            assignments.iter().zip(self.shared.changes.iter())
        {
            let (key, value) = (key_text(key, &env), value.clone());
            sightings.push(Sighting::Trace(Trace::Set { variable: *variable, key, value }));
        }
    }

    #[cold]
    fn note_provenances(&mut self, update: &Reaction, assignments: &[Assignment], view: &View<'_>) {
        let provenances =
            self.provenances(update, assignments, &Env { messages: *view, ..self.env() });
        let changes = assignments.iter().zip(self.shared.changes.iter());
        for ((Assignment { variable, .. }, (key, _)), words) in changes.zip(provenances) {
            let state = if variable.of_device {
                &mut self.device.state
            } else {
                &mut self.conversation.state
            };
            state.note_provenance(variable.index, *key, words);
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
            actual: match (subject, values) {
                (Some(_), values) => values.unwrap_or_default(),
                (None, Some(values)) if assertion.expected.is_none() => {
                    format!("the host closed the connection, with {values}")
                }
                (None, _) => "the host closed the connection".to_owned(),
            },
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
