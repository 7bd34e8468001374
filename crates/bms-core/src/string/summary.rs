//! Lowest, highest, sum and spread of a string.

use crate::{ErrorKind, Invalid, Reading, Voltage};

/// Lowest, highest, sum and spread of a string of cells.
///
/// ```
/// use bms_core::{Voltage, string::Summary};
///
/// let cells = [3650, 3612, 3701].map(|mv| Ok(Voltage::from_millivolts(mv)));
/// let summary = Summary::of(cells)?;
/// assert_eq!(summary.min_cell(), 1);
/// assert_eq!(summary.spread(), Voltage::from_millivolts(89));
/// # Ok::<(), bms_core::string::SummaryError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Summary {
    min: Voltage,
    min_cell: usize,
    max: Voltage,
    max_cell: usize,
    sum_microvolts: i64,
}

/// Why a string has no [`Summary`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum SummaryError {
    /// There are no cells.
    #[error("the string has no cells")]
    Empty,
    /// A cell has no valid reading, and could be the lowest or the highest.
    #[error("the cell at index {cell} has no valid reading ({invalid})")]
    Invalid {
        /// The first such cell.
        cell: usize,
        /// Its device and the reason.
        invalid: Invalid,
    },
}

impl crate::Error for SummaryError {
    fn kind(&self) -> ErrorKind {
        match self {
            Self::Empty => ErrorKind::InvalidInput,
            Self::Invalid { invalid, .. } => invalid.kind(),
        }
    }
}

impl Summary {
    /// Summarises `cells`, bottom first. One invalid cell makes the whole summary an error.
    pub fn of(cells: impl IntoIterator<Item = Reading<Voltage>>) -> Result<Self, SummaryError> {
        let mut summary = Self {
            min: Voltage::MAX,
            min_cell: 0,
            max: Voltage::MIN,
            max_cell: 0,
            sum_microvolts: 0,
        };
        for (cell, reading) in cells.into_iter().enumerate() {
            let voltage = reading.map_err(|invalid| SummaryError::Invalid { cell, invalid })?;
            if voltage < summary.min {
                (summary.min, summary.min_cell) = (voltage, cell);
            }
            if voltage > summary.max {
                (summary.max, summary.max_cell) = (voltage, cell);
            }
            summary.sum_microvolts += i64::from(voltage.as_microvolts());
        }
        if summary.min > summary.max { Err(SummaryError::Empty) } else { Ok(summary) }
    }

    /// The lowest voltage.
    pub const fn min(&self) -> Voltage {
        self.min
    }

    /// The first cell with the lowest voltage.
    pub const fn min_cell(&self) -> usize {
        self.min_cell
    }

    /// The highest voltage.
    pub const fn max(&self) -> Voltage {
        self.max
    }

    /// The first cell with the highest voltage.
    pub const fn max_cell(&self) -> usize {
        self.max_cell
    }

    /// Highest less lowest.
    pub fn spread(&self) -> Voltage {
        self.max - self.min
    }

    /// The sum of all cells, or `None` beyond the ±2147 V of a [`Voltage`].
    pub fn sum(&self) -> Option<Voltage> {
        self.sum_microvolts.try_into().ok().map(Voltage::from_microvolts)
    }
}
