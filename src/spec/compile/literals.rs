//! Values that may be written plainly, as in `with: { line: wiregauge test }`.

use super::names::Names;
use super::scope::OWNERS;
use crate::expr::{Choices, Expr, Node, Scope, Stored, Type};
use crate::model::suggest::nearest;
use crate::spec::source::{Checked, Text};

impl Names<'_> {
    /// A value for a field or a state variable: an expression, a choice, or plain text.
    pub fn value(&self, text: &Text, wanted: &Type, choices: &Choices) -> Checked<Expr> {
        if matches!(choices, Choices::Texts(texts) if texts.contains(&text.value)) {
            return Ok(text_constant(text));
        }
        let error = match self.typed_among(text, wanted, choices) {
            Ok(expr) => return check_is_choice(text, expr, choices),
            Err(error) => error,
        };
        if let Some(choice) = choices.value_of(text) {
            return Ok(choice);
        }
        match (choices, wanted) {
            _ if !self.is_plain(text) => Err(error),
            (Choices::Any, Type::Text | Type::Bytes) => Ok(text_constant(text.as_written())),
            (Choices::Any, _) => Err(error),
            _ => text.fail(choices.unknown(text)),
        }
    }

    /// A value of any type: an expression, or else plain text.
    pub fn argument(&self, text: &Text) -> Checked<Expr> {
        match self.any(text) {
            Err(_) if self.is_plain(text) => Ok(text_constant(text)),
            expression => expression,
        }
    }

    /// A mistake in an expression must not be sent to a machine as text, so doubt counts against it.
    fn is_plain(&self, text: &Text) -> bool {
        let has_operator = [" + ", " - ", " * ", " / "].iter().any(|sign| text.contains(sign));
        if has_operator || text.contains(['\'', '"', '(', '[', '?', '‘', '’', '“', '”']) {
            return false;
        }
        let scope = self.scope_of(text);
        let in_name = |character: char| character.is_ascii_alphanumeric() || character == '_';
        let word = text.split(|character| !in_name(character)).next().unwrap_or_default();
        let has_owner = OWNERS.contains(&word) && text[word.len()..].starts_with('.');
        if has_owner || scope.lookup(word).is_some() || scope.formula(word).is_some() {
            return false;
        }
        if text.contains(char::is_whitespace) {
            return true;
        }
        let is_lower_case = !text.contains(char::is_uppercase);
        let is_like_name = text.starts_with(char::is_alphabetic) && word.contains('_');
        // `GET` is no slip for `get`, but `MAX_SPEDE` may well be one for `MAX_SPEED`.
        let names = scope.names();
        let alike = names.iter().filter(|name| is_lower_case != name.contains(char::is_uppercase));
        !(is_lower_case && is_like_name) && nearest(text, alike).is_none()
    }
}

fn text_constant(text: &str) -> Expr {
    Expr { node: Node::Constant(Stored::text(text)), ty: Type::Text }
}

/// The value may have come from a parameter or a constant.
fn check_is_choice(place: &Text, expr: Expr, choices: &Choices) -> Checked<Expr> {
    if let (Some(Stored::Bytes(bytes)), Choices::Texts(texts)) = (expr.constant(), choices) {
        let text = String::from_utf8_lossy(bytes);
        place.require(texts.iter().any(|choice| *choice == text), choices.unknown(&text))?;
    }
    Ok(expr)
}
