//! Carries out the steps of a scenario.

use std::sync::Arc;
use std::time::Duration;

use super::{Runner, Seen, Stop};
use crate::codec::{encode, message_name, summary};
use crate::expr::{Env, Expr, KindSet, Message, Node, Stored, Template, Type, show};
use crate::model::escape::printable;
use crate::model::time::Readable;
use crate::monitor::{Complaint, offending_values};
use crate::net::clock;
use crate::screen::tell;
use crate::spec::{Action, Assertion, Otherwise, Payload, Step};

const POLL_PAUSE: Duration = Duration::from_millis(20);

/// What a scenario, or an entry of cleanup, has kept.
pub struct Variables {
    names: Vec<(String, Type)>,
    values: Vec<Stored>,
    /// In cleanup, the message that made it due.
    pub trigger: Option<Arc<Message>>,
}

impl Variables {
    pub fn new(names: &[(String, Type)], trigger: Option<Arc<Message>>) -> Variables {
        Variables { names: names.to_vec(), values: vec![Stored::Unknown; names.len()], trigger }
    }
}

impl Runner<'_> {
    pub(super) fn run_steps(
        &mut self,
        steps: &[Step],
        variables: &mut Variables,
    ) -> Result<(), Stop> {
        steps.iter().try_for_each(|step| self.run_step(step, variables))
    }

    fn run_step(&mut self, step: &Step, variables: &mut Variables) -> Result<(), Stop> {
        if step
            .condition
            .as_ref()
            .is_some_and(|condition| self.value(condition, variables) != Stored::Bool(true))
        {
            return Ok(());
        }
        self.requirement = Some(step.requirement);
        let seen = self.act(&step.action, variables)?;
        self.requirement = Some(step.requirement);
        let mut is_judged = seen.as_ref().is_some_and(|seen| seen.message.is_well_formed());
        if let Some(assertion) = &step.afterwards.assertion {
            is_judged = self.check(assertion, variables, seen.as_ref())?;
        }
        if is_judged && self.cleaning.is_none() {
            self.session.witness.with_monitor(|monitor| monitor.tally.pass(step.requirement));
        }
        let values = step.afterwards.keep.iter().map(|(_, value)| {
            self.evaluate(variables, seen.as_ref(), |env| Stored::from(value.eval(env)))
        });
        for ((index, _), value) in step.afterwards.keep.iter().zip(values.collect::<Vec<_>>()) {
            // A faulty reply has no value to go on with.
            if value == Stored::Unknown && seen.is_some() && self.has_failed() {
                return Err(Stop::Failed);
            }
            variables.values[*index] = value;
        }
        Ok(())
    }

    /// Gives the message that the step's `assert` and `keep` look at.
    fn act(&mut self, action: &Action, variables: &mut Variables) -> Result<Option<Seen>, Stop> {
        match action {
            Action::Send { payload, piece_size, expect, within, .. } => {
                let bytes = self.bytes_of(payload, variables)?;
                let piece_size = piece_size.as_ref().and_then(|size| {
                    self.evaluate(variables, None, |env| {
                        usize::try_from(size.eval(env).int()?).ok()
                    })
                });
                let within =
                    within.as_ref().map(|within| self.duration(within, variables)).transpose()?;
                return self.exchange(
                    &bytes,
                    piece_size.unwrap_or(usize::MAX),
                    expect.as_ref(),
                    within,
                );
            }
            Action::Receive { kinds, until, within } => {
                let within = self.duration(within, variables)?;
                let is_last = |runner: &Self, seen: &Seen| {
                    until.as_ref().is_none_or(|until| {
                        runner.evaluate(variables, Some(seen), |env| until.holds(env))
                    })
                };
                return self.receive(kinds, within, is_last).map(Some);
            }
            Action::Stream(text) => match self.value(text, variables) {
                Stored::Bytes(bytes) => self.stream(&bytes)?,
                _ => return Err(Stop::Error("the text to stream has no value".to_owned())),
            },
            Action::For { variable, list, steps } => {
                let Stored::List(items) = self.value(list, variables) else {
                    return Err(Stop::Error("the list of a `for` has no value".to_owned()));
                };
                for item in items {
                    variables.values[*variable] = item;
                    self.run_steps(steps, variables)?;
                }
            }
            Action::Poll { steps, until, every, within, otherwise } => {
                let every = every
                    .as_ref()
                    .map_or(Ok(POLL_PAUSE), |every| self.duration(every, variables))?;
                let within = self.duration(within, variables)?;
                let requirement = self.requirement;
                let is_done = self.poll(every, within, |runner| {
                    runner.run_steps(steps, variables)?;
                    Ok(runner.value(until, variables) == Stored::Bool(true))
                })?;
                self.requirement = requirement;
                let awaited = format!("what the scenario polls for within {}", Readable(within));
                match otherwise {
                    Otherwise::Fail if !is_done => {
                        return Err(self.fail(Complaint::new(awaited, "it did not come")));
                    }
                    Otherwise::Inconclusive if !is_done => {
                        return Err(Stop::Inconclusive(format!(
                            "the device did not show {awaited}"
                        )));
                    }
                    _ => {}
                }
            }
            Action::Together(_) | Action::Await { .. } => {
                return Err(Stop::Error("this step cannot be run".to_owned()));
            }
            Action::Group(steps) => self.run_steps(steps, variables)?,
            Action::Wait(duration) => self.pause(self.duration(duration, variables)?)?,
            Action::Reconnect => self.reconnect()?,
            Action::Say(_) if self.session.bench.is_private => {}
            Action::Say(words) => {
                tell(format_args!("\n{}", printable(&self.words(words, variables))))
            }
            Action::Inconclusive(reason) => {
                return Err(Stop::Inconclusive(self.words(reason, variables)));
            }
        }
        Ok(None)
    }

    /// Repeats a round until it gives true. False when the time runs out first.
    pub fn poll(
        &mut self,
        every: Duration,
        within: Duration,
        mut round: impl FnMut(&mut Self) -> Result<bool, Stop>,
    ) -> Result<bool, Stop> {
        let (deadline, stalled) = (clock::now() + within, self.session.witness.stalled);
        while !round(self)? {
            if self.has_failed() && self.cleaning.is_none() {
                return Err(Stop::Failed);
            }
            if clock::now() >= deadline + (self.session.witness.stalled - stalled) {
                return Ok(false);
            }
            self.pause(every)?;
        }
        Ok(true)
    }

    fn exchange(
        &mut self,
        bytes: &[u8],
        piece_size: usize,
        expect: Option<&KindSet>,
        within: Option<Duration>,
    ) -> Result<Option<Seen>, Stop> {
        let sent = self.send(bytes, piece_size)?;
        let Some(request) = sent.filter(|sent| self.is_request(sent) || expect.is_some()) else {
            return Ok(None);
        };
        let spec = Arc::clone(&self.spec);
        let is_expected = |reply: &Message| {
            expect.map_or_else(
                || spec.kind_of(reply).is_some_and(|kind| !kind.failure),
                |kinds| kinds.holds(reply),
            )
        };
        let reply = self.await_reply(&request, within, is_expected)?;
        let is_fine = reply.is_well_formed() && is_expected(&reply);
        let is_explained = self.is_faulted(&reply) && self.cleaning.is_none();
        if !is_fine && !is_explained {
            let wanted = expect
                .and_then(|kinds| kinds.iter().next())
                .map_or("success", |kind| &spec.kind(kind).name);
            let actual = format!("{} {}", message_name(&spec, &reply), summary(&spec, &reply));
            return Err(self.fail(
                Complaint::new(
                    format!("{wanted} in reply to {}", summary(&spec, &request)),
                    actual,
                )
                .about(&reply),
            ));
        }
        Ok(Some(Seen { message: reply, request: Some(request) }))
    }

    /// True when the assertion held, and false when it could not be judged.
    pub(super) fn check(
        &mut self,
        assertion: &Assertion,
        variables: &Variables,
        seen: Option<&Seen>,
    ) -> Result<bool, Stop> {
        let subject = seen.map(|seen| &*seen.message);
        let complaint =
            self.evaluate(variables, seen, |env| match assertion.condition.node.test(env) {
                Some(false) => {
                    let (values, highlight) = offending_values(&self.spec, assertion, env, subject);
                    let expected = assertion
                        .expected
                        .as_ref()
                        .map_or_else(|| assertion.text.clone(), |expected| expected.render(env));
                    let actual =
                        values.unwrap_or_else(|| variables_read(assertion, variables, env));
                    Err(Box::new(Complaint {
                        subject: subject.cloned(),
                        highlight,
                        ..Complaint::new(expected, actual)
                    }))
                }
                truth => Ok(truth.is_some()),
            });
        let is_explained =
            self.cleaning.is_none() && subject.is_some_and(|subject| self.is_faulted(subject));
        match complaint {
            Ok(true) => Ok(true),
            _ if is_explained => Err(Stop::Failed),
            Ok(false) if self.has_failed() => Err(Stop::Failed),
            Ok(false) => Err(Stop::Inconclusive(format!(
                "`{}` could not be judged, since a value in it is unknown",
                assertion.text
            ))),
            Err(complaint) => Err(self.fail(*complaint)),
        }
    }

    fn bytes_of(&mut self, payload: &Payload, variables: &Variables) -> Result<Vec<u8>, Stop> {
        self.session.advance_sequence();
        self.evaluate(variables, None, |env| match payload {
            Payload::Raw(bytes) => bytes
                .eval(env)
                .bytes()
                .map(<[u8]>::to_vec)
                .ok_or_else(|| "the bytes to send have no value".to_owned()),
            Payload::Message { kind, values } => {
                let values: Vec<_> =
                    values.iter().map(|(field, value)| (*field, value.eval(env).into())).collect();
                encode(&self.spec, *kind, &values, *env)
            }
        })
        .map_err(Stop::Error)
    }

    pub(super) fn evaluate<T>(
        &self,
        variables: &Variables,
        seen: Option<&Seen>,
        read: impl FnOnce(&Env<'_>) -> T,
    ) -> T {
        self.session.with_env(|env| {
            let env = Env { variables: &variables.values, ..env };
            read(&match (seen, &variables.trigger) {
                (Some(seen), _) => env.about(&seen.message, seen.request.as_deref()),
                (None, Some(trigger)) => env.about(trigger, None),
                (None, None) => env,
            })
        })
    }

    pub(super) fn value(&self, expr: &Expr, variables: &Variables) -> Stored {
        self.evaluate(variables, None, |env| expr.eval(env).into())
    }

    pub(super) fn words(&self, template: &Template, variables: &Variables) -> String {
        self.evaluate(variables, None, |env| template.render(env))
    }

    fn duration(&self, expr: &Expr, variables: &Variables) -> Result<Duration, Stop> {
        self.evaluate(variables, None, |env| expr.eval(env).duration())
            .ok_or_else(|| Stop::Error("a step's duration has no value".to_owned()))
    }
}

/// The variables in the first false part of an assertion, with their values.
fn variables_read(assertion: &Assertion, variables: &Variables, env: &Env<'_>) -> String {
    let condition = &assertion.condition.node;
    let mut read = Vec::new();
    condition
        .conjuncts()
        .iter()
        .find(|part| part.test(env) == Some(false))
        .unwrap_or(condition)
        .walk(&mut |node| {
            if let Node::Variable(index) = node {
                let (name, ty) = &variables.names[*index];
                read.extend(
                    Some(format!("{name}={}", show(node.eval(env), ty)))
                        .filter(|value| !read.contains(value)),
                );
            }
        });
    if read.is_empty() { "it does not hold".to_owned() } else { read.join(" ") }
}
