//! Remembers that something has happened after which only reads and cleanup may be sent.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::PathBuf;

use super::lock_path;
use crate::outcome::{Trip, TripCause};

/// Processes with the same value in the first of these that is set are one run.
const RUN_NAMES: [&str; 2] = ["WIREGAUGE_RUN", "NEXTEST_RUN_ID"];

#[derive(Default)]
pub struct Interlock {
    trip: Option<Trip>,
    /// Where the other processes of this run look for it.
    shared: Option<PathBuf>,
    is_armed: bool,
}

impl Interlock {
    /// Call it with the device's lock held, so that no other process is in the middle of a case.
    pub fn of_device(device: &str) -> Interlock {
        let mut names = RUN_NAMES.iter().filter_map(|name| std::env::var(name).ok());
        let Some(run) = names.find(|run| !run.is_empty()) else { return Interlock::default() };
        let path = lock_path(&format!("{run} {device}")).with_extension("interlock");
        let trip = match fs::read(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => None,
            stored => {
                let trip = stored.ok().and_then(|bytes| serde_json::from_slice(&bytes).ok());
                Some(trip.unwrap_or_else(|| never_cleaned_up("an earlier test")))
            }
        };
        Interlock { trip, shared: Some(path), is_armed: false }
    }

    pub fn tripped(&self) -> Option<&Trip> {
        self.trip.as_ref()
    }

    /// A graver cause takes the place of a lesser one. True when this one now stands.
    pub fn trip(&mut self, cause: TripCause, what: String, during: &str) -> bool {
        let is_graver = self.trip.as_ref().is_none_or(|old| gravity(cause) > gravity(old.cause));
        if is_graver {
            self.trip = Some(Trip { cause, what, during: during.to_owned(), last_seen: None });
        }
        is_graver
    }

    pub fn note_last_seen(&mut self, place: Option<String>) {
        if let (Some(trip), Some(place)) = (&mut self.trip, place) {
            trip.last_seen = Some(place);
        }
    }

    /// Takes back a trip that was only a failure.
    pub fn restart(&mut self) {
        self.trip.take_if(|trip| trip.cause == TripCause::Failure);
    }

    /// Before a case's first change. If the process is killed now, the next one finds it tripped.
    pub fn arm(&mut self, during: &str) -> io::Result<()> {
        if !self.is_armed {
            self.store(Some(&never_cleaned_up(during)))?;
            self.is_armed = true;
        }
        Ok(())
    }

    /// After a case's cleanup. Tells the other processes how it stands.
    pub fn publish(&mut self) -> io::Result<()> {
        self.is_armed = false;
        self.store(self.trip.as_ref())
    }

    fn store(&self, trip: Option<&Trip>) -> io::Result<()> {
        let Some(path) = &self.shared else { return Ok(()) };
        let Some(trip) = trip else {
            return match fs::remove_file(path) {
                Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
                result => result,
            };
        };
        // A kill in the middle leaves a file that cannot be read, which counts as tripped.
        Ok(serde_json::to_writer(File::create(path)?, trip)?)
    }
}

fn never_cleaned_up(during: &str) -> Trip {
    let what = "its process ended before it had cleaned up".to_owned();
    Trip { cause: TripCause::Cleanup, what, during: during.to_owned(), last_seen: None }
}

fn gravity(cause: TripCause) -> u8 {
    match cause {
        TripCause::Failure => 0,
        TripCause::Cleanup => 1,
        TripCause::Overdue => 2,
        TripCause::Alarm => 3,
    }
}
