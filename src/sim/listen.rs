//! Where each simulator may listen.

use std::hash::{BuildHasher, RandomState};
use std::net::UdpSocket;
use std::ops::Range;

use anyhow::{Result, bail};

use super::{Kind, baam};
use crate::model::endpoint::{Endpoint, NetworkEndpoint};
use crate::net::{Cause, ListenError, Listener};

/// Below the ports that Linux, Windows and macOS hand out by themselves.
const QUIET_PORTS: Range<u16> = 20_000..32_000;
const ATTEMPTS: u32 = 200;

pub async fn listen(kind: Kind, endpoint: &Endpoint) -> Result<Listener> {
    let Endpoint::Network(network) = endpoint else {
        if kind != Kind::Pcdmis {
            bail!("{kind} has no serial form; listen on tcp://HOST:PORT");
        }
        return Ok(Listener::bind(endpoint, None).await?);
    };
    if endpoint.is_udp() {
        bail!("{kind} does not run over UDP; listen on tcp://HOST:PORT");
    }
    let path = (kind == Kind::Baam).then(|| network.path.as_deref().unwrap_or(baam::DEFAULT_PATH));
    let network = NetworkEndpoint { path: path.map(str::to_owned), ..network.clone() };
    match (kind, network.port) {
        (Kind::Mpiec, Some(0)) => beside_a_free_status_port(network).await,
        (Kind::Mpiec, Some(u16::MAX)) => {
            bail!("status goes to the next port, so choose a lower one")
        }
        _ => Ok(Listener::bind(&Endpoint::Network(network), kind.default_port()).await?),
    }
}

/// Holding an even TCP port keeps every other simulator off the UDP port above it.
async fn beside_a_free_status_port(network: NetworkEndpoint) -> Result<Listener> {
    let random = RandomState::new();
    for attempt in 0..ATTEMPTS {
        let step = random.hash_one(attempt) % QUIET_PORTS.len() as u64;
        let port = (QUIET_PORTS.start + step as u16) & !1;
        let endpoint = Endpoint::Network(NetworkEndpoint { port: Some(port), ..network.clone() });
        let listener = match Listener::bind(&endpoint, None).await {
            Err(ListenError { cause: Cause::InUse | Cause::Denied, .. }) => continue,
            result => result?,
        };
        if listener.local_addr().is_some_and(|at| UdpSocket::bind((at.ip(), port + 1)).is_ok()) {
            return Ok(listener);
        }
    }
    bail!("found no free TCP port with a free UDP port above it; name a port")
}
