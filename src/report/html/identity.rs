//! What ties each printed page to its run.

use std::fmt::Write;
use std::io;

use sha2::{Digest, Sha256};

use crate::model::escape::printable;
use crate::outcome::Outcome;
use crate::report::{json, words};

const ID_BYTES: usize = 6;
/// What fits into the footer beside the rest.
const DEVICE_WIDTH: usize = 60;

pub struct Identity {
    /// The start of the SHA-256 of the run's JSON report, so that the two can be matched.
    pub id: String,
    pub footer: String,
}

impl Identity {
    pub fn of(outcome: &Outcome) -> io::Result<Identity> {
        let mut report = Vec::new();
        json::write(outcome, &mut report)?;
        let id = hex::encode(&Sha256::digest(&report)[..ID_BYTES]);
        let (device, date) = (device(outcome), words::date(outcome.started));
        let simulator = if outcome.bench.simulator { " (simulator)" } else { "" };
        let device = printable(&words::clip(&device, DEVICE_WIDTH));
        Ok(Identity { footer: format!("{device}{simulator} · {date} · Report {id}"), id })
    }

    /// The footer as the inside of a CSS string, in which nothing can end the string or the style.
    pub fn footer_for_css(&self) -> String {
        let mut css = String::new();
        for character in self.footer.chars() {
            if character.is_ascii_alphanumeric() || " -.:".contains(character) {
                css.push(character);
            } else {
                let _ = write!(css, "\\{:x} ", u32::from(character));
            }
        }
        css
    }
}

/// The best name that there is: the profile's, or else the address, or else the protocol.
fn device(outcome: &Outcome) -> String {
    let bench = &outcome.bench;
    let address = outcome.specs.iter().find_map(|spec| spec.devices.first());
    // A simulator that the run started itself has an address that means nothing.
    let address = bench.target.as_ref().or(if bench.simulator { None } else { address });
    let protocols: Vec<&str> = outcome.specs.iter().map(|spec| spec.name.as_str()).collect();
    let name = bench.device.as_ref().or(address).cloned().unwrap_or_else(|| protocols.join(", "));
    match &bench.job.serial_number {
        Some(serial) => format!("{name}, no. {serial}"),
        None => name,
    }
}
