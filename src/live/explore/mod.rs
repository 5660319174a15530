//! Draws small, safe steps in a random order, for the faults that show only in some order.
//!
//! The steps assert nothing of their own. The rules on state judge the traffic that they make.

mod shrink;

use std::sync::Arc;

use anyhow::ensure;
use fastrand::Rng;

use self::shrink::shrink;
use super::steps::Variables;
use super::{Case, Ending, Line, LiveRun, Needs, Obstacle, Ranges, Rehearsal, Runner, Stop};
use crate::model::effect::{Effect, Effects};
use crate::outcome::{NotRunCause, ScenarioStatus};
use crate::spec::{Choice, RequirementId, Spec, Step};

/// A choice of the spec's repertoire: its action, and its place among that action's.
type Pick = (usize, usize);

pub struct Exploration {
    /// As the test runner lists it.
    pub name: String,
    spec: Arc<Spec>,
    count: u32,
    seed: u64,
    /// By action: the choices that are allowed and within the limits, with what each would send.
    open: Vec<Vec<(Pick, Vec<Line>)>>,
    pub needs: Needs,
    pub ranges: Ranges,
    pub obstacle: Option<Obstacle>,
}

impl Exploration {
    pub fn new(
        spec: &Arc<Spec>,
        allowed: Effects,
        count: u32,
        seed: Option<u64>,
    ) -> anyhow::Result<Exploration> {
        let repertoire = &spec.repertoire;
        ensure!(
            !repertoire.actions.is_empty() || !repertoire.missing.is_empty(),
            "{} has no `explore` section, so there are no steps to draw",
            spec.name
        );
        let (mut open, mut needs, mut ranges) = (Vec::new(), Needs::default(), Ranges::default());
        let mut wanted = Effects::READ_ONLY;
        for (action, choices) in repertoire.actions.iter().enumerate() {
            let mut fit = Vec::new();
            for (index, choice) in choices.iter().enumerate() {
                let Rehearsal { forecast, lines, .. } = rehearse(spec, choice);
                wanted = wanted.union(forecast.needs.effects);
                if forecast.needs.effects.without(allowed) == Effects::READ_ONLY
                    && !forecast.passes_a_limit
                {
                    needs.add(&forecast.needs);
                    ranges.add(&forecast.ranges);
                    fit.push(((action, index), lines));
                }
            }
            if !fit.is_empty() {
                open.push(fit);
            }
        }
        let obstacle = match &repertoire.missing[..] {
            _ if !open.is_empty() => None,
            [] => Some(Obstacle::new(NotRunCause::NotAllowed, format!("needs --allow {wanted}"))),
            missing => {
                let why = format!("needs {} in the profile", missing.join(", "));
                Some(Obstacle::new(NotRunCause::LacksSetting, why))
            }
        };
        // A short seed is easily typed again.
        let seed = seed.unwrap_or_else(|| fastrand::u64(..1_000_000));
        let name = format!("{}::explore", spec.name);
        Ok(Exploration { name, spec: Arc::clone(spec), count, seed, open, needs, ranges, obstacle })
    }

    pub fn about(&self) -> String {
        let (Exploration { count, seed, .. }, all) = (self, self.spec.repertoire.actions.len());
        format!(
            "{count} steps, drawn with --seed {seed} from {} of the spec's {all} actions",
            self.open.len()
        )
    }

    /// Each step that may be drawn, and what it would send if it were the only one.
    pub fn rehearsals(&self) -> impl Iterator<Item = (&str, &[Line])> {
        self.open
            .iter()
            .flatten()
            .map(|(pick, lines)| (self.choice(*pick).yaml.as_str(), &lines[..]))
    }

    fn choice(&self, (action, index): Pick) -> &Choice {
        &self.spec.repertoire.actions[action][index]
    }

    /// For a failure, it also gives a scenario that shows it.
    pub fn run(&self, run: &mut LiveRun) -> (Ending, Option<String>) {
        crate::screen::tell(format_args!("\n{}: {}.", self.name, self.about()));
        let mut walk = Walk::new(self, Route::Drawn(Rng::with_seed(self.seed)));
        let ending = run.run(&mut walk);
        if ending.status != ScenarioStatus::Failed || !walk.has_begun {
            return (ending, None);
        }
        let (mut taken, mut is_shrunk) = (walk.taken, false);
        let may_repeat = run.target().keep_going || !walk.sent.contains(Effect::Motion);
        if let (Some((broken, _)), true) = (&ending.failure, may_repeat) {
            let fewest = shrink(taken.clone(), |picks| self.fails_again(run, picks, *broken));
            // This also leaves the interlock as a failure does.
            is_shrunk = self.fails_again(run, &fewest, *broken) == Some(true);
            if is_shrunk {
                taken = fewest;
            }
        }
        let broken =
            ending.failure.as_ref().map(|(id, _)| self.spec.requirements[id.0].id.as_str());
        let scenario =
            self.as_scenario(&taken, broken.unwrap_or("the test"), is_shrunk, may_repeat);
        (ending, Some(scenario))
    }

    /// `None` when nothing more may be tried.
    fn fails_again(
        &self,
        run: &mut LiveRun,
        picks: &[Pick],
        broken: RequirementId,
    ) -> Option<bool> {
        run.restart(&self.name);
        let ending = run.run(&mut Walk::new(self, Route::Given(picks)));
        let is_same = ending.failure.is_some_and(|(id, _)| id == broken);
        (ending.has_run && ending.status != ScenarioStatus::Inconclusive).then_some(is_same)
    }

    fn as_scenario(
        &self,
        picks: &[Pick],
        broken: &str,
        is_shrunk: bool,
        may_repeat: bool,
    ) -> String {
        let how = match (is_shrunk, may_repeat) {
            (true, _) => "the fewest steps that still fail",
            (false, true) => "all the steps, since the failure did not come back at will",
            (false, false) => {
                "all the steps, since a run that has moved is shrunk only with --keep-going"
            }
        };
        let (Exploration { seed, spec, .. }, repertoire) = (self, &self.spec.repertoire);
        let mut yaml = format!(
            "# Paste this into a site's file that includes {}. It has {how}.\n\
             scenarios:\n  explored-{seed}:\n    about: Found with --seed {seed}, where it broke {broken}\n    steps:\n",
            spec.name
        );
        let drawn = picks.iter().map(|pick| self.choice(*pick));
        for choice in repertoire.first.iter().chain(drawn).chain(&repertoire.last) {
            yaml += &format!("      - {}\n", choice.yaml);
        }
        yaml
    }
}

fn rehearse(spec: &Arc<Spec>, choice: &Choice) -> Rehearsal {
    let (repertoire, mut rehearsal) = (&spec.repertoire, Rehearsal::new(spec));
    let frame = |choice: &Option<Choice>| choice.as_ref().map(|choice| choice.step.clone());
    let always = Step { condition: None, ..choice.step.clone() };
    let steps = Vec::from_iter(
        [frame(&repertoire.first), Some(always), frame(&repertoire.last)].into_iter().flatten(),
    );
    rehearsal.steps(&steps, &mut Variables::new(&repertoire.variables, None));
    rehearsal.clean_up();
    rehearsal
}

enum Route<'a> {
    Drawn(Rng),
    /// A step that is not legal when its turn comes is passed over.
    Given(&'a [Pick]),
}

/// One run of steps.
struct Walk<'a> {
    exploration: &'a Exploration,
    route: Route<'a>,
    has_begun: bool,
    taken: Vec<Pick>,
    sent: Effects,
}

impl<'a> Walk<'a> {
    fn new(exploration: &'a Exploration, route: Route<'a>) -> Walk<'a> {
        Walk { exploration, route, has_begun: false, taken: Vec::new(), sent: Effects::READ_ONLY }
    }

    fn next(&mut self, runner: &Runner<'_>, variables: &Variables) -> Option<Pick> {
        let (exploration, index) = (self.exploration, self.taken.len());
        match &mut self.route {
            Route::Given(picks) => picks.get(index).copied(),
            Route::Drawn(_) if index >= exploration.count as usize => None,
            Route::Drawn(random) => {
                // All the choices of an action have the same condition.
                let is_legal = |choices: &&Vec<(Pick, Vec<Line>)>| {
                    runner.is_to_run(&exploration.choice(choices[0].0).step, variables)
                };
                let legal: Vec<_> = exploration.open.iter().filter(is_legal).collect();
                let choices = random.choice(legal)?;
                random.choice(choices).map(|(pick, _)| *pick)
            }
        }
    }

    fn take_steps(&mut self, runner: &mut Runner<'_>) -> Result<(), Stop> {
        let (exploration, repertoire) = (self.exploration, &self.exploration.spec.repertoire);
        let mut variables = Variables::new(&repertoire.variables, None);
        let take = |choice: Option<&Choice>, runner: &mut Runner<'_>, variables: &mut Variables| {
            runner.run_steps(
                choice.map_or(&[], |choice| std::slice::from_ref(&choice.step)),
                variables,
            )?;
            runner.check_course()
        };
        take(repertoire.first.as_ref(), runner, &mut variables)?;
        while let Some(pick) = self.next(runner, &variables) {
            self.taken.push(pick);
            runner.show_progress(self.taken.len() as u64, exploration.count.into());
            take(Some(exploration.choice(pick)), runner, &mut variables)?;
        }
        take(repertoire.last.as_ref(), runner, &mut variables)
    }
}

impl Case for Walk<'_> {
    fn name(&self) -> &str {
        &self.exploration.name
    }

    fn needs(&self) -> &Needs {
        &self.exploration.needs
    }

    fn play(&mut self, runner: &mut Runner<'_>) -> Result<(), Stop> {
        self.has_begun = true;
        let result = runner.reconnect().and_then(|()| self.take_steps(runner));
        self.sent = runner.sent.unwrap_or_default();
        result
    }
}
