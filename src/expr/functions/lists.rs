//! Lists, and lists of numbers as points and directions.

use bumpalo::Bump;

use super::Sort::{AnyList, Integer, Integers, Number, Numbers};
use super::numbers::{greatest, is_near, least};
use super::{Function, function, predicate};
use crate::expr::Value::{self, Float, Int, List, Unknown};
use crate::expr::value::decide;

/// The most items that `range` gives.
const MAX_RANGE: i64 = 65_536;

pub static FUNCTIONS: &[Function] = &[
    function("size", &[AnyList], Integer, |[list, ..], _| Some(Int(list.list()?.len() as i64))),
    function("slice", &[AnyList, Integer, Integer], AnyList, |[list, start, end], _| {
        let range = usize::try_from(start.int()?).ok()?..usize::try_from(end.int()?).ok()?;
        list.list()?.get(range).map(List)
    }),
    function("range", &[Integer, Integer], Integers, |[first, last, _], arena| {
        let first = first.int()?;
        let count = last.int()?.checked_sub(first).filter(|steps| *steps < MAX_RANGE)? + 1;
        Some(List(
            arena.alloc_slice_fill_with(count.max(0) as usize, |step| Int(first + step as i64)),
        ))
    }),
    predicate("finite", &[Numbers], |[numbers, ..]| {
        decide(numbers.list()?.iter().map(|number| Some(number.float()?.is_finite())), false)
    }),
    predicate("near", &[Numbers, Numbers, Number], |[a, b, tolerance]| {
        decide(pairs(*a, *b)?.map(|(a, b)| is_near(a, b, *tolerance)), false)
    }),
    function("sum", &[Integers], Integer, |[list, ..], _| {
        list.list()?.iter().try_fold(0_i64, |sum, item| sum.checked_add(item.int()?)).map(Int)
    }),
    function("sum", &[Numbers], Number, |[list, ..], _| {
        list.list()?.iter().map(|item| item.float()).sum::<Option<f64>>().map(Float)
    }),
    function("min", &[Numbers], Number, |[list, ..], _| extreme(*list, least)),
    function("max", &[Numbers], Number, |[list, ..], _| extreme(*list, greatest)),
    function("dot", &[Numbers, Numbers], Number, |[a, b, _], _| {
        sum_over(*a, *b, |a, b| a * b).map(Float)
    }),
    function("norm", &[Numbers], Number, |[a, ..], _| {
        Some(Float(sum_over(*a, *a, |a, b| a * b)?.sqrt()))
    }),
    function("distance", &[Numbers, Numbers], Number, |[a, b, _], _| {
        Some(Float(sum_over(*a, *b, |a, b| (a - b) * (a - b))?.sqrt()))
    }),
    function("plus", &[Numbers, Numbers], Numbers, |[a, b, _], arena| {
        item_by_item(*a, *b, arena, |a, b| a + b)
    }),
    function("minus", &[Numbers, Numbers], Numbers, |[a, b, _], arena| {
        item_by_item(*a, *b, arena, |a, b| a - b)
    }),
    function("times", &[Numbers, Number], Numbers, |[a, factor, _], arena| {
        let factor = factor.float()?;
        item_by_item(*a, *a, arena, |a, _| a * factor)
    }),
];

/// `None` unless both lists are of one size.
fn pairs<'a>(
    a: Value<'a>,
    b: Value<'a>,
) -> Option<impl ExactSizeIterator<Item = (Value<'a>, Value<'a>)>> {
    let (a, b) = (a.list()?, b.list()?);
    (a.len() == b.len()).then(|| a.iter().copied().zip(b.iter().copied()))
}

fn sum_over(a: Value<'_>, b: Value<'_>, term: impl Fn(f64, f64) -> f64) -> Option<f64> {
    pairs(a, b)?.map(|(a, b)| Some(term(a.float()?, b.float()?))).sum()
}

fn item_by_item<'a>(
    a: Value<'a>,
    b: Value<'a>,
    arena: &'a Bump,
    combine: impl Fn(f64, f64) -> f64,
) -> Option<Value<'a>> {
    let items = pairs(a, b)?.map(|(a, b)| match (a.float(), b.float()) {
        (Some(a), Some(b)) => Float(combine(a, b)),
        _ => Unknown,
    });
    Some(List(arena.alloc_slice_fill_iter(items)))
}

fn extreme<'a>(list: Value<'_>, pick: fn(f64, f64) -> f64) -> Option<Value<'a>> {
    let (first, others) = list.list()?.split_first()?;
    others.iter().try_fold(first.float()?, |best, item| Some(pick(best, item.float()?))).map(Float)
}
