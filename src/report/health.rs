//! The health of the link and of the capture, in words that every report shares.

use super::words::counted;
use crate::outcome::Health;

/// A label and its text for each thing that is worth saying. A sound link and capture give none.
pub fn lines(health: &Health) -> Vec<(&'static str, String)> {
    let link = [
        (health.retransmissions, "retransmission", ""),
        (health.resets_by_device, "reset", " by the device"),
        (health.resets_by_host, "reset", " by the host"),
        (health.resets_ignored, "reset", " that TCP ignored"),
        (health.windows_closed_by_device, "closed window", " at the device"),
        (health.windows_closed_by_host, "closed window", " at the host"),
    ];
    let capture = [
        (health.dropped_packets, "packet", " dropped by the capture tool"),
        (health.damaged_frames, "damaged frame", ""),
    ];
    let mut lines = vec![("link", listed(&link)), ("capture", listed(&capture))];
    lines.retain(|(_, text)| !text.is_empty());
    if health.untimed_conversations > 0 {
        let conversations = counted(health.untimed_conversations, "conversation");
        let cause = "the source has no clock, or its clock stands still";
        lines.push(("timing", format!("not exercised in {conversations}: {cause}")));
    }
    if health.recordings_unfinished > 0 {
        let recordings = counted(health.recordings_unfinished, "recording");
        let causes = "wiregauge was killed or is still recording, or the disk or the power failed";
        lines.push(("no clean end", format!("{recordings}; {causes}")));
    }
    for (reason, packets) in &health.unread_packets {
        lines.push(("not read", format!("{} ({reason})", counted(*packets, "packet"))));
    }
    for (name, conversations) in &health.other_protocols {
        let conversations = counted(*conversations, "conversation");
        let text = format!("{conversations} of another protocol, {name}; use --spec {name}");
        lines.push(("not judged", text));
    }
    lines
}

fn listed(counts: &[(u64, &str, &str)]) -> String {
    let seen = counts.iter().filter(|(count, ..)| *count > 0);
    let phrases: Vec<_> = seen.map(|(count, noun, rest)| counted(*count, noun) + rest).collect();
    phrases.join(", ")
}
