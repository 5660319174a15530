//! Plays one side of a recorded conversation: the host's against a device, or the device's to a host.

mod compare;
mod device;
mod host;
mod key;
mod meaning;
mod polls;
mod script;
mod setup;
mod streams;
mod trace;

pub use device::serve;
pub use host::{Replay, needed_effects};
pub use setup::{Setup, SetupExchange};
pub use trace::{Trace, TraceReader};
