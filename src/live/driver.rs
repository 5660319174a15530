//! Lets plain, sequential code wait for sockets, the clock and Ctrl-C.

use std::fmt::Display;
use std::io;
use std::time::Duration;

use tokio::runtime::{Builder, Runtime};

use super::Progress;
use crate::net::clock::StallWatch;
use crate::net::{ShutdownSignal, shutdown_signal};

pub struct Driver {
    signal: ShutdownSignal,
    runtime: Runtime,
    pub(super) stalls: StallWatch,
    /// That of the case at hand, unless it runs out of sight.
    pub(super) progress: Option<Progress>,
    /// The user has asked to stop.
    pub interrupted: bool,
    /// Cleanup is running, which no signal cuts short.
    pub(super) shielded: bool,
}

impl Driver {
    /// From here on, Ctrl-C no longer ends the process.
    pub fn new() -> io::Result<Driver> {
        let runtime = Builder::new_current_thread().enable_all().build()?;
        let signal = runtime.block_on(async { shutdown_signal() })?;
        Ok(Driver {
            signal,
            runtime,
            stalls: StallWatch::start(),
            progress: None,
            interrupted: false,
            shielded: false,
        })
    }

    pub(super) fn must_stop(&self) -> bool {
        self.interrupted && !self.shielded
    }

    /// `None` when the time runs out or a signal comes first. Work that is ready wins over the time.
    pub(super) fn within<T>(
        &mut self,
        limit: Duration,
        work: impl Future<Output = T>,
    ) -> Option<T> {
        self.runtime.block_on(async {
            // Lets the runtime look at the sockets and signals once, even when there is no time to wait.
            let time_out = async {
                if limit.is_zero() {
                    tokio::task::yield_now().await
                } else {
                    tokio::time::sleep(limit).await
                }
            };
            tokio::select! {
                biased;
                () = self.signal.wait() => {
                    self.interrupted = true;
                    None
                }
                // It comes first, since a case that is never idle would otherwise show nothing.
                () = keep_showing(&mut self.progress) => None,
                result = work => Some(result),
                () = time_out => None,
            }
        })
    }

    /// Tells the user something in the middle of a case.
    pub(super) fn tell(&mut self, words: impl Display) {
        if let Some(progress) = &mut self.progress {
            progress.clear();
        }
        crate::screen::tell(words);
    }

    pub(super) fn show_awaited(&mut self, awaited: Option<String>) {
        if let Some(progress) = &mut self.progress {
            progress.wait_for(awaited);
        }
    }

    pub(super) fn sleep(&mut self, duration: Duration) {
        self.within(duration, std::future::pending::<()>());
    }

    /// For work that must not be left half done, such as a write.
    pub(super) fn finish<T>(&self, limit: Duration, work: impl Future<Output = T>) -> Option<T> {
        self.runtime.block_on(async { tokio::time::timeout(limit, work).await.ok() })
    }
}

/// It never ends.
async fn keep_showing(progress: &mut Option<Progress>) {
    let Some(progress) = progress else { return std::future::pending().await };
    loop {
        if progress.due_in().is_zero() {
            progress.show();
        }
        tokio::time::sleep(progress.due_in()).await;
    }
}
