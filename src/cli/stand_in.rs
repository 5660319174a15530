//! Lets a run tell that its target is `wiregauge sim` or `serve`, so that no report passes one off as a machine.

use std::fs::File;
use std::net::{IpAddr, ToSocketAddrs, UdpSocket};
use std::path::PathBuf;

use crate::live::lock_path;
use crate::model::endpoint::Endpoint;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StandIn {
    Simulator,
    Playback,
}

/// Marks the endpoint for as long as the file stays open.
pub fn mark(listening: &Endpoint, kind: StandIn) -> Option<File> {
    let path = marker(listening, None, kind)?;
    let file = File::options().create(true).append(true).read(true).open(path).ok()?;
    file.lock_shared().ok().map(|()| file)
}

/// Only one on this computer can be told.
pub fn stand_in_at(target: &Endpoint, usual_port: Option<u16>) -> Option<StandIn> {
    let is_marked = |kind: &StandIn| {
        let file = marker(target, usual_port, *kind).and_then(|path| File::open(path).ok());
        file.is_some_and(|file| file.try_lock().is_err()) && is_local(target)
    };
    [StandIn::Simulator, StandIn::Playback].into_iter().find(is_marked)
}

fn marker(endpoint: &Endpoint, usual_port: Option<u16>, kind: StandIn) -> Option<PathBuf> {
    let place = match endpoint {
        Endpoint::Network(network) => network.port.or(usual_port)?.to_string(),
        Endpoint::Pty(path) => path.canonicalize().ok()?.display().to_string(),
        Endpoint::Serial { port, .. } => std::fs::canonicalize(port).ok()?.display().to_string(),
    };
    Some(lock_path(&format!("{kind:?} {place}")))
}

fn is_local(target: &Endpoint) -> bool {
    let Endpoint::Network(network) = target else { return true };
    let is_ours = |ip: IpAddr| UdpSocket::bind((ip, 0)).is_ok();
    (network.host.as_str(), 0)
        .to_socket_addrs()
        .is_ok_and(|mut found| found.any(|address| is_ours(address.ip())))
}
