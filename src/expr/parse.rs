//! Reads CEL's syntax into a tree of names.

use std::ops::Range;

use super::{Stored, Type, quoted};
use crate::model::time::{nanos, parse_duration};

/// Keeps recursion shallow, here and in everything that walks the tree.
const MAX_DEPTH: usize = 64;

/// From the loosest binding to the tightest. Longer symbols come before their prefixes.
const OPERATORS: [&[&str]; 9] = [
    &["||"],
    &["&&"],
    &["==", "!=", "<=", ">=", "<", ">", "in"],
    &["|"],
    &["^"],
    &["&"],
    &["<<", ">>"],
    &["+", "-"],
    &["*", "/", "%"],
];

#[derive(Debug, PartialEq)]
pub struct ExprError {
    /// The offending part of the expression's text.
    pub at: Range<usize>,
    pub problem: String,
}

pub type Parsed<T> = Result<T, ExprError>;

#[derive(Debug)]
pub struct Ast {
    pub at: Range<usize>,
    pub form: Form,
}

#[derive(Debug)]
pub enum Form {
    Literal(Stored, Type),
    /// `x`, or `reply.x`.
    Name(String),
    Not(Box<Ast>),
    Negate(Box<Ast>),
    Complement(Box<Ast>),
    Binary(&'static str, Box<[Ast; 2]>),
    Choose(Box<[Ast; 3]>),
    Index(Box<[Ast; 2]>),
    List(Vec<Ast>),
    /// `f(a, b)`, which may also be written `a.f(b)`.
    Call(String, Vec<Ast>),
}

pub fn parse(text: &str) -> Parsed<Ast> {
    let mut parser = Parser { text, at: 0, depth: 0 };
    let ast = parser.expression()?;
    match parser.rest().chars().next() {
        None => Ok(ast),
        Some('=') => parser.fail("`=` does not compare; write `==`"),
        Some(',') => {
            parser.fail("unexpected `,`; a number takes a decimal point, not a decimal comma")
        }
        Some(_) => parser.unexpected("an operator such as `&&` or `==`"),
    }
}

struct Parser<'a> {
    text: &'a str,
    at: usize,
    depth: usize,
}

fn is_name_character(character: char) -> bool {
    character.is_ascii_alphanumeric() || character == '_'
}

impl<'a> Parser<'a> {
    /// What is left, after any blanks.
    fn rest(&mut self) -> &'a str {
        let rest = &self.text[self.at..];
        if rest.as_bytes().first().is_some_and(u8::is_ascii_graphic) {
            return rest;
        }
        let rest = rest.trim_start();
        self.at = self.text.len() - rest.len();
        rest
    }

    fn take_while(&mut self, keep: impl Fn(char) -> bool) -> &'a str {
        let rest = &self.text[self.at..];
        let taken = &rest[..rest.find(|character| !keep(character)).unwrap_or(rest.len())];
        self.at += taken.len();
        taken
    }

    fn eat(&mut self, symbol: &str) -> bool {
        let Some(after) = self.rest().strip_prefix(symbol) else { return false };
        let is_part_of_word =
            symbol.ends_with(is_name_character) && after.starts_with(is_name_character);
        let is_doubled = matches!(symbol, "&" | "|") && after.starts_with(symbol);
        if is_part_of_word || is_doubled {
            return false;
        }
        self.at += symbol.len();
        true
    }

    fn expect(&mut self, symbol: &str) -> Parsed<()> {
        if self.eat(symbol) { Ok(()) } else { self.unexpected(&format!("`{symbol}`")) }
    }

    fn fail<T>(&mut self, problem: impl Into<String>) -> Parsed<T> {
        let width = self.rest().chars().next().map_or(0, char::len_utf8);
        Err(ExprError { at: self.at..self.at + width, problem: problem.into() })
    }

    fn unexpected<T>(&mut self, wanted: &str) -> Parsed<T> {
        match self.rest().chars().next() {
            None => self.fail(format!("the expression ends where {wanted} should follow")),
            Some('‘' | '’' | '“' | '”' | '„') => {
                self.fail("this is a smart quote; use a plain ' instead")
            }
            Some(found) => self.fail(format!("expected {wanted}, found `{found}`")),
        }
    }

    fn deeper(&mut self) -> Parsed<()> {
        self.depth += 1;
        if self.depth > MAX_DEPTH {
            self.fail(format!("the expression has more than {MAX_DEPTH} levels"))
        } else {
            Ok(())
        }
    }

    fn expression(&mut self) -> Parsed<Ast> {
        let depth = self.depth;
        self.deeper()?;
        let mut ast = self.binary(0)?;
        if self.eat("?") {
            let then = self.expression()?;
            self.expect(":")?;
            let otherwise = self.expression()?;
            ast = Ast {
                at: ast.at.start..otherwise.at.end,
                form: Form::Choose(Box::new([ast, then, otherwise])),
            };
        }
        self.depth = depth;
        Ok(ast)
    }

    /// Operands joined by operators of this level or a tighter one.
    fn binary(&mut self, loosest: usize) -> Parsed<Ast> {
        let depth = self.depth;
        let mut left = self.unary()?;
        let mut last_level = OPERATORS.len();
        while let Some((level, operator)) = self.operator(loosest) {
            // Only a chain of one level counts as nesting, not the operands before it.
            if level < last_level {
                self.depth = depth;
            }
            last_level = level;
            self.deeper()?;
            let right = self.binary(level + 1)?;
            left = Ast {
                at: left.at.start..right.at.end,
                form: Form::Binary(operator, Box::new([left, right])),
            };
        }
        self.depth = depth;
        Ok(left)
    }

    /// Tighter levels are tried first, so that `<<` is not read as `<`.
    fn operator(&mut self, loosest: usize) -> Option<(usize, &'static str)> {
        if !self.rest().starts_with(|first| "|&=!<>i^+-*/%".contains(first)) {
            return None;
        }
        for level in (loosest..OPERATORS.len()).rev() {
            if let Some(operator) = OPERATORS[level].iter().find(|operator| self.eat(operator)) {
                return Some((level, operator));
            }
        }
        None
    }

    fn unary(&mut self) -> Parsed<Ast> {
        self.rest();
        let (start, depth) = (self.at, self.depth);
        let form = if self.eat("!") {
            Form::Not
        } else if self.eat("-") {
            Form::Negate
        } else if self.eat("~") {
            Form::Complement
        } else {
            return self.postfix();
        };
        self.deeper()?;
        let operand = self.unary()?;
        self.depth = depth;
        Ok(Ast { at: start..operand.at.end, form: form(Box::new(operand)) })
    }

    fn postfix(&mut self) -> Parsed<Ast> {
        let depth = self.depth;
        let mut ast = self.primary()?;
        loop {
            let start = ast.at.start;
            let form = if self.eat("[") {
                let index = self.expression()?;
                self.expect("]")?;
                Form::Index(Box::new([ast, index]))
            } else if self.eat(".") {
                let name = self.take_while(is_name_character);
                match &ast.form {
                    _ if self.text[self.at..].starts_with('(') => {
                        self.expect("(")?;
                        Form::Call(
                            name.to_owned(),
                            std::iter::once(ast).chain(self.items(")")?).collect(),
                        )
                    }
                    Form::Name(owner) => Form::Name(format!("{owner}.{name}")),
                    _ => return self.unexpected("`(`"),
                }
            } else {
                self.depth = depth;
                return Ok(ast);
            };
            self.deeper()?;
            ast = Ast { at: start..self.at, form };
        }
    }

    fn items(&mut self, close: &str) -> Parsed<Vec<Ast>> {
        let mut items = Vec::new();
        while !self.eat(close) {
            items.push(self.expression()?);
            if !self.eat(",") {
                self.expect(close)?;
                break;
            }
        }
        Ok(items)
    }

    fn primary(&mut self) -> Parsed<Ast> {
        let rest = self.rest();
        let start = self.at;
        let form = if self.eat("(") {
            let inner = self.expression()?;
            self.expect(")")?;
            inner.form
        } else if self.eat("[") {
            Form::List(self.items("]")?)
        } else if quoted::starts(rest) {
            let (bytes, ty, end) = quoted::read(self.text, start)?;
            self.at = end;
            Form::Literal(Stored::Bytes(bytes.into()), ty)
        } else if rest.strip_prefix('.').unwrap_or(rest).starts_with(|c: char| c.is_ascii_digit()) {
            self.number()?
        } else {
            match self.take_while(is_name_character) {
                "" => return self.unexpected("a value"),
                "true" => Form::Literal(Stored::Bool(true), Type::Bool),
                "false" => Form::Literal(Stored::Bool(false), Type::Bool),
                "null" => Form::Literal(Stored::Unknown, Type::Null),
                name if self.text[self.at..].starts_with('(') && self.eat("(") => {
                    Form::Call(name.to_owned(), self.items(")")?)
                }
                name => Form::Name(name.to_owned()),
            }
        };
        Ok(Ast { at: start..self.at, form })
    }

    /// An integer, a number, or a duration such as `500ms`.
    fn number(&mut self) -> Parsed<Form> {
        let start = self.at;
        let in_number = |character| is_name_character(character) || character == '.';
        let digits = self.take_while(in_number);
        if digits.ends_with(['e', 'E'])
            && !digits.to_ascii_lowercase().starts_with("0x")
            && (self.eat("-") || self.eat("+"))
        {
            self.take_while(in_number);
        }
        let token = &self.text[start..self.at];
        let integer = match token.strip_prefix("0x").or(token.strip_prefix("0X")) {
            Some(digits) => u64::from_str_radix(digits, 16),
            None => token.parse(),
        };
        match (integer, token.parse::<f64>(), parse_duration(token)) {
            (Ok(value), ..) => {
                let value = i64::try_from(value).map_or(Stored::Huge(value), Stored::Int);
                Ok(Form::Literal(value, Type::Integer))
            }
            (_, Ok(value), _) => Ok(Form::Literal(Stored::Float(value), Type::Number)),
            (.., Ok(value)) => Ok(Form::Literal(Stored::Int(nanos(value)), Type::Duration)),
            _ => Err(ExprError {
                at: start..self.at,
                problem: format!("`{token}` is not a number or a duration"),
            }),
        }
    }
}
