//! Made-up packets through the capture reader and the judge, as `check` takes them.

use super::*;
use crate::capture::ReadOptions;
use crate::capture::testing::{Capture, Conversation, read_bytes};
use crate::model::event::End::{A, B};

pub fn judge_file(file: &[u8], mut judge: Judge) -> Outcome {
    read_bytes(file, &ReadOptions::default(), &mut judge).unwrap();
    conclude(judge)
}

pub fn unnamed() -> Judge {
    Judge::new(built_in_specs(), Hints::default(), "capture")
}

pub fn named(spec: &Arc<Spec>, port: Option<u16>) -> Judge {
    let hints = Hints { spec_is_named: true, port, ..Hints::default() };
    Judge::new(std::slice::from_ref(spec), hints, "capture")
}

pub fn trace(name: &str) -> Capture {
    let root = std::env::var("CARGO_MANIFEST_DIR").unwrap_or(env!("CARGO_MANIFEST_DIR").into());
    Capture::parse(&std::fs::read(format!("{root}/traces/{name}")).unwrap())
}

/// A PC-DMIS session that has begun well. A reply to `MS` has 2 s.
pub struct Job {
    pub capture: Capture,
    pub tcp: Conversation,
}

impl Job {
    pub fn begun() -> Job {
        let mut job = Job { capture: Capture::default(), tcp: Conversation::from_port(40_000) };
        job.tcp.connect(&mut job.capture);
        job.exchange("CH\r", "CR\r");
        job.exchange("SHMETRIC\r", "CS\r");
        job
    }

    pub fn send(&mut self, from: End, text: &str) {
        self.tcp.send(&mut self.capture, from, text);
    }

    pub fn exchange(&mut self, request: &str, reply: &str) {
        self.send(A, request);
        self.send(B, reply);
        self.tcp.ack(&mut self.capture, A);
    }

    /// Sends what the other end does not get, so that the next segment has the same number.
    pub fn send_in_vain(&mut self, from: End, text: &str, then_wait: u64) {
        self.tcp.clone().send(&mut self.capture, from, text);
        self.capture.wait(then_wait);
    }

    pub fn ended(mut self) -> Capture {
        self.exchange("CF\r", "CS\r");
        self.tcp.close(&mut self.capture);
        self.capture
    }

    pub fn outcome(self) -> Outcome {
        judge_file(&self.ended().to_pcap(), unnamed())
    }
}

#[track_caller]
pub fn assert_passes(outcome: &Outcome) {
    assert_eq!(outcome.verdict, Verdict::Pass, "{:?} {:?}", findings(outcome), outcome.holes);
}

#[track_caller]
pub fn assert_inconclusive(outcome: &Outcome, words: &str) {
    assert_eq!(outcome.verdict, Verdict::Inconclusive, "{:?}", findings(outcome));
    assert!(outcome.holes.iter().any(|hole| hole.what.contains(words)), "{:?}", outcome.holes);
}

#[track_caller]
pub fn assert_fails(outcome: &Outcome, words: &str) {
    let found = findings(outcome);
    assert!(matches!(&found[..], [only] if only.contains(words)), "{found:?} {:?}", outcome.holes);
}
