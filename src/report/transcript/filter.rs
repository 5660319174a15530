//! Which messages a transcript or a viewer shows.

use std::sync::Arc;

use anyhow::bail;

use crate::codec::message_name;
use crate::expr::{KindSet, Message};
use crate::model::extent::Extent;
use crate::model::suggest::unknown_name;
use crate::model::time::Time;
use crate::monitor::Query;
use crate::outcome::Judged;
use crate::spec::Spec;

/// What `show` calls a frame that is no message of its spec.
const UNKNOWN: &str = "unknown";

/// A message is shown when it passes every part.
#[derive(Clone, Default)]
pub struct Filter {
    pub extent: Extent,
    /// Whose findings count.
    pub judged: Judged,
    pub only_near_findings: bool,
    /// For each spec, by name: the kinds to show. Empty for all.
    kinds: Vec<(String, KindSet)>,
    with_unknown: bool,
    queries: Vec<Query>,
}

impl Filter {
    pub fn new(extent: Extent, judged: Judged) -> Filter {
        Filter { extent, judged, ..Filter::default() }
    }

    /// Keeps the messages that go by one of `names`, in the spec's words or the vendor's.
    pub fn keep_named(&mut self, specs: &[Arc<Spec>], names: &[String]) -> anyhow::Result<()> {
        for name in names {
            if name == UNKNOWN {
                self.with_unknown = true;
            } else if specs.iter().all(|spec| spec.kinds_called(name).is_empty()) {
                let kinds = specs.iter().flat_map(|spec| &spec.kinds);
                let known = kinds.flat_map(|kind| [&kind.name, kind.label()]);
                bail!("--message: {}", unknown_name("message", name, known));
            }
            self.kinds
                .extend(specs.iter().map(|spec| (spec.name.clone(), spec.kinds_called(name))));
        }
        Ok(())
    }

    /// Keeps the messages for which `condition` holds. One of the specs must understand it.
    pub fn keep_where(&mut self, specs: &[Arc<Spec>], condition: &str) -> anyhow::Result<()> {
        let mut problems = Vec::new();
        for spec in specs {
            match spec.filter("--where", condition) {
                Ok(condition) => self.queries.push(Query { spec: spec.name.clone(), condition }),
                Err(problem) => problems.push(problem.to_string()),
            }
        }
        if !self.queries.is_empty() {
            return Ok(());
        }
        // The spec that was meant knows the names, or at least one that is close.
        let remoteness = |problem: &&String| (problem.contains("unknown"), !problem.ends_with('?'));
        bail!("{}", problems.iter().min_by_key(remoteness).map_or("", |problem| problem))
    }

    /// For the judge to answer, since a condition may read the state.
    pub fn queries(&self) -> Vec<Query> {
        self.queries.clone()
    }

    /// Whether it reads more of a message than its place and time.
    pub fn needs_decoding(&self) -> bool {
        self.only_near_findings || self.looks_at_content() || !self.extent.conversations.is_empty()
    }

    pub fn looks_at_content(&self) -> bool {
        !self.kinds.is_empty() || !self.queries.is_empty()
    }

    pub fn is_open(&self) -> bool {
        self.extent.is_whole() && !self.needs_decoding()
    }

    /// Everything but nearness to a finding, which shows only later.
    pub fn admits(&self, candidate: &Candidate<'_>) -> bool {
        let Candidate { spec, message, .. } = *candidate;
        self.extent.has_conversation(candidate.conversation)
            && self.extent.has_place(message.place)
            && self.has_time(message.timed.then_some(message.time), candidate.start)
            && (self.queries.is_empty() || candidate.meets_query)
            && (self.kinds.is_empty() || self.is_named(spec, message))
    }

    pub fn has_time(&self, time: Option<Time>, start: Time) -> bool {
        !self.extent.is_timed() || time.is_some_and(|time| self.extent.has_time(time, start))
    }

    fn is_named(&self, spec: &Spec, message: &Message) -> bool {
        if message_name(spec, message) == UNKNOWN {
            return self.with_unknown;
        }
        self.kinds.iter().any(|(name, kinds)| *name == spec.name && kinds.holds(message))
    }
}

/// A message, with all that a filter asks about it.
#[derive(Clone, Copy)]
pub struct Candidate<'a> {
    pub spec: &'a Spec,
    pub conversation: u64,
    pub message: &'a Message,
    pub request: Option<&'a Message>,
    pub meets_query: bool,
    /// The time of the capture's first event.
    pub start: Time,
}
