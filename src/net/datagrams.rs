//! A UDP port, with the times at which datagrams arrive.

use std::future::poll_fn;
use std::io;
use std::net::SocketAddr;
use std::sync::{Mutex, PoisonError};
use std::task::{Context, Poll, ready};

use socket2::SockRef;
use tokio::io::Interest;
use tokio::net::UdpSocket;

use super::arrival::{self, Arrivals};
use super::clock;
use super::connect::canonical;
use super::error::ListenError;
use crate::model::time::Time;

/// A buffer of this size holds any datagram.
pub const MAX_DATAGRAM: usize = 65_536;

/// Some seconds of status at 1 kHz. The system may grant less.
const RECEIVE_BUFFER: usize = 4 << 20;

pub struct Datagrams {
    socket: UdpSocket,
    /// The same socket, for reads that must not depend on what tokio has noticed so far.
    direct: std::net::UdpSocket,
    local: SocketAddr,
    history: Mutex<History>,
}

struct History {
    arrivals: Arrivals,
    dropped: u32,
}

#[derive(Clone, Copy, Debug)]
pub struct Datagram {
    pub length: usize,
    pub sender: SocketAddr,
    pub time: Time,
    /// Datagrams were dropped before this one because we did not read in time. Only Linux tells.
    pub after_loss: bool,
}

impl Datagrams {
    pub fn bind(local: SocketAddr) -> Result<Datagrams, ListenError> {
        Datagrams::open(local).map_err(|error| listen_error(local, error))
    }

    /// Binds `port` on the address of this computer that faces `device`. Nothing is sent.
    pub fn bind_facing(device: SocketAddr, port: u16) -> Result<Datagrams, ListenError> {
        let any = match device {
            SocketAddr::V4(_) => SocketAddr::from(([0u8; 4], 0)),
            SocketAddr::V6(_) => SocketAddr::from(([0u8; 16], 0)),
        };
        let facing = std::net::UdpSocket::bind(any).and_then(|probe| {
            probe.connect(device)?;
            probe.local_addr()
        });
        let mut local = facing.map_err(|error| ListenError {
            address: format!("UDP port {port} for {}", device.ip()),
            cause: error.into(),
        })?;
        local.set_port(port);
        Datagrams::bind(local)
    }

    fn open(local: SocketAddr) -> io::Result<Datagrams> {
        let socket = std::net::UdpSocket::bind(local)?;
        let direct = socket.try_clone()?;
        socket.set_nonblocking(true)?;
        direct.set_nonblocking(true)?;
        let _ = SockRef::from(&socket).set_recv_buffer_size(RECEIVE_BUFFER);
        arrival::ask_for_stamps(&socket);
        Ok(Datagrams {
            local: socket.local_addr()?,
            socket: UdpSocket::from_std(socket)?,
            direct,
            history: Mutex::new(History { arrivals: Arrivals::new(), dropped: 0 }),
        })
    }

    pub fn local_addr(&self) -> SocketAddr {
        self.local
    }

    /// Waits for a datagram. Give it [`MAX_DATAGRAM`] bytes of room. Cancel-safe.
    pub async fn receive(&self, buffer: &mut [u8]) -> io::Result<Datagram> {
        poll_fn(|cx| self.poll_receive(cx, buffer)).await
    }

    pub fn poll_receive(
        &self,
        cx: &mut Context<'_>,
        buffer: &mut [u8],
    ) -> Poll<io::Result<Datagram>> {
        loop {
            ready!(self.socket.poll_recv_ready(cx))?;
            match self.socket.try_io(Interest::READABLE, || self.read(buffer)) {
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => {}
                result => return Poll::Ready(result),
            }
        }
    }

    /// A datagram that has arrived already, if there is one. Call it until `None` to drain the port.
    pub fn try_receive(&self, buffer: &mut [u8]) -> io::Result<Option<Datagram>> {
        match self.read(buffer) {
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => Ok(None),
            result => result.map(Some),
        }
    }

    /// Sends one datagram and tells the time just before it left.
    pub async fn send(&self, bytes: &[u8], to: SocketAddr) -> io::Result<Time> {
        let time = clock::now();
        poll_fn(|cx| self.poll_send(cx, bytes, to)).await.map(|()| time)
    }

    pub fn poll_send(
        &self,
        cx: &mut Context<'_>,
        bytes: &[u8],
        to: SocketAddr,
    ) -> Poll<io::Result<()>> {
        Poll::Ready(match ready!(self.socket.poll_send_to(cx, bytes, to)) {
            Err(error) if !is_about_an_earlier_datagram(&error) => Err(error),
            _ => Ok(()),
        })
    }

    fn read(&self, buffer: &mut [u8]) -> io::Result<Datagram> {
        let received = loop {
            match arrival::read_datagram(&self.direct, buffer) {
                Err(error) if is_about_an_earlier_datagram(&error) => {}
                result => break result?,
            }
        };
        let mut history = self.history.lock().unwrap_or_else(PoisonError::into_inner);
        let dropped = received.dropped.unwrap_or(history.dropped);
        Ok(Datagram {
            length: received.length,
            sender: canonical(received.sender),
            time: history.arrivals.time(received.stamp),
            after_loss: std::mem::replace(&mut history.dropped, dropped) != dropped,
        })
    }
}

fn listen_error(local: SocketAddr, error: io::Error) -> ListenError {
    ListenError {
        address: format!("UDP port {} of {}", local.port(), local.ip()),
        cause: error.into(),
    }
}

/// Windows reports an ICMP "port unreachable" as a reset, on the socket's next call.
fn is_about_an_earlier_datagram(error: &io::Error) -> bool {
    matches!(error.kind(), io::ErrorKind::ConnectionReset | io::ErrorKind::ConnectionRefused)
}
