//! The error of a simulated bus.

use core::fmt;

use embedded_hal::{digital, spi};

/// The error of a simulated bus.
///
/// Like the errors of linux-embedded-hal it is neither `Clone` nor `PartialEq`, and its
/// embedded-hal kind is always `Other`. A driver that accepts it will accept those.
#[derive(Debug)]
pub struct BusError(pub(crate) Cause);

/// Why a simulated bus failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cause {
    /// The test asked for it.
    Injected,
    /// The [`Adapter`](super::Adapter) cannot wait inside a transaction.
    DelayRefused,
    /// The transaction is longer than the [`Adapter`](super::Adapter) allows.
    MessageTooLong,
    /// A pin did not reach the awaited level or edge in the time allowed.
    NoEdge,
    /// A write buffer is outside RAM, which the [`Adapter`](super::Adapter) cannot send.
    BufferNotInRam,
}

impl BusError {
    /// Why the bus failed.
    pub fn cause(&self) -> Cause {
        self.0
    }
}

impl fmt::Display for BusError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self.0 {
            Cause::Injected => "injected bus error",
            Cause::DelayRefused => "the adapter cannot wait inside a transaction",
            Cause::MessageTooLong => "the transaction is too long for the adapter",
            Cause::NoEdge => "the pin did not change in the time allowed",
            Cause::BufferNotInRam => "the write buffer is not in RAM",
        })
    }
}

impl core::error::Error for BusError {}

impl spi::Error for BusError {
    fn kind(&self) -> spi::ErrorKind {
        spi::ErrorKind::Other
    }
}

impl digital::Error for BusError {
    fn kind(&self) -> digital::ErrorKind {
        digital::ErrorKind::Other
    }
}
