//! The balancing switches of one monitor.

use core::fmt;

use super::InputMask;
use crate::ErrorKind;

/// Which cells of one monitor bleed.
#[derive(Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Balancing {
    wired: InputMask,
    on: InputMask,
}

impl Balancing {
    /// The switches `on` of a monitor that has cells on the inputs `wired`.
    pub const fn new(wired: InputMask, on: InputMask) -> Self {
        Self { wired, on }
    }

    /// The same from the indices of the cells.
    pub fn of_cells(
        wired: InputMask,
        cells: impl IntoIterator<Item = usize>,
    ) -> Result<Self, CountError> {
        let (count, mut on) = (wired.count(), 0);
        for cell in cells {
            on |= 1 << (wired.input_of(cell).ok_or(CountError::NoSuchCell { cell, count })? - 1);
        }
        Ok(Self::new(wired, InputMask::from_bits(on)))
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

/// An index or a slice does not fit the number of cells or sensors.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum CountError {
    /// There is no such cell.
    #[error("there is no cell {cell}: the string has {count}, numbered from 0")]
    NoSuchCell {
        /// The index that was given.
        cell: usize,
        /// The number of cells.
        count: usize,
    },
    /// A slice does not have one entry for each cell or sensor.
    #[error("the slice has {given} entries, but needs {needed}")]
    Length {
        /// The length of the slice.
        given: usize,
        /// The length needed.
        needed: usize,
    },
}

impl CountError {
    /// Refuses a slice of the wrong length.
    pub const fn check<T>(slice: &[T], needed: usize) -> Result<(), Self> {
        let given = slice.len();
        if given == needed { Ok(()) } else { Err(Self::Length { given, needed }) }
    }
}

impl crate::Error for CountError {
    fn kind(&self) -> ErrorKind {
        ErrorKind::InvalidInput
    }
}
