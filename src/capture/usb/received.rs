//! Takes out what an adapter adds to the bytes that it has received.

/// Overrun, parity error, framing error, break and a full queue, as a 16550 UART reports them.
const OVERRUN: u8 = 0x02;
const GARBLED: u8 = 0x04 | 0x08 | 0x10 | 0x80;

#[derive(Debug, PartialEq, Eq)]
pub enum Received {
    Bytes(Vec<u8>),
    /// Bytes were lost or garbled on the line.
    Error,
}

fn push_bytes(pieces: &mut Vec<Received>, bytes: &[u8]) {
    match pieces.last_mut() {
        Some(Received::Bytes(earlier)) => earlier.extend(bytes),
        _ => pieces.push(Received::Bytes(bytes.to_vec())),
    }
}

/// The USB packets of a transfer from an FTDI chip. Each starts with two bytes of status.
pub fn ftdi_packets(transfer: &[u8], packet_size: Option<usize>) -> impl Iterator<Item = &[u8]> {
    let stated = if transfer.first().is_some_and(|status| status & 2 != 0) { 512 } else { 64 };
    transfer.chunks(packet_size.filter(|size| *size > 2).unwrap_or(stated))
}

pub fn from_ftdi(transfer: &[u8], packet_size: Option<usize>) -> Vec<Received> {
    let mut pieces = Vec::new();
    for packet in ftdi_packets(transfer, packet_size) {
        // An idle port repeats its last status, errors included.
        let [_, status, bytes @ ..] = packet else { continue };
        if bytes.is_empty() {
            continue;
        }
        if status & (OVERRUN | GARBLED) != 0 {
            pieces.push(Received::Error);
        }
        // The status does not say which of the packet's bytes is garbled.
        if status & GARBLED == 0 {
            push_bytes(&mut pieces, bytes);
        }
    }
    pieces
}

/// Reads the events that a CP210x puts among its data. One may span two transfers.
#[derive(Default)]
pub struct Cp210xEvents {
    /// What has come after an escape byte.
    unfinished: Option<Vec<u8>>,
}

impl Cp210xEvents {
    pub fn read(&mut self, transfer: &[u8], escape: u8) -> Vec<Received> {
        let mut pieces = Vec::new();
        for &byte in transfer {
            let Some(mut event) = self.unfinished.take() else {
                if byte == escape {
                    self.unfinished = Some(Vec::new());
                } else {
                    push_bytes(&mut pieces, &[byte]);
                }
                continue;
            };
            event.push(byte);
            match event[..] {
                [0] => push_bytes(&mut pieces, &[escape]),
                [1..=3] | [1, _] => self.unfinished = Some(event),
                [1, status, _] | [2, status] if status & (OVERRUN | GARBLED) != 0 => {
                    pieces.push(Received::Error);
                }
                [1, _, byte] => push_bytes(&mut pieces, &[byte]),
                // The line's status with no error, or the state of the control lines.
                [2 | 3, _] => {}
                _ => pieces.push(Received::Error),
            }
        }
        pieces
    }
}

/// Whether a notice from a CDC or PL2303 port tells of a framing error, a parity error or an overrun.
pub fn notifies_of_error(notification: &[u8]) -> bool {
    matches!(notification, [0xa1, 0x20, _, _, _, _, _, _, flags, ..] if flags & 0x70 != 0)
}
