//! What each kind of node does. None is inlined, so that a simple node pays for no large stack frame.

use super::functions::Function;
use super::node::{Arithmetic, Comparison, Domain};
use super::value::decide;
use super::{Env, Node, Pattern, Stored, Value};

#[inline(never)]
pub fn value_of<'a>(node: &'a Node, env: &Env<'a>) -> Option<Value<'a>> {
    Some(node.eval(env))
}

#[inline(never)]
pub fn truth_of<'a>(node: &'a Node, env: &Env<'a>) -> Option<bool> {
    node.eval(env).bool()
}

#[inline(never)]
pub fn negate<'a>(operand: &'a Node, env: &Env<'a>) -> Option<bool> {
    operand.test(env).map(|truth| !truth)
}

#[inline(never)]
pub fn is_known<'a>(operand: &'a Node, env: &Env<'a>) -> Option<bool> {
    Some(operand.eval(env).is_known())
}

#[inline(never)]
pub fn join<'a>(parts: &'a [Node], env: &Env<'a>, decisive: bool) -> Option<bool> {
    decide(parts.iter().map(|part| part.test(env)), decisive)
}

#[inline(never)]
pub fn equal<'a>([left, right]: &'a [Node; 2], env: &Env<'a>) -> Option<bool> {
    if let Some(left) = left.plain_integer(env) {
        return right
            .plain_integer(env)
            .map_or_else(|| Value::Int(left).equals(right.eval(env)), |right| Some(left == right));
    }
    match left.eval(env) {
        Value::Unknown => None,
        left => left.equals(right.eval(env)),
    }
}

#[inline(never)]
pub fn compare<'a>(how: Comparison, [left, right]: &'a [Node; 2], env: &Env<'a>) -> Option<bool> {
    let order = match (left.plain_integer(env), right.plain_integer(env)) {
        (Some(left), Some(right)) => left.cmp(&right),
        _ => {
            let (left, right) = (left.eval(env), right.eval(env));
            match left.order(right) {
                Some(order) => order,
                // NaN is in no range, whatever the bounds are.
                None if left.is_nan() || right.is_nan() => return Some(false),
                None => return None,
            }
        }
    };
    Some(match how {
        Comparison::Less => order.is_lt(),
        Comparison::AtMost => order.is_le(),
        Comparison::Greater => order.is_gt(),
        Comparison::AtLeast => order.is_ge(),
    })
}

#[inline(never)]
pub fn is_in<'a>([item, list]: &'a [Node; 2], env: &Env<'a>) -> Option<bool> {
    match (item.eval(env), list) {
        (Value::Unknown, _) => None,
        (item, Node::Constant(Stored::List(items))) => {
            decide(items.iter().map(|other| item.equals(other.value(env.arena))), true)
        }
        (item, list) => {
            decide(list.eval(env).list()?.iter().map(|other| item.equals(*other)), true)
        }
    }
}

#[inline(never)]
pub fn matches<'a>(text: &'a Node, pattern: &Pattern, env: &Env<'a>) -> Option<bool> {
    Some(pattern.is_match(text.eval(env).bytes()?))
}

#[inline(never)]
pub fn extract<'a>(text: &'a Node, pattern: &Pattern, env: &Env<'a>) -> Option<Value<'a>> {
    let found = pattern.captures(text.eval(env).bytes()?)?;
    Some(Value::Bytes(found.get(1)?.as_bytes()))
}

#[inline(never)]
pub fn substitute<'a>(
    [text, new]: &'a [Node; 2],
    pattern: &Pattern,
    env: &Env<'a>,
) -> Option<Value<'a>> {
    let changed = pattern.replace_all(text.eval(env).bytes()?, new.eval(env).bytes()?);
    Some(Value::Bytes(env.arena.alloc_slice_copy(&changed)))
}

/// What the body of a loop sees for one item.
fn with_item<'a>(env: &Env<'a>, outer: usize, index: usize, item: Value<'a>) -> Env<'a> {
    let locals = env.arena.alloc_slice_fill_with(outer + 2, |at| match at.checked_sub(outer) {
        None => env.locals.get(at).copied().unwrap_or(Value::Unknown),
        Some(0) => Value::Int(index as i64),
        Some(_) => item,
    });
    Env { locals, ..*env }
}

#[inline(never)]
pub fn all<'a>(outer: usize, [list, body]: &'a [Node; 2], env: &Env<'a>) -> Option<bool> {
    let items = list.eval(env).list()?;
    // One buffer serves every item, so that nested loops do not fill the arena.
    let mut locals = with_item(env, outer, 0, Value::Unknown).locals.to_vec();
    let truths = items.iter().enumerate().map(|(index, item)| {
        locals[outer] = Value::Int(index as i64);
        locals[outer + 1] = *item;
        body.test(&Env { locals: &locals, ..*env })
    });
    decide(truths, false)
}

#[inline(never)]
pub fn map<'a>(outer: usize, [list, body]: &'a [Node; 2], env: &Env<'a>) -> Option<Value<'a>> {
    let items = list.eval(env).list()?.iter().enumerate();
    let results = items.map(|(index, item)| body.eval(&with_item(env, outer, index, *item)));
    Some(Value::List(env.arena.alloc_slice_fill_iter(results)))
}

#[inline(never)]
pub fn filter<'a>(outer: usize, [list, body]: &'a [Node; 2], env: &Env<'a>) -> Option<Value<'a>> {
    let mut kept = Vec::new();
    for (index, item) in list.eval(env).list()?.iter().enumerate() {
        if body.test(&with_item(env, outer, index, *item))? {
            kept.push(*item);
        }
    }
    Some(Value::List(env.arena.alloc_slice_copy(&kept)))
}

#[inline(never)]
pub fn or_value<'a>([value, fallback]: &'a [Node; 2], env: &Env<'a>) -> Option<Value<'a>> {
    match value.eval(env) {
        Value::Unknown => value_of(fallback, env),
        value => Some(value),
    }
}

#[inline(never)]
pub fn index<'a>([owner, index]: &'a [Node; 2], env: &Env<'a>) -> Option<Value<'a>> {
    let index = usize::try_from(index.eval(env).int()?).ok()?;
    match owner.eval(env) {
        Value::Bytes(bytes) => Some(Value::Int((*bytes.get(index)?).into())),
        other => other.list()?.get(index).copied(),
    }
}

#[inline(never)]
pub fn list<'a>(items: &'a [Node], env: &Env<'a>) -> Option<Value<'a>> {
    Some(Value::List(env.arena.alloc_slice_fill_iter(items.iter().map(|item| item.eval(env)))))
}

#[inline(never)]
pub fn call<'a>(function: &Function, arguments: &'a [Node], env: &Env<'a>) -> Option<Value<'a>> {
    function.compute(&values_of(arguments, env), env.arena)
}

#[inline(never)]
pub fn call_for_truth<'a>(
    function: &Function,
    arguments: &'a [Node],
    env: &Env<'a>,
) -> Option<bool> {
    function.test(&values_of(arguments, env))
}

#[inline(always)]
fn values_of<'a>(arguments: &'a [Node], env: &Env<'a>) -> [Value<'a>; 3] {
    match arguments {
        [] => [Value::Unknown; 3],
        [a] => [a.eval(env), Value::Unknown, Value::Unknown],
        [a, b] => [a.eval(env), b.eval(env), Value::Unknown],
        [a, b, c, ..] => [a.eval(env), b.eval(env), c.eval(env)],
    }
}

#[inline(never)]
pub fn calculate<'a>(
    operator: Arithmetic,
    domain: Domain,
    pair: &'a [Node; 2],
    env: &Env<'a>,
) -> Option<Value<'a>> {
    let (left, right) = (pair[0].eval(env), pair[1].eval(env));
    match (domain, left, right) {
        (Domain::Exact, Value::Int(a), Value::Int(b)) => {
            exact(operator, a.into(), b.into())?.try_into().ok().map(Value::Int)
        }
        (Domain::Exact, Value::Huge(_), Value::Huge(_) | Value::Int(_))
        | (Domain::Exact, Value::Int(_), Value::Huge(_)) => {
            Value::of_wide(exact(operator, left.wide()?, right.wide()?)?)
        }
        (_, Value::Bytes(a), Value::Bytes(b)) => {
            Some(Value::Bytes(env.arena.alloc_slice_copy(&[a, b].concat())))
        }
        (_, Value::List(a), Value::List(b)) => {
            Some(Value::List(env.arena.alloc_slice_copy(&[a, b].concat())))
        }
        (Domain::Rounded, ..) => {
            Value::truncated(real(operator, left.float()?, right.float()?)?.round())
        }
        _ => real(operator, left.float()?, right.float()?).map(Value::Float),
    }
}

#[inline]
fn exact(operator: Arithmetic, a: i128, b: i128) -> Option<i128> {
    match operator {
        Arithmetic::Add => a.checked_add(b),
        Arithmetic::Subtract => a.checked_sub(b),
        Arithmetic::Multiply => a.checked_mul(b),
        Arithmetic::Divide => a.checked_div(b),
        Arithmetic::Remainder => a.checked_rem(b),
        Arithmetic::BitAnd => Some(a & b),
        Arithmetic::BitOr => Some(a | b),
        Arithmetic::BitXor => Some(a ^ b),
        Arithmetic::ShiftLeft => a.checked_mul(2_i128.checked_pow(b.try_into().ok()?)?),
        Arithmetic::ShiftRight => a.checked_shr(b.try_into().ok()?),
    }
}

fn real(operator: Arithmetic, a: f64, b: f64) -> Option<f64> {
    match operator {
        Arithmetic::Add => Some(a + b),
        Arithmetic::Subtract => Some(a - b),
        Arithmetic::Multiply => Some(a * b),
        Arithmetic::Divide => Some(a / b),
        Arithmetic::Remainder => Some(a % b),
        _ => None,
    }
}
