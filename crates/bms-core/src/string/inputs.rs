//! Which inputs of a monitor carry a cell.

use core::fmt;

use crate::OutOfRange;

/// A set of a monitor's cell inputs, numbered from 1 as in its datasheet.
///
/// ```
/// use bms_core::string::InputMask;
///
/// // Four cells on five inputs, with input 4 shorted.
/// let wired = InputMask::of(&[1, 2, 3, 5])?;
/// assert_eq!(wired.input_of(3), Some(5));
/// assert_eq!(wired.cell_of(4), None);
/// # Ok::<(), bms_core::OutOfRange<u8>>(())
/// ```
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(transparent))]
pub struct InputMask(u32);

impl InputMask {
    /// No input.
    pub const NONE: Self = Self(0);

    /// Bit 0 stands for input 1.
    pub const fn from_bits(bits: u32) -> Self {
        Self(bits)
    }

    /// Inputs 1 to `count`, which is at most 32.
    pub const fn lowest(count: u8) -> Result<Self, OutOfRange<u8>> {
        match count {
            0..32 => Ok(Self((1 << count) - 1)),
            32 => Ok(Self(u32::MAX)),
            _ => Err(OutOfRange::new("the number of inputs", count, 0, 32)),
        }
    }

    /// The inputs listed, each from 1 to 32.
    pub const fn of(mut inputs: &[u8]) -> Result<Self, OutOfRange<u8>> {
        let mut bits = 0;
        while let [input, rest @ ..] = inputs {
            if !matches!(*input, 1..=32) {
                return Err(OutOfRange::new("an input number", *input, 1, 32));
            }
            bits |= 1 << (*input - 1);
            inputs = rest;
        }
        Ok(Self(bits))
    }

    /// Bit 0 stands for input 1.
    pub const fn bits(self) -> u32 {
        self.0
    }

    /// How many inputs are in the set.
    pub const fn count(self) -> usize {
        self.0.count_ones() as usize
    }

    /// Whether the set is empty.
    pub const fn is_empty(self) -> bool {
        self.0 == 0
    }

    /// Whether `input` is in the set.
    pub const fn contains(self, input: u8) -> bool {
        matches!(input, 1..=32) && self.0 >> (input - 1) & 1 != 0
    }

    /// The highest input in the set.
    pub const fn highest(self) -> Option<u8> {
        if self.0 == 0 { None } else { Some(32 - self.0.leading_zeros() as u8) }
    }

    /// The input that carries this monitor's cell `cell`.
    pub fn input_of(self, cell: usize) -> Option<u8> {
        self.iter().nth(cell)
    }

    /// The index, on this monitor, of the cell at `input`.
    pub fn cell_of(self, input: u8) -> Option<usize> {
        self.iter().position(|wired| wired == input)
    }

    /// The inputs in the set, lowest first.
    pub fn iter(self) -> impl Iterator<Item = u8> + Clone {
        (1..33).filter(move |&input| self.contains(input))
    }
}

impl fmt::Debug for InputMask {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.iter()).finish()
    }
}

impl InputMask {
    /// Those of these inputs whose `cells`, bottom first, are invalid or below 0.5 V.
    #[doc(hidden)]
    #[must_use]
    pub fn without_a_cell(
        self,
        cells: impl Iterator<Item = crate::Reading<crate::Voltage>>,
    ) -> Self {
        let odd = self
            .iter()
            .zip(cells)
            .filter(|(_, cell)| !cell.is_ok_and(|cell| cell.as_microvolts() >= 500_000));
        Self::from_bits(odd.fold(0, |bits, (input, _)| bits | 1 << (input.wrapping_sub(1) % 32)))
    }
}
