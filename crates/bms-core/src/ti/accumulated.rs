//! A chip's own sum of the current.

use core::time::Duration;

use crate::Charge;

/// The charge that a chip has counted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Accumulated {
    charge: Charge,
    time: Duration,
}

impl Accumulated {
    /// `charge` has passed in `time`.
    pub const fn new(charge: Charge, time: Duration) -> Self {
        Self { charge, time }
    }

    /// Positive charge went into the pack.
    pub const fn charge(&self) -> Charge {
        self.charge
    }

    /// The time over which it was counted, by the chip's clock.
    pub const fn time(&self) -> Duration {
        self.time
    }
}
