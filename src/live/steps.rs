//! Carries out the steps of a scenario.

use std::sync::Arc;
use std::time::Duration;

use super::guard::Intent;
use super::sending::Cut;
use super::{Runner, Seen, Stop};
use crate::codec::{encode, message_name, summary};
use crate::expr::{Env, Expr, KindSet, Message, Node, Stored, Template, Type, show};
use crate::model::escape::printable;
use crate::model::time::Readable;
use crate::monitor::{Complaint, offending_values};
use crate::net::clock;
use crate::spec::{Action, Assertion, Otherwise, Payload, Step};

const POLL_PAUSE: Duration = Duration::from_millis(20);

/// What a scenario, or an entry of cleanup, has kept.
#[derive(Clone)]
pub struct Variables {
    names: Arc<[(String, Type)]>,
    values: Vec<Stored>,
    /// In cleanup, the message that made it due.
    pub trigger: Option<Arc<Message>>,
}

impl Variables {
    pub fn new(names: &[(String, Type)], trigger: Option<Arc<Message>>) -> Variables {
        Variables { names: names.into(), values: vec![Stored::Unknown; names.len()], trigger }
    }

    pub fn set(&mut self, index: usize, value: Stored) {
        self.values[index] = value;
    }

    pub(super) fn in_view<'a>(&'a self, env: Env<'a>) -> Env<'a> {
        let env = Env { variables: &self.values, ..env };
        self.trigger.as_ref().map_or(env, |trigger| env.about(trigger, None))
    }

    /// Keeps only the values that both have. True when that changed anything.
    pub(super) fn join(&mut self, other: &Variables) -> bool {
        let mut has_changed = false;
        for (value, other) in self.values.iter_mut().zip(&other.values) {
            if value != other && *value != Stored::Unknown {
                *value = Stored::Unknown;
                has_changed = true;
            }
        }
        has_changed
    }
}

impl Runner<'_> {
    pub fn run_steps(&mut self, steps: &[Step], variables: &mut Variables) -> Result<(), Stop> {
        for step in steps {
            if self.is_to_run(step, variables) {
                self.requirement = Some(step.requirement);
                let seen = self.act(step, variables)?;
                self.conclude(step, seen, variables)?;
            }
        }
        Ok(())
    }

    pub(super) fn is_to_run(&self, step: &Step, variables: &Variables) -> bool {
        let condition = step.condition.as_ref();
        condition.is_none_or(|condition| self.value(condition, variables) == Stored::Bool(true))
    }

    /// The step's `assert` and `keep`, with its message in view.
    fn conclude(
        &mut self,
        step: &Step,
        seen: Option<Seen>,
        variables: &mut Variables,
    ) -> Result<(), Stop> {
        self.requirement = Some(step.requirement);
        let seen = seen.as_ref();
        match (&step.afterwards.assertion, &step.advice) {
            (Some(assertion), Some(advice)) => {
                if !self.evaluate(variables, seen, |env| assertion.condition.holds(env)) {
                    return Err(self.advise(advice, variables, seen));
                }
            }
            (Some(assertion), None) => {
                self.check(assertion, variables, seen)?;
                self.pass();
            }
            (None, _) if seen.is_some_and(|seen| seen.message.is_well_formed()) => self.pass(),
            (None, _) => {}
        }
        let values =
            step.afterwards.keep.iter().map(|(_, value)| {
                self.evaluate(variables, seen, |env| Stored::from(value.eval(env)))
            });
        for ((index, _), value) in step.afterwards.keep.iter().zip(values.collect::<Vec<_>>()) {
            // A faulty reply has no value to go on with.
            if value == Stored::Unknown && seen.is_some() && self.has_failed() && self.is_testing()
            {
                return Err(Stop::Failed);
            }
            variables.set(*index, value);
        }
        Ok(())
    }

    fn advise(&self, advice: &Template, variables: &Variables, seen: Option<&Seen>) -> Stop {
        Stop::Inconclusive(self.evaluate(variables, seen, |env| advice.render(env)))
    }

    /// Gives the message that the step's `assert` and `keep` look at.
    fn act(&mut self, step: &Step, variables: &mut Variables) -> Result<Option<Seen>, Stop> {
        match &step.action {
            Action::Send { payload, piece_size, expect, manner, .. } => {
                let bytes = self.bytes_of(payload, variables)?;
                let size = piece_size.as_ref().and_then(|size| {
                    self.evaluate(variables, None, |env| {
                        usize::try_from(size.eval(env).int()?).ok()
                    })
                });
                let pause = self.optional_duration(manner.piece_pause.as_ref(), variables)?;
                let intent = Intent { manner: Some(manner), expect: expect.as_ref() };
                let cuts = Cut::every(size.unwrap_or(bytes.len()), pause, bytes.len());
                let sent = self.send_parts(&[(&bytes, intent)], &cuts)?;
                return self.follow_up(step, sent.last(), variables);
            }
            Action::Together(steps) => self.send_together(steps, variables)?,
            Action::Await { request, expect, within } => {
                let Some(index) = self.posted.iter().position(|posted| request.holds(posted))
                else {
                    let why = "`await` names a request that was not sent with `no_wait`";
                    return Err(Stop::Error(why.to_owned()));
                };
                let within = self.optional_duration(within.as_ref(), variables)?;
                let request = self.posted.remove(index);
                return self.expect_reply(request, expect.as_ref(), within).map(Some);
            }
            Action::Receive { kinds, until, within } => {
                let within = self.duration(within, variables)?;
                let mut latest = None;
                let received = self.receive(kinds, within, |runner, seen| {
                    latest = Some(seen.clone());
                    let holds = |until: &Expr| {
                        runner.evaluate(variables, Some(seen), |env| until.holds(env))
                    };
                    until.as_ref().is_none_or(holds)
                });
                return match (received, &step.advice) {
                    (Err(Stop::TimedOut(_)), Some(advice)) => {
                        let why =
                            self.evaluate(variables, latest.as_ref(), |env| advice.render(env));
                        if self.is_testing() {
                            self.note_overdue(why.trim_end_matches('.').to_owned());
                        }
                        Err(Stop::Inconclusive(why))
                    }
                    (received, _) => received.map(Some),
                };
            }
            Action::Stream(text) => match self.value(text, variables) {
                Stored::Bytes(bytes) => self.stream(&bytes, &[], Duration::ZERO)?,
                _ => return Err(Stop::Error("the text to stream has no value".to_owned())),
            },
            Action::For { variable, list, steps } => {
                let Stored::List(items) = self.value(list, variables) else {
                    return Err(Stop::Error("the list of a `for` has no value".to_owned()));
                };
                for item in items {
                    variables.set(*variable, item);
                    self.run_steps(steps, variables)?;
                }
            }
            Action::Poll { steps, until, every, within, otherwise } => {
                let every = self.optional_duration(every.as_ref(), variables)?;
                let within = self.duration(within, variables)?;
                let is_done = self.poll(every.unwrap_or(POLL_PAUSE), within, |runner| {
                    runner.run_steps(steps, variables)?;
                    Ok(runner.value(until, variables) == Stored::Bool(true))
                })?;
                if !is_done {
                    self.give_up_polling(step, *otherwise, within, variables)?;
                }
            }
            Action::Group(steps) => self.run_steps(steps, variables)?,
            Action::Wait(duration) => self.pause(self.duration(duration, variables)?)?,
            Action::Reconnect => self.reconnect()?,
            Action::Say(_) if self.session.target.is_private => {}
            Action::Say(words) => {
                let words = printable(&self.words(words, variables));
                self.driver.tell(format_args!("\n{words}"));
            }
            Action::Inconclusive(reason) => {
                return Err(Stop::Inconclusive(self.words(reason, variables)));
            }
        }
        Ok(None)
    }

    fn give_up_polling(
        &mut self,
        step: &Step,
        otherwise: Otherwise,
        within: Duration,
        variables: &Variables,
    ) -> Result<(), Stop> {
        self.requirement = Some(step.requirement);
        let awaited = format!("what the scenario polls for within {}", Readable(within));
        match (&step.advice, otherwise) {
            (Some(advice), _) => Err(self.advise(advice, variables, None)),
            (None, Otherwise::Fail) => Err(self.fail(Complaint::new(awaited, "it did not come"))),
            (None, Otherwise::Inconclusive) => {
                Err(Stop::Inconclusive(format!("the device did not show {awaited}")))
            }
            (None, Otherwise::Continue) => Ok(()),
        }
    }

    /// The steps' messages leave in one piece, and then each step goes on as if alone.
    fn send_together(&mut self, steps: &[Step], variables: &mut Variables) -> Result<(), Stop> {
        let mut chosen = Vec::new();
        for step in steps.iter().filter(|step| self.is_to_run(step, variables)) {
            if let Action::Send { payload, expect, manner, .. } = &step.action {
                chosen.push((
                    step,
                    payload,
                    Intent { manner: Some(manner), expect: expect.as_ref() },
                ));
            }
        }
        let all_bytes = chosen.iter().map(|(_, payload, _)| self.bytes_of(payload, variables));
        let all_bytes: Vec<Vec<u8>> = all_bytes.collect::<Result<_, _>>()?;
        let intents = chosen.iter().map(|(.., intent)| *intent);
        let parts: Vec<_> = all_bytes.iter().map(Vec::as_slice).zip(intents).collect();
        let sent = self.send_parts(&parts, &[])?;
        // A step that fails leaves the replies to the later ones unread.
        for (index, (.., intent)) in chosen.iter().enumerate() {
            if let (Some(request), Some(expect)) = (sent.last_of_part(index), intent.expect)
                && self.expects_every_error(&request, expect)
            {
                self.expect_error(&request);
            }
        }
        for (index, (step, ..)) in chosen.into_iter().enumerate() {
            self.requirement = Some(step.requirement);
            let seen = self.follow_up(step, sent.last_of_part(index), variables)?;
            self.conclude(step, seen, variables)?;
        }
        Ok(())
    }

    fn expects_every_error(&self, request: &Message, expect: &KindSet) -> bool {
        let replies = self.spec.kind_of(request).into_iter().flat_map(|kind| kind.replies.iter());
        let mut errors = replies.filter(|reply| self.spec.kind(*reply).failure).peekable();
        errors.peek().is_some() && errors.all(|error| expect.iter().any(|kind| kind == error))
    }

    /// Waits for the reply to what a step has sent, if there is to be one now.
    fn follow_up(
        &mut self,
        step: &Step,
        sent: Option<Arc<Message>>,
        variables: &Variables,
    ) -> Result<Option<Seen>, Stop> {
        let (Action::Send { expect, within, manner, .. }, Some(request)) = (&step.action, sent)
        else {
            return Ok(None);
        };
        if manner.no_wait {
            self.posted.push(request);
            return Ok(None);
        }
        if !self.is_request(&request) && expect.is_none() {
            return Ok(None);
        }
        let within = self.optional_duration(within.as_ref(), variables)?;
        self.expect_reply(request, expect.as_ref(), within).map(Some)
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
            self.check_course()?;
            if clock::now() >= deadline + (self.session.witness.stalled - stalled) {
                return Ok(false);
            }
            self.pause(every)?;
        }
        Ok(true)
    }

    fn expect_reply(
        &mut self,
        request: Arc<Message>,
        expect: Option<&KindSet>,
        within: Option<Duration>,
    ) -> Result<Seen, Stop> {
        let spec = Arc::clone(&self.spec);
        let is_expected = |reply: &Message| {
            expect.map_or_else(
                || spec.kind_of(reply).is_some_and(|kind| !kind.failure),
                |kinds| kinds.holds(reply),
            )
        };
        // A reply that is no failure may still be an alarm, and only naming it excuses that.
        let may_be_passed_over =
            |reply: &Message| spec.kind_of(reply).is_some_and(|it| it.unsolicited);
        let accepts =
            |reply: &Message| is_expected(reply) && (expect.is_some() || may_be_passed_over(reply));
        let reply = self.await_reply(&request, within, accepts)?;
        let is_fine = reply.is_well_formed() && is_expected(&reply);
        let is_explained = self.is_faulted(&reply) && self.is_testing();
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
        Ok(Seen { message: reply, request: Some(request) })
    }

    pub(super) fn check(
        &mut self,
        assertion: &Assertion,
        variables: &Variables,
        seen: Option<&Seen>,
    ) -> Result<(), Stop> {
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
            self.is_testing() && subject.is_some_and(|subject| self.is_faulted(subject));
        match complaint {
            Ok(true) => Ok(()),
            _ if is_explained => Err(Stop::Failed),
            Ok(false) if self.has_failed() && self.is_testing() => Err(Stop::Failed),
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
            let env = variables.in_view(env);
            read(&seen.map_or(env, |seen| env.about(&seen.message, seen.request.as_deref())))
        })
    }

    pub fn value(&self, expr: &Expr, variables: &Variables) -> Stored {
        self.evaluate(variables, None, |env| expr.eval(env).into())
    }

    pub(super) fn words(&self, template: &Template, variables: &Variables) -> String {
        self.evaluate(variables, None, |env| template.render(env))
    }

    fn optional_duration(
        &self,
        expr: Option<&Expr>,
        variables: &Variables,
    ) -> Result<Option<Duration>, Stop> {
        expr.map(|expr| self.duration(expr, variables)).transpose()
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
                let value = format!("{name}={}", show(node.eval(env), ty));
                if !read.contains(&value) {
                    read.push(value);
                }
            }
        });
    if read.is_empty() { "it does not hold".to_owned() } else { read.join(" ") }
}
