//! Each case is a small log and the transcript of its events.

mod dates;
mod dots;
mod tools;

use std::io::{self, BufReader, Read};
use std::time::Duration;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::model::escape::escape;
use crate::model::event::{End, Event, EventKind, Link, Notice, Place, Transport};
use crate::model::time::Time;

/// Events as words: `>` is `End::A`, `<` is `End::B`, `?` a gap, and bytes are joined by turn.
#[derive(Default)]
struct Transcript {
    words: Vec<String>,
    speaking: Option<(usize, End)>,
    open: Vec<usize>,
    links: Vec<Link>,
    bytes: [Vec<u8>; 2],
    bytes_at: Vec<(Time, Place)>,
    retired_at: Time,
    damage: Vec<String>,
}

impl EventSink for Transcript {
    fn event(&mut self, event: &Event<'_>) {
        let (id, arrow) = (event.link.0, if event.from == End::A { '>' } else { '<' });
        let opens = matches!(event.kind, EventKind::Opened(_));
        assert_eq!(self.open.contains(&id), !opens, "{event:?} is outside its link's life");
        let spoke = self.speaking.take();
        let word = match event.kind {
            EventKind::Bytes(bytes) => {
                self.speaking = Some((id, event.from));
                self.bytes[event.from as usize].extend(bytes);
                self.bytes_at.push((event.time, event.place));
                let joined = self.words.pop_if(|_| spoke == self.speaking);
                joined.unwrap_or(arrow.into()) + &escape(bytes)
            }
            EventKind::Opened(link) => {
                self.open.push(id);
                self.links.push(link.clone());
                if link.from_start { "open(" } else { "(" }.into()
            }
            EventKind::Retired => {
                self.open.retain(|&open| open != id);
                self.retired_at = event.time;
                ")".into()
            }
            EventKind::Transit(_) => unreachable!("only TCP has these"),
            EventKind::Gap(_) => format!("{arrow}?"),
            EventKind::Closed | EventKind::Reset => "close".into(),
        };
        self.words.push(word);
    }

    fn notice(&mut self, notice: &Notice) {
        self.speaking = None;
        self.words.push(match notice {
            Notice::Damaged { place, what } => {
                self.damage.push(what.clone());
                format!("damaged({place})")
            }
            other => format!("{other:?}"),
        });
    }
}

impl Transcript {
    fn of(log: &str) -> Transcript {
        Transcript::with(log, None)
    }

    fn with(log: &str, date_order: Option<DateOrder>) -> Transcript {
        let mut transcript = Transcript::default();
        read(log.as_bytes(), &LogOptions { date_order }, &mut transcript).unwrap();
        assert_eq!(transcript.open, [0; 0], "links were left open");
        transcript
    }

    fn text(&self) -> String {
        self.words.join(" ")
    }

    fn first_interval(&self) -> Duration {
        self.bytes_at[1].0.since(self.bytes_at[0].0)
    }
}

/// Checks a log as it is, and as saved again on Windows with a title and a closing note.
#[track_caller]
fn check(log: &str, expected: &str) {
    assert_eq!(Transcript::of(log).text(), expected, "{log}");
    if !expected.contains("damaged") {
        let saved = format!("Prüfstand 2\n05.03.2024 09:00\n\n{log}\n\nEnd of test 2\n");
        let saved: Vec<u8> =
            saved.replace('\n', "\r\n").encode_utf16().flat_map(u16::to_le_bytes).collect();
        let mut transcript = Transcript::default();
        read(&saved[..], &LogOptions::default(), &mut transcript).unwrap();
        assert_eq!(transcript.text(), expected, "saved again: {log}");
    }
}

fn refusal(input: impl Read) -> String {
    let mut transcript = Transcript::default();
    let error = read(BufReader::new(input), &LogOptions::default(), &mut transcript).unwrap_err();
    assert_eq!(transcript.text(), "");
    error.to_string()
}

#[test]
fn terminal_logs_are_named_with_the_tools_to_use() {
    for (log, terminal) in [
        ("=~=~=~=~=~= PuTTY log 2024.03.05 09:15:02 =~=~=~=~=~=\nCH\n", "PuTTY"),
        ("[2024-03-05 09:15:02.486] CRPH9\n", "Tera Term"),
        ("Bench 2\n[Tue Mar 05 09:15:02.486 2024] CRPH9\n", "Tera Term"),
    ] {
        let message = refusal(log.as_bytes());
        for part in [terminal, "no direction", "Docklight"] {
            assert!(message.contains(part), "{message}");
        }
    }
}

#[test]
fn other_input_is_refused_even_when_endless() {
    let unrecognised = LogError::Unrecognised.to_string();
    assert_eq!(refusal(io::empty()), unrecognised);
    assert_eq!(refusal(&b"name: pcdmis\n"[..]), unrecognised);
    for byte in [0, b'A', b'\n'] {
        assert_eq!(refusal(io::repeat(byte)), unrecognised);
    }
}

#[test]
fn an_overlong_line_is_damage_and_reading_goes_on() {
    let long = "0".repeat(crate::text::MAX_LINE + 1);
    check(&format!("[TX] - 43 0D\n{long}\n[TX] - 44 0D\n"), r"( >C\r damaged(line 2) >? <? >D\r )");
}

#[test]
fn a_log_longer_than_is_held_loses_nothing() {
    let transcript = Transcript::of(&"[TX] - 43 0D\n[RX] - 44 0D\n".repeat(30_000));
    assert!(transcript.text() == format!("( {})", r">C\r <D\r ".repeat(30_000)));
}

#[test]
fn a_log_cut_anywhere_gives_no_wrong_byte() {
    for log in tools::SAMPLES {
        let whole = Transcript::of(log);
        for start in (0..log.len()).filter_map(|cut| log.get(..cut)) {
            let mut part = Transcript::default();
            let _ = read(start.as_bytes(), &LogOptions::default(), &mut part);
            for (whole, part) in whole.bytes.iter().zip(&part.bytes) {
                assert!(whole.starts_with(part), "{} from {start}", escape(part));
            }
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn a_garbled_log_leaves_no_link_open(
        log in proptest::sample::select(&tools::SAMPLES[..]),
        edits in proptest::collection::vec(any::<(prop::sample::Index, u8)>(), 1..6),
        cut: prop::sample::Index,
    ) {
        let mut log = log.as_bytes().to_vec();
        for (at, byte) in edits {
            *at.get_mut(&mut log) = byte;
        }
        log.truncate(log.len() - cut.index(log.len() / 2));
        let mut transcript = Transcript::default();
        let refused = read(&log[..], &LogOptions::default(), &mut transcript).is_err();
        prop_assert!(transcript.open.is_empty() && (!refused || transcript.words.is_empty()));
    }
}
