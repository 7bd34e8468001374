//! A chip's place in its chain.

use super::Timing;
use crate::cell::{Cell, Pack};
use crate::clock::Nanos;
use crate::violation::ViolationLog;
use crate::{Clock, ViolationKind};

/// What is fixed around one chip when its chain is built.
pub(crate) struct Site {
    pub clock: Clock,
    pub violations: ViolationLog,
    pub pack: Pack,
    /// The device's number.
    pub index: usize,
    /// The inputs that have a cell.
    pub inputs: u32,
    /// The pack's number for the lowest of them.
    pub first_cell: usize,
    pub timing: Timing,
    pub sleep_time: Nanos,
    /// From SLEEP, the board's regulator included.
    pub wake_time: Nanos,
}

impl Site {
    pub fn now(&self) -> Nanos {
        self.clock.nanos()
    }

    /// The pack's number for the cell on an input, counted from 0, unless the input is unused.
    pub fn cell_number(&self, input: usize) -> Option<usize> {
        let below = (self.inputs & ((1 << input) - 1)).count_ones() as usize;
        (self.inputs & (1 << input) != 0).then_some(self.first_cell + below)
    }

    pub fn cell(&self, input: usize) -> Option<Cell> {
        self.cell_number(input).map(|number| self.pack.cell(number))
    }

    /// The used inputs below and above a sense wire. Unused ones tie their pins together.
    pub fn neighbours(&self, wire: usize) -> (Option<usize>, Option<usize>) {
        let used = |input: &usize| self.inputs & (1 << input) != 0;
        ((0..wire).rev().find(used), (wire..u32::BITS as usize).find(used))
    }

    pub fn violate(&self, kind: ViolationKind) {
        self.violations.record(&self.clock, Some(self.index), kind);
    }
}
