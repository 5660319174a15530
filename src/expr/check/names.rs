//! What a name stands for: a local, an argument, a name of the scope, a formula or a choice.

use super::{Binding, Checker, Choices, Formula, fail};
use crate::expr::parse::{Ast, Form, Parsed, parse};
use crate::expr::{Expr, ExprError, Node, Type};
use crate::model::suggest::unknown_name;

/// Formulas may use each other, so these bound the stack and the time that one expression takes.
const MAX_DEPTH: usize = 160;
const MAX_EXPANDED: usize = 100_000;

impl Checker<'_, '_> {
    pub(super) fn knows(&self, name: &str) -> bool {
        self.known_name(name).is_some() || self.scope.formula(name).is_some()
    }

    fn known_name(&self, name: &str) -> Option<Binding> {
        if let Some(index) = self.locals.iter().rposition(|(local, _)| local == name) {
            return Some(Binding::plain(Node::Local(index), self.locals[index].1.clone()));
        }
        match self.arguments.iter().find(|(parameter, _)| *parameter == name) {
            Some((_, argument)) => Some(argument.clone()),
            None => self.scope.lookup(name),
        }
    }

    pub(super) fn value_of_name(&mut self, ast: &Ast, beside: &Choices) -> Parsed<Binding> {
        if let Form::Name(name) = &ast.form
            && let Some(choice) = beside.value_of(name)
            && !self.knows(name)
        {
            return Ok(choice.into());
        }
        let mut binding = self.reference(ast, beside)?;
        if binding.keys > 0 {
            self.imply_keys(ast, &mut binding)?;
        }
        self.note_reading(ast, &binding.expr);
        Ok(binding)
    }

    /// A state variable may still lack its keys.
    fn reference(&mut self, ast: &Ast, beside: &Choices) -> Parsed<Binding> {
        match &ast.form {
            Form::Name(name) => self.name(ast, name, beside),
            Form::Index(pair) => self.index(&pair[0], &pair[1]),
            _ => self.bind(ast, beside),
        }
    }

    fn name(&mut self, ast: &Ast, name: &str, beside: &Choices) -> Parsed<Binding> {
        if let Some(binding) = self.known_name(name) {
            if !self.arguments.is_empty() {
                self.whole.expanded += binding.expr.node.size();
                self.check_size(ast)?;
            }
            return Ok(binding);
        }
        let scope = self.scope;
        match scope.formula(name) {
            Some(formula) => self.expand(ast, name, &formula, &[], beside),
            None => fail(ast, unknown_name("name", name, [beside.names(), scope.names()].concat())),
        }
    }

    fn index(&mut self, owner: &Ast, index: &Ast) -> Parsed<Binding> {
        let mut binding = self.reference(owner, &Choices::Any)?;
        if let (1.., Node::State(_, keys)) = (binding.keys, &mut binding.expr.node) {
            keys.push(key(index, self.check(index)?)?);
            binding.keys -= 1;
            return Ok(binding);
        }
        let ty = match binding.expr.ty {
            Type::List(item) => *item,
            Type::Bytes => Type::Integer,
            other => return fail(owner, format!("{other} has no items")),
        };
        let node = Node::Index(Box::new([binding.expr.node, self.typed(index, &Type::Integer)?]));
        Ok(Binding { choices: binding.choices, ..Expr { node, ty }.into() })
    }

    fn imply_keys(&mut self, ast: &Ast, binding: &mut Binding) -> Parsed<()> {
        let (scope, needs_key) =
            (self.scope, "this state variable needs its key, as in `state.name[key]`");
        let (Form::Name(name), Node::State(_, keys)) = (&ast.form, &mut binding.expr.node) else {
            return fail(ast, needs_key);
        };
        for formula in scope.implied_keys(name) {
            match self.expand(ast, "per", &formula, &[], &Choices::Any) {
                Ok(implied) => keys.push(key(ast, implied.expr)?),
                Err(error) => return fail(ast, format!("{needs_key}, since {}", error.problem)),
            }
        }
        if keys.len() != std::mem::take(&mut binding.keys) {
            return fail(ast, needs_key);
        }
        Ok(())
    }

    /// Checks a formula's body in place of its name.
    pub(super) fn expand(
        &mut self,
        ast: &Ast,
        name: &str,
        formula: &Formula<'_>,
        given: &[Ast],
        beside: &Choices,
    ) -> Parsed<Binding> {
        if given.len() != formula.parameters.len() {
            return match formula.parameters {
                [] => fail(ast, format!("`{name}` takes no arguments")),
                wanted => fail(ast, format!("write `{name}({})`", wanted.join(", "))),
            };
        }
        let mut arguments = Vec::new();
        for (parameter, argument) in formula.parameters.iter().zip(given) {
            arguments.push((parameter.as_str(), self.bind(argument, &Choices::Any)?));
        }
        if self.whole.open_formulas.iter().any(|open| open == formula.body) {
            return fail(ast, format!("`{name}` is defined by itself"));
        }
        self.whole.expanded += formula.body.len() / 4 + 1;
        self.check_size(ast)?;
        self.whole.open_formulas.push(formula.body.to_owned());
        // The caller's loops keep their places among the locals, but their names are out of view.
        let locals = vec![(String::new(), Type::Null); self.locals.len()];
        let mut inner = Checker {
            text: formula.body,
            scope: &*formula.scope,
            locals,
            arguments,
            whole: self.whole,
        };
        let checked = match formula.parsed {
            Some(body) => inner.bind(body, beside),
            None => parse(formula.body).and_then(|body| inner.bind(&body, beside)),
        };
        self.whole.open_formulas.pop();
        let binding = checked.map_err(|ExprError { at, problem }| {
            let part = formula.body.get(at).unwrap_or_default();
            ExprError {
                at: ast.at.clone(),
                problem: format!("in `{name}`, at `{part}`: {problem}"),
            }
        })?;
        if binding.expr.node.depth() > MAX_DEPTH {
            return fail(ast, TOO_LARGE);
        }
        match &formula.ty {
            Some(ty) if !ty.accepts(&binding.expr.ty) => {
                let actual = &binding.expr.ty;
                fail(ast, format!("`{name}` is {actual}, and not {ty}; put it under `formulas`"))
            }
            _ => Ok(binding),
        }
    }

    pub(super) fn check_size(&self, ast: &Ast) -> Parsed<()> {
        if self.whole.depth > MAX_DEPTH || self.whole.expanded > MAX_EXPANDED {
            return fail(ast, TOO_LARGE);
        }
        Ok(())
    }
}

const TOO_LARGE: &str = "with its conditions and formulas written out, this is too large";

fn key(ast: &Ast, Expr { node, ty }: Expr) -> Parsed<Node> {
    match ty {
        Type::Integer | Type::Text | Type::Bytes => Ok(node),
        other => fail(ast, format!("a key is an integer or text, not {other}")),
    }
}
