//! Judges the wait for a reply: its time budget, and a connection that ends before it comes.

use std::sync::Arc;
use std::time::Duration;

use super::deadlines::Punctuality;
use super::evidence::Complaint;
use super::network::Wait;
use super::pairing::Entry;
use super::{Doubt, Monitor};
use crate::codec::{connection_rules, message_label};
use crate::expr::Message;
use crate::model::escape::escape_clipped;
use crate::model::event::Side;
use crate::model::time::{Readable, Time};
use crate::spec::{Check, RequirementId, Stage};

/// A disposable connection that has been idle this long may be closed even as a request arrives.
const IDLE_LIMIT: Duration = Duration::from_secs(4);

impl Monitor<'_> {
    #[inline]
    pub(super) fn time_reply(&mut self, entry: &Entry, reply: &Message) {
        let (Some(id), true) = (entry.request.kind, reply.timed) else { return };
        // A request that has had an answer is not answered late by a message that may come unasked.
        if !entry.measured && self.spec.kind_of(reply).is_some_and(|kind| kind.unsolicited) {
            return;
        }
        let kind = self.spec.kind(id);
        let stage = kind.stage_of(reply);
        let since = match (stage, entry.last_reply) {
            (Stage::Partial, Some(last)) => last.max(entry.since),
            _ => entry.since,
        };
        let wait = Wait { from: since, ..wait_for(entry, reply.time) };
        let share = self.conversation.network.share_of(wait);
        let took = reply.time.since(since).saturating_sub(share.certain);
        if entry.measured && stage == Stage::Last && share.doubtful.is_none() {
            self.tally.reply_times[id.0].record(reply.time, took);
        }
        if entry.measured && stage == Stage::Last {
            self.sample_reply_time(&entry.request, wait, reply);
        }
        if !entry.timed {
            return;
        }
        let Some(budget) = kind.budget_for(stage) else { return };
        let Some(punctuality) = self.punctuality(wait, budget) else { return };
        let requirement = self.spec.requirement_for(reply.from, Check::Deadline, Some(id));
        self.record(requirement, punctuality, |monitor| {
            let expected = monitor.reply_within(&entry.request, stage, budget);
            let what = match stage {
                Stage::Last => "the reply",
                _ => message_label(monitor.spec, reply),
            };
            let actual = format!("{what} came after {}", Readable(took));
            let hint = monitor.lateness_hint(requirement, wait, budget);
            Complaint { hint, ..Complaint::new(expected, actual).about(reply) }
        });
    }

    /// What TCP shows, before the requirement's own hint.
    fn lateness_hint(
        &self,
        requirement: Option<RequirementId>,
        wait: Wait,
        budget: Duration,
    ) -> Option<String> {
        let shown = self.conversation.network.hint(wait, budget)?;
        Some(match requirement.and_then(|id| self.spec.requirements[id.0].hint.as_ref()) {
            Some(own) => format!("{shown} {own}"),
            None => shown,
        })
    }

    fn reply_within(&self, request: &Message, stage: Stage, budget: Duration) -> String {
        let has_several = self
            .spec
            .kind_of(request)
            .is_some_and(|kind| kind.acknowledgement.is_some() || kind.partial_replies.is_some());
        let what = match stage {
            Stage::Acknowledgement => "the acknowledgement of",
            Stage::Partial => "each partial reply to",
            Stage::Last if has_several => "the last reply to",
            Stage::Last => "a reply to",
        };
        format!("{what} {} within {}", self.quote(request), Readable(budget))
    }

    /// Gives up on the requests of one side whose budgets have run out.
    #[inline]
    pub(super) fn expire(&mut self, asker: Side) {
        if self.conversation.pending[asker].is_empty() {
            return;
        }
        let Some(resolution) = self.conversation.resolution() else { return };
        // Once either side has closed, nobody waits any more.
        let closings = self.conversation.closed_at.iter().flatten();
        let now = closings.fold(self.time, |now, closed| now.min(*closed));
        let spec = self.spec;
        loop {
            let network = &self.conversation.network;
            let is_over = |entry: &Entry| {
                let Some(budget) = entry.budget(spec) else { return false };
                let (limit, waited) = (budget.saturating_add(resolution), now.since(entry.since));
                // Once a request has got through, its budget runs on. While it has not, there is no telling.
                waited > limit
                    && (waited.saturating_sub(network.share_of(wait_for(entry, now)).certain)
                        > limit
                        || network.excuse_for_silence(&entry.request).is_some())
            };
            let Some(entry) = self.conversation.pending[asker].take_overdue(is_over) else {
                return;
            };
            if self.conversation.udp.is_some() {
                self.suspect_loss(entry.request);
            } else if let Some(budget) = entry.budget(spec) {
                self.overdue(&entry, wait_for(&entry, now), budget);
            }
            // The request may or may not have been carried out.
            self.forget_state(Doubt::MissingReply);
        }
    }

    fn overdue(&mut self, entry: &Entry, wait: Wait, budget: Duration) {
        if entry.request.from == Side::Host && self.line_silenced() {
            return;
        }
        let excuse = self.conversation.network.excuse_for_silence(&entry.request);
        let punctuality = match (self.punctuality(wait, budget), excuse) {
            (Some(Punctuality::OnTime), Some(excuse)) => Punctuality::Unvouched(excuse),
            (Some(punctuality), _) => punctuality,
            (None, _) => return,
        };
        let (request, answerer) = (&*entry.request, entry.request.from.other());
        let requirement = self.spec.requirement_for(answerer, Check::Deadline, request.kind);
        // Replies that stand behind a frame with no end are late for one cause.
        if punctuality == Punctuality::Late
            && requirement.is_some()
            && self.conversation.framers[answerer].note_overdue()
        {
            return;
        }
        self.record(requirement, punctuality, |monitor| {
            let is_first = entry.awaits_acknowledgement(monitor.spec);
            let stage = if is_first { Stage::Acknowledgement } else { Stage::Last };
            let partial = monitor.partial_reply(request);
            let hint = partial
                .as_ref()
                .map(|_| monitor.spec.framing[answerer].why_unfinished().to_owned());
            let hint = hint.or_else(|| monitor.lateness_hint(requirement, wait, budget));
            let expected = monitor.reply_within(request, stage, budget);
            let actual = format!("no reply in that time{}", partial.unwrap_or_default());
            Complaint { hint, ..Complaint::new(expected, actual).about(request) }
        });
    }

    /// The bytes of a reply that has begun and not ended, as the end of a sentence.
    pub(super) fn partial_reply(&self, request: &Message) -> Option<String> {
        let partial = self.conversation.framers[request.from.other()].unfinished();
        if partial.is_empty() {
            return None;
        }
        Some(format!("; only this arrived: {}", escape_clipped(partial, 400)))
    }

    pub fn is_inside_frame(&self, side: Side) -> bool {
        !self.conversation.framers[side].partial().is_empty()
    }

    /// `side` is the first to close.
    pub(super) fn closed_early(&mut self, side: Side) {
        if let Some(last_reply) = self.conversation.last_message_at[side.other()]
            && let Some(request) = self.conversation.pending[side].take_given_up(last_reply)
        {
            let instead = "the host went on without one, and one reply is still missing at the end";
            self.unanswered(&request, instead);
        }
        let is_inside_frame = self.is_inside_frame(side);
        let owed = &mut self.conversation.pending[side.other()];
        let waiting = owed.firm().next().map(|entry| Arc::clone(&entry.request));
        owed.release();
        if let Some(request) = waiting {
            if is_inside_frame || !self.crossed_idle_close(&request) {
                self.unanswered(&request, &format!("the {side} closed the connection"));
            }
        } else if is_inside_frame && side == Side::Device && owed.is_empty() {
            self.fail_check(side, Check::Framing, None, |monitor| {
                let partial = escape_clipped(monitor.conversation.framers[side].partial(), 400);
                Complaint::new("a whole frame", format!("the connection closed after {partial}"))
            });
        }
    }

    fn crossed_idle_close(&self, request: &Message) -> bool {
        let last_reply = self.conversation.last_message_at[request.from.other()];
        connection_rules(self.spec).is_disposable()
            && last_reply.is_some_and(|reply| request.time.since(reply) >= IDLE_LIMIT)
    }
}

#[inline]
fn wait_for(entry: &Entry, to: Time) -> Wait {
    let request = &entry.request;
    Wait { owed_by: request.from.other(), asked: Some(request.time), from: entry.since, to }
}
