//! Pairs each client with the device: by a connection of its own, or by turns on a serial line.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::Mutex;
use tokio::task::JoinSet;

use super::journal::{Journal, Leg};
use super::pump::{self, READ_SIZE};
use super::reopen::{Entrance, reopen};
use super::status::StatusRelay;
use super::trouble::Trouble;
use crate::model::endpoint::Endpoint;
use crate::model::event::{End, EventKind, Gap, GapCause, Mishap, Transport};
use crate::net::{self, Reader, Stream, Writer, clock};

const DELIVERY_INTERVAL: Duration = Duration::from_millis(250);

/// A device on the network.
pub struct Remote {
    pub endpoint: Endpoint,
    pub status: Option<Arc<StatusRelay>>,
    pub journal: Arc<Journal>,
}

impl Remote {
    /// `tasks` outlives it, for an orderly end.
    pub async fn serve(
        self: Arc<Remote>,
        mut entrance: Entrance,
        tasks: &mut JoinSet<()>,
    ) -> Infallible {
        let mut is_first = true;
        loop {
            let client = entrance.accept(&self.journal).await;
            while tasks.try_join_next().is_some() {}
            // A serial client is always there: connecting again at once would never end.
            let waits_for_bytes = !is_first && entrance.is_serial;
            tasks.spawn(Arc::clone(&self).attend(client, waits_for_bytes));
            is_first = false;
        }
    }

    async fn attend(self: Arc<Remote>, mut client: Stream, waits_for_bytes: bool) {
        let mut first = vec![0; if waits_for_bytes { READ_SIZE } else { 0 }];
        if waits_for_bytes {
            let Ok((length @ 1.., _)) = client.read_stamped(&mut first).await else { return };
            first.truncate(length);
        }
        let client_side = client.transport().clone();
        let _subscription = self.status.as_ref().and_then(|relay| {
            relay.subscribe(&client_side).map_err(|trouble| self.journal.alarm.raise(trouble)).ok()
        });
        let mut device = match net::connect(&self.endpoint, None).await {
            Ok(device) => device,
            Err(error) => {
                self.journal.mishap(Mishap::Unreachable { cause: error.cause.to_string() });
                return self.journal.alarm.raise(Trouble::Unreachable(error));
            }
        };
        let leg = self.journal.open(self.recorded(&client_side, device.transport()), clock::now());
        leg.watch(device.transport());
        if waits_for_bytes {
            leg.note(clock::now(), End::A, EventKind::Bytes(&first));
            // A failure shows again at the first read.
            let _ = device.write_stamped(&first).await;
        }
        tokio::select! {
            () = pump::connection(&leg, client, device) => {}
            never = watch_delivery(&leg) => match never {},
        }
    }

    /// The client stands in for us, unless status datagrams that are addressed to us must match.
    fn recorded(&self, client_side: &Transport, device_side: &Transport) -> Transport {
        match (client_side, device_side) {
            (&Transport::Tcp { a, .. }, &Transport::Tcp { b, .. })
                if self.status.is_none() && a.is_ipv4() == b.is_ipv4() =>
            {
                Transport::Tcp { a, b }
            }
            _ => device_side.clone(),
        }
    }
}

/// A connection that times out takes its history with it, so the system is asked while it lasts.
async fn watch_delivery(leg: &Leg) -> Infallible {
    loop {
        tokio::time::sleep(DELIVERY_INTERVAL).await;
        leg.look_at_delivery();
    }
}

/// A device on a serial line, which is one link and is recorded also between clients.
///
/// The next client waits until the present one has closed; one that has only stopped sending gets
/// replies until then.
pub struct SerialDevice {
    endpoint: Endpoint,
    leg: Leg,
    to_host: Mutex<Option<Writer>>,
    /// `None` while the port is gone.
    to_device: Mutex<Option<Writer>>,
}

impl SerialDevice {
    pub async fn serve(
        endpoint: Endpoint,
        line: Stream,
        entrance: Entrance,
        journal: &Arc<Journal>,
    ) -> Infallible {
        let leg = journal.open(line.transport().clone(), clock::now());
        let (from_device, to_device) = line.split();
        let (to_host, to_device) = (Mutex::new(None), Mutex::new(Some(to_device)));
        let device = SerialDevice { endpoint, leg, to_host, to_device };
        tokio::select! {
            never = device.pass_requests(entrance) => never,
            never = device.pass_replies(from_device) => never,
        }
    }

    async fn pass_replies(&self, mut from_device: Reader) -> Infallible {
        let mut buffer = vec![0; READ_SIZE];
        loop {
            while let Ok(bytes @ [_, ..]) =
                pump::receive(&self.leg, End::B, &mut from_device, &mut buffer).await
            {
                let mut to_host = self.to_host.lock().await;
                if let Some(writer) = &mut *to_host
                    && pump::send(&self.leg, End::A, writer, bytes).await.is_err()
                {
                    *to_host = None;
                }
            }
            drop(from_device);
            *self.to_device.lock().await = None;
            for end in End::BOTH {
                let gap = Gap { cause: GapCause::LineError, length: None };
                self.leg.note(clock::now(), end, EventKind::Gap(gap));
            }
            let endpoint = self.endpoint.clone();
            let connect = async move || net::connect(&endpoint, None).await;
            let (reader, writer) = reopen(&self.endpoint, &self.leg.journal, connect).await.split();
            from_device = reader;
            *self.to_device.lock().await = Some(writer);
        }
    }

    async fn pass_requests(&self, mut entrance: Entrance) -> Infallible {
        let mut buffer = vec![0; READ_SIZE];
        loop {
            let (mut from_host, writer) = entrance.accept(&self.leg.journal).await.split();
            *self.to_host.lock().await = Some(writer);
            while let Ok((length @ 1.., _)) = from_host.read_stamped(&mut buffer).await {
                // With the port gone, bytes are dropped: a move must never arrive minutes late.
                if let Some(writer) = &mut *self.to_device.lock().await {
                    self.leg.note(clock::now(), End::A, EventKind::Bytes(&buffer[..length]));
                    // The port's failure shows in reading too.
                    let _ = pump::send(&self.leg, End::B, writer, &buffer[..length]).await;
                }
            }
            if entrance.is_serial {
                // A serial listener tells that its port has gone only once the port is let go.
                *self.to_host.lock().await = None;
            }
        }
    }
}
