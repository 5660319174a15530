//! Judges `percentile` and `jitter`, for each device over all of its traffic.

use std::collections::BTreeMap;
use std::time::Duration;

use super::deadlines::Punctuality;
use super::evidence::Complaint;
use super::network::Wait;
use super::unexercised::Skip;
use super::{Monitor, Tally};
use crate::expr::Message;
use crate::model::time::Readable;
use crate::outcome::Finding;
use crate::spec::{Spec, Statistic, TimeBound};

/// At first, times are told apart to this fraction of the bound.
const STEPS_PER_BOUND: u32 = 256;
/// With more different times than this, neighbours are merged.
const MAX_STEPS: usize = 8192;

/// How often each time was seen, in a size that does not grow with the traffic.
struct Distribution {
    step: Duration,
    /// By how many whole steps long.
    counts: BTreeMap<u64, u64>,
}

impl Distribution {
    fn add(&mut self, time: Duration) {
        *self.counts.entry(time.div_duration_f64(self.step) as u64).or_default() += 1;
        while self.counts.len() > MAX_STEPS {
            self.step = self.step.saturating_mul(2);
            for (steps, count) in std::mem::take(&mut self.counts) {
                *self.counts.entry(steps / 2).or_default() += count;
            }
        }
    }

    /// Each time, rounded down to a step, and how often it was seen.
    fn times(&self) -> impl Iterator<Item = (Duration, u64)> + '_ {
        self.counts.iter().map(|(steps, count)| (self.step.mul_f64(*steps as f64), *count))
    }

    fn count(&self, fits: impl Fn(Duration) -> bool) -> u64 {
        self.times().filter(|(time, _)| fits(*time)).map(|(_, count)| count).sum()
    }

    fn median(&self) -> Duration {
        let (total, mut seen) = (self.count(|_| true), 0);
        for (time, count) in self.times() {
            seen += count;
            if 2 * seen >= total {
                return time;
            }
        }
        Duration::ZERO
    }
}

/// One device's times under one statistic.
pub(super) struct Samples {
    distribution: Distribution,
    /// How many were longer than `within`.
    late: u64,
    /// The coarsest of the clocks that took them.
    resolution: Duration,
    /// With the finding that would point at each.
    shortest: Option<(Duration, Finding)>,
    longest: Option<(Duration, Finding)>,
}

impl Samples {
    pub fn new(statistic: &Statistic) -> Samples {
        let (TimeBound::Within(bound) | TimeBound::Jitter(bound)) = statistic.bound;
        let step = (bound / STEPS_PER_BOUND).max(Duration::from_nanos(1));
        Samples {
            distribution: Distribution { step, counts: BTreeMap::new() },
            late: 0,
            resolution: Duration::ZERO,
            shortest: None,
            longest: None,
        }
    }

    pub fn conclude(self, spec: &Spec, statistic: &Statistic, tally: &mut Tally) {
        let (Some(shortest), Some(longest)) = (self.shortest, self.longest) else { return };
        let (id, total) = (statistic.requirement, self.distribution.count(|_| true));
        let (short, long, worst, bound) = match statistic.bound {
            TimeBound::Within(budget) => {
                (0, self.late, longest, format!("within {}", Readable(budget)))
            }
            // One time is its own median.
            TimeBound::Jitter(_) if total < 2 => return tally.skip(id, Skip::TooFew),
            TimeBound::Jitter(jitter) => {
                let median = self.distribution.median();
                let allowed = jitter + self.resolution + self.distribution.step;
                let short = self.distribution.count(|time| time + allowed < median);
                let long = self.distribution.count(|time| time > median + allowed);
                let is_short_worse = shortest.0.abs_diff(median) > longest.0.abs_diff(median);
                let bound =
                    format!("within {} of their median, {}", Readable(jitter), Readable(median));
                (short, long, if is_short_worse { shortest } else { longest }, bound)
            }
        };
        let outside = short + long;
        // The slack keeps 1 of 100 within 99 % despite binary rounding.
        if (total - outside) as f64 * 100.0 >= total as f64 * statistic.percent - 1e-6 {
            return tally.pass_whole(id, total);
        }
        let kinds = spec.labels_of(&statistic.kinds().collect());
        let times = if statistic.replies_to.is_empty() { "intervals of" } else { "reply times of" };
        let share = match statistic.percent {
            100.0.. => "all".to_owned(),
            percent => format!("{percent} % of the"),
        };
        let (time, finding) = worst;
        let expected = format!("{share} {times} {kinds} {bound}");
        let actual = format!("{outside} of {total} were not; this one was {}", Readable(time));
        tally.fail_whole(id, Finding { expected, actual, ..finding });
        if short == 0 && statistic.intervals_of.iter().any(|kind| spec.kind(kind).datagram) {
            tally.note_silence(id, long);
        }
    }
}

impl Monitor<'_> {
    #[inline]
    pub(super) fn sample_reply_time(&mut self, request: &Message, wait: Wait, reply: &Message) {
        for (index, statistic) in self.spec.statistics.iter().enumerate() {
            if statistic.replies_to.holds(request) {
                self.sample(index, wait, reply);
            }
        }
    }

    #[inline]
    pub(super) fn sample_interval(&mut self, message: &Message) {
        for (index, statistic) in self.spec.statistics.iter().enumerate() {
            let side = self.spec.requirements[statistic.requirement.0].side;
            if !statistic.intervals_of.holds(message) || message.from != side {
                continue;
            }
            if let Some(last) = self.conversation.last_sampled[index].replace(message.time) {
                let wait = Wait { owed_by: side, asked: None, from: last, to: message.time };
                self.sample(index, wait, message);
            }
        }
    }

    fn sample(&mut self, index: usize, wait: Wait, message: &Message) {
        let statistic = &self.spec.statistics[index];
        let id = statistic.requirement;
        let Some(resolution) = self.conversation.resolution() else {
            return self.tally.skip(id, Skip::Untimed);
        };
        let share = self.conversation.network.share_of(wait);
        let is_disturbed = share.doubtful.is_some()
            || !self.shared.stalls.within(wait.from, wait.to).is_zero()
            || message.datagram && self.shared.losses.within(wait.from, wait.to) > 0;
        if is_disturbed {
            // What held this message up also shortens the interval after it.
            self.conversation.last_sampled[index] = None;
            return self.tally.skip(id, Skip::Disturbed);
        }
        let time = wait.to.since(wait.from).saturating_sub(share.certain);
        let is_late = match statistic.bound {
            TimeBound::Within(budget) => self.punctuality(wait, budget) == Some(Punctuality::Late),
            TimeBound::Jitter(_) => false,
        };
        let extreme = || Some((time, self.finding(id, Complaint::default().about(message))));
        let samples = &self.device.samples[index];
        let shortest = match &samples.shortest {
            Some((shortest, _)) if *shortest <= time => None,
            _ => extreme(),
        };
        let longest = match &samples.longest {
            Some((longest, _)) if *longest >= time => None,
            _ => extreme(),
        };
        let samples = &mut self.device.samples[index];
        samples.shortest = shortest.or(samples.shortest.take());
        samples.longest = longest.or(samples.longest.take());
        samples.resolution = samples.resolution.max(resolution);
        samples.distribution.add(time);
        if is_late {
            samples.late += 1;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_distribution_stays_small_and_keeps_its_median() {
        let step = Duration::from_micros(1);
        let mut distribution = Distribution { step, counts: BTreeMap::new() };
        for micros in 0..100_000 {
            distribution.add(Duration::from_micros(micros));
        }
        assert!(distribution.counts.len() <= MAX_STEPS);
        assert_eq!(distribution.count(|_| true), 100_000);
        assert!(distribution.median().abs_diff(Duration::from_millis(50)) <= distribution.step);
    }
}
