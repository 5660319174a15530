//! A sink that keeps events as short lines, and checks the life cycle of every link.

use std::collections::HashMap;

use crate::capture::ReadOptions;
use crate::model::event::{End, Event, EventKind, EventSink, Link, LinkId, Notice, Place, Unread};
use crate::model::time::Time;
use crate::model::transit::Transit;

#[derive(Debug, Default)]
pub struct Log {
    pub entries: Vec<Entry>,
    /// In the order of opening. The lines name a link by its index here.
    pub links: Vec<Link>,
    pub unread: Vec<(Unread, u64)>,
    /// What TCP showed of the way, which the other lines leave out.
    pub transits: Vec<(End, Transit)>,
    pub most_open: usize,
    open: HashMap<LinkId, usize>,
    streams: Vec<[Vec<u8>; 2]>,
}

#[derive(Debug, PartialEq)]
pub struct Entry {
    /// `0 open`, `0A hello`, `0B gap LostSegment 5`, `0A fin`, `0B reset`, `0 end`, or a notice.
    pub line: String,
    pub time: Time,
    pub frame: u64,
}

impl Log {
    /// Reads a file that must be readable.
    pub fn of(file: &[u8]) -> Log {
        let mut log = Log::default();
        super::read_bytes(file, &ReadOptions::default(), &mut log).unwrap();
        assert!(log.is_complete(), "a link was not retired");
        log
    }

    pub fn is_complete(&self) -> bool {
        self.open.is_empty()
    }

    /// All lines, joined by commas.
    pub fn story(&self) -> String {
        self.entries.iter().map(|entry| entry.line.as_str()).collect::<Vec<_>>().join(", ")
    }

    pub fn entry(&self, line: &str) -> &Entry {
        let found = self.entries.iter().find(|entry| entry.line == line);
        found.unwrap_or_else(|| panic!("no `{line}` in: {}", self.story()))
    }

    pub fn stream(&self, link: usize, from: End) -> &[u8] {
        &self.streams[link][from as usize]
    }
}

impl EventSink for Log {
    fn event(&mut self, event: &Event<'_>) {
        if let EventKind::Opened(link) = event.kind {
            assert!(self.open.insert(event.link, self.links.len()).is_none(), "opened twice");
            self.links.push(link.clone());
            self.streams.push(Default::default());
            self.most_open = self.most_open.max(self.open.len());
        }
        let (link, from) = (*self.open.get(&event.link).expect("the link is open"), event.from);
        let line = match event.kind {
            EventKind::Opened(_) => format!("{link} open"),
            EventKind::Bytes(bytes) => {
                self.streams[link][from as usize].extend(bytes);
                format!("{link}{from:?} {}", bytes.escape_ascii())
            }
            EventKind::Gap(gap) => {
                let length = gap.length.map_or("?".into(), |length| length.to_string());
                format!("{link}{from:?} gap {:?} {length}", gap.cause)
            }
            EventKind::Transit(transit) => return self.transits.push((from, transit)),
            EventKind::Closed => format!("{link}{from:?} fin"),
            EventKind::Reset => format!("{link}{from:?} reset"),
            EventKind::Retired => {
                self.open.remove(&event.link);
                format!("{link} end")
            }
        };
        let (Place::Frame(frame) | Place::Line(frame) | Place::Event(frame)) = event.place;
        self.entries.push(Entry { line, time: event.time, frame });
    }

    fn notice(&mut self, notice: &Notice) {
        let line = match notice {
            Notice::Damaged { place, what } => format!("{place}: {what}"),
            Notice::Unread { why, packets } => return self.unread.push((why.clone(), *packets)),
            notice => format!("{notice:?}"),
        };
        self.entries.push(Entry { line, time: Time::default(), frame: 0 });
    }
}
