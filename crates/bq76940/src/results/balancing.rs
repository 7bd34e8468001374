//! A set of balancing switches.

use core::fmt;

use bms_core::string::InputMask;

use crate::part::GROUP;
use crate::{Circuit, Error};

/// Which cells are set to bleed.
#[derive(Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Balancing {
    wired: InputMask,
    on: InputMask,
}

impl Balancing {
    pub(crate) fn of_cells<E>(
        circuit: &Circuit,
        cells: impl IntoIterator<Item = usize>,
    ) -> Result<Self, Error<E>> {
        let (wired, count, mut on) = (circuit.inputs(), circuit.cell_count() as u8, 0);
        for cell in cells {
            on |= 1 << (wired.input_of(cell).ok_or(Error::NoSuchCell { cell, count })? - 1);
        }
        Self { wired, on: InputMask::from_bits(on) }.allowed(circuit)
    }

    pub(crate) fn of_registers(circuit: &Circuit, registers: [u8; 3]) -> Self {
        let on = registers.iter().rev().fold(0, |on, &bits| on << GROUP | u32::from(bits & 0x1F));
        Self { wired: circuit.inputs(), on: InputMask::from_bits(on) }
    }

    /// Refuses a pattern that can damage the chip.
    pub(crate) fn allowed<E>(self, circuit: &Circuit) -> Result<Self, Error<E>> {
        if let Some(input) = self.on.iter().find(|&input| !self.wired.contains(input)) {
            return Err(Error::UnusedInput { input });
        }
        let mut pairs = self.cells().zip(self.cells().skip(1));
        match pairs.find(|&(cell, next)| !circuit.may_balance_together(cell, next)) {
            Some((cell, _)) => Err(Error::Adjacent { cell }),
            None => Ok(self),
        }
    }

    pub(crate) fn registers(&self) -> [u8; 3] {
        [0, 1, 2].map(|group| (self.on.bits() >> (GROUP * group)) as u8 & 0x1F)
    }

    /// For each cell, bottom first, whether it bleeds.
    pub fn iter(&self) -> impl Iterator<Item = bool> + Clone {
        self.wired.iter().map(|input| self.on.contains(input))
    }

    /// The indices of the cells that bleed.
    pub fn cells(&self) -> impl Iterator<Item = usize> + Clone {
        self.iter().enumerate().filter_map(|(cell, on)| on.then_some(cell))
    }

    /// The inputs whose switch is set, wired or not.
    pub const fn inputs(&self) -> InputMask {
        self.on
    }
}

impl fmt::Debug for Balancing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.cells()).finish()
    }
}
