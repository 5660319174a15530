//! Finds an earlier message that takes every frame of a later one. In doubt, it finds none.

use crate::expr::{FieldId, KindId, Stored};
use crate::spec::{Encoding, Kind, Spec, TextPart, TextType};

pub fn hider_of(spec: &Spec, id: KindId) -> Option<&Kind> {
    let kind = spec.kind(id);
    let mut earlier = Vec::new();
    let mut place = id;
    loop {
        let parent = spec.kind(place).parent;
        let siblings = match parent.map(|parent| spec.kind(parent)) {
            None => &spec.roots,
            Some(parent) if parent.answer_children.contains(&place) => &parent.answer_children,
            Some(parent) => &parent.children,
        };
        for sibling in siblings.iter().take_while(|sibling| **sibling != place) {
            add_with_cases(spec, *sibling, &mut earlier);
        }
        match parent {
            Some(parent) if only_groups(spec.kind(parent)) => place = parent,
            _ => return earlier.into_iter().find(|other| takes_all_of(other, kind)),
        }
    }
}

/// Its special cases are tried just as if they stood in its place.
fn only_groups(kind: &Kind) -> bool {
    kind.is_abstract
        && matches!(kind.encoding, Encoding::Nothing)
        && kind.matches.is_empty()
        && kind.when.is_none()
}

fn add_with_cases<'a>(spec: &'a Spec, id: KindId, all: &mut Vec<&'a Kind>) {
    let kind = spec.kind(id);
    all.push(kind);
    if only_groups(kind) {
        for case in &kind.children {
            add_with_cases(spec, *case, all);
        }
    }
}

fn takes_all_of(first: &Kind, second: &Kind) -> bool {
    let is_implied = |(field, values): &(FieldId, Vec<Stored>)| {
        let is_among = |value: &Stored| *value != Stored::Unknown && values.contains(value);
        second
            .matches
            .iter()
            .any(|(other, narrower)| other == field && narrower.iter().all(is_among))
    };
    let reads_alike = match (&first.encoding, &second.encoding) {
        (Encoding::Text(wide), Encoding::Text(narrow)) => {
            first.any_case >= second.any_case
                && covers(&tokens(wide, first), &tokens(narrow, first))
        }
        (Encoding::Text(_) | Encoding::Soap(_), _) => false,
        _ => true,
    };
    !first.is_abstract
        && first.when.is_none()
        && (first.from.is_none() || first.from == second.from)
        && first.datagram == second.datagram
        && first.answers == second.answers
        && first.matches.iter().all(is_implied)
        && reads_alike
}

#[derive(Clone, Copy, PartialEq)]
enum Token<'a> {
    Byte(u8),
    Field { ty: &'a TextType, optional: bool },
}

/// A template as `reader` sees it, which may be in either case.
fn tokens<'a>(parts: &'a [TextPart], reader: &Kind) -> Vec<Token<'a>> {
    let mut tokens = Vec::new();
    for part in parts {
        match part {
            TextPart::Literal(words) if reader.any_case => {
                tokens.extend(words.to_ascii_uppercase().into_iter().map(Token::Byte))
            }
            TextPart::Literal(words) => tokens.extend(words.iter().copied().map(Token::Byte)),
            TextPart::Field { ty, optional, .. } => {
                tokens.push(Token::Field { ty, optional: *optional })
            }
        }
    }
    tokens
}

/// Whether every text that fits `narrow` fits `wide`.
fn covers(mut wide: &[Token<'_>], mut narrow: &[Token<'_>]) -> bool {
    while let [first, rest @ ..] = wide {
        if matches!(first, Token::Field { ty: TextType::Text, .. }) && rest.is_empty() {
            return true;
        }
        let Some(count) = taken_by(*first, narrow) else { return false };
        wide = rest;
        narrow = &narrow[count..];
    }
    narrow.is_empty()
}

/// How many of the first of `tokens` one token takes, if it surely takes just those.
fn taken_by(token: Token<'_>, tokens: &[Token<'_>]) -> Option<usize> {
    let first = *tokens.first()?;
    let Token::Field { ty, optional } = token else {
        return (token == first).then_some(1);
    };
    let count = match (ty, first) {
        (_, Token::Field { optional: true, .. }) if !optional => return None,
        (_, Token::Field { ty: other, .. }) if ty == other => return Some(1),
        (TextType::Choice(choices), _) => {
            let is_next = |choice: &&String| {
                tokens.starts_with(&choice.bytes().map(Token::Byte).collect::<Vec<_>>())
            };
            return choices.iter().filter(is_next).map(String::len).max();
        }
        (TextType::Text, _) => return None,
        (TextType::Decimal | TextType::Number, Token::Field { ty: TextType::Integer, .. })
        | (TextType::Number, Token::Field { ty: TextType::Decimal, .. }) => 1,
        _ => tokens.iter().take_while(|token| matches!(token, Token::Byte(b'0'..=b'9'))).count(),
    };
    let may_go_on = matches!(
        tokens.get(count),
        Some(Token::Field { .. } | Token::Byte(b'0'..=b'9' | b'.' | b'e' | b'E'))
    );
    (count > 0 && !may_go_on).then_some(count)
}
