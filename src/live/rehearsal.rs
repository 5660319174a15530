//! Walks through steps with no device, taking every way that replies could lead.

use std::sync::Arc;

use bumpalo::Bump;

use super::forecast::{Forecast, Foreseen, Needs};
use super::guard::{Guard, Inspected, Intent};
use super::shadow::sketch;
use super::steps::Variables;
use crate::codec::{encode, why_no_frame};
use crate::expr::{Connection, Env, Expr, FieldId, KindId, Message, Node, Scalar, Stored};
use crate::model::effect::Effect;
use crate::model::event::Side;
use crate::spec::{Action, Payload, Scenario, Spec, Step};

/// After so many steps, a loop is walked once for all its items.
const MAX_WALKED: usize = 20_000;

/// A line of a dry run.
#[derive(Clone, Debug, PartialEq)]
pub enum Line {
    Message(Foreseen, Likelihood),
    Reconnect(Likelihood),
    Cleanup,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Likelihood {
    Certain,
    /// It is sent again until a reply shows something.
    Repeated,
    /// Replies decide whether it is sent.
    Possible,
    /// It is sent only in a state that an earlier case may have left.
    Remote,
    /// The walk only looks for what a loop changes.
    Uncounted,
}

pub struct Rehearsal {
    spec: Arc<Spec>,
    pub forecast: Forecast,
    pub lines: Vec<Line>,
    /// The first message whose own bytes read as something else, and so count as motion.
    pub misreading: Option<String>,
    likelihood: Likelihood,
    /// Entries of cleanup, each with its key and variables.
    due: Vec<(usize, Stored, Variables)>,
    /// In the spec's cleanup, the first entry that is still to come.
    next_entry: Option<usize>,
    walked: usize,
}

impl Rehearsal {
    pub fn new(spec: &Arc<Spec>) -> Rehearsal {
        Rehearsal {
            spec: Arc::clone(spec),
            forecast: Forecast::new(spec),
            lines: Vec::new(),
            misreading: None,
            likelihood: Likelihood::Certain,
            due: Vec::new(),
            next_entry: None,
            walked: 0,
        }
    }

    pub fn of_scenario(spec: &Arc<Spec>, scenario: &Scenario) -> Rehearsal {
        let mut rehearsal = Rehearsal::new(spec);
        let mut variables = Variables::new(&scenario.variables, None);
        rehearsal.steps(&scenario.steps, &mut variables);
        rehearsal.lines.push(Line::Cleanup);
        rehearsal.steps(&scenario.cleanup, &mut variables);
        rehearsal.clean_up();
        rehearsal.lines.pop_if(|last| *last == Line::Cleanup);
        rehearsal
    }

    pub fn steps(&mut self, steps: &[Step], variables: &mut Variables) {
        for step in steps {
            self.walked += 1;
            let Some(condition) = &step.condition else {
                self.step(step, variables);
                continue;
            };
            let reads_state = || condition.node.any(&|node| matches!(node, Node::State(..)));
            match self.value(condition, variables, None) {
                Stored::Bool(true) => self.step(step, variables),
                Stored::Bool(false) if reads_state() => {
                    let (guard, due) = (self.forecast.guard.clone(), self.due.clone());
                    self.with(Likelihood::Remote, |walk| walk.step(step, &mut variables.clone()));
                    (self.forecast.guard, self.due) = (guard, due);
                }
                Stored::Bool(false) => {}
                _ => {
                    self.branch(Likelihood::Possible, variables, |walk, kept| {
                        walk.step(step, kept)
                    });
                }
            }
        }
    }

    /// The spec's cleanup for all that has been sent.
    pub fn clean_up(&mut self) {
        let spec = Arc::clone(&self.spec);
        for (entry, cleanup) in spec.cleanup.iter().enumerate() {
            self.next_entry = Some(entry + 1);
            while let Some(index) = self.due.iter().rposition(|(due, ..)| *due == entry) {
                let (_, _, mut variables) = self.due.remove(index);
                let applies = cleanup.when.as_ref().map(|when| self.value(when, &variables, None));
                let undo = |walk: &mut Rehearsal, variables: &mut Variables| {
                    walk.steps(&cleanup.steps, variables);
                    walk.steps(&cleanup.read_back, variables);
                };
                match applies {
                    None | Some(Stored::Bool(true)) => undo(self, &mut variables),
                    Some(Stored::Bool(false)) => {}
                    Some(_) => drop(self.branch(Likelihood::Possible, &mut variables, undo)),
                }
            }
        }
    }

    fn step(&mut self, step: &Step, variables: &mut Variables) {
        let request = self.act(&step.action, variables);
        let keep = &step.afterwards.keep;
        let values = keep.iter().map(|(_, value)| self.value(value, variables, request.as_ref()));
        for ((index, _), value) in keep.iter().zip(values.collect::<Vec<_>>()) {
            variables.set(*index, value);
        }
    }

    /// Gives the message that the step sends.
    fn act(&mut self, action: &Action, variables: &mut Variables) -> Option<Message> {
        match action {
            Action::Send { payload, expect, manner, .. } => {
                let intent = Intent { manner: Some(manner), expect: expect.as_ref() };
                return match payload {
                    Payload::Raw(bytes) => self.send_bytes(bytes, intent, variables),
                    Payload::Message { kind, values } => {
                        self.send_message(*kind, values, intent, variables)
                    }
                };
            }
            Action::Stream(text) => drop(self.send_bytes(text, Intent::default(), variables)),
            Action::Together(steps) | Action::Group(steps) => self.steps(steps, variables),
            Action::For { variable, list, steps } => match self.value(list, variables, None) {
                Stored::List(items) if self.walked + items.len() < MAX_WALKED => {
                    for item in items {
                        variables.set(*variable, item);
                        self.steps(steps, variables);
                    }
                }
                _ => {
                    variables.set(*variable, Stored::Unknown);
                    self.branch(Likelihood::Possible, variables, |walk, kept| {
                        walk.repeat(steps, kept)
                    });
                }
            },
            Action::Poll { steps, .. } => self.repeat(steps, variables),
            Action::Reconnect => {
                self.forecast.reconnect();
                // A connection that nothing has used yet is as good as a new one.
                if !self.lines.is_empty() {
                    self.list(Line::Reconnect(self.likelihood));
                }
            }
            Action::Receive { .. } | Action::Await { .. } | Action::Wait(_) => {
                self.forecast.guard.shadow.let_time_pass();
            }
            Action::Say(_) | Action::Inconclusive(_) => {}
        }
        None
    }

    /// Walks the steps once, with only the values that are the same in every round.
    fn repeat(&mut self, steps: &[Step], variables: &mut Variables) {
        let (due, spent) = (self.due.clone(), self.forecast.guard.spent.clone());
        while self.branch(Likelihood::Uncounted, variables, |walk, kept| walk.steps(steps, kept)) {}
        (self.due, self.forecast.guard.spent) = (due, spent);
        self.with(Likelihood::Repeated, |walk| walk.steps(steps, variables));
    }

    /// Keeps what holds whether or not the way is taken. True when that is less than before.
    fn branch(
        &mut self,
        likelihood: Likelihood,
        variables: &mut Variables,
        way: impl FnOnce(&mut Rehearsal, &mut Variables),
    ) -> bool {
        let (mut shadow, mut kept) = (self.forecast.guard.shadow.clone(), variables.clone());
        self.with(likelihood, |walk| way(walk, &mut kept));
        let has_lost_state = shadow.join(&self.forecast.guard.shadow);
        self.forecast.guard.shadow = shadow;
        variables.join(&kept) || has_lost_state
    }

    fn with(&mut self, likelihood: Likelihood, walk: impl FnOnce(&mut Rehearsal)) {
        let outer = self.likelihood;
        self.likelihood = outer.max(likelihood);
        walk(self);
        self.likelihood = outer;
    }

    fn send_message(
        &mut self,
        kind: KindId,
        values: &[(FieldId, Expr)],
        intent: Intent<'_>,
        variables: &Variables,
    ) -> Option<Message> {
        let value = |(field, value): &(FieldId, Expr)| (*field, self.value(value, variables, None));
        let values: Vec<(FieldId, Stored)> = values.iter().map(value).collect();
        if values.iter().all(|(_, value)| *value != Stored::Unknown) {
            let (arena, connection) = (Bump::new(), any_connection());
            let shadow = &self.forecast.guard.shadow;
            let env = Env { connection: Some(&connection), ..shadow.env(&arena) };
            if let Ok(bytes) = encode(&self.spec, kind, &values, env) {
                let sent =
                    self.send(|guard, found| guard.inspect(&bytes, intent, |it| found.push(it)));
                self.note_misreading(kind, &bytes, sent.as_ref());
                return sent;
            }
        }
        let mut message = sketch(kind, Side::Host);
        for (field, value) in values {
            let scalar = match value {
                Stored::Bool(value) => Scalar::Bool(value),
                Stored::Int(value) => Scalar::Int(value),
                Stored::Huge(value) => Scalar::Huge(value),
                Stored::Float(value) => Scalar::Float(value),
                Stored::Bytes(bytes) => Scalar::Bytes(message.append(&bytes)),
                Stored::Unknown | Stored::List(_) => Scalar::Absent,
            };
            message.set(field, scalar, 0..0);
        }
        message.kind = Some(self.matching_case(kind, &message).unwrap_or(kind));
        self.send(|guard, found| found.push(guard.inspect_sketch(message, intent)))
    }

    /// The special case of another effect whose `match` the known values meet, such as a write to a
    /// scratch address. Its `when` is left to the gate, which sees the whole message.
    fn matching_case(&self, kind: KindId, sketch: &Message) -> Option<KindId> {
        let (general, arena) = (self.spec.kind(kind), Bump::new());
        let meets = |(field, values): &(FieldId, Vec<Stored>)| {
            let known = sketch.field(*field, &arena);
            values.iter().any(|wanted| known.equals(wanted.value(&arena)) == Some(true))
        };
        general.children.iter().copied().find(|id| {
            let case = self.spec.kind(*id);
            case.effects != general.effects
                && !case.matches.is_empty()
                && case.matches.iter().all(meets)
        })
    }

    fn note_misreading(&mut self, kind: KindId, bytes: &[u8], read: Option<&Message>) {
        let why = match (why_no_frame(&self.spec, Side::Host, bytes), read) {
            (Some(why), _) => why,
            (None, Some(read)) if !read.is_well_formed() => {
                read.problem.clone().unwrap_or_else(|| "they fit no message".to_owned())
            }
            (None, _) => return,
        };
        let name = &self.spec.kind(kind).name;
        self.misreading
            .get_or_insert(format!("makes a `{name}` that does not decode again: {why}"));
    }

    fn send_bytes(
        &mut self,
        bytes: &Expr,
        intent: Intent<'_>,
        kept: &Variables,
    ) -> Option<Message> {
        if let Stored::Bytes(bytes) = self.value(bytes, kept, None) {
            return self.send(|guard, found| guard.inspect(&bytes, intent, |it| found.push(it)));
        }
        self.forecast.guard.shadow.forget();
        self.forecast.guard.unfinished.clear();
        if self.counts_as_need() {
            self.forecast.needs.add(&Needs::of_anything(&self.spec));
        }
        let (effects, text) = (Effect::Motion.into(), "?".to_owned());
        let foreseen = Foreseen { effects, text, is_open: true, breach: None };
        self.list(Line::Message(foreseen, self.likelihood));
        None
    }

    fn send(&mut self, inspect: impl FnOnce(&mut Guard, &mut Vec<Inspected>)) -> Option<Message> {
        let mut frames = Vec::new();
        self.forecast.guard.shadow.let_time_pass();
        inspect(&mut self.forecast.guard, &mut frames);
        for inspected in &frames {
            self.note_cleanup(inspected.message());
            if self.counts_as_need() {
                self.forecast.need(inspected);
            }
            if self.likelihood <= Likelihood::Possible {
                let foreseen = self.forecast.note(inspected);
                self.list(Line::Message(foreseen, self.likelihood));
            }
        }
        frames.pop()?.readings.into_iter().next()
    }

    /// One entry of cleanup may serve messages of several effects, each with a step of its own.
    fn counts_as_need(&self) -> bool {
        match self.next_entry {
            Some(_) => self.likelihood < Likelihood::Possible,
            None => self.likelihood < Likelihood::Uncounted,
        }
    }

    fn list(&mut self, line: Line) {
        if self.likelihood <= Likelihood::Possible {
            self.lines.push(line);
        }
    }

    fn note_cleanup(&mut self, message: &Message) {
        let spec = Arc::clone(&self.spec);
        if self.likelihood < Likelihood::Possible {
            self.due.retain(|(entry, ..)| !spec.cleanup[*entry].unless.holds(message));
        }
        for (entry, cleanup) in spec.cleanup.iter().enumerate().skip(self.next_entry.unwrap_or(0)) {
            if !cleanup.after.holds(message) {
                continue;
            }
            let mut variables = Variables::new(&cleanup.variables, Some(Arc::new(message.clone())));
            let key = cleanup.each.as_ref().map(|each| self.value(each, &variables, None));
            let key = key.unwrap_or_default();
            if self.due.iter().any(|(due, known, _)| *due == entry && *known == key) {
                continue;
            }
            // It is due from here on, so that its own `before` cannot call for it again.
            self.due.push((entry, key.clone(), variables.clone()));
            // These steps really come ahead of the message, and must not see what it has changed.
            let guard = self.forecast.guard.clone();
            self.forecast.guard.shadow.forget();
            self.steps(&cleanup.before, &mut variables);
            self.forecast.guard = guard;
            self.due.retain(|(due, known, _)| *due != entry || *known != key);
            self.due.push((entry, key, variables));
        }
    }

    fn value(&self, expr: &Expr, variables: &Variables, sent: Option<&Message>) -> Stored {
        let (shadow, arena) = (&self.forecast.guard.shadow, Bump::new());
        let mut env = variables.in_view(shadow.env(&arena));
        if sent.is_some() {
            env.messages = [None, sent, None];
        }
        shadow.value(&expr.node, &env)
    }
}

/// The addresses in a message make no difference to what it does.
fn any_connection() -> Connection {
    let ip = "127.0.0.1".to_owned();
    Connection {
        sequence: 1,
        host_ip: ip.clone(),
        device_ip: ip.clone(),
        authority: ip,
        path: "/".to_owned(),
        ..Connection::default()
    }
}
