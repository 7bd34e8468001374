//! Flags and FETs.

use bms_core::Faults;

use crate::Fets;

/// The latched flags, the FETs and the load detector.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Status {
    pub(crate) faults: Faults,
    pub(crate) fets: Fets,
    pub(crate) has_sample: bool,
    pub(crate) load_present: bool,
}

impl Status {
    /// The latched faults.
    ///
    /// | [`Fault`](crate::Fault) | Flag | Turns off |
    /// |---|---|---|
    /// | `Overvoltage` | OV | CHG |
    /// | `Undervoltage` | UV | DSG |
    /// | `DischargeOvercurrent` | OCD | DSG |
    /// | `ShortCircuit` | SCD | DSG |
    /// | `External` | OVRD_ALERT | both |
    /// | `Internal` | DEVICE_XREADY | both, and balancing |
    pub const fn faults(&self) -> Faults {
        self.faults
    }

    /// Which FETs are driven on.
    pub const fn fets(&self) -> Fets {
        self.fets
    }

    /// Whether a current sample waits. That too keeps ALERT high.
    pub const fn has_current_sample(&self) -> bool {
        self.has_sample
    }

    /// Whether a load is connected. The chip can only tell while both FETs are off, and only with
    /// FETs on the low side.
    pub const fn load_present(&self) -> Option<bool> {
        if self.fets.charge || self.fets.discharge { None } else { Some(self.load_present) }
    }
}
