//! The value of one binary field.

use std::ops::Range;

use crate::expr::{Message, Scalar, Span, Value};
use crate::spec::{BinaryType, Cell, Endian, Form};

/// An integer of at most 8 bytes.
#[inline(always)]
pub fn unsigned(bytes: &[u8], endian: Endian) -> u64 {
    match (bytes, endian) {
        (&[a, b], Endian::Le) => u16::from_le_bytes([a, b]).into(),
        (&[a, b, c, d], Endian::Le) => u32::from_le_bytes([a, b, c, d]).into(),
        (&[a, b, c, d, e, f, g, h], Endian::Le) => u64::from_le_bytes([a, b, c, d, e, f, g, h]),
        (_, Endian::Le) => {
            bytes.iter().rev().fold(0, |number, byte| number << 8 | u64::from(*byte))
        }
        (_, Endian::Be) => bytes.iter().fold(0, |number, byte| number << 8 | u64::from(*byte)),
    }
}

/// The lowest `size` bytes of an integer.
pub fn integer_bytes(bits: u64, size: usize, endian: Endian) -> Vec<u8> {
    match endian {
        Endian::Le => bits.to_le_bytes()[..size].to_vec(),
        Endian::Be => bits.to_be_bytes()[8 - size..].to_vec(),
    }
}

/// The caller has seen that the frame is long enough.
#[inline(always)]
pub fn read_cells(cells: &[Cell], base: usize, message: &mut Message) {
    for cell in cells {
        let range = cell.range(base);
        let bytes = &message.buffer[range.start..];
        let value = match (cell.form, bytes) {
            (Form::U2Le, &[a, b, ..]) => Scalar::Int(u16::from_le_bytes([a, b]).into()),
            (Form::U4Le, &[a, b, c, d, ..]) => Scalar::Int(u32::from_le_bytes([a, b, c, d]).into()),
            (Form::Bytes, _) => Scalar::Bytes(range.clone().into()),
            (Form::Other(ty, endian), _) => scalar(ty, range.clone(), endian, message),
            (Form::List(ty, endian, size), _) => {
                Scalar::List(list(ty, range.clone(), size, endian, message))
            }
            (Form::U2Le | Form::U4Le, _) => Scalar::Absent,
        };
        message.set(cell.id, value, range);
    }
}

#[inline(never)]
pub fn list(
    ty: BinaryType,
    range: Range<usize>,
    size: usize,
    endian: Endian,
    message: &mut Message,
) -> Span {
    let first = message.items.len();
    if let (BinaryType::Float, 8) = (ty, size) {
        // Axis values are most of some protocols' traffic.
        let (doubles, _) = message.buffer[range].as_chunks::<8>();
        message.items.extend(doubles.iter().map(|bytes| double(bytes, endian)));
    } else {
        for start in range.step_by(size) {
            let item = scalar(ty, start..start + size, endian, message);
            message.items.push(item);
        }
    }
    (first..message.items.len()).into()
}

#[inline(always)]
pub fn scalar(
    ty: BinaryType,
    range: Range<usize>,
    endian: Endian,
    message: &mut Message,
) -> Scalar {
    let bytes = &message.buffer[range.clone()];
    match ty {
        BinaryType::Unsigned => {
            let number = unsigned(bytes, endian);
            i64::try_from(number).map_or(Scalar::Huge(number), Scalar::Int)
        }
        BinaryType::Signed => {
            let unused_bits = 64 - 8 * bytes.len() as u32;
            Scalar::Int((unsigned(bytes, endian) as i64) << unused_bits >> unused_bits)
        }
        BinaryType::Float if bytes.len() == 4 => {
            Scalar::Float(f32::from_bits(unsigned(bytes, endian) as u32).into())
        }
        BinaryType::Float => double(bytes, endian),
        BinaryType::Bool => Scalar::Bool(bytes != [0]),
        BinaryType::Bytes => Scalar::Bytes(range.into()),
        BinaryType::Text { ends_at_nul, encoding } => {
            Scalar::Bytes(text(range, ends_at_nul, encoding, message))
        }
    }
}

#[inline(always)]
fn double(bytes: &[u8], endian: Endian) -> Scalar {
    Scalar::Float(f64::from_bits(unsigned(bytes, endian)))
}

#[inline(never)]
fn text(
    range: Range<usize>,
    ends_at_nul: bool,
    encoding: &'static encoding_rs::Encoding,
    message: &mut Message,
) -> Span {
    let bytes = &message.buffer[range.clone()];
    let nul = if ends_at_nul { memchr::memchr(0, bytes) } else { None };
    let bytes = &bytes[..nul.unwrap_or(bytes.len())];
    if bytes.is_ascii() || encoding == encoding_rs::UTF_8 {
        return (range.start..range.start + bytes.len()).into();
    }
    let decoded = encoding.decode_without_bom_handling(bytes).0.into_owned();
    message.append(decoded.as_bytes())
}

/// One field's bytes. `size` is the size of an item, where the layout gives one.
pub fn bytes_of(
    ty: BinaryType,
    size: Option<usize>,
    value: Value<'_>,
    endian: Endian,
) -> Option<Vec<u8>> {
    let integer = |bits: u64, size: usize| integer_bytes(bits, size, endian);
    match (ty, value) {
        (_, Value::List(items)) => Some(
            items
                .iter()
                .map(|item| bytes_of(ty, size, *item, endian))
                .collect::<Option<Vec<_>>>()?
                .concat(),
        ),
        (BinaryType::Unsigned, Value::Int(number)) => {
            let fits = number >= 0 && (size? == 8 || number >> (8 * size?) == 0);
            fits.then_some(integer(number as u64, size?))
        }
        (BinaryType::Unsigned, Value::Huge(number)) if size == Some(8) => Some(integer(number, 8)),
        (BinaryType::Signed, Value::Int(number)) => {
            matches!(number >> (8 * size? - 1), 0 | -1).then_some(integer(number as u64, size?))
        }
        (BinaryType::Float, _) if size == Some(4) => {
            Some(integer((value.float()? as f32).to_bits().into(), 4))
        }
        (BinaryType::Float, _) => Some(integer(value.float()?.to_bits(), 8)),
        (BinaryType::Bool, Value::Bool(truth)) => Some(vec![u8::from(truth)]),
        (BinaryType::Bytes, Value::Bytes(bytes)) => {
            size.is_none_or(|size| size == bytes.len()).then(|| bytes.to_vec())
        }
        (BinaryType::Text { ends_at_nul, encoding }, _) => {
            let (encoded, _, has_foreign_characters) = encoding.encode(value.text()?);
            let mut bytes = encoded.into_owned();
            let size = size.unwrap_or(if ends_at_nul { bytes.len() + 1 } else { bytes.len() });
            (!has_foreign_characters && bytes.len() <= size).then(|| {
                bytes.resize(size, 0);
                bytes
            })
        }
        _ => None,
    }
}
