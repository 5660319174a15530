//! Turns capture files and serial logs into events. This layer knows no protocol.

mod ahead;
mod copy;
mod error;
mod file;
mod network;
mod reader;
pub mod recording;
pub mod serial;
#[cfg(test)]
pub mod testing;
#[cfg(test)]
mod tests;
mod usb;

use std::path::PathBuf;

pub use self::ahead::read_ahead;
pub use self::copy::{annotate, count_frames, extract};
pub use self::error::{CaptureError, Cause, name_of};
use self::file::Input;
use self::reader::Reader;
use crate::model::event::{EventSink, Notice};

#[derive(Clone, Debug, Default)]
pub struct ReadOptions {
    pub serial: serial::LogOptions,
}

/// Reads the files, in order, as one capture. `-` is standard input.
///
/// `progress` is told how many more bytes of the files have been read. Damage after a valid header
/// is a notice, not an error. Every link that was opened is retired, even before an error.
pub fn read(
    files: &[PathBuf],
    options: &ReadOptions,
    sink: &mut dyn EventSink,
    progress: &dyn Fn(u64),
) -> Result<(), CaptureError> {
    let mut reader = Reader::new(options, sink);
    let result = files.iter().enumerate().try_for_each(|(index, path)| {
        if index > 0 {
            reader.notice(Notice::NextFile(error::name_of(path)));
        }
        Input::open(path, progress)
            .and_then(|input| reader.read(input))
            .map_err(|cause| CaptureError::new(path, cause))
    });
    reader.finish();
    result
}

/// Like [`read`], for one file in memory.
#[cfg(any(test, feature = "fuzzing"))]
pub fn read_bytes(
    bytes: &[u8],
    options: &ReadOptions,
    sink: &mut dyn EventSink,
) -> Result<(), CaptureError> {
    let mut reader = Reader::new(options, sink);
    let result = Input::unpacking(bytes).and_then(|input| reader.read(input));
    reader.finish();
    result.map_err(|cause| CaptureError::new("memory".as_ref(), cause))
}
