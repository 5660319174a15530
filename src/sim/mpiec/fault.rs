//! The ways in which the controller can misbehave.

use super::status::{Status, TEXT_BYTES};
use super::stream::DRIVE_ALARM;
use crate::sim::fault::faults;

faults! {
    OldVersion "old-version" "The version is 20170103",
    SwappedVersion "swapped-version" "The version is big-endian",
    ShortPacket "short-packet" "A status has 352 bytes",
    LongPacket "long-packet" "A status has 368 bytes",
    Silent "silent" "No status is sent",
    Late "late" "The first status comes after 2.5 s",
    Stall "stall" "After 0.1 s, no status comes for 1.5 s",
    Hangs "hangs" "After 0.1 s, no more status comes",
    Closes "closes" "After 0.1 s, the connection closes",
    Floods "floods" "Each status is followed by 50 datagrams of noise",
    OffsetPastEnd "offset-past-end" "ByteOffset is 90000 too high",
    OffsetMidBlock "offset-mid-block" "Once G-code runs, ByteOffset is the second character of a block",
    NanPosition "nan-position" "MCSPosition X is not a number",
    InfiniteVelocity "infinite-velocity" "TCPVelocity is infinite",
    PercentAbove100 "percent-above-100" "BytePercent is 140",
    NegativePercent "negative-percent" "MotionPercent is -5",
    NegativeAvailable "negative-available" "PathAvailable is -1",
    PacketCountDrops "packet-count-drops" "TCPPacketCount goes up and down",
    ProcessedDrops "processed-drops" "ProcessedTotal goes up and down",
    ExecutedDrops "executed-drops" "ExecutedTotal goes up and down, below ProcessedTotal",
    ExecutedAboveProcessed "executed-above-processed" "ExecutedTotal is above ProcessedTotal",
    UnendedError "unended-error" "ErrorString fills its field and has no NUL",
    UnendedLabel "unended-label" "ExecutedLabel fills its field and has no NUL",
    ErrorId "error-id" "Valid G-code gets an ErrorID",
    Stuck "stuck" "G-code is accepted and never executed",
    SilentWhileMoving "silent-while-moving" "No status is sent while a block runs",
    DropsDecimals "drops-decimals" "A coordinate loses its decimals",
    DropsSign "drops-sign" "A coordinate loses its minus sign",
    StuckInInches "stuck-in-inches" "G21 is ignored, and every length is in inches",
    IgnoresG91 "ignores-g91" "G91 is ignored",
    IgnoresFeed "ignores-feed" "F is ignored",
    DropsBlocks "drops-blocks" "Every 100th block is counted and not carried out",
    RepeatsBlocks "repeats-blocks" "Every 100th block runs twice",
    DropsSplitBlock "drops-split-block" "A block that arrives in pieces is lost",
    CutsLongBlock "cuts-long-block" "A block is cut after 64 characters",
    RunsComments "runs-comments" "G-code inside a comment is carried out",
    HoldsLastBlock "holds-last-block" "A block runs only once the next has arrived",
    DeafAfterPause "deaf-after-pause" "After a pause of 1 s, G-code is read and dropped",
    FragmentSurvives "fragment-survives" "An unfinished line is joined to the next connection's first",
    PositionLost "position-lost" "A new connection sets the position to 0",
    MachinePositionFrozen "machine-position-frozen" "MCSPosition is always 0",
    MachineAxesSwapped "machine-axes-swapped" "MCSPosition has Y before X",
    PositionJumps "position-jumps" "During a move, the position is that of its end",
    NoPathVelocity "no-path-velocity" "TCPVelocity is always 0",
    VelocityStuck "velocity-stuck" "TCPVelocity is 20 at rest",
    StaysInUse "stays-in-use" "InUse stays true once a block has run",
    NeverInUse "never-in-use" "InUse is always false",
    OffsetFrozen "offset-frozen" "ByteOffset is always 0",
    Offset16Bit "offset-16-bit" "ByteOffset wraps at 65536",
    OffsetNotReset "offset-not-reset" "ByteOffset goes on counting across connections",
    OffsetOfParser "offset-of-parser" "ByteOffset follows the look-ahead, not the motion",
    OffsetSkipsComments "offset-skips-comments" "ByteOffset does not count comments",
    OffsetSlips "order-offset-slips" "After a comment, a modal code and a move, in that order, ByteOffset is 1 too high",
    OverstatesRoom "overstates-room" "BytesAvailable is twice the truth, and the excess is dropped",
    LeaksRoom "leaks-room" "BytesAvailable loses a byte for every four lines",
    PercentFrozen "percent-frozen" "BytePercent is always 0",
    ExecutedFrozen "executed-frozen" "ExecutedTotal stops at 255",
    ExecutedEarly "executed-early" "ExecutedTotal is a copy of ProcessedTotal",
    InAlarm "in-alarm" "Hazard: MovePath shows an ErrorID from the start",
    TripsMidProgram "trips-mid-program" "Hazard: an ErrorID at the 20th block, which a new connection clears",
    Busy "busy" "Hazard: somebody else's path is running",
    Drifts "drifts" "Hazard: after its first move, X is 1 mm off and drifts on",
    LeftInInches "left-in-inches" "Hazard: each connection starts in G20 and G91",
    RealTime "real-time" "Hazard: moves and dwells take as long as they are programmed to",
}

/// The first statuses are true, so that a host can tell that they describe its own connection.
const TRUE_STATUSES: u64 = 3;

impl Fault {
    /// Falsifies the status that has `sent` others before it on its connection.
    pub(super) fn distort(self, status: &mut Status, sent: u64) {
        let wobble = if sent % 2 == 1 { 1000 } else { 0 };
        let raise = |value: &mut u32, by| *value = value.wrapping_add(by);
        match self {
            Fault::OldVersion => status.version = 20_170_103,
            Fault::SwappedVersion => status.version = status.version.swap_bytes(),
            Fault::InAlarm => status.move_error = DRIVE_ALARM,
            Fault::Busy => {
                status.in_use = true;
                status.position[0] += sent as f64;
                status.machine_position[0] += sent as f64;
            }
            Fault::Drifts if status.byte_offset > 0 => {
                status.position[0] += 1.0 + 0.003 * sent as f64;
            }
            Fault::MachinePositionFrozen => status.machine_position = [0.0; 3],
            Fault::MachineAxesSwapped => status.machine_position.swap(0, 1),
            Fault::NoPathVelocity => status.path_velocity = 0.0,
            Fault::VelocityStuck if !status.in_use => status.path_velocity = 20.0,
            Fault::StaysInUse => status.in_use |= status.executed > 0,
            Fault::NeverInUse => status.in_use = false,
            Fault::OffsetFrozen => status.byte_offset = 0,
            Fault::Offset16Bit => status.byte_offset %= 1 << 16,
            Fault::PercentFrozen => status.bytes.percent = 0.0,
            Fault::ExecutedEarly => status.executed = status.processed,
            Fault::ExecutedFrozen => status.executed = status.executed.min(255),
            _ if sent < TRUE_STATUSES => {}
            Fault::OffsetPastEnd => raise(&mut status.byte_offset, 90_000),
            Fault::OffsetMidBlock if status.byte_offset > 0 => raise(&mut status.byte_offset, 1),
            Fault::NanPosition => status.machine_position[0] = f64::NAN,
            Fault::InfiniteVelocity => status.path_velocity = f32::INFINITY,
            Fault::PercentAbove100 => status.bytes.percent = 140.0,
            Fault::NegativePercent => status.motion.percent = -5.0,
            Fault::NegativeAvailable => status.path.available = -1,
            Fault::PacketCountDrops => raise(&mut status.packets, wobble),
            Fault::ProcessedDrops => raise(&mut status.processed, wobble),
            Fault::ExecutedDrops => {
                raise(&mut status.processed, 1000);
                raise(&mut status.executed, wobble);
            }
            Fault::ExecutedAboveProcessed => status.executed = status.processed.wrapping_add(1),
            Fault::UnendedError => status.error.text = "E".repeat(TEXT_BYTES),
            Fault::UnendedLabel => status.executed_label = "N".repeat(TEXT_BYTES),
            _ => {}
        }
    }
}
