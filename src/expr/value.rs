//! Values and their types.

use std::cmp::Ordering;
use std::fmt;
use std::time::Duration;

use bumpalo::Bump;

use crate::model::escape::escape_clipped;
use crate::model::time::{Readable, Time};

/// What is known of an expression before it runs.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Type {
    /// The type of `null`, which fits anywhere.
    Null,
    Bool,
    Integer,
    Number,
    Text,
    Bytes,
    Duration,
    Time,
    List(Box<Type>),
}

impl Type {
    pub fn is_numeric(&self) -> bool {
        matches!(self, Type::Integer | Type::Number)
    }

    /// As a spec's `type` writes it.
    pub fn name(&self) -> String {
        match self {
            Type::Bool => "bool".to_owned(),
            Type::List(item) => format!("list of {}", item.name()),
            other => {
                other.to_string().trim_start_matches("an ").trim_start_matches("a ").to_owned()
            }
        }
    }

    /// Whether a value of type `given` will do where this type is wanted.
    pub fn accepts(&self, given: &Type) -> bool {
        match (self, given) {
            (_, Type::Null) | (Type::Number, Type::Integer) | (Type::Bytes, Type::Text) => true,
            (Type::List(wanted), Type::List(given)) => wanted.accepts(given),
            _ => self == given,
        }
    }

    /// The type that holds values of both, if there is one.
    pub fn join(&self, other: &Type) -> Option<Type> {
        [(self, other), (other, self)]
            .into_iter()
            .find(|(a, b)| a.accepts(b))
            .map(|(a, _)| a.clone())
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Type::Null => "null",
            Type::Bool => "true or false",
            Type::Integer => "an integer",
            Type::Number => "a number",
            Type::Text => "text",
            Type::Bytes => "bytes",
            Type::Duration => "a duration",
            Type::Time => "a time",
            Type::List(_) => "a list",
        })
    }
}

/// A value while an expression runs. Durations and times are nanoseconds; text and bytes are alike.
#[derive(Clone, Copy, Debug, PartialEq)]
// With every part a whole word it moves in registers, which makes conditions markedly faster.
#[repr(u64)]
pub enum Value<'a> {
    Unknown,
    Bool(bool),
    Int(i64),
    /// An unsigned integer that `Int` cannot hold.
    Huge(u64),
    Float(f64),
    Bytes(&'a [u8]),
    List(&'a [Value<'a>]),
}

impl<'a> Value<'a> {
    pub fn is_known(self) -> bool {
        !matches!(self, Value::Unknown)
    }

    pub(super) fn is_nan(self) -> bool {
        matches!(self, Value::Float(number) if number.is_nan())
    }

    /// The integer part of a number, if an integer can hold it.
    pub(super) fn truncated(number: f64) -> Option<Value<'a>> {
        (number.abs() < i64::MAX as f64).then_some(Value::Int(number as i64))
    }

    pub fn bool(self) -> Option<bool> {
        if let Value::Bool(value) = self { Some(value) } else { None }
    }

    pub fn int(self) -> Option<i64> {
        if let Value::Int(value) = self { Some(value) } else { None }
    }

    /// Any integer.
    pub fn wide(self) -> Option<i128> {
        match self {
            Value::Int(value) => Some(value.into()),
            Value::Huge(value) => Some(value.into()),
            _ => None,
        }
    }

    pub(super) fn of_wide(value: i128) -> Option<Value<'a>> {
        i64::try_from(value).map(Value::Int).or(u64::try_from(value).map(Value::Huge)).ok()
    }

    pub fn float(self) -> Option<f64> {
        match self {
            Value::Int(value) => Some(value as f64),
            Value::Huge(value) => Some(value as f64),
            Value::Float(value) => Some(value),
            _ => None,
        }
    }

    pub fn bytes(self) -> Option<&'a [u8]> {
        if let Value::Bytes(value) = self { Some(value) } else { None }
    }

    pub fn text(self) -> Option<&'a str> {
        std::str::from_utf8(self.bytes()?).ok()
    }

    pub fn list(self) -> Option<&'a [Value<'a>]> {
        if let Value::List(items) = self { Some(items) } else { None }
    }

    /// A negative duration is none at all.
    pub fn duration(self) -> Option<Duration> {
        Some(Duration::from_nanos(u64::try_from(self.int()?).unwrap_or(0)))
    }

    /// `None` when either is unknown.
    #[inline(always)]
    pub fn equals(self, other: Value<'_>) -> Option<bool> {
        match (self, other) {
            (Value::Int(a), Value::Int(b)) => Some(a == b),
            (Value::Bytes(a), Value::Bytes(b)) => Some(a == b),
            (Value::Bool(a), Value::Bool(b)) => Some(a == b),
            (Value::Huge(_), Value::Huge(_) | Value::Int(_)) | (Value::Int(_), Value::Huge(_)) => {
                Some(self.wide() == other.wide())
            }
            (Value::List(a), Value::List(b)) => lists_equal(a, b),
            _ => Some(self.float()? == other.float()?),
        }
    }

    /// `None` when either is unknown or not a number.
    #[inline(always)]
    pub fn order(self, other: Value<'_>) -> Option<Ordering> {
        match (self, other) {
            (Value::Int(a), Value::Int(b)) => Some(a.cmp(&b)),
            (Value::Bytes(a), Value::Bytes(b)) => Some(a.cmp(b)),
            (Value::Huge(_), Value::Huge(_) | Value::Int(_)) | (Value::Int(_), Value::Huge(_)) => {
                Some(self.wide().cmp(&other.wide()))
            }
            _ => self.float()?.partial_cmp(&other.float()?),
        }
    }
}

fn lists_equal(a: &[Value<'_>], b: &[Value<'_>]) -> Option<bool> {
    if a.len() != b.len() {
        return Some(false);
    }
    decide(a.iter().zip(b).map(|(a, b)| a.equals(*b)), false)
}

/// One `decisive` truth settles the whole, whatever else is unknown.
#[inline]
pub(super) fn decide(truths: impl Iterator<Item = Option<bool>>, decisive: bool) -> Option<bool> {
    let mut result = Some(!decisive);
    for truth in truths {
        match truth {
            Some(truth) if truth == decisive => return Some(decisive),
            Some(_) => {}
            None => result = None,
        }
    }
    result
}

impl From<Option<bool>> for Value<'_> {
    fn from(value: Option<bool>) -> Self {
        value.map_or(Value::Unknown, Value::Bool)
    }
}

impl From<Option<i64>> for Value<'_> {
    fn from(value: Option<i64>) -> Self {
        value.map_or(Value::Unknown, Value::Int)
    }
}

/// A value that is kept: a constant, a piece of state, a scenario's variable.
#[derive(Clone, Debug, Default, PartialEq)]
#[repr(u64)] // As for `Value`.
pub enum Stored {
    #[default]
    Unknown,
    Bool(bool),
    Int(i64),
    Huge(u64),
    Float(f64),
    Bytes(Box<[u8]>),
    List(Box<[Stored]>),
}

impl Stored {
    pub fn text(text: &str) -> Stored {
        Stored::Bytes(text.as_bytes().into())
    }

    #[inline(always)]
    pub fn value<'a>(&'a self, arena: &'a Bump) -> Value<'a> {
        match self {
            Stored::Unknown => Value::Unknown,
            Stored::Bool(value) => Value::Bool(*value),
            Stored::Int(value) => Value::Int(*value),
            Stored::Huge(value) => Value::Huge(*value),
            Stored::Float(value) => Value::Float(*value),
            Stored::Bytes(bytes) => Value::Bytes(bytes),
            Stored::List(items) => Value::List(list_values(items, arena)),
        }
    }
}

#[inline(never)]
fn list_values<'a>(items: &'a [Stored], arena: &'a Bump) -> &'a [Value<'a>] {
    arena.alloc_slice_fill_iter(items.iter().map(|item| item.value(arena)))
}

impl From<Value<'_>> for Stored {
    #[inline]
    fn from(value: Value<'_>) -> Stored {
        match value {
            Value::Unknown => Stored::Unknown,
            Value::Bool(value) => Stored::Bool(value),
            Value::Int(value) => Stored::Int(value),
            Value::Huge(value) => Stored::Huge(value),
            Value::Float(value) => Stored::Float(value),
            Value::Bytes(bytes) => Stored::Bytes(bytes.into()),
            Value::List(items) => Stored::List(stored_list(items)),
        }
    }
}

#[inline(never)]
fn stored_list(items: &[Value<'_>]) -> Box<[Stored]> {
    items.iter().copied().map(Stored::from).collect()
}

/// The most of one value that a person is shown.
const SHOWN_BYTES: usize = 400;

/// A value as a person reads it, with control bytes escaped.
pub fn show(value: Value<'_>, ty: &Type) -> String {
    match (value, ty) {
        (Value::Unknown, _) => "unknown".to_owned(),
        (Value::Bool(value), _) => value.to_string(),
        (Value::Int(nanos), Type::Duration) => {
            let sign = if nanos < 0 { "-" } else { "" };
            format!("{sign}{}", Readable(Duration::from_nanos(nanos.unsigned_abs())))
        }
        (Value::Int(nanos), Type::Time) => Time(nanos).to_string(),
        (Value::Int(value), _) => value.to_string(),
        (Value::Huge(value), _) => value.to_string(),
        (Value::Float(value), _) if value != 0.0 && !(1e-4..1e15).contains(&value.abs()) => {
            format!("{value:e}")
        }
        (Value::Float(value), _) => decimal(value).trim_end_matches(".0").to_owned(),
        (Value::Bytes(bytes), _) => escape_clipped(bytes, SHOWN_BYTES),
        (Value::List(items), ty) => {
            let item_type = if let Type::List(item_type) = ty { item_type } else { ty };
            let shown: Vec<String> =
                items.iter().take(16).map(|item| show(*item, item_type)).collect();
            format!("[{}{}]", shown.join(", "), if items.len() > 16 { ", …" } else { "" })
        }
    }
}

/// A number with one to six decimals and no exponent.
pub fn decimal(value: f64) -> String {
    let fixed = format!("{value:.6}");
    let trimmed = fixed.trim_end_matches('0');
    if trimmed.ends_with('.') { format!("{trimmed}0") } else { trimmed.to_owned() }
}
