//! The first fields of a binary layout, as far as their places are the same in every frame.
//!
//! Headers and status packets are nearly all such fields, and they are read in one plain loop.

use std::ops::Range;

use super::{BinaryField, BinaryType, Endian, Filled, Size};
use crate::expr::FieldId;

#[derive(Clone, Debug, Default)]
pub struct FixedStart {
    /// How many of the layout's fields it covers, padding included, and how many bytes.
    pub count: usize,
    pub size: usize,
    pub cells: Vec<Cell>,
    /// Those of the cells that are counts or checksums.
    pub filled: Vec<(Cell, Filled)>,
}

/// One named field.
#[derive(Clone, Copy, Debug)]
pub struct Cell {
    pub id: FieldId,
    pub offset: usize,
    pub size: usize,
    pub form: Form,
}

impl Cell {
    /// Its bytes, in a layout that starts at `base`.
    #[inline]
    pub fn range(&self, base: usize) -> Range<usize> {
        base + self.offset..base + self.offset + self.size
    }
}

/// The commonest types stand apart, so that reading them takes no further decision.
#[derive(Clone, Copy, Debug)]
pub enum Form {
    U2Le,
    U4Le,
    Bytes,
    Other(BinaryType, Endian),
    /// With the size of an item.
    List(BinaryType, Endian, usize),
}

impl FixedStart {
    pub fn of(fields: &[BinaryField]) -> FixedStart {
        let mut start = FixedStart::default();
        for field in fields {
            let Some((size, form)) = size_and_form(field) else { break };
            if let Some(id) = field.id {
                let cell = Cell { id, offset: start.size, size, form };
                start.cells.push(cell);
                start.filled.extend(field.filled.map(|filled| (cell, filled)));
            }
            start.count += 1;
            start.size = start.size.saturating_add(size);
        }
        start
    }
}

/// `None` when the frame decides whether the field is there, or how long it is.
fn size_and_form(field: &BinaryField) -> Option<(usize, Form)> {
    let Size::Fixed(size) = field.size else { return None };
    if field.condition.is_some() || !field.record.is_empty() {
        return None;
    }
    Some(match (&field.repeat, field.ty, size, field.endian) {
        (None, BinaryType::Unsigned, 2, Endian::Le) => (size, Form::U2Le),
        (None, BinaryType::Unsigned, 4, Endian::Le) => (size, Form::U4Le),
        (None, BinaryType::Bytes, ..) => (size, Form::Bytes),
        (None, ty, _, endian) => (size, Form::Other(ty, endian)),
        (Some(Size::Fixed(count)), ty, _, endian) => {
            (size.checked_mul(*count)?, Form::List(ty, endian, size))
        }
        (Some(_), ..) => return None,
    })
}
