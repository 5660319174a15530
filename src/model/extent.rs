//! A part of a capture, chosen by frame numbers, by time and by conversation.

use std::str::FromStr;
use std::time::Duration;

use jiff::tz::TimeZone;
use jiff::{Timestamp, civil};

use super::event::Place;
use super::time::{Time, nanos, parse_duration};

const DAY: i64 = 86_400_000_000_000;
const MICROSECOND: i64 = 1000;

/// Every bound is inclusive, and one that is absent leaves nothing out.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Extent {
    pub frames: Option<Frames>,
    pub since: Option<Moment>,
    pub until: Option<Moment>,
    /// The judge's numbers, which count from 1. Empty for all.
    pub conversations: Vec<u64>,
}

impl Extent {
    pub fn is_whole(&self) -> bool {
        *self == Extent::default()
    }

    pub fn is_timed(&self) -> bool {
        self.since.is_some() || self.until.is_some()
    }

    pub fn has_place(&self, place: Place) -> bool {
        let (Place::Frame(number) | Place::Line(number) | Place::Event(number)) = place;
        self.frames.is_none_or(|frames| (frames.first..=frames.last).contains(&number))
    }

    /// `start` is the time of the capture's first event.
    pub fn has_time(&self, time: Time, start: Time) -> bool {
        // Times are shown to the microsecond, and one that is pasted back must find its message.
        let micros = |time: Time| time.0.div_euclid(MICROSECOND);
        self.since.is_none_or(|since| micros(time) >= micros(since.within(start)))
            && self.until.is_none_or(|until| micros(time) <= micros(until.within(start)))
    }

    pub fn has_conversation(&self, number: u64) -> bool {
        self.conversations.is_empty() || self.conversations.contains(&number)
    }
}

/// Frames of a capture, or lines of a serial log.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Frames {
    pub first: u64,
    pub last: u64,
}

impl FromStr for Frames {
    type Err = String;

    fn from_str(text: &str) -> Result<Frames, String> {
        let advice = "write a range such as 120-180, 120- or -180, or one number";
        let bound = |text: &str, open: u64| match text.trim() {
            "" => Ok(open),
            digits => digits.parse().map_err(|_| advice),
        };
        if !text.contains(|character: char| character.is_ascii_digit()) {
            return Err(advice.to_owned());
        }
        let (first, last) = text.split_once('-').unwrap_or((text, text));
        let frames = Frames { first: bound(first, 1)?, last: bound(last, u64::MAX)? };
        if frames.last == 0 {
            return Err("frames count from 1".to_owned());
        }
        if frames.first > frames.last {
            return Err(format!(
                "the range runs backwards; write {}-{}",
                frames.last, frames.first
            ));
        }
        Ok(frames)
    }
}

/// A time as a person names it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Moment {
    Dated(Time),
    /// Since midnight.
    OfDay(Duration),
    AfterStart(Duration),
}

impl Moment {
    /// The time that this is in a capture which begins at `start`.
    pub fn within(self, start: Time) -> Time {
        match self {
            Moment::Dated(time) => time,
            Moment::AfterStart(offset) => start + offset,
            Moment::OfDay(offset) => {
                let midnight = start.0.saturating_sub(start.0.rem_euclid(DAY));
                let same_day = midnight.saturating_add(nanos(offset));
                // In a capture that begins at 23:50, 00:10 is after midnight.
                let is_long_past = start.0.saturating_sub(same_day) > DAY / 2;
                Time(if is_long_past { same_day.saturating_add(DAY) } else { same_day })
            }
        }
    }
}

impl FromStr for Moment {
    type Err = String;

    fn from_str(text: &str) -> Result<Moment, String> {
        let text = text.trim();
        let advice = || {
            "write a time of day in UTC such as 14:05:30.25, a date and time such as \
             2026-03-10T14:05:30, or the time from the capture's start such as 90s"
                .to_owned()
        };
        if text.get(4..5) == Some("-") {
            return dated(text).map(Moment::Dated).ok_or_else(advice);
        }
        if let Some((hours, _)) = text.split_once(':') {
            let padding = if hours.len() == 1 { "0" } else { "" };
            let time: civil::Time = format!("{padding}{text}").parse().map_err(|_| advice())?;
            // A zone would be accepted and dropped, which would shift the span unseen.
            if text.contains(['+', '-']) {
                return Err(advice());
            }
            return Ok(Moment::OfDay(time.duration_since(civil::Time::midnight()).unsigned_abs()));
        }
        let offset = text.trim_start_matches('+');
        if !offset.starts_with(|first: char| first.is_ascii_digit()) {
            return Err(advice());
        }
        parse_duration(offset).map(Moment::AfterStart)
    }
}

/// A date and time, in UTC unless it names an offset.
fn dated(text: &str) -> Option<Time> {
    let moment = match text.parse::<Timestamp>() {
        Ok(moment) => moment,
        Err(_) => TimeZone::UTC.to_timestamp(text.parse().ok()?).ok()?,
    };
    Some(Time(moment.as_nanosecond().try_into().ok()?))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(text: &str) -> Time {
        dated(text).unwrap()
    }

    #[test]
    fn frames_are_read_with_either_end_open() {
        for (text, first, last) in
            [("3-9", 3, 9), ("7", 7, 7), ("5-", 5, u64::MAX), ("-5", 1, 5), (" 3 - 9 ", 3, 9)]
        {
            assert_eq!(text.parse(), Ok(Frames { first, last }), "{text}");
        }
        for (text, cause) in [("9-3", "3-9"), ("-", "such as"), ("1-x", "such as"), ("0", "from 1")]
        {
            assert!(text.parse::<Frames>().unwrap_err().contains(cause), "{text}");
        }
    }

    #[test]
    fn a_moment_is_placed_in_its_capture() {
        let start = at("2026-03-10T23:50:00");
        for (text, expected) in [
            ("23:55", "2026-03-10T23:55:00"),
            ("23:00:00.5", "2026-03-10T23:00:00.5"),
            ("0:10", "2026-03-11T00:10:00"),
            ("90s", "2026-03-10T23:51:30"),
            ("+2 min", "2026-03-10T23:52:00"),
            ("2026-03-12 08:00", "2026-03-12T08:00:00"),
            ("2026-03-12T08:00:00+02:00", "2026-03-12T06:00:00"),
        ] {
            assert_eq!(text.parse::<Moment>().unwrap().within(start), at(expected), "{text}");
        }
        for text in ["soon", "25:00", "90", "14:05+02:00", "2026-13-01"] {
            assert!(text.parse::<Moment>().is_err(), "{text}");
        }
    }

    #[test]
    fn a_time_pasted_from_a_transcript_finds_its_message() {
        let time = at("2026-03-10T10:00:01.000002999");
        let shown = Some(time.to_string().parse().unwrap());
        let extent = Extent { since: shown, until: shown, ..Extent::default() };
        assert!(extent.has_time(time, time));
        assert!(!extent.has_time(Time(time.0 + 1), time));
    }
}
