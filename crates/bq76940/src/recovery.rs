//! When a fault counts as over.

use bms_core::{OutOfRange, Voltage};

/// How far the cells must have come back before [`recover`](crate::Bq76940::recover) clears a
/// voltage fault. The chip has no hysteresis of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Hysteresis {
    pub(crate) overvoltage: Voltage,
    pub(crate) undervoltage: Voltage,
}

impl Hysteresis {
    /// 100 mV for overvoltage, and 300 mV for undervoltage, where a cell rebounds further once its
    /// load is off.
    pub const DEFAULT: Self = Self {
        overvoltage: Voltage::from_millivolts(100),
        undervoltage: Voltage::from_millivolts(300),
    };

    /// Each is from 1 mV to 2 V. With less, a cell that the chip still trips on could pass.
    pub const fn new(
        overvoltage: Voltage,
        undervoltage: Voltage,
    ) -> Result<Self, OutOfRange<Voltage>> {
        let (min, max) = (Voltage::from_millivolts(1), Voltage::from_volts(2));
        match (overvoltage.as_microvolts(), undervoltage.as_microvolts()) {
            (1_000..=2_000_000, 1_000..=2_000_000) => Ok(Self { overvoltage, undervoltage }),
            (1_000..=2_000_000, _) => {
                Err(OutOfRange::new("the undervoltage hysteresis", undervoltage, min, max))
            }
            _ => Err(OutOfRange::new("the overvoltage hysteresis", overvoltage, min, max)),
        }
    }
}

impl Default for Hysteresis {
    fn default() -> Self {
        Self::DEFAULT
    }
}

/// What came of an attempt to recover from a fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[must_use]
#[non_exhaustive]
pub enum Recovery {
    /// The fault is not latched any more. Its FETs stay off until you turn them on.
    Cleared,
    /// A cell has not come back far enough, so the flag stays.
    CellOutside {
        /// The highest or the lowest cell.
        cell: usize,
        /// Its voltage.
        voltage: Voltage,
    },
    /// The load is still connected, so the flag stays.
    LoadPresent,
    /// Another fault keeps ALERT high, which hides whether it is still pulled from outside.
    Hidden,
    /// The flag did not clear, or came back.
    Persists,
}
