//! Choices that the board makes, or that the datasheets leave open.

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

/// What the watchdog, the discharge timer and a thermal shutdown reset.
///
/// The datasheets of the ADBMS1818 and the LTC6813-1 disagree, and whether the silicon differs is
/// unknown. Test a driver for either part under both.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ResetRules {
    /// ADBMS1818 Rev. B, and the default for that part. The watchdog always resets the
    /// thresholds, so the discharge timer monitor never trips. The end of the timer unmutes.
    Adbms1818,
    /// LTC6813-1 and LTC6812-1 Rev. B, and the default for those. With DTMEN set the thresholds
    /// outlast the watchdog and go with the timer. The end of the timer resets PWM and keeps MUTE.
    Ltc6813,
    /// The LTC6804's, and the default for the parts with 12 cells. The end of the timer resets
    /// only the discharge bits and the time-out.
    Ltc6804,
}

/// What the DTEN pin (SWTEN on the LTC6804) is wired to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Dten {
    /// Ground: the discharge timer never runs.
    #[default]
    Low,
    /// VREG: the timer can run.
    High,
    /// GPIO9, so that the host decides.
    Gpio9,
}

/// A board's balancing circuit, the same for each cell.
///
/// The bleed current flows in wiring that the measurement shares, so a bleeding cell reads low.
/// That drop builds up and dies away along a straight line over the settling time.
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
