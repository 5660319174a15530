//! A compiled binary layout.

use super::{Algorithm, Endian};
use crate::expr::{Expr, FieldId};

#[derive(Clone, Debug)]
pub struct BinaryField {
    /// `None` for padding, and for a record.
    pub id: Option<FieldId>,
    pub ty: BinaryType,
    pub endian: Endian,
    pub size: Size,
    /// How many there are, when it is a list.
    pub repeat: Option<Size>,
    pub condition: Option<Expr>,
    pub filled: Option<Filled>,
    /// The fields within it. Empty unless it is a record.
    pub record: Vec<BinaryField>,
}

#[derive(Clone, Copy, Debug)]
pub enum BinaryType {
    Unsigned,
    Signed,
    Float,
    Bool,
    Bytes,
    Text { ends_at_nul: bool, encoding: &'static encoding_rs::Encoding },
}

#[derive(Clone, Debug)]
pub enum Size {
    Fixed(usize),
    Computed(Expr),
    Rest,
    ThroughNul,
    /// A record is as long as its fields.
    OfFields,
}

/// A value that follows from other bytes. It is checked when reading, and filled in when sending.
#[derive(Clone, Copy, Debug)]
pub enum Filled {
    Count {
        counted: super::Counted,
        except: i64,
    },
    /// It covers the bytes before it, from a field or else from the start of its message or record.
    Checksum {
        algorithm: &'static Algorithm,
        from: Option<FieldId>,
    },
}
