//! Keeps the recorded pauses.

use std::str::FromStr;
use std::time::Duration;

use super::Replay;
use crate::expr::Message;
use crate::live::{Runner, Stop};
use crate::model::time::Time;
use crate::net::clock;
use crate::replay::entries::Recorded;
use crate::replay::meaning::is_abort;
use crate::replay::unclaimed::Split;
use crate::spec::Spec;

/// A timer cannot keep a shorter pause.
const SHORTEST_PAUSE: Duration = Duration::from_millis(1);
/// However great the speed, a device gets this long to see the pieces of a frame apart.
const TELLING_PAUSE: Duration = Duration::from_millis(5);
/// A move that has begun to leave is finished even after an alarm, so it must not take long.
const LONGEST_SPLIT_MOVE: Duration = Duration::from_millis(30);
/// Reads that put off an abort by no more than this are still sent.
const ABORT_SLACK: Duration = Duration::from_millis(50);
/// During a long pause, what the device reports is looked at this often.
const SLICE: Duration = Duration::from_secs(1);

/// What the recorded pauses are divided by.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Speed(f64);

impl Speed {
    pub const RECORDED: Speed = Speed(1.0);
}

impl FromStr for Speed {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Speed, Self::Err> {
        match text.trim_end_matches('x').parse::<f64>() {
            _ if text == "max" => Ok(Speed(f64::INFINITY)),
            Ok(factor) if factor >= 0.001 => Ok(Speed(factor)),
            _ => Err("write a factor such as 2 or 0.5, or `max`"),
        }
    }
}

/// One moment, on the recording's clock and on this run's.
#[derive(Clone, Copy)]
struct Mark {
    recorded: Time,
    live: Time,
}

impl Mark {
    fn due(self, recorded: Time, speed: Speed) -> Time {
        let pause = recorded.since(self.recorded).as_secs_f64() / speed.0;
        self.live + Duration::try_from_secs_f64(pause).unwrap_or_default()
    }
}

pub struct Pace {
    speed: Speed,
    latest: Option<Mark>,
    latest_move: Option<Mark>,
}

impl Pace {
    pub fn new(speed: Speed) -> Pace {
        Pace { speed, latest: None, latest_move: None }
    }

    pub fn is_hurried(&self) -> bool {
        self.speed.0 > 1.0
    }

    /// For the time up to a close, which may cancel a job as an abort does.
    pub fn unstretched(&self) -> Speed {
        if self.is_hurried() { self.speed } else { Speed::RECORDED }
    }

    /// The replay has now come to this moment of the recording.
    pub fn mark(&mut self, recorded: Time) {
        if self.latest.is_none_or(|latest| latest.recorded <= recorded) {
            self.latest = Some(Mark { recorded, live: clock::now() });
        }
    }

    pub fn mark_sent(&mut self, spec: &Spec, message: &Message) {
        // The recording's clock may have stepped back.
        self.latest = Some(Mark { recorded: message.time, live: clock::now() });
        if spec.is_move(message) {
            self.latest_move = self.latest;
        }
    }

    /// Where the message was split, with the pauses to make there in this run.
    pub fn splits_of(&self, spec: &Spec, recorded: &Recorded) -> Vec<Split> {
        let splits = &recorded.carriage.splits;
        let longest = if spec.is_move(&recorded.message) {
            LONGEST_SPLIT_MOVE.div_f64(splits.len().max(1) as f64)
        } else {
            Duration::MAX
        };
        let paced =
            |split: &Split| Split { pause: self.pause_within(split.pause).min(longest), ..*split };
        splits.iter().map(paced).collect()
    }

    fn pause_within(&self, recorded: Duration) -> Duration {
        if !self.is_hurried() {
            return recorded;
        }
        let least =
            if recorded < SHORTEST_PAUSE { Duration::ZERO } else { recorded.min(TELLING_PAUSE) };
        recorded.div_f64(self.speed.0).max(least)
    }

    fn due(&self, recorded: Time, speed: Speed) -> Time {
        self.latest.map_or(Time(0), |latest| latest.due(recorded, speed))
    }

    /// Replies that are slower than the recorded ones must not give the machine more time either.
    fn abort_due(&self, recorded: Time) -> Time {
        let due = self.due(recorded, Speed::RECORDED);
        self.latest_move.map_or(due, |mark| due.min(mark.due(recorded, Speed::RECORDED)))
    }
}

impl Replay<'_> {
    /// Slow replies have used up the time that the recorded host gave the machine.
    pub(super) fn is_abort_overdue(&self) -> bool {
        let abort = self.survey.course.coming_abort(self.sent);
        abort.is_some_and(|recorded| clock::now() > self.pace.abort_due(recorded) + ABORT_SLACK)
    }

    /// Before the next of the host's messages. Its time is that of its last piece.
    pub(super) fn keep_pause(
        &mut self,
        message: &Message,
        splits: &[Split],
        runner: &mut Runner<'_>,
    ) -> Result<(), Stop> {
        // The time up to an abort decides where the machine stops.
        let due = if self.survey.course.coming_abort(self.sent).is_none() {
            self.pace.due(message.time, self.pace.speed)
        } else if is_abort(self.spec, message) {
            self.pace.abort_due(message.time)
        } else {
            self.pace.due(message.time, Speed::RECORDED)
        };
        let within: Duration = splits.iter().map(|split| split.pause).sum();
        self.pause_until(due - within, runner)
    }

    /// Up to a moment of the recording. `speed` takes the place of the replay's own.
    pub(super) fn keep_pause_to(
        &mut self,
        recorded: Time,
        speed: Option<Speed>,
        runner: &mut Runner<'_>,
    ) -> Result<(), Stop> {
        let is_urgent = self.survey.course.coming_abort(self.sent).is_some();
        let usual = if is_urgent { Speed::RECORDED } else { self.pace.speed };
        self.pause_until(self.pace.due(recorded, speed.unwrap_or(usual)), runner)?;
        self.pace.mark(recorded);
        Ok(())
    }

    fn pause_until(&mut self, due: Time, runner: &mut Runner<'_>) -> Result<(), Stop> {
        loop {
            let left = due.since(clock::now());
            if left < SHORTEST_PAUSE {
                return Ok(());
            }
            runner.pause(left.min(SLICE))?;
            self.take_reports(runner);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(milliseconds: i64) -> Time {
        Time(milliseconds * 1_000_000)
    }

    #[test]
    fn a_slow_reply_does_not_put_off_an_abort() {
        let mut pace = Pace::new(Speed(0.1));
        pace.latest_move = Some(Mark { recorded: at(0), live: at(1000) });
        pace.latest = Some(Mark { recorded: at(10), live: at(1300) });
        assert_eq!(pace.due(at(510), pace.speed), at(6300));
        assert_eq!(pace.abort_due(at(500)), at(1500));
    }
}
