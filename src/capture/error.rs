//! Why a file cannot be read, or copied, at all.

use std::io;
use std::path::Path;

use super::serial::LogError;

/// One sentence that names the file and the cause.
#[derive(Debug, thiserror::Error)]
#[error("{file}: {cause}")]
pub struct CaptureError {
    file: String,
    cause: Cause,
}

impl CaptureError {
    pub(super) fn new(path: &Path, cause: Cause) -> Self {
        CaptureError { file: name_of(path), cause }
    }

    pub fn cause(&self) -> &Cause {
        &self.cause
    }
}

pub(super) fn is_standard_input(path: &Path) -> bool {
    path.as_os_str() == "-"
}

pub fn name_of(path: &Path) -> String {
    if is_standard_input(path) { "standard input".into() } else { path.display().to_string() }
}

#[derive(Debug, thiserror::Error)]
pub enum Cause {
    #[error("there is no such file")]
    Missing,
    #[error("this is a folder, not a file")]
    Folder,
    #[error("the file is empty")]
    Empty,
    #[error("the file cannot be read ({0})")]
    Unreadable(io::Error),
    #[error(
        "this is not a pcap or pcapng capture, nor a serial log of a kind that wiregauge reads"
    )]
    Unrecognised,
    #[error("this is {what}; {advice}")]
    Foreign { what: &'static str, advice: &'static str },
    #[error("the capture's header is damaged: {0}")]
    BadHeader(String),
    #[error(
        "its packets have link type {number} ({name}), which wiregauge cannot read; \
         capture on an Ethernet, loopback, USBPcap or usbmon interface"
    )]
    LinkType { number: u16, name: String },
    #[error(transparent)]
    Log(LogError),
    #[error("only a pcap or pcapng file can be copied, not a serial log or standard input")]
    NotCopyable,
    #[error("its copy cannot be written ({0})")]
    Unwritable(io::Error),
}

impl From<io::Error> for Cause {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::NotFound => Cause::Missing,
            _ => Cause::Unreadable(error),
        }
    }
}

impl From<LogError> for Cause {
    fn from(error: LogError) -> Self {
        match error {
            LogError::Unrecognised => Cause::Unrecognised,
            error => Cause::Log(error),
        }
    }
}
