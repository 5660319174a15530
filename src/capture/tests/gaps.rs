//! Holes in TCP streams, and the order of events around them.

use super::*;

#[test]
fn a_lost_packet_without_data_is_no_gap() {
    for index in [0, 1, 2, 4, 6, 9, 10, 11] {
        let mut capture = dialogue();
        capture.drop_frame(index);
        let log = capture.log();
        assert_eq!(log.story(), DIALOGUE, "without frame {index}");
        assert_eq!(log.links, dialogue().log().links);
    }
}

#[test]
fn a_lost_reply_stands_after_its_request_and_cites_the_frame_that_reveals_it() {
    let mut capture = dialogue();
    capture.drop_frame(5);
    check(&capture, &DIALOGUE.replace("reply", "gap LostSegment 5"));
    assert_eq!(capture.log().entry("0B gap LostSegment 5").frame, 6);
}

#[test]
fn a_lost_exchange_is_a_gap_in_each_direction() {
    let mut capture = dialogue();
    capture.frames.drain(3..7);
    let gaps = "0A gap LostSegment 3, 0B gap LostSegment 5";
    check(&capture, &DIALOGUE.replace("0A ask, 0B reply", gaps));
}

#[test]
fn lost_last_data_is_a_gap_whatever_reveals_it() {
    for (data, revealer) in [("x", B), ("x", A), ("last", B), ("last", A)] {
        let (mut capture, mut tcp) = connected();
        tcp.send(&mut capture, A, data);
        capture.drop_last();
        tcp.ack(&mut capture, revealer);
        check(&capture, &format!("0 open, 0A gap LostSegment {}, 0 end", data.len()));
    }
}

#[test]
fn a_reply_ahead_of_its_request_waits_for_it() {
    let mut capture = dialogue();
    capture.swap(3, 5);
    let log = capture.log();
    assert_eq!(log.story(), DIALOGUE);
    assert_eq!((log.entry("0A ask").frame, log.entry("0B reply").frame), (6, 4));
}

#[test]
fn overlapping_bytes_belong_to_the_packet_that_carried_them_first() {
    let (mut capture, mut tcp) = connected();
    let mut again = tcp.clone();
    tcp.send(&mut capture, A, "ab");
    capture.drop_last();
    tcp.send(&mut capture, A, "cd");
    again.send(&mut capture, A, "abcdef");
    let log = capture.log();
    assert_eq!(log.story(), "0 open, 0A ab, 0A cd, 0A ef, 0 end");
    assert_eq!(["0A ab", "0A cd", "0A ef"].map(|line| log.entry(line).frame), [5, 4, 5]);
}

#[test]
fn an_unacknowledged_hole_waits_for_its_retransmission() {
    let (mut capture, mut tcp) = connected();
    tcp.send(&mut capture, A, "first");
    let lost = capture.drop_last();
    tcp.send(&mut capture, A, "second");
    capture.wait(9000);
    tcp.datagram(&mut capture, B, "status");
    capture.push(lost.data);
    check(&capture, "0 open, 1 open, 1A status, 0A first, 0A second, 0 end, 1 end");
}

#[test]
fn an_acknowledged_hole_waits_only_a_second() {
    let (mut capture, mut tcp) = connected();
    tcp.send(&mut capture, A, "ask");
    let lost = capture.drop_last();
    tcp.send(&mut capture, B, "reply");
    capture.wait(1100);
    capture.push(lost.data);
    check(&capture, "0 open, 0A gap LostSegment 3, 0B reply, 0 end");
}

#[test]
fn a_retransmission_that_acknowledges_its_own_reply_goes_first() {
    let (mut capture, mut tcp) = connected();
    let start = tcp.next[0];
    tcp.send(&mut capture, A, "ask");
    capture.drop_last();
    tcp.send(&mut capture, B, "reply");
    tcp.segment(&mut capture, A, b"ask", |header| header.sequence_number = start);
    check(&capture, "0 open, 0A ask, 0B reply, 0 end");
}

#[test]
fn a_gap_precedes_the_datagrams_that_it_may_have_caused() {
    let (mut capture, mut tcp) = connected();
    tcp.datagram(&mut capture, B, "before");
    tcp.send(&mut capture, A, "G0");
    tcp.send(&mut capture, A, "G1");
    capture.drop_last();
    tcp.datagram(&mut capture, B, "after");
    capture.wait(450);
    tcp.ack(&mut capture, B);
    for _ in 0..40 {
        capture.wait(100);
        capture.push(vec![0; 60]);
    }
    check(
        &capture,
        "0 open, 1 open, 1A before, 0A G0, 0A gap LostSegment 2, 1A after, 0 end, 1 end",
    );
}

#[test]
fn what_waited_on_a_hole_precedes_the_next_connection() {
    let (mut capture, mut first) = connected();
    first.send(&mut capture, A, "write");
    let write = capture.drop_last();
    first.send(&mut capture, B, "ok");
    let mut second = Conversation::from_port(40_001);
    second.connect(&mut capture);
    second.send(&mut capture, A, "read");
    check(&capture, "0 open, 0A gap LostSegment 5, 0B ok, 1 open, 1A read, 0 end, 1 end");
    capture.push(write.data);
    check(&capture, "0 open, 0A write, 0B ok, 1 open, 1A read, 0 end, 1 end");
}

#[test]
fn one_direction_alone_has_gaps_where_the_other_spoke() {
    for pause in [0, 2_000_000_000] {
        let mut capture = dialogue();
        for index in [10, 8, 5, 4, 1] {
            capture.drop_frame(index);
        }
        for (index, frame) in capture.frames.iter_mut().enumerate() {
            frame.time.0 += index as i64 * pause;
        }
        let story = DIALOGUE.replace("reply", "gap OneDirection 5");
        check(&capture, &story.replace("done", "gap OneDirection 4"));
    }
}

#[test]
fn keep_alives_are_neither_data_nor_gaps() {
    for filler in [&b""[..], b"\0", b"?"] {
        for is_answered in [false, true] {
            let (mut capture, mut tcp) = (Capture::default(), Conversation::from_port(40_000));
            for text in ["ask", "again"] {
                tcp.keep_alive(&mut capture, A, filler);
                tcp.keep_alive(&mut capture, A, filler);
                if is_answered {
                    tcp.ack(&mut capture, B);
                }
                tcp.send(&mut capture, A, text);
            }
            check(&capture, "0 open, 0A ask, 0A again, 0 end");
        }
    }
}

#[test]
fn a_keep_alive_does_not_fill_a_hole() {
    let (mut capture, mut tcp) = connected();
    tcp.send(&mut capture, A, "ask");
    capture.drop_last();
    tcp.ack(&mut capture, B);
    tcp.keep_alive(&mut capture, A, b"\0");
    check(&capture, "0 open, 0A gap LostSegment 3, 0 end");
}

#[test]
fn a_reset_with_odd_numbers_makes_no_gap() {
    for offset in [0, 1, 500] {
        let (mut capture, mut tcp) = connected();
        tcp.send(&mut capture, A, "ask");
        tcp.next = tcp.next.map(|next| next.wrapping_add(offset));
        tcp.segment(&mut capture, B, b"why", |header| header.rst = true);
        check(&capture, "0 open, 0A ask, 0B reset, 0 end");
    }
}

#[test]
fn a_reset_waits_for_the_data_that_it_overtook() {
    let (mut capture, mut tcp) = connected();
    tcp.send(&mut capture, B, "bye");
    tcp.segment(&mut capture, B, b"", |header| header.rst = true);
    capture.swap(3, 4);
    check(&capture, "0 open, 0B bye, 0B reset, 0 end");
}

#[test]
fn a_cut_segment_gives_its_start_and_then_a_gap() {
    let mut capture = dialogue();
    capture.frames[5].snap(56);
    let story = DIALOGUE.replace("reply", "re, 0B gap CutPacket 3");
    check(&capture, &story);
    capture.swap(3, 5);
    check(&capture, &story);
}

#[test]
fn too_much_behind_a_hole_is_an_overflow() {
    let (mut capture, mut tcp) = connected();
    tcp.send(&mut capture, A, "first");
    let lost = capture.drop_last();
    (0..40).for_each(|_| tcp.send(&mut capture, A, [b'x'; 60_000]));
    capture.push(lost.data);
    let log = capture.log();
    assert_eq!(log.entries[1].line, "0A gap Overflow 5");
    assert_eq!(log.stream(0, A).len(), 40 * 60_000);
}

#[test]
fn reordered_data_after_an_opening_keep_alive_keeps_its_place() {
    let (mut capture, mut tcp) = (Capture::default(), Conversation::from_port(40_000));
    tcp.keep_alive(&mut capture, A, b"");
    tcp.send(&mut capture, A, "first");
    tcp.send(&mut capture, A, "second");
    capture.swap(1, 2);
    check(&capture, "0 open, 0A first, 0A second, 0 end");
}
