//! The specs and simulator profiles that the binary carries.

pub struct BuiltIn {
    pub name: &'static str,
    /// The spec's own file, which includes the parts.
    pub spec: &'static str,
    pub parts: &'static [Part],
    pub simulator_profile: &'static str,
}

/// One of the files that a built-in spec is made of.
pub struct Part {
    /// As the spec includes it.
    pub path: &'static str,
    pub text: &'static str,
    /// Only a run that sends needs it.
    pub is_live: bool,
}

macro_rules! part {
    ($name:literal, $part:literal, $is_live:literal) => {
        Part {
            path: concat!($name, "/", $part, ".yaml"),
            text: include_str!(concat!("../../specs/", $name, "/", $part, ".yaml")),
            is_live: $is_live,
        }
    };
}

macro_rules! built_in {
    ($name:literal: $($part:literal),*; live: $($live:literal),*) => {
        BuiltIn {
            name: $name,
            spec: include_str!(concat!("../../specs/", $name, ".yaml")),
            parts: &[$(part!($name, $part, false),)* $(part!($name, $live, true),)*],
            simulator_profile: include_str!(concat!("../../specs/profiles/", $name, "-sim.yaml")),
        }
    };
}

pub static BUILT_IN: [BuiltIn; 4] = [
    built_in!("baam":
        "messages", "terms", "retired", "state", "rules", "status", "behaviour";
        live: "safety", "steps", "scenarios", "explore", "replay"
    ),
    built_in!("isg":
        "terms", "messages", "rules", "handshake", "values", "host-rules", "retired", "replay";
        live: "safety", "steps", "scenarios", "explore"
    ),
    built_in!("mpiec":
        "messages", "gcode", "progress", "rules", "behaviour", "retired";
        live: "safety", "steps", "scenarios", "explore", "replay"
    ),
    built_in!("pcdmis":
        "messages", "terms", "retired", "state", "rules", "behaviour", "host-rules";
        live: "safety", "steps", "scenarios-job", "scenarios-moves", "scenarios-measuring",
        "scenarios-tools", "explore", "replay"
    ),
];

impl Part {
    pub fn at(path: &str) -> Option<&'static Part> {
        BUILT_IN.iter().flat_map(|built_in| built_in.parts).find(|part| part.path == path)
    }
}

impl BuiltIn {
    pub fn named(name: &str) -> Option<&'static BuiltIn> {
        BUILT_IN.iter().find(|built_in| built_in.name.eq_ignore_ascii_case(name))
    }
}

/// The rules of the built-in specs with their defaults, compiled once.
pub fn built_in_specs() -> &'static [std::sync::Arc<super::Spec>] {
    static SPECS: std::sync::OnceLock<Vec<std::sync::Arc<super::Spec>>> =
        std::sync::OnceLock::new();
    SPECS.get_or_init(|| {
        let definitions = super::Definition::all_built_in(super::Depth::Rules);
        let compiled = definitions.ok().and_then(|definitions| {
            super::compile_all(&definitions, &Default::default(), super::Purpose::Capture).ok()
        });
        // Every command that loads them says what is wrong, and tests see that nothing is.
        compiled.unwrap_or_default()
    })
}
