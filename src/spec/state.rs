//! A compiled state variable.

use std::sync::atomic::{AtomicBool, Ordering};

use super::source::Text;
use crate::expr::{Choices, StateRef, Stored, Type};

#[derive(Debug)]
pub struct StateVariable {
    pub name: String,
    pub about: String,
    pub ty: Type,
    pub choices: Choices,
    pub keys: usize,
    /// The keys that it takes where none are written.
    pub per: Vec<Text>,
    pub at: StateRef,
    pub initial: Stored,
    /// Set as conditions are compiled, which happens through a shared `Spec`.
    pub(super) is_read: AtomicBool,
}

impl StateVariable {
    pub(super) fn note_read(&self) {
        self.is_read.store(true, Ordering::Relaxed);
    }

    /// State that nothing reads is not computed.
    pub fn is_read(&self) -> bool {
        self.is_read.load(Ordering::Relaxed)
    }
}
