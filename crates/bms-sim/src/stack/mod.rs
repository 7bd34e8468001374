//! What Analog Devices' stack monitors have in common, apart from their link.
//!
//! Each family's chip is built from these parts. Its `Chain`, `Builder` and `Device` take their
//! common methods from the macros here, so that those are the same in name, effect and words.

mod builder;
mod chain;
mod device;
mod master;
mod options;
mod pec;
mod pins;
mod site;
mod switches;

pub(crate) use builder::{Plan, builder_methods};
pub(crate) use chain::{Stack, chain_methods};
pub(crate) use device::device_methods;
pub(crate) use master::{Master, Outcome, SELECT_FALLS};
pub use options::{Bleed, CoreState, Timing};
pub(crate) use pec::pec15;
pub(crate) use pins::Pins;
pub(crate) use site::Site;
pub(crate) use switches::Switches;

use crate::Temperature;
use crate::clock::{MICROSECOND, MILLISECOND, Nanos};

/// Minimum, typical and maximum.
pub(crate) const T_IDLE: [Nanos; 3] =
    [4_300 * MICROSECOND, 5_500 * MICROSECOND, 6_700 * MICROSECOND];
/// Minimum, typical and maximum.
pub(crate) const T_SLEEP: [Nanos; 3] =
    [1_800 * MILLISECOND, 2_000 * MILLISECOND, 2_200 * MILLISECOND];
pub(crate) const T_READY: Nanos = 10 * MICROSECOND;
/// The die temperature of a thermal shutdown.
pub(crate) const SHUTDOWN: Temperature = Temperature::from_celsius(150);
