//! When a device may hang up without being at fault, and how long to keep trying it.

use std::time::Duration;

use crate::codec::connection_rules;
use crate::model::effect::Effects;
use crate::model::time::Time;
use crate::spec::Spec;

/// A status can be on its way from before a connection, and so shows nothing until this long after.
const ADMISSION: Duration = Duration::from_millis(500);
/// A server may close a connection that has been idle this long at any moment.
const IDLE: Duration = Duration::from_secs(1);

/// How a connection ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Parting {
    Ours,
    /// The device was not ready for a new host yet.
    TurnedAway,
    /// The protocol lets the device close at this point.
    Permitted,
    Abrupt,
    /// A serial port has gone.
    Unplugged,
}

impl Parting {
    /// A new connection may carry on where this one left off.
    pub fn is_excused(self) -> bool {
        matches!(self, Parting::TurnedAway | Parting::Permitted)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Standing {
    /// The device has not yet shown that it serves this connection.
    New,
    Served,
    /// It has answered a message after which it may hang up.
    Released,
}

#[derive(Clone)]
pub struct Tenure {
    is_disposable: bool,
    reconnect_within: Duration,
    standing: Standing,
    parting: Option<Parting>,
    connected_at: Time,
    /// Until when a new connection may be refused or turned away. It lapses once one is served.
    patient_until: Time,
    /// What has been sent since the device was last heard on this connection.
    unheard: Effects,
    is_used: bool,
    /// The device has been seen to close a disposable connection by itself.
    drops_connections: bool,
}

impl Tenure {
    pub fn new(spec: &Spec, patient_until: Time) -> Tenure {
        Tenure {
            is_disposable: connection_rules(spec).is_disposable(),
            reconnect_within: spec.safety.reconnect_within,
            standing: Standing::New,
            parting: None,
            connected_at: Time(0),
            patient_until,
            unheard: Effects::READ_ONLY,
            is_used: false,
            drops_connections: false,
        }
    }

    /// A new connection is about to be tried. Attempts that were refused share one wait.
    pub fn seek(&mut self, now: Time) {
        if self.standing != Standing::New || self.parting == Some(Parting::Ours) {
            self.patient_until = now + self.reconnect_within;
        }
        self.standing = Standing::New;
        self.parting = Some(Parting::Abrupt);
    }

    pub fn is_patient(&self, now: Time) -> bool {
        now < self.patient_until
    }

    pub fn connected(&mut self, now: Time) {
        self.connected_at = now;
        self.parting = None;
        self.unheard = Effects::READ_ONLY;
        self.is_used = false;
    }

    pub fn sent(&mut self, effects: Effects) {
        self.unheard = self.unheard.union(effects);
        self.is_used = true;
    }

    /// Something has been awaited on this connection, so it is no longer as good as new.
    pub fn note_use(&mut self) {
        self.is_used = true;
    }

    pub fn is_used(&self) -> bool {
        self.is_used
    }

    pub fn heard(&mut self) {
        self.standing = Standing::Served;
        self.unheard = Effects::READ_ONLY;
    }

    pub fn heard_datagram(&mut self, time: Time) {
        let is_admitted = self.parting.is_none() && time.since(self.connected_at) > ADMISSION;
        if self.standing == Standing::New && is_admitted {
            self.standing = Standing::Served;
        }
    }

    pub fn release(&mut self) {
        self.standing = Standing::Released;
    }

    /// Why the device has closed the connection, at best.
    pub fn explain_close(&mut self, now: Time) -> Parting {
        let has_only_read = self.unheard == Effects::READ_ONLY;
        match self.standing {
            Standing::New if has_only_read && self.is_patient(now) => Parting::TurnedAway,
            Standing::Released if has_only_read => Parting::Permitted,
            Standing::Served if self.is_disposable => {
                self.drops_connections = true;
                Parting::Permitted
            }
            _ => Parting::Abrupt,
        }
    }

    pub fn part(&mut self, parting: Parting) {
        self.parting = Some(parting);
    }

    /// `None` while it is open.
    pub fn parting(&self) -> Option<Parting> {
        self.parting
    }

    pub fn drops_connections(&self) -> bool {
        self.drops_connections
    }

    /// The device may close it right now, and a change that crossed that could not be sent again.
    pub fn may_be_closing(&self) -> bool {
        self.is_disposable && self.standing == Standing::Served
    }

    /// It is likely enough to, so that a change had better have a new connection.
    pub fn is_unfit_for_a_change(&self, idle: Duration) -> bool {
        self.may_be_closing() && (self.drops_connections || idle >= IDLE)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::effect::Effect;

    const SPEC: &str = "format: 1\nname: t\nframing: { delimiter: \"\\n\" }\n\
        messages: { ping: { from: host, text: P, effect: read } }\nsafety: { reconnect_within: 3s }";

    fn at(seconds: i64) -> Time {
        Time(seconds * 1_000_000_000)
    }

    /// A second connection, opened at 10 s.
    fn reconnected() -> Tenure {
        let mut tenure = Tenure::new(&Spec::inline(SPEC), at(1));
        tenure.heard();
        tenure.part(Parting::Ours);
        tenure.seek(at(10));
        tenure.connected(at(10));
        tenure
    }

    #[test]
    fn attempts_that_are_turned_away_share_one_wait() {
        let mut tenure = reconnected();
        assert_eq!(tenure.explain_close(at(12)), Parting::TurnedAway);
        tenure.part(Parting::TurnedAway);
        tenure.seek(at(12));
        tenure.connected(at(12));
        assert_eq!(tenure.explain_close(at(13)), Parting::Abrupt);
    }

    #[test]
    fn a_close_after_a_change_or_in_the_middle_of_a_job_is_abrupt() {
        let mut tenure = reconnected();
        tenure.sent(Effect::Write.into());
        assert_eq!(tenure.explain_close(at(10)), Parting::Abrupt);
        tenure.heard();
        assert_eq!(tenure.explain_close(at(10)), Parting::Abrupt);
        tenure.release();
        assert_eq!(tenure.explain_close(at(10)), Parting::Permitted);
        tenure.heard();
        assert_eq!(tenure.explain_close(at(10)), Parting::Abrupt);
    }
}
