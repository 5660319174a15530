//! A capture's whole conversation as one page to browse, which works offline.
//!
//! The capture is judged twice: a [`Survey`] decides which messages fit, and a [`Builder`] writes
//! those. The page's data is JSON, compressed and in base64, so no text from a device is ever markup.
//! `page/types.d.ts` describes it for the script.

mod builder;
mod catalogue;
mod detail;
mod document;
mod state;
mod survey;
#[cfg(test)]
mod tests;

pub use builder::Builder;
pub use survey::{Limits, Survey};
