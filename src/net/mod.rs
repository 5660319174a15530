//! Raw transports with honest time stamps: TCP, UDP, serial ports and pseudo-terminals.
//!
//! Bytes pass unchanged. Nothing here knows a protocol.

mod arrival;
pub mod clock;
mod connect;
mod datagrams;
mod delivery;
mod error;
mod listener;
mod peer;
#[cfg(unix)]
mod pty;
mod serial;
mod signal;
#[cfg(target_os = "linux")]
mod socket_diag;
mod stream;
#[cfg(test)]
mod tests;

pub use connect::{connect, resolve};
pub use datagrams::{Datagram, Datagrams, MAX_DATAGRAM};
pub use delivery::Delivery;
pub use error::{Cause, ConnectError, ListenError};
pub use listener::Listener;
pub use signal::{ShutdownSignal, shutdown_signal};
pub use stream::{Reader, Stream, Writer};
