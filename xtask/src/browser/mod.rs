//! `cargo xtask browser`: Chromium, junitparser and tshark read the reports of three runs, and
//! Chromium drives the viewer.

mod readers;
pub mod viewer;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Result, ensure};

use crate::tools;

/// It would run a script, and hide its own text, if a report took it for markup.
const TAG: &str = "<img/src=x/onerror=alert(1)>";

/// It would end the footer's string and the style sheet, if a report took it for code.
const DEVICE: &str = "Prüfzelle \"4\" </style>";

/// Have Chromium, junitparser and tshark read the reports of three runs, and test the viewer
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cargo xtask browser")]
pub struct Args {
    /// Use this wiregauge instead of building one
    #[arg(long, value_name = "PATH")]
    binary: Option<PathBuf>,
}

/// A short PC-DMIS conversation, and what its reports must say.
struct Case {
    name: &'static str,
    /// The reply in frame 4.
    reply: &'static str,
    /// How many bytes are cut off the end of the file.
    cut: usize,
    exit: i32,
    headline: &'static str,
    shown: &'static [&'static str],
    /// The kinds of result that junitparser finds, in alphabetical order.
    junit: &'static str,
}

const CASES: [Case; 3] = [
    Case {
        name: "pass",
        reply: "CS",
        cut: 0,
        exit: 0,
        headline: "Passed",
        shown: &["requirements passed", "not exercised"],
        junit: "Passed Skipped",
    },
    Case {
        name: "fail",
        reply: TAG,
        cut: 0,
        exit: 1,
        headline: "Failed",
        shown: &["Finding 1", "frame 4", "SHMETRIC\\r", TAG],
        junit: "Failure Passed Skipped",
    },
    Case {
        name: "inconclusive",
        reply: "CS",
        cut: 2,
        exit: 3,
        headline: "Inconclusive",
        shown: &["What the evidence lacks"],
        junit: "Error Passed Skipped",
    },
];

type Check = fn(&Case, &Path) -> Result<()>;

pub fn run(Args { binary }: Args) -> Result<()> {
    let wiregauge = tools::wiregauge(binary)?;
    tools::apt_install(&["chromium", "poppler-utils", "tshark"])?;
    let checks: [(&str, Check); 4] = [
        ("Chromium finds nothing to load or run", inert_page),
        ("Chromium shows the result", printed_page),
        ("junitparser reads the result", junit),
        ("tshark shows the comments", annotations),
    ];
    let mut results = Vec::new();
    for case in &CASES {
        let folder = tools::target_dir().join("browser").join(case.name);
        make_reports(&wiregauge, case, &folder)?;
        for (name, check) in checks {
            results.push(print_result(case.name, name, check(case, &folder)));
        }
    }
    let project = viewer::Project::install(&wiregauge)?;
    for (name, script) in viewer::CHECKS {
        results.push(print_result("viewer", name, project.run(script).map(drop)));
    }
    let failed = results.iter().filter(|result| result.is_err()).count();
    println!("browser: {} passed, {failed} failed", results.len() - failed);
    if failed > 0 {
        std::process::exit(1);
    }
    Ok(())
}

fn print_result(subject: &str, check: &str, result: Result<()>) -> Result<()> {
    match &result {
        Ok(()) => println!("ok      {subject}: {check}"),
        Err(error) => println!("FAILED  {subject}: {check}: {error:#}"),
    }
    result
}

fn make_reports(wiregauge: &Path, case: &Case, folder: &Path) -> Result<()> {
    if folder.exists() {
        fs::remove_dir_all(folder)?;
    }
    fs::create_dir_all(folder)?;
    let mut capture =
        readers::capture(folder, &["CH", "CRPH9", "SHMETRIC", case.reply, "MS50", "CS"])?;
    capture.truncate(capture.len().saturating_sub(case.cut));
    fs::write(folder.join("cmm.pcap"), capture)?;
    let output = Command::new(wiregauge)
        .current_dir(folder)
        .args(["check", "cmm.pcap", "--spec", "pcdmis", "--html", "report.html"])
        .args(["--junit", "junit.xml", "--annotate", "annotated.pcapng"])
        .args(["--set", &format!("device={DEVICE}")])
        .output()?;
    ensure!(output.status.code() == Some(case.exit), "the {} run gave {output:?}", case.name);
    Ok(())
}

fn inert_page(case: &Case, folder: &Path) -> Result<()> {
    let document = readers::document(folder)?;
    let verdict = format!("<strong>{}</strong>", case.headline);
    ensure!(document.contains(&verdict), "the page lacks {verdict}");
    for markup in ["<img", "<script", "<link", "<iframe", "url(", "href=\"http"] {
        ensure!(!document.contains(markup), "the page holds {markup}");
    }
    Ok(())
}

fn printed_page(case: &Case, folder: &Path) -> Result<()> {
    let text = readers::printed_text(folder)?;
    let first_page = text.split('\x0c').next().unwrap_or_default();
    for other in &CASES {
        let shown = first_page.split_whitespace().take(40).any(|word| word == other.headline);
        ensure!(shown == (other.name == case.name), "the verdict is wrong in:\n{first_page}");
    }
    for page in text.split_terminator('\x0c') {
        let has_footer = |line: &str| line.contains(DEVICE) && line.contains("· Report ");
        ensure!(page.lines().any(has_footer), "a page lacks its footer:\n{page}");
    }
    let flowing = text.split_whitespace().collect::<Vec<_>>().join(" ");
    for words in
        case.shown.iter().chain(&["SHA-256", "cmm.pcap", "Reply times over the run", "Signature"])
    {
        ensure!(flowing.contains(words), "the page does not show `{words}`");
    }
    Ok(())
}

fn junit(case: &Case, folder: &Path) -> Result<()> {
    let results = readers::junit_results(folder)?;
    let mut kinds: Vec<&str> = results.lines().filter_map(|line| line.split(' ').next()).collect();
    kinds.sort_unstable();
    kinds.dedup();
    ensure!(kinds.join(" ") == case.junit, "the results are {kinds:?}");
    ensure!(
        results.contains(TAG) == (case.reply == TAG),
        "the reply is not as sent in:\n{results}"
    );
    Ok(())
}

fn annotations(case: &Case, folder: &Path) -> Result<()> {
    let comments = readers::comments(folder)?;
    let failures: Vec<_> =
        comments.lines().filter(|line| line.contains("wiregauge failed")).collect();
    let as_expected = match failures[..] {
        [] => case.reply != TAG,
        [only] => only.starts_with("4\t") && only.contains(TAG),
        _ => false,
    };
    ensure!(as_expected, "the comments are:\n{comments}");
    Ok(())
}
