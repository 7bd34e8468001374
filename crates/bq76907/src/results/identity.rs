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
