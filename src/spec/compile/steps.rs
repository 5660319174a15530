//! Compiles the steps of a scenario or of cleanup.

use std::cell::RefCell;
use std::collections::BTreeSet;

use super::groups::OpenGroups;
use super::messages::{field_value, sent_field};
use super::names::Names;
use super::{check_identifier, sending, step_keys};
use crate::expr::{Expr, FieldId, KindId, KindSet, Role, Stored, Type};
use crate::model::event::Side;
use crate::model::suggest::unknown_name;
use crate::spec::overlap::Space;
use crate::spec::source::{Checked, Text};
use crate::spec::syntax::StepSyntax;
use crate::spec::{
    Action, Afterwards, Check, Encoding, Payload, RequirementId, Size, Spec, Step, TextPart, Turn,
};

/// Steps that share their variables.
pub struct Script<'a> {
    pub(super) spec: &'a Spec,
    /// Where to report a mistake in a step that has no text of its own.
    place: &'a Text,
    /// In cleanup, the kinds of the request that made it due.
    trigger: KindSet,
    /// The requirement of the enclosing step.
    enclosing: Option<RequirementId>,
    pub(super) groups: OpenGroups,
    pub variables: Vec<(String, Type)>,
    pub missing: RefCell<BTreeSet<String>>,
}

impl<'a> Script<'a> {
    pub fn new(spec: &'a Spec, place: &'a Text, trigger: KindSet) -> Script<'a> {
        Script {
            spec,
            place,
            trigger,
            enclosing: None,
            groups: OpenGroups::default(),
            variables: Vec::new(),
            missing: RefCell::default(),
        }
    }

    pub fn names(&self) -> Names<'_> {
        let mut names = Names::new(self.spec).about_request(&self.trigger);
        names.variables = &self.variables;
        names.missing = Some(&self.missing);
        names
    }

    /// With the messages of a `send` or `receive` in view.
    fn names_after(&self, action: &Action) -> Names<'_> {
        match action {
            Action::Send { payload: Payload::Message { kind, .. }, .. } => {
                self.names().about(&[*kind].into_iter().collect())
            }
            Action::Send { expect: Some(kinds), .. }
            | Action::Receive { kinds, .. }
            | Action::Await { request: kinds, .. } => self.names().about(kinds),
            _ => self.names(),
        }
    }

    fn declare(&mut self, name: &Text, ty: Type) -> Checked<usize> {
        let Some(index) = self.variables.iter().position(|(known, _)| *known == **name) else {
            check_identifier(name)?;
            self.variables.push((name.to_string(), ty));
            return Ok(self.variables.len() - 1);
        };
        let kept = &mut self.variables[index].1;
        *kept = kept
            .join(&ty)
            .ok_or_else(|| name.error(format!("`{name}` holds {kept}, and cannot take {ty}")))?;
        Ok(index)
    }

    pub fn steps(&mut self, steps: &[StepSyntax]) -> Checked<Vec<Step>> {
        steps.iter().map(|step| self.step(step)).collect()
    }

    fn step(&mut self, syntax: &StepSyntax) -> Checked<Step> {
        let place = step_keys::place(syntax).unwrap_or(self.place);
        step_keys::check(self.spec, syntax, place)?;
        let condition = self.names().condition(&syntax.condition)?;
        let requirement = self.requirement(&syntax.requirement)?;
        let outer = self.enclosing.replace(requirement);
        let action = match &syntax.run {
            Some(group) => self.run_group(group, &syntax.with, requirement)?,
            None => self.action(syntax, place)?,
        };
        self.enclosing = outer;
        let names = self.names_after(&action);
        let assertion = syntax
            .assert
            .as_ref()
            .map(|assert| names.assertion(assert, &syntax.expected, &None))
            .transpose()?;
        let advice = syntax.advice.as_ref().map(|words| names.template(words)).transpose()?;
        syntax.keep.keys().try_for_each(check_identifier)?;
        let values =
            syntax.keep.values().map(|value| names.any(value)).collect::<Checked<Vec<Expr>>>()?;
        let keep = syntax
            .keep
            .keys()
            .zip(values)
            .map(|(name, value)| Ok((self.declare(name, value.ty.clone())?, value)));
        let afterwards = Afterwards { assertion, keep: keep.collect::<Checked<_>>()? };
        Ok(Step { condition, action, afterwards, requirement, advice })
    }

    fn action(&mut self, step: &StepSyntax, place: &Text) -> Checked<Action> {
        let names = self.names();
        let within = names.optional(&step.within, &Type::Duration)?;
        let required = |value: Option<Expr>, key: &str| {
            value.ok_or_else(|| place.error(format!("a step that waits needs `{key}`")))
        };
        let payload = match (&step.send, &step.send_raw) {
            (Some(message), _) => Some(self.message(message, step)?),
            (None, raw) => names.optional(raw, &Type::Bytes)?.map(Payload::Raw),
        };
        Ok(if let Some(payload) = payload {
            let expect = step
                .expect
                .as_ref()
                .map(|expect| self.expectation(&payload, expect))
                .transpose()?;
            let piece_size = names.optional(&step.piece_size, &Type::Integer)?;
            let is_empty =
                matches!(piece_size.as_ref().and_then(Expr::constant), Some(Stored::Int(..1)));
            step.piece_size
                .as_ref()
                .unwrap_or(place)
                .require(!is_empty, "a piece has at least 1 byte")?;
            let manner = sending::manner(self.spec, &names, step)?;
            Action::Send { payload, piece_size, expect, within, manner }
        } else if let Some(steps) = &step.together {
            Action::Together(self.steps(steps)?)
        } else if let Some(request) = &step.awaited {
            sending::awaiting(self.spec, request, step, within)?
        } else if let Some(kinds) = &step.receive {
            let kinds = self.spec.kinds_sent_by(Side::Device, kinds)?;
            Action::Receive {
                until: names.about(&kinds).condition(&step.until)?,
                kinds,
                within: required(within, "within")?,
            }
        } else if let (Some(variable), Some(list), Some(steps)) =
            (&step.variable, &step.list, &step.steps)
        {
            let values = names.any(list)?;
            let Type::List(item) = &values.ty else {
                return list.fail("`in` needs a list, in quotes: \"[1, 2]\"");
            };
            Action::For {
                variable: self.declare(variable, (**item).clone())?,
                list: values,
                steps: self.steps(steps)?,
            }
        } else if let Some(steps) = &step.poll {
            let every = names.optional(&step.every, &Type::Duration)?;
            let steps = self.steps(steps)?;
            let until = required(self.names().condition(&step.until)?, "until")?;
            Action::Poll {
                steps,
                until,
                every,
                within: required(within, "within")?,
                otherwise: step.otherwise.unwrap_or_default(),
            }
        } else if let Some(text) = &step.stream {
            Action::Stream(names.typed(text, &Type::Bytes)?)
        } else if let Some(duration) = &step.wait {
            Action::Wait(names.typed(duration, &Type::Duration)?)
        } else if let Some(words) = &step.say {
            Action::Say(names.template(words)?)
        } else if let Some(reason) = &step.inconclusive {
            Action::Inconclusive(names.template(reason)?)
        } else if step.reconnect {
            Action::Reconnect
        } else {
            Action::Group(self.steps(step.steps.as_deref().unwrap_or_default())?)
        })
    }

    fn message(&self, name: &Text, step: &StepSyntax) -> Checked<Payload> {
        let id: KindId = self.spec.family(name).map_err(|problem| name.error(problem))?[0];
        let kind = self.spec.kind(id);
        if kind.is_abstract || kind.from == Some(Side::Device) || kind.turn == Turn::Reply {
            return name.fail(format!("the host cannot send `{name}`"));
        }
        let mut values = Vec::new();
        for (field, value) in &step.with {
            let field = sent_field(kind, field)?;
            values.push((field.id, field_value(&self.names(), field, value)?));
        }
        let is_given = |field: &FieldId| values.iter().any(|(given, _)| given == field);
        if let Some(field) = fields_to_give(self.spec, id).iter().find(|field| !is_given(field)) {
            let field = &self.spec.field_names[field.0];
            return name.fail(format!("`{name}` needs a value for `{field}`; give it in `with`"));
        }
        Ok(Payload::Message { kind: id, values })
    }

    fn expectation(&self, payload: &Payload, names: &[Text]) -> Checked<KindSet> {
        let Payload::Message { kind, .. } = payload else {
            return self.spec.kinds_sent_by(Side::Device, names);
        };
        let possible =
            &self.names().about(&[*kind].into_iter().collect()).roles[Role::Reply as usize];
        for name in names {
            if !self
                .spec
                .kinds_named(std::slice::from_ref(name))?
                .iter()
                .any(|id| possible.contains(id))
            {
                return name.fail(format!(
                    "`{name}` is not among the replies to `{}`",
                    self.spec.kind(*kind).name
                ));
            }
        }
        self.spec.kinds_named(names)
    }

    fn requirement(&self, name: &Option<Text>) -> Checked<RequirementId> {
        let Some(name) = name else {
            let general = self.spec.requirement_for(Side::Device, Check::Scenario, None);
            return self.enclosing.or(general).ok_or_else(|| {
                self.place.error("no requirement has `check: scenario` for every message")
            });
        };
        self.spec.requirement_named(name)
    }
}

impl Spec {
    pub(super) fn requirement_named(&self, name: &Text) -> Checked<RequirementId> {
        let ids = || self.requirements.iter().map(|requirement| &requirement.id);
        ids()
            .position(|id| *id == self.meant(name, Space::Requirement))
            .map(RequirementId)
            .ok_or_else(|| name.error(unknown_name("requirement", name, ids())))
    }
}

/// The fields that are always sent, and get no value from the message's definition.
fn fields_to_give(spec: &Spec, id: KindId) -> Vec<FieldId> {
    let (mut fields, mut is_last_replaced) = (Vec::new(), false);
    for kind in spec.lineage(id) {
        match &kind.encoding {
            Encoding::Text(parts) => {
                // A special case's text takes the place of its parent's last field.
                let mut sent = parts.iter();
                if is_last_replaced {
                    sent.next_back();
                }
                is_last_replaced = true;
                fields.extend(sent.filter_map(|part| match part {
                    TextPart::Field { id, optional: false, .. } => Some(*id),
                    _ => None,
                }));
            }
            Encoding::Binary(layout) => fields.extend(layout.iter().filter_map(|field| {
                let is_open = matches!(field.size, Size::Rest);
                let is_needed = !is_open && field.condition.is_none() && field.filled.is_none();
                if is_needed { field.id } else { None }
            })),
            _ => {}
        }
    }
    for kind in spec.lineage(id) {
        fields.retain(|field| kind.matches.iter().all(|(matched, _)| matched != field));
        fields.retain(|field| kind.defaults.iter().all(|(preset, _)| preset != field));
    }
    fields
}
