#![doc = include_str!("README.md")]

mod board;
mod builder;
mod chip;
mod defect;
mod part;
mod pins;
mod registers;

pub use crate::ti::AlertPin;
pub use board::Board;
pub use builder::Builder;
pub use defect::Defect;
pub use part::Part;
pub use pins::BootPin;
