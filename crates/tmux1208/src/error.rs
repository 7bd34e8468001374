//! The one error type.

use core::convert::Infallible;
use core::fmt::Debug;

use bms_core::ErrorKind;

/// Switching failed. `A` is the address lines' error and `E` the EN pin's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Error<A, E = Infallible> {
    /// The address could not be set. With an EN pin, the multiplexer is left off.
    #[error("cannot set the multiplexer's address: {0:?}")]
    Address(A),
    /// The EN pin could not be set.
    #[error("cannot set the multiplexer's EN pin: {0:?}")]
    Enable(E),
}

impl<A: Debug, E: Debug> bms_core::Error for Error<A, E> {
    fn kind(&self) -> ErrorKind {
        ErrorKind::Bus
    }
}
