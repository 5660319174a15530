//! Plays one side of a recorded conversation: the host's against a device, or the device's to a host.
//!
//! A trace may be of any length, so it is never held in memory. `entries` reads it from its file,
//! once to learn what it holds (`survey`), and again while `host` plays it. `device` copies the
//! replies to a temporary file, and keeps only a small index.

mod accepted;
mod compare;
mod device;
mod entries;
mod host;
mod key;
mod meaning;
mod setup;
mod survey;
mod trace;
mod unclaimed;

pub use accepted::Accepted;
pub use device::{News, Stage};
pub use host::{Replay, Speed};
pub use setup::{Setup, SetupExchange};
pub use survey::Survey;
pub use trace::Trace;
