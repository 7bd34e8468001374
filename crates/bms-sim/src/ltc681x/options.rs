//! Choices that the board makes, or that the datasheets leave open.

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
