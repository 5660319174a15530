//! Copies bytes between a host and a device, and notes them as the device's leg sees them.
//!
//! Bytes are noted just before they are sent on, so that no reply is ever noted before its request.

use std::io::{self, ErrorKind};
use std::pin::pin;
use std::sync::OnceLock;
use std::time::Duration;

use tokio::io::AsyncWriteExt;

use super::journal::Leg;
use crate::model::event::{End, EventKind, Notice, Transport};
use crate::net::{Reader, Stream, Writer, clock};

/// One read fits one recorded packet, so that the judge sees now what `check` will see later.
pub const READ_SIZE: usize = 32 << 10;

/// How long the host may refuse bytes before we stop vouching for the device's timing.
const PATIENCE: Duration = Duration::from_millis(200);

const HOST: End = End::A;
const DEVICE: End = End::B;

/// Reads from one end and notes it. The bytes are empty at the end of the stream.
pub async fn receive<'a>(
    leg: &Leg,
    from: End,
    reader: &mut Reader,
    buffer: &'a mut [u8],
) -> io::Result<&'a [u8]> {
    let (length, arrived) = reader.read_stamped(buffer).await?;
    if length > 0 {
        // The device's reply time counts from when we send the request on.
        let time = if from == HOST { clock::now() } else { arrived };
        leg.note(time, from, EventKind::Bytes(&buffer[..length]));
    }
    Ok(&buffer[..length])
}

pub async fn send(leg: &Leg, to: End, writer: &mut Writer, bytes: &[u8]) -> io::Result<()> {
    // While the host takes nothing, the device's bytes wait unread and would seem late.
    let excuse = async {
        loop {
            let from = clock::now();
            tokio::time::sleep(PATIENCE).await;
            leg.journal.notice(&Notice::Stalled { from, to: clock::now() });
        }
    };
    tokio::select! {
        biased;
        result = writer.write_all(bytes) => result,
        never = excuse, if to == HOST => never,
    }
}

/// Forwards both ways until both ends have closed or one has reset, and passes that on.
pub async fn connection(leg: &Leg, host: Stream, device: Stream) {
    let host_can_close = matches!(host.transport(), Transport::Tcp { .. });
    let ((mut from_host, mut to_host), (mut from_device, mut to_device)) =
        (host.split(), device.split());
    let refused = OnceLock::new();
    let ending = {
        let requests = pin!(one_way(leg, HOST, &mut from_host, &mut to_device, &refused));
        let mut replies = pin!(one_way(leg, DEVICE, &mut from_device, &mut to_host, &refused));
        if host_can_close {
            tokio::try_join!(requests, replies).map(drop)
        } else {
            // A serial host cannot hear of the device's close, so nothing is left to wait for.
            tokio::select! {
                ending = &mut replies => ending,
                // Its own bytes end only when its port has gone, which must then be let go.
                ending = requests => if refused.get().is_some() { replies.await } else { ending },
            }
        }
    };
    if let Some(end) = ending.err().or(refused.get().map(|(end, _)| *end)) {
        leg.note(clock::now(), end, EventKind::Reset);
        to_host.reset_on_drop();
        to_device.reset_on_drop();
    }
}

/// The error names the end that reset. `refused` is the first end that would take no more bytes.
async fn one_way(
    leg: &Leg,
    from: End,
    reader: &mut Reader,
    writer: &mut Writer,
    refused: &OnceLock<(End, ErrorKind)>,
) -> Result<(), End> {
    let mut buffer = vec![0; READ_SIZE];
    loop {
        let bytes = receive(leg, from, reader, &mut buffer).await.map_err(|_| from)?;
        if bytes.is_empty() {
            // A reset is reported only once, and a write may have got it first.
            if refused.get() == Some(&(from, ErrorKind::ConnectionReset)) {
                return Err(from);
            }
            leg.note(clock::now(), from, EventKind::Closed);
            let _ = writer.shutdown().await;
            return Ok(());
        }
        if let Err(error) = send(leg, from.other(), writer, bytes).await {
            // The other direction still has that end's last words to pass on.
            let _ = refused.set((from.other(), error.kind()));
            return Ok(());
        }
    }
}
