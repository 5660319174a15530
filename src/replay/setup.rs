//! The earlier messages that give a later one its meaning: units, modal codes, handles.

use std::sync::Arc;

use bumpalo::Bump;
use rustc_hash::FxHashMap;

use super::key::{Key, key_of};
use crate::expr::{Env, Message};
use crate::model::event::Side;
use crate::spec::{SetupRule, Spec};

/// Past this many at once, more are not noted, and so count as missing.
const MAX_IN_FORCE: usize = 16_384;

/// An exchange that made a piece of setup.
#[derive(Clone, Debug)]
pub struct SetupExchange {
    pub conversation: u64,
    /// The host's message.
    pub request: Arc<Message>,
    pub reply: Option<Arc<Message>>,
    order: u64,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Slot {
    rule: usize,
    /// 0 for what outlives a connection.
    conversation: u64,
    key: Key,
}

struct Held {
    exchange: SetupExchange,
    /// What is in force again if the device refuses the request.
    replaced: Option<Box<Held>>,
    /// The setup that gave the request its own meaning, such as the units of a distance.
    foundation: Vec<SetupExchange>,
}

/// Follows the messages of one device, in order.
pub struct Setup {
    spec: Arc<Spec>,
    held: FxHashMap<Slot, Held>,
    /// The slots whose requests may still be refused.
    unconfirmed: Vec<Slot>,
    noted: u64,
    keeps_foundations: bool,
    arena: Bump,
}

impl Slot {
    fn new(index: usize, rule: &SetupRule, conversation: u64, key: Key) -> Slot {
        Slot { rule: index, conversation: if rule.per_connection { conversation } else { 0 }, key }
    }
}

impl Setup {
    pub fn new(spec: &Arc<Spec>) -> Setup {
        Setup {
            spec: Arc::clone(spec),
            held: FxHashMap::default(),
            unconfirmed: Vec::new(),
            noted: 0,
            keeps_foundations: false,
            arena: Bump::new(),
        }
    }

    /// It also remembers what each piece of setup rested on, which only a cut needs.
    pub fn for_cutting(spec: &Arc<Spec>) -> Setup {
        Setup { keeps_foundations: true, ..Setup::new(spec) }
    }

    /// Takes the next message, with the request that it answers.
    pub fn note(
        &mut self,
        conversation: u64,
        message: &Arc<Message>,
        request: Option<&Arc<Message>>,
    ) {
        if let Some(request) = request {
            self.confirm(request, message);
        }
        if !message.is_well_formed() {
            return;
        }
        self.noted += 1;
        self.arena.reset();
        let env = Env::empty(&self.arena).about(message, request.map(Arc::as_ref));
        for (index, rule) in self.spec.replay.setup.iter().enumerate() {
            let slot = |key| Slot::new(index, rule, conversation, key);
            if rule.until.holds(message) {
                self.held.retain(|held, _| *held != slot(held.key));
            }
            let Some(slot) = key_of(&rule.made_by, message, &env).map(slot) else { continue };
            let (request, reply) = match (message.from, request) {
                (Side::Host, _) => (Arc::clone(message), None),
                (Side::Device, Some(request)) => (Arc::clone(request), Some(Arc::clone(message))),
                (Side::Device, None) => continue,
            };
            if reply.is_none() && !self.unconfirmed.contains(&slot) {
                self.unconfirmed.push(slot);
            }
            let replaced =
                self.held.remove(&slot).map(|it| Box::new(Held { replaced: None, ..it }));
            let mut foundation = Vec::new();
            if self.keeps_foundations {
                let needed = self.needed_slots(conversation, &request).into_iter();
                let held = needed.filter_map(|slot| self.held.get(&slot));
                foundation.extend(held.map(|held| held.exchange.clone()));
            }
            if self.held.len() < MAX_IN_FORCE {
                let exchange = SetupExchange { conversation, request, reply, order: self.noted };
                self.held.insert(slot, Held { exchange, replaced, foundation });
            }
        }
    }

    fn confirm(&mut self, request: &Arc<Message>, reply: &Arc<Message>) {
        let is_refused = self.spec.kind_of(reply).is_some_and(|kind| kind.failure);
        self.unconfirmed.retain(|slot| {
            let Some(held) = self.held.get_mut(slot) else { return false };
            if !Arc::ptr_eq(&held.exchange.request, request) {
                return true;
            }
            match (is_refused, held.replaced.take()) {
                (false, _) => held.exchange.reply = Some(Arc::clone(reply)),
                (true, Some(earlier)) => *held = *earlier,
                (true, None) => drop(self.held.remove(slot)),
            }
            false
        });
    }

    /// Forgets what lasted only as long as a connection.
    pub fn end_conversation(&mut self, conversation: u64) {
        self.held.retain(|slot, _| slot.conversation != conversation);
        self.unconfirmed.retain(|slot| slot.conversation != conversation);
    }

    /// The exchanges that a cut which starts here must keep, oldest first.
    pub fn in_force(&self) -> Vec<&SetupExchange> {
        let foundations = self.held.values().flat_map(|held| &held.foundation);
        oldest_first(self.held.values().map(|held| &held.exchange).chain(foundations))
    }

    /// The exchanges that a message of the host needs, oldest first. Note it first.
    ///
    /// One that needs any also relies on the setup that nothing is said to need, such as a speed,
    /// unless that was made in units that no longer hold.
    pub fn relied_on(&self, conversation: u64, message: &Message) -> Vec<&SetupExchange> {
        let needed = self.needed_slots(conversation, message);
        if needed.is_empty() {
            return Vec::new();
        }
        let mut relied_on: Vec<_> = needed.iter().filter_map(|slot| self.held.get(slot)).collect();
        for (index, rule) in self.spec.replay.setup.iter().enumerate() {
            let slot = Slot::new(index, rule, conversation, Key::default());
            let holds =
                |it: &SetupExchange| relied_on.iter().any(|held| held.exchange.order == it.order);
            if let Some(held) = self.held.get(&slot)
                && rule.needed_by.is_empty()
                && held.foundation.iter().all(holds)
            {
                relied_on.push(held);
            }
        }
        oldest_first(relied_on.into_iter().map(|held| &held.exchange))
    }

    fn needed_slots(&self, conversation: u64, message: &Message) -> Vec<Slot> {
        let env = Env::empty(&self.arena).about(message, None);
        let mut needed = Vec::new();
        for (index, rule) in self.spec.replay.setup.iter().enumerate() {
            let keys = rule.needed_by.iter().filter_map(|need| key_of(need, message, &env));
            needed.extend(keys.map(|key| Slot::new(index, rule, conversation, key)));
        }
        needed
    }

    /// What a message of the host needs and lacks, by index in the spec's `setup`. Note it first.
    pub fn lacking(&self, conversation: u64, message: &Message) -> Vec<usize> {
        let env = Env::empty(&self.arena).about(message, None);
        let mut lacking = Vec::new();
        for (index, rule) in self.spec.replay.setup.iter().enumerate() {
            let is_held = |key| self.held.contains_key(&Slot::new(index, rule, conversation, key));
            let is_unmet = |need| key_of(need, message, &env).is_some_and(|key| !is_held(key));
            let is_met_for_all = || rule.made_by.each.is_empty() && is_held(Key::default());
            if !rule.needed_by.is_empty()
                && !is_met_for_all()
                && rule.needed_by.iter().any(is_unmet)
            {
                lacking.push(index);
            }
        }
        lacking
    }
}

fn oldest_first<'a>(exchanges: impl Iterator<Item = &'a SetupExchange>) -> Vec<&'a SetupExchange> {
    let mut exchanges: Vec<_> = exchanges.collect();
    exchanges.sort_by_key(|exchange| exchange.order);
    exchanges.dedup_by_key(|exchange| exchange.order);
    exchanges
}
