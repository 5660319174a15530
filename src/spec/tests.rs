use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use super::source::SourceFile;
use super::*;
use crate::expr::Stored;
use crate::model::effect::{Effect, Effects};

fn frozen(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/data/specs/format-1-{name}.yaml"))
}

fn profile(text: &str) -> Profile {
    Profile::parse(&SourceFile::in_memory("bench.yaml", text))
        .unwrap_or_else(|error| panic!("{error}"))
}

fn compile(definition: Definition, profile: &Profile) -> Arc<Spec> {
    compile_all(&[definition], profile, Purpose::LiveTest)
        .unwrap_or_else(|error| panic!("{error}"))
        .remove(0)
}

fn site(text: &str) -> Arc<Spec> {
    let definition = Definition::from_text(&format!("format: 1\ninclude: pcdmis\n{text}"));
    compile(definition.unwrap(), &Profile::default())
}

fn value<'a>(spec: &'a Spec, name: &str) -> &'a Stored {
    &spec.params.iter().find(|param| param.name == name).unwrap().value
}

fn kind<'a>(spec: &'a Spec, name: &str) -> &'a Kind {
    spec.kinds.iter().find(|kind| kind.name == name).unwrap()
}

/// A file as Windows editors save it.
fn saved_again(text: &str) -> Vec<Vec<u8>> {
    let with_blanks = text.replace('\n', "  \r\n").replace("X1  ", "X1");
    let marked = format!("\u{feff}{with_blanks}");
    vec![
        text.into(),
        encoding_rs::WINDOWS_1252.encode(&with_blanks).0.into_owned(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        marked.into(),
    ]
}

#[test]
fn the_frozen_files_mean_the_same_however_they_are_saved() {
    let folder = tempfile::tempdir().unwrap();
    for variant in 0..saved_again("").len() {
        for name in ["base", "spec", "profile"] {
            let text = std::fs::read_to_string(frozen(name)).unwrap();
            let copy = folder.path().join(frozen(name).file_name().unwrap());
            std::fs::write(copy, &saved_again(&text)[variant]).unwrap();
        }
        let profile = Profile::read(&folder.path().join("format-1-profile.yaml")).unwrap();
        assert_eq!(profile.device.as_deref(), Some("Prüfstand 2"));
        assert_eq!(profile.firmware.as_deref(), Some("1.10"));
        assert_eq!(profile.waivers[0].firmware, profile.firmware);
        assert_eq!(profile.target.as_ref().unwrap().to_string(), "serial:COM3");
        let spec = compile(Definition::load(profile.spec.as_ref().unwrap()).unwrap(), &profile);
        for (name, expected) in [
            ("flag", Stored::Bool(true)),
            ("count", Stored::Int(31)),
            ("limit", Stored::Float(0.5)),
            ("label", Stored::text("007")),
            ("pause", Stored::Int(1_000_000)),
            ("program", Stored::text("G1 X1\n")),
            ("udp_port", Stored::Unknown),
        ] {
            assert_eq!(value(&spec, name), &expected, "{name} in variant {variant}");
        }
        assert_eq!(kind(&spec, "ask").budget, Some(Duration::from_secs(120)));
        assert_eq!(kind(&spec, "ask").effects, Effect::Write.into());
        assert_eq!(spec.requirements[0].level, crate::outcome::Level::Should);
    }
}

fn schema_keys() -> BTreeSet<String> {
    let schema = spec_schema().to_value();
    let definitions = schema["$defs"].as_object().unwrap().values().chain([&schema]);
    let keys = definitions.filter_map(|definition| definition["properties"].as_object());
    keys.flat_map(|keys| keys.keys().cloned()).collect()
}

/// A key that is added later goes into a new frozen file.
#[test]
fn the_frozen_specs_use_every_key() {
    let mut text = String::new();
    for file in frozen("base").parent().unwrap().read_dir().unwrap() {
        let path = file.unwrap().path();
        if path.extension().is_some_and(|it| it == "yaml") && path != frozen("profile") {
            text += &std::fs::read_to_string(path).unwrap();
        }
    }
    let is_used =
        |key: &String| [' ', '\n'].iter().any(|start| text.contains(&format!("{start}{key}:")));
    assert_eq!(schema_keys().into_iter().find(|key| !is_used(key)), None);
}

#[test]
fn the_reference_names_every_key() {
    let mut reference = String::new();
    for page in std::fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("docs")).unwrap() {
        let page = page.unwrap();
        if page.file_name().to_string_lossy().starts_with("spec-") {
            reference += &std::fs::read_to_string(page.path()).unwrap();
        }
    }
    let missing: Vec<String> =
        schema_keys().into_iter().filter(|key| !reference.contains(&format!("`{key}`"))).collect();
    assert_eq!(missing, [""; 0]);
}

#[test]
fn a_printed_profile_loads_with_any_lines_uncommented() {
    let awkward = "params:\n  a: { default: \"it's: #1\" }\n  b: { default: \"two\\nlines\" }\n";
    let source = format!("format: 1\ninclude: pcdmis\n{awkward}");
    let definitions = BUILT_IN.iter().map(|built_in| Definition::of(built_in).unwrap());
    for definition in definitions.chain([Definition::from_text(&source).unwrap()]) {
        let definition = [definition];
        let values = |profile: &Profile| {
            let spec = compile_all(&definition, profile, Purpose::LiveTest).unwrap().remove(0);
            (Vec::from_iter(spec.params.iter().map(|param| param.value.clone())), spec)
        };
        let (defaults, spec) = values(&Profile::default());
        let template = profile_template(&spec, &spec.name);
        // None of the lines, all of them, and every second and third.
        for step in [usize::MAX, 1, 2, 3] {
            let lines =
                template.lines().enumerate().map(|(index, line)| match (index + 1) % step {
                    0 => line.replacen("# ", "", 1) + "\n",
                    _ => format!("{line}\n"),
                });
            let profile = profile(&lines.collect::<String>());
            assert!(
                profile.target.is_none()
                    && profile.firmware.is_none()
                    && profile.waivers.is_empty()
            );
            assert_eq!(values(&profile).0, defaults, "{}", spec.name);
        }
    }
}

#[test]
fn set_overrides_a_profile_and_an_empty_value_unsets() {
    let mut bench =
        profile("format: '1'\nfirmware: 1\nparams: { tool: 2, start_x: 5, reply_budget: 9s }");
    for assignment in ["tool=0x10", "start_x=", "reply_budget= ", "firmware=1.10"] {
        bench.set(assignment).unwrap();
    }
    assert_eq!(bench.firmware.as_deref(), Some("1.10"));
    let spec = compile(Definition::load("pcdmis").unwrap(), &bench);
    let values = ["tool", "start_x", "reply_budget"].map(|name| value(&spec, name).clone());
    assert_eq!(values, [Stored::Int(16), Stored::Unknown, Stored::Int(2_000_000_000)]);
}

#[test]
fn an_including_file_keeps_what_it_does_not_mention() {
    let spec = site(
        "transport: { port: 0x1541 }\nreplay: { fresh: [line] }\nparams: { position_tolerance: { default: 1 } }",
    );
    assert_eq!((spec.port, spec.serial), (Some(5441), true));
    assert!(spec.replay.fresh.len() == 1 && !spec.replay.volatile.is_empty());
    assert_eq!(value(&spec, "position_tolerance"), &Stored::Float(1.0));
}

#[test]
fn an_including_file_raises_effects_and_adds_commands() {
    let spec = site(
        "messages:\n  host_units: { effect: write }\n  manual_hit: { effect: motion }\n  \
         inches: { extends: host_units, match: { units: INCH } }\n  \
         version: { extends: command, text: VER, effect: read }\n  unsaid: { extends: command, text: ZZ }",
    );
    for (name, effects) in [
        ("inches", &[Effect::Write][..]),
        ("manual_hit", &[Effect::Motion, Effect::Operator]),
        ("version", &[]),
        ("unsaid", &[Effect::Motion]),
    ] {
        assert_eq!(
            kind(&spec, name).effects,
            Effects::from_iter(effects.iter().copied()),
            "{name}"
        );
    }
    let all_raised = site("messages: { command: { effect: write } }");
    assert_eq!(kind(&all_raised, "allocate").effects, Effect::Write.into());
}

#[test]
fn inner_steps_test_the_requirement_of_their_group() {
    let spec = site(
        "scenarios:\n  mine:\n    steps: [{ requirement: ch-works-again, do: [{ send: allocate }] }]",
    );
    let Action::Group(inner) = &spec.scenarios.last().unwrap().steps[0].action else { panic!() };
    assert_eq!(spec.requirements[inner[0].requirement.0].id, "ch-works-again");
}

#[test]
fn an_alias_bomb_is_refused() {
    let mut text =
        "format: 1\ninclude: pcdmis\nscenarios:\n  s0: { steps: &s0 [{ wait: 1s }] }\n".to_owned();
    for level in 1..10 {
        let steps = vec![format!("{{ do: *s{} }}", level - 1); 10].join(", ");
        text += &format!("  s{level}: {{ steps: &s{level} [{steps}] }}\n");
    }
    let error = Definition::from_text(&text).err().unwrap().to_string();
    assert!(error.contains("past the limits"), "{error}");
}

#[test]
fn the_rules_alone_judge_as_the_whole_spec_does() {
    for built_in in &BUILT_IN {
        let [whole, rules] = [Depth::Whole, Depth::Rules].map(|depth| {
            let definition = Definition::to_depth(built_in, depth).unwrap();
            let spec = definition.compile(&Profile::default(), Purpose::Capture).unwrap();
            let ids: Vec<String> = spec.requirements.iter().map(|it| it.id.clone()).collect();
            let digests: Vec<_> = spec.files.iter().map(|file| file.digest().sha256).collect();
            (ids, spec.kinds.len(), spec.first_update, digests)
        });
        assert_eq!(whole, rules, "{}", built_in.name);
    }
}
