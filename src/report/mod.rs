//! Everything that is made from an outcome: terminal text, JSON, JUnit, HTML and the diff of two runs.

pub mod annotations;
pub mod destination;
pub mod diff;
pub mod explanation;
mod health;
pub mod html;
pub mod json;
pub mod junit;
mod live;
mod not_run;
pub mod requirements;
mod summary;
pub mod table;
pub mod terminal;
#[cfg(test)]
mod tests;
pub mod transcript;
pub mod viewer;
pub mod words;
