//! The comparison of each cell with its limits.

use bms_core::isospi::{Flag, wired};
use bms_core::string::InputMask;
use bms_core::{Invalid, Reading, Reason};

use super::Cells;

/// The inputs of one device whose limit has been crossed. Unused inputs are left out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct LatchedFlags {
    /// Those below the undervoltage limit.
    pub under: InputMask,
    /// Those above the overvoltage limit.
    pub over: InputMask,
}

impl LatchedFlags {
    /// `flags` has two bits for each input, the low one for undervoltage.
    pub(crate) fn new(flags: u32, wired: InputMask) -> Self {
        let [under, over] = [0, 1].map(|bit| {
            let all = (0..16).rev().fold(0, |all, input| all << 1 | flags >> (2 * input + bit) & 1);
            InputMask::from_bits(all & wired.bits())
        });
        Self { under, over }
    }
}

/// The cells of one conversion, and the flags that it set.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Flags<const N: usize> {
    pub(crate) cells: Cells<N>,
    pub(crate) flags: [Reading<LatchedFlags>; N],
}

impl<const N: usize> Flags<N> {
    /// The voltages.
    pub const fn cells(&self) -> &Cells<N> {
        &self.cells
    }

    /// Every cell's flag, bottom first.
    pub fn iter(&self) -> impl Iterator<Item = Reading<Flag>> + Clone {
        wired(&self.cells.inputs).map(|(device, input)| self.input(device, input))
    }

    /// The flag of `input`, from 1, of `device`. Only a cell with a valid voltage is `Within`.
    pub fn input(&self, device: usize, input: u8) -> Reading<Flag> {
        let is_wired = self.cells.inputs.get(device).is_some_and(|inputs| inputs.contains(input));
        let flags = self.flags.get(device).filter(|_| is_wired);
        let flags = (*flags.ok_or(Invalid::new(device, Reason::NotMeasured))?)?;
        match (flags.under.contains(input), flags.over.contains(input)) {
            (false, false) => self.cells.input(device, input).map(|_| Flag::Within),
            (true, false) => Ok(Flag::Under),
            (false, true) => Ok(Flag::Over),
            (true, true) => Err(Invalid::new(device, Reason::Implausible)),
        }
    }
}
