//! Accumulators that turn any number of samples into a [`Timing`] or a [`Series`] of bounded size.

use std::time::Duration;

use hdrhistogram::Histogram;

use super::{Point, Series, Timing};
use crate::model::time::{Time, nanos};

const MAX_POINTS: usize = 200;

/// Up to this many samples are kept as they are, so a short run is exact and builds no histogram.
const EXACT_SAMPLES: usize = 256;

/// Neighbours within one part in this many share a pair of the stored histogram.
const STORED_RESOLUTION: u64 = 32;

/// Collects a value over time.
#[derive(Clone, Debug, Default)]
pub struct SeriesRecorder {
    /// One point for each slot that has samples, in order.
    points: Vec<Point>,
    /// A slot is 2^shift nanoseconds wide. Slots are aligned, so the order of samples is immaterial.
    shift: u32,
}

impl SeriesRecorder {
    /// Values that are not finite are left out: neither JSON nor a plot can hold them.
    #[inline]
    pub fn record(&mut self, at: Time, value: f64) {
        if !value.is_finite() {
            return;
        }
        let point = Point { time: at, low: value, high: value };
        match self.points.last_mut() {
            Some(last) if last.time.0 >> self.shift == at.0 >> self.shift => last.absorb(point),
            _ => self.insert(point),
        }
    }

    pub fn merge(&mut self, other: SeriesRecorder) {
        self.widen_to(self.shift.max(other.shift));
        other.points.into_iter().for_each(|point| self.insert(point));
    }

    pub fn finish(self, name: impl Into<String>, unit: impl Into<String>) -> Series {
        Series { name: name.into(), unit: unit.into(), points: self.points }
    }

    pub fn is_empty(&self) -> bool {
        self.points.is_empty()
    }

    fn insert(&mut self, point: Point) {
        let slot = |point: &Point| point.time.0 >> self.shift;
        let is_latest = self.points.last().is_none_or(|last| slot(last) < slot(&point));
        let place = match is_latest {
            true => Err(self.points.len()),
            false => self.points.binary_search_by_key(&slot(&point), slot),
        };
        match place {
            Ok(index) => self.points[index].absorb(point),
            Err(index) => self.points.insert(index, point),
        }
        while self.points.len() > MAX_POINTS {
            self.widen_to(self.shift + 1);
        }
    }

    fn widen_to(&mut self, shift: u32) {
        self.shift = shift;
        self.points.dedup_by(|later, earlier| {
            let same_slot = later.time.0 >> shift == earlier.time.0 >> shift;
            if same_slot {
                earlier.absorb(*later);
            }
            same_slot
        });
    }
}

impl Point {
    #[inline]
    fn absorb(&mut self, other: Point) {
        self.time = self.time.min(other.time);
        self.low = self.low.min(other.low);
        self.high = self.high.max(other.high);
    }
}

/// Collects the reply times of one command, or the intervals of one periodic message.
#[derive(Clone, Debug, Default)]
pub struct TimingRecorder {
    exact: Vec<u64>,
    /// Holds every sample, to 1 %, once there are too many for `exact`.
    histogram: Option<Box<Histogram<u64>>>,
    worst: u64,
    over_time: SeriesRecorder,
}

impl TimingRecorder {
    #[inline]
    pub fn record(&mut self, at: Time, duration: Duration) {
        let sample = nanos(duration).unsigned_abs();
        self.worst = self.worst.max(sample);
        self.over_time.record(at, sample as f64);
        self.count(sample, 1);
    }

    pub fn merge(&mut self, other: TimingRecorder) {
        for (sample, count) in other.samples() {
            self.count(sample, count);
        }
        self.worst = self.worst.max(other.worst);
        self.over_time.merge(other.over_time);
    }

    pub fn is_empty(&self) -> bool {
        self.over_time.is_empty()
    }

    pub fn finish(
        self,
        name: impl Into<String>,
        interval: bool,
        budget: Option<Duration>,
    ) -> Timing {
        let samples = self.samples();
        let in_seconds =
            |point: Point| Point { low: point.low / 1e9, high: point.high / 1e9, ..point };
        Timing {
            name: name.into(),
            interval,
            count: samples.iter().map(|(_, count)| count).sum(),
            budget_ns: budget.map(|budget| nanos(budget).unsigned_abs()),
            median_ns: quantile(&samples, 0.5),
            p99_ns: quantile(&samples, 0.99),
            worst_ns: self.worst,
            histogram: coarsen(samples),
            over_time: self.over_time.points.into_iter().map(in_seconds).collect(),
        }
    }

    #[inline]
    fn count(&mut self, sample: u64, count: u64) {
        if self.histogram.is_none() {
            if count == 1 && self.exact.len() < EXACT_SAMPLES {
                return self.exact.push(sample);
            }
            self.histogram = Histogram::new(2).ok().map(Box::new);
            std::mem::take(&mut self.exact).into_iter().for_each(|sample| self.count(sample, 1));
        }
        if let Some(histogram) = &mut self.histogram
            && histogram.record_n(sample, count).is_err()
        {
            histogram.saturating_record_n(sample, count);
        }
    }

    /// Pairs of a sample and its count, in rising order.
    fn samples(&self) -> Vec<(u64, u64)> {
        let Some(histogram) = &self.histogram else {
            let mut samples: Vec<_> = self.exact.iter().map(|&sample| (sample, 1)).collect();
            samples.sort_unstable();
            return samples;
        };
        let middle = |value| histogram.median_equivalent(value).min(self.worst);
        histogram
            .iter_recorded()
            .map(|bucket| (middle(bucket.value_iterated_to()), bucket.count_at_value()))
            .collect()
    }
}

/// The least sample that `share` of all samples do not exceed, from pairs in rising order.
pub fn quantile(samples: &[(u64, u64)], share: f64) -> u64 {
    let total: f64 = samples.iter().map(|&(_, count)| count as f64).sum();
    let mut seen = 0.0;
    let reached = samples.iter().find(|&&(_, count)| {
        seen += count as f64;
        seen >= total * share
    });
    reached.map_or(0, |&(sample, _)| sample)
}

fn coarsen(mut samples: Vec<(u64, u64)>) -> Vec<(u64, u64)> {
    samples.dedup_by(|later, earlier| {
        let alike = later.0 - earlier.0 <= earlier.0 / STORED_RESOLUTION;
        if alike {
            earlier.1 += later.1;
        }
        alike
    });
    samples
}
