//! Compiles a `run` step: the steps of a named group, in the place where they are run.

use super::steps::Script;
use crate::expr::Expr;
use crate::model::suggest::unknown_name;
use crate::spec::overlap::Space;
use crate::spec::source::{Checked, SpecError, Text};
use crate::spec::syntax::{GroupSyntax, Map};
use crate::spec::{Action, Afterwards, RequirementId, Step};

const MAX_DEPTH: usize = 8;
/// Groups may run groups, so a short file could otherwise fill the memory.
const MAX_RUNS: usize = 1000;
/// Ends the name of an argument that is out of view. No condition can spell it.
const OUT_OF_VIEW: char = '\'';

/// The groups that the step at hand is in.
#[derive(Default)]
pub struct OpenGroups {
    names: Vec<String>,
    /// The variables that hold the arguments of the innermost.
    arguments: std::ops::Range<usize>,
    runs: usize,
}

impl Script<'_> {
    pub(super) fn run_group(
        &mut self,
        name: &Text,
        given: &Map<Text>,
        requirement: RequirementId,
    ) -> Checked<Action> {
        let groups = &self.spec.vocabulary.groups;
        let Some(group) = groups.get(&*self.spec.meant(name, Space::Group)) else {
            return name.fail(unknown_name("group", name, groups.keys()));
        };
        self.groups.runs += 1;
        name.require(!self.groups.names.contains(&name.value), "a group cannot run itself")?;
        name.require(
            self.groups.names.len() < MAX_DEPTH && self.groups.runs <= MAX_RUNS,
            format_args!("a scenario is limited to {MAX_RUNS} groups in {MAX_DEPTH} levels"),
        )?;
        let values = self.arguments(name, group, given)?;

        let first = self.variables.len();
        let own = first..first + values.len();
        let callers = std::mem::replace(&mut self.groups.arguments, own.clone());
        for index in callers.clone() {
            self.variables[index].0.push(OUT_OF_VIEW);
        }
        for (taken, value) in group.takes.iter().zip(&values) {
            self.variables.push((taken.to_string(), value.ty.clone()));
        }
        self.groups.names.push(name.to_string());
        let mut steps = self.steps(&group.steps).map_err(|error| in_run(error, name))?;
        self.groups.names.pop();
        for index in own.clone() {
            self.variables[index].0.push(OUT_OF_VIEW);
        }
        for index in callers.clone() {
            self.variables[index].0.pop();
        }
        self.groups.arguments = callers;

        if !values.is_empty() {
            let afterwards = Afterwards { assertion: None, keep: own.zip(values).collect() };
            let action = Action::Group(Vec::new());
            steps
                .insert(0, Step { condition: None, action, afterwards, requirement, advice: None });
        }
        Ok(Action::Group(steps))
    }

    /// In the order of `takes`.
    fn arguments(&self, name: &Text, group: &GroupSyntax, given: &Map<Text>) -> Checked<Vec<Expr>> {
        if let Some(stray) = given.keys().find(|key| !group.takes.contains(key)) {
            return stray.fail(unknown_name("argument", stray, group.takes.iter()));
        }
        let mut values = Vec::new();
        for taken in group.takes.iter() {
            let Some(value) = given.get(taken).or(group.defaults.get(taken)) else {
                return name
                    .fail(format!("`{name}` needs a value for `{taken}`; give it in `with`"));
            };
            values.push(self.names().argument(value)?);
        }
        Ok(values)
    }
}

fn in_run(error: SpecError, run: &Text) -> SpecError {
    SpecError(format!("{error}\nin the group `{run}`, run at {}:{}", run.file.name, run.line))
}
