//! Writes events to a recording, in one file or in several.

use std::hash::{BuildHasher, RandomState};
use std::io;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use super::encode::Encoder;
use super::header::{FORMAT, Header};
use super::mark::Mark;
use super::output::Output;
use super::part::Part;
use super::parts::{later_parts, part_path};
use crate::model::event::{Event, EventKind, Notice, Place, RecordingInfo};
use crate::model::time::Time;

/// More than any event takes in the file besides its bytes.
const EVENT_OVERHEAD: u64 = 768;

#[derive(Clone, Copy, Debug, Default)]
pub struct Options {
    /// Overwrite files that exist.
    pub force: bool,
    /// Start a new part before a file would grow beyond this many bytes.
    pub rotate: Option<u64>,
}

#[derive(Debug, thiserror::Error)]
pub enum CreateError {
    #[error("{} exists already; choose another name, or overwrite it with --force", .0.display())]
    Exists(PathBuf),
    #[error("cannot create {}: {}", .0.display(), .1)]
    Io(PathBuf, io::Error),
    #[error("the note is too long for a pcapng file, which holds 64 KB")]
    LongNote,
}

#[derive(Clone, Debug, thiserror::Error)]
#[error("cannot write {}: {cause}; the recording ends there", .path.display())]
pub struct WriteError {
    pub path: PathBuf,
    pub cause: String,
}

/// What it is given reaches the file within a fraction of a second, also without `flush`.
///
/// After a write error the file keeps its whole blocks, and further events are accepted and dropped.
pub struct Recorder {
    first_path: PathBuf,
    options: Options,
    header: Header,
    encoder: Encoder,
    part: Part,
    output: Output,
    /// The time of the last event.
    latest: Time,
    new_part: Option<PathBuf>,
    failure: Option<WriteError>,
}

impl Recorder {
    pub fn create(
        path: &Path,
        info: &RecordingInfo,
        options: Options,
    ) -> Result<Recorder, CreateError> {
        if !options.force
            && options.rotate.is_some()
            && let Some(taken) = later_parts(path).pop()
        {
            return Err(CreateError::Exists(taken));
        }
        let id = format!("{:016x}", RandomState::new().hash_one(SystemTime::now()));
        let header =
            Header { format: FORMAT, id, part: 1, marks_its_end: true, info: info.clone() };
        let (part, output) = begin_file(path, &header, options)?;
        let (first_path, encoder) = (path.to_owned(), Encoder::default());
        let (new_part, failure) = (None, None);
        Ok(Recorder {
            first_path,
            options,
            header,
            encoder,
            part,
            output,
            latest: Time(0),
            new_part,
            failure,
        })
    }

    /// Returns the place that the event will have when the file is read.
    pub fn write(&mut self, event: &Event<'_>) -> Place {
        match event.kind {
            EventKind::Bytes(bytes) => self.make_room(event.time, bytes.len() as u64),
            EventKind::Opened(_) => self.make_room(event.time, 0),
            _ => {}
        }
        self.latest = event.time;
        let place = self.encoder.event(&mut self.part, event);
        self.commit(place)
    }

    /// Keeps the notices that say what the recording lacks.
    pub fn notice(&mut self, notice: &Notice) {
        let time = match *notice {
            Notice::Stalled { to: time, .. } | Notice::Mishap { time, .. } => time,
            _ => self.latest,
        };
        if let Some(mark) = Mark::of_notice(notice) {
            let place = self.part.mark(time, &mark);
            self.commit(place);
        }
    }

    /// Keeps a moment at which a live run judged the waits that had run out.
    pub fn tick(&mut self, time: Time) {
        let place = self.part.mark(time, &Mark::Tick);
        self.commit(place);
    }

    /// The file that the latest `write` began, if it did. Places count from 1 again there.
    pub fn take_new_part(&mut self) -> Option<PathBuf> {
        self.new_part.take()
    }

    pub fn flush(&mut self) {
        self.output.flush();
        if let Some(cause) = self.output.failure() {
            self.fail(cause);
        }
    }

    /// The first write error, as of the latest `flush`.
    pub fn failure(&self) -> Option<&WriteError> {
        self.failure.as_ref()
    }

    /// Returns the files that were written.
    pub fn finish(mut self) -> Result<Vec<PathBuf>, WriteError> {
        self.end_part();
        self.output.sync();
        self.flush();
        let paths = (1..=self.header.part).map(|part| part_path(&self.first_path, part)).collect();
        self.failure.map_or(Ok(paths), Err)
    }

    fn end_part(&mut self) {
        let place = self.part.mark(self.latest, &Mark::Ends);
        self.commit(place);
        self.flush();
    }

    fn commit(&mut self, encoded: anyhow::Result<Place>) -> Place {
        let place = encoded.unwrap_or_else(|error| {
            self.fail(error.to_string());
            Place::Frame(self.part.frames.max(1))
        });
        self.part.drain(|blocks| {
            if self.failure.is_none() {
                self.output.append(blocks);
            }
        });
        place
    }

    fn make_room(&mut self, time: Time, bytes: u64) {
        let size = self.part.size + bytes + EVENT_OVERHEAD;
        if self.part.frames == 0 || self.options.rotate.is_none_or(|limit| size <= limit) {
            return;
        }
        self.end_part();
        if self.failure.is_some() {
            return;
        }
        self.header.part += 1;
        let path = part_path(&self.first_path, self.header.part);
        match begin_file(&path, &self.header, self.options) {
            Ok(file) => (self.part, self.output) = file,
            Err(error) => return self.fail(error.to_string()),
        }
        self.new_part = Some(path);
        if let Err(error) = self.encoder.carry_over(&mut self.part, time) {
            self.fail(error.to_string());
        }
    }

    fn fail(&mut self, cause: String) {
        if self.failure.is_some() {
            return;
        }
        // If even this fails, the file still lacks the mark of a clean end.
        if let Ok((offset, block)) = self.part.epitaph(&cause) {
            let _ = self.output.overwrite(offset, &block);
        }
        let path = part_path(&self.first_path, self.header.part);
        self.failure = Some(WriteError { path, cause });
    }
}

fn begin_file(
    path: &Path,
    header: &Header,
    options: Options,
) -> Result<(Part, Output), CreateError> {
    let mut part = Part::begin(header).map_err(|_| CreateError::LongNote)?;
    let output = Output::create(path, options.force).map_err(|error| match error.kind() {
        io::ErrorKind::AlreadyExists => CreateError::Exists(path.to_owned()),
        _ => CreateError::Io(path.to_owned(), error),
    })?;
    part.drain(|blocks| output.append(blocks));
    output.flush();
    Ok((part, output))
}
