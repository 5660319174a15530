//! What must be known of a whole source before any of it is copied.

use std::collections::BTreeSet;

use rustc_hash::FxHashSet;

use super::secrets::Secrets;
use super::source::Follower;
use super::window::{EARLIER, Window};
use super::writer::host_first;
use crate::expr::Message;
use crate::judge::{Beginning, Observed, Passage};
use crate::model::event::{EventKind, Notice, Place, RecordingInfo, Transport};
use crate::model::time::Time;
use crate::monitor::Sighting;

/// The same in every pass over a source. The messages that one packet completes share it.
type MessageId = (u64, u64, Time);

fn id_of(conversation: u64, message: &Message) -> MessageId {
    (conversation, message.place.number(), message.time)
}

pub struct Survey {
    pub window: Window,
    pub secrets: Secrets,
    /// The requirements that are broken anywhere, and those that are broken in the window.
    pub broken: BTreeSet<String>,
    pub broken_inside: BTreeSet<String>,
    pub messages: u64,
    /// The time of the last event in the window, if it holds any.
    pub end: Option<Time>,
    /// Requests from outside the window that get a reply in it.
    answered_inside: FxHashSet<MessageId>,
    recording: Option<RecordingInfo>,
    /// The specs of all conversations, and the way to the first device.
    specs: BTreeSet<String>,
    first_device: Option<Transport>,
    conversations: u64,
    last: Option<(Place, Time)>,
}

impl Survey {
    pub fn new(window: Window) -> Survey {
        Survey {
            window,
            secrets: Secrets::default(),
            broken: BTreeSet::new(),
            broken_inside: BTreeSet::new(),
            messages: 0,
            end: None,
            answered_inside: FxHashSet::default(),
            recording: None,
            specs: BTreeSet::new(),
            first_device: None,
            conversations: 0,
            last: None,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.end.is_none()
    }

    /// A copy holds whole exchanges: one that reaches into the window is kept.
    pub fn keeps(&self, conversation: u64, message: &Message, request: Option<&Message>) -> bool {
        let opener = request.unwrap_or(message);
        self.window.has(conversation, opener.place, opener.time)
            || self.answered_inside.contains(&id_of(conversation, opener))
    }

    /// What the user could have asked for.
    pub fn bounds(&self) -> String {
        let (start, count) = (self.window.start, self.conversations);
        match self.last {
            Some((place, end)) if end > start => format!(
                "the traffic ends at {place}, runs from {start} to {end} UTC, \
                 and its last conversation is number {count}"
            ),
            Some((place, _)) => format!(
                "the traffic ends at {place}, has no times, \
                 and its last conversation is number {count}"
            ),
            None => "there is no traffic".to_owned(),
        }
    }

    /// What the copy says of itself. With several protocols it names none, and they are told again.
    pub fn header(&self) -> RecordingInfo {
        let (target, device_port) = match &self.first_device {
            Some(Transport::Tcp { b, .. }) => (format!("tcp://{b}"), Some(b.port())),
            Some(Transport::Udp { b, .. }) => (format!("udp://{b}"), Some(b.port())),
            Some(Transport::Serial { name }) => (format!("serial:{name}"), None),
            None => (String::new(), None),
        };
        let only_spec = if self.specs.len() == 1 { self.specs.first() } else { None };
        let old = self.recording.clone().unwrap_or(RecordingInfo { target, ..Default::default() });
        RecordingInfo {
            spec: only_spec.cloned().unwrap_or_default(),
            device_port,
            tool_version: env!("CARGO_PKG_VERSION").into(),
            ..old
        }
    }

    fn begin(&mut self, beginning: &Beginning) {
        let transport = host_first(&beginning.link.transport, beginning.host_end);
        self.secrets.note_addresses(&transport);
        // Datagrams that come before their connection do not show the device's port.
        if matches!(self.first_device, None | Some(Transport::Udp { .. })) {
            self.first_device = Some(transport);
        }
        self.specs.insert(beginning.spec.name.clone());
        self.conversations = beginning.conversation;
    }
}

impl Follower for Survey {
    fn starts_at(&mut self, time: Time) {
        self.window.start = time;
    }

    fn passage(&mut self, passage: Passage) {
        match passage {
            Passage::Began(beginning) => self.begin(&beginning),
            Passage::Event(event) => {
                self.window.note(event.conversation, event.place);
                if self.window.has(event.conversation, event.place, event.time) {
                    self.end = self.end.max(Some(event.time));
                }
                if event.place != EARLIER && event.kind != EventKind::Retired {
                    self.last = Some((event.place, event.time));
                }
            }
            Passage::Notice(Notice::Recording(info)) => {
                self.secrets.note_target(&info.target);
                self.recording = Some(info);
            }
            Passage::Notice(_) => {}
        }
    }

    fn observed(&mut self, Observed { spec, conversation, sighting }: Observed) {
        match sighting {
            Sighting::Message { message, request } => {
                self.messages += 1;
                self.secrets.note_message(&spec, &message, request.as_deref());
                if let Some(request) = request
                    && self.window.has(conversation, message.place, message.time)
                    && !self.window.has(conversation, request.place, request.time)
                {
                    self.answered_inside.insert(id_of(conversation, &request));
                }
            }
            Sighting::Finding { requirement, finding } => {
                let id = &spec.requirements[requirement.0].id;
                self.broken.insert(id.clone());
                if self.window.has(conversation, finding.place, finding.time.unwrap_or_default()) {
                    self.broken_inside.insert(id.clone());
                }
            }
            _ => {}
        }
    }
}
