//! A capture that is to be played: its files, and how to read them.

use std::fs::File;
use std::io;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver};
use std::{mem, panic, thread};

use anyhow::{Context, anyhow};
use tempfile::NamedTempFile;

use super::entries::{Contents, Entry, EntryReader};
use crate::capture::{self, ReadOptions, recording};
use crate::judge::{Hints, Judge};
use crate::spec::Spec;

/// Entries cross from the reading thread in batches of this many, and only a few batches wait.
const BATCH: usize = 256;
const WAITING_BATCHES: usize = 4;

#[derive(Clone)]
pub struct Trace {
    /// The file's name, or the test's in a suite.
    pub name: String,
    files: Vec<PathBuf>,
    specs: Vec<Arc<Spec>>,
    hints: Hints,
    options: ReadOptions,
    /// Holds what came from a pipe, which can be read only once.
    _copy: Option<Arc<NamedTempFile>>,
}

impl Trace {
    /// `specs` are the protocols that it may hold.
    pub fn open(
        path: &Path,
        specs: Vec<Arc<Spec>>,
        hints: Hints,
        options: ReadOptions,
    ) -> anyhow::Result<Trace> {
        let name = capture::name_of(path);
        let copy = copy_of_pipe(path).with_context(|| format!("cannot keep a copy of {name}"))?;
        let files = match &copy {
            Some(copy) => vec![copy.path().to_owned()],
            None => recording::group(vec![path.to_owned()]).concat(),
        };
        Ok(Trace { name, files, specs, hints, options, _copy: copy.map(Arc::new) })
    }

    /// Gives each entry to `take`, until it has had enough.
    pub(super) fn read(
        &self,
        take: &mut dyn FnMut(&Arc<Spec>, Entry) -> ControlFlow<()>,
    ) -> anyhow::Result<Contents> {
        let judge = Judge::new(&self.specs, self.hints.clone(), &self.name);
        let mut reader = EntryReader::new(judge, take);
        capture::read_ahead(&mut reader, |sink| {
            capture::read(&self.files, &self.options, sink, &|_| {})
        })?;
        reader.finish().map_err(|problem| anyhow!("{} {problem}", self.name))
    }

    /// Gives every entry to `take`, while another thread reads on.
    pub(super) fn read_all(
        &self,
        take: &mut dyn FnMut(&Arc<Spec>, &Entry),
    ) -> anyhow::Result<Contents> {
        let (post, batches) = mpsc::sync_channel::<(Arc<Spec>, Vec<Entry>)>(WAITING_BATCHES);
        // Memory is freed fastest by the thread that allocated it.
        let (returns, spent) = mpsc::channel::<Vec<Entry>>();
        thread::scope(|scope| {
            let reader = scope.spawn(move || {
                let mut batch = Vec::new();
                let contents = self.read(&mut |spec, entry| {
                    batch.push(entry);
                    if batch.len() >= BATCH {
                        let mut next = spent.try_recv().unwrap_or_default();
                        next.clear();
                        let _ = post.send((Arc::clone(spec), mem::replace(&mut batch, next)));
                    }
                    ControlFlow::Continue(())
                })?;
                let _ = post.send((Arc::clone(&contents.spec), batch));
                Ok(contents)
            });
            for (spec, batch) in batches {
                for entry in &batch {
                    take(&spec, entry);
                }
                let _ = returns.send(batch);
            }
            reader.join().unwrap_or_else(|payload| panic::resume_unwind(payload))
        })
    }

    /// Reads it on a thread of its own, a little ahead of whoever takes the entries.
    pub(super) fn entries(&self) -> Entries {
        let (trace, (post, batches)) = (self.clone(), mpsc::sync_channel(WAITING_BATCHES));
        thread::spawn(move || {
            let mut batch = Vec::new();
            // The survey has reported any error. If the file has changed since, the count falls short.
            let _ = trace.read(&mut |_, entry| {
                batch.push(entry);
                if batch.len() >= BATCH && post.send(mem::take(&mut batch)).is_err() {
                    return ControlFlow::Break(());
                }
                ControlFlow::Continue(())
            });
            let _ = post.send(batch);
        });
        Entries { batches, batch: Vec::new().into_iter() }
    }
}

fn copy_of_pipe(path: &Path) -> io::Result<Option<NamedTempFile>> {
    let mut pipe: Box<dyn io::Read> = if path == Path::new("-") {
        Box::new(io::stdin())
    } else if path.exists() && !path.is_file() && !path.is_dir() {
        Box::new(File::open(path)?)
    } else {
        return Ok(None);
    };
    let mut copy = NamedTempFile::new()?;
    io::copy(&mut pipe, &mut copy)?;
    Ok(Some(copy))
}

pub(super) struct Entries {
    batches: Receiver<Vec<Entry>>,
    batch: std::vec::IntoIter<Entry>,
}

impl Iterator for Entries {
    type Item = Entry;

    fn next(&mut self) -> Option<Entry> {
        loop {
            if let Some(entry) = self.batch.next() {
                return Some(entry);
            }
            self.batch = self.batches.recv().ok()?.into_iter();
        }
    }
}
