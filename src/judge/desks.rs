//! Spreads devices over desks, and desks over threads.
//!
//! A device's desk depends on the traffic alone, and the desks are merged in their own order. So
//! the number of threads decides only where the work is done, and never its result.

use std::num::NonZeroUsize;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::thread::{self, JoinHandle};
use std::{mem, panic};

use super::desk::{Desk, Order};
use super::devices::DeviceId;
use crate::model::buffer::EventBuffer;
use crate::model::event::{Event, EventSink, Notice};

/// How many desks a capture's devices share, and so the most threads that judge it.
const DESKS: usize = 16;
const BATCH_SIZE: usize = 64 << 10;
const BATCH_JOBS: usize = 1024;
const BATCHES_IN_FLIGHT: usize = 4;

#[derive(Clone, Copy)]
pub struct DeskId(usize);

/// What an event is to its conversation.
#[derive(Clone, Copy)]
pub enum Route {
    Stream,
    Datagram,
}

enum Seat {
    Here(Box<Desk>),
    /// With this one of the workers.
    Away(usize),
}

pub struct Desks {
    /// The desk of the first device. It stays on the caller's thread, so one device costs nothing.
    pub first: Desk,
    /// The desks from the second on, as far as they have been needed.
    others: Vec<Seat>,
    count: usize,
    threads: NonZeroUsize,
    workers: Vec<Worker>,
}

impl Desks {
    pub fn single(first: Desk) -> Desks {
        Desks {
            first,
            others: Vec::new(),
            count: 1,
            threads: NonZeroUsize::MIN,
            workers: Vec::new(),
        }
    }

    /// `threads` includes the caller's.
    pub fn spread_over(&mut self, threads: NonZeroUsize) {
        self.count = DESKS;
        self.threads = threads;
    }

    pub fn desk_of(&mut self, device: DeviceId) -> DeskId {
        let id = device.index() % self.count;
        while self.others.len() < id {
            let seat = self.seat(DeskId(self.others.len() + 1));
            self.others.push(seat);
        }
        DeskId(id)
    }

    #[inline]
    pub fn event(&mut self, desk: DeskId, route: Route, event: &Event<'_>) {
        match desk.0.checked_sub(1).map(|index| &mut self.others[index]) {
            None => AtDesk(&mut self.first, route).event(event),
            Some(Seat::Here(desk)) => AtDesk(desk, route).event(event),
            Some(Seat::Away(worker)) => {
                let worker = &mut self.workers[*worker];
                worker.batch.events.event(event);
                worker.push(desk, Job::Event(route));
            }
        }
    }

    pub fn order(&mut self, desk: DeskId, order: Order) {
        match desk.0.checked_sub(1).map(|index| &mut self.others[index]) {
            None => self.first.obey(order),
            Some(Seat::Here(desk)) => desk.obey(order),
            Some(Seat::Away(worker)) => self.workers[*worker].push(desk, Job::Obey(order)),
        }
    }

    pub fn notice(&mut self, notice: &Notice) {
        for desk in 0..=self.others.len() {
            self.order(DeskId(desk), Order::Notice(Box::new(notice.clone())));
        }
    }

    /// Waits for all work, and gives the first desk and the others in their order.
    pub fn finish(self) -> (Desk, Vec<Desk>) {
        let mut returned: Vec<_> = self.workers.into_iter().map(Worker::finish).collect();
        let others = self.others.into_iter().zip(1..).filter_map(|(seat, id)| match seat {
            Seat::Here(desk) => Some(*desk),
            Seat::Away(worker) => returned[worker][id].take().map(|desk| *desk),
        });
        (self.first, others.collect())
    }

    fn seat(&mut self, id: DeskId) -> Seat {
        let desk = Box::new(self.first.sibling());
        let Some(worker) = (id.0 % self.threads).checked_sub(1) else { return Seat::Here(desk) };
        if worker == self.workers.len() {
            self.workers.extend(Worker::start());
        }
        // Where the system gives no more threads, the work is done here.
        let Some(away) = self.workers.get_mut(worker) else { return Seat::Here(desk) };
        away.push(id, Job::Take(desk));
        Seat::Away(worker)
    }
}

struct AtDesk<'a>(&'a mut Desk, Route);

impl EventSink for AtDesk<'_> {
    #[inline]
    fn event(&mut self, event: &Event<'_>) {
        match self.1 {
            Route::Stream => self.0.stream_event(event),
            Route::Datagram => self.0.datagram_event(event),
        }
    }

    /// Notices reach a desk as orders.
    fn notice(&mut self, _: &Notice) {}
}

enum Job {
    Take(Box<Desk>),
    /// The next of the batch's events.
    Event(Route),
    Obey(Order),
}

#[derive(Default)]
struct Batch {
    jobs: Vec<(DeskId, Job)>,
    events: EventBuffer,
}

/// By desk: those that one thread has.
type Holdings = Vec<Option<Box<Desk>>>;

struct Worker {
    batch: Batch,
    full: SyncSender<Batch>,
    spent: Receiver<Batch>,
    thread: JoinHandle<Holdings>,
}

impl Worker {
    fn start() -> Option<Worker> {
        let (full, inbox) = sync_channel(BATCHES_IN_FLIGHT);
        let (returns, spent) = sync_channel(BATCHES_IN_FLIGHT + 2);
        let thread = thread::Builder::new().spawn(move || work(&inbox, &returns)).ok()?;
        Some(Worker { batch: Batch::default(), full, spent, thread })
    }

    #[inline]
    fn push(&mut self, desk: DeskId, job: Job) {
        self.batch.jobs.push((desk, job));
        if self.batch.events.size() >= BATCH_SIZE || self.batch.jobs.len() >= BATCH_JOBS {
            self.hand_over();
        }
    }

    fn hand_over(&mut self) {
        let next = self.spent.try_recv().unwrap_or_default();
        // It fails only if the thread has panicked, which `finish` passes on.
        let _ = self.full.send(mem::replace(&mut self.batch, next));
    }

    fn finish(mut self) -> Holdings {
        self.hand_over();
        drop(self.full);
        self.thread.join().unwrap_or_else(|payload| panic::resume_unwind(payload))
    }
}

fn work(inbox: &Receiver<Batch>, returns: &SyncSender<Batch>) -> Holdings {
    let mut desks: Holdings = (0..DESKS).map(|_| None).collect();
    for mut batch in inbox {
        for (DeskId(id), job) in batch.jobs.drain(..) {
            match (job, &mut desks[id]) {
                (Job::Take(desk), seat) => *seat = Some(desk),
                (Job::Event(route), Some(desk)) => batch.events.pop_into(&mut AtDesk(desk, route)),
                (Job::Obey(order), Some(desk)) => desk.obey(order),
                (_, None) => {}
            }
        }
        batch.events.clear();
        let _reused_or_freed = returns.try_send(batch);
    }
    desks
}
