//! Core.
#![no_std]

mod units;

pub use units::*;
