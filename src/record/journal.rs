//! Where forwarding notes what passes. A note costs a lock and a copy, and wakes nobody.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::stages::{Queue, lock};
use super::trouble::Alarm;
use crate::model::event::{
    End, Event, EventKind, EventSink, Link, LinkId, Mishap, Notice, Place, Transport,
};
use crate::model::time::Time;
use crate::model::transit::Transit;
use crate::net::Delivery;
use crate::net::clock::{self, StallWatch};

/// Bytes may wait unread for this long without a stall being noticed, so a tick lags by as much.
const TICK_LAG: Duration = Duration::from_millis(300);

pub struct Journal {
    pub alarm: Alarm,
    queue: Arc<Queue>,
    watch: StallWatch,
    ids: Mutex<Ids>,
}

#[derive(Default)]
struct Ids {
    free: Vec<LinkId>,
    issued: usize,
}

/// One link in the journal. Dropping it retires the link.
pub struct Leg {
    pub journal: Arc<Journal>,
    id: LinkId,
    delivery: Mutex<Delivery>,
}

impl Journal {
    pub fn new(queue: Arc<Queue>, alarm: Alarm) -> Arc<Journal> {
        Arc::new(Journal { alarm, queue, watch: StallWatch::start(), ids: Mutex::default() })
    }

    pub fn open(self: &Arc<Journal>, transport: Transport, time: Time) -> Leg {
        let mut ids = lock(&self.ids);
        let id = ids.free.pop().unwrap_or_else(|| {
            ids.issued += 1;
            LinkId(ids.issued - 1)
        });
        let leg = Leg { journal: Arc::clone(self), id, delivery: Mutex::default() };
        let link = Link { transport, from_start: true, resolution: Some(Duration::from_nanos(1)) };
        leg.note(time, End::A, EventKind::Opened(&link));
        leg
    }

    pub fn tick(&self) {
        self.notice(&Notice::Tick(clock::now() - TICK_LAG));
    }

    pub fn mishap(&self, what: Mishap) {
        self.notice(&Notice::Mishap { place: Place::Event(0), time: clock::now(), what });
    }

    pub fn notice(&self, notice: &Notice) {
        self.append(|sink| sink.notice(notice));
    }

    /// A stall goes in first, before anything that it may have made late.
    fn append(&self, entry: impl FnOnce(&mut dyn EventSink)) {
        let mut backlog = self.queue.backlog();
        if let Some(stall) = self.watch.take() {
            backlog.notice(&stall);
        }
        entry(&mut *backlog);
    }
}

impl Leg {
    /// Notes from here on how the bytes fare that are sent on this connection to the device.
    pub fn watch(&self, device_side: &Transport) {
        *lock(&self.delivery) = Delivery::of(device_side);
    }

    /// Notes what has become of the bytes sent so far, while nothing else happens.
    pub fn look_at_delivery(&self) {
        let news = lock(&self.delivery).look(clock::now());
        self.tell_of_delivery(news);
    }

    pub fn note(&self, time: Time, from: End, kind: EventKind<'_>) {
        let news = lock(&self.delivery).before(time, from, &kind);
        self.tell_of_delivery(news);
        self.append(time, from, kind);
    }

    fn tell_of_delivery(&self, news: Vec<(Time, Transit)>) {
        for (time, transit) in news {
            self.append(time, End::A, EventKind::Transit(transit));
        }
    }

    fn append(&self, time: Time, from: End, kind: EventKind<'_>) {
        // The recorder gives the event its real place.
        let event = Event { time, place: Place::Event(0), link: self.id, from, kind };
        self.journal.append(|sink| sink.event(&event));
    }
}

impl Drop for Leg {
    fn drop(&mut self) {
        self.note(clock::now(), End::A, EventKind::Retired);
        lock(&self.journal.ids).free.push(self.id);
    }
}
