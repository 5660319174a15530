//! Remarks to the user, on standard error.

use std::collections::BTreeSet;
use std::fmt::Display;
use std::io::Write;
use std::sync::{Mutex, PoisonError};

use crate::model::escape::printable;

/// Unlike `eprintln!`, it never panics: cleanup must still run when the terminal has been closed.
pub fn tell(line: impl Display) {
    let _ = writeln!(anstream::stderr(), "{line}");
}

/// For a file that one command may read several times.
pub fn warn_once(warning: String) {
    static GIVEN: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());
    let line = format!("warning: {}", printable(&warning));
    if GIVEN.lock().unwrap_or_else(PoisonError::into_inner).insert(warning) {
        tell(line);
    }
}
