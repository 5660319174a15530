//! What was seen: findings, remarks, differences, and what is missing. All text is already escaped.

use std::ops::Range;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::model::event::{Place, Side};
use crate::model::time::Time;

/// One time that a requirement was broken.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Finding {
    /// The capture, or the scenario of a live run.
    pub source: String,
    /// The two ends, host first.
    pub conversation: String,
    pub place: Place,
    /// Absent where the source records no time.
    pub time: Option<Time>,
    pub expected: String,
    /// The offending value, as it was on the wire.
    pub actual: String,
    /// The likely cause, where one is known.
    pub hint: Option<String>,
    /// The messages just before the finding, oldest first, and the offending one if there is one.
    pub context: Vec<Excerpt>,
}

impl Finding {
    /// That of the offending message.
    pub fn body(&self) -> Option<&Passage> {
        self.context.last()?.body.as_ref()
    }

    /// The end of its context.
    pub fn last_messages(&self, count: usize) -> &[Excerpt] {
        &self.context[self.context.len().saturating_sub(count)..]
    }
}

/// One message, as reports show it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Excerpt {
    pub place: Place,
    pub time: Option<Time>,
    pub from: Side,
    /// The message's name in the spec.
    pub name: String,
    /// Its text, or its main fields, on one line.
    pub summary: String,
    /// It is the message that the finding is about.
    pub offending: bool,
    /// The size of the whole message.
    pub size: usize,
    /// The offending message's bytes, or a window of them around the highlight. Empty for the others.
    #[serde(with = "hex::serde")]
    #[schemars(with = "String")]
    pub bytes: Vec<u8>,
    /// Where in the message `bytes` starts.
    pub offset: usize,
    /// The offending field, counted from the start of the message.
    pub highlight: Option<Range<usize>>,
    /// The document that the offending message carries, such as the XML after HTTP's headers.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub body: Option<Passage>,
}

/// A piece of a text, around its offending part if it has one.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Passage {
    pub before: String,
    pub marked: String,
    pub after: String,
}

/// Something legal that the reader will want to know, such as an error that the device reported.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Remark {
    pub text: String,
    /// Where it was first seen.
    pub source: String,
    pub place: Place,
    pub count: u64,
}

/// A kind of hole in the evidence.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Hole {
    pub what: String,
    /// How to get whole evidence next time.
    pub advice: String,
    /// Where it was first seen.
    pub source: String,
    pub place: Option<Place>,
    pub count: u64,
}

/// A reply that is not the recorded one.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Difference {
    /// The trace's file, or its name in a suite.
    #[serde(default)]
    pub trace: String,
    /// Where the recorded reply stands in the trace.
    pub place: Place,
    /// The request that both replies answer.
    pub request: String,
    /// The field that differs, or `message` when the reply is of another kind or did not come.
    pub field: String,
    pub recorded: String,
    pub replayed: String,
}
