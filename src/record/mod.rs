//! The recording proxy. It stands between a host and a device, and knows no protocol.
//!
//! Forwarding runs on the caller's runtime and only appends to a backlog. One thread writes that to
//! the file, and another judges what was written. Neither can hold up the stage before it.

mod backlog;
mod forward;
mod journal;
mod proxy;
mod pump;
mod reopen;
mod stages;
mod status;
#[cfg(test)]
mod tests;
mod trouble;

pub use proxy::{Proxy, Settings, Summary};
pub use status::StatusPort;
pub use trouble::Trouble;
