//! One host's connection to the recorded device.

use std::collections::VecDeque;
use std::io;
use std::net::IpAddr;
use std::sync::Arc;

use bumpalo::Bump;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::sync::mpsc::UnboundedSender;
use tokio::time::{Instant, sleep_until};

use super::script::Bookmark;
use super::spool::{Deed, Record, Run};
use super::stage::is_answered;
use super::{News, Stage};
use crate::codec::{connection_rules, patch, read_frame};
use crate::expr::{Message, Stored};
use crate::judge::Judge;
use crate::model::event::{End, Event, EventKind, EventSink, Link, LinkId, Place, Side, Transport};
use crate::monitor::Sighting;
use crate::net::{Stream, clock};
use crate::outcome::Level;
use crate::replay::meaning::describe;
use crate::spec::RequirementId;

/// Of the messages that follow one request.
const MAX_RESPONSES: usize = 65_536;
const MAX_BOOKMARKS: usize = 64;

struct Due {
    at: Instant,
    deed: Deed,
    bytes: Vec<u8>,
}

pub struct Connection<'a> {
    stage: &'a Stage,
    news: UnboundedSender<News>,
    client: Option<IpAddr>,
    /// It is chosen at the first request, when the client's last connection has surely ended.
    bookmark: Option<Bookmark>,
    /// Decodes the host's requests, follows the handles that the replies give out, and judges the host.
    judge: Judge,
    reported: Vec<RequirementId>,
    /// Soonest first.
    outbox: VecDeque<Due>,
    last_reply: Instant,
}

impl<'a> Connection<'a> {
    pub fn new(
        stage: &'a Stage,
        transport: &Transport,
        news: UnboundedSender<News>,
    ) -> Connection<'a> {
        let client = match transport {
            Transport::Tcp { a, .. } | Transport::Udp { a, .. } => Some(a.ip()),
            Transport::Serial { .. } => None,
        };
        let mut connection = Connection {
            stage,
            news,
            client,
            bookmark: None,
            judge: Judge::of_own_links(&stage.spec, ""),
            reported: Vec::new(),
            outbox: VecDeque::new(),
            last_reply: Instant::now(),
        };
        let link = Link { transport: transport.clone(), from_start: true, resolution: None };
        connection.observe(End::A, EventKind::Opened(&link));
        connection
    }

    pub async fn run(mut self, mut stream: Stream) {
        let ending = self.converse(&mut stream).await;
        self.leave_bookmark();
        if matches!(ending, Ok(Some(Deed::Reset))) {
            stream.reset();
        }
    }

    /// Gives how the recorded device ended the connection, if it was the one to.
    async fn converse(&mut self, stream: &mut Stream) -> io::Result<Option<Deed>> {
        self.schedule(self.stage.index.greeting, None)?;
        let (mut buffer, mut host_is_done) = (vec![0; 1 << 16], false);
        loop {
            // A host that has closed its half may still wait for replies, but for nothing else.
            if host_is_done && self.outbox.iter().all(|due| due.deed != Deed::Reply) {
                self.observe(End::A, EventKind::Closed);
                return Ok(None);
            }
            let next = self.outbox.front().map(|due| due.at);
            tokio::select! {
                biased;
                () = until(next) => {
                    let Some(Due { deed, bytes, .. }) = self.outbox.pop_front() else { continue };
                    if matches!(deed, Deed::Close | Deed::Reset) {
                        // A serial line cannot be closed from this end.
                        if self.client.is_some() {
                            return Ok(Some(deed));
                        }
                        continue;
                    }
                    stream.write_all(&bytes).await?;
                    self.observe(End::B, EventKind::Bytes(&bytes));
                }
                read = stream.read(&mut buffer), if !host_is_done => match read? {
                    0 => host_is_done = true,
                    count => self.take(&buffer[..count])?,
                },
            }
        }
    }

    /// Gives the host's messages that the event completes.
    fn observe(&mut self, from: End, kind: EventKind<'_>) -> Vec<Arc<Message>> {
        let (time, place, link) = (clock::now(), Place::Event(0), LinkId(0));
        self.judge.event(&Event { time, place, link, from, kind });
        let mut messages = Vec::new();
        for observed in self.judge.take_observed() {
            match observed.sighting {
                Sighting::Message { message, .. } if message.from == Side::Host => {
                    messages.push(message)
                }
                Sighting::Finding { requirement: id, finding } if !self.reported.contains(&id) => {
                    self.reported.push(id);
                    let requirement = &self.stage.spec.requirements[id.0];
                    if requirement.side == Side::Host && requirement.level == Level::Must {
                        self.tell(format!(
                            "The host breaks {}.\n  expected: {}\n  actual: {}",
                            requirement.id, finding.expected, finding.actual
                        ));
                    }
                }
                _ => {}
            }
        }
        messages
    }

    fn tell(&self, words: String) {
        let _ = self.news.send(News(words));
    }

    fn take(&mut self, bytes: &[u8]) -> io::Result<()> {
        let stage = self.stage;
        let requests = self.observe(End::A, EventKind::Bytes(bytes));
        if let (Some(interim), true) = (&stage.index.interim, requests.is_empty())
            && connection_rules(&stage.spec).awaits_interim(bytes)
        {
            self.outbox.push_front(Due {
                at: Instant::now(),
                deed: Deed::Unasked,
                bytes: interim.clone(),
            });
        }
        if is_answered(&stage.spec) {
            for request in requests {
                self.answer(&request)?;
            }
        }
        Ok(())
    }

    fn answer(&mut self, request: &Message) -> io::Result<()> {
        let (stage, script) = (self.stage, &self.stage.index.script);
        let bookmark = self.bookmark.get_or_insert_with(|| take_bookmark(stage, self.client));
        let Some(index) = script.answer(&stage.spec, request, bookmark) else {
            let mut words =
                format!("The trace has no answer to: {}", describe(&stage.spec, request));
            match stage.nearest(request) {
                Some((place, same)) if *same == describe(&stage.spec, request) => {
                    words += &format!(
                        "\n  It was asked at {place}, but with other settings or after other moves."
                    );
                }
                Some((place, nearest)) => words += &format!("\n  nearest, at {place}: {nearest}"),
                None => {}
            }
            self.tell(words);
            return Ok(());
        };
        // The recorded device closed a connection that had fallen idle, and this one has not.
        self.outbox.retain(|due| !matches!(due.deed, Deed::Close | Deed::Reset));
        self.schedule(script.responses[index], Some(request))
    }

    fn schedule(&mut self, run: Run, request: Option<&Message>) -> io::Result<()> {
        if run.count == 0 {
            return Ok(());
        }
        let (mut records, now) = (self.stage.index.spool.read(run)?, Instant::now());
        for _ in 0..MAX_RESPONSES {
            let Some(Record { deed, delay, mut parts }) = records.next()? else { break };
            let mut at = now + delay;
            // Replies leave in the order of their requests; what is unasked keeps to its schedule.
            if deed != Deed::Unasked {
                at = at.max(self.last_reply);
            }
            if let (Deed::Reply, Some(request)) = (deed, request) {
                self.last_reply = at;
                parts[1] = self.adapt(&parts[1], request);
            }
            let place = self.outbox.partition_point(|other| other.at <= at);
            self.outbox.insert(place, Due { at, deed, bytes: parts.concat() });
        }
        Ok(())
    }

    /// A recorded reply, addressed to a live request.
    fn adapt(&self, frame: &[u8], request: &Message) -> Vec<u8> {
        let (spec, arena) = (&self.stage.spec, Bump::new());
        let reply = match read_frame(spec, Side::Device, frame) {
            Some(reply) if reply.wire() == frame => reply,
            _ => return frame.to_vec(),
        };
        let echoed = spec.replay.echo.iter().copied().chain(spec.pairing.echoes());
        let changes: Vec<_> = echoed
            .map(|(field, source)| (field, Stored::from(request.field(source, &arena))))
            .collect();
        connection_rules(spec)
            .redirect(spec, &reply, request)
            .unwrap_or_else(|| patch(spec, &reply, &changes))
    }

    /// For the same client's next connection, if the recorded job goes on in another.
    fn leave_bookmark(&mut self) {
        let (stage, mut bookmarks) = (self.stage, self.stage.bookmarks.borrow_mut());
        let is_disposable = connection_rules(&stage.spec).is_disposable();
        if let Some(bookmark) = self.bookmark.take()
            && stage.index.script.goes_on_from(&bookmark, is_disposable)
        {
            if bookmarks.len() >= MAX_BOOKMARKS {
                bookmarks.remove(0);
            }
            bookmarks.push((self.client, bookmark));
        }
    }
}

fn take_bookmark(stage: &Stage, client: Option<IpAddr>) -> Bookmark {
    let mut bookmarks = stage.bookmarks.borrow_mut();
    let latest = bookmarks.iter().rposition(|(owner, _)| *owner == client);
    latest.map(|index| bookmarks.remove(index).1).unwrap_or_default()
}

/// A timer would round a moment that has come up to its next tick.
async fn until(moment: Option<Instant>) {
    match moment {
        Some(moment) if moment <= Instant::now() => {}
        Some(moment) => sleep_until(moment).await,
        None => std::future::pending().await,
    }
}
