//! What a compiled spec tells `replay` and `serve`.

use super::Selection;
use crate::expr::FieldId;

#[derive(Debug, Default)]
pub struct ReplayRules {
    pub fresh: Vec<FieldId>,
    pub assigned: Vec<FieldId>,
    /// A reply's field, and the request's field that it repeats.
    pub echo: Vec<(FieldId, FieldId)>,
    pub volatile: Vec<Selection>,
    pub tolerances: Vec<(FieldId, f64)>,
    pub polls: Vec<Selection>,
    pub compared: Vec<FieldId>,
    pub reaches: Vec<FieldId>,
}
