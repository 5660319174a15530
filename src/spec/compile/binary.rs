//! Compiles binary layouts.

use super::messages::{add_field, check_field_name, field_of, names_in};
use super::names::Names;
use super::wrapping::algorithm;
use crate::expr::{Stored, Type};
use crate::model::suggest::unknown_name;
use crate::spec::overlap::Space;
use crate::spec::params::parse_integer;
use crate::spec::source::{Checked, Text};
use crate::spec::syntax::{BinaryFieldSyntax, SpecSyntax};
use crate::spec::{BinaryField, BinaryType, Display, Endian, Filled, Kind, Size, Spec};

const BINARY_TYPES: [&str; 14] =
    ["u1", "u2", "u4", "u8", "s1", "s2", "s4", "s8", "f4", "f8", "bool", "uint", "str", "strz"];

pub fn layout(
    spec: &mut Spec,
    all: &SpecSyntax,
    kind: &mut Kind,
    message: &Text,
    fields: &[BinaryFieldSyntax],
) -> Checked<Vec<BinaryField>> {
    let mut layout = Vec::new();
    for (index, syntax) in fields.iter().enumerate() {
        let place =
            syntax.id.as_ref().or(syntax.ty.as_ref()).or(syntax.size.as_ref()).unwrap_or(message);
        for earlier in fields[..index].iter().filter(|earlier| earlier.condition.is_none()) {
            let is_open = earlier.size_eos || earlier.repeat.is_some();
            place.require(
                !is_open,
                "an earlier field runs to the end of the frame, so nothing is left for this one",
            )?;
            let is_new = syntax.id.is_none() || syntax.id != earlier.id;
            place.require(is_new, format_args!("the field `{place}` appears twice"))?;
        }
        check_keys(syntax, place)?;
        layout.push(match &syntax.seq {
            Some(fields) => record(spec, all, kind, place, syntax, fields)?,
            None => field(spec, all, kind, place, syntax)?,
        });
    }
    Ok(layout)
}

/// Refuses a key that would be ignored.
fn check_keys(syntax: &BinaryFieldSyntax, place: &Text) -> Checked<()> {
    let ty = syntax.ty.as_deref().unwrap_or_default();
    let is_text = ty.starts_with("str");
    let is_integer = ty.starts_with(['u', 's']) && !is_text;
    let is_used = syntax.counts.is_some() || syntax.names.is_some() || syntax.display.is_some();
    let misfits = [
        (syntax.size.is_some() && syntax.size_eos, "give `size` or `size-eos`, not both"),
        (
            syntax.repeat.is_some() && syntax.repeat_expr.is_some(),
            "give `repeat` or `repeat-expr`, not both",
        ),
        (syntax.except != 0 && syntax.counts.is_none(), "`except` goes with `counts`"),
        (syntax.encoding.is_some() && !is_text, "`encoding` goes with `str` and `strz`"),
        (syntax.names.is_some() && !is_integer, "`enum` goes with an integer"),
        (
            syntax.display == Some(Display::Dotted) && !ty.is_empty(),
            "`display: dotted` goes with bytes",
        ),
        (is_used && syntax.id.is_none(), "`counts`, `enum` and `display` need an `id`"),
        (syntax.checksum.is_some() && syntax.id.is_none(), "`checksum` needs an `id`"),
        (
            syntax.checksum.is_some() && syntax.counts.is_some(),
            "give `counts` or `checksum`, not both",
        ),
        (syntax.from.is_some() && syntax.checksum.is_none(), "`from` goes with `checksum`"),
        (
            syntax.seq.is_some() && (syntax.id.is_some() || syntax.ty.is_some() || syntax.size_eos),
            "a record has no `id`, `type` or `size-eos`: its fields go by their own names",
        ),
        (syntax.seq.as_ref().is_some_and(Vec::is_empty), "a record needs a field"),
    ];
    misfits.into_iter().try_for_each(|(misfit, problem)| place.require(!misfit, problem))
}

fn amount(names: &Names<'_>, text: &Text) -> Checked<Size> {
    let expr = names.typed(text, &Type::Integer)?;
    match expr.constant() {
        None => Ok(Size::Computed(expr)),
        Some(Stored::Int(count @ 0..=65_536)) => Ok(Size::Fixed(*count as usize)),
        Some(_) => text.fail("this must be between 0 and 65536"),
    }
}

fn repeat(names: &Names<'_>, syntax: &BinaryFieldSyntax) -> Checked<Option<Size>> {
    if syntax.repeat.is_some() {
        return Ok(Some(Size::Rest));
    }
    syntax.repeat_expr.as_ref().map(|count| amount(names, count)).transpose()
}

fn record(
    spec: &mut Spec,
    all: &SpecSyntax,
    kind: &mut Kind,
    place: &Text,
    syntax: &BinaryFieldSyntax,
    fields: &[BinaryFieldSyntax],
) -> Checked<BinaryField> {
    let names = names_in(spec, kind);
    let size = syntax.size.as_ref().map_or(Ok(Size::OfFields), |size| amount(&names, size))?;
    let (repeat, condition) = (repeat(&names, syntax)?, names.condition(&syntax.condition)?);
    for id in names_within(fields) {
        let is_new = kind.fields.iter().all(|field| field.superseded || field.name != **id);
        id.require(is_new || condition.is_some(), format_args!("the field `{id}` appears twice"))?;
    }
    let record = layout(spec, all, kind, place, fields)?;
    for field in &mut kind.fields {
        if names_within(fields).iter().any(|id| field.name == ***id) {
            field.open_ended = false;
            // Within the record its fields were single values. From here on they are lists.
            if repeat.is_some() && !matches!(field.ty, Type::List(_)) {
                field.ty = Type::List(Box::new(field.ty.clone()));
            }
        }
    }
    let (ty, endian) = (BinaryType::Bytes, spec.endian);
    Ok(BinaryField { id: None, ty, endian, size, repeat, condition, filled: None, record })
}

fn names_within(fields: &[BinaryFieldSyntax]) -> Vec<&Text> {
    let mut names = Vec::new();
    for field in fields {
        names.extend(&field.id);
        names.extend(names_within(field.seq.as_deref().unwrap_or_default()));
    }
    names
}

/// `u2le` as `u2` and its byte order.
pub fn split_endian(ty: &str) -> (&str, Option<Endian>) {
    match ty.split_at_checked(2) {
        Some((plain, "le")) => (plain, Some(Endian::Le)),
        Some((plain, "be")) => (plain, Some(Endian::Be)),
        _ => (ty, None),
    }
}

fn filled(kind: &Kind, syntax: &BinaryFieldSyntax, size: &Size) -> Checked<Option<Filled>> {
    let Some(name) = &syntax.checksum else {
        return Ok(syntax
            .counts
            .map(|counted| Filled::Count { counted, except: syntax.except.into() }));
    };
    let algorithm = algorithm(name)?;
    name.require(
        matches!(size, Size::Fixed(size) if *size == algorithm.size),
        format_args!("this checksum needs the type u{}", algorithm.size),
    )?;
    let from = syntax.from.as_ref().map(|first| field_of(kind, first)).transpose()?;
    Ok(Some(Filled::Checksum { algorithm, from: from.map(|field| field.id) }))
}

fn field(
    spec: &mut Spec,
    all: &SpecSyntax,
    kind: &mut Kind,
    place: &Text,
    syntax: &BinaryFieldSyntax,
) -> Checked<BinaryField> {
    let names = names_in(spec, kind);
    let given = if syntax.size_eos {
        Some(Size::Rest)
    } else {
        syntax.size.as_ref().map(|size| amount(&names, size)).transpose()?
    };
    let (ty, size, value_type) = binary_type(syntax, given, place)?;
    let repeat = repeat(&names, syntax)?;
    if repeat.is_some() && !matches!(size, Size::Fixed(1..)) {
        return place.fail("only a field of a fixed size can repeat; put this one in a record");
    }
    let filled = filled(kind, syntax, &size)?;
    if filled.is_some()
        && (!matches!((ty, &size), (BinaryType::Unsigned, Size::Fixed(_))) || repeat.is_some())
    {
        return place.fail("only an unsigned integer can count bytes or be a checksum");
    }
    let condition = names.condition(&syntax.condition)?;
    let mut id = None;
    if let Some(name) = &syntax.id {
        check_field_name(name, name)?;
        let value_type =
            if repeat.is_some() { Type::List(Box::new(value_type)) } else { value_type };
        let field = add_field(spec, kind, name, value_type);
        field.display = syntax.display.or(syntax.checksum.as_ref().map(|_| Display::Hex));
        field.open_ended = matches!(size, Size::Rest);
        if let Some(names) = &syntax.names {
            let values = all
                .enums
                .get(&*spec.meant(names, Space::Enum))
                .ok_or_else(|| names.error(unknown_name("enum", names, all.enums.keys())))?;
            let entry = |(value, name): (&Text, &Text)| {
                Ok((
                    parse_integer(value).ok_or_else(|| value.error("this must be an integer"))?,
                    name.to_string(),
                ))
            };
            field.names = values.iter().map(entry).collect::<Checked<_>>()?;
        }
        id = Some(field.id);
    }
    let endian = split_endian(syntax.ty.as_deref().unwrap_or_default()).1.unwrap_or(spec.endian);
    Ok(BinaryField { id, ty, endian, size, repeat, condition, filled, record: Vec::new() })
}

fn binary_type(
    syntax: &BinaryFieldSyntax,
    given: Option<Size>,
    place: &Text,
) -> Checked<(BinaryType, Size, Type)> {
    let encoding = syntax.encoding.as_ref().map(|label| {
        let known = encoding_rs::Encoding::for_label(label.as_bytes())
            .filter(|encoding| encoding.is_ascii_compatible());
        known.ok_or_else(|| {
            label.error(format!("unknown encoding `{label}`; try utf-8 or windows-1252"))
        })
    });
    let encoding = encoding.transpose()?.unwrap_or(encoding_rs::UTF_8);
    let (name, _) = split_endian(syntax.ty.as_deref().unwrap_or_default());
    if let Some(ty) = &syntax.ty
        && !BINARY_TYPES.contains(&name)
    {
        return ty.fail(unknown_name("type", name, BINARY_TYPES));
    }
    let width = name.get(1..).and_then(|digits| digits.parse().ok()).map(Size::Fixed);
    Ok(match (name, width, given) {
        ("strz", _, size) => (
            BinaryType::Text { ends_at_nul: true, encoding },
            size.unwrap_or(Size::ThroughNul),
            Type::Text,
        ),
        ("str", _, Some(size)) => {
            (BinaryType::Text { ends_at_nul: false, encoding }, size, Type::Text)
        }
        ("", _, Some(size)) => (BinaryType::Bytes, size, Type::Bytes),
        ("uint", _, Some(size @ Size::Fixed(1..=8))) => (BinaryType::Unsigned, size, Type::Integer),
        ("bool", _, None) => (BinaryType::Bool, Size::Fixed(1), Type::Bool),
        ("f4" | "f8", Some(size), None) => (BinaryType::Float, size, Type::Number),
        (_, Some(size), None) if name.starts_with('s') => (BinaryType::Signed, size, Type::Integer),
        (_, Some(size), None) => (BinaryType::Unsigned, size, Type::Integer),
        ("uint", ..) => return place.fail("`uint` needs a `size` of 1 to 8"),
        (_, _, None) => return place.fail("this field needs a `size` or `size-eos`"),
        (_, _, Some(_)) => return place.fail(format!("`{name}` has a size of its own")),
    })
}
