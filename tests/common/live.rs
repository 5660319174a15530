//! A simulator in a process of its own, and runs of `wiregauge test` against it.

use std::collections::BTreeSet;
use std::fs;
use std::path::PathBuf;
use std::process::Command;

use serde::Deserialize;
use serde_json::Value;
use tempfile::TempDir;

use super::golden::report::Report;
use super::process::{Process, eventually};

const ATTEMPTS: usize = 4;
pub const ALLOW_ALL: &str = "--allow=write,motion,operator";

/// A request, as the simulator itself understood it.
#[derive(Clone, Debug, Deserialize)]
pub struct Request {
    pub class: String,
    pub text: String,
}

#[derive(Deserialize)]
#[serde(tag = "event", rename_all = "snake_case")]
enum Entry {
    Request(Request),
    State { state: Value },
}

/// How a device can come to be driven.
#[derive(Clone, Copy, Debug)]
pub enum Way {
    Test,
    Repeat,
    KeepGoing,
    Replay,
}

impl Way {
    pub const ALL: [Way; 4] = [Way::Test, Way::Repeat, Way::KeepGoing, Way::Replay];
}

pub struct Simulator {
    pub process: Process,
    pub url: String,
    spec: String,
    /// Holds the log, and is where runs start.
    pub folder: TempDir,
}

impl Simulator {
    pub fn start(spec: &str, options: &[&str]) -> Simulator {
        let folder = tempfile::tempdir().unwrap();
        let mut command = super::wiregauge(&["sim", spec, "--log", "device.log"]);
        let mut process = Process::start(command.args(options).current_dir(&folder));
        let url = process.url().replace("pty:", "serial:./");
        Simulator { url, process, spec: spec.to_owned(), folder }
    }

    fn log(&self) -> Vec<Entry> {
        let log = fs::read_to_string(self.folder.path().join("device.log")).unwrap();
        let whole_lines = log.split_inclusive('\n').filter(|line| line.ends_with('\n'));
        whole_lines.map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    pub fn requests(&self) -> Vec<Request> {
        let request =
            |entry| if let Entry::Request(request) = entry { Some(request) } else { None };
        self.log().into_iter().filter_map(request).collect()
    }

    /// Each request, with the state that the machine was in when it arrived.
    pub fn requests_in_state(&self) -> Vec<(Request, Value)> {
        let (mut requests, mut current) = (Vec::new(), Value::Null);
        for entry in self.log() {
            match entry {
                Entry::Request(request) => requests.push((request, current.clone())),
                Entry::State { state } => current = state,
            }
        }
        requests
    }

    /// The text of each request.
    pub fn heard(&self) -> Vec<String> {
        self.requests().into_iter().map(|request| request.text).collect()
    }

    pub fn wait_to_hear(&self, start: &str) {
        let heard = eventually(|| self.heard().into_iter().find(|text| text.starts_with(start)));
        assert!(heard.is_some(), "{start} is not among {:?}", self.heard());
    }

    /// Every state that the machine has been in.
    pub fn states(&self) -> Vec<Value> {
        let state = |entry| if let Entry::State { state } = entry { Some(state) } else { None };
        self.log().into_iter().filter_map(state).collect()
    }

    /// Starts `wiregauge test` against it, with the simulator's profile.
    pub fn start_test(&self, arguments: &[&str]) -> Running {
        let profile = super::root().join(format!("specs/profiles/{}-sim.yaml", self.spec));
        let mut command = super::wiregauge(&["test", "--target", &self.url, "--profile"]);
        Running::start(command.arg(profile).args(arguments).current_dir(&self.folder))
    }

    pub fn test(&self, arguments: &[&str]) -> Run {
        self.start_test(arguments).finish()
    }

    /// Runs these scenarios, or replays the protocol's good trace, with everything allowed.
    pub fn drive(&self, way: Way, scenarios: &str, options: &[&str]) -> Run {
        let test = |flags: &[&str]| self.test(&[&[scenarios, ALLOW_ALL], flags, options].concat());
        let run = match way {
            Way::Test => test(&[]),
            Way::Repeat => test(&["--repeat=3"]),
            Way::KeepGoing => test(&["--keep-going"]),
            Way::Replay => {
                let mut command = super::wiregauge(&["replay", ALLOW_ALL, "--target", &self.url]);
                command.arg(super::root().join(format!("traces/{}/good.pcap", self.spec)));
                Running::start(command.args(options).current_dir(&self.folder)).finish()
            }
        };
        println!("{way:?}\n{}", run.printed);
        run
    }

    pub fn test_undisturbed(&self, arguments: &[&str]) -> Run {
        undisturbed(|| ((), self.test(arguments))).1
    }
}

/// A busy computer can hold wiregauge up, and then it rightly judges no deadline: try again.
pub fn undisturbed<T>(attempt: impl Fn() -> (T, Run)) -> (T, Run) {
    (1..ATTEMPTS).map(|_| attempt()).find(|(_, run)| !run.was_held_up()).unwrap_or_else(attempt)
}

/// For cases that mostly wait.
pub fn at_once<T: Send>(cases: impl IntoIterator<Item = T>, test: impl Fn(T) + Sync) {
    std::thread::scope(|scope| {
        for case in cases {
            scope.spawn(|| test(case));
        }
    });
}

/// A command that judges, under way.
pub struct Running {
    pub process: Process,
    report: PathBuf,
    _folder: TempDir,
}

pub struct Run {
    pub status: i32,
    pub printed: String,
    report: Option<Report>,
}

impl Running {
    pub fn start(command: &mut Command) -> Running {
        let folder = tempfile::tempdir().unwrap();
        let report = folder.path().join("report.json");
        Running {
            process: Process::start(command.arg("--json").arg(&report)),
            report,
            _folder: folder,
        }
    }

    pub fn finish(mut self) -> Run {
        let status = self.process.wait();
        let report = self.report.exists().then(|| Report::read(&self.report).unwrap());
        Run { status, printed: self.process.printed(), report }
    }
}

impl Run {
    pub fn report(&self) -> &Report {
        self.report.as_ref().unwrap_or_else(|| panic!("there is no report:\n{}", self.printed))
    }

    /// Some scenarios break the host's requirements on purpose.
    pub fn broken_by_device(&self) -> BTreeSet<String> {
        let broken =
            self.report().requirements().filter(|(_, it)| it.failed > 0 && it.side == "device");
        broken.map(|(id, _)| id).collect()
    }

    pub fn was_held_up(&self) -> bool {
        self.printed.contains("held up")
    }

    #[track_caller]
    pub fn expect(self, status: i32, words: &str) -> Run {
        let fits = self.status == status && self.printed.contains(words);
        assert!(
            fits,
            "wanted exit {status} and {words:?}, got exit {}:\n{}",
            self.status, self.printed
        );
        self
    }
}
