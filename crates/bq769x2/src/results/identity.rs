//! What the chip is.

use crate::commands::Firmware;

/// Which chip it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Identity {
    /// The device number and the firmware.
    pub firmware: Firmware,
    /// The hardware's revision.
    pub hardware: u16,
}

/// The chip's checksums. TI does not publish how they are made: compare them with earlier ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Signatures {
    /// Of the instruction ROM.
    pub instructions: u16,
    /// Of the data ROM.
    pub data: u16,
    /// Of the settings but for calibration, in 15 bits.
    pub settings: u16,
}
