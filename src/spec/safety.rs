//! What keeps a live run safe, in a compiled spec.

use std::time::Duration;

use super::Assertion;
use crate::expr::{Expr, KindSet};

#[derive(Debug, Default)]
pub struct Unreachable {
    pub hint: Option<String>,
    pub when_silent: bool,
    pub when: Option<Expr>,
}

#[derive(Debug)]
pub struct Pacing {
    pub on: KindSet,
    pub room: Expr,
    pub healthy: Option<Assertion>,
    pub within: Duration,
}
