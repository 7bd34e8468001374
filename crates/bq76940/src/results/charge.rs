//! The sum of the current samples.

use bms_core::{Charge, Shunt};

use crate::shunt;

/// The sum of the samples that the driver has collected in continuous mode.
///
/// The chip keeps one sample and has no overrun flag. To see whether any were missed, compare
/// [`samples`](Self::samples) with your own clock. The chip's is typically within 3.5 %, and its
/// error is also the charge's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Accumulated {
    shunt: Shunt,
    counts: i64,
    samples: u32,
    clipped: u32,
}

impl Accumulated {
    pub(crate) const fn new(shunt: Shunt) -> Self {
        Self { shunt, counts: 0, samples: 0, clipped: 0 }
    }

    pub(crate) fn add(&mut self, count: i16) {
        self.counts = self.counts.saturating_add(count.into());
        self.samples = self.samples.saturating_add(1);
        self.clipped = self.clipped.saturating_add(shunt::is_clipped(count).into());
    }

    /// The charge, at 250 ms a sample. Positive charge went into the pack.
    pub fn charge(&self) -> Charge {
        shunt::charge(self.shunt, self.counts)
    }

    /// How many samples it holds.
    pub const fn samples(&self) -> u32 {
        self.samples
    }

    /// How many of them were at full scale, and so too small.
    pub const fn clipped_samples(&self) -> u32 {
        self.clipped
    }
}
