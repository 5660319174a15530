//! The options that say how to read a capture, which `check`, `show`, `replay` and `serve` share.

use std::path::Path;

use super::settings::{Settings, SettingsArgs};
use crate::capture::ReadOptions;
use crate::capture::serial::{DateOrder, LogOptions};
use crate::judge::Hints;
use crate::model::event::End;
use crate::replay::Trace;

#[derive(Clone, Debug, Default, clap::Args)]
#[command(about = None, long_about = None)]
pub struct TrafficArgs {
    /// A built-in spec's name or a spec file. Unless given, the protocol is told from the content
    #[arg(long, value_name = "SPEC")]
    pub spec: Option<String>,

    /// The device's TCP port, where it is not the usual one
    #[arg(long, value_name = "N")]
    pub port: Option<u16>,

    /// Which direction of a serial log is the host's. Unless given, it is told from the content
    #[arg(long, value_name = "DIRECTION")]
    pub host_is: Option<Direction>,

    /// How a serial log writes dates such as 03/04/2026
    #[arg(long, value_name = "ORDER")]
    pub date_order: Option<DateOrder>,

    #[command(flatten)]
    pub settings: SettingsArgs,
}

#[derive(Clone, Copy, Debug, clap::ValueEnum, serde::Deserialize, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Direction {
    /// What the log calls sent, written, TX or `>`
    Tx,
    /// What the log calls received, read, RX or `<`
    Rx,
}

/// All that is needed to read a capture and judge it.
pub struct Traffic {
    pub settings: Settings,
    pub hints: Hints,
    pub read: ReadOptions,
}

impl Traffic {
    pub fn trace(&self, path: &Path) -> anyhow::Result<Trace> {
        Trace::open(path, self.settings.specs.clone(), self.hints.clone(), self.read.clone())
    }
}

impl TrafficArgs {
    pub fn resolve(&self) -> anyhow::Result<Traffic> {
        Ok(self.with(self.settings.resolve(self.spec.as_deref())?))
    }

    /// With specs that have been compiled already.
    pub fn with(&self, settings: Settings) -> Traffic {
        let serial_host = self.host_is.map(|direction| match direction {
            Direction::Tx => End::A,
            Direction::Rx => End::B,
        });
        Traffic {
            hints: Hints {
                spec_is_named: settings.spec_is_named,
                port: self.port,
                serial_host,
                all_links_are_ours: false,
            },
            read: ReadOptions { serial: LogOptions { date_order: self.date_order } },
            settings,
        }
    }
}
