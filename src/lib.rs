//! Record/replay conformance tests for machine-tool protocols.
//!
//! wiregauge is a command-line tool first; this library exposes its entry point, [`run`], and
//! [`test_traces`], which makes a folder of recordings the tests of your own `cargo test`.

mod capture;

mod cli;

mod codec;

mod expr;

mod extract;

#[cfg(any(test, feature = "fuzzing"))]
#[doc(hidden)]
pub mod fuzzing;

mod judge;

mod live;

mod monitor;

mod model;

mod net;

mod outcome;

mod record;

mod replay;

mod report;

mod screen;

mod sim;

mod spec;

mod text;

pub use cli::{run, test_traces};
