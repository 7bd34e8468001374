#![doc = include_str!("README.md")]

mod board;
mod builder;
mod chip;
mod codes;
mod events;
mod part;
mod pins;
mod settings;
mod truth;

pub use board::Board;
pub use builder::Builder;
pub use part::{FetEnable, Interface, Part, Security};
pub use pins::{Channel, Pin, SensePin};

pub use crate::ti::{AlertPin, Defect, Mode, SenseInput};
