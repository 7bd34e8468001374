//! A protection as a chip applies it.

use core::fmt;
use core::time::Duration;

/// A protection's nominal threshold and delay.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Limit<T> {
    threshold: T,
    delay: Duration,
}

impl<T: Copy> Limit<T> {
    /// The chip acts when the value stays beyond `threshold` for `delay`.
    pub const fn new(threshold: T, delay: Duration) -> Self {
        Self { threshold, delay }
    }

    /// The value beyond which the chip acts.
    pub const fn threshold(&self) -> T {
        self.threshold
    }

    /// How long it waits first.
    pub const fn delay(&self) -> Duration {
        self.delay
    }
}

/// The precision applies to the threshold.
impl<T: fmt::Display> fmt::Display for Limit<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.threshold.fmt(f)?;
        write!(f, " for {:?}", self.delay)
    }
}
