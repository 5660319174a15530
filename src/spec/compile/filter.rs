//! What a reader of a transcript or a report asks of a compiled spec.

use std::collections::BTreeMap;

use super::names::Names;
use crate::expr::{Expr, KindId, KindSet, Type};
use crate::spec::source::{Checked, Text};
use crate::spec::{Field, Spec};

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

    pub fn vendor_names(&self) -> BTreeMap<String, String> {
        let names = self.kinds.iter();
        names.filter_map(|kind| Some((kind.name.clone(), kind.vendor_name.clone()?))).collect()
    }

    pub fn rests_on_built_in(&self) -> bool {
        self.files.iter().any(|file| file.path.is_none())
    }
}
