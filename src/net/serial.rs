//! A serial port, shared by the two halves of a stream and by its listener.

use std::io;
use std::pin::Pin;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll, ready};

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio_serial::{SerialPort, SerialStream};

use super::error::Cause;
use crate::model::port_settings::PortSettings;

struct Port {
    stream: Mutex<SerialStream>,
    gone: AtomicBool,
}

#[derive(Clone)]
pub(super) struct Line {
    port: Arc<Port>,
    /// Keeps a listener from handing the port out again while a stream has it.
    _turn: Option<Arc<OwnedSemaphorePermit>>,
}

impl Line {
    pub fn open(name: &str, wanted: PortSettings) -> Result<Line, Cause> {
        // The library adds this prefix, which ports above COM9 need, even where it is there already.
        let name = name.strip_prefix(r"\\.\").unwrap_or(name);
        let settings = tokio_serial::new(name, wanted.baud)
            .data_bits(wanted.format.data_bits)
            .parity(wanted.format.parity)
            .stop_bits(wanted.format.stop_bits)
            .flow_control(wanted.flow);
        // A pty stays locked after a kill for as long as its other end is open.
        #[cfg(unix)]
        let settings =
            settings.exclusive(!std::fs::canonicalize(name).is_ok_and(super::pty::is_pty));
        let mut stream = SerialStream::open(&settings)?;
        // Devices may wait for these lines. Ptys and some adapters have none.
        let _ = stream.write_data_terminal_ready(true);
        let _ = stream.write_request_to_send(true);
        // On Windows this would also abort the read that opening has started, and opening leaves
        // nothing to clear.
        #[cfg(unix)]
        stream.clear(tokio_serial::ClearBuffer::Input)?;
        Ok(Line::new(stream))
    }

    pub fn new(stream: SerialStream) -> Line {
        let port = Port { stream: Mutex::new(stream), gone: AtomicBool::new(false) };
        Line { port: Arc::new(port), _turn: None }
    }

    /// The same port, once the previous user has let go of it.
    pub async fn take_turn(&self, turns: &Arc<Semaphore>) -> Result<Line, Cause> {
        match Arc::clone(turns).acquire_owned().await {
            Ok(turn) if !self.port.gone.load(Ordering::Relaxed) => {
                Ok(Line { port: Arc::clone(&self.port), _turn: Some(Arc::new(turn)) })
            }
            _ => Err(Cause::SerialPortGone),
        }
    }

    pub fn poll_read(&self, cx: &mut Context<'_>, buffer: &mut [u8]) -> Poll<io::Result<usize>> {
        let mut buffer = ReadBuf::new(buffer);
        let result = ready!(Pin::new(&mut *self.stream()).poll_read(cx, &mut buffer));
        if buffer.filled().is_empty() && buffer.capacity() > 0 {
            self.port.gone.store(true, Ordering::Relaxed);
        }
        Poll::Ready(result.map(|()| buffer.filled().len()))
    }

    pub fn poll_write(&self, cx: &mut Context<'_>, bytes: &[u8]) -> Poll<io::Result<usize>> {
        Pin::new(&mut *self.stream()).poll_write(cx, bytes)
    }

    fn stream(&self) -> MutexGuard<'_, SerialStream> {
        self.port.stream.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
