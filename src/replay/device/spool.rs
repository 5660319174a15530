//! The recorded device's messages, in a temporary file and in their order.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Seek, SeekFrom, Write};
use std::time::Duration;

use byteorder::{LittleEndian, ReadBytesExt, WriteBytesExt};
use tempfile::NamedTempFile;

use crate::model::time::nanos;

/// What the device did.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Deed {
    Reply,
    Unasked,
    Close,
    Reset,
}

const DEEDS: [Deed; 4] = [Deed::Reply, Deed::Unasked, Deed::Close, Deed::Reset];

#[derive(Clone, Debug, PartialEq)]
pub struct Record {
    pub deed: Deed,
    /// Since what it follows: its request, or the start of its connection.
    pub delay: Duration,
    /// The filler before the frame, the frame, and the filler after it.
    pub parts: [Vec<u8>; 3],
}

/// Some of a spool's records. They lie among those of other owners.
#[derive(Clone, Copy, Default)]
#[repr(Rust, packed(4))] // A long trace has millions.
pub struct Run {
    offset: u64,
    pub count: u32,
}

pub struct Spool {
    file: NamedTempFile,
    writer: BufWriter<File>,
    size: u64,
}

impl Spool {
    pub fn new() -> io::Result<Spool> {
        let file = NamedTempFile::new()?;
        Ok(Spool { writer: BufWriter::new(file.reopen()?), file, size: 0 })
    }

    /// A run's records are told from the others by the offset of its first.
    pub fn add(
        &mut self,
        run: &mut Run,
        deed: Deed,
        delay: Duration,
        parts: [&[u8]; 3],
    ) -> io::Result<()> {
        if run.count == 0 {
            run.offset = self.size;
        }
        run.count = run.count.saturating_add(1);
        self.writer.write_u64::<LittleEndian>(run.offset)?;
        self.writer.write_u8(deed as u8)?;
        self.writer.write_u64::<LittleEndian>(nanos(delay).unsigned_abs())?;
        self.size += 17;
        for part in parts {
            self.writer
                .write_u32::<LittleEndian>(part.len().try_into().map_err(io::Error::other)?)?;
            self.writer.write_all(part)?;
            self.size += 4 + part.len() as u64;
        }
        Ok(())
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }

    pub fn read(&self, run: Run) -> io::Result<Records> {
        let mut file = self.file.reopen()?;
        file.seek(SeekFrom::Start(run.offset))?;
        Ok(Records { reader: BufReader::new(file), run })
    }
}

pub struct Records {
    reader: BufReader<File>,
    /// Its count is of those still to come.
    run: Run,
}

impl Records {
    pub fn next(&mut self) -> io::Result<Option<Record>> {
        while self.run.count > 0 {
            let owner = self.reader.read_u64::<LittleEndian>()?;
            let deed = DEEDS[usize::from(self.reader.read_u8()?) % DEEDS.len()];
            let delay = Duration::from_nanos(self.reader.read_u64::<LittleEndian>()?);
            let mut parts = [Vec::new(), Vec::new(), Vec::new()];
            for part in &mut parts {
                let size = self.reader.read_u32::<LittleEndian>()?;
                self.reader.by_ref().take(size.into()).read_to_end(part)?;
            }
            if owner == self.run.offset {
                self.run.count -= 1;
                return Ok(Some(Record { deed, delay, parts }));
            }
        }
        Ok(None)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn runs_that_are_written_in_turn_are_read_apart() {
        let (mut spool, mut runs) = (Spool::new().unwrap(), [Run::default(); 2]);
        for (run, text) in [(0, "a"), (1, "x"), (0, "b"), (1, "y")] {
            spool
                .add(&mut runs[run], Deed::Reply, Duration::ZERO, [b"", text.as_bytes(), b"\n"])
                .unwrap();
        }
        spool.flush().unwrap();
        let text = |run| {
            let mut records = spool.read(run).unwrap();
            std::iter::from_fn(|| records.next().unwrap())
                .flat_map(|it| it.parts.concat())
                .collect::<Vec<u8>>()
        };
        assert_eq!(runs.map(text), [b"a\nb\n", b"x\ny\n"]);
    }
}
