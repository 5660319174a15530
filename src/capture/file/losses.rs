//! What a pcapng file says about packets that it lacks, or holds damaged.

use rustc_hash::FxHashMap;

use super::Packet;
use super::block::{self, Block};
use super::pcapng::MAX_INTERFACES;

const PACKET_FLAGS: u16 = 2;
const PACKET_DROP_COUNT: u16 = 4;
/// The flags for a wrong CRC, length, gap, alignment, delimiter, preamble or symbol.
const LINK_ERRORS: u32 = 0xff00_0000;

const STATISTICS: u32 = 5;
/// The interface and the time, which come before the options.
const STATISTICS_FIELDS: usize = 12;
const DROPPED_BY_INTERFACE: u16 = 5;
const DROPPED_BY_SYSTEM: u16 = 7;

#[derive(Default)]
pub struct Losses {
    /// Packets that were dropped between the previous one and this.
    pub dropped_before: u64,
    pub is_damaged: bool,
}

impl Packet<'_> {
    #[inline]
    pub fn losses(&self) -> Losses {
        let mut losses = Losses::default();
        let Some(block) = self.block else { return losses };
        if block.kind == block::OBSOLETE_PACKET
            && let Some(count) = block.order.short(&block.body[2..])
            && count != u16::MAX
        {
            losses.dropped_before = count.into();
        }
        for (code, value) in self.options {
            match (code, block.order.words(value)) {
                (PACKET_FLAGS, Some([flags])) => losses.is_damaged = flags & LINK_ERRORS != 0,
                (PACKET_DROP_COUNT, _) => losses.dropped_before = count_in(&block, value),
                _ => {}
            }
        }
        losses
    }
}

/// All ones mean that the count is not known.
fn count_in(block: &Block, value: &[u8]) -> u64 {
    match value.first_chunk().map(|bytes| u64::from_le_bytes(block.order.arrange(*bytes))) {
        None | Some(u64::MAX) => 0,
        Some(count) => count,
    }
}

/// How many drops each interface of a section has owned up to so far.
#[derive(Default)]
pub struct DropTotals(FxHashMap<u32, u64>);

impl DropTotals {
    pub fn add(&mut self, interface: u32, count: u64) {
        let total = self.0.entry(interface).or_default();
        *total = total.saturating_add(count);
    }

    /// The drops in a block of statistics that were not known yet. Its counts run from the start.
    pub fn news_in(&mut self, block: &Block) -> u64 {
        let Some([interface]) = block.order.words(block.body) else { return 0 };
        if block.kind != STATISTICS || interface >= MAX_INTERFACES as u32 {
            return 0;
        }
        let mut total: u64 = 0;
        for (code, value) in block.options_after(STATISTICS_FIELDS) {
            if matches!(code, DROPPED_BY_INTERFACE | DROPPED_BY_SYSTEM) {
                total = total.saturating_add(count_in(block, value));
            }
        }
        let news = total.saturating_sub(self.0.get(&interface).copied().unwrap_or(0));
        self.add(interface, news);
        news
    }
}
