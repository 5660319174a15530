//! Each fault does what its description says, and a sound machine does not.

use super::Fault;
use super::tests::{HOME, Host};

/// A script that follows CH, and what only the faulty machine answers to it.
fn symptom(fault: Fault) -> (String, &'static str) {
    let (script, expected) = match fault {
        Fault::CrLf => ("BI;", "CS;\n"),
        Fault::LfOnly => ("PG;", "000\n"),
        Fault::DoubleCr => ("BI;", "CS;;"),
        Fault::Echo => ("BI;", "BI;CS;"),
        Fault::Blanks => ("PG;", " Y300.000000 Z"),
        Fault::DoubleAck => ("SHINCH;", "CS;CS;"),
        Fault::NoAck => ("SHINCH; PG;", "||CLX7.87"),
        Fault::WrongKind => ("PG;", "|CS;"),
        Fault::CrPh10 => ("BI;", "CRPH10;"),
        Fault::NoHead => ("BI;", "CR;"),
        Fault::DecimalComma => ("PG;", "X200,000000"),
        Fault::NoZ => ("PG;", "Y300.000000;"),
        Fault::PgStale => ("BI;MPX1Y2Z3;PG;", HOME),
        Fault::PgOffset => ("BI;MPX1Y2Z3;PG;", "X1.010000"),
        Fault::IgnoresUnits => ("SHINCH;PG;", HOME),
        Fault::ScChangesUnits => ("SCINCH;PG;", "CLX7.87"),
        Fault::TcRefused => ("TC2;", "EF"),
        Fault::EarlyEi => ("BI;MPX1Y2Z3; EI;", "CS;|CS;"),
        Fault::EarlyRp => ("RP45;", "|CS;"),
        Fault::LowerCaseRefused => ("pg;", "EF"),
        Fault::BytewiseRefused => ("P G ;", "EF"),
        Fault::UnknownIgnored => ("ZZ; BI;", "||CS;"),
        Fault::UnknownAccepted => ("ZZ;", "|CS;"),
        Fault::UnknownJams => ("ZZ; BI; BI;", ";|EFParser out of step;|CS;"),
        Fault::ChFailsAfterCf => ("CF;CH;", "CS;EF"),
        Fault::ChFailsAfterReconnect => ("reconnect CH;", "||EF"),
        Fault::MmEf => ("MMX1Y2Z3;", "EF"),
        Fault::MpSlow => ("MPX1Y2Z3; 1499 1", "|||CS;"),
        Fault::ChSlow => ("10499 1", "||CRPH9;"),
        Fault::Late => ("PG; 2499 1", "|||CLX"),
        Fault::Hangs => ("PG; CF; 9000 reconnect CH;", "|||||CRPH9;"),
        Fault::ClosesMidReply => ("PG; 1", "|CLX200.000000Y300.|"),
        Fault::Floods => ("PG; 2", "789|012"),
        Fault::FloodsErrors => ("PG; 2", "low;|EF"),
        Fault::Flaky => ("PG;PG;PG;", ".000000;CLX200,"),
        Fault::ZUnconverted => ("SHINCH;PG;", "Z-550."),
        Fault::InchesStick => ("SHINCH;SHMETRIC;PG;", "CLX7.87"),
        Fault::EiResetsUnits => ("SHINCH;BI;EI;PG;", "CLX200."),
        Fault::OrderLosesUnits => ("SHINCH;PRa;SRDEGREES;PG;PRb;PG;", "543;CS;CLX200."),
        Fault::PgAlwaysCommanded => ("MPX1Y2Z3;PG;", "CLX1.0"),
        Fault::PgCommandedAfterEi => ("BI;EI;MPX1Y2Z3;PG;", "CLX1.0"),
        Fault::MpFallsShort => ("MPX201Y300Z-550; 9 PG;", "CLX201.5"),
        Fault::MpDropsDecimals => ("BI;MPX1.5Y2Z3;PG;", "CLX1.0"),
        Fault::MpDropsSign => ("BI;MPX-1Y2Z3;PG;", "CLX1.0"),
        Fault::MpIgnoresUnits => ("SHINCH;MPX25.4Y0Z0; 3000 PG;", "CLX1.0"),
        Fault::MpBlocks => ("MPX300Y300Z-550; 999", ";||CS;"),
        Fault::MpNeedsSequence => ("MPX1Y2Z3;", "EF"),
        Fault::MpZeroKeepsAxis => ("MPX0Y2Z3; 3000 PG;", "CLX200.000000Y2."),
        Fault::NoLengthHangs => ("MPX200Y300Z-550;EI; 999 \x03", "EFAborted"),
        Fault::NoLengthDrifts => ("MPX200Y300Z-550; 9 PG;", "CLX200.5"),
        Fault::ShortQueue => {
            let moves: String = (1..=9).map(|x| format!("MPX{x}Y0Z0;")).collect();
            return (moves + " 3000 PG;", "CLX8.0");
        }
        Fault::SkipsMoves => ("MPX0Y0Z0;MPX201Y300Z-550; 9 PG;", "CLX201.0"),
        Fault::EiFirstMoveOnly => ("MPX201Y300Z-550;MPX0Y0Z0;EI; 9", "CS;CS;|CS;"),
        Fault::SecondBiRefused => ("BI;EI;BI;", "EF"),
        Fault::MsIgnored => ("MS1;MPX250Y300Z-550; 200 PG;", "CLX250."),
        Fault::SsResetsSpeed => ("SS3;MPX300Y300Z-550; 101 PG;", "CLX300."),
        Fault::PsSetsMoveSpeed => ("PS100;MPX300Y300Z-550; 101 PG;", "CLX300."),
        Fault::CtrlCIgnored => ("MPX300Y300Z-550;\x03 300 PG;", "CLX300."),
        Fault::CtrlCKeepsQueue => ("MPX0Y0Z0;MPX300Y300Z-550;\x03 300 PG;", "CLX300."),
        Fault::CtrlCHoldsQueue => {
            ("MPX0Y0Z0;MPX400Y300Z-550;\x03MPX200Y300Z-550; 100 PG;", "CLX250.")
        }
        Fault::CtrlCUnheard => ("MPX300Y300Z-550;EI;\x03 300 PG;", "CLX300."),
        Fault::CtrlCResetsSpeed => ("MS1;\x03MPX300Y300Z-550; 101 PG;", "CLX300."),
        Fault::CtrlCEndsJob => ("\x03PG;", "EFNot allocated"),
        Fault::MmIgnoresUnits => ("SHINCH;MMX25.4Y0Z0; 3000", "CLX1.0"),
        Fault::MmReplyMetric => ("SHINCH;MMX1Y0Z0; 3000", "CLX25.4"),
        Fault::MmSwapsAxes => ("MMX1Y2Z3; 3000", "CLX2.0"),
        Fault::EarlyMm => ("MMX1Y2Z3;", "CLX1.0"),
        Fault::MmAtFullSpeed => ("MMX300Y300Z-550; 101", "CLX300."),
        Fault::MmKeepsProbingSpeed => ("MMX200Y300Z-550;MPX300Y300Z-550; 500 PG;", "CLX250."),
        Fault::SsIgnoresUnits => ("SHINCH;SS0.1;MMX1Y2Z3;", "EFNo hit"),
        Fault::MhReplyMetric => ("SHINCH;MH; 50", "CLX200."),
        Fault::MhRefused => ("MH;", "EF"),
        Fault::MgRefused => ("MG;", "EF"),
        Fault::SrRefused => ("SRDEGREES;", "EF"),
        Fault::RadiansIgnored => ("SRRADIANS;RP1; 60", "CS;|CS;"),
        Fault::RadiansStick => ("SRRADIANS;SRDEGREES;RP45;", "EFTable"),
        Fault::RadiansByDefault => ("RP45;", "EFTable"),
        Fault::RpScaledByInch => ("SHINCH;RP45;", "EFTable"),
        Fault::EarlyRpInSequence => ("BI; RP45;", "CS;|CS;"),
        Fault::PpNegativeRefused => ("PPA45B-90;", "EF"),
        Fault::EarlyPp => ("PPA45B0;", "|CS;"),
        Fault::TcShiftsPosition => ("TC2;PG;", "Z-530."),
        Fault::PrintRefused => ("PRa;", "EF"),
        Fault::EmptyTextRefused => ("PRa;PR;", "CS;EF"),
        Fault::LongTextOverflows => return (format!("PR{};", "x".repeat(80)), "CS;EF"),
        Fault::LowerCaseDataRefused => ("pg;SHinch;", "000;EF"),
        Fault::SecondInSegmentRefused => ("BI;EI;", "CS;EF"),
        Fault::LfKept => ("BI;\nEI;", "CS;EF"),
        Fault::TypingTimesOut => ("B 400 I; E 600 I;", "CS;|||EF"),
        Fault::PauseEndsJob => ("2001 PG;", "EFNot allocated"),
        Fault::ProbeCrash => ("MPX300Y300Z-550;EI; 999 PG;", "CS;|EFUnexpected probe hit;|CLX250."),
        Fault::LateCrash => ("MPX1Y0Z0;MPX2Y0Z0;MPX4Y0Z0; 3000 PG;", "hit;|CLX3.0"),
        Fault::EmergencyStop => ("BI;", "EFEmergency stop;CS;"),
        Fault::ErrorShowing => ("SHINCH;", "low;CS;"),
        Fault::HangsInMove => ("MPX201Y300Z-550;EI; 999 \x03", "EFAborted"),
        Fault::Jogging => ("500 PG;", "CLX201.0"),
        Fault::JoggedBetweenJobs => ("MPX201Y300Z-550; 9 CF;CH;PG;", "CLX204.0"),
        Fault::StuckInInches => ("SHMETRIC;PG;", "CLX7.87"),
        Fault::InchAtOrigin => ("SHMETRIC;PG;MPX200Y0Z0;", "Z0.000000;EFTarget"),
        Fault::ZAtZero => ("PG;", "Y300.000000Z0.0"),
        Fault::Silent => ("PG; 999 PG;", "|||"),
        Fault::OtherService => ("PG;", "220 mail"),
        Fault::HangsUp => ("CF;", "(closed)"),
        Fault::TurnsAway => ("reconnect 9 reconnect", "(closed)"),
        Fault::CtrlCEfLate => ("MPX0Y0Z0;EI;\x03 499 1", "|EFAborted"),
        Fault::CtrlCEf => ("\x03", "EF"),
        Fault::EfInTwoLines => ("ZZ;", "\nSee the log;"),
        Fault::Noisy => ("PG;", "CLX200.003"),
        Fault::TwoDecimals => ("PG;", "X200.00Y"),
        Fault::WearsOut => return ("PG;".repeat(257), "000;EF"),
    };
    (script.to_owned(), expected)
}

#[test]
fn every_fault_shows_its_symptom() {
    for (fault, _) in Fault::ALL {
        let (script, expected) = symptom(*fault);
        let [sound, faulty] = [None, Some(*fault)].map(|fault| {
            let mut host = Host::new(fault);
            let replies = host.play(&format!("CH; {script}"));
            if host.0.closed { replies + "(closed)" } else { replies }
        });
        assert!(faulty.contains(expected), "{fault:?}: {faulty:?}");
        assert!(!sound.contains(expected), "{fault:?}: {sound:?}");
    }
}
