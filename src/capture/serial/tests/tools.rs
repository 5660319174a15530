//! Each tool's layout, whole and damaged.

use super::*;

pub const SAMPLES: [&str; 10] = [
    SOCAT_X,
    SOCAT_V,
    SOCAT_X_V,
    SPY,
    DOCKLIGHT_HEX,
    DOCKLIGHT_ASCII,
    DOCKLIGHT_HTML,
    ELTIMA,
    TABLE,
    PORTMON,
];

const SOCAT_X: &str = "\
> 2024/03/05 09:15:02.000486389  length=3 from=0 to=2
 43 48 0d
< 2024/03/05 09:15:02.000986389  length=3 from=0 to=2
 43 52 0d
> 2024/03/05 09:15:03.000000100  length=3 from=3 to=5
 42 49 0d
< 2024/03/05 09:15:03.000000200  length=3 from=3 to=5
 43 53 0d
> 2024/03/05 09:15:03.000000300  length=3 from=6 to=8
 45 49 0d
";

const SOCAT_V: &str = r"2024/03/05 09:15:01 socat[71] N starting data transfer loop
> 2024/03/05 09:15:02.486389  length=3 from=0 to=2
CH\r< 2024/03/05 09:15:02.986389  length=11 from=0 to=10
a\\r>b\r

 43> 2024/03/05 09:15:03.000001  length=2 from=3 to=4
1\r2024/03/05 09:15:04 socat[71] N exit(0)
";

const SOCAT_X_V: &str = "\
> 2024/03/05 09:15:02.000486389  length=20 from=7 to=26
 34 31 0a                                         41.
 34 31 20 34 32 20 34 33 20 34 34 20 34 35 20 34  41 42 43 44 45 4
 36                                               6
--
";

const SPY: &str = "\
\x1b[37m000000.000 Q-RX reset_input_buffer
000000.001 RTS  active
\x1b[31m000001.250 TX   0000  41 42 20 43 44 20 45 46  20 41 42 20 43 44 20 45  AB CD EF AB CD E
000001.251 TX   0010  46 0D                                             F.
\x1b[32m000001.300 RX   0000  43 46 43 46 43 46 43 46                           CFCFCFCF
000006.250 RX   <empty>
";

const DOCKLIGHT_HEX: &str = "\
Docklight Log File (HEX) - Started 05.03.2024 09:15:00.00

05.03.2024 09:15:02.48 [TX] - 43 48 0D 
05.03.2024 09:15:02.49 [RX] - 43 52 0D 0A 3E 0D  [Ready 41 42]

05.03.2024 09:15:02.50 [RX] - 3C 41 3E 
Docklight Log File (HEX) - Stopped 05.03.2024 09:15:09.48
";

const DOCKLIGHT_ASCII: &str = "\
05.03.2024 09:15:02.486 [TX] - CH<CR>

05.03.2024 09:15:02.490 [RX] - CR<CR><LF>
><CR> [Ready 41 42]
 [Idle]

05.03.2024 09:15:02.500 [RX] - <A>
";

const DOCKLIGHT_HTML: &str = r#"<html><head><title>Docklight Log File</title></head>
<h3>Docklight Log File (ASCII) - Started 05.03.2024 09:15:00.000 </h3>
<p><span style="font-size:small"><span style="color:#008000"> Step 1<br>
</span><span style="color:#008000"><br>
05.03.2024 09:15:02.486 [TX] - </span><span style="color:#00F">a &amp; b</span><span style="color:#008000"> sent<br>
</span><span style="color:#008000"><br>
05.03.2024 09:15:02.490 [RX] - </span><span style="color:#F00">CR</span><span style="color:#008000">&lt;LF&gt;</span><span style="color:#F00"><br>
 &gt;</span><span style="color:#008000"> 05.03.2024 09:15:02.491 [to B] PWC<br>
</span><span style="color:#F00">x</span></span></p>
</html>
"#;

const TABLE: &str = "\
#\tTime\tFunction\tDirection\tStatus\tData\tData (chars)\tData length\tReq. length\tPort\tComments
1\t05/03/2024 09:15:01\tIRP_MJ_CREATE\tUP\tSTATUS_SUCCESS\t\t\t\t\tCOM2\t
2\t05/03/2024 09:15:01\tIRP_MJ_DEVICE_CONTROL (IOCTL_SERIAL_SET_BAUD_RATE)\tDOWN\t\t80 25 00 00 \t.%..\t4\t\tCOM2\t
3\t05/03/2024 09:15:02\tIRP_MJ_WRITE\tDOWN\t\t43 48 0d \tCH.\t3\t3\tCOM2\t
4\t05/03/2024 09:15:02\tIRP_MJ_WRITE\tUP\tSTATUS_SUCCESS\t43 48 0d \tCH.\t3\t\tCOM2\t
5\t05/03/2024 09:15:02\tIRP_MJ_READ\tDOWN\t\t\t\t\t64\tCOM2\t
6\t05/03/2024 09:15:02\tIRP_MJ_READ\tUP\tSTATUS_TIMEOUT\t43 52 0d \tCR.\t3\t\tCOM2\t
7\t05/03/2024 09:15:03\tIRP_MJ_CLOSE\tUP\tSTATUS_SUCCESS\t\t\t\t\tCOM2\t
";

const ELTIMA: &str = "\
[05/03/2024 09:15:01] - Open port COM2 (C:\\host.exe)
[05/03/2024 09:15:02] Written data (COM2) \t
    43 46                                             CF               \t
[05/03/2024 09:15:02] Read data (COM3)
    41 42 20 43 44 20 45 46 20 41 42 20 43 44 20 45   AB CD EF AB CD E
    46 0d                                             F.
[05/03/2024 09:15:03] - Close port COM2
[05/03/2024 09:15:04] - Open port COM2 (C:\\host.exe)
[05/03/2024 09:15:05] Read data (COM2)
    e4                                                ä
";

const PORTMON: &str = "\
0\t0.00006453\tmy host.exe\tIRP_MJ_CREATE\tSerial0\tSUCCESS\tOptions: Open\t
1\t0.00000810\tmy host.exe\tIOCTL_SERIAL_SET_BAUD_RATE\tSerial0\tSUCCESS\tRate: 9600\t
2\t0.00081200\tmy host.exe\tIRP_MJ_WRITE\tSerial0\tSUCCESS\tLength 3: 43 48 0D \t
3\t0.50000000\tmy host.exe\tIRP_MJ_READ\tSerial0\tTIMEOUT\tLength 0: \t
4\t0.50000000\tmy host.exe\tIRP_MJ_READ\tSerial0\tTIMEOUT\tLength 3: 43 52 0D \t
5\t0.00081200\tmy host.exe\tIRP_MJ_CLOSE\tSerial0\tSUCCESS\t\t
";

#[test]
fn socat() {
    check(SOCAT_X, r"open( >CH\r <CR\r >BI\r <CS\r >EI\r )");
    check(SOCAT_V, r"open( >CH\r <a\\r>b\r\n\n 43 >1\r )");
    check(SOCAT_X_V, r"( >41\n41 42 43 44 45 46 )");
    let one_long_row =
        format!("> 2024/03/05 09:15:02.486389  length=17 from=0 to=16\n{}", " 41".repeat(17));
    check(&one_long_row, &format!("open( >{} )", "A".repeat(17)));
    let job = r"open( >CH\r <CR\r >BI\r <CS\r >EI\r )";
    check(&SOCAT_X.repeat(2), &format!("{job} {job}"));
}

#[test]
fn socat_fractions_are_microseconds_unless_they_are_too_large() {
    let nanoseconds =
        SOCAT_X.replace(".000486389", ".486389000").replace(".000986389", ".986389000");
    for log in [SOCAT_X, SOCAT_V, &nanoseconds] {
        assert_eq!(Transcript::of(log).first_interval(), Duration::from_millis(500), "{log}");
    }
}

#[test]
fn socat_records_are_checked_against_their_headers() {
    let short = SOCAT_X.replace(" 43 52 0d", " 43 0d");
    check(&short, r"open( >CH\r damaged(line 5) >? <? >BI\r <CS\r >EI\r )");
    let cut = SOCAT_X.trim_end_matches("d\n");
    check(cut, r"open( >CH\r <CR\r >BI\r <CS\r damaged(line 10) >? <? )");
    let long = SOCAT_V.replace(r"CH\r", r"CHX\r");
    check(&long, r"open( damaged(line 3) >? <? <a\\r>b\r\n\n 43 >1\r )");
    // The gap has to precede the reply to the missing command.
    let lines: Vec<&str> = SOCAT_X.lines().collect();
    let without_command = [&lines[..4], &lines[6..]].concat().join("\n");
    check(&without_command, r"open( >CH\r >? <CR\r >? <CS\r >? damaged(line 7) >EI\r )");
    check(&lines[2..].join("\n"), r"( <CR\r >BI\r <CS\r >EI\r )");
}

#[test]
fn spy() {
    check(SPY, r"( >AB CD EF AB CD EF\r <CFCFCFCF )");
    assert_eq!(Transcript::of(SPY).retired_at, Time(6_250_000_000));
    let skipped = SPY.replace("TX   0010", "TX   0020");
    check(&skipped, r"( >AB CD EF AB CD E damaged(line 4) >? <? >F\r <CFCFCFCF )");
}

#[test]
fn docklight() {
    let expected = r"( >CH\r <CR\r\n>\r<A> )";
    for log in [DOCKLIGHT_HEX, DOCKLIGHT_ASCII] {
        check(log, expected);
        check(&log.replace('\n', "  \n"), expected);
        check(&log.replace(' ', "\u{a0}"), expected);
        check(&log.replace("[TX]", "[COM4]").replace("[RX]", "[CMM side]"), expected);
    }
    check("09:15:02.48 [RX] - 067 082 013 \n09:15:02.49 [TX] - 003 \n", r"( <CR\r >\x03 )");
    for log in [DOCKLIGHT_HEX, &DOCKLIGHT_HEX.replace("\n05.03.2024 ", "\n")] {
        let stopped = Transcript::of(log);
        assert_eq!(stopped.retired_at.since(stopped.bytes_at[0].0), Duration::from_secs(7));
    }
}

#[test]
fn docklight_comments_are_not_data() {
    let command = "[TX] - TP<CR>\n\n";
    for (records, expected) in [
        ("[RX] - 10<CR><LF>\n Position = 10\n\n[RX] - >\n", r"<10\r\n>"),
        ("[RX] - 10<CR><LF>\n 20<CR><LF>\n> \n \n Done\n", r"<10\r\n 20\r\n>"),
        ("[RX] - 10<CR><LF>\n \n Done\n20\n", r"<10\r\n20"),
        ("[RX] - EFno such\n[RX] -  tool<CR>\n", r"<EFno such tool\r"),
        // The comment may start at either blank.
        ("[RX] - o Pong received\n\n[RX] - <CR>\n", r"<o <? <\r"),
    ] {
        check(&format!("{command}{records}"), &format!(r"( >TP\r {expected} )"));
    }
    let hex = "[TX] - 43 0D \n 10 steps\n 12\n44 0D  2 more\n";
    check(hex, r"( >C\rD\r )");
    let indented: String = hex.lines().map(|line| format!("    {line}\n")).collect();
    check(&indented, r"( >C\rD\r )");
}

#[test]
fn docklight_html() {
    check(DOCKLIGHT_HTML, r"( >a & b <CR\n >x )");
}

#[test]
fn table_views() {
    let expected = r"open( >CH\r <CR\r close )";
    check(TABLE, expected);
    check(&TABLE.replace('\t', ";"), expected);
    check(&TABLE.replace('\t', "\",\""), expected);
    check(&TABLE.replace("DOWN\t\t43 48 0d \tCH.\t3", "DOWN\t\t\t\t"), expected);
    check(&TABLE.replace("0d \tCR.\t3", "...\tCR...\t90"), r"open( >CH\r <CR <? close )");
    check(&TABLE.replace("SUCCESS\t43", "TIMEOUT\t43"), r"open( >CH\r >? <CR\r close )");
    let name = Transport::Serial { name: "COM2".into() };
    assert_eq!(Transcript::of(TABLE).links[0].transport, name);
    let hhd = "\
00000000\t09:15:02.0000000\t+0.0001000\tIRP_MJ_WRITE\tDOWN\t0x00000000\t43 48 0d \tCH.
00000001\t09:15:02.0000000\t+0.0001000\tIRP_MJ_WRITE\tUP\t0x00000000\t\t
00000003\t09:15:02.0300000\t+0.0300000\tIRP_MJ_READ\tUP\t0x00000000\t43 52 0d \tCR.
";
    check(hhd, r"( >CH\r <CR\r )");
    assert_eq!(Transcript::of(hhd).first_interval(), Duration::from_millis(30));
}

#[test]
fn other_monitors_are_named_and_never_taken_for_portmon() {
    for (log, name, instead) in [
        ("33\tIRP_MJ_WRITE - Request transfers data (COM5)\n", "line view", "dump view"),
        ("000021: Write Request (DOWN), 05.03.2024 09:15:02.486\n", "HHD", "table view"),
        (&TABLE.replace('\t', " "), "parted by blanks", "usual columns"),
        (
            "7 09:15:02 0.01 a.exe IRP_MJ_WRITE COM1 SUCCESS Length: 1, Data: 43\n",
            "AccessPort",
            "record",
        ),
    ] {
        let message = refusal(log.as_bytes());
        assert!(message.contains(name) && message.contains(instead), "{message}");
    }
}

#[test]
fn portmon_doubles_percent_signs() {
    let write =
        |buffer: &str| format!("2\t0.1\thost.exe\tIRP_MJ_WRITE\tSerial0\tSUCCESS\t{buffer}\t\n");
    check(&write("Length 6: PR50%%."), r"( >PR50%\r )");
    check(&write("Length 7: PR50%%."), r"( >PR50%%\r )");
}

#[test]
fn docklight_damage() {
    let after_damage = |line| format!(r"( >CH\r damaged(line {line}) >? <? <<A> )");
    check(&DOCKLIGHT_HEX.replace("43 52", "43 5X"), &after_damage(4));
    check(&DOCKLIGHT_HEX.replace("02.49 [RX]", "02.49 [RX"), &after_damage(4));
    check("[TX] - CH<CR>\n[RX] - CR<C", r"( >CH\r damaged(line 2) >? <? )");
    check("[TX] - CH\n[RX] - CR\n", "damaged(line 1) ( >CH >? <CR <? )");
    let three = "9:15:02 [A] - 41\n9:15:02 [B] - 42\n9:15:02 [C] - 43\n";
    check(three, "( >A <B damaged(line 3) >? <? )");
}

#[test]
fn eltima() {
    check(ELTIMA, r"open( >CF ( <AB CD EF AB CD EF\r close ) open( <\xe4 ) )");
    let transcript = Transcript::of(ELTIMA);
    let names = ["COM2", "COM3", "COM2"].map(|name| Transport::Serial { name: name.into() });
    assert!(transcript.links.iter().map(|link| &link.transport).eq(&names));
    let places = transcript.bytes_at.iter().map(|(_, place)| *place);
    assert!(places.eq([3, 5, 6, 10].map(Place::Line)));
}

#[test]
fn eltima_damage() {
    let start = "[05/03/2024 09:15:02] Written data (COM2)\n    43 0d      C.\n";
    for (rest, line) in [
        ("[05/03/2024 09:15:02] Read data (COM2)\n", 3),
        ("[05/03/2024 09:15:02] Read data (COM2)\n    43 53", 4),
        ("[05/03/2024 09:15:02] Read data (COM2)\n    43 0d      CS.\n", 4),
        ("[05/03/2024 09:15:02] Rea\n    43 53 0d   CS.\n", 3),
    ] {
        check(&format!("{start}{rest}"), &format!(r"( >C\r damaged(line {line}) >? <? )"));
    }
}

#[test]
fn portmon() {
    let expected = r"open( >CH\r <CR\r close )";
    check(PORTMON, expected);
    check(&PORTMON.replace('\t', " "), expected);
    check(&PORTMON.replace("TIMEOUT", ""), expected);
    check(&PORTMON.replace("0.00081200", "9:15:02 AM"), expected);
    check(&PORTMON.replace("3: 43 48", "80: 43 48"), r"open( >CH\r >? <CR\r close )");
    check(&PORTMON.replace("SUCCESS\tLength", "TIMEOUT\tLength"), r"open( >? <CR\r close )");
    check(&PORTMON.replace("43 52", "43 5X"), r"open( >CH\r damaged(line 5) >? <? close )");
}

#[test]
fn portmon_pairs_requests_with_completions() {
    let log = "\
7  0.00000000  host.exe  IRP_MJ_READ  Serial0  Length 64
8  0.00000000  host.exe  IRP_MJ_WRITE  Serial0  Length 3: 43 48 0D
9  0.00000000  other.exe  IRP_MJ_CREATE  Serial1  Options: Open
9  0.00000100  ACCESS DENIED
7  0.07746540  TIMEOUT  Length 3: 43 52 0D
8  0.00000953  SUCCESS
10  0.00000000  host.exe  IRP_MJ_READ  Serial0  Length 64
10  0.00000953  CANCELLED
11  0.00000000  other.exe  IRP_MJ_WRITE  Serial1  Length 1: 41
";
    check(log, r"( >CH\r <CR\r ( >A ) )");
    assert_eq!(Transcript::of(log).bytes_at[1].1, Place::Line(5));
}

#[test]
fn links_say_how_finely_time_is_recorded() {
    let micros = [1, 1, 1, 1000, 10_000, 1000, 1000, 1_000_000, 1_000_000].map(Some);
    for (log, micros) in SAMPLES.into_iter().zip(micros.into_iter().chain([None])) {
        let resolution = Transcript::of(log).links[0].resolution;
        assert_eq!(resolution, micros.map(Duration::from_micros), "{log}");
    }
}
