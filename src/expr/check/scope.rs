//! What the checker asks of whoever knows the names.

use crate::expr::{Ast, Expr, KindSet, Node, Role, Stored, Type};
use crate::model::suggest::unknown_name;

/// The names that an expression may use.
pub trait Scope {
    fn lookup(&self, name: &str) -> Option<Binding>;

    /// Every valid name, to suggest the nearest.
    fn names(&self) -> Vec<String>;

    /// The arguments of `is(role, kind)`, or a sentence on what is wrong with them.
    fn kind_test(&self, role: &str, kind: &str) -> Result<(Role, KindSet), String>;

    fn formula(&self, _name: &str) -> Option<Formula<'_>> {
        None
    }

    /// The keys of a state variable that is read without an index.
    fn implied_keys(&self, _name: &str) -> Vec<Formula<'_>> {
        Vec::new()
    }
}

/// An expression that is written once, and checked wherever it is used.
pub struct Formula<'a> {
    pub parameters: &'a [String],
    pub body: &'a str,
    /// The body, if it has been parsed already.
    pub parsed: Option<&'a Ast>,
    /// The type that it must have, if any.
    pub ty: Option<Type>,
    pub scope: Box<dyn Scope + 'a>,
}

/// What a name stands for.
#[derive(Clone)]
pub struct Binding {
    pub expr: Expr,
    /// How many keys must follow a state variable.
    pub keys: usize,
    pub choices: Choices,
}

impl Binding {
    pub fn plain(node: Node, ty: Type) -> Binding {
        Binding { expr: Expr { node, ty }, keys: 0, choices: Choices::Any }
    }
}

/// The values that go by a bare name beside some field or variable.
#[derive(Clone, Debug, Default)]
pub enum Choices {
    #[default]
    Any,
    /// The only texts that it can hold.
    Texts(Vec<String>),
    /// Names for some of the integers that it can hold.
    Enum(Vec<(i64, String)>),
}

impl Choices {
    /// In a name, `_` may stand for any character that a name cannot have.
    pub fn value_of(&self, name: &str) -> Option<Expr> {
        let is_named = |choice: &str| choice == name || as_name(choice) == name;
        let (value, ty) = match self {
            Choices::Any => return None,
            Choices::Texts(texts) => {
                (Stored::text(texts.iter().find(|text| is_named(text))?), Type::Text)
            }
            Choices::Enum(names) => {
                (Stored::Int(names.iter().find(|(_, name)| is_named(name))?.0), Type::Integer)
            }
        };
        Some(Expr { node: Node::Constant(value), ty })
    }

    pub fn names(&self) -> Vec<String> {
        match self {
            Choices::Any => Vec::new(),
            Choices::Texts(texts) => texts.clone(),
            Choices::Enum(names) => names.iter().map(|(_, name)| as_name(name)).collect(),
        }
    }

    pub fn unknown(&self, name: &str) -> String {
        unknown_name("value", name, self.names())
    }
}

fn as_name(choice: &str) -> String {
    choice.replace(|character: char| !character.is_ascii_alphanumeric(), "_")
}

/// A value that an expression reads, under the name that it is written with.
#[derive(Clone, Debug)]
pub struct Reading {
    pub name: String,
    pub expr: Expr,
}
