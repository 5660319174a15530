//! Simulated controllers: the default bench, and a second opinion on the specs.
//!
//! They are written from the vendor documents and must use neither the specs nor their codecs, or a
//! mistake in a spec would agree with itself.

mod baam;
#[cfg(test)]
mod bench;
mod device;
mod fault;
mod isg;
mod journal;
mod kind;
mod listen;
mod mpiec;
mod outbox;
mod pcdmis;
mod shell;
#[cfg(test)]
mod tests;

use std::fs::File;
use std::path::PathBuf;
use std::sync::mpsc;
use std::thread::{self, JoinHandle};
use std::time::Duration;

use anyhow::{Context, Result, anyhow, ensure};
use tokio::sync::oneshot;

use self::device::Device;
use self::fault::FaultInfo;
pub use self::isg::NetId;
use self::journal::Journal;
pub use self::kind::Kind;
use crate::model::endpoint::{Endpoint, NetworkEndpoint};

const MAX_DELAY: Duration = Duration::from_secs(3600);

#[derive(Clone, Debug, Default)]
pub struct Options {
    /// One of the names in [`Kind::faults`].
    pub fault: Option<String>,
    /// Holds back every reply and status.
    pub delay: Duration,
    /// The only NetId that the ISG simulator answers to.
    pub netid: Option<NetId>,
    /// Where to append the device's own account of requests and state.
    pub log: Option<PathBuf>,
}

/// A simulator on a thread of its own. It stops when dropped.
pub struct Simulator {
    endpoint: Endpoint,
    /// Closing it stops the thread.
    failure: oneshot::Receiver<anyhow::Error>,
    thread: Option<JoinHandle<()>>,
}

impl Simulator {
    /// Loopback, with a port that is free.
    pub fn any_port() -> Endpoint {
        Endpoint::Network(NetworkEndpoint {
            host: "127.0.0.1".into(),
            port: Some(0),
            path: None,
            carrier: None,
        })
    }

    /// Returns once it is listening.
    pub fn start(kind: Kind, endpoint: &Endpoint, options: Options) -> Result<Simulator> {
        ensure!(options.netid.is_none() || kind == Kind::Isg, "only isg has a NetId");
        ensure!(options.delay <= MAX_DELAY, "the delay may be an hour at most");
        let launch = Launch { kind, endpoint, options: &options };
        match kind {
            Kind::Baam => launch.spawn(baam::Fault::ALL, |fault, journal, endpoint| {
                let path = match endpoint {
                    Endpoint::Network(network) => network.path.as_deref(),
                    _ => None,
                };
                baam::Printer::new(fault, journal, path.unwrap_or(baam::DEFAULT_PATH))
            }),
            Kind::Pcdmis => launch
                .spawn(pcdmis::Fault::ALL, |fault, journal, _| pcdmis::Cmm::new(fault, journal)),
            Kind::Isg => launch.spawn(isg::Fault::ALL, |fault, journal, _| {
                isg::Cnc::new(fault, journal, options.netid)
            }),
            Kind::Mpiec => launch.spawn(mpiec::Fault::ALL, |fault, journal, _| {
                mpiec::Controller::new(fault, journal)
            }),
        }
    }

    /// Where hosts find it, with its real port and path.
    pub fn endpoint(&self) -> Endpoint {
        self.endpoint.clone()
    }

    /// Waits until it can no longer listen, as when its serial port is unplugged.
    pub async fn failure(mut self) -> anyhow::Error {
        (&mut self.failure).await.unwrap_or_else(|_| anyhow!("the simulator has stopped"))
    }
}

impl Drop for Simulator {
    fn drop(&mut self) {
        self.failure.close();
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

struct Launch<'a> {
    kind: Kind,
    endpoint: &'a Endpoint,
    options: &'a Options,
}

impl Launch<'_> {
    fn spawn<F: Copy, D: Device + Send>(
        &self,
        faults: &[(F, FaultInfo)],
        build: impl FnOnce(Option<F>, Journal, &Endpoint) -> D,
    ) -> Result<Simulator> {
        let device = build(self.fault(faults)?, self.journal()?, self.endpoint);
        let settings =
            shell::Settings { delay: self.options.delay, logs: self.options.log.is_some() };
        let (kind, endpoint) = (self.kind, self.endpoint.clone());
        let (report_start, started) = mpsc::channel();
        let (mut report_failure, failure) = oneshot::channel();
        let serve = move || async move {
            let listener = match listen::listen(kind, &endpoint).await {
                Ok(listener) => listener,
                Err(error) => return drop(report_start.send(Err(error))),
            };
            let _ = report_start.send(Ok(listener.endpoint().clone()));
            let Err(error) = tokio::select! {
                ended = shell::serve(device, listener, settings) => ended,
                () = report_failure.closed() => return,
            };
            let _ = report_failure.send(error.into());
        };
        let thread = thread::Builder::new().name(format!("{kind} simulator")).spawn(move || {
            let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
            let _ = runtime.map(|runtime| tokio::task::LocalSet::new().block_on(&runtime, serve()));
        })?;
        let endpoint = started.recv().context("the simulator could not start")??;
        Ok(Simulator { endpoint, failure, thread: Some(thread) })
    }

    fn fault<F: Copy>(&self, faults: &[(F, FaultInfo)]) -> Result<Option<F>> {
        let Launch { kind, options, .. } = self;
        let Some(name) = &options.fault else { return Ok(None) };
        let (fault, _) = faults.iter().find(|(_, info)| info.name == name).with_context(|| {
            format!("{kind} has no fault `{name}`; `wiregauge sim {kind} --fault list` names them")
        })?;
        Ok(Some(*fault))
    }

    fn journal(&self) -> Result<Journal> {
        let Some(path) = &self.options.log else { return Ok(Journal::default()) };
        let file = File::options().create(true).append(true).open(path);
        Ok(Journal::new(file.with_context(|| format!("cannot write the log {}", path.display()))?))
    }
}
