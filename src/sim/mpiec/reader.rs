//! The byte buffer: one connection's text, cut into blocks.

use std::collections::VecDeque;
use std::time::Duration;

use super::Fault;
use super::block::{Block, Line};
use super::status::StreamError;
use crate::sim::device::Uptime;

pub const BUFFER_BYTES: usize = 4096;
/// The vendor publishes no error ids: this one is the simulator's own.
const BAD_BLOCK: u16 = 9001;
/// The pause that the fault `deaf-after-pause` does not survive.
const LONG_PAUSE: Duration = Duration::from_secs(1);
const CUT_LINE_BYTES: usize = 64;

/// A block, and the offset of its first character.
#[derive(Clone)]
pub struct Placed {
    pub offset: u32,
    pub block: Block,
}

/// How far the stream has come through the order that trips `order-offset-slips`.
#[derive(Clone, Copy, Default, PartialEq)]
enum Slip {
    #[default]
    Sound,
    AfterComment,
    AfterModalCode,
    Slipped,
}

#[derive(Default)]
pub struct Reader {
    fault: Option<Fault>,
    text: VecDeque<u8>,
    /// The offset of the first byte in `text`.
    taken: u32,
    /// How many of the first bytes in `text` came on an earlier connection.
    inherited: usize,
    rows: u32,
    last_arrival: Option<Uptime>,
    is_deaf: bool,
    /// The line at the end of `text` came in pieces.
    is_split: bool,
    slip: Slip,
}

impl Reader {
    pub fn new(fault: Option<Fault>) -> Reader {
        Reader { fault, ..Reader::default() }
    }

    /// The reader of the next connection.
    pub fn successor(&self) -> Reader {
        let mut next = Reader::new(self.fault);
        match self.fault {
            Some(Fault::FragmentSurvives) => {
                next.text.clone_from(&self.text);
                next.inherited = self.text.len();
            }
            Some(Fault::OffsetNotReset) => next.taken = self.taken,
            _ => {}
        }
        next
    }

    pub fn used(&self) -> usize {
        self.text.len()
    }

    pub fn rows(&self) -> u32 {
        self.rows
    }

    pub fn clear(&mut self) {
        self.text.clear();
    }

    pub fn receive(&mut self, bytes: &[u8], now: Uptime) {
        let paused = self.last_arrival.replace(now).is_some_and(|last| now > last + LONG_PAUSE);
        self.is_deaf |= paused && self.fault == Some(Fault::DeafAfterPause);
        if self.is_deaf {
            return;
        }
        self.is_split |= self.text.back().is_some_and(|byte| !b"\r\n".contains(byte));
        self.text.extend(bytes);
        if self.fault == Some(Fault::OverstatesRoom) {
            self.text.truncate(BUFFER_BYTES);
        }
    }

    /// The next whole block, past any comments and blank lines.
    pub fn next_block(&mut self) -> Result<Option<Placed>, StreamError> {
        while let Some(line) = self.next_line()? {
            let offset = self.taken;
            let own = line.len().saturating_sub(std::mem::take(&mut self.inherited));
            self.taken = offset.wrapping_add(own as u32);
            match self.understand(&line) {
                Line::Blank => {}
                Line::Comment => {
                    self.rows = self.rows.wrapping_add(1);
                    self.pass_comment(offset);
                }
                Line::Block(block) => {
                    self.rows = self.rows.wrapping_add(1);
                    let offset = offset.wrapping_add(self.slippage(&block));
                    return Ok(Some(Placed { offset, block }));
                }
                Line::NotGCode => return Err(self.error("Syntax error")),
            }
        }
        Ok(None)
    }

    fn next_line(&mut self) -> Result<Option<Vec<u8>>, StreamError> {
        let Some(mut end) = self.text.iter().position(|byte| b"\r\n".contains(byte)) else {
            if self.text.len() >= BUFFER_BYTES {
                return Err(self.error("Line too long"));
            }
            return Ok(None);
        };
        if self.text.get(end + 1) == Some(&b'\n') {
            end += 1;
        }
        Ok(Some(self.text.drain(..=end).collect()))
    }

    fn understand(&mut self, line: &[u8]) -> Line {
        let was_split = std::mem::take(&mut self.is_split);
        let text = String::from_utf8_lossy(line);
        match self.fault {
            Some(Fault::ErrorId) => Line::NotGCode,
            Some(Fault::DropsSplitBlock) if was_split => Line::Blank,
            Some(Fault::CutsLongBlock) if line.len() > CUT_LINE_BYTES => {
                Line::parse(&String::from_utf8_lossy(&line[..CUT_LINE_BYTES]))
            }
            Some(Fault::RunsComments) => match Line::parse(&text.replace(['(', ')'], " ")) {
                Line::NotGCode => Line::parse(&text),
                line => line,
            },
            _ => Line::parse(&text),
        }
    }

    fn pass_comment(&mut self, offset: u32) {
        match self.fault {
            Some(Fault::OffsetSkipsComments) => self.taken = offset,
            Some(Fault::OffsetSlips) if self.slip != Slip::Slipped => {
                self.slip = Slip::AfterComment
            }
            _ => {}
        }
    }

    /// By how much `order-offset-slips` misplaces this block.
    fn slippage(&mut self, block: &Block) -> u32 {
        self.slip = match self.slip {
            Slip::AfterComment if !block.is_move() => Slip::AfterModalCode,
            Slip::AfterModalCode if block.is_move() => Slip::Slipped,
            Slip::Slipped => Slip::Slipped,
            _ => Slip::Sound,
        };
        if self.slip == Slip::Slipped { 1 } else { 0 }
    }

    fn error(&self, text: &str) -> StreamError {
        StreamError { id: BAD_BLOCK, row: self.rows.wrapping_add(1), text: text.into() }
    }
}
