//! The connection to one device. Every byte passes the witness here.

use std::future::pending;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, anyhow};
use bumpalo::Bump;
use tokio::io::AsyncWriteExt;

use super::interlock::Interlock;
use super::lock::DeviceLock;
use super::proofs::Proofs;
use super::tenure::{Parting, Tenure};
use super::witness::{DATAGRAMS, MAX_INBOX, ParkedLink, Witness};
use super::{Driver, Target};
use crate::capture::recording::Recorder;
use crate::expr::{Connection, Env};
use crate::judge::Judgement;
use crate::model::effect::Effects;
use crate::model::endpoint::{Endpoint, NetworkEndpoint};
use crate::model::event::{End, EventKind, LinkId, Notice, Transport};
use crate::model::time::Time;
use crate::net::{self, Datagram, Datagrams, MAX_DATAGRAM, Stream, clock};
use crate::spec::Spec;

const CONNECT_LIMIT: Duration = Duration::from_secs(30);
const WRITE_LIMIT: Duration = Duration::from_secs(10);
const GOODBYE_LIMIT: Duration = Duration::from_millis(200);
/// How long the first connection is tried for, unless an earlier run has only just left.
const FIRST_PATIENCE: Duration = Duration::from_secs(1);
const RETRY_PAUSE: Duration = Duration::from_millis(100);

enum Arrival {
    Stream(std::io::Result<(usize, Time)>),
    Datagram(std::io::Result<Datagram>),
}

/// An idle connection that stays open while another is in use.
pub struct Parked {
    stream: Option<Stream>,
    link: ParkedLink,
    tenure: Tenure,
    last_heard: Option<Time>,
    connected_at: Time,
}

pub struct Session {
    pub target: Target,
    pub witness: Witness,
    pub(super) interlock: Interlock,
    pub(super) proofs: Proofs,
    /// A reply has come from the service itself, so what fails from here on is the device.
    pub(super) is_reached: bool,
    pub(super) tenure: Tenure,
    /// The start of a frame whose end has not been sent.
    pub(super) unfinished: Vec<u8>,
    stream: Option<Stream>,
    datagrams: Option<Datagrams>,
    device: Option<SocketAddr>,
    /// What defaults and scenarios may read of the connection, beyond the monitor's facts.
    facts: Connection,
    /// For the stream, and for datagrams.
    buffers: [Vec<u8>; 2],
    pub last_heard: Option<Time>,
    pub connected_at: Time,
    lock: Option<DeviceLock>,
}

impl Session {
    /// Waits for its turn with the device, and connects. The error names the likely cause.
    pub fn open(
        target: Target,
        recorder: Option<Recorder>,
        driver: &mut Driver,
    ) -> anyhow::Result<Session> {
        let spec = Arc::clone(&target.spec);
        let unreachable = |error: anyhow::Error| {
            anyhow!("{error}. {}", spec.unreachable.hint.as_deref().unwrap_or_default())
        };
        let device = match &target.endpoint {
            Endpoint::Network(network) => {
                let resolved = driver
                    .finish(CONNECT_LIMIT, net::resolve(network, spec.port))
                    .context("the host name was not resolved in time")?;
                resolved
                    .map_err(|cause| anyhow!("cannot connect to {}: {cause}", target.endpoint))?
                    .first()
                    .copied()
            }
            _ if !spec.serial => anyhow::bail!(
                "{} does not run over a serial line; give a network address",
                spec.name
            ),
            _ => None,
        };
        let name = match &target.endpoint {
            Endpoint::Serial { port, .. } => port.trim_start_matches(['\\', '.']).to_owned(),
            _ => device.map(|device| device.to_string()).unwrap_or_default(),
        };
        let (lock, interlock) = if target.is_private {
            (None, Interlock::default())
        } else {
            (DeviceLock::take(&name, driver)?, Interlock::of_device(&name))
        };
        let idle = lock.as_ref().and_then(DeviceLock::idle_for).unwrap_or(Duration::MAX);
        let patience = spec.safety.reconnect_within.saturating_sub(idle).max(FIRST_PATIENCE);
        let datagrams = spec.datagrams.zip(device).map(|(datagrams, device)| {
            let port = datagrams
                .port_for(device.port())
                .context("there is no UDP port after the target's")?;
            let bound = driver
                .finish(CONNECT_LIMIT, async { Datagrams::bind_facing(device, port) })
                .context("the status port did not open")?;
            bound.map_err(|error| anyhow!("the status port is not free: {error}"))
        });
        let mut session = Session {
            witness: Witness::new(&spec, recorder),
            datagrams: datagrams.transpose()?,
            stream: None,
            facts: Connection::default(),
            buffers: [vec![0; MAX_DATAGRAM], vec![0; MAX_DATAGRAM]],
            last_heard: None,
            connected_at: Time(0),
            tenure: Tenure::new(&spec, clock::now() + patience),
            unfinished: Vec::new(),
            proofs: Proofs::new(&spec),
            is_reached: false,
            interlock,
            lock,
            device,
            target,
        };
        session.connect_patiently(driver).map_err(unreachable)?;
        Ok(session)
    }

    pub fn is_connected(&self) -> bool {
        self.stream.is_some()
    }

    pub fn is_serial(&self) -> bool {
        self.device.is_none()
    }

    fn connect(&mut self, driver: &mut Driver) -> anyhow::Result<()> {
        // What came while no connection was open says nothing about the next.
        while self
            .datagrams
            .as_ref()
            .is_some_and(|port| matches!(port.try_receive(&mut self.buffers[1]), Ok(Some(_))))
        {
        }
        let connected = driver
            .within(CONNECT_LIMIT, net::connect(&self.target.endpoint, self.target.spec.port));
        let stream = connected.context("connecting was cut short")??;
        self.connected_at = clock::now();
        self.witness.note_stall(driver);
        if let (Transport::Tcp { a, b }, Endpoint::Network(network)) =
            (stream.transport(), &self.target.endpoint)
        {
            self.device = Some(*b);
            self.facts.host_ip = a.ip().to_string();
            self.facts.device_ip = b.ip().to_string();
            self.facts.authority =
                NetworkEndpoint { port: Some(b.port()), ..network.clone() }.authority();
            self.facts.path = network
                .path
                .as_deref()
                .or(self.target.spec.path.as_deref())
                .unwrap_or("/")
                .to_owned();
        }
        self.witness.open_link(self.witness.stream, stream.transport().clone(), self.connected_at);
        self.stream = Some(stream);
        self.witness.inbox.clear();
        self.tenure.connected(self.connected_at);
        // A serial device does not notice that its port was closed.
        if !self.is_serial() {
            self.unfinished.clear();
        }
        Ok(())
    }

    /// Closes the connection if there is one, and opens another.
    pub fn reconnect(&mut self, driver: &mut Driver) -> anyhow::Result<()> {
        self.disconnect(driver);
        if self.tenure.parting() == Some(Parting::TurnedAway) {
            driver.sleep(RETRY_PAUSE);
        }
        self.tenure.seek(clock::now());
        self.connect_patiently(driver)
    }

    /// A device that takes one host at a time may need a while to notice that the last has gone.
    fn connect_patiently(&mut self, driver: &mut Driver) -> anyhow::Result<()> {
        loop {
            match self.connect(driver) {
                Err(_) if self.tenure.is_patient(clock::now()) && !driver.must_stop() => {
                    driver.show_awaited(Some("a connection".to_owned()));
                    driver.sleep(RETRY_PAUSE);
                }
                result => {
                    driver.show_awaited(None);
                    return result;
                }
            }
        }
    }

    pub fn disconnect(&mut self, driver: &mut Driver) {
        let Some(mut stream) = self.stream.take() else { return };
        self.tenure.part(Parting::Ours);
        self.drain_datagrams(driver);
        self.witness.note_stall(driver);
        self.witness.emit(self.witness.stream, End::A, clock::now(), EventKind::Closed);
        driver.finish(GOODBYE_LIMIT, stream.shutdown());
        if !self.is_serial() {
            self.stream = Some(stream);
            let give_up = clock::now() + GOODBYE_LIMIT;
            while self.is_connected() && clock::now() < give_up {
                self.pump(driver, give_up);
            }
            self.stream = None;
        }
    }

    /// Sets the connection aside, with no reply owed on it. The session is then not connected.
    pub fn park(&mut self) -> Parked {
        let tenure = self.tenure.clone();
        self.tenure.part(Parting::Ours);
        let (last_heard, connected_at) = (self.last_heard.take(), self.connected_at);
        Parked {
            stream: self.stream.take(),
            link: self.witness.park(),
            tenure,
            last_heard,
            connected_at,
        }
    }

    /// Closes the connection in use, if there is one, and goes on with a parked one.
    pub(super) fn unpark(&mut self, parked: Parked, driver: &mut Driver) {
        self.disconnect(driver);
        self.witness.unpark(parked.link);
        self.stream = parked.stream;
        self.tenure = parked.tenure;
        self.last_heard = parked.last_heard;
        self.connected_at = parked.connected_at;
    }

    /// Closes the connection, and gives what the last spec has found. The interlock and alarms stay.
    pub(super) fn change_spec(&mut self, spec: &Arc<Spec>, driver: &mut Driver) -> Judgement {
        self.disconnect(driver);
        self.proofs = self.proofs.carried_over(&self.target.spec, spec);
        self.target.spec = Arc::clone(spec);
        self.witness.change_spec(spec)
    }

    pub(super) fn expect_replay(&mut self, reach: Option<[f64; 2]>) {
        self.facts.replay_reach = reach;
    }

    /// For the runner's gate alone. False when the connection is gone.
    pub(super) fn write(&mut self, driver: &mut Driver, bytes: &[u8], effects: Effects) -> bool {
        // Once these bytes have left, the socket tells of them, and not of those before.
        self.witness.look_at_delivery(clock::now());
        let Some(stream) = &mut self.stream else { return false };
        self.tenure.sent(effects);
        let Some(Ok(time)) = driver.finish(WRITE_LIMIT, stream.write_stamped(bytes)) else {
            self.lose_connection(clock::now(), EventKind::Reset);
            return false;
        };
        self.witness.note_stall(driver);
        self.witness.emit(self.witness.stream, End::A, time, EventKind::Bytes(bytes));
        true
    }

    /// Takes one arrival. False when none came by `deadline`, or a signal came first.
    pub fn pump(&mut self, driver: &mut Driver, deadline: Time) -> bool {
        let [for_stream, for_datagram] = &mut self.buffers;
        let (stream, datagrams) = (self.stream.as_mut(), self.datagrams.as_ref());
        let arrival = driver.within(deadline.since(clock::now()), async {
            tokio::select! {
                read = async { match stream { Some(stream) => stream.read_stamped(for_stream).await, None => pending().await } } => Arrival::Stream(read),
                read = async { match datagrams { Some(port) => port.receive(for_datagram).await, None => pending().await } } => Arrival::Datagram(read),
            }
        });
        self.witness.note_stall(driver);
        match arrival {
            None | Some(Arrival::Datagram(Err(_))) => return false,
            Some(Arrival::Datagram(Ok(datagram))) => self.take_datagram(datagram),
            Some(Arrival::Stream(Err(_))) => self.lose_connection(clock::now(), EventKind::Reset),
            Some(Arrival::Stream(Ok((0, time)))) => self.lose_connection(time, EventKind::Closed),
            Some(Arrival::Stream(Ok((count, time)))) => {
                self.emit_received(self.witness.stream, End::B, time, count)
            }
        }
        true
    }

    /// Evaluates something against the state of the latest connection.
    pub fn with_env<T>(&self, read: impl FnOnce(Env<'_>) -> T) -> T {
        let arena = Bump::new();
        let env = self.witness.env(&arena);
        let Connection { open_since, host_bytes, frame_starts, .. } =
            env.connection.cloned().unwrap_or_default();
        let facts = Connection {
            now: clock::now(),
            open_since,
            host_bytes,
            frame_starts,
            ..self.facts.clone()
        };
        read(Env { connection: Some(&facts), ..env })
    }

    /// Gives the next message to be encoded a number of its own.
    pub fn advance_sequence(&mut self) {
        // It fits the smallest key that protocols commonly use.
        self.facts.sequence = self.facts.sequence % i64::from(u16::MAX) + 1;
    }

    /// Gives what was found, and why the recording is not whole, if it is not.
    pub fn finish(mut self, driver: &mut Driver) -> (Judgement, Option<String>) {
        self.disconnect(driver);
        if let Some(lock) = &self.lock {
            lock.note_use();
        }
        self.witness.finish()
    }

    fn lose_connection(&mut self, time: Time, how: EventKind<'_>) {
        self.stream = None;
        if self.tenure.parting().is_none() {
            let mut parting = self.tenure.explain_close(time);
            if self.is_serial() {
                self.witness.excuse_close(time);
                parting = Parting::Unplugged;
            } else if parting.is_excused()
                && !(self.unfinished.is_empty() && self.witness.excuse_close(time))
            {
                parting = Parting::Abrupt;
            }
            self.tenure.part(parting);
        }
        self.witness.emit(self.witness.stream, End::B, time, how);
    }

    fn drain_datagrams(&mut self, driver: &mut Driver) {
        self.witness.note_stall(driver);
        for _ in 0..MAX_INBOX {
            let Some(Ok(Some(datagram))) =
                self.datagrams.as_ref().map(|port| port.try_receive(&mut self.buffers[1]))
            else {
                break;
            };
            self.take_datagram(datagram);
        }
    }

    fn take_datagram(&mut self, datagram: Datagram) {
        let local = self.datagrams.as_ref().map(Datagrams::local_addr);
        let Some(b) =
            local.filter(|_| self.device.is_some_and(|device| device.ip() == datagram.sender.ip()))
        else {
            return;
        };
        let transport = Transport::Udp { a: datagram.sender, b };
        if !self.witness.follows(DATAGRAMS, &transport) {
            self.witness.open_link(DATAGRAMS, transport, datagram.time);
        }
        if datagram.after_loss {
            // Our own buffer was full, so the silence before this one is not the device's.
            self.witness.notice(&Notice::Stalled {
                from: self.last_heard.unwrap_or(self.connected_at),
                to: datagram.time,
            });
        }
        self.emit_received(DATAGRAMS, End::A, datagram.time, datagram.length);
    }

    fn emit_received(&mut self, link: LinkId, from: End, time: Time, count: usize) {
        let slot = if link == DATAGRAMS { 1 } else { 0 };
        let buffer = std::mem::take(&mut self.buffers[slot]);
        self.last_heard = Some(time);
        if link == self.witness.stream {
            self.tenure.heard();
            self.witness.contact.take_bytes(&buffer[..count]);
        } else {
            self.tenure.heard_datagram(time);
        }
        self.witness.emit(link, from, time, EventKind::Bytes(&buffer[..count]));
        self.buffers[slot] = buffer;
    }
}
