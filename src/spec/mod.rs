//! Specs and profiles: from YAML text to tables that the engine indexes.
//!
//! `syntax` is what a file says, `compile` checks it, and the other files hold the result.

mod builtin;
mod checksum;
mod compile;
mod compiled;
mod fixed_start;
mod framing;
mod kind;
mod layout;
mod load;
mod merge;
mod overlap;
mod pairing;
mod params;
mod profile;
mod profile_template;
mod replay;
mod rule;
mod safety;
mod scenario;
mod source;
mod state;
mod syntax;
mod timing;
mod vocabulary;
mod yaml;

#[cfg(test)]
mod tests;

pub use builtin::built_in_specs;
pub use builtin::{BUILT_IN, BuiltIn};
pub use checksum::{ALGORITHMS, Algorithm};
pub use compiled::Spec;
pub use fixed_start::{Cell, FixedStart, Form};
pub use framing::*;
pub use kind::{
    Display, Encoding, Field, Http, Kind, Soap, SoapField, SoapType, TextPart, TextType, Turn,
};
pub use layout::{BinaryField, BinaryType, Filled, Size};
pub use load::{Definition, Depth, Purpose, compile_all};
pub use pairing::*;
pub use profile::Profile;
pub use profile_template::profile_template;
pub use replay::*;
pub use rule::{
    Assertion, Assignment, Check, Reaction, ReactionKind, Requirement, RequirementId, Selection,
    Update,
};
pub use safety::*;
pub use scenario::{
    Action, Afterwards, Choice, Cleanup, Lack, Manner, Otherwise, Payload, Repertoire, Scenario,
    Step,
};
pub use source::Text;
pub use state::StateVariable;
pub use syntax::{ChecksumPlace, Counted, Endian, Written, spec_schema};
pub use timing::{FollowUp, Statistic, TimeBound};
pub use yaml::{FORMAT, read_yaml, to_yaml};
