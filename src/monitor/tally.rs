//! How one spec's requirements have fared, in a size that does not grow with the traffic.

use super::unexercised::{self, Evidence, Skip, Skips};
use crate::model::escape::printable;
use crate::model::event::Place;
use crate::model::time::Time;
use crate::outcome::{
    Explanation, Finding, Mode, Remark, RequirementOutcome, SeriesRecorder, SpecOutcome, Status,
    TimingRecorder,
};
use crate::spec::{Check, RequirementId, Spec};

/// Over several captures, each keeps one finding a requirement until there are this many.
const KEPT_FINDINGS_IN_ALL: usize = 50;
const KEPT_REMARKS: usize = 20;
const KEPT_DEVICES: usize = 4;

#[derive(Default)]
struct Count {
    passed: u64,
    failed: u64,
    undecided: u64,
    unknown: u64,
    skips: Skips,
    /// The message at which it last held, since several checks of one message count once.
    passed_at: Option<u64>,
    findings: Vec<Finding>,
    /// How many of the failures were pauses between datagrams, and how many datagrams would fill them.
    silences: u64,
    lacking: u64,
}

/// How often a requirement has held, and how often it has been broken.
#[derive(Clone, Copy, Default)]
pub struct Score {
    pub passed: u64,
    pub failed: u64,
}

pub struct Tally {
    /// How many of each requirement's findings are kept, and how many are shown to an observer.
    pub kept_findings: usize,
    pub sighted_findings: u64,
    counts: Vec<Count>,
    /// By kind of request.
    pub(super) reply_times: Vec<TimingRecorder>,
    /// By requirement: the waits for a first message, or the intervals.
    pub(super) periodic_times: Vec<TimingRecorder>,
    pub(super) series: Vec<SeriesRecorder>,
    pub(super) explanation: Explanation,
    remarks: Vec<Remark>,
    devices: Vec<String>,
    period: Option<(Time, Time)>,
    pub conversations: u64,
    pub messages: u64,
    /// The device's refusals, challenges and unjudged replies, and its others.
    pub fruitless: u64,
    pub succeeded: u64,
}

fn defaults<T: Default>(count: usize) -> Vec<T> {
    std::iter::repeat_with(T::default).take(count).collect()
}

impl Tally {
    /// How many findings of each requirement a report lists.
    pub const KEPT_FINDINGS: usize = 5;

    pub fn new(spec: &Spec) -> Tally {
        Tally {
            kept_findings: Tally::KEPT_FINDINGS,
            sighted_findings: u64::MAX,
            counts: defaults(spec.requirements.len()),
            reply_times: defaults(spec.kinds.len()),
            periodic_times: defaults(spec.requirements.len()),
            series: defaults(spec.plots.len()),
            explanation: Explanation::default(),
            remarks: Vec::new(),
            devices: Vec::new(),
            period: None,
            conversations: 0,
            messages: 0,
            fruitless: 0,
            succeeded: 0,
        }
    }

    pub fn saw_device(&mut self, label: impl FnOnce() -> String) {
        if self.devices.len() < KEPT_DEVICES {
            self.devices.extend(Some(label()).filter(|label| !self.devices.contains(label)));
        }
    }

    #[inline]
    pub(super) fn saw_message(&mut self, time: Option<Time>) {
        self.messages += 1;
        time.into_iter().for_each(|time| self.extend_period(time));
    }

    #[inline]
    fn extend_period(&mut self, time: Time) {
        self.period = Some(
            self.period.map_or((time, time), |(first, last)| (first.min(time), last.max(time))),
        );
    }

    #[inline]
    pub fn pass(&mut self, id: RequirementId) {
        let count = &mut self.counts[id.0];
        count.passed += u64::from(count.passed_at.replace(self.messages) != Some(self.messages));
    }

    /// By requirement.
    pub fn scores(&self) -> Vec<Score> {
        self.counts
            .iter()
            .map(|count| Score { passed: count.passed, failed: count.failed })
            .collect()
    }

    /// What is judged next is no message, and counts apart from whichever message came last.
    pub fn leave_message(&mut self) {
        for count in &mut self.counts {
            count.passed_at = None;
        }
    }

    pub fn undecided(&mut self, id: RequirementId, times: u64) {
        self.counts[id.0].undecided += times;
    }

    pub(super) fn count_unknown(&mut self, id: RequirementId) {
        self.counts[id.0].unknown += 1;
    }

    #[inline]
    pub(super) fn skip(&mut self, id: RequirementId, why: Skip) {
        let weightiest = &mut self.counts[id.0].skips.weightiest;
        *weightiest = Some(why).max(*weightiest);
    }

    /// `what` names the value that is unknown.
    pub(super) fn skip_unknown(&mut self, id: RequirementId, what: impl FnOnce() -> String) {
        self.counts[id.0].skips.unknown.get_or_insert_with(what);
    }

    /// A statistic holds over so many times.
    pub(super) fn pass_whole(&mut self, id: RequirementId, times: u64) {
        self.counts[id.0].passed += times;
    }

    /// Devices are concluded in no order that a reader would know, so their findings are sorted.
    pub(super) fn fail_whole(&mut self, id: RequirementId, finding: Finding) {
        let count = &mut self.counts[id.0];
        count.failed += 1;
        count.findings.push(finding);
        count.findings.sort_by_key(|finding| finding.time);
        count.findings.truncate(self.kept_findings);
    }

    /// True when there is room for its finding.
    pub(super) fn fail(&mut self, id: RequirementId) -> bool {
        let count = &mut self.counts[id.0];
        count.failed += 1;
        // A message that breaks one of a requirement's checks has not passed it.
        count.passed -= u64::from(count.passed_at.take() == Some(self.messages));
        count.findings.len() < self.kept_findings
    }

    pub(super) fn is_sighted(&self, id: RequirementId) -> bool {
        self.counts[id.0].failed <= self.sighted_findings
    }

    pub(super) fn keep(&mut self, id: RequirementId, mut finding: Finding) {
        let findings = &mut self.counts[id.0].findings;
        if findings.len() >= Tally::KEPT_FINDINGS {
            // No report shows the messages around these.
            finding.context = Vec::new();
        }
        if findings.len() < self.kept_findings {
            findings.push(finding);
        }
    }

    pub(super) fn remark(&mut self, text: String, source: &str, place: Place) {
        self.add_remark(Remark { text, source: source.to_owned(), place, count: 1 });
    }

    fn add_remark(&mut self, remark: Remark) {
        match self.remarks.iter().position(|known| known.text == remark.text) {
            Some(index) => self.remarks[index].count += remark.count,
            None => self.remarks.extend((self.remarks.len() < KEPT_REMARKS).then_some(remark)),
        }
    }

    pub(super) fn note_silence(&mut self, id: RequirementId, lacking: u64) {
        let count = &mut self.counts[id.0];
        count.silences += 1;
        count.lacking = count.lacking.saturating_add(lacking);
    }

    /// A capture may tell only at its end that it lost packets. If they could fill all the pauses
    /// that broke a requirement, it was not shown to be broken.
    pub fn excuse_silences(&mut self, lost_packets: u64) {
        for count in &mut self.counts {
            if count.silences == count.failed && count.lacking <= lost_packets {
                count.undecided += std::mem::take(&mut count.failed);
                count.findings.clear();
            }
        }
    }

    /// Adds the tally of other devices in the same capture. `position` gives the capture's order.
    pub fn interleave<K: Ord>(&mut self, mut other: Tally, position: impl Fn(&str, Place) -> K) {
        for (count, other) in self.counts.iter_mut().zip(&mut other.counts) {
            if !other.findings.is_empty() {
                count.findings.append(&mut other.findings);
                count.findings.sort_by_key(|finding| position(&finding.source, finding.place));
                count.findings.truncate(self.kept_findings);
            }
        }
        let explanation = std::mem::take(&mut other.explanation);
        self.explanation.merge(explanation, |look| position(&look.source, look.place));
        let mut remarks = std::mem::take(&mut self.remarks);
        remarks.append(&mut other.remarks);
        remarks.sort_by_key(|remark| position(&remark.source, remark.place));
        other.remarks = remarks;
        self.merge(other);
    }

    /// Adds the tally of a later capture.
    pub fn merge(&mut self, other: Tally) {
        for (count, other) in self.counts.iter_mut().zip(other.counts) {
            count.passed += other.passed;
            count.failed += other.failed;
            count.undecided += other.undecided;
            count.unknown += other.unknown;
            count.skips.merge(other.skips);
            count.silences += other.silences;
            count.lacking = count.lacking.saturating_add(other.lacking);
            let kept = count.findings.len();
            let room = Tally::KEPT_FINDINGS
                .saturating_sub(kept)
                .max(usize::from(kept < KEPT_FINDINGS_IN_ALL));
            count.findings.extend(other.findings.into_iter().take(room));
        }
        self.explanation.merge(other.explanation, |_| ());
        let timings = self.reply_times.iter_mut().chain(&mut self.periodic_times);
        timings
            .zip(other.reply_times.into_iter().chain(other.periodic_times))
            .for_each(|(timing, other)| timing.merge(other));
        self.series.iter_mut().zip(other.series).for_each(|(series, other)| series.merge(other));
        other.remarks.into_iter().for_each(|remark| self.add_remark(remark));
        other.devices.into_iter().for_each(|device| self.saw_device(|| device));
        other
            .period
            .into_iter()
            .flat_map(|(first, last)| [first, last])
            .for_each(|time| self.extend_period(time));
        self.conversations += other.conversations;
        self.messages += other.messages;
        self.fruitless += other.fruitless;
        self.succeeded += other.succeeded;
    }

    /// Statuses are set when the whole outcome is settled.
    pub fn into_outcome(self, spec: &Spec, mode: Mode) -> SpecOutcome {
        let evidence =
            Evidence { mode, has_messages: self.messages > 0, is_timed: self.period.is_some() };
        let mut requirements = Vec::new();
        for (index, count) in self.counts.into_iter().enumerate() {
            let mut outcome = RequirementOutcome {
                passed: count.passed,
                failed: count.failed,
                undecided: count.undecided,
                unknown: count.unknown,
                findings: count.findings,
                ..Tally::unexercised(&spec.requirements[index])
            };
            if count.passed + count.failed + count.undecided == 0 {
                let id = RequirementId(index);
                outcome.why_not_exercised =
                    Some(unexercised::reason(spec, id, &count.skips, evidence));
            }
            requirements.push(outcome);
        }
        if let Some(explained) = spec.explained {
            requirements[explained.0].explanation = Some(self.explanation);
        }
        let replies =
            spec.kinds.iter().zip(self.reply_times).filter(|(_, times)| !times.is_empty());
        let periodic = spec
            .requirements
            .iter()
            .zip(self.periodic_times)
            .filter(|(_, times)| !times.is_empty());
        let series = spec.plots.iter().zip(self.series).filter(|(_, series)| !series.is_empty());
        let settings = spec
            .params
            .iter()
            .filter_map(|param| Some((param.name.clone(), printable(param.written.as_ref()?))));
        SpecOutcome {
            name: spec.name.clone(),
            title: spec.title.clone(),
            document: spec.document.clone(),
            built_in: spec.rests_on_built_in(),
            vendor_names: spec.vendor_names(),
            files: spec.digests(),
            settings: settings.collect(),
            devices: self.devices,
            period: self.period,
            conversations: self.conversations,
            messages: self.messages,
            requirements,
            scenarios: Vec::new(),
            remarks: self.remarks,
            timings: replies
                .map(|(kind, times)| times.finish(&kind.name, false, kind.budget))
                .chain(periodic.map(|(requirement, times)| {
                    let (name, budget) = (spec.periodic_name(requirement), requirement.within);
                    // The first message is the device's reply to connecting.
                    match requirement.checks.contains(&Check::Interval) {
                        true => times.finish(name, true, budget),
                        false => times.finish(format!("first {name}"), false, budget),
                    }
                }))
                .collect(),
            series: series.map(|((name, unit), series)| series.finish(name, unit)).collect(),
        }
    }

    /// A requirement as reports describe it, before anything has been counted.
    pub fn unexercised(requirement: &crate::spec::Requirement) -> RequirementOutcome {
        RequirementOutcome {
            id: requirement.id.clone(),
            level: requirement.level,
            side: requirement.side,
            about: requirement.about.clone(),
            source: requirement.source.clone(),
            origin: requirement.origin,
            status: Status::NotExercised,
            passed: 0,
            failed: 0,
            undecided: 0,
            unknown: 0,
            why_not_exercised: None,
            explanation: None,
            findings: Vec::new(),
            waiver: None,
        }
    }
}
