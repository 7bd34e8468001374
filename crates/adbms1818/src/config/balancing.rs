//! The discharge timer, PWM and S control.

use core::marker::PhantomData;
use core::time::Duration;

use bms_core::OutOfRange;

use crate::part::{Part, Since6812};

/// The time of each DCTO code, in half minutes.
const HALF_MINUTES: [u8; 16] = [0, 1, 2, 4, 6, 8, 10, 20, 30, 40, 60, 80, 120, 150, 180, 240];

/// The chip's own limit on a balancing round. It keeps the cells bleeding after the host falls
/// silent, and ends the round whatever the host does.
///
/// The datasheet gives no tolerance for it: allow ±10 %.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct DischargeTimer<P> {
    pub(crate) code: u8,
    pub(crate) restartable: bool,
    pub(crate) monitor: bool,
    part: PhantomData<P>,
}

impl<P: Part> DischargeTimer<P> {
    /// The longest of the chip's times that does not exceed `limit`: 30 s, or 1, 2, 3, 4, 5, 10,
    /// 15, 20, 30, 40, 60, 75, 90 or 120 minutes.
    pub const fn new(limit: Duration) -> Result<Self, OutOfRange<Duration>> {
        let (min, max) = (Self::time_of(1), Self::time_of(15));
        if limit.as_nanos() < min.as_nanos() || limit.as_nanos() > max.as_nanos() {
            return Err(OutOfRange::new("the discharge time", limit, min, max));
        }
        let mut code = 15;
        while Self::time_of(code).as_secs() > limit.as_secs() {
            code -= 1;
        }
        Ok(Self { code, restartable: false, monitor: false, part: PhantomData })
    }

    /// Allows calls that write the configuration while the timer runs, such as switching GPIOs.
    ///
    /// The chip **restarts the timer at each such write**, so it then limits only how long the
    /// cells bleed after the host has died. Without this, those calls fail with
    /// [`Error::TimerRunning`](crate::Error::TimerRunning).
    #[must_use]
    pub const fn restartable(self) -> Self {
        Self { restartable: true, ..self }
    }

    /// The time after rounding.
    pub const fn duration(self) -> Duration {
        Self::time_of(self.code)
    }

    pub(crate) const fn time_of(code: u8) -> Duration {
        Duration::from_secs(HALF_MINUTES[code as usize % 16] as u64 * 30)
    }
}

impl<P: Since6812> DischargeTimer<P> {
    /// Sets DTMEN: once the watchdog has expired, the chip measures every 30 s and stops bleeding
    /// a cell that is below the undervoltage limit.
    ///
    /// **Do not rely on it.** By the ADBMS1818's datasheet the watchdog also clears that limit.
    /// Choose a time for which bleeding throughout is safe.
    #[must_use]
    pub const fn with_monitor(self) -> Self {
        Self { monitor: true, ..self }
    }
}

/// The share of each 30 s for which a cell bleeds once the watchdog has expired.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Duty(pub(crate) u8);

impl Duty {
    /// All the time, as after reset.
    pub const FULL: Self = Self(15);

    /// The highest of the chip's steps of 1/15 that does not exceed `percent`.
    pub const fn from_percent(percent: u8) -> Result<Self, OutOfRange<u8>> {
        match percent {
            0..=100 => Ok(Self((percent as u32 * 15 / 100) as u8)),
            _ => Err(OutOfRange::new("the duty in percent", percent, 0, 100)),
        }
    }

    /// The time for which the cell bleeds in each 30 s.
    pub const fn on_time(self) -> Duration {
        Duration::from_secs(self.0 as u64 * 2)
    }
}

/// What an S pin does under S control, which is made for LT8584 balancers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct SPin(pub(crate) u8);

impl SPin {
    /// High: the cell does not bleed.
    pub const OFF: Self = Self(0);
    /// Low: the cell bleeds.
    pub const ON: Self = Self(8);

    /// One to seven high pulses of 78 µs, after which **the pin stays low**.
    pub const fn pulses(count: u8) -> Result<Self, OutOfRange<u8>> {
        match count {
            1..=7 => Ok(Self(count)),
            _ => Err(OutOfRange::new("the number of pulses", count, 1, 7)),
        }
    }
}
