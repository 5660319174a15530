//! Plays the recorded device to any host that connects. It sends nothing that the trace lacks.

mod connection;
mod script;
mod spool;
mod stage;

use std::net::SocketAddr;
use std::rc::Rc;
use std::time::Duration;

use tokio::sync::mpsc::UnboundedSender;
use tokio::time::{Instant, sleep, sleep_until};

use self::connection::Connection;
pub use self::stage::Stage;
use crate::model::event::Transport;
use crate::net::{Datagrams, ListenError, Listener};

/// The pace of the last status, where the recording has too few to tell.
const STATUS_INTERVAL: Duration = Duration::from_millis(100);

/// Something that a host did wrong, in one or more lines.
pub struct News(pub String);

impl Stage {
    /// Serves until the listener fails. Run it within a `LocalSet`.
    pub async fn serve(self, listener: &Listener, news: UnboundedSender<News>) -> ListenError {
        let stage = Rc::new(self);
        loop {
            let stream = match listener.accept().await {
                Ok(stream) => stream,
                Err(error) => return error,
            };
            let (stage, news) = (Rc::clone(&stage), news.clone());
            tokio::task::spawn_local(async move {
                let number = stage.connections.replace(stage.connections.get() + 1);
                let transport = stream.transport().clone();
                tokio::select! {
                    () = Connection::new(&stage, &transport, news).run(stream) => {}
                    Some(()) = stage.report(number, &transport) => {}
                }
            });
        }
    }

    /// Sends a recorded connection's datagrams on their schedule, and then keeps repeating the last.
    async fn report(&self, connection: usize, transport: &Transport) -> Option<()> {
        let Transport::Tcp { a: host, b: device } = transport else { return None };
        let to = SocketAddr::new(host.ip(), self.spec.datagrams?.port_for(device.port())?);
        let socket = Datagrams::bind(SocketAddr::new(device.ip(), 0)).ok()?;
        let run = self.index.reports[connection.checked_rem(self.index.reports.len())?];
        let (mut records, start) = (self.index.spool.read(run).ok()?, Instant::now());
        let (mut first_delay, mut last) = (None, None);
        while let Some(record) = records.next().ok()? {
            sleep_until(start + record.delay).await;
            let _ = socket.send(&record.parts[1], to).await;
            first_delay.get_or_insert(record.delay);
            last = Some(record);
        }
        let last = last?;
        let interval = match last.delay.saturating_sub(first_delay?).checked_div(run.count - 1) {
            Some(interval) if !interval.is_zero() => interval,
            _ => STATUS_INTERVAL,
        };
        loop {
            sleep(interval).await;
            let _ = socket.send(&last.parts[1], to).await;
        }
    }
}
