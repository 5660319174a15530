//! Reads a capture on a second thread, so that the first only judges.

use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::{mem, panic, thread};

use crate::model::buffer::EventBuffer;
use crate::model::event::{Event, EventSink, Notice};

/// Small enough for the cache, and large enough to be rare.
const BATCH_SIZE: usize = 256 << 10;
const BATCHES_IN_FLIGHT: usize = 4;

struct Batcher {
    batch: EventBuffer,
    full: SyncSender<EventBuffer>,
    spent: Receiver<EventBuffer>,
}

impl Batcher {
    fn hand_over(&mut self) {
        let mut next = self.spent.try_recv().unwrap_or_default();
        next.clear();
        // It fails only if the other thread has panicked, which that thread reports.
        let _ = self.full.send(mem::replace(&mut self.batch, next));
    }
}

impl EventSink for Batcher {
    fn event(&mut self, event: &Event<'_>) {
        self.batch.event(event);
        if self.batch.size() >= BATCH_SIZE {
            self.hand_over();
        }
    }

    fn notice(&mut self, notice: &Notice) {
        self.batch.notice(notice);
        if self.batch.size() >= BATCH_SIZE {
            self.hand_over();
        }
    }
}

/// `sink` gets, on this thread and in order, all that `read` gives on another.
pub fn read_ahead<T: Send>(
    sink: &mut impl EventSink,
    read: impl FnOnce(&mut dyn EventSink) -> T + Send,
) -> T {
    let (full, inbox) = sync_channel::<EventBuffer>(BATCHES_IN_FLIGHT);
    let (returns, spent) = sync_channel(BATCHES_IN_FLIGHT + 2);
    thread::scope(|scope| {
        let reader = scope.spawn(move || {
            let mut batcher = Batcher { batch: EventBuffer::default(), full, spent };
            let result = read(&mut batcher);
            batcher.hand_over();
            result
        });
        for batch in inbox {
            batch.feed(sink);
            let _reused_or_freed = returns.try_send(batch);
        }
        reader.join().unwrap_or_else(|payload| panic::resume_unwind(payload))
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::capture::testing::{Capture, Conversation, Log};
    use crate::capture::{ReadOptions, read_bytes};
    use crate::model::event::End;

    #[test]
    fn every_event_comes_through_in_order() {
        let (mut capture, mut tcp) = (Capture::default(), Conversation::from_port(40_000));
        tcp.connect(&mut capture);
        for count in 0..6000 {
            tcp.send(&mut capture, End::A, format!("{count:100}"));
        }
        tcp.close(&mut capture);
        capture.drop_frame(100);
        let (file, mut log) = ([capture.to_pcap(), vec![1]].concat(), Log::default());
        read_ahead(&mut log, |sink| read_bytes(&file, &ReadOptions::default(), sink)).unwrap();
        assert_eq!(log.entries, Log::of(&file).entries);
    }
}
