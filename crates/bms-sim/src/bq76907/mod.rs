#![doc = include_str!("README.md")]

mod board;
mod builder;
mod chip;
mod events;
mod part;
mod settings;
mod trace;
mod truth;

pub use board::Board;
pub use builder::Builder;
pub use part::Part;
pub use trace::{Event, EventKind, Reading};

pub use crate::ti::{AlertPin, Defect, Mode, SenseInput};
