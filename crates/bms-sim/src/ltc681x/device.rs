//! The test's handle to one monitor.

use super::chip::Chip;
use super::{Chain, Defect, Dten, Group};
use crate::stack::device_methods;

/// A handle to one monitor of a [`Chain`], to wire it up, break it and look inside.
///
/// Looking takes no time and has no effect on the chip. Cell inputs and GPIOs count from 1, as in
/// the datasheet, and **a method panics if the part lacks the pin or register it is given**.
#[derive(Clone)]
pub struct Device {
    pub(super) chain: Chain,
    pub(super) index: usize,
}

device_methods!();

/// What only this family has.
impl Device {
    /// Rewires the DTEN pin. Taking it low stops a running discharge timer.
    #[track_caller]
    pub fn set_dten(&self, dten: Dten) {
        if dten == Dten::Gpio9 {
            self.gpio(9);
        }
        self.change(|chip| chip.dten = dten);
    }

    /// The bytes that reading a register group would give.
    #[track_caller]
    pub fn register(&self, group: Group) -> [u8; 6] {
        let variant = self.chain.variant;
        assert!(variant.has_group(group), "{variant:?} has no group {group:?}");
        self.chip().read_group(group)
    }

    /// How many pulses the last STSCTRL sent on the S pin of an input.
    #[track_caller]
    pub fn s_pulses(&self, input: usize) -> u8 {
        self.chip().discharge.s_pulses(self.input(input))
    }

    /// How many conversions have run to their end, self-tests and DIAGN included.
    pub fn conversions(&self) -> u32 {
        self.chip().adc.finished
    }

    fn inputs(&self) -> usize {
        self.chain.variant.inputs()
    }

    fn gpios(&self) -> usize {
        self.chain.variant.gpios()
    }

    #[track_caller]
    fn check(&self, defect: Defect) {
        defect.check(self.chain.variant);
    }
}
