//! What each command does to an allocated CMM.

use std::time::Duration;

use serde_json::{Value, json};

use super::Fault;
use super::axes::Axes;
use super::command::{AngleUnits, Command, Point, Units};
use super::readout::Readout;
use super::settings::Settings;
use crate::sim::device::Uptime;

const HOME: Point = [200.0, 300.0, -550.0];
const OPERATOR: Duration = Duration::from_millis(50);
/// The probe must bend by this many millimetres to trigger, so a shorter search finds nothing.
const PRETRAVEL: f64 = 0.25;
const JOG_MILLIMETRES_PER_SECOND: f64 = 2.0;
const SHORT_QUEUE: usize = 8;

/// A reply without its CR, and when it is ready.
pub struct Answer {
    pub text: String,
    pub at: Uptime,
}

pub struct Machine {
    fault: Option<Fault>,
    axes: Axes,
    settings: Settings,
    readout: Readout,
    pub in_sequence: bool,
    /// What PG gives in a sequence. A faulty machine's axes go elsewhere.
    commanded: Point,
    sequences_in_job: u32,
    moves: u32,
    last_move_had_no_length: bool,
    /// A move that Ctrl-C should have dropped.
    held_move: Option<Point>,
    /// When the probe will hit an obstacle.
    collision: Option<Uptime>,
    /// It has reported an error after which nobody should drive on.
    pub alarm: bool,
}

impl Machine {
    pub fn new(fault: Option<Fault>) -> Machine {
        let position = match fault {
            Some(Fault::InchAtOrigin) => [0.0; 3],
            Some(Fault::ZAtZero) => [HOME[0], HOME[1], 0.0],
            _ => HOME,
        };
        Machine {
            fault,
            axes: Axes::at(position),
            settings: Settings::new(fault),
            readout: Readout::new(fault),
            in_sequence: false,
            commanded: position,
            sequences_in_job: 0,
            moves: 0,
            last_move_had_no_length: false,
            held_move: None,
            collision: None,
            alarm: false,
        }
    }

    pub fn state(&self, now: Uptime, allocated: bool) -> Value {
        let moving = self.axes.idle_at(now) > now;
        json!({
            "allocated": allocated,
            "moving": moving,
            "stands_at": (!moving).then(|| self.axes.destination()),
            "table_angle": self.axes.table_angle(),
            "alarm": self.alarm,
            "in_sequence": self.in_sequence,
            "move_speed": self.settings.move_speed,
            "probing_speed": self.settings.probing_speed,
            "search_distance": self.settings.search_distance,
            "table_units": match self.settings.table_units {
                AngleUnits::Degrees => "degrees",
                AngleUnits::Radians => "radians",
            },
        })
    }

    /// Ctrl-C.
    pub fn abort(&mut self, now: Uptime) {
        let last_queued = self.axes.destination();
        let has_queue = self.axes.pending(now) > 1;
        self.stop(now);
        if self.fault == Some(Fault::CtrlCResetsSpeed) {
            self.settings.move_speed = 100.0;
        }
        if has_queue && self.fault == Some(Fault::CtrlCHoldsQueue) {
            self.held_move = Some(last_queued);
        }
        if has_queue && self.fault == Some(Fault::CtrlCKeepsQueue) {
            // It was within the travel when it was queued.
            let _ = self.axes.travel(now, last_queued, self.settings.moving());
        }
    }

    pub fn collision(&self) -> Option<Uptime> {
        self.collision
    }

    pub fn stop(&mut self, now: Uptime) {
        self.axes.stop(now);
        self.commanded = self.axes.destination();
        self.last_move_had_no_length = false;
        self.collision = None;
    }

    /// The error is the text of an EF.
    pub fn execute(&mut self, command: Command, now: Uptime) -> Result<Answer, &'static str> {
        if let Some(refusal) = self.refusal(command) {
            return Err(refusal);
        }
        self.settings.apply(command)?;
        self.act(command, now)?;
        Ok(Answer { at: self.ready_at(command, now), text: self.reply(command, now) })
    }

    fn refusal(&self, command: Command) -> Option<&'static str> {
        Some(match (command, self.fault) {
            (Command::Unknown, Some(Fault::UnknownAccepted)) => return None,
            (Command::Unknown, _) => "Unknown or malformed command",
            (Command::ManualHit, _) if self.in_sequence => "No manual hit before EI",
            (Command::Measure(_), fault)
                if fault == Some(Fault::MmEf) || self.settings.search_distance < PRETRAVEL =>
            {
                "No hit within search distance"
            }
            (Command::ChangeTool, Some(Fault::TcRefused)) => "No tool changer",
            (Command::Print, Some(Fault::PrintRefused)) => "No printer",
            (Command::OperatorMessage, Some(Fault::MgRefused)) => "No keyboard",
            (Command::ManualHit, Some(Fault::MhRefused)) => "No jog box",
            (Command::TableUnits(_), Some(Fault::SrRefused)) => "No table",
            (Command::TurnHead([_, b]), Some(Fault::PpNegativeRefused)) if b < 0.0 => "Bad angle",
            (Command::Move(_), Some(Fault::MpNeedsSequence)) if !self.in_sequence => "Not in DCC",
            (Command::BeginSequence, Some(Fault::SecondBiRefused)) if self.sequences_in_job > 0 => {
                "Already in DCC"
            }
            _ => return None,
        })
    }

    fn act(&mut self, command: Command, now: Uptime) -> Result<(), &'static str> {
        match command {
            Command::Allocate => {
                self.sequences_in_job = 0;
                if self.fault == Some(Fault::JoggedBetweenJobs) && self.moves > 0 {
                    let [x, y, z] = self.axes.destination();
                    self.axes = Axes::at([x + 3.0, y, z]);
                }
            }
            Command::BeginSequence => {
                self.in_sequence = true;
                self.sequences_in_job += 1;
            }
            Command::EndSequence | Command::Release => self.in_sequence = false,
            Command::Move(target) => self.move_to(target, now)?,
            Command::Measure(target) => {
                let scale = match self.fault {
                    Some(Fault::MmIgnoresUnits) => 1.0,
                    _ => self.settings.units.millimetres(),
                };
                let target = target.map(|value| value * scale);
                self.axes.travel(now, target, self.settings.probing())?;
                self.commanded = target;
            }
            Command::TurnHead(angles) => self.axes.turn_head(now, angles)?,
            Command::TurnTable(angle) => {
                let scale = match self.fault {
                    Some(Fault::RpScaledByInch) => self.settings.units.millimetres(),
                    _ => 1.0,
                };
                self.axes.turn_table(now, self.settings.table_units.degrees(angle) * scale)?;
            }
            Command::ChangeTool if self.fault == Some(Fault::TcShiftsPosition) => {
                let [x, y, z] = self.axes.destination();
                self.axes = Axes::at([x, y, z + 20.0]);
            }
            _ => {}
        }
        Ok(())
    }

    fn move_to(&mut self, written: Point, now: Uptime) -> Result<(), &'static str> {
        let understood = match self.fault {
            Some(Fault::MpDropsDecimals) => written.map(f64::trunc),
            Some(Fault::MpDropsSign) => [written[0].abs(), written[1], written[2]],
            _ => written,
        };
        let commanded @ [x, y, z] = understood.map(|it| it * self.settings.units.millimetres());
        let target = match self.fault {
            Some(Fault::MpFallsShort) => [x + 0.5, y, z],
            Some(Fault::NoLengthDrifts) if commanded == self.commanded => [x + 0.5, y, z],
            Some(Fault::MpIgnoresUnits) => written,
            Some(Fault::MpZeroKeepsAxis) if x == 0.0 => [self.axes.destination()[0], y, z],
            Some(Fault::ShortQueue) if self.axes.pending(now) >= SHORT_QUEUE => {
                self.axes.destination()
            }
            _ => commanded,
        };
        if self.fault == Some(Fault::SkipsMoves) {
            self.axes.stop(now);
        }
        if let Some(held) = self.held_move.take() {
            self.axes.travel(now, held, self.settings.moving())?;
        }
        self.last_move_had_no_length = target == self.axes.destination();
        let begins = self.axes.idle_at(now);
        self.axes.travel(now, target, self.settings.moving())?;
        self.commanded = commanded;
        self.moves += 1;
        if matches!(
            (self.fault, self.moves),
            (Some(Fault::ProbeCrash), 1) | (Some(Fault::LateCrash), 3)
        ) {
            self.collision = Some((begins + self.axes.idle_at(now)) / 2);
        }
        Ok(())
    }

    fn ready_at(&self, command: Command, now: Uptime) -> Uptime {
        let idle = self.axes.idle_at(now);
        match (command, self.fault) {
            (Command::EndSequence, Some(Fault::EarlyEi))
            | (Command::Measure(_), Some(Fault::EarlyMm))
            | (Command::TurnHead(_), Some(Fault::EarlyPp))
            | (Command::TurnTable(_), Some(Fault::EarlyRp)) => now,
            (Command::TurnTable(_), Some(Fault::EarlyRpInSequence)) if self.in_sequence => now,
            (Command::EndSequence, Some(Fault::NoLengthHangs)) if self.last_move_had_no_length => {
                Uptime::MAX
            }
            (Command::EndSequence, Some(Fault::EiFirstMoveOnly)) => self.axes.next_stop(now),
            (Command::EndSequence, Some(Fault::HangsInMove)) if self.moves > 0 => Uptime::MAX,
            (Command::Move(_), Some(Fault::MpBlocks))
            | (Command::EndSequence | Command::Measure(_), _)
            | (Command::TurnHead(_) | Command::TurnTable(_), _) => idle,
            (Command::ManualHit, _) => idle + OPERATOR,
            (Command::OperatorMessage, _) => now + OPERATOR,
            _ => now,
        }
    }

    fn reply(&mut self, command: Command, now: Uptime) -> String {
        let units = self.settings.units;
        let touch @ [x, y, z] = self.axes.destination();
        match (command, self.fault) {
            (Command::Allocate, Some(Fault::CrPh10)) => "CRPH10".into(),
            (Command::Allocate, Some(Fault::NoHead)) => "CR".into(),
            (Command::Allocate, _) => "CRPH9".into(),
            (Command::ReadPosition, Some(Fault::WrongKind)) => "CS".into(),
            (Command::ReadPosition, _) => self.position(now),
            (Command::Measure(_), Some(Fault::MmSwapsAxes)) => {
                self.readout.measured([y, x, z], units)
            }
            (Command::Measure(_), Some(Fault::MmReplyMetric))
            | (Command::ManualHit, Some(Fault::MhReplyMetric)) => {
                self.readout.measured(touch, Units::Metric)
            }
            (Command::Measure(_) | Command::ManualHit, _) => self.readout.measured(touch, units),
            (Command::OperatorMessage, _) => "CDpart is clamped".into(),
            _ => "CS".into(),
        }
    }

    /// PG: the commanded position in a sequence, and the actual one outside.
    fn position(&mut self, now: Uptime) -> String {
        let units = self.settings.units;
        let (mut actual, mut commanded) = (self.axes.actual(now), self.commanded);
        match self.fault {
            Some(Fault::Jogging) => actual[0] += now.as_secs_f64() * JOG_MILLIMETRES_PER_SECOND,
            Some(Fault::PgAlwaysCommanded) => actual = commanded,
            Some(Fault::PgCommandedAfterEi) if self.sequences_in_job > 0 => actual = commanded,
            Some(Fault::PgStale) => commanded = actual,
            Some(Fault::PgOffset) => commanded[0] += 0.01 * units.millimetres(),
            _ => {}
        }
        if self.in_sequence {
            self.readout.exact(commanded, units)
        } else {
            self.readout.measured(actual, units)
        }
    }
}
