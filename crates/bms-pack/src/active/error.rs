//! Why active balancing fails.

use bms_core::{Faults, Invalid};

/// Why the matrix failed. `E` is the bus's error. It has then opened all that it could.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum MatrixError<E> {
    /// An expander could not be reached.
    #[error("the expander at {address:#04x} cannot be reached: {error:?}")]
    Bus {
        /// Its address.
        address: u8,
        /// The bus's error.
        error: E,
    },
    /// A register did not read back.
    #[error("register {register} of the expander at {address:#04x} does not read back")]
    NotVerified {
        /// Its address.
        address: u8,
        /// The first of the register's pair.
        register: u8,
    },
    /// These pins are not at their level: one is stuck, or an expander was reset.
    #[error("the pins {pins:#010x} of the matrix are at the wrong level")]
    Pins {
        /// A bit for each, as [`PinMap`](super::PinMap) numbers them.
        pins: u32,
    },
    /// The pin map has no pack-to-pack converter.
    #[error("the pin map has no enables for a pack-to-pack converter")]
    NoPackConverter,
}

/// Why an [`ActiveBalancer`](crate::ActiveBalancer) failed. `E` is the monitor's error.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Error<E> {
    /// The monitor failed.
    #[error(transparent)]
    Monitor(E),
    /// The matrix failed. If it could not be opened, **a converter may still run**.
    #[error(transparent)]
    Matrix(MatrixError<E>),
    /// A cell has no valid reading.
    #[error(transparent)]
    Reading(Invalid),
    /// The monitor reports faults.
    #[error("the monitor reports: {0}")]
    Faulted(Faults),
    /// The monitor's cells or sensors do not fit the balancer's room, or its 16 are not among them.
    #[error("the monitor's {cells} cells and {sensors} sensors do not fit the balancer")]
    NoRoom {
        /// The monitor's number of cells.
        cells: usize,
        /// And of sensors.
        sensors: usize,
    },
}

/// Why a [`Journal`](crate::Journal) failed. `E` is the bus's error.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum JournalError<E> {
    /// The EEPROM could not be reached.
    #[error("the EEPROM cannot be reached: {0:?}")]
    Bus(E),
    /// What was written does not read back. The record before it still stands.
    #[error("the record does not read back: is the EEPROM protected against writing?")]
    NotVerified,
    /// No two reads agree.
    #[error("the EEPROM gives different bytes at each read")]
    Unsteady,
    /// Both places hold something, and neither a record.
    #[error("the EEPROM holds no valid record, and is not blank: `erase` discards what is there")]
    Corrupt,
    /// A later release has written the record. It is neither read nor overwritten.
    #[error("the record has the format {0}, which this release does not know")]
    Version(u8),
}
