//! The ADBMS1818 and its relatives: LTC6813, LTC6812, LTC6811 and LTC6804.
//!
//! Start with a [`Chain`]. It gives the driver its bus and delay, and gives the test a [`Device`]
//! for each chip.
//!
//! Devices and the cells of the pack count from 0. Pins keep their datasheet numbers: cell inputs
//! and GPIOs count from 1, and sense wires from C0. In a mask, bit 0 is input 1.

mod builder;
mod chain;
mod chip;
mod command;
mod defect;
mod device;
mod options;
mod pec;
mod registers;
mod timing;
mod variant;

pub use builder::Builder;
pub use chain::Chain;
pub use chip::CoreState;
pub use defect::Defect;
pub use device::Device;
pub use options::{Bleed, Dten, ResetRules, Timing};
pub use registers::Group;
pub use variant::Variant;
