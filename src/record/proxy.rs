//! Sets the proxy up, runs it, and ends it in order.

use std::convert::Infallible;
use std::net::{SocketAddr, UdpSocket};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, bail};
use tokio::task::{JoinSet, spawn_blocking};

use super::forward::{Remote, SerialDevice};
use super::journal::Journal;
use super::reopen::Entrance;
use super::stages::{self, Queue};
use super::status::{StatusPort, StatusRelay};
use super::trouble::{Alarm, Trouble};
use crate::capture::recording::{Options, Recorder};
use crate::model::endpoint::Endpoint;
use crate::model::event::{EventSink, Notice, RecordingInfo};
use crate::net::{self, ConnectError, Datagrams, Listener, Stream};

const TICK_INTERVAL: Duration = Duration::from_millis(200);
const PORT_ATTEMPTS: usize = 50;

pub struct Settings {
    pub listen: Endpoint,
    pub target: Endpoint,
    pub default_port: Option<u16>,
    /// `None` for a protocol without status datagrams.
    pub status: Option<StatusPort>,
    pub output: PathBuf,
    pub force: bool,
    pub rotate: Option<u64>,
    /// The proxy fills in the target and the device's port.
    pub info: RecordingInfo,
}

pub struct Summary {
    pub files: Vec<PathBuf>,
    /// The disk could not keep up, so the recording has a gap.
    pub overflowed: bool,
}

pub struct Proxy {
    listener: Listener,
    device: Device,
    status: Option<Arc<StatusRelay>>,
    recorder: Recorder,
    info: RecordingInfo,
}

enum Device {
    Remote(Endpoint),
    Serial(Endpoint, Stream),
}

impl Proxy {
    /// Opens every port, and only then creates the file.
    pub async fn bind(settings: Settings) -> anyhow::Result<Proxy> {
        let Settings { listen, mut target, default_port, mut info, force, rotate, .. } = settings;
        let (device, address) = match &mut target {
            Endpoint::Network(network) => {
                network.port = network.port.or(default_port);
                let addresses = net::resolve(network, None).await;
                let found =
                    addresses.map_err(|cause| ConnectError { endpoint: target.clone(), cause });
                (Device::Remote(target.clone()), Some(found?[0]))
            }
            _ => (Device::Serial(target.clone(), net::connect(&target, None).await?), None),
        };
        (info.target, info.device_port) =
            (target.to_string(), address.map(|address| address.port()));
        let default_port = default_port.or(info.device_port);
        let (listener, status) = match settings.status.zip(address) {
            Some((port, device)) => listen_with_status(&listen, default_port, device, port).await?,
            None => (Listener::bind(&listen, default_port).await?, None),
        };
        if listener.local_addr().zip(address).is_some_and(|(ours, device)| leads_to(device, ours)) {
            bail!("the target {target} is the proxy itself; listen on another port");
        }
        survive_file_size_limit();
        let recorder = Recorder::create(&settings.output, &info, Options { force, rotate })?;
        Ok(Proxy { listener, device, status, recorder, info })
    }

    /// Where clients connect.
    pub fn endpoint(&self) -> &Endpoint {
        self.listener.endpoint()
    }

    /// The UDP ports at which status is received, and to which it is relayed.
    pub fn status_ports(&self) -> Option<(u16, u16)> {
        self.status.as_ref().map(|relay| relay.ports())
    }

    /// Forwards until `shutdown`, then completes the file. `judge` and `tell` may take their time.
    ///
    /// It fails when the file could not be written.
    pub async fn run(
        self,
        mut judge: Box<dyn EventSink + Send>,
        tell: impl FnMut(Trouble) + Send + 'static,
        shutdown: impl Future<Output = ()>,
    ) -> anyhow::Result<Summary> {
        let Proxy { listener, device, status, recorder, info } = self;
        let (noted, written, (alarm, troubles)) = (Queue::new(), Queue::new(), Alarm::new());
        let closer = noted.closer();
        written.backlog().notice(&Notice::Recording(info));
        let telling = spawn_blocking(move || troubles.into_iter().for_each(tell));
        let writing = spawn_blocking({
            let (noted, written, alarm) = (Arc::clone(&noted), Arc::clone(&written), alarm.clone());
            move || stages::write(&noted, recorder, &written, &alarm)
        });
        let judging = spawn_blocking({
            let alarm = alarm.clone();
            move || stages::judge(&written, &mut *judge, &alarm)
        });

        let (journal, mut tasks) = (Journal::new(noted, alarm), JoinSet::new());
        let ending = tokio::select! {
            never = serve(listener, device, status.clone(), &journal, &mut tasks) => match never {},
            Some(error) = async { Some(status.as_ref()?.run(&journal).await) } => {
                Err(error).context("status datagrams can no longer be received")
            }
            never = tick(&journal) => match never {},
            () = shutdown => Ok(()),
        };
        tasks.shutdown().await;
        drop((journal, closer));

        let written = writing.await.context("writing the recording has crashed");
        let _ = (judging.await, telling.await);
        let written = written?;
        let files = written.files?;
        ending.map(|()| Summary { files, overflowed: written.overflowed })
    }
}

async fn serve(
    listener: Listener,
    device: Device,
    status: Option<Arc<StatusRelay>>,
    journal: &Arc<Journal>,
    tasks: &mut JoinSet<()>,
) -> Infallible {
    let entrance = Entrance::new(listener);
    match device {
        Device::Serial(endpoint, line) => {
            SerialDevice::serve(endpoint, line, entrance, journal).await
        }
        Device::Remote(endpoint) => {
            let remote = Remote { endpoint, status, journal: Arc::clone(journal) };
            Arc::new(remote).serve(entrance, tasks).await
        }
    }
}

async fn tick(journal: &Journal) -> Infallible {
    loop {
        tokio::time::sleep(TICK_INTERVAL).await;
        journal.tick();
    }
}

/// Where the system picks the port, it is asked until the next one up is free for a client's status.
async fn listen_with_status(
    listen: &Endpoint,
    default_port: Option<u16>,
    device: SocketAddr,
    StatusPort { fixed, offset }: StatusPort,
) -> anyhow::Result<(Listener, Option<Arc<StatusRelay>>)> {
    const NO_NEXT: &str = "status goes to a port above the TCP port, and 65535 is the highest";
    let Endpoint::Network(network) = listen else {
        bail!("status datagrams cannot be relayed to a serial port; listen on a TCP port");
    };
    let port = fixed.or(device.port().checked_add(offset)).context(NO_NEXT)?;
    let inbox =
        Datagrams::bind_facing(device, port).context("the device's status cannot be received")?;
    for _ in 0..PORT_ATTEMPTS {
        let listener = Listener::bind(listen, default_port).await?;
        let ours = listener.local_addr().context("the listening port is not known")?;
        let next = ours.port().checked_add(offset);
        if network.port != Some(0)
            || next.is_some_and(|next| UdpSocket::bind((ours.ip(), next)).is_ok())
        {
            let next = next.context(NO_NEXT)?;
            if ours.ip().is_loopback() && SocketAddr::new(ours.ip(), next) == inbox.local_addr() {
                bail!(Trouble::StatusLoop(inbox.local_addr()).to_string());
            }
            return Ok((listener, Some(Arc::new(StatusRelay::new(inbox, next)))));
        }
    }
    bail!("no free pair of ports was found; name a port to listen on")
}

/// Whether connecting to `target` reaches a listener at `ours`.
fn leads_to(target: SocketAddr, ours: SocketAddr) -> bool {
    let is_local = || UdpSocket::bind((target.ip(), 0)).is_ok();
    target.port() == ours.port()
        && (target.ip() == ours.ip()
            || target.ip().is_unspecified() && ours.ip().is_loopback()
            || ours.ip().is_unspecified() && (ours.is_ipv6() || target.is_ipv4()) && is_local())
}

/// Turns reaching `ulimit -f` into a write error, where it would end the process and the forwarding.
fn survive_file_size_limit() {
    #[cfg(unix)]
    let _ = tokio::signal::unix::signal(nix::libc::SIGXFSZ.into());
}
