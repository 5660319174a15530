//! A client and a service each write the same markup every time, and only the values change.
//! So the markup of a body that has been parsed is kept, and a later body is first held against it.

use std::cell::RefCell;
use std::ops::Range;

use bumpalo::Bump;
use bumpalo::collections::{String as ArenaString, Vec as ArenaVec};

use super::{Element, Envelope};

/// Enough for the calls and replies of a service or two.
const KEPT: usize = 8;
const MAX_BODY: usize = 4096;

thread_local! {
    /// The newest first.
    static STENCILS: RefCell<Vec<Stencil>> = RefCell::default();
}

struct Name {
    namespace: String,
    local: String,
}

/// A well-formed body with the text of its fields cut out.
struct Stencil {
    operation: Name,
    /// Each field, after the markup that leads up to its text.
    fields: Vec<(Vec<u8>, Name)>,
    last_markup: Vec<u8>,
}

/// Text that means itself in XML, and can make no body ill-formed.
fn is_plain(text: &[u8]) -> bool {
    text.iter().all(|byte| matches!(byte, b' '..=b'~') && !b"<&]".contains(byte))
}

/// The envelope, if the body has markup that has been seen.
pub fn read<'a>(buffer: &[u8], body: Range<usize>, arena: &'a Bump) -> Option<Envelope<'a>> {
    STENCILS.with_borrow(|known| known.iter().find_map(|it| it.read(buffer, body.clone(), arena)))
}

pub fn remember(envelope: &Envelope<'_>, buffer: &[u8], body: Range<usize>) {
    if let Some(stencil) = Stencil::of(envelope, buffer, body) {
        STENCILS.with_borrow_mut(|known| {
            known.truncate(KEPT - 1);
            known.insert(0, stencil);
        });
    }
}

impl Stencil {
    fn of(envelope: &Envelope<'_>, buffer: &[u8], body: Range<usize>) -> Option<Stencil> {
        let (operation, elements) = envelope.elements.split_first()?;
        // The fields of a body in UTF-16 have no place in the buffer.
        if body.len() > MAX_BODY || operation.content.start <= body.start {
            return None;
        }
        let (mut fields, mut at) = (Vec::new(), body.start);
        for element in elements {
            let markup = buffer.get(at..element.content.start)?;
            let text = buffer.get(element.content.clone())?;
            // Text after `<value/>` would stand outside the field.
            if element.has_children || !is_plain(text) || markup.ends_with(b"/>") {
                return None;
            }
            fields.push((markup.to_vec(), Name::of(element)));
            at = element.content.end;
        }
        let last_markup = buffer.get(at..body.end)?.to_vec();
        Some(Stencil { operation: Name::of(operation), fields, last_markup })
    }

    fn read<'a>(&self, buffer: &[u8], body: Range<usize>, arena: &'a Bump) -> Option<Envelope<'a>> {
        let mut rest = buffer.get(body.clone())?.strip_suffix(&self.last_markup[..])?;
        let end = body.start + rest.len();
        let mut elements = ArenaVec::with_capacity_in(self.fields.len() + 1, arena);
        elements.push(self.operation.element("", 0..0, arena));
        for (markup, name) in &self.fields {
            rest = rest.strip_prefix(&markup[..])?;
            let start = end - rest.len();
            let text;
            (text, rest) = rest.split_at(memchr::memchr(b'<', rest).unwrap_or(rest.len()));
            if !is_plain(text) {
                return None;
            }
            let text = str::from_utf8(text).ok()?;
            elements.push(name.element(text, start..start + text.len(), arena));
        }
        rest.is_empty().then_some(Envelope { elements })
    }
}

impl Name {
    fn of(element: &Element<'_>) -> Name {
        Name { namespace: element.namespace.to_owned(), local: element.name.to_owned() }
    }

    fn element<'a>(&self, text: &str, content: Range<usize>, arena: &'a Bump) -> Element<'a> {
        Element {
            namespace: arena.alloc_str(&self.namespace),
            name: arena.alloc_str(&self.local),
            text: ArenaString::from_str_in(text, arena),
            content,
            has_children: false,
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::super::ENVELOPE;
    use super::*;

    fn body(fields: &str) -> Vec<u8> {
        let call = format!(r#"<Set xmlns="urn:t">{fields}</Set>"#);
        format!(r#"<s:Envelope xmlns:s="{ENVELOPE}"><s:Body>{call}</s:Body></s:Envelope>"#).into()
    }

    fn described(envelope: &Envelope<'_>) -> Vec<String> {
        let describe = |it: &Element<'_>| {
            format!(
                "{} {} {:?} {:?} {}",
                it.namespace, it.name, it.text, it.content, it.has_children
            )
        };
        envelope.elements[1..].iter().map(describe).collect()
    }

    /// What a stencil of `model` makes of `other`, and what the parser does.
    fn readings(model: &[u8], other: &[u8]) -> [Option<Vec<String>>; 2] {
        let arena = Bump::new();
        let parse = |body: &[u8]| Envelope::parse_xml(body, 0..body.len(), &arena).ok();
        let stencil = parse(model).and_then(|it| Stencil::of(&it, model, 0..model.len()));
        let read = stencil.and_then(|it| it.read(other, 0..other.len(), &arena));
        [read, parse(other)].map(|envelope| envelope.as_ref().map(described))
    }

    #[test]
    fn other_values_in_the_same_markup_need_no_parsing() {
        let [read, parsed] = readings(&body("<a>1</a><b>x</b>"), &body("<a>150</a><b></b>"));
        assert!(read.is_some() && read == parsed, "{read:?}");
    }

    proptest! {
        #[test]
        fn a_stencil_reads_as_the_parser_does_or_not_at_all(
            forms in prop::array::uniform2(prop::sample::select(vec!["<a>@</a>", "<a/>@", "<a><c>@</c></a>"])),
            texts in prop::array::uniform2("(1| |&amp;|&|\\]\\]>|<!--x-->|</a><a>|\r|é){0,3}"),
        ) {
            let [model, other] = [0, 1].map(|it| body(&forms[it].replace('@', &texts[it])));
            let [read, parsed] = readings(&model, &other);
            prop_assert!(read.is_none() || read == parsed, "{read:?} and {parsed:?}");
        }
    }
}
