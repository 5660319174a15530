//! Tells devices apart, so that the conversations with one of them share its state.

use std::collections::VecDeque;
use std::fmt;
use std::net::SocketAddr;

use rustc_hash::{FxHashMap, FxHashSet};

use super::probe::Reading;
use crate::model::escape::printable;
use crate::model::event::{End, Link, Transport};
use crate::monitor::Past;

/// Past this many devices with no conversation, the longest idle is forgotten.
const MAX_IDLE: usize = 256;
/// Past this many forgotten devices, any new one may be one of them.
const MAX_FORGOTTEN: usize = 16_384;

/// Ids count from 0, and that of a forgotten device is used again.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct DeviceId(usize);

impl DeviceId {
    pub fn index(self) -> usize {
        self.0
    }
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Address {
    Network(SocketAddr),
    Serial(String),
}

impl Address {
    /// The address at the other end from the host.
    pub fn of_device(link: &Link, host_end: End) -> Address {
        match &link.transport {
            Transport::Tcp { a, b } | Transport::Udp { a, b } => {
                Address::Network(if host_end == End::A { *b } else { *a })
            }
            Transport::Serial { name } => Address::Serial(name.clone()),
        }
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Address::Network(address) => address.fmt(f),
            Address::Serial(name) => f.write_str(&printable(name)),
        }
    }
}

/// The index of the spec, and the address.
type Key = (usize, Address);

struct Device {
    key: Key,
    conversations: usize,
}

pub enum Attached {
    Known(DeviceId),
    New(DeviceId, Past),
}

#[derive(Default)]
pub struct Devices {
    all: Vec<Device>,
    by_key: FxHashMap<Key, DeviceId>,
    idle: VecDeque<DeviceId>,
    forgotten: FxHashSet<Key>,
}

impl Devices {
    /// The link's device, for one more conversation.
    pub fn attach(&mut self, link: &Link, reading: Reading) -> Attached {
        let key = (reading.spec, Address::of_device(link, reading.host_end));
        if let Some(&id) = self.by_key.get(&key) {
            self.idle.retain(|idle| *idle != id);
            self.all[id.0].conversations += 1;
            return Attached::Known(id);
        }
        let past = if self.forgotten.len() >= MAX_FORGOTTEN || self.forgotten.remove(&key) {
            Past::Forgotten
        } else if link.from_start {
            Past::None
        } else {
            Past::Unseen
        };
        let device = Device { key: key.clone(), conversations: 1 };
        let id = if self.idle.len() > MAX_IDLE
            && let Some(id) = self.idle.pop_front()
        {
            let forgotten = std::mem::replace(&mut self.all[id.0], device);
            self.by_key.remove(&forgotten.key);
            if self.forgotten.len() < MAX_FORGOTTEN {
                self.forgotten.insert(forgotten.key);
            }
            id
        } else {
            self.all.push(device);
            DeviceId(self.all.len() - 1)
        };
        self.by_key.insert(key, id);
        Attached::New(id, past)
    }

    pub fn detach(&mut self, id: DeviceId) {
        self.all[id.0].conversations -= 1;
        if self.all[id.0].conversations == 0 {
            self.idle.push_back(id);
        }
    }
}
