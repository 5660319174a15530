//! The values that the recorded device reported unasked, in the fields that the spec has `compared`.

use std::sync::Arc;

use crate::expr::{FieldId, Message};
use crate::replay::entries::Recorded;
use crate::replay::key::Key;
use crate::spec::Spec;

/// A field with more values than this is not compared.
const MAX_VALUES: usize = 256;

#[derive(Default)]
pub struct RecordedReports {
    values: Vec<ReportedValue>,
    /// The fields with too many values.
    restless: Vec<FieldId>,
    has_any: bool,
}

#[derive(Clone)]
pub struct ReportedValue {
    pub field: FieldId,
    pub key: Key,
    /// The first message that had it.
    pub message: Arc<Message>,
    /// It came after the host's first message, and so may be what the job leads to.
    pub is_in_job: bool,
}

impl RecordedReports {
    pub(super) fn take(&mut self, spec: &Spec, recorded: &Recorded, is_in_job: bool) {
        self.has_any = true;
        if recorded.is_faulty(spec) {
            return;
        }
        for &field in &spec.replay.compared {
            let Some(key) = Key::of_field(&recorded.message, field) else { continue };
            let known = self.values.iter_mut().find(|it| it.field == field && it.key == key);
            if let Some(known) = known {
                known.is_in_job |= is_in_job;
            } else if self.of(field).count() >= MAX_VALUES {
                self.restless.push(field);
                self.values.retain(|value| value.field != field);
            } else if !self.restless.contains(&field) {
                let message = Arc::clone(&recorded.message);
                self.values.push(ReportedValue { field, key, message, is_in_job });
            }
        }
    }

    pub(super) fn has_any(&self) -> bool {
        self.has_any
    }

    pub fn all(&self) -> &[ReportedValue] {
        &self.values
    }

    pub fn of(&self, field: FieldId) -> impl Iterator<Item = &ReportedValue> {
        self.values.iter().filter(move |value| value.field == field)
    }
}
