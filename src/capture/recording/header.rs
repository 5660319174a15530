//! What a recording says about itself, in the comments of its section header.

use pcap_file::Endianness;
use pcap_file::pcapng::blocks::opt_common::CommonOption;
use pcap_file::pcapng::blocks::section_header::{SectionHeaderBlock, SectionHeaderOption};
use serde::{Deserialize, Serialize};

use crate::model::event::RecordingInfo;

pub const FORMAT: u32 = 1;

const PREFIX: &str = "wiregauge recording ";

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Header {
    pub format: u32,
    /// The same in every part of one recording.
    pub id: String,
    /// Counted from 1.
    pub part: u32,
    /// A file that was completed ends with a mark. The first release wrote none.
    #[serde(default)]
    pub marks_its_end: bool,
    #[serde(flatten, with = "Info")]
    pub info: RecordingInfo,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "RecordingInfo")]
struct Info {
    spec: String,
    target: String,
    device_port: Option<u16>,
    simulator: bool,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    redacted: bool,
    tool_version: String,
    /// It has a comment to itself, where Wireshark shows it as it was typed.
    #[serde(skip)]
    note: Option<String>,
}

impl Header {
    pub fn to_block(&self) -> serde_json::Result<SectionHeaderBlock<'static>> {
        let comment =
            |text: String| SectionHeaderOption::Common(CommonOption::Comment(text.into()));
        let application = format!("wiregauge {}", self.info.tool_version);
        let mut options = vec![comment(format!("{PREFIX}{}", serde_json::to_string(self)?))];
        options.extend(self.info.note.clone().map(comment));
        options.push(SectionHeaderOption::UserApplication(application.into()));
        Ok(SectionHeaderBlock { endianness: Endianness::Little, options, ..Default::default() })
    }

    pub fn from_block(block: &SectionHeaderBlock<'_>) -> Option<Header> {
        Header::from_comments(block.options.iter().filter_map(|option| match option {
            SectionHeaderOption::Common(CommonOption::Comment(text)) => Some(text.as_bytes()),
            _ => None,
        }))
    }

    fn from_comments<'a>(mut comments: impl Iterator<Item = &'a [u8]>) -> Option<Header> {
        let json = comments.next()?.strip_prefix(PREFIX.as_bytes())?;
        let mut header: Header = serde_json::from_slice(json).ok()?;
        header.info.note = comments.next().map(|note| String::from_utf8_lossy(note).into_owned());
        Some(header)
    }
}

/// What the comments of a section header say, if they are those of a recording.
pub fn info<'a>(comments: impl Iterator<Item = &'a [u8]>) -> Option<RecordingInfo> {
    Header::from_comments(comments).map(|header| header.info)
}
