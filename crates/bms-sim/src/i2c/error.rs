//! The error of a simulated I2C bus.

use core::fmt;

use embedded_hal::i2c::{self, ErrorKind};

/// The error of a simulated I2C bus.
///
/// Like the errors of linux-embedded-hal it is neither `Clone` nor `PartialEq`. Its embedded-hal
/// kind is what the [`Adapter`](super::Adapter) reports; [`cause`](Self::cause) is the truth.
#[derive(Debug)]
pub struct Error {
    pub(super) cause: Cause,
    pub(super) kind: ErrorKind,
}

/// Why an I2C transaction failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cause {
    /// No target acknowledged the address.
    AddressNack,
    /// No target acknowledged a written byte.
    DataNack,
    /// The test asked for it.
    Injected,
    /// The address has more than seven bits.
    InvalidAddress,
    /// A message is longer than the adapter allows.
    MessageTooLong,
    /// The adapter cannot send a message without data.
    EmptyMessage,
    /// The adapter cannot make this sequence of reads and writes.
    UnsupportedShape,
    /// A write buffer is outside RAM, which the adapter cannot send.
    BufferNotInRam,
}

impl Error {
    /// Why the transaction failed.
    pub fn cause(&self) -> Cause {
        self.cause
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self.cause {
            Cause::AddressNack => "the address was not acknowledged",
            Cause::DataNack => "a written byte was not acknowledged",
            Cause::Injected => "injected bus error",
            Cause::InvalidAddress => "the address has more than seven bits",
            Cause::MessageTooLong => "a message is too long for the adapter",
            Cause::EmptyMessage => "the adapter cannot send an empty message",
            Cause::UnsupportedShape => "the adapter cannot make this sequence of reads and writes",
            Cause::BufferNotInRam => "the write buffer is not in RAM",
        })
    }
}

impl core::error::Error for Error {}

impl i2c::Error for Error {
    fn kind(&self) -> ErrorKind {
        self.kind
    }
}
