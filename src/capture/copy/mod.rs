//! pcapng copies of a capture: with comments added, or with only some of its links.

mod selection;
mod writer;

use std::collections::BTreeMap;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use self::selection::Selection;
use self::writer::Writer;
use super::error::{CaptureError, Cause, is_standard_input};
use super::file::block;
use super::file::{Content, Input, Packet, Record};
use crate::model::event::Transport;

/// Large writes cost the system far less for each byte.
const WRITE_SIZE: usize = 1 << 20;

/// Copies a capture, and adds comments to the frames with these numbers.
///
/// Frame numbers, time stamps and existing comments stay. A damaged file is copied up to the damage.
pub fn annotate(
    input: &Path,
    comments: &BTreeMap<u64, Vec<String>>,
    out: impl Write,
) -> Result<(), CaptureError> {
    let added = |packet: &Packet| Some(comments.get(&packet.frame).map_or(&[][..], Vec::as_slice));
    copy(input, out, |_| true, added)
}

/// Copies the packets of the links that `keep` wants. It is asked about TCP in both directions.
pub fn extract(
    input: &Path,
    keep: &dyn Fn(&Transport) -> bool,
    out: impl Write,
) -> Result<(), CaptureError> {
    let mut selection = Selection::new(keep);
    each_record(input, |record| {
        if let Record::Packet(packet) = record {
            selection.learn(&packet);
        }
        Ok(())
    })?;
    // Other blocks may hold names and secrets of the traffic that is left out.
    let keeps_block = |kind| kind == block::INTERFACE;
    copy(input, out, keeps_block, |packet| selection.keeps(packet).then_some(&[]))
}

/// The number of a capture's last packet.
pub fn count_frames(input: &Path) -> Result<u64, CaptureError> {
    let mut last = 0;
    each_record(input, |record| {
        if let Record::Packet(packet) = record {
            last = packet.frame;
        }
        Ok(())
    })?;
    Ok(last)
}

/// `comments_for` gives the comments to add to a packet, or `None` to leave it out.
fn copy<'a>(
    input: &Path,
    out: impl Write,
    keeps_block: impl Fn(u32) -> bool,
    comments_for: impl Fn(&Packet) -> Option<&'a [String]>,
) -> Result<(), CaptureError> {
    let mut writer = Writer::new(BufWriter::with_capacity(WRITE_SIZE, out));
    each_record(input, |record| match record {
        Record::Section(section) => writer.section(section),
        Record::Other(block) if keeps_block(block.kind) => writer.block(block),
        Record::Other(_) => Ok(()),
        Record::Packet(packet) => {
            comments_for(&packet).map_or(Ok(()), |comments| writer.packet(&packet, comments))
        }
    })?;
    writer.finish().map_err(|error| CaptureError::new(input, Cause::Unwritable(error)))
}

fn each_record(
    path: &Path,
    mut visit: impl FnMut(Record) -> io::Result<()>,
) -> Result<(), CaptureError> {
    let fail = |cause| CaptureError::new(path, cause);
    // Whoever wants a copy has already read the capture once.
    if is_standard_input(path) {
        return Err(fail(Cause::NotCopyable));
    }
    let content = Input::open(path, &|_| {}).and_then(Content::of).map_err(fail)?;
    let Content::Capture(mut file) = content else { return Err(fail(Cause::NotCopyable)) };
    while let Ok(Some(record)) = file.next_record() {
        visit(record).map_err(|error| fail(Cause::Unwritable(error)))?;
    }
    Ok(())
}
