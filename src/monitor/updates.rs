//! What one update does to the state.

use crate::expr::{Env, Expr, Key, Store, Stored, Value};
use crate::spec::Assignment;

/// The keys and values of one update. Every value is worked out before any is stored.
#[derive(Default)]
pub struct Changes(Vec<(Option<Key>, Stored)>);

impl Changes {
    /// False when the update does not apply.
    #[inline]
    pub fn work_out(
        &mut self,
        when: Option<&Expr>,
        assignments: &[Assignment],
        env: &Env<'_>,
    ) -> bool {
        let applies = when.map_or(Some(true), |when| when.node.test(env));
        if applies == Some(false) {
            return false;
        }
        self.0.clear();
        for Assignment { variable, key, value } in assignments {
            let Some(key) = env.key(key) else {
                // With an unknown key, any entry may have changed.
                self.0.push((None, Stored::Unknown));
                continue;
            };
            let mut value = value.eval(env);
            if applies.is_none() {
                // The variable has either its old value or the new one.
                let old = env.store(*variable).get(variable.index, key);
                if old.and_then(|old| old.value(env.arena).equals(value)) != Some(true) {
                    value = Value::Unknown;
                }
            }
            self.0.push((key, value.into()));
        }
        true
    }

    /// In the order of the update's assignments.
    pub fn values(&self) -> impl Iterator<Item = &Stored> {
        self.0.iter().map(|(_, value)| value)
    }

    #[inline]
    pub fn store(
        &mut self,
        assignments: &[Assignment],
        conversation: &mut Store,
        device: &mut Store,
    ) {
        for (Assignment { variable, .. }, (key, value)) in assignments.iter().zip(self.0.drain(..))
        {
            let store = if variable.of_device { &mut *device } else { &mut *conversation };
            store.set(variable.index, key, value);
        }
    }
}
