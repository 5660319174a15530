//! The threads behind the forwarding: one writes the file, the next judges.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::backlog::Backlog;
use super::trouble::{Alarm, Trouble};
use crate::capture::recording::{Recorder, WriteError};
use crate::model::buffer::EventBuffer;
use crate::model::event::{Event, EventSink, Notice};

const BACKLOG_LIMIT: usize = 64 << 20;

/// The stages look for work this often, because waking them would cost forwarding a system call.
const POLL_INTERVAL: Duration = Duration::from_millis(20);

/// After a batch of this size, more is surely waiting.
const BUSY: usize = 1 << 20;

pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A backlog between two threads.
pub struct Queue {
    backlog: Mutex<Backlog>,
    closed: AtomicBool,
}

impl Queue {
    pub fn new() -> Arc<Queue> {
        Arc::new(Queue { backlog: Mutex::new(Backlog::new(BACKLOG_LIMIT)), closed: false.into() })
    }

    pub fn backlog(&self) -> MutexGuard<'_, Backlog> {
        lock(&self.backlog)
    }

    /// Closes the queue when the returned guard goes, however that comes about.
    pub fn closer(self: &Arc<Queue>) -> Closer {
        Closer(Arc::clone(self))
    }

    /// Hands over batches until the queue is closed and empty. Tells whether it ever overflowed.
    fn drain(&self, on_overflow: impl Fn(), mut consume: impl FnMut(&EventBuffer)) -> bool {
        let (mut batch, mut ever, mut before) = (EventBuffer::default(), false, false);
        loop {
            let is_last = self.closed.load(Ordering::Acquire);
            let overflowed = self.backlog().take(&mut batch);
            if overflowed && !before {
                on_overflow();
            }
            (ever, before) = (ever || overflowed, overflowed);
            consume(&batch);
            if is_last {
                return ever;
            }
            if batch.size() < BUSY {
                std::thread::sleep(POLL_INTERVAL);
            }
        }
    }
}

pub struct Closer(Arc<Queue>);

impl Drop for Closer {
    fn drop(&mut self) {
        self.0.closed.store(true, Ordering::Release);
    }
}

pub struct Written {
    pub files: Result<Vec<PathBuf>, WriteError>,
    pub overflowed: bool,
}

/// Records `input`, and passes it on to `judged` with its places in the file.
pub fn write(input: &Queue, recorder: Recorder, judged: &Arc<Queue>, alarm: &Alarm) -> Written {
    let _closer = judged.closer();
    let mut stage = Writing { recorder, judged };
    let mut has_failed = false;
    let overflowed = input.drain(
        || alarm.raise(Trouble::DiskBehind),
        |batch| {
            batch.feed(&mut stage);
            stage.recorder.flush();
            if let Some(error) = stage.recorder.failure().filter(|_| !has_failed) {
                has_failed = true;
                alarm.raise(Trouble::Unwritable(error.clone()));
            }
        },
    );
    Written { files: stage.recorder.finish(), overflowed }
}

struct Writing<'a> {
    recorder: Recorder,
    judged: &'a Queue,
}

impl EventSink for Writing<'_> {
    fn event(&mut self, event: &Event<'_>) {
        let place = self.recorder.write(event);
        let mut judged = self.judged.backlog();
        if let Some(path) = self.recorder.take_new_part() {
            judged.notice(&Notice::NextFile(path.display().to_string()));
        }
        judged.event(&Event { place, ..event.clone() });
    }

    fn notice(&mut self, notice: &Notice) {
        self.recorder.notice(notice);
        self.judged.backlog().notice(notice);
    }
}

/// Feeds the judge. After a panic in it, the rest is thrown away.
pub fn judge(input: &Queue, judge: &mut dyn EventSink, alarm: &Alarm) {
    let mut has_crashed = false;
    input.drain(
        || alarm.raise(Trouble::JudgeBehind),
        |batch| {
            if !has_crashed && catch_unwind(AssertUnwindSafe(|| batch.feed(judge))).is_err() {
                has_crashed = true;
                alarm.raise(Trouble::JudgeCrashed);
            }
        },
    );
}
