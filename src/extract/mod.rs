//! Makes a recording of a part of a capture, and takes out what must not leave a site.
//!
//! The capture is judged twice: once to learn what it holds, and once to copy it. The copy is then
//! judged too, so that the user hears of it if cutting or redacting has changed a verdict.

mod account;
mod cut;
mod line_ends;
mod pieces;
mod pseudonyms;
mod redact;
mod remains;
mod secrets;
mod setups;
mod source;
mod survey;
mod window;
mod writer;

use std::collections::BTreeSet;
use std::path::Path;

use anyhow::{bail, ensure};

pub use self::account::{write_ends, write_extracted};
use self::cut::Cutter;
use self::pieces::Splitter;
use self::redact::Redactor;
use self::redact::Replaced;
use self::remains::Remains;
pub use self::source::Source;
use self::survey::Survey;
use self::writer::Writer;
use crate::model::event::Transport;
use crate::model::extent::Extent;

pub const NOTHING_TO_JUDGE: &str =
    "it holds nothing to judge; name the protocol with --spec and the device's port with --port";

#[derive(Default)]
pub struct Wishes {
    pub extent: Extent,
    pub redact: bool,
}

/// What became of the capture.
pub struct Extracted {
    transports: Vec<Transport>,
    messages: u64,
    messages_in_capture: u64,
    other_conversations: u64,
    /// The host's messages from outside the part that were kept as its setup.
    setup: Vec<String>,
    /// The setup that the part needs, and that the capture lacks too.
    lacking: BTreeSet<String>,
    redaction: Option<(Replaced, Remains)>,
    /// Requirements that only the copy breaks.
    newly_broken: Vec<String>,
    /// Requirements that the part breaks in the capture, and not in the copy.
    no_longer_broken: Vec<String>,
    /// The copy is of the whole capture, and lacks a hole that the capture has.
    hides_a_hole: bool,
}

/// Writes a new file at `output`.
pub fn extract(source: &Source, wishes: Wishes, output: &Path) -> anyhow::Result<Extracted> {
    let mut survey = Survey::new(source.window(wishes.extent));
    let judged = source.judge(&mut survey)?;
    ensure!(judged.conversations() > 0, NOTHING_TO_JUDGE);
    if survey.is_empty() {
        bail!("nothing lies in that part; {}", survey.bounds());
    }

    let mut redactor = wishes.redact.then(|| Redactor::new(&survey.secrets));
    let mut header = survey.header();
    if let Some(redactor) = &mut redactor {
        redactor.header(&mut header);
    }
    let writer = Writer::create(output, &header)?;
    let mut splitter = Splitter::new(Cutter::new(&survey, redactor, writer));
    source.judge(&mut splitter)?;
    let cut = splitter.finish().finish()?;

    let copy = source.of_copy(output);
    let mut copied = Survey::new(copy.window(Extent::default()));
    let judged_again = copy.judge(&mut copied)?;
    let redaction = match cut.redactor {
        Some(redactor) => {
            let mut remains = Remains::new(redactor.needles());
            copy.judge(&mut remains)?;
            Some((redactor.finish(), remains))
        }
        None => None,
    };
    Ok(Extracted {
        transports: cut.transports,
        messages: copied.messages,
        messages_in_capture: survey.messages,
        other_conversations: judged.other_conversations(),
        setup: cut.setup,
        lacking: cut.lacking,
        redaction,
        newly_broken: copied.broken.difference(&survey.broken).cloned().collect(),
        no_longer_broken: survey.broken_inside.difference(&copied.broken).cloned().collect(),
        hides_a_hole: survey.window.is_whole()
            && !judged.holes.0.is_empty()
            && judged_again.holes.0.is_empty(),
    })
}
