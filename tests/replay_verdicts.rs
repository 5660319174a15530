//! A replay fails the firmware that still has the recorded fault, and no other.

pub mod common;

use std::fs;
use std::path::{Path, PathBuf};

use common::live::{ALLOW_ALL, Run, Running, Simulator, at_once, undisturbed};
use common::process::Process;

/// Runs one scenario against the device, and gives the recording.
fn record(device: &Simulator, scenario: &str, options: &[&str], status: i32) -> PathBuf {
    let fixed = ["--exact", scenario, ALLOW_ALL, "--record=job.pcapng", "--force"];
    device.test_undisturbed(&[&fixed, options].concat()).expect(status, "");
    device.folder.path().join("job.pcapng")
}

fn replay(trace: &Path, spec: &str, simulator_options: &[&str], options: &[&str]) -> Run {
    let attempt = || {
        let device = Simulator::start(spec, simulator_options);
        let mut command = common::wiregauge(&["replay", ALLOW_ALL, "--target", &device.url]);
        command
            .arg("--profile")
            .arg(common::root().join(format!("specs/profiles/{spec}-sim.yaml")));
        ((), Running::start(command.arg(trace).args(options)).finish())
    };
    undisturbed(attempt).1
}

#[test]
fn the_fault_is_met_again_however_it_came_about() {
    let cases: [(&str, &str, &str, &[&str]); 6] = [
        // The host gave up with Ctrl-C, and got an EF that a mended machine has no cause for.
        ("pcdmis", "hangs-in-move", "move", &["--set=motion_budget=1s", "--set=dialog_budget=2s"]),
        ("isg", "invoke-id-16-bit", "invoke-ids", &[]),
        ("isg", "drops-second-frame", "frames-and-segments", &[]),
        ("isg", "response-lost", "texts", &[]),
        ("mpiec", "drops-split-block", "blocks-in-pieces", &["--set=progress_wait=1s"]),
        // The trace holds a connection, and not one message.
        ("mpiec", "silent", "status", &[]),
    ];
    at_once(cases, |(spec, fault, scenario, options)| {
        let faulty = Simulator::start(spec, &["--fault", fault]);
        let trace = record(&faulty, &format!("{spec}::{scenario}"), options, 1);
        replay(&trace, spec, &["--fault", fault], options).expect(1, "FAILED");
        replay(&trace, spec, &[], options).expect(0, "mended");
    });
}

#[test]
fn a_job_may_end_in_the_mode_that_it_was_recorded_in() {
    let controller = Simulator::start("mpiec", &[]);
    let trace = record(&controller, "mpiec::send-string", &["--set=test_block=G91 G1 X1"], 1);
    replay(&trace, "mpiec", &[], &[]).expect(0, "Left as the recording set it: G91");
}

#[test]
fn a_late_reply_says_that_its_request_had_arrived() {
    let cmm = Simulator::start("pcdmis", &["--fault", "mp-slow"]);
    let run = cmm.test_undisturbed(&["--exact", "pcdmis::move", ALLOW_ALL]).expect(1, "");
    assert!(!run.printed.contains("had not acknowledged"), "{}", run.printed);
}

/// A live test takes a machine that moves by itself for a hazard. In the recorded job, an operator jogged it.
#[test]
fn a_trace_beside_the_scenarios_is_judged_as_it_was_kept() {
    let desk = tempfile::tempdir().unwrap();
    let in_folder = |arguments: &[&str]| {
        let mut command = common::wiregauge(arguments);
        command.current_dir(desk.path());
        command
    };
    let jogged = Simulator::start("pcdmis", &["--fault", "jogged-between-jobs"]);
    let trace = record(&jogged, "pcdmis::move", &["--repeat=2", "--set=undisturbed=false"], 0);
    let mut keep = in_folder(&["keep", trace.to_str().unwrap(), "traces", "--name=allocate-jog"]);
    assert_eq!(Process::start(&mut keep).wait(), 0);
    fs::write(desk.path().join("bench.yaml"), "format: 1\nspec: pcdmis\ntraces: traces\n").unwrap();

    let (_, run) = undisturbed(|| {
        let cmm = Simulator::start("pcdmis", &["--fault", "jogged-between-jobs"]);
        let arguments =
            ["test", "allocate-", "--profile=bench.yaml", ALLOW_ALL, "--target", &cmm.url];
        ((), Running::start(&mut in_folder(&arguments)).finish())
    });
    let run = run.expect(0, "traces::allocate-jog.pcapng");
    // One report covers both.
    for id in ["pcdmis/ch-works-again", "pcdmis/mp-arrives"] {
        let results = run.report().requirements().filter(|(name, _)| name == id);
        assert_eq!(results.map(|(_, it)| it.passed > 0).collect::<Vec<_>>(), [true], "{id}");
    }
}
