//! The types that each operator takes and gives.

use super::{Checker, Choices, fail, fold, not};
use crate::expr::node::{Arithmetic, Comparison, Domain};
use crate::expr::parse::{Ast, Form, Parsed};
use crate::expr::{Expr, Node, Stored, Type};

impl Checker<'_, '_> {
    pub(super) fn negative(&mut self, ast: &Ast, operand: &Ast) -> Parsed<Expr> {
        let Expr { node, ty } = self.check(operand)?;
        if !ty.is_numeric() && ty != Type::Duration {
            return fail(ast, format!("{ty} cannot be negated"));
        }
        let operands = Box::new([Node::Constant(Stored::Int(0)), node]);
        Ok(Expr { node: Node::Arithmetic(Arithmetic::Subtract, Domain::Exact, operands), ty })
    }

    pub(super) fn complement(&mut self, operand: &Ast) -> Parsed<Expr> {
        let operands = [self.typed(operand, &Type::Integer)?, Node::Constant(Stored::Int(-1))];
        let node = Node::Arithmetic(Arithmetic::BitXor, Domain::Exact, Box::new(operands));
        Ok(Expr { node, ty: Type::Integer })
    }

    pub(super) fn binary(&mut self, ast: &Ast, operator: &str, pair: &[Ast; 2]) -> Parsed<Expr> {
        let arithmetic = match operator {
            "&&" | "||" => return self.logic(operator, pair),
            "+" => Arithmetic::Add,
            "-" => Arithmetic::Subtract,
            "*" => Arithmetic::Multiply,
            "/" => Arithmetic::Divide,
            "%" => Arithmetic::Remainder,
            "&" => Arithmetic::BitAnd,
            "|" => Arithmetic::BitOr,
            "^" => Arithmetic::BitXor,
            "<<" => Arithmetic::ShiftLeft,
            ">>" => Arithmetic::ShiftRight,
            _ => {
                let [left, right] = self.compared(pair)?;
                for (operand, expr) in pair.iter().zip([&left, &right]) {
                    if matches!(expr.node, Node::Arithmetic(..)) {
                        self.note_reading(operand, expr);
                    }
                }
                let pair = Box::new([left.node, right.node]);
                return comparison(ast, operator, [&left.ty, &right.ty], pair);
            }
        };
        let (left, right) = (self.check(&pair[0])?, self.check(&pair[1])?);
        let Some((ty, domain)) = arithmetic_type(arithmetic, &left.ty, &right.ty) else {
            let advice = match (operator, &left.ty) {
                ("&" | "|", Type::Bool) => format!("; write `{operator}{operator}`"),
                _ => String::new(),
            };
            let problem = format!("`{operator}` cannot combine {} with {}", left.ty, right.ty);
            return fail(ast, problem + &advice);
        };
        Ok(Expr {
            node: Node::Arithmetic(arithmetic, domain, Box::new([left.node, right.node])),
            ty,
        })
    }

    fn logic(&mut self, operator: &str, operands: &[Ast; 2]) -> Parsed<Expr> {
        let mut parts = Vec::new();
        for operand in operands {
            match (operator, self.typed(operand, &Type::Bool)?) {
                ("&&", Node::And(inner)) | ("||", Node::Or(inner)) => parts.extend(inner),
                (_, node) => parts.push(node),
            }
        }
        // A parameter that switches a rule off leaves nothing of it to work out.
        let decisive = Stored::Bool(operator == "||");
        if parts.iter().any(|part| matches!(part, Node::Constant(value) if *value == decisive)) {
            return Ok(Expr { node: Node::Constant(decisive), ty: Type::Bool });
        }
        let node = if operator == "&&" { Node::And(parts) } else { Node::Or(parts) };
        Ok(Expr { node, ty: Type::Bool })
    }

    /// Either side may name one of the other's choices.
    fn compared(&mut self, [left, right]: &[Ast; 2]) -> Parsed<[Expr; 2]> {
        let left_may_be_choice = match &left.form {
            Form::Name(name) => !self.knows(name),
            Form::Literal(..) => true,
            _ => false,
        };
        if left_may_be_choice && let Ok(right) = self.bind(right, &Choices::Any) {
            return Ok([self.bind(left, &right.choices)?.expr, right.expr]);
        }
        let left = self.bind(left, &Choices::Any)?;
        let right = self.bind(right, &left.choices)?;
        Ok([left.expr, right.expr])
    }
}

fn comparison(
    ast: &Ast,
    operator: &str,
    [left, right]: [&Type; 2],
    pair: Box<[Node; 2]>,
) -> Parsed<Expr> {
    let right = match (operator, right) {
        ("in", Type::List(item)) => item,
        ("in", other) => return fail(ast, format!("`in` needs a list, not {other}")),
        _ => right,
    };
    if [left, right].contains(&&Type::Null) {
        return fail(ast, "a comparison with null never holds; use `known(...)`");
    }
    let ordered = !matches!(operator, "==" | "!=" | "in");
    if left.join(right).is_none_or(|ty| ordered && matches!(ty, Type::Bool | Type::List(_))) {
        let advice = match (left, right) {
            (Type::Duration, _) | (_, Type::Duration) => "; a duration needs a unit, as in `2s`",
            (Type::Text, _) | (_, Type::Text) => {
                "; quote the text, or convert it with `int(...)` or `double(...)`"
            }
            _ => "",
        };
        return fail(
            ast,
            format!("this compares {left} with {right}, which can never hold{advice}"),
        );
    }
    let node = match operator {
        "in" => Node::In(pair),
        "==" => Node::Equal(pair),
        "!=" => not(fold(Node::Equal(pair), Type::Bool).node),
        "<" => Node::Compare(Comparison::Less, pair),
        "<=" => Node::Compare(Comparison::AtMost, pair),
        ">" => Node::Compare(Comparison::Greater, pair),
        _ => Node::Compare(Comparison::AtLeast, pair),
    };
    Ok(Expr { node, ty: Type::Bool })
}

fn arithmetic_type(operator: Arithmetic, left: &Type, right: &Type) -> Option<(Type, Domain)> {
    use Arithmetic::{Add, Divide, Multiply, Remainder, Subtract};
    use Type::{Bytes, Duration, Integer, List, Number, Text, Time};
    Some(match (operator, left, right) {
        (_, Integer, Integer) => (Integer, Domain::Exact),
        (Add | Subtract | Multiply | Divide | Remainder, Integer | Number, Integer | Number)
        | (Divide, Duration, Duration) => (Number, Domain::Real),
        (Add, Text | Bytes, Text | Bytes) | (Add, List(_), List(_)) => {
            (left.join(right)?, Domain::Exact)
        }
        (Add | Subtract, Time, Duration) | (Add, Duration, Time) => (Time, Domain::Exact),
        (Add | Subtract, Duration, Duration)
        | (Subtract, Time, Time)
        | (Multiply | Divide, Duration, Integer)
        | (Multiply, Integer, Duration) => (Duration, Domain::Exact),
        (Multiply | Divide, Duration, Number) | (Multiply, Number, Duration) => {
            (Duration, Domain::Rounded)
        }
        _ => return None,
    })
}
