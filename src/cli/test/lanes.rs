//! Runs the tests of each device in their order, and several simulators at once.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};

use super::Test;
use super::runner::{Finished, Listed, RunnerArgs};
use super::traces::check_stored_verdict;
use crate::cli::kept::Kept;
use crate::live::{LiveRun, Progress, Soak};
use crate::outcome::{Outcome, ScenarioOutcome};

/// One device, and what is to run against it.
pub struct Lane<'a> {
    pub run: LiveRun,
    pub tests: &'a [Test],
    pub soak: Soak,
    /// What its tests find besides the judge's findings.
    pub found: Outcome,
}

impl Lane<'_> {
    fn errors(&self) -> usize {
        self.run.errors() + self.found.errors.len()
    }

    fn play(&mut self, index: usize) -> Finished {
        let errors = self.errors();
        let outcome = self.tests[index].run(&mut self.run, self.soak, &mut self.found);
        Finished { outcome, is_error: self.errors() > errors }
    }

    fn finish(self, outcome: &mut Outcome) {
        self.run.finish().add_to(outcome);
        outcome.holes.extend(self.found.holes);
        outcome.differences.extend(self.found.differences);
        outcome.replays.extend(self.found.replays);
        outcome.errors.extend(self.found.errors);
        outcome.found_scenarios.extend(self.found.found_scenarios);
    }
}

/// All that one run prints a line for: the tests of the lanes, and then the stored verdicts.
pub struct Programme<'a> {
    pub cases: Vec<Listed<'a>>,
    pub stored: &'a [Kept],
    pub runner: &'a RunnerArgs,
}

impl Programme<'_> {
    /// `play` takes a lane and a place in it. Gives the lanes' results, as far as the run came.
    fn run(
        &self,
        places: &[(usize, usize)],
        outcome: &mut Outcome,
        mut play: impl FnMut(usize, (usize, usize)) -> Finished,
    ) -> Vec<ScenarioOutcome> {
        let mut results = Vec::new();
        let is_whole = self.runner.run(&self.cases, |index| {
            let (finished, kept_in) = match places.get(index) {
                Some(place) => (play(index, *place), &mut results),
                None => (
                    check_stored_verdict(&self.stored[index - places.len()]),
                    &mut outcome.stored_verdicts,
                ),
            };
            kept_in.push(finished.outcome.clone());
            finished
        });
        outcome.interrupted |= !is_whole;
        results
    }

    pub fn run_in_turn(
        &self,
        mut lanes: Vec<Lane<'_>>,
        outcome: &mut Outcome,
    ) -> Vec<ScenarioOutcome> {
        let places = places(&lanes);
        // A device that is not there is one error, and not a list of tests.
        let first = places.iter().find(|(lane, at)| lanes[*lane].tests[*at].foresight().is_some());
        let mut results = Vec::new();
        if first.is_none_or(|(lane, _)| lanes[*lane].run.connect()) {
            results = self.run(&places, outcome, |_, (lane, at)| lanes[lane].play(at));
        }
        for lane in lanes {
            lane.finish(outcome);
        }
        results
    }

    /// The same, with a thread for each lane. The results are still printed in order.
    pub fn run_side_by_side(
        &self,
        lanes: Vec<Lane<'_>>,
        outcome: &mut Outcome,
    ) -> Vec<ScenarioOutcome> {
        let (places, is_abandoned) = (places(&lanes), &AtomicBool::new(false));
        std::thread::scope(|scope| {
            let (mut threads, mut inboxes) = (Vec::new(), Vec::new());
            for lane in lanes {
                let (post, inbox) = mpsc::channel();
                inboxes.push(inbox);
                threads.push(scope.spawn(move || {
                    let mut lane = Lane { run: lane.run.out_of_sight(), ..lane };
                    for index in 0..lane.tests.len() {
                        if is_abandoned.load(Ordering::Relaxed)
                            || post.send(lane.play(index)).is_err()
                        {
                            break;
                        }
                    }
                    // Nobody reads its connection while it waits for the other lanes.
                    lane.run.shut();
                    lane
                }));
            }
            let results = self.run(&places, outcome, |index, (lane, _)| {
                await_result(&inboxes[lane], self.cases[index].name)
            });
            is_abandoned.store(true, Ordering::Relaxed);
            for thread in threads {
                match thread.join() {
                    Ok(lane) => lane.finish(outcome),
                    Err(panic) => std::panic::resume_unwind(panic),
                }
            }
            results
        })
    }
}

/// For each test, its lane and its place there.
fn places(lanes: &[Lane<'_>]) -> Vec<(usize, usize)> {
    let of_lane =
        |(number, lane): (usize, &Lane<'_>)| (0..lane.tests.len()).map(move |at| (number, at));
    lanes.iter().enumerate().flat_map(of_lane).collect()
}

fn await_result(inbox: &Receiver<Finished>, name: &str) -> Finished {
    let mut progress = Progress::start(name);
    loop {
        match inbox.recv_timeout(progress.due_in()) {
            Ok(finished) => return finished,
            Err(RecvTimeoutError::Timeout) => progress.show(),
            Err(RecvTimeoutError::Disconnected) => {
                unreachable!("the thread of {name} has panicked")
            }
        }
    }
}
