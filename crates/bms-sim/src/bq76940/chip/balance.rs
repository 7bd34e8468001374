//! The balancing switches.

use super::Chip;
use crate::bq76940::Defect;
use crate::bq76940::registers::{CELLBAL1, CELLBAL3, DEVICE_XREADY, SYS_STAT};
use crate::{Resistance, ViolationKind};

/// A switch is closed for this many of a frame's 20 slots.
const CLOSED_SLOTS: u64 = 14;

impl Chip {
    fn is_requested(&self, input: usize) -> bool {
        self.is_set(CELLBAL1 + input / 5, 1 << (input % 5))
    }

    /// Records what is forbidden in the pattern just written for a group.
    pub(super) fn check_balancing(&self, group: usize) {
        for input in (5 * group..5 * group + 5).filter(|&input| self.is_requested(input)) {
            let upper = input as u8 + 1;
            if self.cell_number(input).is_none() {
                self.violate(ViolationKind::UnusedInputBalancing { input: upper });
            } else if let Some(below) = self.input_below(input).filter(|&i| self.is_requested(i)) {
                self.violate(ViolationKind::AdjacentBalancing { lower: below as u8 + 1, upper });
            }
        }
    }

    /// Puts a load on each cell whose switch works and is wanted, and takes it off the others.
    pub(super) fn apply_balancing(&mut self) {
        if self.is_set(SYS_STAT, DEVICE_XREADY) {
            self.core.control[CELLBAL1..=CELLBAL3].fill(0);
        }
        let requested = self.core.control[CELLBAL1..=CELLBAL3].iter().rev();
        let requested = requested.fold(0, |mask, &bits| mask << 5 | u16::from(bits));
        let (mut stuck, mut dead, mut unwired) = (0, 0, 0);
        for group in (0..self.groups()).filter(|&group| !self.is_powered(group)) {
            dead |= 0x1F << (5 * group);
        }
        for defect in &self.defects {
            match *defect {
                Defect::StuckSwitch { input } => stuck |= 1 << (input - 1),
                Defect::DeadSwitch { input } => dead |= 1 << (input - 1),
                Defect::OpenWire { input } => {
                    let above = (input..15).find(|&i| self.cell_number(i).is_some());
                    let above = above.filter(|&above| self.input_below(above).is_some());
                    unwired |= 1 << (input - 1) | above.map_or(0, |above| 1 << above);
                }
                _ => {}
            }
        }
        let bleeding = (requested & !dead | stuck) & !unwired & self.options.inputs;
        if (bleeding, stuck) == (self.bleeding, self.stuck) {
            return;
        }

        (self.bleeding, self.stuck) = (bleeding, stuck);
        let closed = self.options.bleed;
        // The resistor that draws the mean current.
        let mean = Resistance::from_microohms((closed * 20).as_microohms() / CLOSED_SLOTS);
        for input in 0..15 {
            let load = if stuck & (1 << input) != 0 { closed } else { mean };
            if let Some(cell) = self.cell(input) {
                cell.set_bleed((bleeding & (1 << input) != 0).then_some(load));
            }
        }
    }
}
