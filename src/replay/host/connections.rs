//! Gives the recorded conversations their connections.
//!
//! Where the device takes several, each has its own, and those not in use are parked. Elsewhere,
//! conversations that overlap share one.

use super::Replay;
use crate::live::{Parked, Runner, Stop};
use crate::replay::entries::Conversation;

/// Past this many, the longest unused is closed, and opened again if it is needed.
const MAX_PARKED: usize = 64;

#[derive(Default)]
pub struct Connections {
    /// The conversations on the connection in use.
    current: Vec<u64>,
    parked: Vec<(u64, Parked)>,
    /// The greatest number of any conversation so far.
    newest: u64,
}

impl Connections {
    pub fn knows(&self, conversation: u64) -> bool {
        conversation <= self.newest
    }

    pub fn is_open(&self, conversation: u64) -> bool {
        self.current.contains(&conversation)
            || self.parked.iter().any(|(it, _)| *it == conversation)
    }
}

impl Replay<'_> {
    pub(super) fn use_connection(
        &mut self,
        conversation: Conversation,
        runner: &mut Runner<'_>,
    ) -> Result<(), Stop> {
        if !self.connections.is_open(conversation.number) {
            return self.begin_conversation(conversation, runner);
        }
        self.switch_to(conversation.number, runner)
    }

    pub(super) fn begin_conversation(
        &mut self,
        conversation: Conversation,
        runner: &mut Runner<'_>,
    ) -> Result<(), Stop> {
        self.keep_pause_to(conversation.opened, None, runner)?;
        if self.spec.replay.several_connections && !runner.session.is_serial() {
            self.park(runner)?;
        }
        if self.connections.current.is_empty() {
            self.collect_replies(runner)?;
            runner.reconnect()?;
            // Whatever came before this connection is no part of the replay.
            runner.session.witness.unasked = Some(Vec::new());
        }
        self.connections.current.push(conversation.number);
        self.connections.newest = self.connections.newest.max(conversation.number);
        Ok(())
    }

    fn switch_to(&mut self, conversation: u64, runner: &mut Runner<'_>) -> Result<(), Stop> {
        let parked = &mut self.connections.parked;
        let Some(index) = parked.iter().position(|(it, _)| *it == conversation) else {
            return Ok(());
        };
        let (_, wanted) = parked.remove(index);
        self.park(runner)?;
        runner.unpark(wanted);
        self.connections.current.push(conversation);
        Ok(())
    }

    /// Nobody reads a parked connection, so its replies are taken first.
    fn park(&mut self, runner: &mut Runner<'_>) -> Result<(), Stop> {
        self.collect_replies(runner)?;
        let Some(conversation) = self.connections.current.pop() else { return Ok(()) };
        self.connections.parked.push((conversation, runner.session.park()));
        if self.connections.parked.len() > MAX_PARKED {
            runner.unpark(self.connections.parked.remove(0).1);
            runner.disconnect();
        }
        Ok(())
    }

    pub(super) fn close_connection(
        &mut self,
        conversation: u64,
        runner: &mut Runner<'_>,
    ) -> Result<(), Stop> {
        self.switch_to(conversation, runner)?;
        self.connections.current.retain(|open| *open != conversation);
        // The last connection stays open for cleanup.
        if self.connections.current.is_empty() && !self.is_through() {
            self.collect_replies(runner)?;
            runner.disconnect();
        }
        Ok(())
    }

    pub(super) fn close_parked(&mut self, runner: &mut Runner<'_>) {
        for (_, parked) in self.connections.parked.drain(..) {
            runner.unpark(parked);
        }
    }
}
