//! The names that are in view at one place of a spec, and expressions compiled against them.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::time::Duration;

use bumpalo::Bump;

use super::scope::ROLES;
use crate::expr::{
    self, Choices, Env, Expr, ExprError, FieldId, KindId, KindSet, Node, Reading, Role, Stored,
    Template, Type,
};
use crate::model::event::Side;
use crate::model::suggest::unknown_name;
use crate::model::time::parse_duration;
use crate::spec::overlap::Space;
use crate::spec::params::duration;
use crate::spec::source::{Author, Checked, SpecError, Text};
use crate::spec::{Assertion, Field, Spec, Turn};

impl Spec {
    /// The named messages and all their special cases.
    pub(super) fn kinds_named(&self, names: &[Text]) -> Checked<KindSet> {
        let mut members = Vec::new();
        for name in names {
            let family = self.family(name).map_err(|problem| name.error(problem))?;
            name.require(
                family.iter().any(|id| !self.kind(*id).is_abstract),
                format_args!(
                    "no frame is ever `{name}`: it is abstract, and no message extends it"
                ),
            )?;
            members.extend(family);
        }
        Ok(members.into_iter().collect())
    }

    pub(super) fn field_named(&self, name: &Text) -> Checked<FieldId> {
        self.field_id(name, name.author())
            .ok_or_else(|| name.error(unknown_name("field", name, &self.field_names)))
    }

    /// Refuses a name none of whose messages `side` sends.
    pub(super) fn kinds_sent_by(&self, side: Side, names: &[Text]) -> Checked<KindSet> {
        for name in names {
            let family = self.kinds_named(std::slice::from_ref(name))?;
            let is_sent = family.iter().any(|id| self.kind(id).from != Some(side.other()));
            name.require(is_sent, format_args!("the {side} never sends `{name}`"))?;
        }
        self.kinds_named(names)
    }

    /// The named message first, then its special cases.
    pub(super) fn family(&self, name: &Text) -> Result<Vec<KindId>, String> {
        self.family_for(name.author(), name)
    }

    pub(super) fn family_for(&self, author: Author, name: &str) -> Result<Vec<KindId>, String> {
        let name = &*self.meant_by(author, name, Space::Message);
        let descends = |id: &KindId| self.lineage(*id).any(|kind| kind.name == name);
        let family: Vec<KindId> = (0..self.kinds.len()).map(KindId).filter(descends).collect();
        if family.is_empty() {
            Err(unknown_name("message", name, self.kinds.iter().map(|kind| &kind.name)))
        } else {
            Ok(family)
        }
    }
}

#[derive(Clone)]
pub struct Names<'a> {
    pub spec: &'a Spec,
    /// The fields of the message being defined, which go by their bare names.
    pub own: Option<&'a [Field]>,
    /// By `Role`: the kinds that the message can be.
    pub roles: [KindSet; 3],
    pub variables: &'a [(String, Type)],
    /// Collects the parameters that were used and have no value.
    pub missing: Option<&'a RefCell<BTreeSet<String>>>,
    /// Whether the state that a reaction reads is needed is settled once all are compiled.
    pub is_reaction: bool,
}

impl<'a> Names<'a> {
    pub fn new(spec: &'a Spec) -> Names<'a> {
        Names {
            spec,
            own: None,
            roles: Default::default(),
            variables: &[],
            missing: None,
            is_reaction: false,
        }
    }

    /// With these messages in view, and their requests or replies.
    pub fn about(self, kinds: &KindSet) -> Names<'a> {
        let spec = self.spec;
        let (replies, others): (Vec<KindId>, Vec<KindId>) =
            kinds.iter().partition(|id| spec.kind(*id).turn == Turn::Reply);
        let asks =
            |id: &KindId| replies.iter().any(|reply| spec.kind(*id).replies.contains(*reply));
        let requests =
            (0..spec.kinds.len()).map(KindId).filter(asks).chain(others.iter().copied()).collect();
        let replies = others
            .iter()
            .flat_map(|id| spec.kind(*id).replies.iter())
            .chain(replies.iter().copied())
            .collect();
        Names { roles: [kinds.clone(), requests, replies], ..self }
    }

    /// With these requests in view, before any reply.
    pub fn about_request(self, kinds: &KindSet) -> Names<'a> {
        Names { roles: [kinds.clone(), kinds.clone(), KindSet::default()], ..self }
    }

    pub fn any(&self, text: &Text) -> Checked<Expr> {
        expr::compile(text, &self.scope_of(text)).map_err(|error| self.explain(text, error))
    }

    /// A condition, and the values that it reads.
    pub fn with_readings(&self, text: &Text) -> Checked<(Expr, Vec<Reading>)> {
        let mut readings = Vec::new();
        let scope = self.scope_of(text);
        let expr = expr::compile_with(text, &scope, &Choices::Any, Some(&mut readings))
            .map_err(|error| self.explain(text, error))?;
        Ok((check_type(text, expr, &Type::Bool)?, readings))
    }

    fn explain(&self, text: &Text, ExprError { at, problem }: ExprError) -> SpecError {
        let (before, rest) = text.split_at_checked(at.start).unwrap_or_default();
        let word =
            rest.split(|character: char| !character.is_alphabetic()).next().unwrap_or_default();
        let is_absent = ROLES.iter().any(|(name, _)| *name == word) && self.role(word).is_none();
        let follows_number = before.trim_end().ends_with(|last: char| last.is_ascii_digit());
        let problem = if is_absent && word == "reply" && self.role("message").is_some() {
            "there is no `reply` here: the message has no `replies`, or its reply has not come yet"
                .into()
        } else if is_absent && self.own.is_some() {
            format!("there is no `{word}` here; a message's own fields go by their bare names")
        } else if is_absent {
            format!(
                "there is no `{word}` here; in a scenario, `keep` its value in the step that sends"
            )
        } else if follows_number && parse_duration(&format!("1{word}")).is_ok() {
            format!("within a condition, a duration has no blank before `{word}`")
        } else {
            problem
        };
        text.error_within(at, problem)
    }

    pub fn typed(&self, text: &Text, wanted: &Type) -> Checked<Expr> {
        self.typed_among(text, wanted, &Choices::Any)
    }

    pub fn typed_among(&self, text: &Text, wanted: &Type, choices: &Choices) -> Checked<Expr> {
        let unsigned = text.trim_start_matches('-');
        let is_plain = unsigned.starts_with(|first: char| first.is_ascii_digit())
            && !unsigned.contains(['+', '-', '*', '/', '?']);
        if *wanted == Type::Duration && is_plain {
            let duration = duration(text).map_err(|problem| text.error(problem))?;
            return Ok(Expr { node: Node::Constant(duration), ty: Type::Duration });
        }
        let expr = expr::compile_with(text, &self.scope_of(text), choices, None)
            .map_err(|error| self.explain(text, error))?;
        check_type(text, expr, wanted)
    }

    pub fn optional(&self, text: &Option<Text>, wanted: &Type) -> Checked<Option<Expr>> {
        text.as_ref().map(|text| self.typed(text, wanted)).transpose()
    }

    pub fn condition(&self, text: &Option<Text>) -> Checked<Option<Expr>> {
        Ok(self.condition_with_readings(text)?.0)
    }

    pub fn condition_with_readings(
        &self,
        text: &Option<Text>,
    ) -> Checked<(Option<Expr>, Vec<Reading>)> {
        let Some(text) = text else { return Ok((None, Vec::new())) };
        let (condition, readings) = self.with_readings(text)?;
        text.require(self.foregone(text, &condition) != Some(false), "this can never hold")?;
        Ok((Some(condition), readings))
    }

    /// The values that an expression reads. Plain text reads none.
    pub fn readings(&self, text: &Text, choices: &Choices) -> Vec<Reading> {
        let mut readings = Vec::new();
        match expr::compile_with(text, &self.scope_of(text), choices, Some(&mut readings)) {
            Ok(_) => readings,
            Err(_) => Vec::new(),
        }
    }

    pub fn constant(&self, text: &Text, wanted: &Type) -> Checked<Stored> {
        let expr = self.typed(text, wanted)?;
        // A loop over fixed values is fixed too, though the checker leaves it unfolded.
        let mut is_fixed = true;
        expr.node.walk(&mut |node| {
            is_fixed &= match node {
                Node::Constant(_) | Node::Local(_) => true,
                Node::State(..) | Node::StartsFrame(_) => false,
                _ => !node.children().is_empty(),
            };
        });
        text.require(is_fixed, "this must be a fixed value or a parameter")?;
        Ok(expr.eval(&Env::empty(&Bump::new())).into())
    }

    pub fn budget(&self, text: &Text) -> Checked<Duration> {
        match self.constant(text, &Type::Duration)? {
            Stored::Int(nanos @ 0..) => Ok(Duration::from_nanos(nanos.unsigned_abs())),
            _ => text.fail("a time budget needs a value; give its parameter a default"),
        }
    }

    pub fn template(&self, text: &Text) -> Checked<Template> {
        Template::compile(text, &self.scope_of(text)).map_err(|error| self.explain(text, error))
    }

    pub fn assertion(
        &self,
        condition: &Text,
        expected: &Option<Text>,
        hint: &Option<Text>,
    ) -> Checked<Assertion> {
        let template =
            |text: &Option<Text>| text.as_ref().map(|text| self.template(text)).transpose();
        let (compiled, readings) = self.with_readings(condition)?;
        condition
            .require(self.foregone(condition, &compiled) != Some(true), "this can never fail")?;
        Ok(Assertion {
            condition: compiled,
            text: condition.to_string(),
            readings,
            expected: template(expected)?,
            hint: template(hint)?,
        })
    }

    pub fn fields(&self, role: Role) -> impl Iterator<Item = &'a Field> {
        let spec = self.spec;
        self.roles[role as usize].iter().flat_map(move |id| spec.kind(id).fields.iter().rev())
    }

    pub fn role(&self, name: &str) -> Option<Role> {
        ROLES
            .iter()
            .find(|(known, role)| *known == name && !self.roles[*role as usize].is_empty())
            .map(|(_, role)| *role)
    }
}

fn check_type(text: &Text, expr: Expr, wanted: &Type) -> Checked<Expr> {
    let advice = match wanted {
        Type::Duration if expr.ty.is_numeric() => "; a duration needs a unit, as in `2s`",
        Type::Text if expr.constant().is_some() => "; text needs quotes of its own, as in \"'0'\"",
        _ => "",
    };
    let problem = format_args!("this is {}, where {wanted} is needed{advice}", expr.ty);
    text.require(wanted.accepts(&expr.ty), problem)?;
    if let (Type::Duration, Some(Stored::Int(..0))) = (wanted, expr.constant()) {
        return text.fail("this is negative, which a time cannot be");
    }
    Ok(expr)
}
