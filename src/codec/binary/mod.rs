//! Binary layouts.

mod read;
mod value;
mod write;

pub use read::{check_end, read};
pub use value::{bytes_of, integer_bytes, unsigned};
pub use write::write;
