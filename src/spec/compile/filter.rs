//! What a reader of a transcript or a report asks of a compiled spec.

use std::collections::BTreeMap;

use bumpalo::Bump;

use super::names::Names;
use crate::expr::{Env, Expr, KindId, KindSet, Type, show};
use crate::spec::source::{Checked, Text};
use crate::spec::{Field, Requirement, RequirementId, Spec};

impl Spec {
    /// A condition from the command line, on any message. Its fields go by their bare names too.
    pub fn filter(&self, option: &str, condition: &str) -> Checked<Expr> {
        let all: KindSet = (0..self.kinds.len()).map(KindId).collect();
        let fields: Vec<Field> = self.kinds.iter().flat_map(|kind| kind.fields.clone()).collect();
        let mut names = Names::new(self).about(&all);
        names.own = Some(&fields);
        names.typed(&Text::typed(option, condition), &Type::Bool)
    }

    /// The messages that the spec or the vendor calls `name`, with their special cases.
    pub fn kinds_called(&self, name: &str) -> KindSet {
        let is_called = |id: &KindId| {
            let mut names = self.lineage(*id).flat_map(|kind| [&kind.name, kind.label()]);
            names.any(|known| known.eq_ignore_ascii_case(name))
        };
        (0..self.kinds.len()).map(KindId).filter(is_called).collect()
    }

    /// As reports name it: `ID`, or `SPEC/ID`.
    pub(in crate::spec) fn requirement_called(&self, name: &str) -> Option<RequirementId> {
        let within_spec = name.strip_prefix(&self.name).and_then(|rest| rest.strip_prefix('/'));
        let id = within_spec.unwrap_or(name);
        self.requirements.iter().position(|requirement| requirement.id == id).map(RequirementId)
    }

    /// Each constant, condition and formula, with its definition.
    pub fn terms(&self) -> Vec<(String, String)> {
        let arena = Bump::new();
        let mut terms = Vec::new();
        for (name, constant) in &self.vocabulary.constants {
            terms.push((name.to_string(), show(constant.eval(&Env::empty(&arena)), &constant.ty)));
        }
        for (name, formula) in &self.vocabulary.formulas {
            let heading = match formula.parameters.join(", ") {
                none if none.is_empty() => name.to_string(),
                parameters => format!("{name}({parameters})"),
            };
            terms.push((heading, formula.body.split_whitespace().collect::<Vec<_>>().join(" ")));
        }
        terms
    }

    /// It has no rule that could judge a capture.
    pub fn needs_live_test(&self, requirement: &Requirement) -> bool {
        let mut owners = self.reactions.iter().filter_map(|reaction| self.requirement_of(reaction));
        requirement.is_live() && !owners.any(|id| self.requirements[id.0].id == requirement.id)
    }

    pub fn vendor_names(&self) -> BTreeMap<String, String> {
        let names = self.kinds.iter();
        names.filter_map(|kind| Some((kind.name.clone(), kind.vendor_name.clone()?))).collect()
    }

    pub fn rests_on_built_in(&self) -> bool {
        self.files.iter().any(|file| file.path.is_none())
    }
}
