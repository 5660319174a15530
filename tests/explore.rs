//! `test --explore`: faults that show only in some order.

pub mod common;

use std::fs;

use common::live::{ALLOW_ALL, Running, Simulator, at_once};

#[test]
fn a_fault_of_order_is_shrunk_to_a_scenario_that_shows_it() {
    let cases = [
        ("pcdmis", "order-loses-units"),
        ("baam", "order-loses-feed"),
        ("isg", "order-wipes-response"),
        ("mpiec", "order-offset-slips"),
    ];
    at_once(cases, |(spec, fault)| {
        let faulty = Simulator::start(spec, &["--fault", fault]);
        let run =
            faulty.test(&[ALLOW_ALL, "--explore=500", "--seed=1", "--keep-going", "--strict"]);
        let run = run.expect(1, "scenarios:");
        let [found] = &run.report().found_scenarios[..] else { panic!("{}", run.printed) };
        assert!(found.matches("run:").count() <= 8, "{}", found);

        let site = faulty.folder.path().join("site.yaml");
        fs::write(&site, format!("format: 1\ninclude: {spec}\n{}", found)).unwrap();
        for (device, status) in [(&faulty, 1), (&Simulator::start(spec, &[]), 0)] {
            let mut command = common::wiregauge(&["test"]);
            command.arg(&site).args(["explored-1", ALLOW_ALL, "--strict", "--target", &device.url]);
            command
                .arg("--profile")
                .arg(common::root().join(format!("specs/profiles/{spec}-sim.yaml")));
            let run = Running::start(&mut command).finish();
            assert!(run.status == status || run.was_held_up(), "{}", run.printed);
        }
    });
}

#[test]
fn the_same_seed_sends_the_same_commands() {
    let heard = |seed: &str| {
        let cmm = Simulator::start("pcdmis", &[]);
        cmm.test_undisturbed(&["--allow=write", "--explore=40", "--seed", seed]).expect(0, "");
        assert!(cmm.requests().iter().all(|it| ["read", "write"].contains(&it.class.as_str())));
        // How often the position is polled depends on the clock.
        cmm.heard().into_iter().filter(|command| command != "PG").collect::<Vec<_>>()
    };
    assert_eq!(heard("7"), heard("7"));
    assert_ne!(heard("7"), heard("8"));
}
