//! Replays a host that streams, at the pace of the device at hand.

use std::sync::Arc;
use std::time::Duration;

use bumpalo::Bump;

use super::Replay;
use super::trace::Stream;
use crate::codec::field_text;
use crate::expr::{FieldId, Message, Value};
use crate::live::{Runner, Stop};
use crate::model::event::Place;
use crate::model::time::{Readable, Time};
use crate::outcome::Difference;

/// A stream's chunks, less a line that the start or the end of the capture has cut. Half a move is another move.
pub fn whole_lines(stream: &Stream) -> Vec<(Time, Vec<u8>)> {
    let is_line_end = |byte: &u8| b"\r\n".contains(byte);
    let (mut chunks, mut carried, mut is_inside_line) =
        (Vec::new(), Vec::new(), !stream.from_start);
    for (time, bytes) in &stream.chunks {
        let skipped = if is_inside_line {
            bytes.iter().position(is_line_end).unwrap_or(bytes.len())
        } else {
            0
        };
        is_inside_line &= skipped == bytes.len();
        carried.extend_from_slice(&bytes[skipped..]);
        let whole = carried.iter().rposition(is_line_end).map_or(0, |end| end + 1);
        chunks.push((*time, carried.drain(..whole).collect()));
    }
    chunks
        .last_mut()
        .filter(|_| stream.closed)
        .into_iter()
        .for_each(|(_, last): &mut (Time, Vec<u8>)| last.append(&mut carried));
    chunks
}

fn stall(place: Place, waited: Duration) -> Difference {
    Difference {
        trace: String::new(),
        place,
        request: "(stream)".to_owned(),
        field: "room".to_owned(),
        recorded: "enough for the whole stream".to_owned(),
        replayed: format!("none for the next line within {}", Readable(waited)),
    }
}

impl Replay<'_> {
    pub(super) fn play_stream(
        &mut self,
        stream: &Stream,
        runner: &mut Runner<'_>,
    ) -> Result<(), Stop> {
        let (spec, arena) = (&self.trace.spec, Bump::new());
        let Some(pacing) = &spec.pacing else { return Ok(()) };
        let reports: Vec<&Arc<Message>> = self.trace.reports_during(stream).collect();
        self.place = reports.first().map(|report| report.place).or(self.place);
        runner.reconnect()?;
        runner.watch = Some(Vec::new());
        let mut previous = stream.opened;
        for (time, bytes) in whole_lines(stream) {
            self.keep_pause(std::mem::replace(&mut previous, time), time, runner)?;
            self.compare_reports(&reports, runner);
            let streamed = runner.stream(&bytes);
            if let (Err(Stop::TimedOut(_)), Some(place)) = (&streamed, self.place) {
                self.note(vec![stall(place, pacing.within)], runner);
                return Err(Stop::Failed);
            }
            streamed?;
        }
        self.keep_pause(previous, stream.ended, runner)?;
        let last = reports.last().filter(|_| stream.from_start);
        let is_behind = |field: &FieldId, report: &Message| {
            last.is_some_and(|last| {
                report.field(*field, &arena).int() < last.field(*field, &arena).int()
            })
        };
        let mut latest = None;
        let reached = runner.receive(&pacing.on, pacing.within, |_, seen| {
            latest = Some(Arc::clone(&seen.message));
            !spec.replay.reaches.iter().any(|field| is_behind(field, &seen.message))
        });
        self.compare_reports(&reports, runner);
        match (reached, last, latest) {
            (Err(Stop::TimedOut(_)), Some(last), Some(latest)) => {
                let behind = spec.replay.reaches.iter().filter(|field| is_behind(field, &latest));
                self.note(
                    behind
                        .filter_map(|field| self.report_difference(*field, last, &latest))
                        .collect(),
                    runner,
                );
                Ok(())
            }
            (reached, ..) => reached.map(drop),
        }
    }

    /// Holds the reports that have come since the last call against the values that the recorded ones took.
    fn compare_reports(&mut self, recorded: &[&Arc<Message>], runner: &mut Runner<'_>) {
        let arena = Bump::new();
        for report in runner.watch.replace(Vec::new()).unwrap_or_default() {
            let is_new = |field: &&FieldId| {
                let value = report.field(**field, &arena);
                let is_noted = self
                    .differences
                    .iter()
                    .any(|known| known.field == self.trace.spec.field_names[field.0]);
                value != Value::Unknown
                    && !is_noted
                    && !recorded.iter().any(|old| old.field(**field, &arena) == value)
            };
            let new = self.trace.spec.replay.compared.iter().filter(is_new);
            self.note(
                new.filter_map(|field| self.report_difference(*field, recorded.last()?, &report))
                    .collect(),
                runner,
            );
        }
    }

    fn report_difference(
        &self,
        field: FieldId,
        recorded: &Message,
        replayed: &Message,
    ) -> Option<Difference> {
        let kind = self.trace.spec.kind_of(replayed)?;
        let field = kind.field(field)?;
        let (place, request) = (recorded.place, format!("({})", kind.name));
        Some(Difference {
            trace: String::new(),
            place,
            request,
            field: field.name.clone(),
            recorded: field_text(recorded, field)?,
            replayed: field_text(replayed, field)?,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_that_the_capture_has_cut_is_never_sent() {
        let sent = |from_start, closed| {
            let chunks = ["X1", "0\nG1 X20\nG1 ", "X3"].map(|text| (Time(0), text.into())).into();
            let lines = whole_lines(&Stream { from_start, closed, chunks, ..Stream::default() });
            String::from_utf8(lines.into_iter().flat_map(|(_, bytes)| bytes).collect()).unwrap()
        };
        assert_eq!(sent(true, true), "X10\nG1 X20\nG1 X3");
        assert_eq!(sent(false, false), "\nG1 X20\n");
    }
}
