#![doc = include_str!("README.md")]

mod builder;
mod chain;
mod chip;
mod command;
mod config;
mod defect;
mod device;
mod group;
mod pec;
mod results;
mod timing;

pub use builder::Builder;
pub use chain::Chain;
pub use defect::{Adc, Defect, Flag};
pub use device::Device;
pub use group::Group;

pub use crate::stack::{Bleed, CoreState, Timing};

const INPUTS: usize = 16;
const GPIOS: usize = 10;
