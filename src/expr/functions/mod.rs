//! The functions that conditions can call. Each gives unknown for an argument that it cannot use.

mod conversions;
mod lists;
mod numbers;
mod retired;
mod text;
mod words;

use std::fmt;

use bumpalo::Bump;

pub use numbers::is_within;

use super::Value::{Bool, Bytes};
use super::{Type, Value};

/// Of the functions that share a name, the first that fits is used.
pub fn all() -> impl Iterator<Item = &'static Function> {
    let topics = [
        conversions::FUNCTIONS,
        text::FUNCTIONS,
        words::FUNCTIONS,
        numbers::FUNCTIONS,
        lists::FUNCTIONS,
        retired::FUNCTIONS,
    ];
    topics.into_iter().flatten()
}

/// `Type` without its box, so that the table can be static.
#[derive(Clone, Copy, Debug)]
enum Sort {
    Truth,
    Integer,
    Number,
    Text,
    Data,
    Duration,
    Integers,
    Numbers,
    Texts,
    /// As a result, a list like the first argument.
    AnyList,
}

impl Sort {
    fn ty(self) -> Type {
        match self {
            Sort::Truth => Type::Bool,
            Sort::Integer => Type::Integer,
            Sort::Texts => Type::List(Box::new(Type::Text)),
            Sort::Number => Type::Number,
            Sort::Text => Type::Text,
            Sort::Data => Type::Bytes,
            Sort::Duration => Type::Duration,
            Sort::Integers => Type::List(Box::new(Type::Integer)),
            Sort::Numbers | Sort::AnyList => Type::List(Box::new(Type::Number)),
        }
    }
}

type Compute = for<'a> fn(&[Value<'a>; 3], &'a Bump) -> Option<Value<'a>>;
type Test = fn(&[Value<'_>; 3]) -> Option<bool>;

#[derive(Debug)]
enum Body {
    Compute(Sort, Compute),
    /// A truth comes back in a register, where a `Value` would stall the processor.
    Test(Test),
}

#[derive(Debug)]
pub struct Function {
    pub name: &'static str,
    parameters: &'static [Sort],
    body: Body,
}

impl Function {
    pub fn takes(&self, types: &[&Type]) -> bool {
        let fits = |(sort, ty): (&Sort, &&Type)| {
            matches!((sort, ty), (Sort::AnyList, Type::List(_))) || sort.ty().accepts(ty)
        };
        self.parameters.len() == types.len() && self.parameters.iter().zip(types).all(fits)
    }

    pub fn result(&self, arguments: &[&Type]) -> Type {
        match self.body {
            Body::Compute(Sort::AnyList, _) => arguments[0].clone(),
            Body::Compute(result, _) => result.ty(),
            Body::Test(_) => Type::Bool,
        }
    }

    #[inline]
    pub fn compute<'a>(&self, arguments: &[Value<'a>; 3], arena: &'a Bump) -> Option<Value<'a>> {
        match self.body {
            Body::Compute(_, compute) => compute(arguments, arena),
            Body::Test(test) => test(arguments).map(Bool),
        }
    }

    #[inline]
    pub fn test(&self, arguments: &[Value<'_>; 3]) -> Option<bool> {
        match self.body {
            Body::Compute(..) => None,
            Body::Test(test) => test(arguments),
        }
    }
}

impl fmt::Display for Function {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parameters: Vec<String> =
            self.parameters.iter().map(|sort| sort.ty().to_string()).collect();
        write!(f, "{}({})", self.name, parameters.join(", "))
    }
}

const fn function(
    name: &'static str,
    parameters: &'static [Sort],
    result: Sort,
    compute: Compute,
) -> Function {
    Function { name, parameters, body: Body::Compute(result, compute) }
}

const fn predicate(name: &'static str, parameters: &'static [Sort], test: Test) -> Function {
    Function { name, parameters, body: Body::Test(test) }
}

fn new_text<'a>(text: &str, arena: &'a Bump) -> Option<Value<'a>> {
    Some(Bytes(arena.alloc_slice_copy(text.as_bytes())))
}
