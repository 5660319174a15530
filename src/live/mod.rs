//! Drives a live device. It only produces events: the judge of captures judges them.
//!
//! A [`LiveRun`] takes each [`Case`] through these, in this order:
//!
//! 1. The interlock (`interlock`). Once it has tripped, no case that changes anything starts.
//! 2. The proofs (`proofs`) that guard what the case's [`Forecast`] says it may send.
//! 3. The case's steps, on a [`Runner`]. Each send passes the gate (`sending`), which asks the guard
//!    (`guard`), the limits (`limits`) and the interlock again.
//! 4. Cleanup (`cleanup`), whatever has happened. Then the interlock learns how the case ended.

mod alarms;
mod case;
mod cleanup;
mod contact;
mod driver;
mod explore;
mod forecast;
mod guard;
mod interlock;
mod limits;
mod lock;
mod plan;
mod progress;
mod proofs;
mod record;
mod rehearsal;
mod run;
mod runner;
mod sending;
mod session;
mod shadow;
mod soak;
mod steps;
mod streaming;
mod target;
mod tenure;
mod waiting;
mod witness;

pub use case::{Case, Ending};
use driver::Driver;
pub use explore::Exploration;
pub use forecast::{Forecast, Foreseen, Needs, Ranges};
pub use lock::lock_path;
pub use plan::{Obstacle, Plan};
pub use progress::Progress;
pub use proofs::Proofs;
pub use rehearsal::{Likelihood, Line, Rehearsal};
pub use run::LiveRun;
pub use runner::{Runner, Stop};
pub use sending::Cut;
pub use session::Parked;
use session::Session;
pub use soak::Soak;
pub use target::{Fatal, Target};
pub use witness::Seen;
