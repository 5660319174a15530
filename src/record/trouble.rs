//! What the person who is recording must hear about at once.

use std::fmt;
use std::net::SocketAddr;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};

use crate::capture::recording::WriteError;
use crate::net::{ConnectError, ListenError};

/// How many may wait for a screen that has stopped scrolling.
const WAITING: usize = 256;

#[derive(Debug)]
pub enum Trouble {
    Unreachable(ConnectError),
    Unwritable(WriteError),
    Unplugged(String),
    Reopened(String),
    DiskBehind,
    JudgeBehind,
    JudgeCrashed,
    StatusLost,
    StatusLoop(SocketAddr),
    StatusNotRelayed(ListenError),
}

impl fmt::Display for Trouble {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Trouble::Unreachable(error) => write!(f, "{error}; the client was turned away"),
            Trouble::Unwritable(error) => {
                write!(f, "NOT RECORDING ANY MORE: {error}. Traffic is still forwarded")
            }
            Trouble::Unplugged(port) => {
                write!(f, "{port} has gone, so nothing is forwarded; waiting for it to come back")
            }
            Trouble::Reopened(port) => write!(f, "{port} is back, and forwarding goes on"),
            Trouble::DiskBehind => f.write_str(
                "THE RECORDING HAS A GAP: the disk cannot keep up. Traffic is still forwarded",
            ),
            Trouble::JudgeBehind => {
                f.write_str("judging cannot keep up and skips some traffic; check the file later")
            }
            Trouble::JudgeCrashed => {
                f.write_str("judging has crashed, which is a bug; forwarding and recording go on")
            }
            Trouble::StatusLost => f.write_str(
                "THE RECORDING HAS A GAP: this computer was too busy and dropped status datagrams",
            ),
            Trouble::StatusLoop(address) => write!(
                f,
                "status cannot be relayed to {address}, where wiregauge itself receives it; \
                 listen on another port"
            ),
            Trouble::StatusNotRelayed(error) => write!(f, "status cannot be relayed: {error}"),
        }
    }
}

/// Reports trouble without ever waiting for the screen.
#[derive(Clone)]
pub struct Alarm(SyncSender<Trouble>);

impl Alarm {
    pub fn new() -> (Alarm, Receiver<Trouble>) {
        let (sender, receiver) = sync_channel(WAITING);
        (Alarm(sender), receiver)
    }

    pub fn raise(&self, trouble: Trouble) {
        let _ = self.0.try_send(trouble);
    }
}
