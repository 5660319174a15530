use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::recorder::CreateError;
use super::*;
use crate::model::event::{
    End, Event, EventKind, EventSink, Gap, GapCause, Link, LinkId, Notice, Place, RecordingInfo,
    Transport,
};
use crate::model::time::Time;

const START: Time = Time(1_700_000_000_123_456_789);

#[derive(Default)]
struct Log(Vec<String>);

impl EventSink for Log {
    fn event(&mut self, event: &Event<'_>) {
        self.0.push(format!("{event:?}"));
    }

    fn notice(&mut self, notice: &Notice) {
        self.0.push(format!("{notice:?}"));
    }
}

impl Log {
    fn count(&self, text: &str) -> usize {
        self.0.iter().filter(|line| line.contains(text)).count()
    }
}

/// A recorder, and what reading its files should give.
struct Session {
    recorder: Recorder,
    expected: Log,
    time: Time,
}

impl Session {
    fn start(path: &Path, options: Options) -> Session {
        let info = RecordingInfo {
            spec: "example".into(),
            target: "tcp://10.0.0.2:5440".into(),
            device_port: Some(5440),
            simulator: true,
            redacted: false,
            tool_version: "1.2.3".into(),
            note: Some("Halle 3: \"Tür\"\nopen".into()),
        };
        let mut expected = Log::default();
        let recorder = Recorder::create(path, &info, options).unwrap();
        expected.notice(&Notice::Recording(info));
        Session { recorder, expected, time: START }
    }

    fn write(&mut self, link: usize, from: End, kind: EventKind<'_>) {
        self.time = self.time + Duration::from_nanos(1_000_001);
        let (time, place, link) = (self.time, Place::Event(0), LinkId(link));
        let mut event = Event { time, place, link, from, kind };
        event.place = self.recorder.write(&event);
        if let Some(path) = self.recorder.take_new_part() {
            self.expected.notice(&Notice::NextFile(path.display().to_string()));
        }
        self.expected.event(&event);
    }

    fn open(&mut self, link: usize, transport: Transport) {
        let resolution = Some(Duration::from_nanos(1));
        let details = Link { transport, from_start: true, resolution };
        self.write(link, End::A, EventKind::Opened(&details));
    }

    fn every_kind_of_event(&mut self) {
        let (a, b) = ("10.0.0.1:40000".parse().unwrap(), "10.0.0.2:5440".parse().unwrap());
        let v6 = "[fd00::2]:5440".parse().unwrap();
        self.open(0, Transport::Tcp { a, b });
        self.open(1, Transport::Tcp { a, b: v6 });
        self.open(2, Transport::Udp { a: b, b: a });
        self.open(3, Transport::Serial { name: "COM12".into() });
        for round in 0..20 {
            for link in 0..4 {
                self.write(link, End::A, EventKind::Bytes(b"ask"));
                let from = if link == 2 { End::A } else { End::B };
                let length = (round == 7).then_some(9);
                self.write(
                    link,
                    from,
                    match round {
                        7 | 11 => EventKind::Gap(Gap { cause: GapCause::Overflow, length }),
                        _ => EventKind::Bytes(b"answer"),
                    },
                );
            }
        }
        self.write(2, End::A, EventKind::Bytes(b""));
        let stall = Notice::Stalled { from: START, to: self.time };
        self.recorder.notice(&stall);
        self.expected.notice(&stall);
        self.write(0, End::A, EventKind::Closed);
        self.write(0, End::B, EventKind::Bytes(b"late"));
        self.write(1, End::B, EventKind::Reset);
        self.write(3, End::B, EventKind::Closed);
        self.time = self.time + Duration::from_secs(3);
        (0..4).for_each(|link| self.write(link, End::A, EventKind::Retired));
    }
}

fn record(path: &Path, options: Options) -> (Vec<PathBuf>, Log) {
    let mut session = Session::start(path, options);
    session.every_kind_of_event();
    (session.recorder.finish().unwrap(), session.expected)
}

fn read(paths: &[PathBuf]) -> Log {
    let mut log = Log::default();
    crate::capture::read(paths, &Default::default(), &mut log, &|_| {}).unwrap();
    log
}

const ROTATE: Options = Options { force: false, rotate: Some(5000) };

#[test]
fn a_recording_gives_back_its_events() {
    for options in [Options::default(), ROTATE] {
        let folder = tempfile::tempdir().unwrap();
        let (paths, expected) = record(&folder.path().join("job.pcapng"), options);
        assert_eq!(read(&paths).0, expected.0);
    }
}

#[test]
fn a_large_read_is_split_and_the_last_piece_is_its_place() {
    let folder = tempfile::tempdir().unwrap();
    let mut session = Session::start(&folder.path().join("job.pcapng"), Options::default());
    let (a, b) = ("10.0.0.1:40000".parse().unwrap(), "10.0.0.2:5440".parse().unwrap());
    session.open(0, Transport::Tcp { a, b });
    session.write(0, End::A, EventKind::Bytes(&vec![255; 140_000]));
    let log = read(&session.recorder.finish().unwrap());
    let pieces: Vec<_> = log.0.iter().filter(|line| line.contains("Bytes")).collect();
    let lengths: Vec<_> = pieces.iter().map(|line| line.matches("255").count()).collect();
    assert_eq!(lengths, [65_000, 65_000, 10_000]);
    assert!(pieces[2].contains("Frame(8)") && session.expected.0[2].contains("Frame(8)"));
}

#[test]
fn parts_are_grouped_and_a_missing_one_is_a_hole() {
    let folder = tempfile::tempdir().unwrap();
    let (parts, _) = record(&folder.path().join("job.pcapng"), ROTATE);
    assert_eq!(parts[1], folder.path().join("job.0002.pcapng"));
    assert!(parts.iter().all(|part| part.metadata().unwrap().len() < 6000));
    let other = folder.path().join("other.pcap");
    let mut shuffled: Vec<_> = parts.iter().rev().cloned().collect();
    shuffled.insert(1, other.clone());
    assert_eq!(group(shuffled), [parts.clone(), vec![other]]);
    assert_eq!(group(parts[..1].to_vec()), [&parts[..]]);
    assert_eq!(group(parts[1..2].to_vec()), [&parts[1..2]]);

    let alone = read(&parts[1..2]);
    assert_eq!((alone.count("from_start: false"), alone.count("Damaged")), (4, 0));

    fs::remove_file(&parts[1]).unwrap();
    let log = read(&group(parts[..1].to_vec())[0]);
    assert_eq!(log.count("part 2 of the recording is missing"), 1);
    assert_eq!((log.count("from_start: false"), log.count("Retired")), (4, 8));
}

#[test]
fn nothing_is_overwritten_without_force() {
    let folder = tempfile::tempdir().unwrap();
    let (first, third) = (folder.path().join("a.pcapng"), folder.path().join("a.0003.pcapng"));
    let create = |options| Recorder::create(&first, &RecordingInfo::default(), options).err();
    for (existing, options) in [(&third, ROTATE), (&first, Options::default())] {
        fs::write(existing, "precious").unwrap();
        assert!(matches!(create(options), Some(CreateError::Exists(path)) if path == *existing));
        assert_eq!(fs::read(existing).unwrap(), b"precious");
    }
    let (paths, expected) = record(&first, Options { force: true, ..ROTATE });
    assert_eq!(read(&paths).0, expected.0);
}

#[test]
fn a_part_that_appears_meanwhile_is_not_overwritten() {
    let folder = tempfile::tempdir().unwrap();
    let mut session = Session::start(&folder.path().join("a.pcapng"), ROTATE);
    let second = folder.path().join("a.0002.pcapng");
    fs::write(&second, "precious").unwrap();
    session.every_kind_of_event();
    assert_eq!(session.recorder.finish().unwrap_err().path, second);
    assert_eq!(fs::read(second).unwrap(), b"precious");
}

#[test]
fn an_overlong_note_is_refused_before_anything_is_created() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.pcapng");
    let info = RecordingInfo { note: Some("x".repeat(70_000)), ..Default::default() };
    let error = Recorder::create(&path, &info, Options::default()).err();
    assert!(matches!(error, Some(CreateError::LongNote)) && !path.exists());
}

#[test]
fn a_cut_file_and_a_removed_packet_are_holes() {
    let folder = tempfile::tempdir().unwrap();
    let (paths, _) = record(&folder.path().join("a.pcapng"), Options::default());
    let whole = fs::read(&paths[0]).unwrap();
    fs::write(&paths[0], &whole[..whole.len() / 8 * 4 + 2]).unwrap();
    let log = read(&paths);
    assert_eq!((log.count("Damaged"), log.count("Retired")), (1, 4));

    // The block of the first answer: 28 bytes before its frame, 54 of headers, 4 after.
    let answer = memchr::memmem::find(&whole, b"answer").unwrap();
    fs::write(&paths[0], [&whole[..answer - 82], &whole[answer + 10..]].concat()).unwrap();
    assert_eq!(
        read(&paths).count("from: B, kind: Gap(Gap { cause: LostSegment, length: Some(6)"),
        1
    );
}

#[test]
fn a_rewritten_recording_is_read_as_an_ordinary_capture() {
    let folder = tempfile::tempdir().unwrap();
    let (paths, expected) = record(&folder.path().join("a.pcapng"), Options::default());
    let mut bytes = fs::read(&paths[0]).unwrap();
    let first_mark = memchr::memmem::find(&bytes, b"begins").unwrap();
    bytes[first_mark] = b'-';
    fs::write(&paths[0], bytes).unwrap();
    let log = read(&paths);
    assert_eq!(log.0[0], expected.0[0]);
    let answer = format!("{:?}", b"answer");
    assert_eq!((log.count(&answer), log.count("Stalled")), (expected.count(&answer), 0));
}
