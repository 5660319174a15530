//! Waits for a serial port that has gone to come back, and notes both in the recording.

use std::time::Duration;

use super::journal::Journal;
use super::trouble::Trouble;
use crate::model::endpoint::Endpoint;
use crate::model::event::Mishap;
use crate::net::{Listener, Stream};

const RETRY_INTERVAL: Duration = Duration::from_millis(250);

/// The old port must have been let go, or the system may give the adapter another name.
pub async fn reopen<T, E>(
    endpoint: &Endpoint,
    journal: &Journal,
    open: impl AsyncFn() -> Result<T, E>,
) -> T {
    let port = endpoint.to_string();
    journal.mishap(Mishap::Unplugged { port: port.clone() });
    journal.alarm.raise(Trouble::Unplugged(port.clone()));
    loop {
        tokio::time::sleep(RETRY_INTERVAL).await;
        if let Ok(opened) = open().await {
            journal.mishap(Mishap::Reopened { port: port.clone() });
            journal.alarm.raise(Trouble::Reopened(port));
            return opened;
        }
    }
}

/// Where hosts come in. Unlike a listener, it outlasts its serial port.
pub struct Entrance {
    endpoint: Endpoint,
    /// `None` while the port is gone.
    listener: Option<Listener>,
    pub is_serial: bool,
}

impl Entrance {
    pub fn new(listener: Listener) -> Entrance {
        let (endpoint, is_serial) = (listener.endpoint().clone(), listener.local_addr().is_none());
        Entrance { endpoint, listener: Some(listener), is_serial }
    }

    pub async fn accept(&mut self, journal: &Journal) -> Stream {
        loop {
            if let Some(listener) = &self.listener
                && let Ok(client) = listener.accept().await
            {
                return client;
            }
            self.listener = None;
            let endpoint = self.endpoint.clone();
            let bind = async move || Listener::bind(&endpoint, None).await;
            self.listener = Some(reopen(&self.endpoint, journal, bind).await);
        }
    }
}
