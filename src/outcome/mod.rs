//! The one value that `check`, `test` and `replay` end with. Every report is made from it, and the
//! JSON report is this value as it stands, so a change here is a change to a stored format.

mod evidence;
mod explanation;
mod health;
mod live;
mod recorder;
mod replay;
mod requirement;
mod run;
#[cfg(test)]
pub mod samples;
mod settle;
#[cfg(test)]
mod tests;
mod timing;

pub use evidence::{Difference, Excerpt, Finding, Hole, Passage, Remark};
pub use explanation::{Explanation, Look, LookResult, ValueRead};
pub use health::Health;
pub use live::{NotRun, NotRunCause, Trip, TripCause};
pub use recorder::{SeriesRecorder, TimingRecorder, quantile};
pub use replay::{AcceptedDifference, Counted, ReplayOutcome};
pub use requirement::{Level, Origin, RequirementOutcome, Status, Validity, Waiver};
pub use run::{
    Bench, FileDigest, Job, Judged, Mode, Outcome, ScenarioOutcome, ScenarioStatus, SpecOutcome,
    Verdict,
};
pub use settle::{FORMAT, Standing};
pub use timing::{Point, Series, Timing};
