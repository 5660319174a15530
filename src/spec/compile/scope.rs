//! What each name in a condition stands for.

use super::names::Names;
use crate::expr::{
    Binding, Choices, Fact, Formula, KindSet, Meta, Node, Role, Scope, Stored, Type,
};
use crate::spec::overlap::Space;
use crate::spec::source::{Author, Text};
use crate::spec::{Field, StateVariable};

/// The words that stand before a dot.
pub const OWNERS: [&str; 5] = ["message", "request", "reply", "state", "connection"];

pub const ROLES: [(&str, Role); 3] =
    [("message", Role::Message), ("request", Role::Request), ("reply", Role::Reply)];

pub const METAS: [(&str, Meta, Type); 4] = [
    ("time", Meta::Time, Type::Time),
    ("wire_size", Meta::WireSize, Type::Integer),
    ("stream_end", Meta::StreamEnd, Type::Integer),
    ("exact_case", Meta::ExactCase, Type::Bool),
];

const FACTS: [(&str, Fact, Type); 9] = [
    ("age", Fact::Age, Type::Duration),
    ("host_bytes", Fact::HostBytes, Type::Integer),
    ("sequence", Fact::Sequence, Type::Integer),
    ("host_ip", Fact::HostIp, Type::Text),
    ("device_ip", Fact::DeviceIp, Type::Text),
    ("authority", Fact::Authority, Type::Text),
    ("path", Fact::Path, Type::Text),
    ("least_reach", Fact::LeastReach, Type::Number),
    ("greatest_reach", Fact::GreatestReach, Type::Number),
];

/// The names in view, as one text sees them.
pub struct TextScope<'a> {
    names: &'a Names<'a>,
    author: Author,
    /// It is the body of a formula, which must mean the same in every scenario.
    is_formula: bool,
}

impl Names<'_> {
    pub(super) fn scope_of(&self, text: &Text) -> TextScope<'_> {
        TextScope { names: self, author: text.author(), is_formula: false }
    }
}

impl<'a> TextScope<'a> {
    fn bare_name(&self, name: &str) -> Option<Binding> {
        let variables = self.names.variables;
        if !self.is_formula
            && let Some(index) = variables.iter().rposition(|(known, _)| known == name)
        {
            return Some(Binding::plain(Node::Variable(index), variables[index].1.clone()));
        }
        if !self.names.spec.is_hidden_by_param(name, self.author)
            && let Some(field) = self.own_field(name)
        {
            return Some(field);
        }
        self.param_or_constant(name)
    }

    fn own_field(&self, name: &str) -> Option<Binding> {
        self.member(Role::Message, self.names.own?.iter().rev(), name)
    }

    /// A built-in spec never sees a site's names, which could take the place of its bare choices.
    fn sees(&self, definer: Author) -> bool {
        self.author == Author::Site || definer == Author::BuiltIn
    }

    fn param_or_constant(&self, name: &str) -> Option<Binding> {
        let spec = self.names.spec;
        let name = spec.meant_by(self.author, name, Space::Value);
        if let Some((defined, constant)) = spec.vocabulary.constants.get_key_value(&*name) {
            return self.sees(defined.author()).then(|| constant.clone().into());
        }
        let param =
            spec.params.iter().find(|param| param.name == name && self.sees(param.author))?;
        if let Some(missing) = self.names.missing
            && param.value == Stored::Unknown
        {
            missing.borrow_mut().insert(param.name.clone());
        }
        Some(Binding::plain(Node::Constant(param.value.clone()), param.ty.clone()))
    }

    fn state_variable(&self, name: &str) -> Option<&'a StateVariable> {
        let spec = self.names.spec;
        let name = spec.meant_by(self.author, name, Space::State);
        spec.state.iter().find(|variable| variable.name == name)
    }

    fn state(&self, name: &str) -> Option<Binding> {
        let variable = self.state_variable(name)?;
        if !self.names.is_reaction {
            variable.note_read();
        }
        Some(Binding {
            keys: variable.keys,
            choices: variable.choices.clone(),
            ..Binding::plain(Node::State(variable.at, Vec::new()), variable.ty.clone())
        })
    }

    fn field_of(&self, owner: &str, name: &str) -> Option<Binding> {
        match self.names.role(owner) {
            Some(role) => self.member(role, self.names.fields(role), name),
            // So that a formula about a request also serves in that request's definition.
            None if self.is_formula && owner != "reply" => self.own_field(name),
            None => None,
        }
    }

    fn member<'f>(
        &self,
        role: Role,
        fields: impl Iterator<Item = &'f Field>,
        name: &str,
    ) -> Option<Binding> {
        let id = self.names.spec.field_id(name, self.author);
        let named: Vec<&Field> = fields.filter(|field| Some(field.id) == id).collect();
        let Some(first) = named.first() else {
            let (_, meta, ty) = METAS.iter().find(|(known, ..)| *known == name)?;
            return Some(Binding::plain(Node::Meta(role, *meta), ty.clone()));
        };
        let ty = named.iter().fold(first.ty.clone(), |ty, field| ty.join(&field.ty).unwrap_or(ty));
        let choices = choices_of(&named);
        Some(Binding { choices, ..Binding::plain(Node::Field(role, first.id), ty) })
    }

    fn enum_value(&self, owner: &str, name: &str) -> Option<Binding> {
        let spec = self.names.spec;
        let owner = spec.meant_by(self.author, owner, Space::Enum);
        Some(spec.vocabulary.enums.get(&*owner)?.value_of(name)?.into())
    }

    fn formula_in(&self, body: &'a Text, parameters: &'a [String]) -> Formula<'a> {
        let scope = TextScope { names: self.names, author: body.author(), is_formula: true };
        Formula { parameters, body, parsed: None, ty: None, scope: Box::new(scope) }
    }
}

/// The values that go by name for a field that is any one of these.
pub fn choices_of(fields: &[&Field]) -> Choices {
    if fields.iter().all(|field| !field.choices.is_empty()) {
        let mut texts = Vec::new();
        for choice in fields.iter().flat_map(|field| &field.choices) {
            if !texts.contains(choice) {
                texts.push(choice.clone());
            }
        }
        return Choices::Texts(texts);
    }
    // Where messages give one field different enums, a bare name could mean either.
    let mut enums = fields.iter().map(|field| &field.names).filter(|names| !names.is_empty());
    match enums.next() {
        Some(first) if enums.all(|other| other == first) => {
            Choices::Enum(first.clone().into_iter().collect())
        }
        _ => Choices::Any,
    }
}

impl Scope for TextScope<'_> {
    fn lookup(&self, name: &str) -> Option<Binding> {
        match name.split_once('.') {
            None => self.bare_name(name),
            Some(("state", name)) => self.state(name),
            Some(("connection", name)) => {
                let (_, fact, ty) = FACTS.iter().find(|(known, ..)| *known == name)?;
                Some(Binding::plain(Node::Fact(*fact), ty.clone()))
            }
            Some((owner @ ("message" | "request" | "reply"), name)) => self.field_of(owner, name),
            Some((owner, member)) => {
                self.enum_value(owner, member).or_else(|| self.param_or_constant(name))
            }
        }
    }

    fn names(&self) -> Vec<String> {
        let (view, spec) = (self.names, self.names.spec);
        let mut names = Vec::new();
        if !self.is_formula {
            names.extend(view.variables.iter().map(|(name, _)| name.clone()));
            names.retain(|name| super::is_identifier(name));
        }
        names.extend(view.own.unwrap_or_default().iter().map(|field| field.name.clone()));
        for (prefix, role) in ROLES.iter().rev().filter(|(name, _)| view.role(name).is_some()) {
            let members = view
                .fields(*role)
                .map(|field| field.name.as_str())
                .chain(METAS.map(|(name, ..)| name));
            let members: indexmap::IndexSet<&str> = members.collect();
            names.extend(members.iter().map(|name| format!("{prefix}.{name}")));
        }
        let params = spec.params.iter().filter(|param| self.sees(param.author));
        names.extend(params.map(|param| param.name.clone()));
        let defined = spec.vocabulary.constants.keys().chain(spec.vocabulary.formulas.keys());
        names.extend(defined.filter(|name| self.sees(name.author())).map(Text::to_string));
        names.extend(spec.state.iter().map(|variable| format!("state.{}", variable.name)));
        names.extend(FACTS.map(|(name, ..)| format!("connection.{name}")));
        names
    }

    fn kind_test(&self, owner: &str, kind: &str) -> Result<(Role, KindSet), String> {
        let role = self.names.role(owner).ok_or_else(|| format!("there is no `{owner}` here"))?;
        let family = self.names.spec.family_for(self.author, kind)?;
        // A formula serves many places, and in some of them the answer is simply no.
        let can_be = family.iter().any(|id| self.names.roles[role as usize].contains(*id));
        if !can_be && !self.is_formula {
            return Err(format!("`{owner}` can never be `{kind}` here"));
        }
        Ok((role, family.into_iter().collect()))
    }

    fn formula(&self, name: &str) -> Option<Formula<'_>> {
        let spec = self.names.spec;
        let name = spec.meant_by(self.author, name, Space::Value);
        let (defined, formula) = spec.vocabulary.formulas.get_key_value(&*name)?;
        if !self.sees(defined.author()) {
            return None;
        }
        Some(Formula {
            parsed: Some(&formula.parsed),
            ty: formula.ty.clone(),
            ..self.formula_in(&formula.body, &formula.parameters)
        })
    }

    fn implied_keys(&self, name: &str) -> Vec<Formula<'_>> {
        let variable = name.strip_prefix("state.").and_then(|name| self.state_variable(name));
        let keys = variable.into_iter().flat_map(|variable| &variable.per);
        keys.map(|key| self.formula_in(key, &[])).collect()
    }
}
