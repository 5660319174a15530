//! `--explain`: where one requirement was looked at, what it read, and where that came from.

use super::Monitor;
use crate::codec::{message_label, summary};
use crate::expr::{Env, Message, Node, Reading, Role, Stored, show};
use crate::outcome::{Look, LookResult, ValueRead};
use crate::spec::{Assignment, Reaction, RequirementId};

/// An unknown value may stem from an earlier one, and that from another, without end.
const LONGEST_PROVENANCE: usize = 400;

impl Monitor<'_> {
    #[inline]
    pub(super) fn is_explained(&self, requirement: RequirementId) -> bool {
        self.spec.explained == Some(requirement)
    }

    /// Notes a look at the explained requirement. Its message is added once that has been judged.
    #[cold]
    pub(super) fn note_look(&mut self, result: LookResult) {
        let (condition, values) = self.shared.looked_at.take().unwrap_or_default();
        let look = Look {
            source: self.shared.source.clone(),
            place: self.place,
            result,
            message: String::new(),
            condition,
            values,
        };
        self.tally.explanation.add(look);
        self.shared.has_open_looks = true;
    }

    /// Gives the looks that a message has caused its words.
    #[cold]
    pub(super) fn close_looks(&mut self, message: &Message, request: Option<&Message>) {
        self.shared.has_open_looks = false;
        let words = match request {
            Some(request) => format!("{} in reply to {}", self.quote(message), self.quote(request)),
            None => self.quote(message),
        };
        for look in &mut self.tally.explanation.looks {
            if look.message.is_empty()
                && look.place == self.place
                && look.source == self.shared.source
            {
                look.message.clone_from(&words);
            }
        }
    }

    /// What a condition reads, for the look that is noted next.
    pub(super) fn values_read(&self, readings: &[Reading], env: &Env<'_>) -> Vec<ValueRead> {
        let mut values: Vec<ValueRead> = Vec::new();
        for Reading { name, expr } in readings {
            if values.iter().all(|value| value.name != *name) {
                values.push(ValueRead {
                    name: name.clone(),
                    value: show(expr.eval(env), &expr.ty),
                    provenance: self.provenance(&expr.node, env),
                });
            }
        }
        values
    }

    /// Where state came from, or why anything else is unknown.
    fn provenance(&self, node: &Node, env: &Env<'_>) -> Option<String> {
        let is_known = node.eval(env).is_known();
        let words = match node {
            Node::State(variable, key) => {
                let state =
                    if variable.of_device { &self.device.state } else { &self.conversation.state };
                match env.key(key) {
                    Some(key) => state.provenance_of(variable.index, key),
                    None => "its key is unknown",
                }
            }
            _ if is_known => return None,
            Node::Field(role, _) | Node::Printed(role, _) | Node::Meta(role, _) => {
                match (env.message(*role), role, node) {
                    (None, Role::Reply, _) => "there is no reply",
                    (None, ..) => "the request was not seen",
                    (Some(_), _, Node::Meta(..)) => "the source does not record it",
                    (Some(message), ..) => {
                        return Some(format!(
                            "{} has no such value",
                            message_label(self.spec, message)
                        ));
                    }
                }
            }
            Node::Constant(_) => "the profile gives it no value",
            Node::Fact(_) => "the source does not show it",
            _ => return None,
        };
        Some(words.to_owned())
    }

    /// The provenance of each value that an update has worked out.
    #[cold]
    pub(super) fn provenances(
        &self,
        update: &Reaction,
        assignments: &[Assignment],
        env: &Env<'_>,
    ) -> Vec<String> {
        let event = match env.message(Role::Message) {
            Some(message) => format!("{} at {}", summary(self.spec, message), message.place),
            None => format!("the end of the connection at {}", self.place),
        };
        let mut provenances = Vec::new();
        for (assignment, (_, value)) in assignments.iter().zip(self.shared.changes.iter()) {
            if *value != Stored::Unknown {
                provenances.push(format!("set by {event}"));
                continue;
            }
            let is_in_doubt =
                update.when.as_ref().is_some_and(|when| when.node.test(env).is_none());
            let readings = if is_in_doubt { &update.when_readings } else { &assignment.readings };
            let cause = unknown_readings(readings, env).into_iter().next().map(|reading| {
                let earlier = self.provenance(&reading.expr.node, env).unwrap_or_default();
                match earlier.len() {
                    1..LONGEST_PROVENANCE => format!("{} was unknown: {earlier}", reading.name),
                    _ => format!("{} was unknown", reading.name),
                }
            });
            provenances.push(match cause {
                Some(cause) => format!("lost with {event}, because {cause}"),
                None => format!("cleared by {event}"),
            });
        }
        provenances
    }
}

/// The unknown values that others are worked out from, or else those that could not be worked out.
pub(super) fn unknown_readings<'r>(readings: &'r [Reading], env: &Env<'_>) -> Vec<&'r Reading> {
    let mut unknown: Vec<&Reading> =
        readings.iter().filter(|reading| !reading.expr.eval(env).is_known()).collect();
    let is_source = |reading: &&Reading| {
        let node = &reading.expr.node;
        node.children().is_empty() || matches!(node, Node::State(..))
    };
    if unknown.iter().any(is_source) {
        unknown.retain(is_source);
    } else {
        unknown.truncate(1);
    }
    // A formula may be no more than another name for a value.
    unknown.dedup_by(|later, earlier| later.expr.node.is_same_leaf(&earlier.expr.node));
    unknown
}
