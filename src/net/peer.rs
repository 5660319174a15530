//! The datagrams that pass between one of our UDP ports and one other port, as a connection.

use std::collections::HashMap;
use std::io;
use std::net::SocketAddr;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll, Waker, ready};

use tokio::sync::mpsc;
use tokio::task::JoinSet;

use super::datagrams::{Datagrams, MAX_DATAGRAM};
use crate::model::time::Time;

/// UDP does not tell when a client has gone, so past this many the longest silent is let go.
const MAX_CLIENTS: usize = 64;
/// How many datagrams of one client may wait. More are dropped, as the system would drop them.
const BACKLOG: usize = 256;

type Arrived = (Vec<u8>, Time);

pub(super) struct Peer {
    port: Arc<Datagrams>,
    pub address: SocketAddr,
    reading: Mutex<Reading>,
}

#[derive(Default)]
struct Reading {
    /// Where the port has other peers too, this one's share of what arrives.
    inbox: Option<mpsc::Receiver<Arrived>>,
    is_closed: bool,
    reader: Option<Waker>,
}

impl Peer {
    pub fn alone(port: Datagrams, address: SocketAddr) -> Peer {
        Peer { port: Arc::new(port), address, reading: Mutex::default() }
    }

    pub fn local_addr(&self) -> SocketAddr {
        self.port.local_addr()
    }

    /// Reads one datagram. No bytes mean the end, so an empty datagram is passed over.
    pub fn poll_read(
        &self,
        cx: &mut Context<'_>,
        buffer: &mut [u8],
    ) -> Poll<io::Result<(usize, Time)>> {
        let end = || Poll::Ready(Ok((0, super::clock::now())));
        let mut reading = self.reading();
        if reading.is_closed {
            return end();
        }
        reading.reader = Some(cx.waker().clone());
        if let Some(inbox) = &mut reading.inbox {
            let Some((bytes, time)) = ready!(inbox.poll_recv(cx)) else { return end() };
            let length = bytes.len().min(buffer.len());
            buffer[..length].copy_from_slice(&bytes[..length]);
            return Poll::Ready(Ok((length, time)));
        }
        loop {
            let datagram = ready!(self.port.poll_receive(cx, buffer))?;
            let sender = datagram.sender;
            let is_from_peer =
                sender.ip() == self.address.ip() && sender.port() == self.address.port();
            if is_from_peer && datagram.length > 0 {
                return Poll::Ready(Ok((datagram.length, datagram.time)));
            }
        }
    }

    /// Sends one datagram.
    pub fn poll_write(&self, cx: &mut Context<'_>, bytes: &[u8]) -> Poll<io::Result<usize>> {
        self.port.poll_send(cx, bytes, self.address).map_ok(|()| bytes.len())
    }

    /// Ends our own reading, since the peer cannot be told and will never close.
    pub fn close(&self) {
        let mut reading = self.reading();
        reading.is_closed = true;
        if let Some(reader) = reading.reader.take() {
            reader.wake();
        }
    }

    fn reading(&self) -> MutexGuard<'_, Reading> {
        self.reading.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// A UDP port that takes each new sender for a client.
pub(super) struct Doorway {
    pub local: SocketAddr,
    clients: tokio::sync::Mutex<mpsc::Receiver<Peer>>,
    /// Dropping it closes the port.
    _sorter: JoinSet<io::Result<()>>,
}

impl Doorway {
    pub fn new(port: Datagrams) -> Doorway {
        let (local, (arrivals, clients)) = (port.local_addr(), mpsc::channel(MAX_CLIENTS));
        let mut sorter = JoinSet::new();
        sorter.spawn(sort(Arc::new(port), arrivals));
        Doorway { local, clients: clients.into(), _sorter: sorter }
    }

    /// `None` when the port has failed. Cancel-safe.
    pub async fn accept(&self) -> Option<Peer> {
        self.clients.lock().await.recv().await
    }
}

/// Hands each datagram to its sender's peer.
async fn sort(port: Arc<Datagrams>, arrivals: mpsc::Sender<Peer>) -> io::Result<()> {
    let mut inboxes: HashMap<SocketAddr, (mpsc::Sender<Arrived>, Time)> = HashMap::new();
    let mut buffer = vec![0; MAX_DATAGRAM];
    loop {
        let datagram = port.receive(&mut buffer).await?;
        if datagram.length == 0 {
            continue;
        }
        inboxes.retain(|_, (inbox, _)| !inbox.is_closed());
        let (inbox, last_heard) = inboxes.entry(datagram.sender).or_insert_with(|| {
            let (sender, receiver) = mpsc::channel(BACKLOG);
            let reading = Mutex::new(Reading { inbox: Some(receiver), ..Reading::default() });
            let peer = Peer { port: Arc::clone(&port), address: datagram.sender, reading };
            let _ = arrivals.try_send(peer);
            (sender, datagram.time)
        });
        *last_heard = datagram.time;
        let _ = inbox.try_send((buffer[..datagram.length].to_vec(), datagram.time));
        if inboxes.len() > MAX_CLIENTS
            && let Some((&idlest, _)) = inboxes.iter().min_by_key(|(_, (_, heard))| *heard)
        {
            inboxes.remove(&idlest);
        }
    }
}
