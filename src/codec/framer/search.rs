//! Finds the next frame by its checksum, after damage or a hole.
//!
//! Any byte may start it. Of the frames whose checksum is right, the one that ends first wins. So
//! junk that promises a long frame holds nothing up, and how the stream was cut makes no difference.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::input::{Footing, Input};
use super::length::{Sizing, fits_signature, is_sound, largest_sought, size_of_frame};
use crate::expr::Message;
use crate::spec::Length;

/// Its positions are those of `Input::position`.
#[derive(Debug)]
pub struct Search {
    /// The first position whose size has not been worked out.
    next: usize,
    /// The ends and starts of possible frames that have not been checked.
    candidates: BinaryHeap<Reverse<(usize, usize)>>,
    /// Where the damaged frame ends, if its length was right.
    damage_end: Option<usize>,
}

impl Search {
    pub fn new(from: usize, damage_end: Option<usize>) -> Search {
        Search { next: from, candidates: BinaryHeap::new(), damage_end }
    }

    /// Skips to the next frame. `None` until there is one.
    pub fn run(&mut self, rules: &Length, input: &mut Input, scratch: &mut Message) -> Option<()> {
        let (base, unread) = (input.position(), input.unread());
        let (end, largest) = (base + unread.len(), largest_sought(rules));
        loop {
            let rest = &unread[self.next - base..];
            let sizing = if rest.is_empty() { Sizing::TooFew } else { size_of_frame(rules, rest) };
            // A later start could still end before the candidates that reach past `next`.
            let horizon = if matches!(sizing, Sizing::TooFew) { end } else { self.next };
            while let Some(Reverse((to, from))) = self.candidates.peek().copied()
                && to <= horizon
            {
                self.candidates.pop();
                if is_sound(rules, &unread[from - base..to - base], scratch) {
                    input.skip(from - base);
                    input.footing = Footing::Unsure;
                    return Some(());
                }
            }
            match sizing {
                Sizing::TooFew => break,
                Sizing::Size(size) if size <= largest && fits_signature(rules, rest) => {
                    self.candidates.push(Reverse((self.next + size, self.next)));
                }
                _ => {}
            }
            self.next += 1;
        }
        // The sender's turn ended with the damaged frame, so its length was right after all.
        if input.turn_is_over && self.damage_end == Some(end) {
            input.skip_all();
            input.footing = Footing::Sure;
            return Some(());
        }
        input.skip((self.next - base).saturating_sub(largest));
        None
    }
}
