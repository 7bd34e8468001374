//! The one error type.

use core::convert::Infallible;
use core::fmt::Debug;

use bms_core::ErrorKind;
use embedded_hal::spi;

/// A transaction failed. `S` is the SPI error and `P` the chip-select pin's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Error<S, P = Infallible> {
    /// The bus or the wrapped device failed.
    #[error("SPI error: {0:?}")]
    Bus(S),
    /// The chip-select pin failed.
    #[error("chip-select error: {0:?}")]
    ChipSelect(P),
    /// A wrapped device that puts delays inside transactions takes at most 14 operations in one.
    #[error("more than 14 operations in one transaction")]
    TooManyOperations,
}

impl<S: spi::Error, P: Debug> spi::Error for Error<S, P> {
    fn kind(&self) -> spi::ErrorKind {
        match self {
            Self::Bus(error) => error.kind(),
            Self::ChipSelect(_) => spi::ErrorKind::ChipSelectFault,
            Self::TooManyOperations => spi::ErrorKind::Other,
        }
    }
}

impl<S: Debug, P: Debug> bms_core::Error for Error<S, P> {
    fn kind(&self) -> ErrorKind {
        match self {
            Self::Bus(_) | Self::ChipSelect(_) => ErrorKind::Bus,
            Self::TooManyOperations => ErrorKind::InvalidInput,
        }
    }
}
