//! Waiting for a host.

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use tokio::net::TcpListener;
use tokio::sync::Semaphore;

use super::connect::{canonical, resolve};
use super::datagrams::Datagrams;
use super::error::{Cause, ListenError};
use super::peer::Doorway;
use super::serial::Line;
use super::stream::Stream;
use crate::model::endpoint::{Carrier, Endpoint};
use crate::model::event::Transport;

/// How long to wait when the system is out of sockets, before trying again.
const ACCEPT_PAUSE: Duration = Duration::from_millis(50);

pub struct Listener {
    endpoint: Endpoint,
    source: Source,
}

enum Source {
    Tcp(TcpListener),
    Udp(Doorway),
    Serial {
        line: Line,
        name: String,
        turns: Arc<Semaphore>,
        #[cfg(unix)]
        _link: Option<Box<super::pty::PtyLink>>,
    },
}

impl Listener {
    /// Starts listening. `default_port` serves when the endpoint names none.
    pub async fn bind(
        endpoint: &Endpoint,
        default_port: Option<u16>,
    ) -> Result<Listener, ListenError> {
        let mut endpoint = endpoint.clone();
        match open(&mut endpoint, default_port).await {
            Ok(source) => Ok(Listener { endpoint, source }),
            Err(cause) => Err(ListenError { address: endpoint.to_string(), cause }),
        }
    }

    /// Where clients find this listener, with the port that the system picked for port 0.
    pub fn endpoint(&self) -> &Endpoint {
        &self.endpoint
    }

    /// The bound address, unless it is a serial line.
    pub fn local_addr(&self) -> Option<SocketAddr> {
        match &self.source {
            Source::Tcp(listener) => listener.local_addr().ok(),
            Source::Udp(doorway) => Some(doorway.local),
            Source::Serial { .. } => None,
        }
    }

    /// Waits for the next client. Cancel-safe.
    ///
    /// A serial line has no connections: it is handed out at once, and again whenever the previous
    /// stream has been dropped. The only error is that the port has gone.
    pub async fn accept(&self) -> Result<Stream, ListenError> {
        match &self.source {
            Source::Tcp(listener) => loop {
                match accept_tcp(listener).await {
                    Ok(stream) => return Ok(stream),
                    Err(_) => tokio::time::sleep(ACCEPT_PAUSE).await,
                }
            },
            Source::Udp(doorway) => {
                let peer = doorway.accept().await.ok_or_else(|| ListenError {
                    address: self.endpoint.to_string(),
                    cause: Cause::Other("datagrams can no longer be received".to_owned()),
                })?;
                let transport = Transport::Udp { a: peer.address, b: peer.local_addr() };
                Ok(Stream::udp(peer, transport))
            }
            Source::Serial { line, name, turns, .. } => match line.take_turn(turns).await {
                Ok(line) => Ok(Stream::serial(line, name.clone())),
                Err(cause) => Err(ListenError { address: self.endpoint.to_string(), cause }),
            },
        }
    }
}

async fn accept_tcp(listener: &TcpListener) -> io::Result<Stream> {
    let (socket, client) = listener.accept().await?;
    let transport = Transport::Tcp { a: canonical(client), b: canonical(socket.local_addr()?) };
    Ok(Stream::tcp(socket, transport))
}

async fn open(endpoint: &mut Endpoint, default_port: Option<u16>) -> Result<Source, Cause> {
    let turns = Arc::new(Semaphore::new(1));
    match endpoint {
        Endpoint::Network(network) if network.carrier == Some(Carrier::Udp) => {
            network.port = network.port.or(default_port);
            let port = Datagrams::bind(resolve(network, None).await?[0]);
            let doorway = Doorway::new(port.map_err(|error| error.cause)?);
            network.port = Some(doorway.local.port());
            Ok(Source::Udp(doorway))
        }
        Endpoint::Network(network) => {
            network.port = network.port.or(default_port);
            // Only the first address: falling back to another would hide a port that is in use.
            let listener = TcpListener::bind(resolve(network, None).await?[0]).await?;
            // Accepted sockets inherit this, so that even their first bytes are stamped.
            super::arrival::ask_for_stamps(&listener);
            network.port = Some(listener.local_addr()?.port());
            Ok(Source::Tcp(listener))
        }
        Endpoint::Serial { port, settings } => Ok(Source::Serial {
            line: Line::open(port, *settings)?,
            name: port.clone(),
            turns,
            #[cfg(unix)]
            _link: None,
        }),
        #[cfg(unix)]
        Endpoint::Pty(path) => {
            let (line, link) = super::pty::create(path)?;
            let name = path.display().to_string();
            Ok(Source::Serial { line, name, turns, _link: Some(Box::new(link)) })
        }
        #[cfg(not(unix))]
        Endpoint::Pty(_) => Err(Cause::Pty),
    }
}
