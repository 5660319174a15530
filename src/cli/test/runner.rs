//! Lists, filters and prints cases as a Rust test binary does, so that nextest can run them.

use std::num::NonZeroUsize;
use std::sync::mpsc;

use libtest_mimic::{Arguments, ColorSetting, Completion, Failed, FormatSetting, Trial};

use crate::outcome::{ScenarioOutcome, ScenarioStatus};

#[derive(clap::Args)]
#[command(next_help_heading = "Test runner options", about = None, long_about = None)]
pub struct RunnerArgs {
    /// List the tests and run none
    #[arg(long)]
    pub list: bool,
    /// Filters match whole names only
    #[arg(long)]
    exact: bool,
    /// Leave out the tests whose names hold this
    #[arg(long, value_name = "FILTER")]
    skip: Vec<String>,
    /// Only the ignored tests. Naming them does not allow them
    #[arg(long)]
    ignored: bool,
    /// One character a test
    #[arg(short, long, conflicts_with = "format")]
    quiet: bool,
    /// How each test's result is printed
    #[arg(long)]
    format: Option<FormatSetting>,
    /// When the test results are in colour
    #[arg(long, value_name = "WHEN")]
    color: Option<ColorSetting>,
    /// With no target, 1 keeps the simulators from running side by side. A device gets one test at a time
    #[arg(long, value_name = "N")]
    pub test_threads: Option<NonZeroUsize>,
    /// Accepted for other test runners' sake
    #[arg(long, aliases = ["no-capture", "show-output", "include-ignored"], overrides_with = "nocapture")]
    nocapture: bool,
    /// A filter that matches no test is no error
    #[arg(long, hide = true)]
    pub may_match_nothing: bool,
}

/// A case, as the test runner lists it.
#[derive(Clone, Copy)]
pub struct Listed<'a> {
    pub name: &'a str,
    pub is_ignored: bool,
}

impl Listed<'_> {
    fn trial(self) -> Trial {
        Trial::test(self.name, || Ok(())).with_ignored_flag(self.is_ignored)
    }
}

/// How a case went.
pub struct Finished {
    pub outcome: ScenarioOutcome,
    /// The bench or the run itself was at fault.
    pub is_error: bool,
}

impl RunnerArgs {
    /// Whether its name passes the filters.
    pub fn is_named(&self, filter: Option<&str>, name: &str) -> bool {
        let (filter, skip) = (filter.map(str::to_owned), self.skip.clone());
        let by_name = Arguments { filter, exact: self.exact, skip, ..Arguments::default() };
        !by_name.is_filtered_out(&Listed { name, is_ignored: false }.trial())
    }

    pub fn selects(&self, filter: Option<&str>, case: Listed<'_>) -> bool {
        self.is_named(filter, case.name) && (case.is_ignored || !self.ignored)
    }

    pub fn list(&self, cases: &[Listed<'_>]) {
        let arguments = Arguments { list: true, ..self.printing() };
        run_trials(&arguments, cases.iter().map(|case| case.trial()).collect());
    }

    /// Has `play` run each case in turn, by its index. False when standard output was closed.
    pub fn run(&self, cases: &[Listed<'_>], mut play: impl FnMut(usize) -> Finished) -> bool {
        let (ask, asked) = mpsc::channel();
        let mut trials = Vec::new();
        for (index, case) in cases.iter().enumerate() {
            let ask = ask.clone();
            trials.push(Trial::ignorable_test(case.name, move || {
                let (answer, answered) = mpsc::channel();
                ask.send((index, answer))?;
                completion(answered.recv()?)
            }));
        }
        drop(ask);
        let arguments = self.printing();
        std::thread::scope(|scope| {
            let printer = scope.spawn(|| run_trials(&arguments, trials));
            for (index, answer) in asked {
                let _ = answer.send(play(index));
            }
            printer.join().unwrap_or(false)
        })
    }

    fn printing(&self) -> Arguments {
        let RunnerArgs { quiet, format, color, .. } = *self;
        Arguments { quiet, format, color, test_threads: Some(1), ..Arguments::default() }
    }
}

fn completion(Finished { outcome, is_error }: Finished) -> Result<Completion, Failed> {
    let reason = outcome.reason.unwrap_or_default();
    match outcome.status {
        ScenarioStatus::Failed if outcome.runs > 1 => {
            Err(format!("failed {} of {} runs; first {reason}", outcome.failures, outcome.runs)
                .into())
        }
        ScenarioStatus::Failed => Err(reason.into()),
        _ if is_error => Err(format!("not the device's fault: {reason}").into()),
        ScenarioStatus::Passed => Ok(Completion::Completed),
        ScenarioStatus::Inconclusive => {
            Ok(Completion::ignored_with(format!("inconclusive: {reason}")))
        }
        ScenarioStatus::Ignored => Ok(Completion::ignored_with(reason)),
    }
}

/// False when standard output was closed, at which libtest-mimic panics between two tests.
fn run_trials(runner: &Arguments, trials: Vec<Trial>) -> bool {
    let report_panic = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !panic.payload_as_str().is_some_and(|message| message.contains("BrokenPipe")) {
            report_panic(panic);
        }
    }));
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| libtest_mimic::run(runner, trials)))
        .is_ok()
}
