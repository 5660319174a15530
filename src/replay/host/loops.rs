//! A host that repeats one read until a value changes, and then acts, has waited for that value.
//!
//! Such values change by themselves, so they are not compared. But the next change waits for them.

use std::sync::Arc;

use super::Replay;
use super::exchanges::Sent;
use super::premises::{PATIENCE, POLL_PAUSE};
use crate::expr::Message;
use crate::live::{Runner, Stop};
use crate::model::time::{Readable, Time};
use crate::replay::entries::Recorded;
use crate::replay::key::Key;
use crate::replay::meaning::{describe, is_abort, meaning_of};

/// The recorded host's latest reads, as long as they are all the same request.
pub struct Loop {
    asks: Key,
    began: Time,
    request: Arc<Message>,
    reply: Recorded,
    recorded_value: Key,
    live_value: Option<Key>,
    /// `None` while the value has not changed.
    reads_since_change: Option<u64>,
}

impl Loop {
    /// A host may read once more, to be sure.
    fn has_ended_in_a_change(&self) -> bool {
        self.reads_since_change.is_some_and(|reads| reads <= 1)
    }
}

impl Replay<'_> {
    pub(super) fn follow_loop(
        &mut self,
        sent: &Sent,
        reply: &Recorded,
        live: &Message,
        runner: &Runner<'_>,
    ) {
        let (earlier, request) = (self.latest_loop.take(), Arc::clone(&sent.recorded));
        let Some(recorded_value) = self.loop_value(&request, &reply.message, runner) else {
            return;
        };
        let asks = meaning_of(self.spec, &request);
        let (began, reads_since_change) = match earlier {
            Some(it) if it.asks == asks && it.recorded_value != recorded_value => {
                (it.began, Some(0))
            }
            Some(it) if it.asks == asks => (it.began, it.reads_since_change.map(|reads| reads + 1)),
            _ => (request.time, None),
        };
        let (live_value, reply) = (self.loop_value(&request, live, runner), reply.clone());
        self.latest_loop = Some(Loop {
            asks,
            began,
            request,
            reply,
            recorded_value,
            live_value,
            reads_since_change,
        });
    }

    /// Before a change. An abort keeps to the recorded time instead.
    pub(super) fn await_loop_end(
        &mut self,
        change: &Message,
        runner: &mut Runner<'_>,
    ) -> Result<(), Stop> {
        let Some(latest) = self.latest_loop.take() else { return Ok(()) };
        let awaited = Some(latest.recorded_value);
        if is_abort(self.spec, change)
            || !latest.has_ended_in_a_change()
            || latest.live_value == awaited
        {
            return Ok(());
        }
        let patience = change.time.since(latest.began) * 2 + PATIENCE;
        self.collect_replies(runner)?;
        let has_come = runner.poll(POLL_PAUSE, patience, |runner| {
            let live = self.ask_again(&latest.request, &latest.reply, runner)?;
            let value = live.and_then(|live| self.loop_value(&latest.request, &live, runner));
            Ok(value == awaited || runner.is_astray())
        })?;
        if has_come {
            return Ok(());
        }
        Err(Stop::Inconclusive(format!(
            "the recorded host waited for {} to give {}, and this device did not come there within {}",
            describe(self.spec, &latest.request),
            describe(self.spec, &latest.reply.message),
            Readable(patience)
        )))
    }

    /// The state is this run's, which the same requests have made.
    fn loop_value(&self, request: &Message, reply: &Message, runner: &Runner<'_>) -> Option<Key> {
        runner.session.with_env(|env| {
            let env = env.about(reply, Some(request));
            let rule = self.spec.replay.loops.iter().find(|it| it.messages.selects(reply, &env))?;
            Key::of_each(&rule.each, &env)
        })
    }
}
