//! Calls: of formulas, of functions, and of the forms that do more than take values.

use super::{Binding, Checker, Choices, fail, fold, not, same_type};
use crate::expr::node::Loop;
use crate::expr::parse::{Ast, Form, Parsed};
use crate::expr::{Expr, Hole, Node, Pattern, Stored, Type, functions};
use crate::model::suggest::unknown_name;

const SPECIAL_FORMS: [&str; 13] = [
    "known",
    "orValue",
    "is",
    "matches",
    "extract",
    "substitute",
    "scan",
    "printed",
    "all",
    "exists",
    "map",
    "filter",
    "starts_frame",
];

impl Checker<'_, '_> {
    pub(super) fn call(
        &mut self,
        ast: &Ast,
        name: &str,
        arguments: &[Ast],
        beside: &Choices,
    ) -> Parsed<Binding> {
        let scope = self.scope;
        let binding = match (scope.formula(name), name, arguments) {
            (Some(formula), ..) if !formula.parameters.is_empty() || arguments.is_empty() => {
                self.expand(ast, name, &formula, arguments, beside)?
            }
            (_, "orValue", [value, fallback]) => return self.or_value(ast, value, fallback),
            _ => self.built_in(ast, name, arguments)?.into(),
        };
        if binding.expr.ty != Type::Bool && binding.expr.constant().is_none() {
            self.note_reading(ast, &binding.expr);
        }
        Ok(binding)
    }

    fn or_value(&mut self, ast: &Ast, value: &Ast, fallback: &Ast) -> Parsed<Binding> {
        let Binding { expr: value, mut choices, .. } = self.bind(value, &Choices::Any)?;
        // A fallback in quotes may well be a text that the value never holds.
        if let (Form::Literal(..), Choices::Texts(_)) = (&fallback.form, &choices) {
            choices = Choices::Any;
        }
        let fallback = self.bind(fallback, &choices)?.expr;
        if matches!(choices, Choices::Texts(_)) && fallback.constant().is_none() {
            choices = Choices::Any;
        }
        let ty = same_type(ast, &value.ty, &fallback.ty)?;
        let node = Node::OrValue(Box::new([value.node, fallback.node]));
        Ok(Binding { choices, ..Expr { node, ty }.into() })
    }

    fn built_in(&mut self, ast: &Ast, name: &str, arguments: &[Ast]) -> Parsed<Expr> {
        let node = match (name, arguments) {
            ("known", [value]) => Node::Known(Box::new(self.check(value)?.node)),
            ("is", [Ast { form: Form::Name(role), .. }, Ast { form: Form::Name(kind), .. }]) => {
                let (role, kinds) =
                    self.scope.kind_test(role, kind).or_else(|problem| fail(ast, problem))?;
                Node::Is(role, kinds)
            }
            ("starts_frame", [offset]) => {
                Node::StartsFrame(Box::new(self.typed(offset, &Type::Integer)?))
            }
            ("matches" | "extract", [text, pattern]) => return self.search(name, text, pattern),
            ("substitute", [text, source, new]) => {
                let pattern = Pattern::new(&self.fixed_text(source)?, &Type::Text)
                    .or_else(|problem| fail(source, problem))?;
                let pair = [self.typed(text, &Type::Text)?, self.typed(new, &Type::Text)?];
                return Ok(Expr {
                    node: Node::Substitute(Box::new(pair), pattern),
                    ty: Type::Text,
                });
            }
            ("scan", [text, template]) => return self.scan(ast, text, template),
            ("printed", [field]) => return self.printed(field),
            ("decimals" | "last_digit", [field]) => {
                let text = self.printed(field)?;
                return self.function(ast, name, vec![text]);
            }
            ("all" | "exists", [list, names @ .., body]) if matches!(names.len(), 1 | 2) => {
                return self.each(name, list, names, body);
            }
            ("map" | "filter", [list, item, body]) => {
                return self.each(name, list, std::slice::from_ref(item), body);
            }
            ("min" | "max", [first, others @ ..]) if matches!(others.len(), 2..=32) => {
                let mut result = self.check(first)?;
                for other in others {
                    let pair = vec![result, self.check(other)?];
                    result = self.function(ast, name, pair)?;
                }
                return Ok(result);
            }
            _ if SPECIAL_FORMS.contains(&name) => {
                return fail(ast, format!("`{name}` does not take these arguments"));
            }
            _ if functions::all().all(|function| function.name != name) => {
                let functions = functions::all().map(|function| function.name).chain(SPECIAL_FORMS);
                let mut names: Vec<String> = functions.map(str::to_owned).collect();
                let formulas = self.scope.names().into_iter();
                names.extend(formulas.filter(|name| self.scope.formula(name).is_some()));
                return fail(ast, unknown_name("function", name, names));
            }
            _ => {
                let arguments = arguments.iter().map(|argument| self.check(argument));
                let arguments = arguments.collect::<Parsed<_>>()?;
                return self.function(ast, name, arguments);
            }
        };
        Ok(Expr { node, ty: Type::Bool })
    }

    fn function(&self, ast: &Ast, name: &str, arguments: Vec<Expr>) -> Parsed<Expr> {
        let overloads = || functions::all().filter(|function| function.name == name);
        let types: Vec<&Type> = arguments.iter().map(|argument| &argument.ty).collect();
        let Some(function) = overloads().find(|function| function.takes(&types)) else {
            let forms: Vec<String> = overloads().map(ToString::to_string).collect();
            return fail(ast, format!("these arguments do not fit {}", forms.join(" or ")));
        };
        let ty = function.result(&types);
        let arguments = arguments.into_iter().map(|argument| argument.node).collect();
        Ok(fold(Node::Call(function, arguments), ty))
    }

    fn fixed_text(&mut self, ast: &Ast) -> Parsed<String> {
        match self.typed(ast, &Type::Text)? {
            Node::Constant(Stored::Bytes(text)) => Ok(String::from_utf8_lossy(&text).into_owned()),
            _ => fail(ast, "the pattern must be a fixed text"),
        }
    }

    fn search(&mut self, name: &str, text: &Ast, source: &Ast) -> Parsed<Expr> {
        let Expr { node, ty } = self.check(text)?;
        if !Type::Bytes.accepts(&ty) {
            return fail(text, format!("this is {ty}, where text is needed"));
        }
        let pattern = Pattern::new(&self.fixed_text(source)?, &ty)
            .or_else(|problem| fail(source, problem))?;
        if name == "matches" {
            return Ok(Expr { node: Node::Matches(Box::new(node), pattern), ty: Type::Bool });
        }
        if !pattern.has_group() {
            return fail(source, "put the part to extract in parentheses");
        }
        Ok(Expr { node: Node::Extract(Box::new(node), pattern), ty })
    }

    fn scan(&mut self, ast: &Ast, text: &Ast, template: &Ast) -> Parsed<Expr> {
        let text = self.typed(text, &Type::Bytes)?;
        let (pattern, holes) = Pattern::of_template(&self.fixed_text(template)?, ["", ""])
            .or_else(|problem| fail(template, problem))?;
        let found = fold(Node::Extract(Box::new(text), pattern), Type::Text);
        match holes[..] {
            [(_, Hole::Text)] => Ok(found),
            [(_, Hole::Integer)] => self.function(ast, "int", vec![found]),
            [(_, Hole::Number | Hole::Decimal)] => self.function(ast, "double", vec![found]),
            _ => fail(template, "`scan` reads one value, as in 'Z:{number}'"),
        }
    }

    /// The text that a number was read from.
    fn printed(&mut self, field: &Ast) -> Parsed<Expr> {
        let node = match self.check(field)? {
            Expr { node, ty: Type::Text } => node,
            Expr { node: Node::Field(role, id), .. } => Node::Printed(role, id),
            Expr { node: Node::Call(function, mut arguments), .. }
                if matches!(function.name, "double" | "int") && function.takes(&[&Type::Text]) =>
            {
                arguments.remove(0)
            }
            _ => return fail(field, "this must be text, or a field that was read from text"),
        };
        Ok(Expr { node, ty: Type::Text })
    }

    fn each(&mut self, name: &str, list: &Ast, names: &[Ast], body: &Ast) -> Parsed<Expr> {
        let Expr { node: items, ty: Type::List(item_type) } = self.check(list)? else {
            return fail(list, "this is not a list");
        };
        let mut locals = vec![String::new(); 2 - names.len()];
        for name in names {
            let Form::Name(name) = &name.form else {
                return fail(name, "a name for the item is needed here");
            };
            locals.push(name.clone());
        }
        let outer = self.locals.len();
        self.locals.extend(locals.into_iter().zip([Type::Integer, (*item_type).clone()]));
        let body = match name {
            "map" => self.check(body),
            _ => self.typed(body, &Type::Bool).map(|node| Expr { node, ty: Type::Bool }),
        };
        self.locals.truncate(outer);
        let Expr { node: body, ty } = body?;
        let each = |how: Loop, body: Node| Node::Each(how, outer, Box::new([items, body]));
        Ok(match name {
            "map" => Expr { node: each(Loop::Map, body), ty: Type::List(Box::new(ty)) },
            "filter" => Expr { node: each(Loop::Filter, body), ty: Type::List(item_type) },
            "all" => Expr { node: each(Loop::All, body), ty },
            _ => Expr { node: not(each(Loop::All, not(body))), ty },
        })
    }
}
