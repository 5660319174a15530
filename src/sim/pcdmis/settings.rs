//! What SH, SR, MS, PS and SS set. Each lasts until it is set again.

use super::Fault;
use super::axes::Pace;
use super::command::{AngleUnits, Command, Units};

pub struct Settings {
    fault: Option<Fault>,
    pub units: Units,
    pub table_units: AngleUnits,
    pub move_speed: f64,
    pub probing_speed: f64,
    /// In millimetres.
    pub search_distance: f64,
    /// SR has come since the last SH, which only [`Fault::OrderLosesUnits`] minds.
    table_units_follow_units: bool,
}

impl Settings {
    pub fn new(fault: Option<Fault>) -> Settings {
        Settings {
            fault,
            units: if matches!(fault, Some(Fault::InchAtOrigin | Fault::StuckInInches)) {
                Units::Inch
            } else {
                Units::Metric
            },
            table_units: match fault {
                Some(Fault::RadiansByDefault) => AngleUnits::Radians,
                _ => AngleUnits::Degrees,
            },
            move_speed: 50.0,
            probing_speed: 10.0,
            search_distance: 3.0,
            table_units_follow_units: false,
        }
    }

    /// Takes every command, since a faulty machine lets any of them change a setting.
    pub fn apply(&mut self, command: Command) -> Result<(), &'static str> {
        match (command, self.fault) {
            (
                Command::HostUnits(_),
                Some(Fault::IgnoresUnits | Fault::InchAtOrigin | Fault::StuckInInches),
            )
            | (Command::HostUnits(Units::Metric), Some(Fault::InchesStick))
            | (Command::TableUnits(AngleUnits::Radians), Some(Fault::RadiansIgnored))
            | (Command::TableUnits(AngleUnits::Degrees), Some(Fault::RadiansStick))
            | (Command::MoveSpeed(_), Some(Fault::MsIgnored)) => {}
            (Command::HostUnits(units), _)
            | (Command::MachineUnits(units), Some(Fault::ScChangesUnits)) => {
                self.units = units;
                self.table_units_follow_units = false;
            }
            (Command::EndSequence, Some(Fault::EiResetsUnits)) => self.units = Units::Metric,
            (Command::Print, Some(Fault::OrderLosesUnits)) if self.table_units_follow_units => {
                self.units = Units::Metric;
            }
            (Command::TableUnits(units), _) => {
                self.table_units = units;
                self.table_units_follow_units = true;
            }
            (Command::MoveSpeed(percent), _)
            | (Command::ProbingSpeed(percent), Some(Fault::PsSetsMoveSpeed)) => {
                self.move_speed = speed(percent)?;
            }
            (Command::Measure(_), Some(Fault::MmKeepsProbingSpeed)) => {
                self.move_speed = self.probing_speed;
            }
            (Command::SearchDistance(_), Some(Fault::SsResetsSpeed)) => self.move_speed = 100.0,
            (Command::ProbingSpeed(percent), _) => self.probing_speed = speed(percent)?,
            (Command::SearchDistance(distance), _) if !(0.0..=1000.0).contains(&distance) => {
                return Err("Search distance is out of range");
            }
            (Command::SearchDistance(distance), Some(Fault::SsIgnoresUnits)) => {
                self.search_distance = distance;
            }
            (Command::SearchDistance(distance), _) => {
                self.search_distance = distance * self.units.millimetres();
            }
            _ => {}
        }
        Ok(())
    }

    pub fn moving(&self) -> Pace {
        Pace::steady(self.move_speed)
    }

    pub fn probing(&self) -> Pace {
        if self.fault == Some(Fault::MmAtFullSpeed) {
            return Pace::steady(100.0);
        }
        Pace {
            percent: self.move_speed,
            search: self.search_distance,
            probing_percent: self.probing_speed,
        }
    }
}

fn speed(percent: f64) -> Result<f64, &'static str> {
    if (0.01..=100.0).contains(&percent) { Ok(percent) } else { Err("Speed is out of range") }
}
