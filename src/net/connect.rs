//! Reaching a device.

use std::net::SocketAddr;
use std::time::Duration;

use tokio::net::{TcpStream, lookup_host};
use tokio::time::timeout;

use super::datagrams::Datagrams;
use super::error::{Cause, ConnectError};
use super::peer::Peer;
use super::serial::Line;
use super::stream::Stream;
use crate::model::endpoint::{Carrier, Endpoint, NetworkEndpoint};
use crate::model::event::Transport;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(3);

/// Connects as the host. `default_port` serves when the endpoint names none.
pub async fn connect(
    endpoint: &Endpoint,
    default_port: Option<u16>,
) -> Result<Stream, ConnectError> {
    let mut endpoint = endpoint.clone();
    let stream = match &mut endpoint {
        Endpoint::Network(network) => {
            network.port = network.port.or(default_port);
            match network.carrier {
                Some(Carrier::Udp) => connect_udp(network).await,
                _ => connect_tcp(network).await,
            }
        }
        Endpoint::Serial { port, settings } => {
            Line::open(port, *settings).map(|line| Stream::serial(line, port.clone()))
        }
        Endpoint::Pty(_) => Err(Cause::Pty),
    };
    stream.map_err(|cause| ConnectError { endpoint, cause })
}

/// The endpoint's addresses: at least one, IPv4 first, as controllers seldom listen on IPv6.
pub async fn resolve(
    network: &NetworkEndpoint,
    default_port: Option<u16>,
) -> Result<Vec<SocketAddr>, Cause> {
    let port = network.port.or(default_port).ok_or(Cause::NoPort)?;
    let found = lookup_host((network.host.as_str(), port)).await;
    let mut addresses: Vec<_> = found.into_iter().flatten().map(canonical).collect();
    addresses.sort_by_key(SocketAddr::is_ipv6);
    if addresses.is_empty() { Err(Cause::UnknownHost) } else { Ok(addresses) }
}

/// Undoes the IPv6 spelling that a dual-stack socket gives to IPv4 addresses.
pub(super) fn canonical(mut address: SocketAddr) -> SocketAddr {
    address.set_ip(address.ip().to_canonical());
    address
}

async fn connect_udp(network: &NetworkEndpoint) -> Result<Stream, Cause> {
    let device = resolve(network, None).await?[0];
    let port = Datagrams::bind_facing(device, 0).map_err(|error| error.cause)?;
    let transport = Transport::Udp { a: port.local_addr(), b: device };
    Ok(Stream::udp(Peer::alone(port, device), transport))
}

async fn connect_tcp(network: &NetworkEndpoint) -> Result<Stream, Cause> {
    let mut first_failure = None;
    for address in resolve(network, None).await? {
        match connect_address(address).await {
            Ok(stream) => return Ok(stream),
            Err(cause) => first_failure = first_failure.or(Some(cause)),
        }
    }
    Err(first_failure.unwrap_or(Cause::UnknownHost))
}

async fn connect_address(address: SocketAddr) -> Result<Stream, Cause> {
    let attempt = timeout(CONNECT_TIMEOUT, TcpStream::connect(address)).await;
    let socket = attempt.map_err(|_| Cause::NoAnswer)??;
    // Asking the socket fails once the device has hung up, but knows what 0.0.0.0 led to.
    let (a, b) = (socket.local_addr()?, socket.peer_addr().unwrap_or(address));
    if a == b {
        // TCP lets a socket reach itself when the system hands it the very port it asked for.
        return Err(Cause::Refused);
    }
    Ok(Stream::tcp(socket, Transport::Tcp { a, b }))
}
