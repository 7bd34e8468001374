//! Settings in physical units, checked before anything is written.

mod balancing;
mod chain;
mod device;
mod gpio;
#[cfg(test)]
mod tests;

pub use balancing::{DischargeTimer, Duty, SPin};
pub use chain::{AddressError, Chain};
pub use device::{Config, RedundancyPath};
pub use gpio::Gpio;

use bms_core::isospi::{GpioSet, Supply, wait_us};
