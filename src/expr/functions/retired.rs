//! Functions that served one trick. They are kept for the specs that call them.

use super::Sort::{Integer, Text};
use super::text::count_characters;
use super::{Function, function};
use crate::expr::Value::Int;

pub static FUNCTIONS: &[Function] = &[
    function("last_line", &[Text], Integer, |[text, ..], _| {
        let lines = text.bytes()?.trim_ascii_end();
        let start = lines.iter().rposition(|byte| b"\r\n".contains(byte)).map_or(0, |end| end + 1);
        Some(Int(count_characters(&lines[..start]) as i64))
    }),
    function("swap32", &[Integer], Integer, |[number, ..], _| {
        Some(Int(u32::try_from(number.int()?).ok()?.swap_bytes().into()))
    }),
];
