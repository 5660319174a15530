//! Regular expressions, and the text templates that stand for them.

use std::sync::{Arc, OnceLock};

use regex::bytes::{Captures, Regex, RegexBuilder};

use super::Type;
use crate::model::suggest::unknown_name;

/// It matches characters in valid UTF-8, as CEL does, and bytes in anything else.
#[derive(Clone, Debug)]
pub struct Pattern(Arc<Compiled>);

#[derive(Debug)]
struct Compiled {
    usual: Regex,
    /// For text beyond ASCII. It is built when first needed, which is seldom.
    by_character: OnceLock<Option<Regex>>,
}

impl Pattern {
    /// `subject` is the type of what it will be matched against.
    pub fn new(source: &str, subject: &Type) -> Result<Pattern, String> {
        let invalid = |error| format!("this pattern is not valid: {error}");
        let (usual, by_character) = match RegexBuilder::new(source).unicode(false).build() {
            Ok(usual) if *subject == Type::Bytes => (usual, OnceLock::from(None)),
            Ok(usual) => (usual, OnceLock::new()),
            // A class such as `[äö]` has no meaning byte by byte.
            Err(error) => {
                (by_character(source).ok_or_else(|| invalid(error))?, OnceLock::from(None))
            }
        };
        Ok(Pattern(Arc::new(Compiled { usual, by_character })))
    }

    /// The pattern for a template such as `X:{x:number}`, and its holes with their names, in order.
    /// Unless `anchors` are given, the template may stand anywhere in a text.
    pub fn of_template(template: &str, anchors: [&str; 2]) -> Result<(Pattern, Holes), String> {
        let mut source = format!("(?s){}", anchors[0]);
        let mut holes = Vec::new();
        let mut rest = template;
        while let Some((before, after)) = rest.split_once('{') {
            source += &regex::escape(before);
            if let Some(after) = after.strip_prefix('{') {
                source += r"\{";
                rest = after;
                continue;
            }
            let Some((inside, after)) = after.split_once('}') else {
                return Err("this `{` is not closed; write `{{` for a brace".into());
            };
            let (name, ty) = inside.split_once(':').unwrap_or(("", inside));
            let hole = Hole::named(ty)?;
            source += match hole {
                Hole::Number => r"([-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)",
                Hole::Decimal => r"([-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+))",
                Hole::Integer => "([-+]?[0-9]+)",
                Hole::Text if after.is_empty() => "(.*)",
                Hole::Text => "(.*?)",
            };
            holes.push((name.to_owned(), hole));
            rest = after;
        }
        source += &regex::escape(rest);
        source += anchors[1];
        Ok((Pattern::new(&source, &Type::Bytes)?, holes))
    }

    pub fn has_group(&self) -> bool {
        self.0.usual.captures_len() > 1
    }

    #[inline]
    pub fn is_match(&self, text: &[u8]) -> bool {
        self.regex_for(text).is_match(text)
    }

    pub fn captures<'t>(&self, text: &'t [u8]) -> Option<Captures<'t>> {
        self.regex_for(text).captures(text)
    }

    /// In `new`, `${1}` stands for the first group.
    pub fn replace_all(&self, text: &[u8], new: &[u8]) -> Vec<u8> {
        self.regex_for(text).replace_all(text, new).into_owned()
    }

    #[inline]
    fn regex_for(&self, text: &[u8]) -> &Regex {
        let Compiled { usual, by_character: other } = &*self.0;
        if text.is_ascii() || std::str::from_utf8(text).is_err() {
            return usual;
        }
        other.get_or_init(|| by_character(usual.as_str())).as_ref().unwrap_or(usual)
    }
}

/// In CEL's patterns, `\d`, `\s`, `\w` and `\b` know only ASCII.
fn by_character(source: &str) -> Option<Regex> {
    let mut spelled_out = String::new();
    let mut characters = source.chars();
    while let Some(character) = characters.next() {
        if character != '\\' {
            spelled_out.push(character);
            continue;
        }
        match characters.next()? {
            'd' => spelled_out += "[[:digit:]]",
            'D' => spelled_out += "[[:^digit:]]",
            's' => spelled_out += "[[:space:]]",
            'S' => spelled_out += "[[:^space:]]",
            'w' => spelled_out += "[[:word:]]",
            'W' => spelled_out += "[[:^word:]]",
            'b' => spelled_out += r"(?-u:\b)",
            'B' => spelled_out += r"(?-u:\B)",
            other => spelled_out.extend(['\\', other]),
        }
    }
    Regex::new(&spelled_out).ok()
}

type Holes = Vec<(String, Hole)>;

/// What a template reads between braces.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Hole {
    /// It may have an exponent.
    Number,
    Decimal,
    Integer,
    Text,
}

impl Hole {
    fn named(name: &str) -> Result<Hole, String> {
        match name {
            "number" => Ok(Hole::Number),
            "decimal" => Ok(Hole::Decimal),
            "integer" => Ok(Hole::Integer),
            "text" => Ok(Hole::Text),
            _ => Err(unknown_name("field type", name, ["number", "decimal", "integer", "text"])),
        }
    }
}
