//! All that `serve` knows of a trace, and how it learns it.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::io;
use std::net::IpAddr;
use std::ops::ControlFlow;
use std::sync::Arc;

use anyhow::Context;
use rustc_hash::FxHashMap;

use super::script::{Bookmark, Circumstances, Script};
use super::spool::{Deed, Run, Spool};
use crate::codec::connection_rules;
use crate::expr::Message;
use crate::model::event::{Place, Side};
use crate::model::time::Time;
use crate::outcome::Hole;
use crate::replay::Trace;
use crate::replay::entries::{Ended, Entry, Recorded};
use crate::replay::key::Key;
use crate::replay::meaning::{describe, is_read, meaning_of, turn_of};
use crate::spec::{Spec, Turn};

/// So many different requests can be named as the nearest to one that has no answer.
const MAX_SAMPLES: usize = 10_000;
/// A reply that comes after so many later requests is taken to answer the latest.
const MAX_WAITING: usize = 4096;

pub struct Stage {
    pub spec: Arc<Spec>,
    pub holes: Vec<Hole>,
    pub(super) index: Index,
    /// Where clients stood when their connections ended, the latest last.
    pub(super) bookmarks: RefCell<Vec<(Option<IpAddr>, Bookmark)>>,
    pub(super) connections: Cell<usize>,
}

pub(super) struct Index {
    pub script: Script,
    pub spool: Spool,
    /// What the device sent before the first request.
    pub greeting: Run,
    /// The datagrams of each conversation that had any.
    pub reports: Vec<Run>,
    pub interim: Option<Vec<u8>>,
    pub samples: FxHashMap<Key, (Place, String)>,
}

impl Stage {
    pub fn set(trace: &Trace) -> anyhow::Result<Stage> {
        const NO_ROOM: &str = "cannot keep the replies in a temporary file";
        let index = Index {
            script: Script::default(),
            spool: Spool::new().context(NO_ROOM)?,
            greeting: Run::default(),
            reports: Vec::new(),
            interim: None,
            samples: FxHashMap::default(),
        };
        let (circumstances, open) = Default::default();
        let mut indexer = Indexer { index, circumstances, open, first_conversation: None };
        let mut written = Ok(());
        let contents = trace.read(&mut |spec, entry| {
            written = indexer.take(spec, &entry);
            if written.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        })?;
        written.and_then(|()| indexer.index.spool.flush()).context(NO_ROOM)?;
        let (bookmarks, connections) = Default::default();
        Ok(Stage {
            spec: contents.spec,
            holes: contents.holes,
            index: indexer.index,
            bookmarks,
            connections,
        })
    }

    /// The recorded request that is most like this one, and where it stands.
    pub(super) fn nearest(&self, request: &Message) -> Option<&(Place, String)> {
        let asked = describe(&self.spec, request);
        let scored =
            self.index.samples.values().map(|it| (strsim::sorensen_dice(&asked, &it.1), it));
        self.index.samples.get(&meaning_of(&self.spec, request)).or_else(|| {
            scored.max_by(|one, other| one.0.total_cmp(&other.0)).map(|(_, sample)| sample)
        })
    }
}

struct Indexer {
    index: Index,
    circumstances: Circumstances,
    open: FxHashMap<u64, Open>,
    first_conversation: Option<u64>,
}

/// A recorded conversation.
#[derive(Default)]
struct Open {
    /// Its latest requests, each with the index of its exchange.
    requests: VecDeque<(Arc<Message>, usize)>,
    /// Its index among the `reports`.
    reports: Option<usize>,
}

impl Indexer {
    fn take(&mut self, spec: &Spec, entry: &Entry) -> io::Result<()> {
        match entry {
            Entry::Message(recorded) => {
                self.first_conversation.get_or_insert(recorded.conversation.number);
                if recorded.message.from == Side::Device {
                    return self.take_response(spec, recorded);
                }
                if is_answered(spec) {
                    self.take_request(spec, recorded);
                }
                Ok(())
            }
            Entry::End(ended) => self.take_end(ended),
            Entry::Lapse(_) => Ok(()),
        }
    }

    fn take_request(&mut self, spec: &Spec, recorded: &Recorded) {
        let (request, script) = (&recorded.message, &mut self.index.script);
        let requests = &mut self.open.entry(recorded.conversation.number).or_default().requests;
        script.is_opening.push(requests.is_empty());
        script.is_barrier.push(!is_read(spec, request));
        if requests.len() >= MAX_WAITING {
            requests.pop_front();
        }
        requests.push_back((Arc::clone(request), script.keys.len()));
        script.keys.push(self.circumstances.key_of(spec, request));
        script.responses.push(Run::default());
        self.circumstances.note(spec, request);
        if self.index.samples.len() < MAX_SAMPLES {
            let sample = || (request.place, describe(spec, request));
            self.index.samples.entry(meaning_of(spec, request)).or_insert_with(sample);
        }
    }

    fn take_response(&mut self, spec: &Spec, recorded: &Recorded) -> io::Result<()> {
        let (message, index) = (&recorded.message, &mut self.index);
        if connection_rules(spec).is_interim(message) {
            index.interim.get_or_insert_with(|| message.wire().to_vec());
            return Ok(());
        }
        let open = self.open.entry(recorded.conversation.number).or_default();
        let is_its_request = |(request, _): &&(Arc<Message>, usize)| {
            recorded.request.as_ref().is_none_or(|own| Arc::ptr_eq(own, request))
        };
        let is_unasked = turn_of(spec, message) != Turn::Reply
            || spec.kind_of(message).is_some_and(|kind| kind.unsolicited);
        let (run, since): (&mut Run, Time) = match open.requests.iter().rfind(is_its_request) {
            _ if message.datagram => {
                let at = *open.reports.get_or_insert(index.reports.len());
                index.reports.resize(index.reports.len().max(at + 1), Run::default());
                (&mut index.reports[at], recorded.conversation.opened)
            }
            Some((request, exchange)) => (&mut index.script.responses[*exchange], request.time),
            None if is_unasked && self.first_conversation == Some(recorded.conversation.number) => {
                (&mut index.greeting, recorded.conversation.opened)
            }
            // A capture that starts late may open with the reply to a request that it lacks.
            None => return Ok(()),
        };
        let deed = if recorded.request.is_some() { Deed::Reply } else { Deed::Unasked };
        index.spool.add(
            run,
            deed,
            message.time.since(since),
            [&recorded.carriage.before, message.wire(), &recorded.carriage.after],
        )
    }

    fn take_end(&mut self, ended: &Ended) -> io::Result<()> {
        let (index, deed) =
            (&mut self.index, if ended.is_reset { Deed::Reset } else { Deed::Close });
        let Some(open) = self.open.get_mut(&ended.conversation) else { return Ok(()) };
        let last = open.requests.back().map(|(request, exchange)| (request.time, *exchange));
        // Replies may still follow the host's half of a close.
        let is_owed = last.is_some_and(|(_, exchange)| index.script.responses[exchange].count == 0);
        if ended.by != Some(Side::Host) || !is_owed {
            self.open.remove(&ended.conversation);
        }
        match last {
            Some((asked, exchange)) if ended.by == Some(Side::Device) => {
                let run = &mut index.script.responses[exchange];
                index.spool.add(run, deed, ended.time.since(asked), [&[]; 3])
            }
            _ => Ok(()),
        }
    }
}

/// What is streamed to a device that only reports gets no reply, whatever it says.
pub(super) fn is_answered(spec: &Spec) -> bool {
    spec.has_requests || spec.datagrams.is_none()
}
