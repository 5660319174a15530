//! What a live run adds to an outcome, in words that every report shares: a stop, and its replays.

use super::words::{counted, grouped};
use crate::outcome::{AcceptedDifference, Counted, Difference, ReplayOutcome, Trip, TripCause};

/// As the end of "the run was stopped because".
pub fn cause_of_stop(trip: &Trip) -> &'static str {
    match trip.cause {
        TripCause::Alarm => "the device reported an error",
        TripCause::Failure => "a test failed",
        TripCause::Overdue => "the end of a move was not confirmed",
        TripCause::Cleanup => "a cleanup failed",
    }
}

/// A label and its text for each thing that the operator must know before going on.
pub fn stop_lines(trip: &Trip) -> Vec<(&'static str, String)> {
    let mut lines = vec![("what", trip.what.clone()), ("during", trip.during.clone())];
    lines.extend(trip.last_seen.clone().map(|position| ("last seen", position)));
    lines.retain(|(_, text)| !text.is_empty());
    lines
}

pub const AFTER_A_STOP: &str =
    "After that, only reads and cleanup were sent. Look at the machine before the next run.";

/// `sent 120 of 140 messages`.
pub fn progress(replay: &ReplayOutcome) -> String {
    let noun = if replay.total == 1 { "message" } else { "messages" };
    format!("sent {} of {} {noun}", grouped(replay.sent), grouped(replay.total))
}

/// A label and its text for all that a replay says besides its progress and its differences.
pub fn replay_lines(replay: &ReplayOutcome) -> Vec<(&'static str, String)> {
    let mut lines = Vec::new();
    if !replay.mended.is_empty() {
        let count = counted(replay.mended.len(), "requirement");
        let names = replay.mended.join(", ");
        lines.push(("mended", format!("{names} ({count} that the recorded device broke)")));
    }
    lines.extend(replay.warnings.iter().map(|each| ("warning", difference(each))));
    lines.extend(replay.accepted.iter().map(|each| ("accepted", accepted(each))));
    lines.extend(replay.left_out.iter().map(|each| ("left out", how_many(each))));
    lines.extend(replay.not_compared.iter().map(|each| ("not compared", how_many(each))));
    lines
}

fn difference(difference: &Difference) -> String {
    let Difference { place, request, field, recorded, replayed, .. } = difference;
    format!("{field} in the reply to {request} is {replayed}, and was {recorded} ({place})")
}

pub fn accepted(accepted: &AcceptedDifference) -> String {
    format!("{}: {}", difference(&accepted.difference), accepted.reason)
}

fn how_many(Counted { what, count }: &Counted) -> String {
    format!("{what} ({})", grouped(count))
}
