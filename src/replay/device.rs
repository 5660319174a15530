//! Plays the recorded device to any host that connects. It sends nothing that the trace lacks.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::net::SocketAddr;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use bumpalo::Bump;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::time::{Instant, sleep_until};

use super::Trace;
use super::compare::describe;
use super::meaning::Meaning;
use super::script::Script;
use crate::codec::{connection_rules, patch};
use crate::expr::{Message, Stored};
use crate::judge::Judge;
use crate::model::event::{End, Event, EventKind, EventSink, Link, LinkId, Place, Side, Transport};
use crate::monitor::Sighting;
use crate::net::{Datagrams, ListenError, Listener, Stream, clock};

/// The pace of the last status, where the recording has too few to tell.
const STATUS_INTERVAL: Duration = Duration::from_millis(100);

struct Stage {
    trace: Trace,
    script: RefCell<Script>,
    connections: Cell<usize>,
    tell: Box<dyn Fn(String)>,
}

/// Serves until the listener fails. Run it within a `LocalSet`.
pub async fn serve(
    trace: Trace,
    listener: &Listener,
    tell: impl Fn(String) + 'static,
) -> ListenError {
    let script = RefCell::new(Script::new(&trace, |message| is_interim(&trace, message)));
    let stage = Rc::new(Stage { trace, script, connections: Cell::new(0), tell: Box::new(tell) });
    loop {
        let stream = match listener.accept().await {
            Ok(stream) => stream,
            Err(error) => return error,
        };
        let stage = Rc::clone(&stage);
        tokio::task::spawn_local(async move {
            let number = stage.connections.replace(stage.connections.get() + 1);
            let transport = stream.transport().clone();
            tokio::select! {
                _ = Connection::new(&stage, &transport).run(stream) => {}
                Some(()) = report(&stage.trace, number, &transport) => {}
            }
        });
    }
}

fn is_interim(trace: &Trace, message: &Message) -> bool {
    connection_rules(&trace.spec).is_interim(message)
}

/// Sends a recorded connection's datagrams on their schedule, and then keeps repeating the last.
async fn report(trace: &Trace, connection: usize, transport: &Transport) -> Option<()> {
    let Transport::Tcp { a: host, b: device } = transport else { return None };
    let to = SocketAddr::new(host.ip(), trace.spec.datagrams?.port_for(device.port())?);
    let socket = Datagrams::bind(SocketAddr::new(device.ip(), 0)).ok()?;
    let (stream, start) =
        (trace.streams.get(connection.checked_rem(trace.streams.len())?)?, Instant::now());
    let reports: Vec<_> = trace.reports_during(stream).collect();
    for report in &reports {
        sleep_until(start + report.time.since(stream.opened)).await;
        let _ = socket.send(report.wire(), to).await;
    }
    let (first, last) = (reports.first()?, reports.last()?);
    let interval = last
        .time
        .since(first.time)
        .checked_div(u32::try_from(reports.len() - 1).ok()?)
        .filter(|interval| !interval.is_zero());
    loop {
        tokio::time::sleep(interval.unwrap_or(STATUS_INTERVAL)).await;
        let _ = socket.send(last.wire(), to).await;
    }
}

struct Connection<'a> {
    stage: &'a Stage,
    /// Decodes the host's requests, and follows the handles that the replies give out.
    judge: Judge,
    /// What is to be sent, soonest first.
    outbox: VecDeque<(Instant, Vec<u8>)>,
    last_reply: Instant,
}

impl<'a> Connection<'a> {
    fn new(stage: &'a Stage, transport: &Transport) -> Connection<'a> {
        let judge = Judge::of_own_links(&stage.trace.spec, "");
        let mut script = stage.script.borrow_mut();
        script.begin_connection(&stage.trace);
        let outbox = script
            .greeting
            .iter()
            .map(|index| (Instant::now(), stage.trace.entries[*index].message.wire().to_vec()))
            .collect();
        let mut connection = Connection { stage, judge, outbox, last_reply: Instant::now() };
        connection.observe(
            End::A,
            EventKind::Opened(&Link {
                transport: transport.clone(),
                from_start: true,
                resolution: None,
            }),
        );
        connection
    }

    async fn run(mut self, mut stream: Stream) -> std::io::Result<()> {
        let (mut buffer, mut host_is_done) = (vec![0; 1 << 16], false);
        while !(host_is_done && self.outbox.is_empty()) {
            let due = self.outbox.front().map(|(due, _)| *due);
            tokio::select! {
                read = stream.read(&mut buffer), if !host_is_done => match read? {
                    0 => host_is_done = true,
                    count => self.take(&buffer[..count]),
                },
                () = sleep_until(due.unwrap_or_else(Instant::now)), if due.is_some() => {
                    let Some((_, bytes)) = self.outbox.pop_front() else { continue };
                    stream.write_all(&bytes).await?;
                    self.observe(End::B, EventKind::Bytes(&bytes));
                }
            }
        }
        Ok(())
    }

    /// Gives the host's messages that the event completes.
    fn observe(&mut self, from: End, kind: EventKind<'_>) -> Vec<Arc<Message>> {
        self.judge.event(&Event {
            time: clock::now(),
            place: Place::Event(0),
            link: LinkId(0),
            from,
            kind,
        });
        let messages =
            self.judge.take_observed().into_iter().filter_map(|observed| match observed.sighting {
                Sighting::Message { message, .. } if message.from == Side::Host => Some(message),
                _ => None,
            });
        messages.collect()
    }

    fn take(&mut self, bytes: &[u8]) {
        let trace = &self.stage.trace;
        let requests = self.observe(End::A, EventKind::Bytes(bytes));
        if requests.is_empty() && connection_rules(&trace.spec).awaits_interim(bytes) {
            let interim = trace.entries.iter().find(|entry| is_interim(trace, &entry.message));
            self.outbox
                .extend(interim.map(|interim| (Instant::now(), interim.message.wire().to_vec())));
        }
        // What is streamed gets no reply, whatever it says.
        requests
            .iter()
            .filter(|_| trace.spec.pacing.is_none())
            .for_each(|request| self.answer(request));
    }

    fn answer(&mut self, request: &Message) {
        let Stage { trace, script, tell, .. } = self.stage;
        let (meaning, mut script) = (Meaning::of(&trace.spec, request), script.borrow_mut());
        let Some(exchange) = script.answer(&meaning) else {
            let nearest =
                script.nearest(&meaning).map(|nearest| &trace.entries[nearest.request].message);
            let nearest = nearest.map(|nearest| {
                format!("\n  nearest, at {}: {}", nearest.place, describe(&trace.spec, nearest))
            });
            return tell(format!(
                "The trace has no answer to: {}{}",
                describe(&trace.spec, request),
                nearest.unwrap_or_default()
            ));
        };
        let asked = trace.entries[exchange.request].message.time;
        for entry in exchange.responses.iter().map(|index| &trace.entries[*index]) {
            let mut due = Instant::now() + entry.message.time.since(asked);
            let mut bytes = entry.message.wire().to_vec();
            // Replies leave in the order of their requests; what is unasked keeps to its schedule.
            if entry.request.is_some() {
                (due, bytes) = (due.max(self.last_reply), adapt(trace, &entry.message, request));
                self.last_reply = due;
            }
            self.outbox
                .insert(self.outbox.partition_point(|(other, _)| *other <= due), (due, bytes));
        }
    }
}

/// A recorded reply, addressed to a live request.
fn adapt(trace: &Trace, reply: &Message, request: &Message) -> Vec<u8> {
    let (spec, arena) = (&trace.spec, Bump::new());
    let echoed = spec.replay.echo.iter().copied().chain(spec.pairing.echoes());
    let changes: Vec<_> = echoed
        .map(|(field, source)| (field, Stored::from(request.field(source, &arena))))
        .collect();
    connection_rules(spec)
        .redirect(spec, reply, request)
        .unwrap_or_else(|| patch(spec, reply, &changes))
}
