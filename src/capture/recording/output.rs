//! The file on disk. It only ever holds whole blocks, and is never far behind.

use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

const FLUSH_INTERVAL: Duration = Duration::from_millis(200);
const FLUSHES_PER_SYNC: usize = 3;
const FLUSH_SIZE: usize = 256 << 10;

/// Flushed by a thread of its own, so that an idle recording is complete too.
pub struct Output(Arc<Mutex<Buffered>>);

struct Buffered {
    file: Arc<File>,
    waiting: Vec<u8>,
    written: u64,
    failure: Option<io::Error>,
}

impl Output {
    pub fn create(path: &Path, force: bool) -> io::Result<Output> {
        let file = Arc::new(if force { File::create(path) } else { File::create_new(path) }?);
        let buffered = Buffered { file, waiting: Vec::new(), written: 0, failure: None };
        let output = Output(Arc::new(Mutex::new(buffered)));
        let watched = Arc::downgrade(&output.0);
        std::thread::Builder::new().spawn(move || {
            let mut synced = 0;
            for round in (0..FLUSHES_PER_SYNC).cycle() {
                std::thread::sleep(FLUSH_INTERVAL);
                let Some(output) = watched.upgrade().map(Output) else { return };
                output.flush();
                if round == 0 && output.lock().written != synced {
                    synced = output.lock().written;
                    output.sync();
                }
            }
        })?;
        Ok(output)
    }

    /// Takes whole blocks. After a failure they are dropped.
    pub fn append(&self, blocks: &[u8]) {
        let mut buffered = self.lock();
        buffered.waiting.extend_from_slice(blocks);
        if buffered.waiting.len() >= FLUSH_SIZE {
            buffered.flush();
        }
    }

    pub fn flush(&self) {
        self.lock().flush();
    }

    /// Waits until what was flushed would survive a power cut.
    pub fn sync(&self) {
        let file = Arc::clone(&self.lock().file);
        // Pipes and devices cannot sync, while a network drive may report a full disk only here.
        if let Err(error) = file.sync_data()
            && !matches!(error.kind(), io::ErrorKind::InvalidInput | io::ErrorKind::Unsupported)
            && file.metadata().is_ok_and(|metadata| metadata.is_file())
        {
            self.lock().failure.get_or_insert(error);
        }
    }

    /// Replaces bytes that are in the file already, which a full disk still allows.
    pub fn overwrite(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        let buffered = self.lock();
        let mut file = &*buffered.file;
        if file.metadata()?.len() < offset + bytes.len() as u64 {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        file.seek(SeekFrom::Start(offset))?;
        file.write_all(bytes)?;
        file.seek(SeekFrom::End(0)).map(drop)
    }

    pub fn failure(&self) -> Option<String> {
        self.lock().failure.as_ref().map(io::Error::to_string)
    }

    fn lock(&self) -> MutexGuard<'_, Buffered> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Buffered {
    fn flush(&mut self) {
        if self.failure.is_none() {
            match self.file.write_all(&self.waiting) {
                Ok(()) => self.written += self.waiting.len() as u64,
                Err(error) => {
                    self.failure = Some(error);
                    self.cut_back();
                }
            }
        }
        self.waiting.clear();
    }

    fn cut_back(&self) {
        let size = self.file.metadata().map_or(0, |metadata| metadata.len());
        let accepted = usize::try_from(size.saturating_sub(self.written)).unwrap_or(0);
        let whole = whole_blocks(self.waiting.get(..accepted).unwrap_or_default());
        let _ = self.file.set_len(self.written + whole as u64);
    }
}

impl Drop for Buffered {
    fn drop(&mut self) {
        self.flush();
    }
}

/// The length of the whole blocks at the start of `bytes`, which are little-endian.
fn whole_blocks(bytes: &[u8]) -> usize {
    let mut rest = bytes;
    while let Some(&[_, _, _, _, a, b, c, d]) = rest.first_chunk()
        && let Some(after) = rest.get(u32::from_le_bytes([a, b, c, d]).max(1) as usize..)
    {
        rest = after;
    }
    bytes.len() - rest.len()
}

#[cfg(test)]
mod tests {
    use super::super::header::Header;
    use super::super::part::Part;
    use super::*;

    #[test]
    fn a_cut_keeps_every_whole_block() {
        let header = Header {
            format: 1,
            id: "id".into(),
            part: 1,
            marks_its_end: true,
            info: Default::default(),
        };
        let (mut part, mut bytes) = (Part::begin(&header).unwrap(), Vec::new());
        part.drain(|blocks| bytes.extend(blocks));
        let before = bytes.len();
        part.frame(Default::default(), pcap_file::DataLink::ETHERNET, &[0; 60]).unwrap();
        part.drain(|blocks| bytes.extend(blocks));
        assert!((before..bytes.len()).all(|cut| whole_blocks(&bytes[..cut]) == before));
        assert_eq!(whole_blocks(&bytes), bytes.len());
    }
}
