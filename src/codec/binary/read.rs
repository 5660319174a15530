//! Reads a binary layout, with its records, counts and checksums.

use std::ops::Range;

use super::value::{list, read_cells, scalar};
use crate::codec::decode::within;
use crate::expr::{Env, FieldId, Message, Scalar};
use crate::spec::{BinaryField, Counted, Filled, FixedStart, Size, Spec};

/// Records of no bytes could otherwise give any number of values.
const MAX_CELLS: usize = 1 << 20;
const MANY_CELLS: &str = "the records of a frame are past the limit of a million values";

/// Reads from the message's cursor. False when the frame ends too soon.
#[inline]
pub fn read(
    spec: &Spec,
    start: &FixedStart,
    mut fields: &[BinaryField],
    message: &mut Message,
    env: &Env<'_>,
) -> bool {
    let mut reader = Reader { spec, env, at: message.cursor, open_end: None, cells: None };
    let mut scope = Scope { bytes: message.content_start..message.content_end, may_shrink: false };
    // A frame that is too short goes field by field, to find the one that it cuts.
    if start.size <= scope.bytes.end - reader.at {
        read_cells(&start.cells, reader.at, message);
        for (cell, filled) in &start.filled {
            reader.check_filled(cell.id, filled, cell.range(reader.at), &mut scope, message);
        }
        reader.at += start.size;
        fields = &fields[start.count..];
    }
    let is_whole = reader.fields(fields, scope, message).is_some();
    if is_whole {
        message.cursor = reader.open_end.unwrap_or(reader.at);
    }
    is_whole
}

/// A layout that no special case continues must account for every byte.
#[inline]
pub fn check_end(fields: &[BinaryField], message: &mut Message) {
    let (at, end) = (message.cursor, message.content_end);
    if at < end && !fields.last().is_some_and(|field| matches!(field.size, Size::Rest)) {
        message.malformed(at..end, format!("{} bytes follow its last field", end - at));
    }
}

/// The message or record whose fields are being read.
struct Scope {
    bytes: Range<usize>,
    /// It is a record with no size, so a count within it says where it ends.
    may_shrink: bool,
}

struct Reader<'a> {
    spec: &'a Spec,
    env: &'a Env<'a>,
    at: usize,
    /// Where the last field starts, if it runs to the end.
    open_end: Option<usize>,
    /// Within a repeated record, every value so far.
    cells: Option<Vec<(FieldId, Scalar)>>,
}

impl Reader<'_> {
    /// Gives the scope as its counts have left it, or `None` when it ends too soon.
    #[inline(always)]
    fn fields(
        &mut self,
        fields: &[BinaryField],
        mut scope: Scope,
        message: &mut Message,
    ) -> Option<Scope> {
        for field in fields {
            if let Some(condition) = &field.condition
                && !condition.holds(&within(*self.env, message))
            {
                self.leave_out(field, message);
                continue;
            }
            let rest = scope.bytes.end - self.at;
            let (size, total) = match (&field.size, &field.repeat) {
                _ if !field.record.is_empty() => {
                    self.records(field, scope.bytes.end, message)?;
                    continue;
                }
                (Size::Fixed(size), None) => (*size, *size),
                (Size::Fixed(size), Some(Size::Fixed(count))) => {
                    (*size, size.saturating_mul(*count))
                }
                (Size::Rest, None) => (rest, rest),
                _ => self.extent(field, rest, message).unwrap_or((0, usize::MAX)),
            };
            if total > rest {
                return self.ends_early(field, scope.bytes.end, message);
            }
            let range = self.at..self.at + total;
            self.open_end = matches!(field.size, Size::Rest).then_some(self.at);
            self.at = range.end;
            let Some(id) = field.id else { continue };
            let value = match field.repeat {
                None => scalar(field.ty, range.clone(), field.endian, message),
                Some(_) => Scalar::List(list(field.ty, range.clone(), size, field.endian, message)),
            };
            message.set(id, value, range.clone());
            if let Some(cells) = &mut self.cells {
                cells.push((id, value));
            }
            if let Some(filled) = &field.filled {
                self.check_filled(id, filled, range, &mut scope, message)?;
            }
        }
        Some(scope)
    }

    fn leave_out(&mut self, field: &BinaryField, message: &mut Message) {
        if let Some(id) = field.id {
            message.set(id, Scalar::Absent, 0..0);
            // It keeps its place, so that the lists of one record line up.
            if let (Some(cells), None) = (&mut self.cells, &field.repeat) {
                cells.push((id, Scalar::Absent));
            }
        }
        if field.repeat.is_none() {
            for inner in &field.record {
                self.leave_out(inner, message);
            }
        }
    }

    #[inline(never)]
    fn records(&mut self, field: &BinaryField, end: usize, message: &mut Message) -> Option<()> {
        let Some(repeat) = &field.repeat else { return self.record(field, end, message) };
        let count = match repeat {
            Size::Rest => None,
            count => match self.amount(count, 0, message) {
                None => return self.ends_early(field, end, message),
                count => count,
            },
        };
        let (start, is_outermost) = (self.at, self.cells.is_none());
        self.cells.get_or_insert_default();
        let mut done = 0;
        while count.map_or(self.at < end, |count| done < count) {
            let before = self.at;
            self.record(field, end, message)?;
            done += 1;
            if count.is_none() && self.at == before {
                break;
            }
            if done.max(self.cells.as_ref().map_or(0, Vec::len)) > MAX_CELLS {
                message.past_limit = Some(MANY_CELLS);
                return self.ends_early(field, end, message);
            }
        }
        if is_outermost && let Some(cells) = self.cells.take() {
            gather(&field.record, &cells, start..self.at, message);
        }
        self.open_end = None;
        Some(())
    }

    fn record(&mut self, field: &BinaryField, end: usize, message: &mut Message) -> Option<()> {
        let scope = match &field.size {
            Size::OfFields => Scope { bytes: self.at..end, may_shrink: true },
            size => match self.amount(size, end - self.at, message) {
                Some(size) if size <= end - self.at => {
                    Scope { bytes: self.at..self.at + size, may_shrink: false }
                }
                _ => return self.ends_early(field, end, message),
            },
        };
        let Scope { bytes, may_shrink } = self.fields(&field.record, scope, message)?;
        if !may_shrink && self.at < bytes.end {
            let problem =
                format!("{} bytes follow the last field of a record", bytes.end - self.at);
            message.malformed(self.at..bytes.end, problem);
            self.at = bytes.end;
        }
        self.open_end = None;
        Some(())
    }

    #[inline(always)]
    fn check_filled(
        &self,
        id: FieldId,
        filled: &Filled,
        at: Range<usize>,
        scope: &mut Scope,
        message: &mut Message,
    ) -> Option<()> {
        let name = || &self.spec.field_names[id.0];
        let found = match message.slot(id).value {
            Scalar::Int(found) => found,
            _ => i64::MAX,
        };
        match *filled {
            Filled::Count { counted, except } => {
                let from = if counted == Counted::Rest { at.end } else { scope.bytes.start };
                let actual = (scope.bytes.end - from) as i64 - except;
                let end = (from as i64 + except).saturating_add(found);
                if scope.may_shrink && (at.end as i64..=scope.bytes.end as i64).contains(&end) {
                    *scope = Scope { bytes: scope.bytes.start..end as usize, may_shrink: false };
                } else if found != actual {
                    message.malformed(
                        at,
                        format!("{} is {found}, but there are {actual} bytes", name()),
                    );
                    if scope.may_shrink {
                        return None;
                    }
                }
            }
            Filled::Checksum { algorithm, from } => {
                let first = from.map(|from| message.slot(from).wire.range().start);
                let start = first.unwrap_or_default().max(scope.bytes.start).min(at.start);
                let right = (algorithm.compute)(&message.buffer[start..at.start]);
                if right != found as u64 {
                    let [found, right] = [found as u64, right].map(|it| algorithm.in_hex(it));
                    message.malformed(
                        at,
                        format!("{} is 0x{found}, but the bytes give 0x{right}", name()),
                    );
                }
            }
        }
        Some(())
    }

    /// The size of one item, and of all.
    #[inline(never)]
    fn extent(
        &self,
        field: &BinaryField,
        rest: usize,
        message: &Message,
    ) -> Option<(usize, usize)> {
        let size = self.amount(&field.size, rest, message)?;
        let count = match &field.repeat {
            None => 1,
            Some(Size::Rest) => rest.checked_div(size)?,
            Some(count) => self.amount(count, rest, message)?,
        };
        Some((size, size.checked_mul(count)?))
    }

    fn amount(&self, size: &Size, rest: usize, message: &Message) -> Option<usize> {
        match size {
            Size::Fixed(size) => Some(*size),
            Size::Rest | Size::OfFields => Some(rest),
            Size::Computed(expr) => {
                usize::try_from(expr.eval(&within(*self.env, message)).int()?).ok()
            }
            Size::ThroughNul => {
                let nul = memchr::memchr(0, &message.buffer[self.at..self.at + rest]);
                Some(nul.map_or(rest, |nul| nul + 1))
            }
        }
    }

    #[cold]
    fn ends_early<T>(&self, field: &BinaryField, end: usize, message: &mut Message) -> Option<T> {
        let name = match field.id {
            Some(id) => &self.spec.field_names[id.0],
            None if field.record.is_empty() => "padding",
            None => "a record",
        };
        let size = end - message.content_start;
        let what = if end == message.content_end { "it" } else { "a record" };
        message.malformed(
            self.at..end,
            format!("{what} ends after {size} bytes, before the end of {name}"),
        );
        None
    }
}

/// Makes each field of a repeated record the list of all its values.
fn gather(
    fields: &[BinaryField],
    cells: &[(FieldId, Scalar)],
    bytes: Range<usize>,
    message: &mut Message,
) {
    for field in fields {
        gather(&field.record, cells, bytes.clone(), message);
        let Some(id) = field.id else { continue };
        let first = message.items.len();
        for (_, value) in cells.iter().filter(|(other, _)| *other == id) {
            match value {
                Scalar::List(items) => message.items.extend_from_within(items.range()),
                value => message.items.push(*value),
            }
        }
        message.set(id, Scalar::List((first..message.items.len()).into()), bytes.clone());
    }
}
