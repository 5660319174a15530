//! wiregauge's own recordings: pcapng files that give back exactly the events they were given.
//!
//! Bytes travel in synthesised packets, which Wireshark reads. What packets cannot say travels in
//! marks between them. `docs/recording-format.md` describes the format.

mod encode;
mod follow;
mod header;
mod mark;
mod output;
mod packets;
mod part;
mod parts;
mod playback;
mod recorder;
#[cfg(test)]
mod tests;

pub(super) use header::info;
pub use parts::{earlier_parts, group};
pub(super) use playback::Playback;
pub use recorder::{Options, Recorder, WriteError};
