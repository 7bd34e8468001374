//! Two monitors as one string. The trait implementations are in `traits/series.rs`.

use crate::{Error, ErrorKind, ErrorType};

/// Two monitors, of any types, as one string. Nest it for more.
///
/// It has each of `CellMonitor`, `TemperatureMonitor`, `Balancer` and `FaultMonitor` that both
/// monitors have. Cells, sensors and devices of the upper monitor are numbered after those of the
/// lower. When one monitor fails, the other is still read.
#[derive(Debug)]
pub struct Series<L, U> {
    pub(crate) lower: L,
    pub(crate) upper: U,
}

impl<L, U> Series<L, U> {
    /// `lower` holds the bottom of the string.
    pub const fn new(lower: L, upper: U) -> Self {
        Self { lower, upper }
    }

    /// The lower monitor.
    pub const fn lower(&mut self) -> &mut L {
        &mut self.lower
    }

    /// The upper monitor.
    pub const fn upper(&mut self) -> &mut U {
        &mut self.upper
    }

    /// Gives the monitors back, lower first.
    pub fn release(self) -> (L, U) {
        (self.lower, self.upper)
    }
}

/// The error of a [`Series`]. When both monitors fail, it is the lower one's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum SeriesError<L, U> {
    /// The lower monitor failed.
    #[error("lower monitor: {0}")]
    Lower(L),
    /// The upper monitor failed.
    #[error("upper monitor: {0}")]
    Upper(U),
    /// A slice does not have one entry for each cell or sensor.
    #[error("the slice has {given} entries, but the string needs {needed}")]
    Length {
        /// The length of the slice.
        given: usize,
        /// The number of cells or sensors.
        needed: usize,
    },
}

impl<L: Error, U: Error> Error for SeriesError<L, U> {
    fn kind(&self) -> ErrorKind {
        match self {
            Self::Lower(error) => error.kind(),
            Self::Upper(error) => error.kind(),
            Self::Length { .. } => ErrorKind::InvalidInput,
        }
    }
}

impl<L: ErrorType, U: ErrorType> ErrorType for Series<L, U> {
    type Error = SeriesError<L::Error, U::Error>;
}
