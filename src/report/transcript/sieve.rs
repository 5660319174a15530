//! Judges a capture, and passes on the messages that a filter admits, each with its findings.

use std::sync::Arc;

use super::filter::{Candidate, Filter};
use super::marks::{Entry, Mark, Marker};
use crate::expr::Message;
use crate::judge::{Judge, Judgement, Observed};
use crate::model::event::{Event, EventSink, Notice};
use crate::model::time::Time;
use crate::monitor::{Sighting, Trace};
use crate::spec::Spec;

/// Makes something of each message while it is at hand, and gets that back once its findings are known.
pub trait Reader {
    type Body;

    /// Every message comes by, and `None` leaves it out.
    fn read(&mut self, candidate: &Candidate<'_>, is_admitted: bool) -> Option<Self::Body>;

    /// A message that passed the filter, or with no `body` findings that have no message.
    fn keep(&mut self, conversation: u64, body: Option<Self::Body>, marks: Vec<Mark>);

    /// A message that was read, but is not near a finding.
    fn discard(&mut self, _body: Self::Body) {}

    fn trace(&mut self, _spec: &Arc<Spec>, _conversation: u64, _step: Trace) {}

    fn event(&mut self, _event: &Event<'_>, _filter: &Filter, _start: Time) {}

    /// Judging stops when nobody reads on.
    fn is_done(&self) -> bool {
        false
    }
}

pub struct Sieve<R: Reader> {
    judge: Judge,
    filter: Filter,
    reader: R,
    marker: Marker<Option<R::Body>>,
    start: Option<Time>,
    next_meets_query: bool,
}

impl<R: Reader> Sieve<R> {
    pub fn new(judge: Judge, filter: Filter, reader: R) -> Sieve<R> {
        Sieve {
            judge: judge.asking(filter.queries()),
            filter,
            reader,
            marker: Marker::default(),
            start: None,
            next_meets_query: false,
        }
    }

    pub fn finish(mut self) -> (R, Judgement) {
        while let Some(entry) = self.marker.pop() {
            self.pass_on(entry);
        }
        (self.reader, self.judge.finish())
    }

    fn collect(&mut self) {
        for Observed { spec, conversation, sighting } in self.judge.take_observed() {
            match sighting {
                Sighting::Match => self.next_meets_query = true,
                Sighting::Trace(step) => self.reader.trace(&spec, conversation, step),
                Sighting::Finding { requirement, finding } => {
                    let mark = Mark { spec, requirement, conversation, finding };
                    if self.filter.judged.includes(mark.requirement().side) {
                        self.marker.finding(mark);
                    }
                }
                Sighting::Message { message, request } => {
                    self.offer(&spec, conversation, &message, request.as_deref());
                }
                Sighting::Loose(bytes) => self.offer(&spec, conversation, &bytes, None),
                Sighting::LineTrouble(_) => {}
            }
        }
        self.marker.settle();
        while let Some(entry) = self.marker.overflow() {
            self.pass_on(entry);
        }
    }

    fn offer(
        &mut self,
        spec: &Arc<Spec>,
        conversation: u64,
        message: &Message,
        request: Option<&Message>,
    ) {
        let candidate = Candidate {
            spec,
            conversation,
            message,
            request,
            meets_query: std::mem::take(&mut self.next_meets_query),
            start: self.start.unwrap_or_default(),
        };
        let body = self.reader.read(&candidate, self.filter.admits(&candidate));
        self.marker.message(conversation, message, body);
    }

    fn pass_on(&mut self, entry: Entry<Option<R::Body>>) {
        let Entry { conversation, body, mut marks, is_near_finding, .. } = entry;
        match body {
            Some(Some(body)) if self.filter.only_near_findings && !is_near_finding => {
                self.reader.discard(body);
            }
            Some(Some(body)) => self.reader.keep(conversation, Some(body), marks),
            Some(None) => {}
            None => {
                marks.retain(|mark| self.admits_alone(mark));
                if !marks.is_empty() {
                    self.reader.keep(conversation, None, marks);
                }
            }
        }
    }

    fn admits_alone(&self, mark: &Mark) -> bool {
        let filter = &self.filter;
        !filter.looks_at_content()
            && filter.extent.has_conversation(mark.conversation)
            && filter.extent.has_place(mark.finding.place)
            && filter.has_time(mark.finding.time, self.start.unwrap_or_default())
    }
}

impl<R: Reader> EventSink for Sieve<R> {
    fn event(&mut self, event: &Event<'_>) {
        if self.reader.is_done() {
            return;
        }
        let start = *self.start.get_or_insert(event.time);
        self.judge.event(event);
        self.collect();
        self.reader.event(event, &self.filter, start);
    }

    fn notice(&mut self, notice: &Notice) {
        self.judge.notice(notice);
        self.collect();
    }
}
