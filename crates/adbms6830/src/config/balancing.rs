//! The discharge timer and PWM.

use core::time::Duration;

use bms_core::OutOfRange;

/// The chip's own limit on a balancing round. It keeps the cells bleeding after the host falls
/// silent, and ends the round whatever the host does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct DischargeTimer {
    pub(crate) steps: u8,
    /// A step is 16 minutes, and not one.
    pub(crate) is_long: bool,
    pub(crate) restartable: bool,
    pub(crate) monitor: bool,
}

impl DischargeTimer {
    /// The longest of the chip's times that does not exceed `limit`: whole minutes from 1 to 63, and
    /// then steps of 16 up to 16.8 hours.
    pub const fn new(limit: Duration) -> Result<Self, OutOfRange<Duration>> {
        let (min, max) = (Self::time_of(1, false), Self::time_of(63, true));
        if limit.as_nanos() < min.as_nanos() || limit.as_nanos() > max.as_nanos() {
            return Err(OutOfRange::new("the discharge time", limit, min, max));
        }
        let minutes = limit.as_secs() as u32 / 60;
        let is_long = minutes > 63;
        let steps = if is_long { minutes / 16 } else { minutes } as u8;
        Ok(Self { steps, is_long, restartable: false, monitor: false })
    }

    /// Allows a change of the cells' limits while the timer runs, and the check of them.
    ///
    /// The chip **restarts the timer at each such write**. Without this, the change fails with
    /// [`Error::TimerRunning`](crate::Error::TimerRunning), and the check is skipped.
    #[must_use]
    pub const fn restartable(self) -> Self {
        Self { restartable: true, ..self }
    }

    /// Sets DTMEN: once the watchdog has expired, the chip measures every 30 s, and does not bleed a
    /// cell while it is below the [undervoltage limit](crate::Config::with_limits). Without that,
    /// **nothing but the timer limits the discharge**.
    #[must_use]
    pub const fn with_monitor(self) -> Self {
        Self { monitor: true, ..self }
    }

    /// The time after rounding.
    pub const fn duration(self) -> Duration {
        Self::time_of(self.steps, self.is_long)
    }

    pub(crate) const fn time_of(steps: u8, is_long: bool) -> Duration {
        Duration::from_secs(steps as u64 * if is_long { 16 * 60 } else { 60 })
    }
}

/// The share of each 937 ms for which a cell bleeds under the timer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Duty(pub(crate) u8);

impl Duty {
    /// All the time, which is the driver's default.
    pub const FULL: Self = Self(15);

    /// The highest of the chip's steps of 1/15 that does not exceed `percent`.
    pub const fn from_percent(percent: u8) -> Result<Self, OutOfRange<u8>> {
        if percent > 100 {
            return Err(OutOfRange::new("the duty in percent", percent, 0, 100));
        }
        Ok(Self((percent as u16 * 3 / 20) as u8))
    }

    /// The time for which the cell bleeds in each 937 ms.
    pub const fn on_time(self) -> Duration {
        Duration::from_micros((self.0 as u32 * 937_000 / 15) as u64)
    }
}
