//! The commands of "Valisys Mode", section "Details of Valisys Command / Response Protocol".

use crate::sim::journal::Class;

pub type Point = [f64; 3];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Units {
    Metric,
    Inch,
}

impl Units {
    pub fn millimetres(self) -> f64 {
        match self {
            Units::Metric => 1.0,
            Units::Inch => 25.4,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum AngleUnits {
    Degrees,
    Radians,
}

impl AngleUnits {
    pub fn degrees(self, angle: f64) -> f64 {
        match self {
            AngleUnits::Degrees => angle,
            AngleUnits::Radians => angle.to_degrees(),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Command {
    Allocate,
    Release,
    HostUnits(Units),
    MachineUnits(Units),
    TableUnits(AngleUnits),
    ReadPosition,
    Print,
    BeginSequence,
    EndSequence,
    MoveSpeed(f64),
    ProbingSpeed(f64),
    SearchDistance(f64),
    Move(Point),
    Measure(Point),
    TurnHead([f64; 2]),
    TurnTable(f64),
    ChangeTool,
    ManualHit,
    OperatorMessage,
    /// Not a command, or one whose data is malformed.
    Unknown,
}

impl Command {
    pub fn parse(line: &str) -> Command {
        known(&line.to_ascii_uppercase()).unwrap_or(Command::Unknown)
    }

    pub fn class(&self) -> Class {
        use Command::*;
        match self {
            Allocate | Release | HostUnits(_) | ReadPosition => Class::Read,
            MachineUnits(_) | TableUnits(_) | Print => Class::Write,
            BeginSequence | EndSequence | MoveSpeed(_) | ProbingSpeed(_) | SearchDistance(_)
            | Move(_) | Measure(_) | TurnHead(_) | TurnTable(_) | ChangeTool => Class::Motion,
            ManualHit | OperatorMessage => Class::Operator,
            Unknown => Class::Unknown,
        }
    }
}

fn known(line: &str) -> Option<Command> {
    Some(match line.split_at_checked(2)? {
        ("CH", "") => Command::Allocate,
        ("CF", "") => Command::Release,
        ("PG", "") => Command::ReadPosition,
        ("BI", "") => Command::BeginSequence,
        ("EI", "") => Command::EndSequence,
        ("MH", "") => Command::ManualHit,
        ("MG", "") => Command::OperatorMessage,
        ("PR" | "LP", _) => Command::Print,
        ("SH", data) => Command::HostUnits(units(data)?),
        ("SC", data) => Command::MachineUnits(units(data)?),
        ("SR", "DEGREES") => Command::TableUnits(AngleUnits::Degrees),
        ("SR", "RADIANS") => Command::TableUnits(AngleUnits::Radians),
        ("MS", data) => Command::MoveSpeed(number(data)?),
        ("PS", data) => Command::ProbingSpeed(number(data)?),
        ("SS", data) => Command::SearchDistance(number(data)?),
        ("RP", data) => Command::TurnTable(number(data)?),
        ("TC", data) => data.parse::<u32>().ok().map(|_| Command::ChangeTool)?,
        ("MP", data) => Command::Move(fields(data, ['X', 'Y', 'Z'])?),
        ("MM", data) => Command::Measure(fields(data, ['X', 'Y', 'Z'])?),
        ("PP", data) => Command::TurnHead(fields(data, ['A', 'B'])?),
        _ => return None,
    })
}

fn units(text: &str) -> Option<Units> {
    match text {
        "METRIC" => Some(Units::Metric),
        "INCH" => Some(Units::Inch),
        _ => None,
    }
}

fn number(text: &str) -> Option<f64> {
    text.parse().ok().filter(|value: &f64| value.is_finite() && !text.contains('E'))
}

fn fields<const N: usize>(mut text: &str, letters: [char; N]) -> Option<[f64; N]> {
    let mut values = [0.0; N];
    for (value, letter) in values.iter_mut().zip(letters) {
        text = text.strip_prefix(letter)?;
        let (digits, rest) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
        *value = number(digits)?;
        text = rest;
    }
    text.is_empty().then_some(values)
}
