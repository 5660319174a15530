//! A running print: each layer is a square, followed by a dwell. Lengths are in inches.

use crate::sim::device::Uptime;

pub const LAYERS: u32 = 1200;
const PRINT_SECONDS: f64 = 2.0;
const LAYER_SECONDS: f64 = 6.0;
pub const TOTAL_SECONDS: f64 = LAYERS as f64 * LAYER_SECONDS;
const LAYER_HEIGHT: f64 = 0.05;
const SIDE: f64 = 12.0;
/// The Y of the square's first side.
const FRONT_EDGE: f64 = 24.0;
const EXTRUDER_RPM: f64 = 180.0;
/// Four sides, the dwell, and the step up.
const LINES_PER_LAYER: u32 = 6;

#[derive(Default)]
pub struct Print {
    /// Progress, in seconds of the program at its programmed feed.
    done: f64,
    updated: Uptime,
    pub stopped: bool,
    pub feed_override: i64,
    pub extruder_override: i64,
}

impl Print {
    pub fn advance(&mut self, now: Uptime) {
        let mut left = now.saturating_sub(self.updated).as_secs_f64();
        self.updated = now;
        while left > 0.0 && !self.finished() && !self.stopped {
            let (rate, phase_end) = if self.dwelling() {
                (1.0, LAYER_SECONDS)
            } else {
                (factor(self.feed_override), PRINT_SECONDS)
            };
            let needed = (phase_end - self.in_layer()) / rate;
            if needed > left {
                self.done += left * rate;
            } else {
                self.done = self.layer_start() + phase_end;
            }
            left -= needed;
        }
    }

    /// The Continue button.
    pub fn skip_dwell(&mut self) {
        if self.dwelling() {
            self.done = self.layer_start() + LAYER_SECONDS;
        }
    }

    /// The result of GetValue for the ids 0 to 13.
    pub fn value(&self, id: i32) -> Option<String> {
        let (layer, layer_left) = (self.layer(), self.layer_seconds_left());
        Some(match id {
            0 => self.feed_override.to_string(),
            1 => self.extruder_override.to_string(),
            2 if self.stopped => "1".into(),
            2 => if self.finished() { "4" } else { "3" }.into(),
            3 => "0".into(),
            4 => "square_column.nc".into(),
            5 => TOTAL_SECONDS.to_string(),
            6 => clock(self.seconds_left()),
            7 => clock(layer_left),
            8 => layer.to_string(),
            9 => LAYERS.to_string(),
            10 => if self.dwelling() { (layer_left * 1e3).ceil() } else { 0.0 }.to_string(),
            11 => self.positions(1.0),
            12 if self.dwelling() || self.finished() => "0.0".into(),
            12 => format!("{:.1}", EXTRUDER_RPM * factor(self.extruder_override)),
            13 => ((layer - 1) * LINES_PER_LAYER + self.sides_done() as u32 + 1).to_string(),
            _ => return None,
        })
    }

    /// The text of id 11, with each length multiplied by `scale`.
    pub fn positions(&self, scale: f64) -> String {
        let edge = |start: f64| (self.sides_done() - start).clamp(0.0, 1.0) * SIDE * scale;
        let (x, y) = (edge(0.0) - edge(2.0), FRONT_EDGE * scale + edge(1.0) - edge(3.0));
        let w = f64::from(self.layer()) * -LAYER_HEIGHT * scale;
        format!("X:{x:.3} Y:{y:.3} Z:0.000 W:{w:.3}")
    }

    pub fn seconds_left(&self) -> f64 {
        TOTAL_SECONDS - self.done
    }

    pub fn layer_seconds_left(&self) -> f64 {
        if self.finished() { 0.0 } else { LAYER_SECONDS - self.in_layer() }
    }

    fn layer(&self) -> u32 {
        ((self.done / LAYER_SECONDS) as u32 + 1).min(LAYERS)
    }

    fn sides_done(&self) -> f64 {
        (self.in_layer() / PRINT_SECONDS * 4.0).min(4.0)
    }

    fn finished(&self) -> bool {
        self.done >= TOTAL_SECONDS
    }

    pub fn dwelling(&self) -> bool {
        self.in_layer() >= PRINT_SECONDS
    }

    fn in_layer(&self) -> f64 {
        self.done % LAYER_SECONDS
    }

    fn layer_start(&self) -> f64 {
        self.done - self.in_layer()
    }
}

/// An extra override adds to the HMI's own 100%.
fn factor(extra_percent: i64) -> f64 {
    (1.0 + extra_percent as f64 / 100.0).max(0.0)
}

fn clock(seconds: f64) -> String {
    let seconds = seconds.ceil() as u64;
    format!("{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60)
}
