//! Finds a spec's files, and reads them in the order in which they build on each other.

use std::path::Path;
use std::sync::Arc;

use rayon::prelude::*;

use super::builtin::Part;
use super::overlap::{Overlap, Space};
use super::profile::is_profile;
use super::source::{Author, Checked, SourceFile, SpecError, Text};
use super::syntax::SpecSyntax;
use super::{BUILT_IN, BuiltIn, Profile, Spec, yaml};
use crate::expr::KindId;
use crate::model::effect::Effect;
use crate::model::suggest::unknown_name;

const MAX_INCLUDE_DEPTH: usize = 8;
const MAX_FILES: usize = 64;

/// What a spec is compiled for. Only a live test uses `live_default`s.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    Capture,
    LiveTest,
}

/// How much of a built-in spec is loaded. Its live tests are most of the work.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Depth {
    #[default]
    Whole,
    /// What it takes to judge traffic that others produce.
    Rules,
}

/// A spec with its includes merged in, before parameters have values.
#[derive(Default)]
pub struct Definition {
    pub(super) syntax: SpecSyntax,
    /// Included files come before the files that include them.
    pub(super) files: Vec<Arc<SourceFile>>,
    /// Effects that an including file gave to messages of an included one.
    pub(super) raised: Vec<(Text, Effect)>,
    /// The built-in spec that it is or includes.
    pub built_in: Option<&'static BuiltIn>,
    pub(super) overlap: Overlap,
    pub depth: Depth,
}

impl Definition {
    /// `reference` is the name of a built-in spec, or the path of a file.
    pub fn load(reference: &str) -> Checked<Definition> {
        let path = Path::new(reference);
        let file = match BuiltIn::named(reference) {
            Some(built_in) => return Definition::of(built_in),
            None if path.exists() || reference.contains(['.', '/', '\\']) => {
                SourceFile::read(path).map_err(SpecError)?
            }
            None => return Err(SpecError(unknown_spec(reference))),
        };
        Definition::parse(file, Depth::Whole)
    }

    pub fn of(built_in: &'static BuiltIn) -> Checked<Definition> {
        Definition::to_depth(built_in, Depth::Whole)
    }

    pub fn to_depth(built_in: &'static BuiltIn, depth: Depth) -> Checked<Definition> {
        let definition = Definition::parse(built_in_file(built_in), depth)?;
        Ok(Definition { built_in: Some(built_in), ..definition })
    }

    pub fn all_built_in(depth: Depth) -> Checked<Vec<Definition>> {
        in_parallel(&BUILT_IN, |built_in| Definition::to_depth(built_in, depth))
    }

    #[cfg(any(test, feature = "fuzzing"))]
    pub fn from_text(text: &str) -> Checked<Definition> {
        Definition::parse(SourceFile::in_memory("spec.yaml", text), Depth::Whole)
    }

    fn parse(file: Arc<SourceFile>, depth: Depth) -> Checked<Definition> {
        let mut definition = Definition { depth, ..Definition::default() };
        definition.add(file, &mut Vec::new())?;
        definition.rejoin_amended_params();
        // An edited copy of a built-in spec still speaks to that spec's simulator.
        definition.built_in =
            definition.built_in.or(definition.syntax.name.as_deref().and_then(BuiltIn::named));
        Ok(definition)
    }

    pub fn compile(&self, profile: &Profile, purpose: Purpose) -> Checked<Arc<Spec>> {
        super::compile::compile(self, profile, purpose).map(Arc::new)
    }

    /// A mistake at the place where a message is defined.
    pub fn mistake_in(&self, message: KindId, problem: String) -> SpecError {
        match self.syntax.messages.get_index(message.0) {
            Some((name, _)) => name.error(problem),
            None => self.place_of("messages").error(problem),
        }
    }

    /// The position among the files of the one that this text is written in.
    pub(super) fn layer_of(&self, text: &Text) -> usize {
        self.files.iter().position(|file| Arc::ptr_eq(file, &text.file)).unwrap_or(0)
    }

    /// Where a top-level key is written, or else the start of the spec's own file.
    pub(super) fn place_of(&self, key: &str) -> Text {
        let mut places = self.files.iter().rev().map(|file| file.key(key));
        let found = places
            .find(|place| place.file.line(place.line).is_some_and(|line| line.starts_with(key)));
        found.unwrap_or_else(|| self.files.last().cloned().unwrap_or_default().key(key))
    }

    fn add(&mut self, file: Arc<SourceFile>, including: &mut Vec<String>) -> Checked<()> {
        let mut syntax: SpecSyntax =
            yaml::parse(&file).map_err(|error| match is_profile(&file) {
                true => file.error(0, 0, "this is a profile, not a spec; give it with --profile"),
                false => error,
            })?;
        if syntax.format.as_deref() != Some(&yaml::FORMAT.to_string()) {
            return Err(file.error(1, 1, format!("a spec starts with `format: {}`", yaml::FORMAT)));
        }
        including.push(identity(&file));
        for include in syntax.include.iter() {
            let included = self.find(include)?;
            if including.contains(&identity(&included)) {
                return include
                    .fail(format!("the includes form a cycle: {} includes itself", included.name));
            }
            // A built-in spec counts as one file, however many parts it has.
            if let (None, Some(part)) = (&file.path, Part::at(include)) {
                if part.is_live && self.depth == Depth::Rules {
                    // Reports give the digests of all files, whatever was needed of them.
                    self.files.push(included);
                } else if !self.has(&included) {
                    self.add(included, including)?;
                }
                continue;
            }
            let own_files = self.files.iter().filter(|file| file.path.is_some()).count();
            if including.len() >= MAX_INCLUDE_DEPTH || own_files >= MAX_FILES {
                return include.fail(format!(
                    "includes are limited to {MAX_INCLUDE_DEPTH} levels and {MAX_FILES} files"
                ));
            }
            if !self.has(&included) {
                let would_go_first =
                    !self.syntax.messages.is_empty() && self.syntax.framing.is_none();
                self.add(included, including)?;
                // Messages are tried in order, so earlier ones could pass off this file's as harmless.
                include.require(
                    !would_go_first || self.syntax.framing.is_none(),
                    "the file that sets the framing must be included before any that has messages",
                )?;
            }
        }
        including.pop();
        self.separate_names(&mut syntax);
        self.merge(syntax, &file)?;
        self.files.push(file);
        Ok(())
    }

    fn has(&self, wanted: &SourceFile) -> bool {
        self.files.iter().any(|file| identity(file) == identity(wanted))
    }

    /// `pcdmis` is the built-in spec. So is `pcdmis.yaml`, and `pcdmis/rules.yaml` is a part of it,
    /// unless there is such a file.
    fn find(&mut self, include: &Text) -> Checked<Arc<SourceFile>> {
        let path = include.path()?;
        // A built-in spec has no folder, so it must not pick up files from the working one.
        if let Some(part) = Part::at(include)
            && (include.file.path.is_none() || !path.exists())
        {
            return Ok(SourceFile::built_in(&format!("{} (built in)", part.path), part.text));
        }
        let by_file_name = include.strip_suffix(".yaml").filter(|_| !path.exists());
        match BuiltIn::named(by_file_name.unwrap_or(include)) {
            Some(built_in) => {
                self.built_in = Some(built_in);
                Ok(built_in_file(built_in))
            }
            None if !path.exists() && !include.contains(['.', '/', '\\']) => {
                include.fail(unknown_spec(include))
            }
            None => SourceFile::read(&path).map_err(|problem| include.error(problem)),
        }
    }
}

/// Compiles several specs with one profile, whose every setting must belong to one of them.
pub fn compile_all(
    definitions: &[Definition],
    profile: &Profile,
    purpose: Purpose,
) -> Checked<Vec<Arc<Spec>>> {
    let known = || definitions.iter().flat_map(|definition| definition.syntax.params.keys());
    let is_known = |name: &Text| {
        let is_set_aside = |it: &Definition| it.overlap.is_set_aside(Space::Value, name);
        known().any(|param| param == name)
            || name.author() == Author::BuiltIn && definitions.iter().any(is_set_aside)
    };
    if let Some(stray) = profile.settings.keys().find(|name| !is_known(name)) {
        return stray.fail(unknown_name("parameter", stray, known()));
    }
    let specs = in_parallel(definitions, |definition| definition.compile(profile, purpose))?;
    if let Some(name) = &profile.explained
        && specs.iter().all(|spec| spec.explained.is_none())
    {
        let ids = specs.iter().flat_map(|spec| &spec.requirements).map(|it| &it.id);
        return Text::typed("--explain", name).fail(unknown_name("requirement", name, ids));
    }
    Ok(specs)
}

/// Loading is most of a short run. Of several errors, it is always the first that is given.
fn in_parallel<'a, T: Sync, U: Send>(
    items: &'a [T],
    work: impl Fn(&'a T) -> Checked<U> + Send + Sync,
) -> Checked<Vec<U>> {
    let results: Vec<_> = items.par_iter().map(work).collect();
    results.into_iter().collect()
}

fn built_in_file(built_in: &BuiltIn) -> Arc<SourceFile> {
    SourceFile::built_in(&format!("{}.yaml (built in)", built_in.name), built_in.spec)
}

fn identity(file: &SourceFile) -> String {
    let path = file.path.as_ref().and_then(|path| path.canonicalize().ok());
    path.map_or_else(|| file.name.clone(), |path| path.display().to_string())
}

pub(super) fn unknown_spec(name: &str) -> String {
    unknown_name("spec", name, BUILT_IN.iter().map(|spec| spec.name))
}
