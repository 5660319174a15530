//! The files that are read, and one numbering for the frames of all of them.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::window::{EARLIER, Window};
use crate::capture::{self, CaptureError, ReadOptions, recording};
use crate::judge::{Hints, Judge, Judgement, Observed, Passage};
use crate::model::event::{Event, EventSink, Notice, Place};
use crate::model::extent::Extent;
use crate::model::time::Time;
use crate::spec::Spec;

/// Takes what the judge makes of a source.
pub trait Follower {
    /// The time of the first event in the files that the user named.
    fn starts_at(&mut self, _time: Time) {}

    fn passage(&mut self, passage: Passage);

    /// It comes after the passages that caused it.
    fn observed(&mut self, observed: Observed);

    /// All that the passages so far have caused has been observed.
    fn caught_up(&mut self) {}
}

pub struct Source {
    specs: Vec<Arc<Spec>>,
    hints: Hints,
    options: ReadOptions,
    files: Vec<PathBuf>,
    /// By file: how many named frames precede it. `None` for one that is read only for its setup.
    offsets: Vec<Option<u64>>,
}

impl Source {
    /// `parts` are one capture, in order.
    pub fn new(
        parts: Vec<PathBuf>,
        specs: Vec<Arc<Spec>>,
        hints: Hints,
        options: ReadOptions,
    ) -> Result<Source, CaptureError> {
        let mut files =
            parts.first().map(|first| recording::earlier_parts(first)).unwrap_or_default();
        let mut offsets = vec![None; files.len()];
        let mut frames = 0;
        for (index, part) in parts.iter().enumerate() {
            offsets.push(Some(frames));
            if index + 1 < parts.len() {
                frames += capture::count_frames(part)?;
            }
        }
        files.extend(parts);
        Ok(Source { specs, hints, options, files, offsets })
    }

    /// A copy that was made of this source. Its hosts are always at the first end.
    pub(super) fn of_copy(&self, path: &Path) -> Source {
        Source {
            specs: self.specs.clone(),
            hints: Hints { serial_host: None, ..self.hints.clone() },
            options: ReadOptions::default(),
            files: vec![path.to_owned()],
            offsets: vec![Some(0)],
        }
    }

    pub(super) fn window(&self, extent: Extent) -> Window {
        if self.offsets.contains(&None) {
            Window::after_earlier_parts(extent)
        } else {
            Window::new(extent)
        }
    }

    pub(super) fn judge(&self, follower: &mut dyn Follower) -> Result<Judgement, CaptureError> {
        let judge = Judge::new(&self.specs, self.hints.clone(), "").keeping_passages();
        let mut pass = Pass { judge, follower, offsets: &self.offsets, has_started: false };
        capture::read(&self.files, &self.options, &mut pass, &|_| {})?;
        Ok(pass.judge.finish())
    }
}

struct Pass<'a> {
    judge: Judge,
    follower: &'a mut dyn Follower,
    /// From the file at hand on.
    offsets: &'a [Option<u64>],
    has_started: bool,
}

impl Pass<'_> {
    fn renumbered(&self, place: Place) -> Place {
        match (place, self.offsets.first()) {
            (_, Some(None)) => EARLIER,
            (Place::Frame(number), Some(Some(offset))) => Place::Frame(offset + number),
            _ => place,
        }
    }

    fn hand_on(&mut self) {
        for passage in self.judge.take_passages() {
            self.follower.passage(passage);
        }
        for observed in self.judge.take_observed() {
            self.follower.observed(observed);
        }
        self.follower.caught_up();
    }
}

impl EventSink for Pass<'_> {
    fn event(&mut self, event: &Event<'_>) {
        let place = self.renumbered(event.place);
        if !self.has_started && place != EARLIER {
            self.has_started = true;
            self.follower.starts_at(event.time);
        }
        self.judge.event(&Event { place, ..event.clone() });
        self.hand_on();
    }

    fn notice(&mut self, notice: &Notice) {
        let mut notice = notice.clone();
        match &mut notice {
            Notice::NextFile(_) => self.offsets = self.offsets.get(1..).unwrap_or_default(),
            Notice::Damaged { place, .. }
            | Notice::Lost { place, .. }
            | Notice::Mishap { place, .. } => *place = self.renumbered(*place),
            _ => {}
        }
        self.judge.notice(&notice);
        self.hand_on();
    }
}
