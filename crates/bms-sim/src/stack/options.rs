//! Choices and states that every stack monitor has.

use core::time::Duration;

use crate::{Resistance, Voltage};

/// How long conversions, reference start-up (tREFUP) and wake-up (tWAKE) take.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Timing {
    /// The datasheet's typical times.
    Typical,
    /// Its maximum times.
    #[default]
    Maximum,
}

/// The state of a monitor's core.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum CoreState {
    /// Off, with its registers reset.
    Sleep,
    /// Awake, with the reference off or still starting.
    Standby,
    /// Awake, with the reference up.
    RefUp,
    /// Converting.
    Measure,
    /// The watchdog has expired, but the discharge timer still runs.
    ExtendedBalancing,
    /// Low-power cell monitoring is on. Only the ADBMS6830B has it.
    LowPowerMonitoring,
}

/// A board's balancing circuit, the same for each cell.
///
/// The bleed current flows in wiring that the measurement shares, so a bleeding cell reads low
/// (on the ADBMS6830B, only to the S-ADC). That drop builds up and dies away along a straight line
/// over the settling time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bleed {
    pub(super) resistance: Resistance,
    pub(super) drop: Voltage,
    pub(super) settling: Duration,
}

impl Bleed {
    /// A resistor with the default drop of 150 mV and settling time of 500 µs.
    pub const fn new(resistance: Resistance) -> Self {
        let settling = Duration::from_micros(500);
        Self { resistance, drop: Voltage::from_millivolts(150), settling }
    }

    /// Sets how much lower a cell reads while it bleeds.
    #[must_use]
    pub const fn with_drop(self, drop: Voltage) -> Self {
        Self { drop, ..self }
    }

    /// Sets the time from a switch's change until the reading has followed it.
    #[must_use]
    pub const fn with_settling_time(self, settling: Duration) -> Self {
        Self { settling, ..self }
    }
}

impl Default for Bleed {
    /// 33 Ω.
    fn default() -> Self {
        Self::new(Resistance::from_ohms(33))
    }
}
