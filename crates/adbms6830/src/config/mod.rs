//! Settings in physical units, checked before anything is written.

mod balancing;
mod chain;
mod device;
mod gpio;
#[cfg(test)]
mod tests;

pub use balancing::{DischargeTimer, Duty};
pub use chain::Chain;
pub use device::{Config, Continuous};
pub use gpio::Gpio;
