//! The result registers and their scale.

use super::{GPIOS, INPUTS};
use crate::{Voltage, math};

pub(super) const CLEARED: i16 = i16::MIN;
/// The highest threshold. Results stop here, so that none looks like a register after a reset.
const HIGHEST: i64 = 0x7FF0;

/// The nearest code to a count of microvolts, which are `gain` times those at the converter.
pub(super) fn scaled(microvolts: i64, gain: i64) -> i16 {
    saturated(math::rounded(microvolts - 1_500_000 * gain, 150 * gain))
}

pub(super) fn code(voltage: Voltage) -> i16 {
    scaled(voltage.as_microvolts().into(), 1)
}

/// A code as the S and AUX2 converters resolve it, in steps of 1.5 mV.
pub(super) fn coarse(code: i16) -> i16 {
    saturated(math::rounded(code.into(), 10) * 10)
}

pub(super) fn saturated(code: i64) -> i16 {
    code.clamp(i64::from(CLEARED) + 1, HIGHEST) as i16
}

/// Three results from `first` on, with filler past the end.
pub(super) fn group(codes: &[i16], first: usize) -> [u8; 6] {
    core::array::from_fn(|byte| codes.get(first + byte / 2).unwrap_or(&-1).to_le_bytes()[byte % 2])
}

/// A kind of cell result, in the order of their groups.
#[derive(Clone, Copy)]
pub(super) enum Bank {
    Cell,
    Average,
    Filtered,
    SVoltage,
}

/// All that SNAP freezes, but for the conversion counter.
#[derive(Clone, Copy)]
pub(super) struct CellResults {
    pub banks: [[i16; INPUTS]; 4],
    /// CSxFLT.
    pub mismatch: u16,
    /// CxUV and CxOV, two bits for each cell.
    pub limit_flags: u32,
}

impl CellResults {
    pub const RESET: Self =
        Self { banks: [[CLEARED; INPUTS]; 4], mismatch: u16::MAX, limit_flags: u32::MAX };

    pub fn set(&mut self, bank: Bank, codes: [i16; INPUTS]) {
        self.banks[bank as usize] = codes;
    }

    pub fn clear(&mut self, bank: Bank) {
        self.set(bank, [CLEARED; INPUTS]);
    }
}

#[derive(Clone, Copy)]
pub(super) struct Snapshot {
    pub results: CellResults,
    pub counter: u16,
}

pub(super) struct AuxResults {
    /// The GPIOs, VMV and VPV.
    pub aux: [i16; GPIOS + 2],
    pub aux2: [i16; GPIOS],
    /// VREF2 and ITMP.
    pub status_a: [i16; 2],
    /// VD, VA and VRES.
    pub status_b: [i16; 3],
}

impl AuxResults {
    pub const CLEARED: Self = Self {
        aux: [CLEARED; GPIOS + 2],
        aux2: [CLEARED; GPIOS],
        status_a: [CLEARED; 2],
        status_b: [CLEARED; 3],
    };
    pub const RESET: Self =
        Self { status_a: [CLEARED, i16::MAX], status_b: [i16::MAX; 3], ..Self::CLEARED };
}
