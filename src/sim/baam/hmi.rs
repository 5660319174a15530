//! GetValue and SetValue, as "BAAM WCF Communications" describes them.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use serde_json::{Value, json};

use super::Fault;
use super::print::Print;
use crate::sim::device::Uptime;

const OK: i32 = 0;
const INVALID_PARAMETER: i32 = 1;
const INTERNAL_ERROR: i32 = 2;
const READY_TO_RUN: &str = "2";
const CHANGES_BEFORE_REWIND: u64 = 2;
const SCAN_CYCLE: Duration = Duration::from_millis(40);
const EXPIRY: Duration = Duration::from_secs(2);

/// A valid SetValue.
#[derive(Clone, Copy)]
enum Change {
    Feed(i64),
    Extruder(i64),
    Continue,
    Global(i32, f64),
}

impl Change {
    fn parse(id: i32, text: &str) -> Option<Change> {
        match id {
            0 => text.parse().ok().map(Change::Feed),
            1 => text.parse().ok().map(Change::Extruder),
            2 => Some(Change::Continue),
            100..=199 => {
                let number = text.parse().ok().filter(|number: &f64| number.is_finite())?;
                Some(Change::Global(id, number))
            }
            _ => None,
        }
    }
}

/// How far the calls have come in the order that trips [`Fault::OrderLosesFeed`].
#[derive(Clone, Copy, Default, PartialEq)]
enum Order {
    #[default]
    NotBegun,
    ExtruderSet,
    GlobalSet,
}

#[derive(Default)]
pub struct Hmi {
    fault: Option<Fault>,
    print: Print,
    now: Uptime,
    called_at: Uptime,
    /// Those that are not 0.
    globals: BTreeMap<i32, f64>,
    /// Changes that wait for the next scan, each with the time at which it shows.
    unscanned: VecDeque<(Uptime, Change)>,
    statuses_given: u64,
    /// For the faults in which calls, and not time, move the line on.
    lines_done: u64,
    reads_in_line: u64,
    order: Order,
    changes_made: u64,
}

impl Hmi {
    pub fn new(fault: Option<Fault>) -> Hmi {
        let mut hmi = Hmi { fault, ..Hmi::default() };
        if fault == Some(Fault::Rewound) {
            hmi.print.feed_override = 35;
        }
        hmi
    }

    pub fn state(&self) -> Value {
        json!({
            "feed_override": self.print.feed_override,
            "extruder_override": self.print.extruder_override,
            "globals": self.globals,
        })
    }

    pub fn advance(&mut self, now: Uptime) {
        if self.fault == Some(Fault::OverridesExpire) && now > self.called_at + EXPIRY {
            self.clear_overrides();
        }
        self.now = now;
        self.print.advance(now);
        while let Some((_, change)) = self.unscanned.pop_front_if(|(due, _)| *due <= now) {
            self.apply(change);
        }
        let tenths = (now.as_millis() / 100) as i64;
        match self.fault {
            Some(Fault::OtherClient) => self.print.feed_override = tenths % 20,
            Some(Fault::ProgramWritesGlobals) => {
                for id in [100, 150, 199] {
                    self.store_global(id, tenths as f64 * 10.0);
                }
            }
            _ => {}
        }
    }

    pub fn lose_client(&mut self) {
        self.order = Order::NotBegun;
        if self.fault == Some(Fault::ResetOnClose) {
            self.clear_overrides();
        }
    }

    fn begin_line(&mut self) {
        self.lines_done += 1;
        self.reads_in_line = 0;
    }

    fn clear_overrides(&mut self) {
        self.print.feed_override = 0;
        self.print.extruder_override = 0;
    }

    pub fn get(&mut self, id: i32) -> String {
        self.called_at = self.now;
        self.reads_in_line += 1;
        if self.fault == Some(Fault::LineKeepsStep) && self.reads_in_line == 5 {
            self.begin_line();
        }
        let value = self.value(id);
        match (id, self.fault) {
            (2, Some(Fault::Flaky)) => {
                self.statuses_given += 1;
                if self.statuses_given.is_multiple_of(3) {
                    return Fault::RunStatus5.distort(id, value);
                }
            }
            (100..=199, Some(Fault::ReadClears)) => self.store_global(id, 0.0),
            (11, Some(Fault::OrderLosesFeed)) if self.order == Order::GlobalSet => {
                self.print.feed_override = 0;
                self.order = Order::NotBegun;
            }
            (_, Some(fault)) => return fault.distort(id, value),
            (_, None) => {}
        }
        value
    }

    fn value(&self, id: i32) -> String {
        let print = &self.print;
        match (id, self.fault) {
            (100..=199, Some(Fault::ThreeDecimals)) => format!("{:.3}", self.global(id)),
            (100..=199, _) => self.global(id).to_string(),
            (0, Some(Fault::ReadsTotal)) => print.feed_override.saturating_add(100).to_string(),
            (2, Some(Fault::Rewound)) if self.changes_made >= CHANGES_BEFORE_REWIND => {
                READY_TO_RUN.into()
            }
            (5, Some(Fault::TotalCountsDown)) => print.seconds_left().ceil().to_string(),
            (6, Some(Fault::TimesSwapped)) => print.value(7).unwrap_or_default(),
            (7, Some(Fault::TimesSwapped | Fault::LayerTimeIsTotal)) => {
                print.value(6).unwrap_or_default()
            }
            (10, Some(Fault::DwellInSeconds)) if print.dwelling() => {
                print.layer_seconds_left().ceil().to_string()
            }
            (11, Some(Fault::PositionsInMillimetres)) => print.positions(25.4),
            (13, Some(Fault::ContinueSkipsLine | Fault::LineKeepsStep)) => {
                (self.lines_done + 1).to_string()
            }
            _ => print.value(id).unwrap_or_default(),
        }
    }

    pub fn set(&mut self, id: i32, text: &str) -> i32 {
        self.called_at = self.now;
        let text = text.trim();
        match (id, self.fault) {
            (0 | 1, Some(Fault::RefusesOverride))
            | (2, Some(Fault::RefusesContinue))
            | (100..=199, Some(Fault::RefusesGlobal))
            | (199, Some(Fault::LastGlobalRefused)) => return INVALID_PARAMETER,
            (0 | 1, Some(Fault::RefusesNegative)) if text.starts_with('-') => {
                return INVALID_PARAMETER;
            }
            (100..=199, Some(Fault::InternalError)) => return INTERNAL_ERROR,
            _ => {}
        }
        let Some(change) = Change::parse(id, text) else { return self.refuse(id) };
        if self.fault == Some(Fault::ScanCycle) {
            self.unscanned.push_back((self.now + SCAN_CYCLE, change));
        } else {
            self.apply(change);
        }
        self.changes_made += 1;
        if self.fault == Some(Fault::Rewound) && self.changes_made == CHANGES_BEFORE_REWIND {
            self.clear_overrides();
        }
        if self.fault == Some(Fault::SetReturns3) { 3 } else { OK }
    }

    /// The code for an id that cannot be set, or for a value of the wrong kind.
    fn refuse(&mut self, id: i32) -> i32 {
        let can_be_set = matches!(id, 0..=2 | 100..=199);
        match self.fault {
            Some(Fault::AcceptsOtherId) if !can_be_set => return OK,
            Some(Fault::AcceptsWrongKind) if can_be_set => return OK,
            Some(Fault::RefusalChanges) if can_be_set => self.apply(match id {
                0 => Change::Feed(self.print.feed_override.saturating_add(1)),
                1 => Change::Extruder(self.print.extruder_override.saturating_add(1)),
                _ => Change::Global(id, self.global(id) + 1.0),
            }),
            _ => {}
        }
        INVALID_PARAMETER
    }

    fn apply(&mut self, change: Change) {
        match (change, self.fault) {
            (Change::Feed(percent) | Change::Extruder(percent), Some(Fault::OverridesAlias)) => {
                self.print.feed_override = percent;
                self.print.extruder_override = percent;
            }
            (Change::Feed(percent), _) => {
                self.print.feed_override = self.stored_override(self.print.feed_override, percent);
                self.order = Order::NotBegun;
            }
            (Change::Extruder(percent), _) => {
                let old = self.print.extruder_override;
                self.print.extruder_override = self.stored_override(old, percent);
                self.order = Order::ExtruderSet;
            }
            (Change::Continue, Some(Fault::ContinueIgnored)) => {}
            (Change::Continue, Some(Fault::ContinueStops)) if !self.print.dwelling() => {
                self.print.stopped = true;
            }
            (Change::Continue, fault) => {
                self.print.skip_dwell();
                self.begin_line();
                if fault == Some(Fault::ContinueClearsOverrides) {
                    self.clear_overrides();
                }
            }
            (Change::Global(id, number), _) => {
                self.set_global(id, number);
                if self.order == Order::ExtruderSet {
                    self.order = Order::GlobalSet;
                }
            }
        }
    }

    fn stored_override(&self, old: i64, new: i64) -> i64 {
        match self.fault {
            Some(Fault::DropsSign) => new.saturating_abs(),
            Some(Fault::OverrideForgotten) => 0,
            Some(Fault::OverrideClamped) => new.clamp(-100, 100),
            Some(Fault::LargeOverrideLost) if new > 127 => 0,
            Some(Fault::OverrideAdds) => old.saturating_add(new),
            Some(Fault::ZeroIgnored) if new == 0 => old,
            _ => new,
        }
    }

    fn global(&self, id: i32) -> f64 {
        self.globals.get(&id).copied().unwrap_or(0.0)
    }

    fn set_global(&mut self, id: i32, number: f64) {
        let stored = match self.fault {
            Some(Fault::GlobalOffByOne) => number + 1.0,
            Some(Fault::GlobalOneDecimal) => (number * 10.0).round() / 10.0,
            Some(Fault::GlobalSingle) => (number as f32).to_string().parse().unwrap_or(number),
            _ => number,
        };
        self.store_global(id, stored);
        match self.fault {
            Some(Fault::GlobalsAlias) => self.store_global(100 + (id + 50) % 100, number),
            Some(Fault::GlobalSpills) if id < 199 => self.store_global(id + 1, number),
            _ => {}
        }
    }

    fn store_global(&mut self, id: i32, number: f64) {
        if number == 0.0 {
            self.globals.remove(&id);
        } else {
            self.globals.insert(id, number);
        }
    }
}
