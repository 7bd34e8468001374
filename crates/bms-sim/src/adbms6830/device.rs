//! The test's handle to one monitor.

use super::chip::Chip;
use super::{Adc, Chain, Defect, GPIOS, Group, INPUTS};
use crate::stack::device_methods;

/// A handle to one monitor of a [`Chain`], to wire it up, break it and look inside.
///
/// Looking takes no time and has no effect on the chip. Cell inputs and GPIOs count from 1, as in
/// the datasheet, and **a method panics if the part lacks the pin it is given**.
#[derive(Clone)]
pub struct Device {
    pub(super) chain: Chain,
    pub(super) index: usize,
}

device_methods!();

/// What only this part has.
impl Device {
    /// Sets all 48 bits of the serial ID, the device ID in bits 14 to 9 among them. To begin with,
    /// device k has 0x6830_0000_0600 + k × 0x1_0000, whose device ID is 3.
    ///
    /// # Panics
    ///
    /// If it has more than 48 bits.
    #[track_caller]
    pub fn set_serial_id(&self, id: u64) {
        assert!(id >> 48 == 0, "serial ID {id:#x} has more than 48 bits");
        self.change(|chip| chip.serial_id = id);
    }

    /// The serial ID.
    pub fn serial_id(&self) -> u64 {
        self.chip().serial_id
    }

    /// The bytes that reading a register group would give.
    pub fn register(&self, group: Group) -> [u8; 6] {
        self.chip().read_group(group)
    }

    /// The command counter, CCNT.
    pub fn command_counter(&self) -> u8 {
        self.chip().serial.counter
    }

    /// Whether a converter runs, or waits for the reference to do so.
    pub fn is_converting(&self, adc: Adc) -> bool {
        self.chip().is_converting(adc)
    }

    /// Whether SNAP has frozen the results.
    pub fn is_frozen(&self) -> bool {
        self.chip().snapshot.is_some()
    }

    /// How many conversions have run to their end, on all four converters. The cells of one
    /// converter count as one, and so do the channels of one ADAX or ADAX2.
    pub fn conversions(&self) -> u32 {
        self.chip().conversions
    }

    fn inputs(&self) -> usize {
        INPUTS
    }

    fn gpios(&self) -> usize {
        GPIOS
    }

    #[track_caller]
    fn check(&self, defect: Defect) {
        defect.check();
    }
}
