//! The ways in which the CMM can misbehave, the hazards of its bench, and what a good one may do.

use std::time::Duration;

use super::command::Command;
use crate::sim::fault::faults;
use crate::sim::outbox::{Delivery, LATE};

faults! {
    CrLf "crlf" "Replies end in CR LF",
    LfOnly "lf-only" "The reply to PG ends in LF and has no CR",
    DoubleCr "double-cr" "Replies end in two CRs",
    Echo "echo" "Each command is echoed ahead of its reply",
    Blanks "blanks" "Positions have blanks between their fields",
    DoubleAck "double-ack" "SH gets two CS",
    NoAck "no-ack" "SH is carried out and gets no reply",
    WrongKind "wrong-kind" "PG gets CS instead of a position",
    CrPh10 "crph10" "CH gets CRPH10",
    NoHead "no-head" "CH gets CR although a head is fitted",
    DecimalComma "decimal-comma" "Positions have decimal commas",
    NoZ "no-z" "Positions lack Z",
    PgStale "pg-stale" "Between BI and EI, PG gives the actual position, not the commanded one",
    PgOffset "pg-offset" "Between BI and EI, PG is 0.01 off in X",
    IgnoresUnits "ignores-units" "SH is acknowledged, and the units stay metric",
    ScChangesUnits "sc-changes-units" "SC changes the units as SH does",
    TcRefused "tc-refused" "TC gets an EF",
    EarlyEi "early-ei" "EI is acknowledged before the moves have ended",
    EarlyRp "early-rp" "RP is acknowledged before the table has turned",
    LowerCaseRefused "lower-case-refused" "A command in lower case gets an EF",
    BytewiseRefused "bytewise-refused" "A command that arrives in pieces gets an EF",
    UnknownIgnored "unknown-ignored" "An unknown command gets no reply",
    UnknownAccepted "unknown-accepted" "An unknown command gets CS",
    UnknownJams "unknown-jams" "The command after an unknown one gets an EF too",
    ChFailsAfterCf "ch-fails-after-cf" "After CF, CH gets an EF on that connection",
    ChFailsAfterReconnect "ch-fails-after-reconnect" "CH works on one connection and on no later one",
    MmEf "mm-ef" "MM misses the part and gets an EF",
    MpSlow "mp-slow" "MP is acknowledged after 1.5 s",
    ChSlow "ch-slow" "CH is answered after 10.5 s",
    Late "late" "PG is answered after 2.5 s",
    Hangs "hangs" "From PG on, the connection gets no more replies",
    ClosesMidReply "closes-mid-reply" "The connection closes halfway through the reply to PG",
    Floods "floods" "PG gets digits without end and no CR",
    FloodsErrors "floods-errors" "PG gets EF after EF without end",
    Flaky "flaky" "Every third position has decimal commas",
    ZUnconverted "z-unconverted" "Z is reported in millimetres after SHINCH",
    InchesStick "inches-stick" "SHMETRIC is acknowledged, and inches stay inches",
    EiResetsUnits "ei-resets-units" "EI puts the units back to millimetres",
    OrderLosesUnits "order-loses-units" "SHINCH, then SR, then PR or LP puts the units back to millimetres",
    PgAlwaysCommanded "pg-always-commanded" "Outside a sequence too, PG gives the commanded position",
    PgCommandedAfterEi "pg-commanded-after-ei" "After a sequence, PG still gives the commanded position",
    MpFallsShort "mp-falls-short" "The axes end 0.5 mm from MP's target",
    MpDropsDecimals "mp-drops-decimals" "MP reads only the whole part of each coordinate",
    MpDropsSign "mp-drops-sign" "MP takes a negative X for a positive one",
    MpIgnoresUnits "mp-ignores-units" "After SHINCH, PG repeats MP's target, but the axes take it for millimetres",
    MpBlocks "mp-blocks" "MP is acknowledged when its move has ended",
    MpNeedsSequence "mp-needs-sequence" "MP gets an EF unless BI came first",
    MpZeroKeepsAxis "mp-zero-keeps-axis" "MP leaves X where it is when its coordinate is 0",
    NoLengthHangs "no-length-hangs" "After a move of no length, EI gets no reply until Ctrl-C",
    NoLengthDrifts "no-length-drifts" "A move of no length ends 0.5 mm off in X",
    ShortQueue "short-queue" "With eight moves pending, MP is acknowledged and dropped",
    SkipsMoves "skips-moves" "Each MP takes the place of the moves that are pending",
    EiFirstMoveOnly "ei-first-move-only" "EI waits only for the move under way",
    SecondBiRefused "second-bi-refused" "A second BI in one job gets an EF",
    MsIgnored "ms-ignored" "MS is acknowledged, and the speed stays as it was",
    SsResetsSpeed "ss-resets-speed" "SS puts the move speed back to 100%",
    PsSetsMoveSpeed "ps-sets-move-speed" "PS sets the move speed",
    CtrlCIgnored "ctrl-c-ignored" "Ctrl-C does nothing",
    CtrlCKeepsQueue "ctrl-c-keeps-queue" "Ctrl-C ends the move under way, and the next one starts",
    CtrlCHoldsQueue "ctrl-c-holds-queue" "Ctrl-C stops the machine, but the last queued move is made before the next MP",
    CtrlCUnheard "ctrl-c-unheard" "Ctrl-C does nothing while EI or MM waits for the machine",
    CtrlCResetsSpeed "ctrl-c-resets-speed" "Ctrl-C puts the move speed back to 100%",
    CtrlCEndsJob "ctrl-c-ends-job" "After Ctrl-C, commands get an EF until the next CH",
    MmIgnoresUnits "mm-ignores-units" "MM takes its target for millimetres after SHINCH",
    MmReplyMetric "mm-reply-metric" "MM reports in millimetres after SHINCH",
    MmSwapsAxes "mm-swaps-axes" "MM reports X as Y, and Y as X",
    EarlyMm "early-mm" "MM is answered before the machine has got there",
    MmAtFullSpeed "mm-at-full-speed" "MM runs at 100%, whatever MS and PS have set",
    MmKeepsProbingSpeed "mm-keeps-probing-speed" "After MM, moves run at the probing speed",
    SsIgnoresUnits "ss-ignores-units" "SS takes its distance for millimetres after SHINCH",
    MhReplyMetric "mh-reply-metric" "MH reports in millimetres after SHINCH",
    MhRefused "mh-refused" "MH gets an EF",
    MgRefused "mg-refused" "MG gets an EF",
    SrRefused "sr-refused" "SR gets an EF",
    RadiansIgnored "radians-ignored" "SRRADIANS is acknowledged, and RP stays in degrees",
    RadiansStick "radians-stick" "SRDEGREES is acknowledged, and radians stay radians",
    RadiansByDefault "radians-by-default" "RP is in radians until SR says otherwise",
    RpScaledByInch "rp-scaled-by-inch" "After SHINCH, the angle of RP is multiplied by 25.4",
    EarlyRpInSequence "early-rp-in-sequence" "Between BI and EI, RP is acknowledged before the table has turned",
    PpNegativeRefused "pp-negative-refused" "PP gets an EF for a negative B",
    EarlyPp "early-pp" "PP is acknowledged before the head has turned",
    TcShiftsPosition "tc-shifts-position" "TC shifts Z by 20 mm",
    PrintRefused "print-refused" "PR and LP get an EF",
    EmptyTextRefused "empty-text-refused" "PR and LP get an EF when they have no text",
    LongTextOverflows "long-text-overflows" "A line is cut after 80 bytes, and its tail is run as a command",
    LowerCaseDataRefused "lower-case-data-refused" "Only the two letters of a command's code may be in lower case",
    SecondInSegmentRefused "second-in-segment-refused" "Of commands that arrive together, all but the first get an EF",
    LfKept "lf-kept" "A LF after a CR spoils the next command",
    TypingTimesOut "typing-times-out" "Half a command is forgotten after 0.5 s",
    PauseEndsJob "pause-ends-job" "The job ends after 2 s without a command",
    WearsOut "wears-out" "After 256 commands in one job, PG gets an EF",
    ProbeCrash "probe-crash" "Hazard: the probe hits something halfway through the first move",
    LateCrash "late-crash" "Hazard: the probe hits something halfway through the third move",
    EmergencyStop "emergency-stop" "Hazard: an emergency stop is reported just ahead of the reply to the first BI",
    ErrorShowing "error-showing" "Hazard: low air pressure is reported just ahead of the reply to the first SH",
    HangsInMove "hangs-in-move" "Hazard: once the machine has moved, EI gets no reply",
    Jogging "jogging" "Hazard: somebody is moving the machine along X",
    JoggedBetweenJobs "jogged-between-jobs" "Hazard: after a job with a move, somebody jogs the machine by 3 mm",
    StuckInInches "stuck-in-inches" "Hazard: SH is ignored, and the units are inches",
    InchAtOrigin "inch-at-origin" "Hazard: SH is ignored, the units are inches, and the machine stands at its origin",
    ZAtZero "z-at-zero" "Hazard: the machine stands at Z0, where PG cannot show the units of Z",
    Silent "silent" "Hazard: the port is open, and nothing answers",
    OtherService "other-service" "Hazard: the port belongs to a mail server",
    HangsUp "hangs-up" "Allowed: the connection closes after CF",
    TurnsAway "turns-away" "Allowed: a connection within 0.3 s of the last one is closed at once",
    CtrlCEfLate "ctrl-c-ef-late" "Allowed: Ctrl-C gets an EF, and a waiting EI or MM its own half a second later",
    CtrlCEf "ctrl-c-ef" "Allowed: Ctrl-C gets an EF",
    EfInTwoLines "ef-in-two-lines" "Allowed: the text of an EF holds a LF",
    Noisy "noisy" "Allowed: measured positions wander by 0.004 mm",
    TwoDecimals "two-decimals" "Allowed: positions have two decimals in either unit",
}

impl Fault {
    /// Whether a faulty parser turns down a command that was typed as `line`.
    pub(super) fn refuses_line(self, command: Command, line: &str) -> bool {
        match self {
            Fault::LowerCaseRefused => line.starts_with(char::is_lowercase),
            Fault::LowerCaseDataRefused => {
                command != Command::Print && line.chars().skip(2).any(char::is_lowercase)
            }
            Fault::EmptyTextRefused => command == Command::Print && line.len() == 2,
            _ => false,
        }
    }

    pub(super) fn delivery(self, command: &Command) -> Delivery {
        let flood = |start: &str, repeat: &str| Delivery::Flood {
            start: start.into(),
            repeat: repeat.into(),
        };
        match (self, command) {
            (Fault::Silent | Fault::OtherService, _) => Delivery::Never,
            (Fault::NoAck, Command::HostUnits(_)) => Delivery::Never,
            (Fault::UnknownIgnored, Command::Unknown) => Delivery::Never,
            (Fault::MpSlow, Command::Move(_)) => Delivery::After(Duration::from_millis(1500)),
            (Fault::ChSlow, Command::Allocate) => Delivery::After(Duration::from_millis(10_500)),
            (Fault::Late, Command::ReadPosition) => Delivery::After(LATE),
            (Fault::Hangs, Command::ReadPosition) => Delivery::Hang,
            (Fault::ClosesMidReply, Command::ReadPosition) => Delivery::Cut,
            (Fault::Floods, Command::ReadPosition) => flood("CLX", "0123456789"),
            (Fault::FloodsErrors, Command::ReadPosition) => flood("", "EFAir pressure low\r"),
            _ => Delivery::Prompt,
        }
    }

    /// The bytes that carry `reply` to the command that was typed as `line`.
    pub(super) fn frame(self, command: &Command, line: &str, reply: &str) -> String {
        match (self, command) {
            (Fault::CrLf, _) => format!("{reply}\r\n"),
            (Fault::LfOnly, Command::ReadPosition) => format!("{reply}\n"),
            (Fault::DoubleCr, _) => format!("{reply}\r\r"),
            (Fault::Echo, _) => format!("{line}\r{reply}\r"),
            (Fault::EfInTwoLines, _) if reply.starts_with("EF") => {
                format!("{reply}\nSee the log\r")
            }
            (Fault::DoubleAck, Command::HostUnits(_)) => format!("{reply}\r{reply}\r"),
            _ => format!("{reply}\r"),
        }
    }
}
