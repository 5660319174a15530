//! Numbers, durations and bits.

use super::Sort::{Data, Duration, Integer, Number};
use super::{Compute, Function, Test, function, predicate};
use crate::expr::Value::{self, Float};
use crate::expr::value::decide;

const EXACT_ABS: Compute = |[a, ..], _| Value::of_wide(a.wide()?.abs());
const EXACT_MIN: Compute = |[a, b, _], _| Value::of_wide(a.wide()?.min(b.wide()?));
const EXACT_MAX: Compute = |[a, b, _], _| Value::of_wide(a.wide()?.max(b.wide()?));
const NEAR: Test = |[a, b, tolerance]| is_near(*a, *b, *tolerance);
const BETWEEN: Test = |[value, low, high]| {
    if value.is_nan() {
        return Some(false);
    }
    let orders = [low.order(*value), value.order(*high)];
    decide(orders.into_iter().map(|order| Some(order?.is_le())), false)
};

pub static FUNCTIONS: &[Function] = &[
    function("abs", &[Integer], Integer, EXACT_ABS),
    function("abs", &[Duration], Duration, EXACT_ABS),
    function("abs", &[Number], Number, |[a, ..], _| Some(Float(a.float()?.abs()))),
    function("min", &[Integer, Integer], Integer, EXACT_MIN),
    function("min", &[Duration, Duration], Duration, EXACT_MIN),
    function("min", &[Number, Number], Number, |[a, b, _], _| {
        Some(Float(least(a.float()?, b.float()?)))
    }),
    function("max", &[Integer, Integer], Integer, EXACT_MAX),
    function("max", &[Duration, Duration], Duration, EXACT_MAX),
    function("max", &[Number, Number], Number, |[a, b, _], _| {
        Some(Float(greatest(a.float()?, b.float()?)))
    }),
    function("sqrt", &[Number], Number, |[a, ..], _| match a.float()? {
        ..0.0 => None,
        number => Some(Float(number.sqrt())),
    }),
    function("hypot", &[Number, Number], Number, |[a, b, _], _| {
        Some(Float(a.float()?.hypot(b.float()?)))
    }),
    function("hypot", &[Number, Number, Number], Number, |[a, b, c], _| {
        Some(Float(a.float()?.hypot(b.float()?).hypot(c.float()?)))
    }),
    function("pow", &[Number, Number], Number, |[a, b, _], _| {
        Some(Float(a.float()?.powf(b.float()?)))
    }),
    function("round", &[Number], Number, |[a, ..], _| Some(Float(a.float()?.round()))),
    function("floor", &[Number], Number, |[a, ..], _| Some(Float(a.float()?.floor()))),
    function("ceil", &[Number], Number, |[a, ..], _| Some(Float(a.float()?.ceil()))),
    function("sin", &[Number], Number, |[a, ..], _| Some(Float(a.float()?.sin()))),
    function("cos", &[Number], Number, |[a, ..], _| Some(Float(a.float()?.cos()))),
    function("atan2", &[Number, Number], Number, |[y, x, _], _| {
        Some(Float(y.float()?.atan2(x.float()?)))
    }),
    function("radians", &[Number], Number, |[a, ..], _| Some(Float(a.float()?.to_radians()))),
    function("degrees", &[Number], Number, |[a, ..], _| Some(Float(a.float()?.to_degrees()))),
    predicate("near", &[Number, Number, Number], NEAR),
    predicate("near", &[Duration, Duration, Duration], NEAR),
    predicate("between", &[Number, Number, Number], BETWEEN),
    predicate("between", &[Duration, Duration, Duration], BETWEEN),
    predicate("finite", &[Number], |[number, ..]| Some(number.float()?.is_finite())),
    predicate("bit", &[Integer, Integer], |[number, bit, _]| {
        Some(number.wide()?.checked_shr(bit.int()?.try_into().ok()?)? & 1 == 1)
    }),
    predicate("bit", &[Data, Integer], |[data, bit, _]| {
        let bit = usize::try_from(bit.int()?).ok()?;
        Some(data.bytes()?.get(bit / 8)? >> (bit % 8) & 1 == 1)
    }),
    predicate("advances32", &[Integer, Integer], |[old, new, _]| {
        Some((new.int()? as u32).wrapping_sub(old.int()? as u32) < 1 << 31)
    }),
];

/// Unlike `f64::min`, it does not hide NaN.
pub fn least(a: f64, b: f64) -> f64 {
    if a.is_nan() || a < b { a } else { b }
}

pub fn greatest(a: f64, b: f64) -> f64 {
    if a.is_nan() || a > b { a } else { b }
}

pub fn is_near(a: Value<'_>, b: Value<'_>, tolerance: Value<'_>) -> Option<bool> {
    Some(is_within((a.float()? - b.float()?).abs(), tolerance.float()?))
}

/// The slack keeps a distance of exactly the tolerance from failing by binary rounding.
pub fn is_within(distance: f64, tolerance: f64) -> bool {
    distance <= tolerance * (1.0 + 1e-9)
}
