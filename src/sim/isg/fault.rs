//! The ways in which the CNC can misbehave.

use super::ams::{self, Header};
use super::channel::Variable;
use crate::sim::fault::faults;
use crate::sim::outbox::{Delivery, LATE};

/// The size that IEC 61131-3 tools give a string unless told otherwise.
const IEC_STRING_BYTES: usize = 80;

faults! {
    BadPrefixLength "bad-prefix-length" "Reading REQUEST: the frame is 4 bytes longer than its header says",
    BadLength "bad-length" "Reading REQUEST: the header's data length is 4 too high",
    BadDataLength "bad-data-length" "Reading REQUEST: the length of the value is 4 too high",
    WrongInvokeId "wrong-invoke-id" "Reading REQUEST: the response has another invoke id",
    WrongCommand "wrong-command" "Reading REQUEST: the response has the command Read",
    NotSwapped "not-swapped" "Reading REQUEST: the addresses are not swapped",
    NoResponse "no-response" "Reading REQUEST gets no response",
    DoubleResponse "double-response" "Reading REQUEST gets two responses",
    UnaskedResponse "unasked-response" "Reading REQUEST: a response to no request comes first",
    ReadRefused "read-refused" "Reading REQUEST gets error 0x704",
    WriteRefused "write-refused" "Writing RESPONSE gets error 0x704",
    HandleRefused "handle-refused" "Reading by handle gets error 0x706",
    LongRequest "long-request" "REQUEST reads as 140 bytes",
    LongResponse "long-response" "RESPONSE reads as 140 bytes",
    RequestStateKept "request-state-kept" "REQUEST_STATE stays 1 for 10 s after the answer",
    RequestStateLate "request-state-late" "REQUEST_STATE stays 1 for 2.5 s after the answer",
    ResponseStateKept "response-state-kept" "A new request leaves RESPONSE_STATE as it was",
    Late "late" "Reading REQUEST is answered after 2.5 s",
    Hangs "hangs" "From reading REQUEST on, the connection gets no more responses",
    ClosesMidReply "closes-mid-reply" "Reading REQUEST: the connection closes halfway through the response",
    Closes "closes" "The connection closes after the response to reading REQUEST_STATE",
    Floods "floods" "Reading REQUEST gets responses to no request without end",
    Flaky "flaky" "Every third reading of REQUEST gets error 0x704",
    InvokeId16Bit "invoke-id-16-bit" "A response has only the low 16 bits of the invoke id",
    DropsSecondFrame "drops-second-frame" "Of the frames in one segment, only the first is answered",
    IgnoresReadLength "ignores-read-length" "A state is returned in 8 bytes, however few were asked for",
    AnyNameReads "any-name-reads" "A variable that does not exist reads as UUID",
    WrongDescription "wrong-description" "Describe gives the two states the type of a string",
    HandlesSwapped "handles-swapped" "The handles of REQUEST and RESPONSE are swapped",
    HandlesAlike "handles-alike" "RESPONSE has the handle of REQUEST",
    ChannelsAlias "channels-alias" "Every channel is channel 1",
    ResponseShared "response-shared" "Writing RESPONSE writes it on every channel",
    ResponseLost "response-lost" "Writing RESPONSE succeeds and changes nothing",
    ResponseCut "response-cut" "RESPONSE is cut at 80 bytes",
    ResponseKeepsTail "response-keeps-tail" "A short RESPONSE keeps the tail of a longer one",
    Response7Bit "response-7-bit" "RESPONSE loses the top bit of each byte",
    RequestCut "request-cut" "REQUEST is cut at 80 bytes",
    UuidCut "uuid-cut" "The NC program's UUID is cut at 32 characters",
    State8Bit "state-8-bit" "RESPONSE_STATE keeps only its lowest byte",
    StateWipesResponse "state-wipes-response" "Writing RESPONSE_STATE empties RESPONSE",
    FinishesOnResponse "finishes-on-response" "Writing RESPONSE already sets REQUEST_STATE to 0",
    FinishesOn0 "finishes-on-0" "Writing a RESPONSE_STATE of 0 already sets REQUEST_STATE to 0",
    AnswerLost "answer-lost" "While a request waits, writing RESPONSE_STATE succeeds and changes nothing",
    FinishesOnlyOn1 "finishes-only-on-1" "REQUEST_STATE returns to 0 only after RESPONSE_STATE 1",
    StuckAfter100 "stuck-after-100" "REQUEST_STATE does not return to 0 after the 100th request",
    ReadEmptiesRequest "read-empties-request" "Reading REQUEST empties it",
    ReadEmptiesResponse "read-empties-response" "Reading RESPONSE empties it",
    DisconnectDropsRequest "disconnect-drops-request" "A waiting request is lost when a client leaves",
    DisconnectEmptiesResponse "disconnect-empties-response" "RESPONSE is emptied when a client leaves",
    HandleWipesResponse "order-wipes-response" "Writing RESPONSE, ReadState and asking for a handle, in that order, empty RESPONSE",
    Production "production" "Hazard: a real job uses the same UUID, and its requests are no numbers",
    Stopped "stopped" "Hazard: the ADS state is 6, Stop",
    SecondService "second-service" "Hazard: another service answers for the same UUID after 0.1 s",
    Withdraws "withdraws" "Hazard: once REQUEST is read, a request for another service takes its place",
}

impl Fault {
    /// What a variable holds once `text` has been written over `old`.
    pub(super) fn garble(self, variable: Variable, old: &[u8], mut text: Vec<u8>) -> Vec<u8> {
        match (variable, self) {
            (Variable::Response, Fault::ResponseLost) => return old.to_vec(),
            (Variable::Response, Fault::ResponseCut) | (Variable::Request, Fault::RequestCut) => {
                text.truncate(IEC_STRING_BYTES);
            }
            (Variable::Response, Fault::ResponseKeepsTail) => {
                text.extend(old.get(text.len()..).unwrap_or_default());
            }
            (Variable::Response, Fault::Response7Bit) => {
                for byte in &mut text {
                    *byte &= 0x7F;
                }
            }
            _ => {}
        }
        text
    }

    /// What becomes of the response to a reading of REQUEST.
    pub(super) fn spoil(self, mut header: Header, mut data: Vec<u8>) -> (Vec<u8>, Delivery) {
        let stray = Header { invoke_id: header.invoke_id ^ 0x4000_0000, ..header };
        match self {
            Fault::BadPrefixLength => data.extend([0; 4]),
            Fault::BadLength => header.length += 4,
            Fault::BadDataLength => {
                let claimed = header.length.saturating_sub(4).to_le_bytes();
                if let Some(length) = data.get_mut(4..8) {
                    length.copy_from_slice(&claimed);
                }
            }
            Fault::WrongInvokeId => header = stray,
            Fault::WrongCommand => header.command = ams::READ,
            Fault::NotSwapped => std::mem::swap(&mut header.target, &mut header.source),
            _ => {}
        }
        let frame = header.frame(&data);
        match self {
            Fault::DoubleResponse => (frame.repeat(2), Delivery::Prompt),
            Fault::UnaskedResponse => ([stray.frame(&data), frame].concat(), Delivery::Prompt),
            Fault::NoResponse => (frame, Delivery::Never),
            Fault::Late => (frame, Delivery::After(LATE)),
            Fault::Hangs => (frame, Delivery::Hang),
            Fault::ClosesMidReply => (frame, Delivery::Cut),
            Fault::Floods => (frame, Delivery::Flood { start: vec![], repeat: stray.frame(&data) }),
            _ => (frame, Delivery::Prompt),
        }
    }
}
