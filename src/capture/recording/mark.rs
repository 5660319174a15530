//! What packets cannot say. A mark is the comment of an interface statistics block, which other
//! tools neither show nor count as a frame.

use std::net::SocketAddr;
use std::time::Duration;

use pcap_file::pcapng::blocks::interface_statistics::{
    InterfaceStatisticsBlock, InterfaceStatisticsOption,
};
use pcap_file::pcapng::blocks::opt_common::CommonOption;
use serde::{Deserialize, Serialize};

use crate::model::event::{End, GapCause, Link, Loss, Mishap, Notice, Place, Transport};
use crate::model::time::Time;
use crate::model::transit::Transit;

#[derive(Debug, Serialize, Deserialize)]
#[serde(tag = "wiregauge", rename_all = "snake_case")]
pub enum Mark {
    /// Stands before the first packet of a file that no other program has rewritten.
    Begins,
    /// Repeated at the top of every later part for the links that are still open.
    Opened {
        link: u16,
        #[serde(flatten, with = "LinkForm")]
        details: Link,
    },
    Gap {
        link: u16,
        #[serde(with = "EndForm")]
        from: End,
        #[serde(with = "GapCauseForm")]
        cause: GapCause,
        length: Option<u64>,
    },
    /// The close or reset of a link that is not TCP, and so has no packet for it.
    Closed {
        link: u16,
        #[serde(with = "EndForm")]
        from: End,
        reset: bool,
    },
    Retired {
        link: u16,
    },
    Transit {
        link: u16,
        #[serde(with = "EndForm")]
        from: End,
        what: Transit,
    },
    Stalled {
        from: Time,
        to: Time,
    },
    Mishap {
        what: Mishap,
    },
    Tick,
    /// Near the top of every file, to be overwritten by `CutShort` when no more can be added.
    Room {
        spare: String,
    },
    CutShort {
        cause: String,
        spare: String,
    },
    /// The last block of a file that was completed.
    Ends,
    // A copy that `extract` makes keeps with these three what its capture said of itself.
    Lost {
        how: Loss,
        packets: u64,
        during: Option<(Time, Time)>,
    },
    Damaged {
        what: String,
    },
    ClockStepped,
}

/// The length of the comments of `Room` and `CutShort`.
const ROOM: usize = 160;

impl Mark {
    pub fn room() -> Mark {
        let length = Mark::Room { spare: String::new() }.length();
        Mark::Room { spare: " ".repeat(ROOM - length) }
    }

    /// Exactly as long as `room`, with as much of the cause as fits.
    pub fn cut_short(mut cause: String) -> Mark {
        loop {
            let length = Mark::CutShort { cause: cause.clone(), spare: String::new() }.length();
            if let Some(left) = ROOM.checked_sub(length) {
                return Mark::CutShort { cause, spare: " ".repeat(left) };
            }
            cause.pop();
        }
    }

    /// The mark that keeps a notice, if it belongs in a recording.
    pub fn of_notice(notice: &Notice) -> Option<Mark> {
        Some(match notice {
            &Notice::Stalled { from, to } => Mark::Stalled { from, to },
            Notice::Mishap { what, .. } => Mark::Mishap { what: what.clone() },
            &Notice::Lost { how, packets, during, .. } => Mark::Lost { how, packets, during },
            Notice::Damaged { what, .. } => Mark::Damaged { what: what.clone() },
            Notice::ClockStepped => Mark::ClockStepped,
            _ => return None,
        })
    }

    pub fn into_notice(self, time: Time, place: Place) -> Option<Notice> {
        Some(match self {
            Mark::Stalled { from, to } => Notice::Stalled { from, to },
            Mark::Mishap { what } => Notice::Mishap { place, time, what },
            Mark::Lost { how, packets, during } => Notice::Lost { how, place, packets, during },
            Mark::Damaged { what } => Notice::Damaged { place, what },
            Mark::ClockStepped => Notice::ClockStepped,
            Mark::Tick => Notice::Tick(time),
            _ => return None,
        })
    }

    fn length(&self) -> usize {
        serde_json::to_string(self).map_or(0, |json| json.len())
    }

    /// The frame that stands for this mark, when `frames` precede it in the file.
    pub fn place(&self, frames: u64) -> Place {
        match self {
            Mark::Opened { .. } => Place::Frame(frames + 1),
            _ => Place::Frame(frames.max(1)),
        }
    }

    pub fn to_block(
        &self,
        timestamp: Duration,
    ) -> serde_json::Result<InterfaceStatisticsBlock<'_>> {
        let comment = CommonOption::Comment(serde_json::to_string(self)?.into());
        let options = vec![InterfaceStatisticsOption::Common(comment)];
        Ok(InterfaceStatisticsBlock { interface_id: 0, timestamp, options })
    }

    pub fn from_block(block: &InterfaceStatisticsBlock<'_>) -> Option<Mark> {
        match block.options.first()? {
            InterfaceStatisticsOption::Common(CommonOption::Comment(text)) => {
                serde_json::from_str(text).ok()
            }
            _ => None,
        }
    }
}

// The file's spelling of the model's types is kept here, so that it changes only on purpose.

#[derive(Serialize, Deserialize)]
#[serde(remote = "Link")]
struct LinkForm {
    #[serde(with = "TransportForm")]
    transport: Transport,
    from_start: bool,
    resolution: Option<Duration>,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Transport", rename_all = "snake_case")]
enum TransportForm {
    Tcp { a: SocketAddr, b: SocketAddr },
    Udp { a: SocketAddr, b: SocketAddr },
    Serial { name: String },
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "End", rename_all = "snake_case")]
enum EndForm {
    A,
    B,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "GapCause", rename_all = "snake_case")]
enum GapCauseForm {
    LostSegment,
    OneDirection,
    CutPacket,
    CutBuffer,
    LineError,
    Overflow,
}
