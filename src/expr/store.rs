//! The values of a spec's state variables, for one conversation or one device.

use std::hash::{DefaultHasher, Hasher};

use rustc_hash::FxHashMap;

use super::{Stored, Value};

/// A variable with more keys than this forgets them all, so that memory stays bounded.
const MAX_KEYS: usize = 65_536;

/// Up to two keys. Text is represented by its hash.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Key(pub [i64; 2]);

impl Key {
    #[inline(always)]
    pub fn part(value: Value<'_>) -> Option<i64> {
        match value {
            Value::Int(number) => Some(number),
            Value::Huge(number) => Some(number.cast_signed()),
            Value::Bytes(bytes) => Some(hash(bytes)),
            _ => None,
        }
    }
}

fn hash(bytes: &[u8]) -> i64 {
    let mut hasher = DefaultHasher::new();
    hasher.write(bytes);
    hasher.finish() as i64
}

#[derive(Clone, Debug, Default, PartialEq)]
struct Cell {
    /// The value of a plain variable, or of every key that has not been set.
    value: Stored,
    /// Boxed, since most variables have no keys and thousands of conversations may be open.
    keyed: Option<Box<Keyed>>,
}

#[derive(Clone, Debug, PartialEq)]
struct Keyed {
    /// The first key that was set. Most keyed variables only ever see one.
    first: (Key, Stored),
    others: FxHashMap<Key, Stored>,
}

#[derive(Clone, Debug, Default)]
pub struct Store {
    cells: Vec<Cell>,
}

impl Store {
    pub const EMPTY: Store = Store { cells: Vec::new() };

    pub fn new(initial: impl Iterator<Item = Stored>) -> Store {
        let mut cells: Vec<_> = initial.map(|value| Cell { value, keyed: None }).collect();
        cells.shrink_to_fit();
        Store { cells }
    }

    #[inline]
    pub fn get(&self, index: usize, key: Option<Key>) -> Option<&Stored> {
        let cell = self.cells.get(index)?;
        Some(match (key, &cell.keyed) {
            (Some(key), Some(keyed)) if key == keyed.first.0 => &keyed.first.1,
            (Some(key), Some(keyed)) => keyed.others.get(&key).unwrap_or(&cell.value),
            _ => &cell.value,
        })
    }

    #[inline]
    pub fn set(&mut self, index: usize, key: Option<Key>, value: Stored) {
        let Some(cell) = self.cells.get_mut(index) else { return };
        match (key, &mut cell.keyed) {
            (None, _) => *cell = Cell { value, keyed: None },
            (Some(key), None) => {
                let keyed = Keyed { first: (key, value), others: FxHashMap::default() };
                cell.keyed = Some(Box::new(keyed));
            }
            (Some(_), Some(keyed)) if keyed.others.len() >= MAX_KEYS => *cell = Cell::default(),
            (Some(key), Some(keyed)) if key == keyed.first.0 => keyed.first.1 = value,
            (Some(key), Some(keyed)) => drop(keyed.others.insert(key, value)),
        }
    }

    /// Forgets each variable that is not the same in both. True when one was not unknown already.
    pub fn join(&mut self, other: &Store) -> bool {
        let mut has_forgotten = false;
        for (cell, other) in self.cells.iter_mut().zip(&other.cells) {
            if cell != other && *cell != Cell::default() {
                *cell = Cell::default();
                has_forgotten = true;
            }
        }
        has_forgotten
    }

    /// Makes everything unknown.
    pub fn forget(&mut self) {
        self.cells.fill_with(Cell::default);
    }
}
