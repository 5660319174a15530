//! Runs the scenarios of each device in their order, and several simulators at once.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};

use super::trials::{Finished, Listed, RunnerArgs};
use crate::live::{LiveRun, Plan, Progress, Soak};
use crate::outcome::{Outcome, ScenarioOutcome};

/// One device, and what is to run against it.
pub struct Lane<'a> {
    pub run: LiveRun,
    pub plans: &'a [Plan],
    pub soak: Soak,
}

impl Lane<'_> {
    fn play(&mut self, index: usize) -> Finished {
        let errors = self.run.errors();
        let outcome = self.run.run_scenario(&self.plans[index], self.soak);
        Finished { outcome, is_error: self.run.errors() > errors }
    }
}

/// For each case, its lane and its place there.
fn places(lanes: &[Lane<'_>]) -> Vec<(usize, usize)> {
    let of_lane =
        |(number, lane): (usize, &Lane<'_>)| (0..lane.plans.len()).map(move |at| (number, at));
    lanes.iter().enumerate().flat_map(of_lane).collect()
}

/// `cases` are the plans of all the lanes. Gives their results, as far as the run came.
pub fn run_in_turn(
    mut lanes: Vec<Lane<'_>>,
    cases: &[Listed<'_>],
    runner: &RunnerArgs,
    outcome: &mut Outcome,
) -> Vec<ScenarioOutcome> {
    let (places, mut results) = (places(&lanes), Vec::new());
    // A device that is not there is one error, and not a list of tests.
    let first = cases.iter().position(|case| !case.is_ignored);
    if first.is_none_or(|first| lanes[places[first].0].run.connect()) {
        let is_whole = runner.run(cases, |index| {
            let (lane, at) = places[index];
            let finished = lanes[lane].play(at);
            results.push(finished.outcome.clone());
            finished
        });
        outcome.interrupted |= !is_whole;
    }
    for lane in lanes {
        lane.run.finish().add_to(outcome);
    }
    results
}

/// The same, with a thread for each lane. The results are still printed in order.
pub fn run_side_by_side(
    lanes: Vec<Lane<'_>>,
    cases: &[Listed<'_>],
    runner: &RunnerArgs,
    outcome: &mut Outcome,
) -> Vec<ScenarioOutcome> {
    let (places, mut results) = (places(&lanes), Vec::new());
    let is_abandoned = &AtomicBool::new(false);
    std::thread::scope(|scope| {
        let (mut threads, mut inboxes) = (Vec::new(), Vec::new());
        for lane in lanes {
            let (post, inbox) = mpsc::channel();
            inboxes.push(inbox);
            threads.push(scope.spawn(move || {
                let mut lane = Lane { run: lane.run.out_of_sight(), ..lane };
                for index in 0..lane.plans.len() {
                    if is_abandoned.load(Ordering::Relaxed) || post.send(lane.play(index)).is_err()
                    {
                        break;
                    }
                }
                lane.run.finish()
            }));
        }
        let is_whole = runner.run(cases, |index| {
            let finished = await_result(&inboxes[places[index].0], cases[index].name);
            results.push(finished.outcome.clone());
            finished
        });
        outcome.interrupted |= !is_whole;
        is_abandoned.store(true, Ordering::Relaxed);
        for thread in threads {
            match thread.join() {
                Ok(record) => record.add_to(outcome),
                Err(panic) => std::panic::resume_unwind(panic),
            }
        }
    });
    results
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
