//! Numbers that stand for values, so that long traces are sorted without keeping their text.

use std::hash::{BuildHasher, Hash, Hasher};

use bumpalo::Bump;
use rustc_hash::{FxBuildHasher, FxHasher};

use crate::expr::{Env, Expr, FieldId, Message, Value};
use crate::spec::Keyed;

/// Equal for equal values.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Key(pub u64);

impl Key {
    pub fn of(value: impl Hash) -> Key {
        Key(FxBuildHasher.hash_one(value))
    }

    /// Of these values and one more.
    pub fn and(self, value: Value<'_>) -> Key {
        let mut hasher = FxHasher::default();
        self.hash(&mut hasher);
        match value {
            Value::Unknown => 0_u8.hash(&mut hasher),
            Value::Bool(truth) => (1_u8, truth).hash(&mut hasher),
            Value::Huge(number) => (2_u8, number).hash(&mut hasher),
            Value::Int(number) => (2_u8, number).hash(&mut hasher),
            // Adding 0 makes -0 the same as 0. As bytes, its high bits are mixed in well.
            Value::Float(number) => (3_u8, (number + 0.0).to_be_bytes()).hash(&mut hasher),
            Value::Bytes(bytes) => (4_u8, bytes).hash(&mut hasher),
            Value::List(items) => {
                return items.iter().fold(Key::of((self, items.len())), |key, item| key.and(*item));
            }
        }
        Key(hasher.finish())
    }

    /// `None` when the message lacks the field.
    pub fn of_field(message: &Message, field: FieldId) -> Option<Key> {
        let arena = Bump::new();
        let value = message.field(field, &arena);
        value.is_known().then(|| Key::default().and(value))
    }

    /// Of the values of some expressions. `None` when one of them is unknown.
    pub fn of_each(each: &[Expr], env: &Env<'_>) -> Option<Key> {
        let mut key = Key::default();
        for expr in each {
            let value = expr.eval(env);
            if !value.is_known() {
                return None;
            }
            key = key.and(value);
        }
        Some(key)
    }
}

/// Which of the selected messages this is. `None` when it is none of them.
pub fn key_of(keyed: &Keyed, message: &Message, env: &Env<'_>) -> Option<Key> {
    if !keyed.messages.selects(message, env) {
        return None;
    }
    Some(Key::of_each(&keyed.each, env).unwrap_or_default())
}
