//! The one error type.

use core::fmt::Debug;

use bms_core::string::CountError;
use bms_core::{ErrorKind, Faults, Invalid};
use embedded_hal::digital;

use crate::{Address, ConfigError, Interface};

/// A call failed as a whole. `E` is the I2C error.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Error<E> {
    /// The I2C bus failed at every try. Some adapters report a chip that does not answer this way.
    #[error(
        "I2C error at register {register:#04x} of {address}: {error:?}. Is the chip wired and booted?"
    )]
    Bus {
        /// The chip's address.
        address: Address,
        /// The first register of the exchange.
        register: u8,
        /// The bus's error.
        error: E,
    },
    /// The chip did not acknowledge its address.
    #[error(
        "no answer from {address} at register {register:#04x}: boot the chip through TS1, and check its address and the pull-ups"
    )]
    NoResponse {
        /// The address that was tried last.
        address: Address,
        /// The first register of the exchange.
        register: u8,
        /// The bus's error.
        error: E,
    },
    /// At every try an answer failed its CRC, or differed from the one before.
    #[error(
        "{address} answers with corrupt data at register {register:#04x}: check the pull-ups, and a clock of at most 100 kHz"
    )]
    Checksum {
        /// The chip's address.
        address: Address,
        /// The first register of the exchange.
        register: u8,
    },
    /// Something answers, but not as a chip of this family does.
    #[error("what answers at {address} is no BQ769x0, or its data is corrupt")]
    NotRecognised {
        /// Its address.
        address: Address,
    },
    /// The chip is not the part that was named. Nothing was written.
    #[error("the chip answers at {found}, so its order code is not the one that was named")]
    WrongPart {
        /// How it answers.
        found: Interface,
    },
    /// Both addresses have a chip.
    #[error("chips answer at 0x08 and at 0x18: name the part or its address")]
    TwoChips,
    /// A write did not read back.
    #[error("{address} did not take the write to register {register:#04x}")]
    NotVerified {
        /// The chip's address.
        address: Address,
        /// The first register of the write.
        register: u8,
    },
    /// The chip was reset, or something else changed its settings.
    #[error("the chip has lost its configuration: call `restore`")]
    ConfigLost,
    /// The driver, or the chip that it should attach to, has no configuration.
    #[error("call `init` first")]
    NotConfigured,
    /// The coulomb counter gave no sample in time.
    #[error("the coulomb counter gives no sample")]
    Timeout,
    /// A reading that the call depends on is not valid.
    #[error(transparent)]
    Reading(#[from] Invalid),
    /// These faults keep a FET or balancing off.
    #[error("recover from these faults first: {0}")]
    Faulted(Faults),
    /// The boot or ALERT pin failed.
    #[error("a pin failed: {0:?}")]
    Pin(#[cfg_attr(feature = "defmt", defmt(Debug2Format))] digital::ErrorKind),
    /// A setting is refused. Nothing was written.
    #[error(transparent)]
    Config(#[from] ConfigError),
    /// An index or a slice does not fit the number of cells or sensors.
    #[error(transparent)]
    Count(#[from] CountError),
    /// Balancing two neighbours of one group can damage the chip.
    #[error("cell {cell} and the one above it must not balance together")]
    Adjacent {
        /// The lower of the two.
        cell: usize,
    },
    /// An input without a cell cannot be balanced.
    #[error("input {input} has no cell to balance")]
    UnusedInput {
        /// The input, from 1.
        input: u8,
    },
    /// The register belongs to a larger chip of the family.
    #[error("this chip has no register {register:#04x}")]
    NoSuchRegister {
        /// Its address.
        register: u8,
    },
}

impl<E> Error<E> {
    /// The chip-neutral kind.
    pub const fn kind(&self) -> ErrorKind {
        match self {
            Self::Bus { .. } | Self::Pin(_) => ErrorKind::Bus,
            Self::NoResponse { .. } | Self::NotRecognised { .. } => ErrorKind::NoResponse,
            Self::Checksum { .. } => ErrorKind::Checksum,
            Self::NotVerified { .. } => ErrorKind::NotVerified,
            Self::ConfigLost => ErrorKind::ConfigLost,
            Self::Timeout => ErrorKind::Timeout,
            Self::Reading(invalid) => invalid.kind(),
            Self::NotConfigured | Self::Faulted(_) => ErrorKind::InvalidState,
            Self::WrongPart { .. }
            | Self::TwoChips
            | Self::Config(_)
            | Self::Count(_)
            | Self::Adjacent { .. }
            | Self::UnusedInput { .. }
            | Self::NoSuchRegister { .. } => ErrorKind::InvalidInput,
        }
    }

    pub(crate) fn pin(error: impl digital::Error) -> Self {
        Self::Pin(error.kind())
    }
}

impl<E: Debug> bms_core::Error for Error<E> {
    fn kind(&self) -> ErrorKind {
        Error::kind(self)
    }
}
