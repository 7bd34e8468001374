#![doc = include_str!("README.md")]

mod builder;
mod chain;
mod chip;
mod command;
mod defect;
mod device;
mod options;
mod registers;
mod timing;
mod variant;

pub use builder::Builder;
pub use chain::Chain;
pub use defect::Defect;
pub use device::Device;
pub use options::{Dten, ResetRules};
pub use registers::Group;
pub use variant::Variant;

pub use crate::stack::{Bleed, CoreState, Timing};
