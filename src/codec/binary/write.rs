//! Writes a binary layout, and fills in its counts and checksums.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::value::{bytes_of, integer_bytes};
use crate::codec::MAX_FRAME;
use crate::codec::decode::within;
use crate::expr::{Env, FieldId, Message, Node, Role, Scalar, Value};
use crate::model::event::Side;
use crate::spec::{BinaryField, BinaryType, Counted, Filled, Size};

/// The error is the field that has no usable value.
pub fn write<'a>(
    layout: &[&BinaryField],
    value_of: &dyn Fn(FieldId) -> Value<'a>,
    env: Env<'_>,
) -> Result<Vec<u8>, FieldId> {
    let mut writer = Writer {
        value_of,
        env,
        out: Vec::new(),
        written: Message::new(Side::Host),
        taken: FxHashMap::default(),
        repeats: 0,
    };
    writer.scope(layout)?;
    Ok(writer.out)
}

struct Writer<'w, 'a> {
    value_of: &'w dyn Fn(FieldId) -> Value<'a>,
    env: Env<'w>,
    out: Vec<u8>,
    /// The integers so far, which conditions and sizes read.
    written: Message,
    /// How many items of each field's list the repeated records have used.
    taken: FxHashMap<FieldId, usize>,
    /// How many repeated records enclose the field at hand.
    repeats: usize,
}

/// A field that can be filled in only once its message or record is written.
struct Blank<'f> {
    field: &'f BinaryField,
    at: Range<usize>,
    /// Where the bytes that it counts or checks begin.
    from: usize,
}

impl<'a> Writer<'_, 'a> {
    /// Writes a message's fields, or one record's.
    fn scope(&mut self, fields: &[&BinaryField]) -> Result<(), FieldId> {
        let (start, mut blanks) = (self.out.len(), Vec::new());
        for (index, field) in fields.iter().enumerate() {
            let env = within(self.env, &self.written);
            if field.condition.as_ref().is_some_and(|condition| !condition.holds(&env)) {
                self.leave_out(field);
            } else if !field.record.is_empty() {
                self.records(field)?;
            } else if let Some(id) = field.id {
                blanks.extend(self.field(id, field, &fields[index + 1..], start)?);
            } else {
                let size = self.amount(&field.size).unwrap_or(0);
                self.out.resize(self.out.len() + size, 0);
            }
        }
        // A checksum may cover a count, so the counts come first.
        blanks.sort_by_key(|blank| matches!(blank.field.filled, Some(Filled::Checksum { .. })));
        for Blank { field, at, from } in blanks {
            let (Some(id), Some(filled)) = (field.id, field.filled) else { continue };
            let bytes = match filled {
                Filled::Count { except, .. } => {
                    let count = Value::Int((self.out.len() - from) as i64 - except);
                    bytes_of(field.ty, Some(at.len()), count, field.endian).ok_or(id)?
                }
                Filled::Checksum { algorithm, .. } => {
                    let value = (algorithm.compute)(&self.out[from..at.start]);
                    integer_bytes(value, at.len(), field.endian)
                }
            };
            self.out.splice(at, bytes);
        }
        Ok(())
    }

    fn field<'f>(
        &mut self,
        id: FieldId,
        field: &'f BinaryField,
        later: &[&BinaryField],
        scope_start: usize,
    ) -> Result<Option<Blank<'f>>, FieldId> {
        let (start, size) = (self.out.len(), self.amount(&field.size));
        let given = self.take(id, field);
        let value = match given {
            Value::Unknown if field.filled.is_some() => Value::Int(0),
            Value::Unknown
                if matches!((field.ty, &field.size), (BinaryType::Bytes, Size::Rest)) =>
            {
                Value::Bytes(&[])
            }
            Value::Unknown => self.implied(id, later).map(|count| count as i64).into(),
            value => value,
        };
        self.out.extend(bytes_of(field.ty, size, value, field.endian).ok_or(id)?);
        let at = start..self.out.len();
        self.written.set(id, value.int().map_or(Scalar::Absent, Scalar::Int), at.clone());
        let from = match field.filled {
            // A value that a step gives is sent as it is, to test what a wrong one does.
            _ if given.is_known() => return Ok(None),
            None => return Ok(None),
            Some(Filled::Count { counted: Counted::Rest, .. }) => at.end,
            Some(Filled::Checksum { from: Some(first), .. }) => {
                self.written.slot(first).wire.range().start.clamp(scope_start, start)
            }
            Some(_) => scope_start,
        };
        Ok(Some(Blank { field, at, from }))
    }

    fn records(&mut self, field: &BinaryField) -> Result<(), FieldId> {
        let Some(repeat) = &field.repeat else { return self.record(field) };
        let (count, mut done) = (self.amount(repeat), 0);
        self.repeats += 1;
        while count.map_or_else(|| self.items_left(field) > 0, |count| done < count) {
            let before = self.out.len();
            self.record(field)?;
            done += 1;
            if self.out.len() == before || self.out.len() > MAX_FRAME {
                break;
            }
        }
        self.repeats -= 1;
        Ok(())
    }

    fn record(&mut self, field: &BinaryField) -> Result<(), FieldId> {
        self.scope(&field.record.iter().collect::<Vec<_>>())
    }

    fn leave_out(&mut self, field: &BinaryField) {
        if field.repeat.is_some() {
            return;
        }
        if let Some(id) = field.id {
            self.take(id, field);
        }
        for inner in &field.record {
            self.leave_out(inner);
        }
    }

    /// A field's value, or within a repeated record its next.
    fn take(&mut self, id: FieldId, field: &BinaryField) -> Value<'a> {
        if self.repeats == 0 {
            return (self.value_of)(id);
        }
        let left = self.left(id);
        let (count, value) = match &field.repeat {
            None => (1, left.first().copied().unwrap_or(Value::Unknown)),
            Some(repeat) => {
                let count = self.amount(repeat).unwrap_or(left.len());
                (count, left.get(..count).map_or(Value::Unknown, Value::List))
            }
        };
        *self.taken.entry(id).or_default() += count;
        value
    }

    /// The items of a field's list that have not been written.
    fn left(&self, id: FieldId) -> &'a [Value<'a>] {
        let items = (self.value_of)(id).list().unwrap_or_default();
        items.get(self.taken.get(&id).copied().unwrap_or(0)..).unwrap_or_default()
    }

    /// How many more times a list or a repeated record can be written.
    fn items_left(&self, field: &BinaryField) -> usize {
        if let Some(id) = field.id {
            return self.left(id).len();
        }
        let once_each = field.record.iter().filter(|inner| inner.repeat.is_none());
        let records = once_each.map(|inner| self.items_left(inner)).max().unwrap_or(0);
        let has_more = field.record.iter().any(|inner| self.items_left(inner) > 0);
        if records == 0 && has_more { 1 } else { records }
    }

    /// The value of a field that is a later one's `size` or `repeat-expr`.
    fn implied(&self, id: FieldId, later: &[&BinaryField]) -> Option<usize> {
        let is_it = |size: &Size| match size {
            Size::Computed(expr) => matches!(expr.node, Node::Field(Role::Message, it) if it == id),
            _ => false,
        };
        if let Some(list) = later.iter().find(|field| field.repeat.as_ref().is_some_and(is_it)) {
            return Some(self.items_left(list));
        }
        let sized = later.iter().find(|field| is_it(&field.size))?;
        let value = match self.repeats {
            0 => (self.value_of)(sized.id?),
            _ => *self.left(sized.id?).first()?,
        };
        Some(bytes_of(sized.ty, None, value, sized.endian)?.len())
    }

    /// `None` where the value itself decides.
    fn amount(&self, size: &Size) -> Option<usize> {
        match size {
            Size::Fixed(size) => Some(*size),
            Size::Computed(size) => {
                let size = size.eval(&within(self.env, &self.written)).int()?;
                usize::try_from(size).ok().filter(|size| *size <= MAX_FRAME)
            }
            Size::Rest | Size::ThroughNul | Size::OfFields => None,
        }
    }
}
