//! Settings in physical units, checked before anything is written.

mod balancing;
mod chain;
mod device;
mod gpio;

use core::time::Duration;

pub use balancing::{DischargeTimer, Duty, SPin};
pub use chain::{AddressError, Chain, Supply};
pub use device::{Config, RedundancyPath};
pub use gpio::{Gpio, GpioSet};

use bms_core::OutOfRange;

/// A wait in whole microseconds, rounded up. One second at most, to stay clear of the watchdog.
pub(crate) const fn wait_us(
    name: &'static str,
    time: Duration,
) -> Result<u32, OutOfRange<Duration>> {
    match (time.as_secs(), time.subsec_nanos()) {
        (0, nanos) => Ok(nanos.div_ceil(1_000)),
        (1, 0) => Ok(1_000_000),
        _ => Err(OutOfRange::new(name, time, Duration::ZERO, Duration::from_secs(1))),
    }
}
