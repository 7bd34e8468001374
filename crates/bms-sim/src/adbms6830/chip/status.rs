//! The latching flags, and the checks and injected faults that set them.

use core::ops::RangeInclusive;

use super::Chip;
use crate::Voltage;
use crate::adbms6830::results::Bank;
use crate::adbms6830::{Defect, Flag, INPUTS};

/// COMP, which is live status among the flags.
const COMPARING: u16 = 1 << 5;
const GOOD_COUNTS: RangeInclusive<u8> = 52..=71;

// The bits of FLAG_D that act during conversions.
const FAST_OSCILLATOR: u8 = 1 << 0;
const SLOW_OSCILLATOR: u8 = 1 << 1;
const SUPPLY_ERROR: u8 = 1 << 2;
const SUPPLY_HIGH: u8 = 1 << 3;

/// The other bits of FLAG_D, and the flags that they set at once.
const INJECTED: [(u8, u16); 4] = [
    (1 << 4, Flag::ThermalShutdown.mask()),
    (1 << 5, Flag::CTrim.mask() | Flag::STrim.mask()),
    (1 << 6, Flag::CTrimMultiple.mask() | Flag::STrimMultiple.mask()),
    (1 << 7, Flag::TestMode.mask()),
];

pub(super) struct Status {
    /// Bytes 4 and 5 of STATC.
    flags: u16,
    pub oscillator_count: u8,
    /// The count was bad, and stays until OSCCHK is cleared.
    count_held: bool,
}

impl Status {
    pub const RESET: Self = Self { flags: 0xFFDB, oscillator_count: 0, count_held: false };

    pub fn clear(&mut self, mask: u16) {
        self.flags &= !mask;
        self.count_held &= mask & Flag::Oscillator.mask() == 0;
    }
}

impl Chip {
    pub(super) fn flags(&self) -> u16 {
        self.status.flags | if self.cell_adcs.is_comparing() { COMPARING } else { 0 }
    }

    pub(super) fn raise(&mut self, mut flags: u16) {
        for defect in &self.defects {
            if let Defect::DeadFlag(flag) = defect {
                flags &= !flag.mask();
            }
        }
        self.status.flags |= flags;
    }

    /// Sets the flags whose cause lasts, so that they come back as soon as they are cleared.
    pub(super) fn refresh_flags(&mut self) {
        let injected = INJECTED.iter().filter(|(bit, _)| self.config.flag_d() & bit != 0);
        let stuck = self.defects.iter().filter_map(|defect| match defect {
            Defect::StuckFlag(flag) => Some(flag.mask()),
            _ => None,
        });
        self.raise(injected.map(|entry| entry.1).chain(stuck).fold(0, |all, flag| all | flag));
    }

    pub(super) fn check_supplies_and_oscillator(&mut self) {
        let flag_d = self.config.flag_d();
        let injected = flag_d & (SUPPLY_ERROR | SUPPLY_HIGH);
        let (high, low) = (injected == SUPPLY_ERROR | SUPPLY_HIGH, injected == SUPPLY_ERROR);
        let (analog, digital, mv) =
            (self.pins.vreg.get(), self.vregd.get(), Voltage::from_millivolts);
        let count = self.count_oscillator(flag_d);
        for (flag, faulty) in [
            (Flag::AnalogOvervoltage, high || analog > mv(5_500)),
            (Flag::AnalogUndervoltage, low || analog < mv(4_500)),
            (Flag::DigitalOvervoltage, high || digital > mv(3_600)),
            (Flag::DigitalUndervoltage, low || digital < mv(2_700)),
            (Flag::SupplyDelta, high),
            (Flag::SupplyDeltaLatent, high),
            (Flag::Oscillator, !GOOD_COUNTS.contains(&count)),
        ] {
            if faulty {
                self.raise(flag.mask());
            }
        }
        if !self.status.count_held {
            self.status.oscillator_count = count;
            self.status.count_held = !GOOD_COUNTS.contains(&count);
        }
    }

    fn count_oscillator(&self, flag_d: u8) -> u8 {
        let defective = self.defects.iter().rev().find_map(|defect| match defect {
            Defect::OscillatorCount(count) => Some(*count),
            _ => None,
        });
        match (flag_d & FAST_OSCILLATOR, flag_d & SLOW_OSCILLATOR) {
            (0, 0) => defective.unwrap_or(61),
            (0, _) => 40,
            _ => 80,
        }
    }

    /// Sets CxUV and CxOV. Returns the inputs that were found too low.
    pub(super) fn check_thresholds(&mut self, codes: &[i16; INPUTS]) -> u16 {
        let (under, over) = self.config.thresholds();
        let mut low = 0;
        for (input, &code) in codes.iter().enumerate() {
            if !self.has(Defect::DeadThresholds { input: input + 1 }) {
                let flags = u32::from(code < under) | (u32::from(code > over) << 1);
                self.cell_results.limit_flags |= flags << (2 * input);
                low |= u16::from(code < under) << input;
            }
        }
        low
    }

    /// Sets CSxFLT where the S results differ from the averages.
    pub(super) fn compare(&mut self, codes: &[i16; INPUTS]) {
        let averages = self.cell_results.banks[Bank::Average as usize];
        for (input, (code, average)) in codes.iter().zip(averages).enumerate() {
            let differs = code.abs_diff(average) > self.config.mismatch_limit();
            if differs && !self.has(Defect::DeadComparison { input: input + 1 }) {
                self.cell_results.mismatch |= 1 << input;
            }
        }
    }
}
