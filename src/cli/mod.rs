//! The command line: one file a command.

mod check;
mod diff;
mod dry_run;
mod extent;
mod extract;
mod keep;
mod kept;
mod live;
mod manual;
mod output;
mod record;
mod replay;
mod reports;
mod serve;
mod settings;
mod show;
mod sim;
mod spec;
mod stand_in;
mod test;
#[cfg(test)]
mod tests;
mod traffic;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use crate::model::escape::printable;
use crate::screen::tell;

/// Tells whether a machine controller speaks its protocol correctly and on time.
#[derive(Parser)]
#[command(
    name = "wiregauge",
    version,
    after_help = "Examples:
  wiregauge test
  wiregauge check session.pcapng"
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Test(test::Args),
    Check(check::Args),
    Show(show::Args),
    Record(record::Args),
    Keep(keep::Args),
    Replay(replay::Args),
    Serve(serve::Args),
    Sim(sim::Args),
    Diff(diff::Args),
    Extract(extract::Args),
    Spec(spec::Args),
    Completions(manual::CompletionsArgs),
    Man(manual::ManArgs),
}

/// Runs a `wiregauge` command line, the program's name first, and returns its exit status.
pub fn run(arguments: impl IntoIterator<Item = impl Into<OsString> + Clone>) -> ExitCode {
    let arguments: Vec<OsString> = arguments.into_iter().map(Into::into).collect();
    let typed = arguments.iter().map(|argument| argument.to_string_lossy().into_owned()).collect();
    let result = match Cli::try_parse_from(arguments) {
        Ok(cli) => dispatch(cli.command, typed),
        Err(usage) => {
            let _ = usage.print();
            return ExitCode::from(if usage.use_stderr() { 2 } else { 0 });
        }
    };
    result.unwrap_or_else(|error| {
        let lines: Vec<String> = format!("{error:#}").lines().map(printable).collect();
        tell(format_args!("error: {}", lines.join("\n")));
        ExitCode::from(2)
    })
}

/// Runs the traces that `wiregauge keep` has stored in a folder, as the tests of a test binary.
///
/// It takes the test runner's options from the command line, so `cargo test` and nextest list,
/// filter and run each trace by name. Each trace must get the verdict that is stored beside it.
///
/// To replay the traces against a device instead, name a profile with a `target` in the
/// environment variable `WIREGAUGE_PROFILE`, and what may be sent, such as `write,motion`, in
/// `WIREGAUGE_ALLOW`.
///
/// ```toml
/// [[test]]
/// name = "traces"
/// harness = false
/// ```
///
/// ```no_run
/// fn main() -> std::process::ExitCode {
///     wiregauge::test_traces("tests/traces")
/// }
/// ```
#[allow(clippy::needless_doctest_main)]
pub fn test_traces(folder: impl AsRef<std::path::Path>) -> ExitCode {
    let mut arguments: Vec<OsString> = ["wiregauge", "test", "--traces"].map(Into::into).into();
    arguments.push(folder.as_ref().into());
    for (variable, option) in [("WIREGAUGE_PROFILE", "--profile"), ("WIREGAUGE_ALLOW", "--allow")] {
        if let Some(value) = std::env::var_os(variable).filter(|value| !value.is_empty()) {
            arguments.extend([option.into(), value]);
        }
    }
    // `cargo test NAME` gives the name to every test binary, also to those that have no such test.
    arguments.push("--may-match-nothing".into());
    run(arguments.into_iter().chain(std::env::args_os().skip(1)))
}

/// `typed` is the command line, for reports.
fn dispatch(command: Command, typed: Vec<String>) -> anyhow::Result<ExitCode> {
    match command {
        Command::Test(args) => test::run(args, typed),
        Command::Replay(args) => replay::run(args, typed),
        Command::Keep(args) => keep::run(args),
        Command::Serve(args) => serve::run(args),
        Command::Check(args) => check::run(args, typed),
        Command::Show(args) => show::run(args),
        Command::Spec(args) => spec::run(args),
        Command::Diff(args) => diff::run(args),
        Command::Extract(args) => extract::run(args),
        Command::Record(args) => record::run(args),
        Command::Sim(args) => sim::run(args),
        Command::Completions(args) => manual::completions(args, Cli::command()),
        Command::Man(args) => manual::man(args, Cli::command()),
    }
}
