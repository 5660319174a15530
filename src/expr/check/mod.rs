//! Resolves names and checks types, so that a mistake is refused before anything runs.

mod calls;
mod names;
mod operators;
mod scope;

use bumpalo::Bump;

pub use scope::{Binding, Choices, Formula, Reading, Scope};

use super::parse::{Ast, Form, Parsed, parse};
use super::{Env, Expr, ExprError, Node, Stored, Type};

pub fn compile(text: &str, scope: &dyn Scope) -> Parsed<Expr> {
    compile_with(text, scope, &Choices::Any, None)
}

/// `choices` are those of the field or variable that gets the value. `readings` gains what it reads.
pub fn compile_with(
    text: &str,
    scope: &dyn Scope,
    choices: &Choices,
    readings: Option<&mut Vec<Reading>>,
) -> Parsed<Expr> {
    let mut whole = Whole { readings, ..Whole::default() };
    let mut checker =
        Checker { text, scope, locals: Vec::new(), arguments: Vec::new(), whole: &mut whole };
    Ok(checker.bind(&parse(text)?, choices)?.expr)
}

/// Checks one text: an expression, or the body of a formula that it uses.
struct Checker<'a, 'r> {
    text: &'a str,
    scope: &'a dyn Scope,
    /// The variables of the loops around the part at hand.
    locals: Vec<(String, Type)>,
    arguments: Vec<(&'a str, Binding)>,
    whole: &'a mut Whole<'r>,
}

/// What is kept over an expression and all of its formulas.
#[derive(Default)]
struct Whole<'r> {
    readings: Option<&'r mut Vec<Reading>>,
    /// The formulas being checked, outermost first.
    open_formulas: Vec<String>,
    /// How deep the part at hand is.
    depth: usize,
    /// The nodes that formulas have made so far.
    expanded: usize,
}

fn fail<T>(ast: &Ast, problem: impl Into<String>) -> Parsed<T> {
    Err(ExprError { at: ast.at.clone(), problem: problem.into() })
}

/// Works out at once whatever depends on constants alone.
fn fold(node: Node, ty: Type) -> Expr {
    let operands = node.children();
    let pure = !operands.is_empty() && !matches!(node, Node::State(..) | Node::StartsFrame(_));
    if pure && operands.iter().all(|operand| matches!(operand, Node::Constant(_))) {
        let arena = Bump::new();
        return Expr { node: Node::Constant(node.eval(&Env::empty(&arena)).into()), ty };
    }
    Expr { node, ty }
}

fn not(node: Node) -> Node {
    fold(Node::Not(Box::new(node)), Type::Bool).node
}

fn same_type(ast: &Ast, one: &Type, other: &Type) -> Parsed<Type> {
    one.join(other).map_or_else(|| fail(ast, format!("this mixes {one} with {other}")), Ok)
}

impl From<Expr> for Binding {
    fn from(Expr { node, ty }: Expr) -> Binding {
        let Expr { node, ty } = fold(node, ty);
        Binding::plain(node, ty)
    }
}

impl Checker<'_, '_> {
    fn check(&mut self, ast: &Ast) -> Parsed<Expr> {
        Ok(self.bind(ast, &Choices::Any)?.expr)
    }

    fn typed(&mut self, ast: &Ast, wanted: &Type) -> Parsed<Node> {
        let Expr { node, ty } = self.check(ast)?;
        if wanted.accepts(&ty) {
            Ok(node)
        } else {
            fail(ast, format!("this is {ty}, where {wanted} is needed"))
        }
    }

    /// `beside` are the choices of whatever the value is compared with or given to.
    fn bind(&mut self, ast: &Ast, beside: &Choices) -> Parsed<Binding> {
        self.check_size(ast)?;
        self.whole.depth += 1;
        let binding = match &ast.form {
            Form::Name(_) | Form::Index(_) => self.value_of_name(ast, beside),
            Form::Call(name, arguments) => self.call(ast, name, arguments, beside),
            Form::Literal(value, ty) => literal(ast, value, ty, beside).map(Binding::from),
            Form::Not(operand) => {
                self.typed(operand, &Type::Bool).map(|node| Binding::plain(not(node), Type::Bool))
            }
            Form::Negate(operand) => self.negative(ast, operand).map(Binding::from),
            Form::Complement(operand) => self.complement(operand).map(Binding::from),
            Form::Binary(operator, pair) => self.binary(ast, operator, pair).map(Binding::from),
            Form::Choose(parts) => self.choose(ast, parts, beside).map(Binding::from),
            Form::List(items) => self.list(items, beside).map(Binding::from),
        };
        self.whole.depth -= 1;
        binding
    }

    fn choose(&mut self, ast: &Ast, parts: &[Ast; 3], beside: &Choices) -> Parsed<Expr> {
        let condition = self.typed(&parts[0], &Type::Bool)?;
        let then = self.bind(&parts[1], beside)?.expr;
        let otherwise = self.bind(&parts[2], beside)?.expr;
        let ty = same_type(ast, &then.ty, &otherwise.ty)?;
        Ok(Expr { node: Node::Choose(Box::new([condition, then.node, otherwise.node])), ty })
    }

    fn list(&mut self, items: &[Ast], beside: &Choices) -> Parsed<Expr> {
        let mut nodes = Vec::new();
        let mut ty = Type::Null;
        for item in items {
            let checked = self.bind(item, beside)?.expr;
            ty = same_type(item, &ty, &checked.ty)?;
            nodes.push(checked.node);
        }
        let node = if nodes.is_empty() {
            Node::Constant(Stored::List([].into()))
        } else {
            Node::List(nodes)
        };
        Ok(Expr { node, ty: Type::List(Box::new(ty)) })
    }

    /// Notes a value for findings and explanations, under the words that it is written in.
    fn note_reading(&mut self, ast: &Ast, expr: &Expr) {
        let Some(readings) = &mut self.whole.readings else { return };
        let name = &self.text[ast.at.clone()];
        // Outside its loop or its formula, the name of an item or an argument tells nothing.
        let mut words = name.split(|c: char| !c.is_ascii_alphanumeric() && c != '_' && c != '.');
        let is_local = words.any(|word| {
            let word = word.split('.').next().unwrap_or_default();
            self.locals.iter().any(|(local, _)| !local.is_empty() && local == word)
                || self.arguments.iter().any(|(parameter, _)| *parameter == word)
        });
        if !is_local && readings.iter().all(|reading| reading.name != name) {
            readings.push(Reading { name: name.to_owned(), expr: expr.clone() });
        }
    }
}

/// Refuses a text that the other side can never hold.
fn literal(ast: &Ast, value: &Stored, ty: &Type, beside: &Choices) -> Parsed<Expr> {
    let (Stored::Bytes(bytes), Choices::Texts(_) | Choices::Enum(_)) = (value, beside) else {
        return Ok(Expr { node: Node::Constant(value.clone()), ty: ty.clone() });
    };
    let text = String::from_utf8_lossy(bytes);
    match beside.value_of(&text) {
        Some(choice) => Ok(choice),
        None => fail(ast, format!("it never holds this: {}", beside.unknown(&text))),
    }
}
