//! A TCP connection, a UDP peer or a serial line, with the times at which bytes come and go.

use std::future::poll_fn;
use std::io;
use std::net::Shutdown;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use socket2::SockRef;
use tokio::io::{AsyncRead, AsyncWrite, AsyncWriteExt, ReadBuf};
use tokio::net::TcpStream;

use super::arrival::{self, Arrivals};
use super::clock;
use super::peer::Peer;
use super::serial::Line;
use crate::model::event::Transport;
use crate::model::time::Time;

/// Nothing is buffered. The connection closes when the stream, or both of its halves, are dropped.
pub struct Stream {
    reader: Reader,
    writer: Writer,
    transport: Transport,
}

pub struct Reader {
    wire: Wire,
    arrivals: Arrivals,
}

pub struct Writer {
    wire: Wire,
}

#[derive(Clone)]
enum Wire {
    Tcp(Arc<TcpStream>),
    /// Each read and each write is one datagram.
    Udp(Arc<Peer>),
    Serial(Line),
}

impl Stream {
    pub(super) fn tcp(socket: TcpStream, transport: Transport) -> Stream {
        // This fails only on a connection that is dead already, which the first read reports.
        let _ = socket.set_nodelay(true);
        arrival::ask_for_stamps(&socket);
        Stream::new(Wire::Tcp(Arc::new(socket)), transport)
    }

    pub(super) fn udp(peer: Peer, transport: Transport) -> Stream {
        Stream::new(Wire::Udp(Arc::new(peer)), transport)
    }

    pub(super) fn serial(line: Line, name: String) -> Stream {
        Stream::new(Wire::Serial(line), Transport::Serial { name })
    }

    fn new(wire: Wire, transport: Transport) -> Stream {
        let reader = Reader { wire: wire.clone(), arrivals: Arrivals::new() };
        Stream { reader, writer: Writer { wire }, transport }
    }

    /// `End::A` is the host: we after `connect`, the client after `accept`.
    pub fn transport(&self) -> &Transport {
        &self.transport
    }

    pub fn split(self) -> (Reader, Writer) {
        (self.reader, self.writer)
    }

    /// See [`Reader::read_stamped`].
    pub async fn read_stamped(&mut self, buffer: &mut [u8]) -> io::Result<(usize, Time)> {
        self.reader.read_stamped(buffer).await
    }

    /// See [`Writer::write_stamped`].
    pub async fn write_stamped(&mut self, bytes: &[u8]) -> io::Result<Time> {
        self.writer.write_stamped(bytes).await
    }

    /// Ends a TCP connection with a reset.
    pub fn reset(self) {
        self.writer.reset_on_drop();
    }
}

impl Reader {
    /// Reads some bytes and tells when they arrived. None at all means the end. Cancel-safe.
    pub async fn read_stamped(&mut self, buffer: &mut [u8]) -> io::Result<(usize, Time)> {
        poll_fn(|cx| self.poll_read_stamped(cx, buffer)).await
    }

    pub fn poll_read_stamped(
        &mut self,
        cx: &mut Context<'_>,
        buffer: &mut [u8],
    ) -> Poll<io::Result<(usize, Time)>> {
        let (length, stamp) = match &self.wire {
            Wire::Udp(peer) => return peer.poll_read(cx, buffer),
            Wire::Serial(line) => (ready!(line.poll_read(cx, buffer))?, None),
            Wire::Tcp(socket) => loop {
                ready!(socket.poll_read_ready(cx))?;
                match arrival::read_stream(socket, buffer) {
                    Err(error) if error.kind() == io::ErrorKind::WouldBlock => {}
                    result => break result?,
                }
            },
        };
        Poll::Ready(Ok((length, self.arrivals.time(stamp))))
    }
}

impl Writer {
    /// Writes all the bytes and tells the time just before the first left. Not cancel-safe.
    pub async fn write_stamped(&mut self, bytes: &[u8]) -> io::Result<Time> {
        let time = clock::now();
        self.write_all(bytes).await.map(|()| time)
    }

    /// Makes a TCP connection end with a reset once both halves are dropped.
    pub fn reset_on_drop(&self) {
        if let Wire::Tcp(socket) = &self.wire {
            let _ = SockRef::from(&**socket).set_linger(Some(Duration::ZERO));
        }
    }
}

impl AsyncRead for Reader {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let (length, _) = ready!(self.poll_read_stamped(cx, buffer.initialize_unfilled()))?;
        buffer.advance(length);
        Poll::Ready(Ok(()))
    }
}

impl AsyncWrite for Writer {
    fn poll_write(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        match &self.wire {
            Wire::Udp(peer) => peer.poll_write(cx, bytes),
            Wire::Serial(line) => line.poll_write(cx, bytes),
            Wire::Tcp(socket) => loop {
                ready!(socket.poll_write_ready(cx))?;
                match socket.try_write(bytes) {
                    Err(error) if error.kind() == io::ErrorKind::WouldBlock => {}
                    result => break Poll::Ready(result),
                }
            },
        }
    }

    /// Does nothing: waiting for a serial port to drain would block the whole thread.
    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    /// Sends TCP's FIN. A serial line has nothing like it.
    fn poll_shutdown(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(match &self.wire {
            Wire::Tcp(socket) => SockRef::from(&**socket).shutdown(Shutdown::Write),
            Wire::Udp(peer) => {
                peer.close();
                Ok(())
            }
            Wire::Serial(_) => Ok(()),
        })
    }
}

impl AsyncRead for Stream {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.reader).poll_read(cx, buffer)
    }
}

impl AsyncWrite for Stream {
    fn poll_write(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.writer).poll_write(cx, bytes)
    }

    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.writer).poll_flush(cx)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.writer).poll_shutdown(cx)
    }
}
