//! Decides which messages the page keeps: all of them, or past a limit those around each finding.

use rustc_hash::FxHashMap;

use crate::report::transcript::{Candidate, Count, Mark, Reader};

/// A requirement that breaks all the time must not crowd out one that breaks once.
const ANCHORS_PER_REQUIREMENT: usize = 500;

#[derive(Clone, Copy)]
pub struct Limits {
    pub messages: usize,
    pub bytes: usize,
}

impl Limits {
    /// What a browser opens within seconds.
    pub const OF_A_PAGE: Limits = Limits { messages: 250_000, bytes: 250 << 20 };
}

/// A message's ordinal counts all messages from 0, and its position those that pass the filter.
#[derive(Default)]
pub struct Survey {
    /// By ordinal.
    passes: Vec<bool>,
    count: Count,
    passing: usize,
    bytes: usize,
    findings: usize,
    /// The positions of the messages that have findings, in rising order.
    anchors: Vec<usize>,
    /// By spec and requirement.
    anchored: FxHashMap<(String, usize), usize>,
}

pub struct Selection {
    /// By ordinal.
    wanted: Vec<bool>,
    /// How many messages and findings passed the filter.
    pub messages: usize,
    pub findings: usize,
    /// Set when they do not all fit.
    pub cut: Option<Cut>,
}

#[derive(Clone, Copy)]
pub struct Cut {
    pub limit: usize,
    /// How many messages are kept on each side of a finding.
    pub radius: usize,
}

impl Selection {
    pub fn wants(&self, ordinal: usize) -> bool {
        self.wanted.get(ordinal) == Some(&true)
    }
}

impl Survey {
    pub fn count(&self) -> Count {
        self.count
    }

    pub fn select(self, limits: Limits) -> Selection {
        let Survey { passes: mut wanted, passing, mut anchors, .. } = self;
        let usual_size = (self.bytes / passing.max(1)).max(1);
        let limit = limits.messages.min(limits.bytes / usual_size).max(1);
        let mut cut = None;
        if passing > limit {
            anchors.insert(0, 0);
            anchors.push(passing - 1);
            let radius = (limit / anchors.len()).saturating_sub(1) / 2;
            keep_around(&anchors, radius, &mut wanted);
            cut = Some(Cut { limit, radius });
        }
        Selection { wanted, messages: passing, findings: self.findings, cut }
    }
}

fn keep_around(anchors: &[usize], radius: usize, wanted: &mut [bool]) {
    let mut ahead = anchors;
    for (position, is_wanted) in wanted.iter_mut().filter(|passes| **passes).enumerate() {
        while let [passed, rest @ ..] = ahead
            && passed + radius < position
        {
            ahead = rest;
        }
        *is_wanted = ahead.first().is_some_and(|anchor| *anchor <= position + radius);
    }
}

pub struct Seen {
    ordinal: usize,
    size: usize,
}

impl Reader for Survey {
    type Body = Seen;

    fn read(&mut self, candidate: &Candidate<'_>, is_admitted: bool) -> Option<Seen> {
        let seen = Seen { ordinal: self.passes.len(), size: candidate.message.wire_size };
        self.passes.push(false);
        self.count.add(candidate.message);
        is_admitted.then_some(seen)
    }

    fn keep(&mut self, _conversation: u64, seen: Option<Seen>, marks: Vec<Mark>) {
        self.count.shown += 1;
        self.findings += marks.len();
        let mut is_anchor = false;
        for mark in &marks {
            let count = self.anchored.entry((mark.spec.name.clone(), mark.requirement.0));
            let count = count.or_default();
            *count += 1;
            is_anchor |= *count <= ANCHORS_PER_REQUIREMENT;
        }
        if is_anchor {
            self.anchors.push(self.passing);
        }
        if let Some(seen) = seen {
            self.passes[seen.ordinal] = true;
            self.passing += 1;
            self.bytes += seen.size;
        }
    }
}
