//! Counters of what went wrong on a driver's bus.

use core::fmt;

use crate::ErrorKind;

/// Counts what has gone wrong between a driver and its chips, including what a retry has hidden.
///
/// Every monitor's `link_stats` returns one. On a sound link the counts stand still, so a count that
/// keeps rising shows a bad cable or connector before any call fails. Each count wraps around at
/// `u32::MAX`.
///
/// A chip that is starting or asleep adds a few. So compare with the counts from after `init`, and call a
/// stack monitor at least every 1.8 s, as it otherwise falls asleep between the calls.
///
/// ```
/// use bms_core::{ErrorKind, LinkStats};
///
/// let mut stats = LinkStats::new();
/// stats.record_error(ErrorKind::Checksum);
/// stats.record_retry();
/// assert_eq!((stats.checksum_errors(), stats.errors(), stats.retries()), (1, 1, 1));
/// assert_eq!(stats.to_string(), "bus errors 0, no response 0, bad checksums 1, retries 1");
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct LinkStats {
    bus_errors: u32,
    no_responses: u32,
    checksum_errors: u32,
    retries: u32,
}

impl LinkStats {
    /// Creates counters that are all zero.
    pub const fn new() -> Self {
        Self { bus_errors: 0, no_responses: 0, checksum_errors: 0, retries: 0 }
    }

    /// Returns how often the SPI or I2C bus itself reported an error.
    pub const fn bus_errors(&self) -> u32 {
        self.bus_errors
    }

    /// Returns how often a chip did not answer.
    pub const fn no_responses(&self) -> u32 {
        self.no_responses
    }

    /// Returns how often an answer failed its checksum or another check of its bytes.
    pub const fn checksum_errors(&self) -> u32 {
        self.checksum_errors
    }

    /// Returns the sum of the three kinds of error.
    pub const fn errors(&self) -> u32 {
        self.bus_errors.wrapping_add(self.no_responses).wrapping_add(self.checksum_errors)
    }

    /// Returns how often a read or a write was repeated, after an error or because it had no effect.
    pub const fn retries(&self) -> u32 {
        self.retries
    }

    /// Counts one failed exchange. Drivers call this. Kinds that do not come from the link are ignored.
    pub const fn record_error(&mut self, kind: ErrorKind) {
        let count = match kind {
            ErrorKind::Bus => &mut self.bus_errors,
            ErrorKind::NoResponse => &mut self.no_responses,
            ErrorKind::Checksum => &mut self.checksum_errors,
            _ => return,
        };
        *count = count.wrapping_add(1);
    }

    /// Counts one repeated exchange. Drivers call this.
    pub const fn record_retry(&mut self) {
        self.retries = self.retries.wrapping_add(1);
    }
}

impl fmt::Display for LinkStats {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "bus errors {}, no response {}, bad checksums {}, retries {}",
            self.bus_errors, self.no_responses, self.checksum_errors, self.retries
        )
    }
}
