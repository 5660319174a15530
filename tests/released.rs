//! What users stored with the first release still opens, and means what it meant.

pub mod common;

use std::collections::BTreeSet;
use std::net::TcpListener;
use std::path::PathBuf;
use std::process::Command;

use common::live::{Running, at_once};

const SPECS: [&str; 4] = ["baam", "isg", "mpiec", "pcdmis"];

fn released(path: &str) -> PathBuf {
    common::root().join("tests/data/released").join(path)
}

fn printed(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{output:?}");
    String::from_utf8(output.stdout).unwrap()
}

/// The first cell of each row of `spec show`, with its table's heading.
fn names(spec: &str) -> BTreeSet<(String, String)> {
    let shown = printed(&mut common::wiregauge(&["spec", "show", spec]));
    let of_table = |table: &str| {
        let mut cells = table.lines().filter_map(|row| Some(row.split('|').nth(1)?.trim()));
        let heading = cells.next().unwrap_or_default().to_owned();
        cells.skip(1).map(|name| (heading.clone(), name.to_owned())).collect::<Vec<_>>()
    };
    shown.split("\n\n").flat_map(of_table).collect()
}

#[test]
fn kept_traces_get_their_stored_verdicts() {
    let mut command = common::wiregauge(&["test", "--traces"]);
    let run = Running::start(command.arg(released("traces"))).finish();
    run.expect(0, "40 stored verdicts were confirmed");
}

#[test]
fn a_copy_of_a_spec_gives_the_verdicts_that_it_gave() {
    let cases = [
        ("baam", "run-status-5", "baam/run-status-is-0-to-4"),
        ("isg", "long-request", "isg/text-holds-128-bytes"),
        ("mpiec", "old-version", "mpiec/status-version"),
        ("pcdmis", "crph10", "pcdmis/ch-reply"),
    ];
    at_once(cases, |(spec, faulty, requirement)| {
        let check = |trace: &str| {
            let mut command = common::wiregauge(&["check", "--spec"]);
            command.arg(released(&format!("{spec}.yaml")));
            Running::start(command.arg(released(&format!("traces/{spec}/{trace}.pcap")))).finish()
        };
        check("good").expect(0, "PASS");
        assert_eq!(check(faulty).expect(1, "").broken_by_device(), [requirement.to_owned()].into());
    });
}

#[test]
fn a_site_file_can_use_every_name_that_it_could() {
    at_once(SPECS, |spec| {
        let (then, now) = (names(released(&format!("{spec}.yaml")).to_str().unwrap()), names(spec));
        assert!(then.len() > 20, "{then:?}");
        // `spec show` keeps retired state out of sight, so a site's rule must prove that it loads.
        let hidden: Vec<_> = then.difference(&now).collect();
        assert!(hidden.iter().all(|(table, _)| table == "State"), "{spec} has lost {hidden:?}");
        let retired =
            std::fs::read_to_string(common::root().join(format!("specs/{spec}/retired.yaml")));
        for (_, name) in hidden {
            let declaration = format!("\n  {}:", name.trim_start_matches("state."));
            assert!(retired.as_ref().unwrap().contains(&declaration), "{spec} has lost {name}");
        }
    });
}

#[test]
fn a_profile_still_runs_the_scenarios_that_it_ran() {
    let device = TcpListener::bind("127.0.0.1:0").unwrap();
    let target = format!("--target={}", device.local_addr().unwrap());
    let runnable = |spec: &str, profile: PathBuf| -> BTreeSet<String> {
        let list = |options: &[&str]| {
            let mut command = common::wiregauge(&["test", spec, "--list", &target]);
            command.args([common::live::ALLOW_ALL, "--profile"]).arg(&profile).args(options);
            let listing = printed(&mut command);
            let names = listing.lines().filter_map(|line| line.strip_suffix(": test"));
            names.map(str::to_owned).collect::<BTreeSet<_>>()
        };
        list(&[]).difference(&list(&["--ignored"])).cloned().collect()
    };
    at_once(SPECS, |spec| {
        let profile = || released(&format!("profiles/{spec}-sim.yaml"));
        let then = runnable(released(&format!("{spec}.yaml")).to_str().unwrap(), profile());
        let now = runnable(spec, profile());
        assert!(!then.is_empty() && then.is_subset(&now), "{:?}", then.difference(&now));
    });
}

#[test]
fn the_examples_still_load_and_send_what_they_sent() {
    let mut command = common::wiregauge(&["spec", "lint", "site.yaml", "modbus-bench.yaml"]);
    assert!(printed(command.current_dir(released("examples"))).contains("site.yaml"));

    // One of its scenarios breaks a rule of the host, to see the read refused.
    let mut command = common::wiregauge(&["test", "--profile=modbus-bench.yaml", "--dry-run"]);
    let dry_run = printed(command.arg("--allow=write").current_dir(released("examples")));
    assert!(dry_run.contains("quantity=126"), "{dry_run}");
    // Putting a scratch register back is no motion, although its old value is not known beforehand.
    assert!(!dry_run.contains("write,motion"), "{dry_run}");
}
