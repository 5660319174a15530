//! Conditions: a typed subset of CEL, compiled to indexes, in which a value may be unknown.
//!
//! It knows messages only as numbered fields, and nothing of specs, framing or I/O.

mod check;
mod eval;
mod functions;
mod message;
mod node;
mod operators;
mod parse;
mod pattern;
mod quoted;
mod store;
mod template;
mod value;

#[cfg(test)]
mod tests;

pub use check::{Binding, Choices, Formula, Reading, Scope, compile, compile_with};
pub use eval::{Connection, Env};
pub use functions::is_within;
pub use message::{Decoding, FieldId, KindId, KindSet, Message, Scalar, Span};
pub use node::{Expr, Fact, Meta, Node, Role, StateRef};
pub use parse::{Ast, ExprError, parse};
pub use pattern::{Hole, Pattern};
pub use store::{Key, Store};
pub use template::Template;
pub use value::{Stored, Type, Value, decimal, show};
