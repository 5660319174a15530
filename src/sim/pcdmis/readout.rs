//! How the CMM writes a position.

use super::Fault;
use super::command::{Point, Units};

/// By how many millimetres noisy scales are off, reading after reading.
const NOISE: [f64; 5] = [0.003, -0.004, 0.001, 0.004, -0.002];

pub struct Readout {
    fault: Option<Fault>,
    readings: usize,
}

impl Readout {
    pub fn new(fault: Option<Fault>) -> Readout {
        Readout { fault, readings: 0 }
    }

    /// A position that comes from the scales.
    pub fn measured(&mut self, mut point: Point, units: Units) -> String {
        if self.fault == Some(Fault::Noisy) {
            for (axis, value) in point.iter_mut().enumerate() {
                *value += NOISE[(self.readings + axis) % NOISE.len()];
            }
        }
        self.exact(point, units)
    }

    pub fn exact(&mut self, point: Point, units: Units) -> String {
        self.readings += 1;
        let [x, y, z] = point.map(|value| value / units.millimetres());
        let text = format!("CLX{x:.6}Y{y:.6}Z{z:.6}");
        match self.fault {
            Some(Fault::Blanks) => text.replace('Y', " Y").replace('Z', " Z"),
            Some(Fault::DecimalComma) => text.replace('.', ","),
            Some(Fault::Flaky) if self.readings.is_multiple_of(3) => text.replace('.', ","),
            Some(Fault::NoZ) => format!("CLX{x:.6}Y{y:.6}"),
            Some(Fault::ZUnconverted) => format!("CLX{x:.6}Y{y:.6}Z{:.6}", point[2]),
            Some(Fault::TwoDecimals) => format!("CLX{x:.2}Y{y:.2}Z{z:.2}"),
            _ => text,
        }
    }
}
