//! The options that choose a part of a capture, which `show` and `extract` share.

use crate::model::extent::{Extent, Frames, Moment};

#[derive(Clone, Debug, Default, clap::Args)]
#[command(about = None, long_about = None)]
pub struct ExtentArgs {
    /// Only these frames, or these lines of a serial log, such as `120-180` or `120-`
    #[arg(long, value_name = "A-B", allow_hyphen_values = true)]
    frames: Option<Frames>,

    /// Only from this time on: `14:05:30` (UTC), `2026-03-10T14:05:30`, or `90s` after the start
    #[arg(long, value_name = "TIME")]
    since: Option<Moment>,

    /// Only up to this time, which is written as for --since
    #[arg(long, value_name = "TIME")]
    until: Option<Moment>,

    /// Only this conversation, as `wiregauge show` numbers them. It may be given several times
    #[arg(long, value_name = "N", value_delimiter = ',', value_parser = clap::value_parser!(u64).range(1..))]
    conversation: Vec<u64>,
}

impl ExtentArgs {
    pub fn extent(&self) -> Extent {
        Extent {
            frames: self.frames,
            since: self.since,
            until: self.until,
            conversations: self.conversation.clone(),
        }
    }
}
