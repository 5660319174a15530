use std::sync::Arc;

use super::*;
use crate::expr::Stored;
use crate::spec::{BUILT_IN, BuiltIn, Purpose, compile_all};

const SPACES: [Space; 9] = [
    Space::Value,
    Space::State,
    Space::Message,
    Space::Field,
    Space::Enum,
    Space::Requirement,
    Space::Scenario,
    Space::Group,
    Space::Plot,
];

fn with_site(built_in: &BuiltIn, site: &str, profile: &Profile) -> Arc<Spec> {
    let text = format!("format: 1\ninclude: {}\n{site}", built_in.name);
    Definition::from_text(&text)
        .and_then(|definition| compile_all(&[definition], profile, Purpose::LiveTest))
        .unwrap_or_else(|error| panic!("{}: {error}", built_in.name))
        .remove(0)
}

fn names_today(built_in: &BuiltIn, space: Space) -> Vec<String> {
    fn keys<T>(entries: &Map<T>) -> Vec<String> {
        entries.keys().map(|key| without_arguments(key).to_owned()).collect()
    }
    let built_in = BuiltIn::named(built_in.name).unwrap();
    let syntax = Definition::of(built_in).unwrap().syntax;
    match space {
        Space::Value => [
            keys(&syntax.params),
            keys(&syntax.constants),
            keys(&syntax.conditions),
            keys(&syntax.formulas),
        ]
        .concat(),
        Space::State => keys(&syntax.state),
        Space::Message => keys(&syntax.messages),
        Space::Field => with_site(built_in, "", &Profile::default()).field_names.clone(),
        Space::Enum => keys(&syntax.enums),
        Space::Requirement => keys(&syntax.requirements),
        Space::Scenario => keys(&syntax.scenarios),
        Space::Group => keys(&syntax.groups),
        Space::Plot => keys(&syntax.plots),
    }
}

fn gained(built_in: &BuiltIn, space: Space) -> Vec<String> {
    let overlap = Overlap { built_in: built_in.name, ..Overlap::default() };
    let mut names = names_today(built_in, space);
    names.retain(|name| !overlap.is_first_name(space, name));
    names
}

#[test]
fn every_name_of_the_first_release_is_still_there() {
    for built_in in &BUILT_IN {
        for space in SPACES {
            let (heading, today) =
                (format!("{} {space:?}:", built_in.name), names_today(built_in, space));
            let lists = FIRST_NAMES.lines().filter_map(|line| line.strip_prefix(&heading));
            for name in lists.flat_map(str::split_whitespace) {
                assert!(today.iter().any(|known| known == name), "{heading} {name} is gone");
            }
        }
    }
}

/// A site's file that gives each name which the built-in has gained a meaning of its own.
fn colliding_site(built_in: &BuiltIn) -> String {
    let section = |key: &str, space: Space, entry: &str| {
        let entries = gained(built_in, space).into_iter().map(|name| format!("'{name}': {entry}"));
        format!("{key}: {{ {} }}\n", entries.collect::<Vec<_>>().join(", "))
    };
    let spec = with_site(built_in, "", &Profile::default());
    let on = &spec.kinds.iter().find(|kind| !kind.is_abstract).unwrap().name;
    let list = |space: Space, item: fn(&str) -> String| {
        gained(built_in, space).iter().map(|name| item(name)).collect::<Vec<_>>().join(", ")
    };
    let rule = format!(
        "{{ level: must, side: device, source: x, on: {on}, assert: message.wire_size > 0 }}"
    );
    let case = format!("{{ extends: {on}, when: message_is_never_this }}");
    [
        section("params", Space::Value, "{ type: text, default: mine }").replacen(
            "{ ",
            "{ message_is_never_this: { default: false }, ",
            1,
        ),
        section("state", Space::State, "{ type: text }"),
        section("messages", Space::Message, &case),
        section("enums", Space::Enum, "{ 1: mine }"),
        section("requirements", Space::Requirement, &rule),
        section("scenarios", Space::Scenario, "{ steps: [{ wait: 1s }] }"),
        section("plots", Space::Plot, &format!("{{ on: {on}, value: message.wire_size }}")),
        format!(
            "updates: [{{ on: {on}, set: {{ {} }} }}]\n",
            list(Space::State, |name| format!("{name}: \"'mine'\""))
        ),
    ]
    .concat()
}

#[test]
fn a_site_keeps_every_name_that_a_built_in_has_gained() {
    for built_in in &BUILT_IN {
        let simulator = Profile::of_simulator(built_in).unwrap();
        let alone = with_site(built_in, "", &simulator);
        let both = with_site(built_in, &colliding_site(built_in), &simulator);
        let value = |spec: &Spec, name: &str| {
            spec.params.iter().find(|param| param.name == name).map(|param| param.value.clone())
        };
        for name in gained(built_in, Space::Value) {
            assert_eq!(value(&both, &name), Some(Stored::text("mine")), "{name}");
            assert_eq!(
                value(&both, &format!("{}.{name}", built_in.name)),
                value(&alone, &name),
                "{name}"
            );
        }
        // The built-in's own scenarios have lost nothing by it.
        for (scenario, before) in both.scenarios.iter().zip(&alone.scenarios) {
            assert_eq!(scenario.lacks.is_some(), before.lacks.is_some(), "{}", before.name);
        }
    }
}

#[test]
fn a_default_for_a_parameter_that_the_site_never_reads_is_the_built_ins() {
    let pcdmis = BuiltIn::named("pcdmis").unwrap();
    let spec = with_site(pcdmis, "params: { z_min: { default: -500.0 } }", &Profile::default());
    let z_min = spec.params.iter().filter(|param| param.name.ends_with("z_min"));
    assert_eq!(Vec::from_iter(z_min.map(|param| &param.value)), [&Stored::Float(-500.0)]);
}
