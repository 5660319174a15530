//! The words that a spec defines for its own use. They are kept for conditions that come later.

use super::source::Text;
use super::syntax::{GroupSyntax, Map};
use crate::expr::{Ast, Choices, Expr, Type};

#[derive(Debug, Default)]
pub struct Vocabulary {
    pub constants: Map<Expr>,
    pub formulas: Map<NamedFormula>,
    pub enums: Map<Choices>,
    pub groups: Map<GroupSyntax>,
}

/// An entry of `conditions` or of `formulas`.
#[derive(Debug)]
pub struct NamedFormula {
    pub parameters: Vec<String>,
    pub body: Text,
    pub parsed: Ast,
    /// The type that it must have, if any.
    pub ty: Option<Type>,
}
