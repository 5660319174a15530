//! The vocabulary that every other module shares. It imports none of them.

pub mod buffer;
pub mod effect;
pub mod endpoint;
pub mod escape;
pub mod event;
pub mod extent;
pub mod port_settings;
pub mod sides;
pub mod suggest;
pub mod time;
pub mod transit;
