//! Names that a site's file and a built-in spec both define.
//!
//! A built-in spec gains names from release to release, and a site may have chosen one of them
//! first. Then the name stays the site's, and the built-in's entry is set aside as `SPEC.NAME`,
//! which is what the built-in's own files mean by it. The names of the first release are exempt:
//! a site that uses one of those has always meant the built-in's.

use std::borrow::Cow;

use crate::expr::FieldId;
use crate::spec::merge::amend_param;
use crate::spec::source::{Author, Text};
use crate::spec::syntax::{Map, SpecSyntax};
use crate::spec::{Definition, Profile, Spec};

/// Lines of `SPEC SPACE: NAME NAME ...`.
const FIRST_NAMES: &str = include_str!("first-names.txt");

/// Names collide only within one of these.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Space {
    /// Parameters, constants, conditions and formulas.
    Value,
    State,
    Message,
    Field,
    Enum,
    Requirement,
    Scenario,
    Group,
    Plot,
}

#[derive(Clone, Debug, Default)]
pub struct Overlap {
    /// The name of the built-in spec, if one is included.
    pub built_in: &'static str,
    set_aside: Vec<(Space, String)>,
    /// The fields before this one are the built-in's.
    built_in_fields: usize,
}

impl Overlap {
    pub fn is_first_name(&self, space: Space, name: &str) -> bool {
        let heading = format!("{} {space:?}:", self.built_in);
        let lists = FIRST_NAMES.lines().filter_map(|line| line.strip_prefix(&heading));
        lists.flat_map(str::split_whitespace).any(|first| first == name)
    }

    pub fn is_set_aside(&self, space: Space, name: &str) -> bool {
        self.set_aside.iter().any(|(known, aside)| *known == space && aside == name)
    }

    fn qualified(&self, name: &str) -> String {
        format!("{}.{name}", self.built_in)
    }

    /// A simulator's profile goes by the built-in's names, and any other by the site's.
    pub fn setting<'p>(&self, profile: &'p Profile, name: &str) -> Option<&'p Text> {
        let first_name = name.strip_prefix(self.built_in).and_then(|rest| rest.strip_prefix('.'));
        let is_simulators = |setting: &&Text| setting.author() == Author::BuiltIn;
        match first_name {
            Some(bare) => profile.setting(name).or(profile.setting(bare).filter(is_simulators)),
            None if self.is_set_aside(Space::Value, name) => {
                profile.setting(name).filter(|setting| !is_simulators(setting))
            }
            None => profile.setting(name),
        }
    }

    /// Sets aside the built-in's entries that have one of the site's `names`.
    fn set_aside<T>(&mut self, space: Space, entries: &mut Map<T>, names: &[String]) {
        let collides = |key: &Text| {
            key.author() == Author::BuiltIn
                && names.iter().any(|name| name == without_arguments(key))
                && !self.is_first_name(space, without_arguments(key))
        };
        let colliding: Vec<Text> = entries.keys().filter(|key| collides(key)).cloned().collect();
        for key in colliding {
            let Some((index, _, entry)) = entries.shift_remove_full(&key) else { continue };
            self.set_aside.push((space, without_arguments(&key).to_owned()));
            entries.shift_insert(index, Text { value: self.qualified(&key), ..key }, entry);
        }
    }

    /// Makes way, in `built_in`, for what `site` defines.
    fn make_way(&mut self, built_in: &mut SpecSyntax, site: &SpecSyntax) {
        let values = [
            defined(&site.params, |_| true),
            defined(&site.constants, |_| true),
            defined(&site.conditions, |_| true),
            defined(&site.formulas, |_| true),
        ]
        .concat();
        self.set_aside(Space::Value, &mut built_in.params, &values);
        self.set_aside(Space::Value, &mut built_in.constants, &values);
        self.set_aside(Space::Value, &mut built_in.conditions, &values);
        self.set_aside(Space::Value, &mut built_in.formulas, &values);
        self.set_aside(Space::State, &mut built_in.state, &defined(&site.state, |_| true));
        self.set_aside(Space::Enum, &mut built_in.enums, &defined(&site.enums, |_| true));
        self.set_aside(Space::Plot, &mut built_in.plots, &defined(&site.plots, |_| true));
        self.set_aside(Space::Group, &mut built_in.groups, &defined(&site.groups, |_| true));
        let scenarios = defined(&site.scenarios, |_| true);
        self.set_aside(Space::Scenario, &mut built_in.scenarios, &scenarios);
        let messages = defined(&site.messages, |message| !message.is_only_an_effect());
        self.set_aside(Space::Message, &mut built_in.messages, &messages);
        let requirements = defined(&site.requirements, |entry| !entry.is_only_an_amendment());
        self.set_aside(Space::Requirement, &mut built_in.requirements, &requirements);
    }
}

/// The names of a site's entries, apart from those that only amend another.
fn defined<T>(entries: &Map<T>, is_definition: impl Fn(&T) -> bool) -> Vec<String> {
    let own =
        entries.iter().filter(|(key, entry)| key.author() == Author::Site && is_definition(entry));
    own.map(|(key, _)| without_arguments(key).to_owned()).collect()
}

fn without_arguments(key: &str) -> &str {
    key.split('(').next().unwrap_or(key).trim_end()
}

impl Definition {
    /// Comes before `new` is merged. Either side may be the site's.
    pub(super) fn separate_names(&mut self, new: &mut SpecSyntax) {
        let Some(built_in) = self.built_in else { return };
        self.overlap.built_in = built_in.name;
        self.overlap.make_way(&mut self.syntax, new);
        self.overlap.make_way(new, &self.syntax);
    }

    /// A site that gives a default to a parameter that it never reads means the built-in's.
    pub(super) fn rejoin_amended_params(&mut self) {
        for (space, name) in self.overlap.set_aside.clone() {
            let qualified = self.overlap.qualified(&name);
            let params = &self.syntax.params;
            let (Some(sites), Some((index, key, own))) =
                (params.get(name.as_str()), params.get_full(qualified.as_str()))
            else {
                continue;
            };
            let (key, mut amended) = (key.clone(), own.clone());
            if space != Space::Value
                || self.count_in_site_files(&name) > 1
                || !amend_param(&mut amended, sites.clone())
            {
                continue;
            }
            self.overlap.set_aside.retain(|aside| *aside != (space, name.clone()));
            let params = &mut self.syntax.params;
            params.shift_remove(name.as_str());
            params.shift_remove(qualified.as_str());
            params.shift_insert(index.min(params.len()), Text { value: name, ..key }, amended);
        }
    }

    fn count_in_site_files(&self, name: &str) -> usize {
        let files = self.files.iter().filter(|file| file.author == Author::Site);
        let lines = files.flat_map(|file| file.text.lines());
        let lines = lines.filter(|line| !line.trim_start().starts_with('#'));
        let words = lines.flat_map(|line| line.split(|c: char| !c.is_alphanumeric() && c != '_'));
        words.filter(|word| *word == name).count()
    }
}

impl Spec {
    /// The entry that a name stands for in the file where it is written.
    pub(super) fn meant<'n>(&self, name: &'n Text, space: Space) -> Cow<'n, str> {
        self.meant_by(name.author(), name, space)
    }

    pub(super) fn meant_by<'n>(&self, author: Author, name: &'n str, space: Space) -> Cow<'n, str> {
        if author == Author::BuiltIn && self.overlap.is_set_aside(space, name) {
            return Cow::Owned(self.overlap.qualified(name));
        }
        Cow::Borrowed(name)
    }

    /// A site's field and the built-in's of one name are two fields, and the site's is the later.
    pub(super) fn field_id(&self, name: &str, author: Author) -> Option<FieldId> {
        let mut names = self.field_names.iter();
        match author {
            Author::BuiltIn => names.position(|known| known == name).map(FieldId),
            Author::Site => names.rposition(|known| known == name).map(FieldId),
        }
    }

    /// The id for a field that a message of this author defines.
    pub(super) fn define_field(&mut self, name: &str, author: Author) -> FieldId {
        if let Some(id) = self.field_id(name, author)
            && (author == Author::BuiltIn || !self.is_gained_field(id))
        {
            return id;
        }
        self.field_names.push(name.to_owned());
        if author == Author::BuiltIn {
            self.overlap.built_in_fields = self.field_names.len();
        }
        FieldId(self.field_names.len() - 1)
    }

    fn is_gained_field(&self, id: FieldId) -> bool {
        id.0 < self.overlap.built_in_fields
            && !self.overlap.is_first_name(Space::Field, &self.field_names[id.0])
    }

    /// In a site's message, a bare name is the site's parameter, and not a field gained since.
    pub(super) fn is_hidden_by_param(&self, name: &str, author: Author) -> bool {
        author == Author::Site
            && self.field_id(name, author).is_some_and(|id| self.is_gained_field(id))
            && self.params.iter().any(|param| param.name == name)
    }
}

#[cfg(test)]
mod tests;
