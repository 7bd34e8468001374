#![doc = include_str!("../README.md")]
#![no_std]

extern crate alloc;

pub mod adbms6830;
pub mod analog;
pub mod balancer;
pub mod bq76907;
pub mod bq76940;
pub mod bq769x2;
pub mod cell;
mod clock;
pub mod fault;
pub mod i2c;
mod index;
pub mod isospi;
pub mod ltc681x;
mod math;
pub mod msxvi;
pub mod peripheral;
mod stack;
pub mod thermistor;
mod ti;
pub mod tmux;
mod violation;

pub use bms_core::{Capacitance, Charge, Current, Resistance, StateOfCharge, Temperature, Voltage};
pub use clock::{Clock, Delay};
pub use embedded_hal;
#[cfg(feature = "async")]
pub use embedded_hal_async;
pub use violation::{Violation, ViolationKind};
