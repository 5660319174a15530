//! Reads scalars as they were written, and with their place.

use std::borrow::Cow;
use std::fmt;
use std::ops::Deref;
use std::sync::Arc;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::Deserialize;
use serde::de::{self, Deserializer, SeqAccess, Visitor};
use serde_saphyr::{Location, Spanned};

use super::explain::{LEADING_BANG, SMART_QUOTE, SMART_QUOTES};
use super::{FILE, position};
use crate::spec::source::Text;

fn locate<E: de::Error>(value: String, location: Location) -> Result<Text, E> {
    if value.starts_with(SMART_QUOTES) {
        return Err(E::custom(SMART_QUOTE));
    }
    let (line, column) = position(location);
    let file = FILE.with_borrow(Arc::clone);
    // `! x` is valid YAML for `x`, which would turn a condition into its opposite.
    let start = location.span().byte_offset().and_then(|start| usize::try_from(start).ok());
    let before =
        start.and_then(|start| file.text.get(..start)).unwrap_or_default().trim_end_matches(' ');
    if before.strip_suffix('!').is_some_and(|start| start.ends_with([' ', '[', ','])) {
        return Err(E::custom(LEADING_BANG));
    }
    Ok(Text { value, file, line, column })
}

impl<'de> Deserialize<'de> for Text {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Text, D::Error> {
        let Spanned { value, defined, .. } = Spanned::<String>::deserialize(deserializer)?;
        locate(value, defined)
    }
}

impl JsonSchema for Text {
    fn schema_name() -> Cow<'static, str> {
        "Scalar".into()
    }

    fn inline_schema() -> bool {
        true
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({ "type": ["string", "number", "boolean", "null"] })
    }
}

/// A list, which may be written without brackets when it has one item.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Texts(pub Vec<Text>);

impl Deref for Texts {
    type Target = [Text];

    fn deref(&self) -> &[Text] {
        &self.0
    }
}

enum OneOrMany {
    One(String),
    Many(Vec<Text>),
}

impl<'de> Deserialize<'de> for OneOrMany {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<OneOrMany, D::Error> {
        deserializer.deserialize_any(OneOrManyVisitor)
    }
}

struct OneOrManyVisitor;

impl<'de> Visitor<'de> for OneOrManyVisitor {
    type Value = OneOrMany;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a value or a list of values")
    }

    fn visit_str<E>(self, value: &str) -> Result<OneOrMany, E> {
        Ok(OneOrMany::One(value.to_owned()))
    }

    fn visit_bool<E>(self, value: bool) -> Result<OneOrMany, E> {
        Ok(OneOrMany::One(value.to_string()))
    }

    fn visit_i64<E>(self, value: i64) -> Result<OneOrMany, E> {
        Ok(OneOrMany::One(value.to_string()))
    }

    fn visit_u64<E>(self, value: u64) -> Result<OneOrMany, E> {
        Ok(OneOrMany::One(value.to_string()))
    }

    fn visit_f64<E>(self, value: f64) -> Result<OneOrMany, E> {
        Ok(OneOrMany::One(format!("{value:?}")))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, items: A) -> Result<OneOrMany, A::Error> {
        Vec::deserialize(de::value::SeqAccessDeserializer::new(items)).map(OneOrMany::Many)
    }
}

impl<'de> Deserialize<'de> for Texts {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Texts, D::Error> {
        let Spanned { value, defined, .. } = Spanned::<OneOrMany>::deserialize(deserializer)?;
        Ok(Texts(match value {
            OneOrMany::One(value) => vec![locate(value, defined)?],
            OneOrMany::Many(values) => values,
        }))
    }
}

impl JsonSchema for Texts {
    fn schema_name() -> Cow<'static, str> {
        "OneOrMore".into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        json_schema!({ "anyOf": [generator.subschema_for::<Text>(), generator.subschema_for::<Vec<Text>>()] })
    }
}

/// One value or a list of them. Unlike in `Texts`, a list of one item stays a list.
#[derive(Clone, Debug)]
pub enum Constant {
    One(Text),
    List(Vec<Text>),
}

impl<'de> Deserialize<'de> for Constant {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Constant, D::Error> {
        let Spanned { value, defined, .. } = Spanned::<OneOrMany>::deserialize(deserializer)?;
        Ok(match value {
            OneOrMany::One(value) => Constant::One(locate(value, defined)?),
            OneOrMany::Many(values) => Constant::List(values),
        })
    }
}

impl JsonSchema for Constant {
    fn schema_name() -> Cow<'static, str> {
        Texts::schema_name()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        Texts::json_schema(generator)
    }
}
