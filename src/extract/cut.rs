//! Decides what goes into the copy: the exchanges in the window, and the setup that they need.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use rustc_hash::{FxHashMap, FxHashSet};

use super::line_ends::LineEnds;
use super::pieces::{Paired, Piece, PieceSink, Strand};
use super::redact::Redactor;
use super::setups::{Setups, essentials, is_request, name_of};
use super::survey::Survey;
use super::writer::{Writer, host_first};
use crate::expr::Message;
use crate::judge::{Beginning, JudgedEvent, Lane, Passage};
use crate::model::event::{EventKind, Link, Notice, Side, Transport};
use crate::model::time::Time;
use crate::replay::SetupExchange;
use crate::spec::Spec;

/// Between two exchanges of setup, whose own pauses would only make a replay wait.
const SETUP_PAUSE: Duration = Duration::from_millis(1);

/// One conversation of the source, on its way into the copy.
struct Copying {
    spec: Arc<Spec>,
    device: usize,
    /// As the copy has it. It no longer is `from_start` once something has been left out.
    link: Link,
    opened: Time,
    /// Up to when the copy has watched it. `None` while it is not in the copy.
    watched: Option<Time>,
    /// How many requests in the copy still wait for their last reply.
    awaiting: usize,
    /// By strand: what stands for the message at hand, if that is kept.
    kept: FxHashMap<Strand, Vec<u8>>,
    line_ends: LineEnds,
}

pub struct Cutter<'a> {
    survey: &'a Survey,
    writer: Writer,
    conversations: FxHashMap<u64, Copying>,
    setups: Setups,
    transports: FxHashSet<Transport>,
    /// The time of the source's latest event.
    now: Time,
    cut: Cut,
}

pub struct Cut {
    pub redactor: Option<Redactor>,
    pub transports: Vec<Transport>,
    pub setup: Vec<String>,
    pub lacking: BTreeSet<String>,
}

impl<'a> Cutter<'a> {
    pub fn new(survey: &'a Survey, redactor: Option<Redactor>, writer: Writer) -> Cutter<'a> {
        Cutter {
            survey,
            writer,
            conversations: FxHashMap::default(),
            setups: Setups::default(),
            transports: FxHashSet::default(),
            now: survey.window.start,
            cut: Cut {
                redactor,
                transports: Vec::new(),
                setup: Vec::new(),
                lacking: BTreeSet::new(),
            },
        }
    }

    pub fn finish(self) -> anyhow::Result<Cut> {
        self.writer.finish()?;
        Ok(Cut { transports: self.transports.into_iter().collect(), ..self.cut })
    }

    fn begin(&mut self, beginning: Beginning) {
        let Beginning { conversation, spec, link, host_end, opened, device, .. } = beginning;
        if beginning.device_is_new {
            self.setups.forget(device);
        }
        let link = Link { transport: host_first(&link.transport, host_end), ..link };
        let kept = FxHashMap::default();
        let line_ends = LineEnds::default();
        let copying =
            Copying { spec, device, link, opened, watched: None, awaiting: 0, kept, line_ends };
        self.conversations.insert(conversation, copying);
    }

    fn notice(&mut self, mut notice: Notice) {
        let window = &self.survey.window;
        let is_kept = match notice {
            Notice::Damaged { place, .. } | Notice::Lost { place, during: Some(_), .. } => {
                window.has_moment(place, self.now)
            }
            Notice::Mishap { place, time, .. } => window.has_moment(place, time),
            _ => true,
        };
        if !is_kept {
            if matches!(notice, Notice::Damaged { .. }) {
                self.setups.forget_all();
            }
            return;
        }
        if let Some(redactor) = &mut self.cut.redactor {
            redactor.notice(&mut notice);
        }
        self.writer.notice(&notice);
    }

    fn bytes(&mut self, copying: &mut Copying, event: &JudgedEvent, pieces: Vec<Piece>) {
        let strand = Strand::of(event);
        let mut kept = Vec::new();
        for Piece { range, owner } in pieces {
            let Some((paired, before)) = owner else {
                if event.lane == Lane::Stream(Side::Host) {
                    copying
                        .line_ends
                        .note_between_frames(&copying.spec, &event.bytes[range.clone()]);
                }
                // Such as the LF after a reply's CR, which shares that reply's fate.
                if self.is_inside(event) || !kept.is_empty() {
                    self.open(copying, event);
                    kept.extend(self.unread(&event.bytes[range]));
                } else {
                    copying.leave_out(event.time);
                }
                continue;
            };
            if before == 0 {
                let setup = self.decide(copying, event, &paired);
                if !setup.is_empty() {
                    self.write_bytes(copying, event, &std::mem::take(&mut kept));
                    self.write_setup(copying, event, &setup);
                }
            }
            if let Some(bytes) = copying.kept.get(&strand) {
                // Escapes can make a redacted frame longer or shorter, which its last piece absorbs.
                let is_last = before + range.len() == paired.message.wire_size;
                let count = if is_last { usize::MAX } else { range.len() };
                kept.extend(bytes.iter().skip(before).take(count));
            }
        }
        self.write_bytes(copying, event, &kept);
    }

    /// Keeps a message or leaves it out. Gives the setup that must still be written before it.
    fn decide(
        &mut self,
        copying: &mut Copying,
        event: &JudgedEvent,
        Paired { message, request }: &Paired,
    ) -> Vec<SetupExchange> {
        let (conversation, survey) = (event.conversation, self.survey);
        let is_kept = survey.keeps(conversation, message, request.as_deref());
        if is_kept {
            self.open(copying, event);
            copying.count_exchange(message, request.as_deref());
            let bytes = self.message(&copying.spec, message, request.as_deref());
            copying.kept.insert(Strand::of(event), bytes);
        } else {
            copying.leave_out(event.time);
            copying.kept.remove(&Strand::of(event));
            copying.line_ends.note_left_out(&copying.spec, message);
        }
        if survey.window.is_whole() {
            return Vec::new();
        }
        let setup = self.setups.of(copying.device, &copying.spec);
        setup.note(conversation, message, request.as_ref());
        if !is_kept || message.from != Side::Host {
            return Vec::new();
        }
        for rule in setup.lacking(conversation, message) {
            self.cut.lacking.insert(copying.spec.replay.setup[rule].about.clone());
        }
        let relied_on = setup.relied_on(conversation, message).into_iter().cloned().collect();
        self.setups.still_to_write(relied_on, survey, &copying.spec)
    }

    /// Anything but bytes.
    fn happening(&mut self, copying: &mut Copying, event: &JudgedEvent) {
        let is_gap = matches!(event.kind, EventKind::Gap(_));
        // What becomes of a request in the copy is followed past the window's end.
        if !self.is_inside(event) && copying.awaiting == 0 {
            if is_gap {
                copying.leave_out(event.time);
            }
            if is_gap && event.lane == Lane::Stream(Side::Host) {
                // The lost bytes may have changed it.
                self.setups.forget(copying.device);
            }
            return;
        }
        // The close of a conversation that ended before the window is no conversation.
        if is_gap || copying.link.from_start || self.survey.window.is_whole() {
            self.open(copying, event);
        }
        if copying.watched.is_some() {
            self.write(copying, event.conversation, &event.lane, event.time, event.kind.clone());
        }
        if !matches!(event.kind, EventKind::Transit(_)) {
            copying.awaiting = 0;
        }
    }

    fn retire(&mut self, mut copying: Copying, event: &JudgedEvent) {
        let is_inside = self.is_inside(event);
        if is_inside && (copying.link.from_start || self.survey.window.is_whole()) {
            self.open(&mut copying, event);
        }
        if let Some(watched) = copying.watched {
            let window_end = self.survey.end.unwrap_or(watched).min(event.time);
            let is_followed = is_inside || copying.awaiting > 0;
            let time = if is_followed { event.time } else { watched.max(window_end) };
            self.writer.retire(event.conversation, time);
        }
        self.setups.of(copying.device, &copying.spec).end_conversation(event.conversation);
    }

    /// Starts the conversation in the copy, unless it is there, with the setup that it has made.
    fn open(&mut self, copying: &mut Copying, event: &JudgedEvent) {
        if copying.watched.is_some() {
            return;
        }
        let mut setup = Vec::new();
        for exchange in self.setups.of(copying.device, &copying.spec).in_force() {
            if exchange.conversation == event.conversation {
                setup.push(exchange.clone());
            }
        }
        let setup = self.setups.still_to_write(setup, self.survey, &copying.spec);
        let is_untouched = copying.link.from_start || self.survey.window.is_whole();
        let opened = if is_untouched { copying.opened } else { event.time - duration_of(&setup) };
        copying.watched = Some(opened);
        copying.link.transport = self.transport(&copying.link.transport);
        let is_datagrams_alone = matches!(event.lane, Lane::Datagrams(_))
            && matches!(copying.link.transport, Transport::Udp { .. });
        if !is_datagrams_alone {
            self.transports.insert(copying.link.transport.clone());
            self.writer.open(event.conversation, &copying.link, opened);
        }
        self.write_setup(copying, event, &setup);
    }

    /// Back to back, so that it ends just before `next`. Each reply takes as long as it did.
    fn write_setup(&mut self, copying: &mut Copying, next: &JudgedEvent, setup: &[SetupExchange]) {
        let (spec, conversation) = (Arc::clone(&copying.spec), next.conversation);
        let (host, device) = (Lane::Stream(Side::Host), Lane::Stream(Side::Device));
        let mut time = (next.time - duration_of(setup)).max(copying.watched.unwrap_or_default());
        for exchange in setup {
            let request = &exchange.request;
            let bytes = essentials(&spec, request);
            let mut bytes = bytes.unwrap_or_else(|| self.message(&spec, request, None));
            self.cut.setup.push(name_of(&spec, request, &bytes));
            copying.line_ends.complete(&mut bytes);
            self.write(copying, conversation, &host, time.min(next.time), EventKind::Bytes(&bytes));
            time = time + reply_time(exchange);
            if let Some(reply) = &exchange.reply {
                let bytes = self.message(&spec, reply, Some(request));
                let kind = EventKind::Bytes(&bytes);
                self.write(copying, conversation, &device, time.min(next.time), kind);
            }
            time = time + SETUP_PAUSE;
        }
    }

    fn write_bytes(&mut self, copying: &mut Copying, event: &JudgedEvent, bytes: &[u8]) {
        if !bytes.is_empty() {
            let kind = EventKind::Bytes(bytes);
            self.write(copying, event.conversation, &event.lane, event.time, kind);
        }
    }

    fn write(
        &mut self,
        copying: &mut Copying,
        conversation: u64,
        lane: &Lane,
        time: Time,
        kind: EventKind<'_>,
    ) {
        let mut lane = lane.clone();
        if let Lane::Datagrams(transport) = &mut lane {
            *transport = self.transport(transport);
            self.transports.insert(transport.clone());
        }
        copying.watched = Some(time);
        match (kind, &lane) {
            (EventKind::Bytes(bytes), Lane::Stream(Side::Host)) => {
                let bytes = copying.line_ends.lead_in(bytes);
                self.writer.write(
                    conversation,
                    &copying.link,
                    &lane,
                    time,
                    EventKind::Bytes(&bytes),
                );
            }
            (kind, _) => self.writer.write(conversation, &copying.link, &lane, time, kind),
        }
    }

    fn is_inside(&self, event: &JudgedEvent) -> bool {
        self.survey.window.has(event.conversation, event.place, event.time)
    }

    fn message(&mut self, spec: &Spec, message: &Message, request: Option<&Message>) -> Vec<u8> {
        match &mut self.cut.redactor {
            Some(redactor) => redactor.message(spec, message, request),
            None => message.wire().to_vec(),
        }
    }

    fn unread(&mut self, bytes: &[u8]) -> Vec<u8> {
        match &mut self.cut.redactor {
            Some(redactor) => redactor.unframed(bytes),
            None => bytes.to_vec(),
        }
    }

    fn transport(&mut self, transport: &Transport) -> Transport {
        match &mut self.cut.redactor {
            Some(redactor) => redactor.transport(transport),
            None => transport.clone(),
        }
    }
}

impl Copying {
    fn count_exchange(&mut self, message: &Message, request: Option<&Message>) {
        match request {
            Some(request) if self.spec.more_follow(request, message) => {}
            Some(_) => self.awaiting = self.awaiting.saturating_sub(1),
            None if is_request(&self.spec, message) => self.awaiting += 1,
            None => {}
        }
    }

    fn leave_out(&mut self, time: Time) {
        self.link.from_start = false;
        // Up to here the copy lacks nothing, so a request that is still unanswered shows for how long.
        if std::mem::take(&mut self.awaiting) > 0 {
            self.watched = Some(time);
        }
    }
}

fn reply_time(exchange: &SetupExchange) -> Duration {
    exchange.reply.as_ref().map_or(Duration::ZERO, |reply| reply.time.since(exchange.request.time))
}

fn duration_of(setup: &[SetupExchange]) -> Duration {
    setup.iter().map(|exchange| reply_time(exchange) + SETUP_PAUSE).sum()
}

impl PieceSink for Cutter<'_> {
    fn take(&mut self, passage: Passage, pieces: Vec<Piece>) {
        let event = match passage {
            Passage::Began(beginning) => return self.begin(beginning),
            Passage::Notice(notice) => return self.notice(notice),
            Passage::Event(event) => event,
        };
        self.now = event.time;
        let Some(mut copying) = self.conversations.remove(&event.conversation) else { return };
        match event.kind {
            EventKind::Retired => return self.retire(copying, &event),
            EventKind::Bytes(_) => self.bytes(&mut copying, &event, pieces),
            _ => self.happening(&mut copying, &event),
        }
        self.conversations.insert(event.conversation, copying);
    }
}
