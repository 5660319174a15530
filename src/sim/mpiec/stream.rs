//! One connection's G-code on its way through the byte buffer and the path to the axes.

use std::collections::VecDeque;

use super::Fault;
use super::axes::{self, Axes, Point};
use super::reader::{BUFFER_BYTES, Placed, Reader};
use super::status::{Fill, Status, VERSION};
use crate::sim::device::Uptime;

const PATH_BLOCKS: usize = 16;
const MOTION_BLOCKS: usize = 4;
/// Where the part's origin is, in the machine's coordinates.
const WORK_OFFSET: Point = [400.0, 250.0, -120.0];
/// The faults that lose or repeat blocks do so once in this many.
const ONE_IN: u32 = 100;
const TRIPPING_BLOCK: u32 = 20;
/// The vendor publishes no error ids: this one is the simulator's own.
pub const DRIVE_ALARM: u16 = 9002;

pub struct Stream {
    fault: Option<Fault>,
    reader: Reader,
    /// Blocks that wait for the axes. The first is under way while the axes are busy.
    path: VecDeque<Placed>,
    axes: Axes,
    /// How far the axes have been brought.
    clock: Uptime,
    status: Status,
}

impl Stream {
    pub fn new(fault: Option<Fault>) -> Stream {
        Stream {
            fault,
            reader: Reader::new(fault),
            path: VecDeque::new(),
            axes: Axes::at(Point::default(), fault),
            clock: Uptime::ZERO,
            status: Status { version: VERSION, ..Status::default() },
        }
    }

    /// The stream of the next connection. The axes stop where they are.
    pub fn successor(&self) -> Stream {
        let position = match self.fault {
            Some(Fault::PositionLost) => Point::default(),
            _ => self.axes.position(self.clock),
        };
        Stream {
            reader: self.reader.successor(),
            axes: Axes::at(position, self.fault),
            clock: self.clock,
            ..Stream::new(self.fault)
        }
    }

    pub fn room(&self) -> usize {
        self.capacity().saturating_sub(self.reader.used())
    }

    pub fn is_moving(&self) -> bool {
        self.axes.busy_until().is_some()
    }

    pub fn receive(&mut self, bytes: &[u8], now: Uptime) {
        self.advance(now);
        self.status.packets = self.status.packets.wrapping_add(1);
        self.reader.receive(bytes, now);
        self.keep_going();
    }

    pub fn advance(&mut self, now: Uptime) {
        while let Some(end) = self.axes.busy_until()
            && end <= now
        {
            self.clock = end;
            self.finish_block();
            self.keep_going();
        }
        self.clock = now;
    }

    pub fn status(&self) -> Status {
        let leaked = if self.fault == Some(Fault::LeaksRoom) { self.reader.rows() / 4 } else { 0 };
        let bytes = Fill::new(self.reader.used() + leaked as usize, self.capacity());
        let position = self.axes.position(self.clock);
        let velocity = self.axes.velocity();
        Status {
            position,
            machine_position: std::array::from_fn(|axis| position[axis] + WORK_OFFSET[axis]),
            velocity,
            path_velocity: axes::length(velocity) as f32,
            in_use: self.is_moving(),
            bytes,
            utilization: bytes.percent,
            path: Fill::new(self.path.len(), PATH_BLOCKS),
            motion: Fill::new(self.path.len(), MOTION_BLOCKS),
            ..self.status.clone()
        }
    }

    /// The size of the buffer, as the controller tells it.
    fn capacity(&self) -> usize {
        if self.fault == Some(Fault::OverstatesRoom) { 2 * BUFFER_BYTES } else { BUFFER_BYTES }
    }

    fn keep_going(&mut self) {
        self.fill_path();
        if !self.is_moving() {
            self.begin_block();
        }
    }

    fn begin_block(&mut self) {
        let held_back = match self.fault {
            Some(Fault::Stuck) => usize::MAX,
            Some(Fault::HoldsLastBlock) => 1,
            _ => 0,
        };
        if self.path.len() <= held_back {
            return;
        }
        let Placed { offset, block } = &self.path[0];
        if self.fault != Some(Fault::OffsetOfParser) {
            self.status.byte_offset = *offset;
        }
        if self.fault == Some(Fault::TripsMidProgram) && self.status.executed + 1 == TRIPPING_BLOCK
        {
            self.status.move_error = DRIVE_ALARM;
            self.path.clear();
        } else {
            self.axes.begin(block, self.clock);
        }
    }

    fn finish_block(&mut self) {
        self.axes.finish();
        if let Some(Placed { block, .. }) = self.path.pop_front() {
            self.status.executed = self.status.executed.wrapping_add(1);
            self.status.executed_label = block.label;
        }
    }

    fn has_error(&self) -> bool {
        self.status.error.id != 0 || self.status.move_error != 0
    }

    fn fill_path(&mut self) {
        while self.path.len() < PATH_BLOCKS && !self.has_error() {
            match self.reader.next_block() {
                Ok(Some(placed)) => self.process(placed),
                Ok(None) => break,
                Err(error) => self.status.error = error,
            }
        }
        // After an error the rest of the stream is read and dropped.
        if self.has_error() {
            self.reader.clear();
        }
    }

    fn process(&mut self, mut placed: Placed) {
        self.status.processed = self.status.processed.wrapping_add(1);
        self.status.processed_label.clone_from(&placed.block.label);
        let is_unlucky = self.status.processed.is_multiple_of(ONE_IN);
        let target = &mut placed.block.target;
        match self.fault {
            Some(Fault::DropsBlocks) if is_unlucky => *target = [None; 3],
            Some(Fault::RepeatsBlocks) if is_unlucky => {
                self.status.processed = self.status.processed.wrapping_add(1);
                self.path.push_back(placed.clone());
            }
            Some(Fault::OffsetOfParser) if placed.block.is_move() => {
                self.status.byte_offset = placed.offset;
            }
            _ => {}
        }
        self.path.push_back(placed);
    }
}
