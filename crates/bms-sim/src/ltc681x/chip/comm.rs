//! The COMM register, which holds the slots of the I2C and SPI master.

use super::Chip;
use crate::ViolationKind;
use crate::stack::{Outcome, SELECT_FALLS};

pub(super) const CLEARED: [u8; 6] = [0xFF; 6];

impl Chip {
    pub(super) fn clear_comm(&mut self) {
        self.comm = CLEARED;
    }

    /// Carries out a slot whose 24 clocks have come. The peripherals' clock runs at `rate`.
    pub(super) fn run_slot(&mut self, index: usize, rate: u32) {
        let [high, low] = [self.comm[2 * index], self.comm[2 * index + 1]];
        let slot = (high >> 4, (high << 4) | (low >> 4), low & 0xF);
        if slot.0 == SELECT_FALLS && self.spec.variant.is_ltc6804() {
            return self.violate(ViolationKind::UndefinedSlot);
        }
        if let Outcome::Byte((icom, data, fcom)) =
            self.master.run(&self.site, &self.pins, slot, rate)
        {
            self.comm[2 * index] = (icom << 4) | (data >> 4);
            self.comm[2 * index + 1] = (data << 4) | fcom;
        }
    }
}
