//! `wiregauge serve`: plays a capture's device to host software.

use std::path::PathBuf;
use std::process::ExitCode;

use tokio::sync::mpsc::{self, UnboundedReceiver};

use super::output::say;
use super::stand_in::{StandIn, mark};
use super::traffic::TrafficArgs;
use crate::model::endpoint::Endpoint;
use crate::net::{Listener, shutdown_signal};
use crate::outcome::Verdict;
use crate::replay::{News, Stage};

/// Be the recorded device, to test host software at a desk
#[derive(clap::Args)]
#[command(after_help = "Example:\n  wiregauge serve job.pcapng --listen :5440")]
pub struct Args {
    /// Any capture or serial log that `check` reads
    trace: PathBuf,

    /// Where the host software connects. Other computers need an address such as 0.0.0.0:PORT
    #[arg(long, value_name = "URL", default_value = "127.0.0.1:0")]
    listen: Endpoint,

    /// Exit 1 at the first request that the trace cannot answer, or that breaks a host's `must`
    #[arg(long)]
    verify: bool,

    #[command(flatten)]
    traffic: TrafficArgs,
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let stage = Stage::set(&args.traffic.resolve()?.trace(&args.trace)?)?;
    let listen = stage.spec.endpoint(&args.listen).map_err(anyhow::Error::msg)?;
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    tokio::task::LocalSet::new().block_on(&runtime, async {
        let mut shutdown = shutdown_signal()?;
        let listener = Listener::bind(&listen, stage.spec.port).await?;
        let endpoint = listener.endpoint().or_path(stage.spec.path.as_deref());
        let _mark = mark(&endpoint, StandIn::Playback);
        say(&format!("The recorded {} device is listening on {endpoint}", stage.spec.name));
        for hole in &stage.holes {
            say(&format!("incomplete: {}", hole.what));
        }
        let (post, news) = mpsc::unbounded_channel();
        tokio::select! {
            biased;
            () = tell_news(news, args.verify) => Ok(ExitCode::from(Verdict::Fail.exit_code())),
            () = shutdown.wait() => Ok(ExitCode::SUCCESS),
            error = stage.serve(&listener, post) => Err(error.into()),
        }
    })
}

async fn tell_news(mut news: UnboundedReceiver<News>, ends_at_first: bool) {
    while let Some(News(words)) = news.recv().await {
        for line in words.lines() {
            say(line);
        }
        if ends_at_first {
            return say("FAIL: the host did not keep to the recording and its rules.");
        }
    }
    std::future::pending().await
}
