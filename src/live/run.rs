//! A live run against one device. Every case passes the interlock and the proofs here.

use std::io;
use std::sync::Arc;

use super::case::ScenarioCase;
use super::record::RunRecord;
use super::runner::{Phase, Played, Travel};
use super::{Case, Driver, Ending, Needs, Progress, Runner, Session, Stop, Target};
use crate::capture::recording::Recorder;
use crate::model::escape::printable;
use crate::outcome::{ScenarioStatus, TripCause};
use crate::spec::Spec;

const NOT_REACHED: &str = "the device was not reached";

enum Way {
    Untried(Option<Box<Recorder>>),
    Open(Box<Session>),
    Shut,
}

pub struct LiveRun {
    target: Target,
    driver: Driver,
    way: Way,
    record: RunRecord,
    shows_progress: bool,
}

impl LiveRun {
    /// From here on, Ctrl-C no longer ends the process. Nothing connects yet.
    pub fn new(target: Target, recorder: Option<Recorder>) -> io::Result<LiveRun> {
        let (driver, way) = (Driver::new()?, Way::Untried(recorder.map(Box::new)));
        Ok(LiveRun { target, driver, way, record: RunRecord::default(), shows_progress: true })
    }

    /// For a run beside others, whose words would mingle.
    pub fn out_of_sight(self) -> LiveRun {
        LiveRun { shows_progress: false, ..self }
    }

    /// How many times the bench or the run itself has been at fault so far.
    pub fn errors(&self) -> usize {
        self.record.errors()
    }

    /// False when the device cannot be reached, which the record then says.
    pub fn connect(&mut self) -> bool {
        if let Way::Untried(recorder) = &mut self.way {
            let opened =
                Session::open(self.target.clone(), recorder.take().map(|it| *it), &mut self.driver);
            self.way = match opened {
                Ok(session) => Way::Open(Box::new(session)),
                Err(error) => {
                    if !self.driver.interrupted {
                        self.record.add_error(error.to_string());
                    }
                    Way::Shut
                }
            };
        }
        matches!(self.way, Way::Open(_))
    }

    /// Proves what the case needs, plays it and cleans up, unless something stands in the way.
    pub fn run(&mut self, case: &mut dyn Case) -> Ending {
        if self.shows_progress {
            self.driver.progress = Some(Progress::start(case.name()));
        }
        let phase = if case.needs().changes() { Phase::Changing } else { Phase::Reading };
        let ending = match self.make_way(case) {
            Some(ending) => ending,
            None => self.play(case, phase),
        };
        if let Way::Open(session) = &mut self.way {
            session.proofs.lapse(&self.target.spec);
        }
        self.driver.progress = None;
        ending
    }

    /// The cases from here on are judged by `spec`, which is the run's own with other settings.
    pub fn use_spec(&mut self, spec: &Arc<Spec>) {
        if Arc::ptr_eq(spec, &self.target.spec) {
            return;
        }
        self.target.spec = Arc::clone(spec);
        if let Way::Open(session) = &mut self.way {
            self.record.add_judgement(session.change_spec(spec, &mut self.driver));
        }
    }

    pub fn target(&self) -> &Target {
        &self.target
    }

    /// Takes back a trip that was only a failure of this case.
    pub(super) fn restart(&mut self, case: &str) {
        if let Way::Open(session) = &mut self.way
            && session.interlock.tripped().is_some_and(|trip| trip.during == case)
        {
            session.interlock.restart();
            self.record.trip.take_if(|trip| trip.cause == TripCause::Failure);
        }
    }

    pub fn finish(mut self) -> RunRecord {
        self.shut();
        self.record.interrupted = self.driver.interrupted;
        self.record
    }

    /// Gives the case's ending, if it comes before the case has begun.
    fn make_way(&mut self, case: &dyn Case) -> Option<Ending> {
        let spec = Arc::clone(&self.target.spec);
        loop {
            if let Some(why) = self.hindrance(case.needs()) {
                return Some(Ending::not_run(why));
            }
            let Way::Open(session) = &mut self.way else { return None };
            let (index, proof) = session.proofs.next(&spec, case.needs())?;
            session.expect_replay(case.replay_reach());
            if self.target.is_playback && case.is_replay() {
                session.proofs.give(index);
                session.proofs.limit_to_case(index);
                continue;
            }
            let name = &proof.scenario.name;
            if session.proofs.has_failed(index) {
                return Some(Ending::not_run(format!("`{name}` could not be proved")));
            }
            let ending = match &proof.scenario.lacks {
                Some(lack) => Ending::not_run(format!("it {lack}")),
                None => {
                    let reads = Needs::default();
                    let mut proving = ScenarioCase::new(case.name(), &proof.scenario, &reads);
                    self.play(&mut proving, Phase::Reading)
                }
            };
            // A waiver excuses a failure, but proves nothing.
            let is_proved = ending.status == ScenarioStatus::Passed && ending.stop.is_none();
            let why = ending.reason.clone().unwrap_or_else(|| "a step of it fell short".to_owned());
            let Way::Open(session) = &mut self.way else { return Some(ending) };
            if is_proved {
                session.proofs.give(index);
                // What was enough for one trace's moves may not be for the next case's.
                if case.replay_reach().is_some() {
                    session.proofs.limit_to_case(index);
                }
                continue;
            }
            session.proofs.fail(index);
            if ending.status == ScenarioStatus::Failed || self.driver.interrupted {
                return Some(ending);
            }
            return Some(Ending::not_run(format!("`{name}` could not be proved: {why}")));
        }
    }

    fn hindrance(&mut self, needs: &Needs) -> Option<String> {
        if self.driver.interrupted {
            return Some("interrupted".to_owned());
        }
        self.connect();
        let Way::Open(session) = &mut self.way else { return Some(NOT_REACHED.to_owned()) };
        if !needs.changes() {
            return None;
        }
        let trip = session.interlock.tripped()?;
        // It may have tripped in another process of this run.
        self.record.trip = Some(trip.clone());
        Some(format!("the interlock tripped during {}", printable(&trip.during)))
    }

    fn play(&mut self, case: &mut dyn Case, phase: Phase) -> Ending {
        let Way::Open(session) = &mut self.way else {
            return Ending::not_run(NOT_REACHED.to_owned());
        };
        let had_alarm = session.witness.alarms.raised().is_some();
        let mut played = play_in(session, &mut self.driver, case, phase);
        let leftovers = &mut played.leftovers;
        // A recording sets what it sets, whether or not the profile has a value to put back.
        if !case.is_replay() {
            leftovers.left_changed.append(&mut leftovers.not_restored);
        }
        self.record.add_left_changed(&leftovers.left_changed);
        let alarm =
            if had_alarm { None } else { session.witness.alarms.raised().map(str::to_owned) };
        if let Some(Stop::Unreachable(why)) = &played.stop {
            self.record.add_error(why.clone());
            if !session.is_reached {
                // Silence from a device that was never reached is no finding against it.
                played.failure = None;
            }
        }
        if let Some(Stop::Error(why)) = &played.stop {
            self.record.add_error(format!("{}: {why}", case.name()));
        }
        let (status, reason) = self.judge(&played, alarm.as_deref());
        let failure = if status == ScenarioStatus::Failed { reason.clone() } else { None };
        self.update_interlock(case.name(), &played, failure, alarm);
        let Played { stop, failure, leftovers, .. } = played;
        if matches!(stop, Some(Stop::Unreachable(_))) {
            self.give_up();
        }
        let (reason, not_restored) = (reason.map(|it| printable(&it)), leftovers.not_restored);
        Ending { status, reason, has_run: true, stop, failure, not_restored }
    }

    fn judge(&self, played: &Played, alarm: Option<&str>) -> (ScenarioStatus, Option<String>) {
        let failed = |why: String| (ScenarioStatus::Failed, Some(why));
        let inconclusive = |why: String| (ScenarioStatus::Inconclusive, Some(why));
        if let Some((id, finding)) = &played.failure {
            let id = &self.target.spec.requirements[id.0].id;
            return failed(format!(
                "{id}. Expected: {}. Actual: {}",
                finding.expected, finding.actual
            ));
        }
        if matches!(played.stop, Some(Stop::Unreachable(_))) {
            return inconclusive(NOT_REACHED.to_owned());
        }
        if let Some(why) = &played.astray {
            return failed(why.clone());
        }
        if !played.leftovers.left_changed.is_empty() {
            return failed("its cleanup failed".to_owned());
        }
        match (&played.stop, alarm, &played.travel) {
            (_, Some(alarm), _) => inconclusive(format!("the device reported {alarm}")),
            (_, _, Travel::Overdue(what)) => inconclusive(format!("{what}, after a move")),
            (Some(Stop::Error(why) | Stop::Inconclusive(why)), ..) => inconclusive(why.clone()),
            (Some(Stop::Interrupted), ..) => inconclusive("interrupted".to_owned()),
            (Some(Stop::Halted), ..) => inconclusive("the interlock has tripped".to_owned()),
            _ => (ScenarioStatus::Passed, None),
        }
    }

    fn update_interlock(
        &mut self,
        name: &str,
        played: &Played,
        failure: Option<String>,
        alarm: Option<String>,
    ) {
        let Way::Open(session) = &mut self.way else { return };
        let overdue = if let Travel::Overdue(what) = &played.travel { Some(what) } else { None };
        let causes = [
            (TripCause::Failure, if self.target.keep_going { None } else { failure }),
            (TripCause::Cleanup, played.leftovers.left_changed.first().cloned()),
            (TripCause::Overdue, overdue.cloned()),
            (TripCause::Alarm, alarm),
        ];
        let mut has_tripped = false;
        for (cause, what) in causes {
            if let Some(what) = what {
                has_tripped |= session.interlock.trip(cause, printable(&what), name);
            }
        }
        if has_tripped {
            let responds = played.leftovers.left_changed.is_empty()
                && !matches!(played.stop, Some(Stop::Unreachable(_)));
            let is_placed = session.witness.last_seen.as_ref().is_some_and(|it| !it.is_stale);
            if responds && played.travel != Travel::None && !is_placed {
                locate(session, &mut self.driver, name, &mut self.record);
            }
            let place = session.witness.last_seen.as_ref().map(|seen| seen.words());
            session.interlock.note_last_seen(place);
        }
        if has_tripped || matches!(played.stop, Some(Stop::Halted)) {
            self.record.trip = session.interlock.tripped().cloned();
        }
        if let Err(error) = session.interlock.publish() {
            self.record.add_error(format!("cannot tell the run's other tests to stop: {error}"));
        }
    }

    fn give_up(&mut self) {
        if matches!(&self.way, Way::Open(session) if session.is_reached) {
            self.shut();
        }
        self.way = Way::Shut;
    }

    /// Closes the connection. No case runs after this.
    pub fn shut(&mut self) {
        if let Way::Open(session) = std::mem::replace(&mut self.way, Way::Shut) {
            let (judgement, recording_error) = session.finish(&mut self.driver);
            self.record.add_judgement(judgement);
            if let Some(error) = recording_error {
                self.record.add_error(error);
            }
        }
    }
}

fn play_in(
    session: &mut Session,
    driver: &mut Driver,
    case: &mut dyn Case,
    phase: Phase,
) -> Played {
    let mut runner = Runner::new(session, driver, case.name(), phase);
    let result = runner.ensure_connected().and_then(|()| case.play(&mut runner));
    runner.end(result, |runner| case.clean_up(runner))
}

/// Reads where the machine has come to stand.
fn locate(session: &mut Session, driver: &mut Driver, name: &str, record: &mut RunRecord) {
    let spec = Arc::clone(&session.target.spec);
    if let Some(reads) = &spec.safety.locate {
        let needs = Needs::default();
        let played =
            play_in(session, driver, &mut ScenarioCase::new(name, reads, &needs), Phase::Locating);
        record.add_left_changed(&played.leftovers.left_changed);
    }
}
