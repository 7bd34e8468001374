//! The chip's own comparison of each cell with its limits.

use bms_core::{Invalid, Reading, Reason};

use super::{Cells, wired};
use crate::Flag;

/// The cells of one conversion, and the flags that it set.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Flags<const N: usize> {
    pub(crate) cells: Cells<N>,
    /// Two bits an input, the low one for undervoltage.
    pub(crate) flags: [Reading<u64>; N],
}

impl<const N: usize> Flags<N> {
    /// The voltages.
    pub const fn cells(&self) -> &Cells<N> {
        &self.cells
    }

    /// Every cell's flag, bottom first. A cell without a valid voltage has no valid flag.
    pub fn iter(&self) -> impl Iterator<Item = Reading<Flag>> + Clone {
        wired(&self.cells.inputs).map(|(device, input)| self.input(device, input))
    }

    /// The flag of `input`, counted from 1, of `device`.
    pub fn input(&self, device: usize, input: u8) -> Reading<Flag> {
        self.cells.input(device, input)?;
        let flags = self.flags.get(device).copied().unwrap_or(Err(Invalid::default()))?;
        match flags >> (input.wrapping_sub(1) % 32 * 2) & 3 {
            0 => Ok(Flag::Within),
            1 => Ok(Flag::Under),
            2 => Ok(Flag::Over),
            // Only a clear or a reset sets both.
            _ => Err(Invalid::new(device, Reason::Implausible)),
        }
    }
}
