//! Bytes to frames, frames to messages, and back, as a spec describes them. No I/O and no clock.

mod binary;
mod connection;
mod decode;
mod describe;
mod encode;
mod framer;
mod http;
mod patch;
mod soap;
mod text;
mod trial;
mod wrapping;
mod xml;

#[cfg(test)]
mod tests;

pub use connection::{ConnectionRules, connection_rules};
pub use decode::{decode, decode_as_if, decode_for_rules, full_name, read_frame, refine};
pub use describe::{
    field_text, message_label, message_name, push_fields_json, push_integer, push_summary, summary,
};
pub use encode::encode;
pub use framer::{Framer, MAX_FRAME, Piece};
pub use patch::{patch, splice};
pub use trial::{unframeable, why_no_frame};
pub use wrapping::Flaw;
