#![doc = include_str!("../README.md")]
#![no_std]

mod blocks;
pub mod commands;
mod config;
pub mod diagnostics;
mod error;
mod image;
mod job;
pub mod part;
pub mod registers;
mod results;
mod state;

#[path = "driver"]
mod blocking {
    use bms_core::blocking as traits;
    use embedded_hal::delay::DelayNs;
    use embedded_hal::i2c::I2c;
    use embedded_hal::spi::SpiDevice;
    use maybe_async::must_be_sync as flavour;

    #[path = "deferred_blocking.rs"]
    mod deferred;

    mod balance;
    mod configure;
    mod convert;
    mod diagnose;
    mod diagnose_wiring;
    mod master;
    mod master_i2c;
    mod master_spi;
    mod measure;
    mod monitor;
    mod raw;
    mod recover;
    mod s_pins;
    mod split;
    mod status;
    mod trait_impls;
    mod transport;
    mod wire;

    pub use master_i2c::I2cMaster;
    pub use master_spi::SpiMaster;
    pub use monitor::*;
}

/// The same driver with `async` methods.
///
/// Any future may be dropped. What that leaves behind is stated on
/// [`Monitor`](asynch::Monitor) and its methods, and the next call puts it right first.
#[cfg(feature = "async")]
#[path = "driver"]
#[allow(clippy::duplicate_mod)]
pub mod asynch {
    use bms_core::asynch as traits;
    use embedded_hal_async::delay::DelayNs;
    use embedded_hal_async::i2c::I2c;
    use embedded_hal_async::spi::SpiDevice;
    use maybe_async::must_be_async as flavour;

    #[path = "deferred_async.rs"]
    mod deferred;

    mod balance;
    mod configure;
    mod convert;
    mod diagnose;
    mod diagnose_wiring;
    mod master;
    mod master_i2c;
    mod master_spi;
    mod measure;
    mod monitor;
    mod raw;
    mod recover;
    mod s_pins;
    mod split;
    mod status;
    mod trait_impls;
    mod transport;
    mod wire;

    pub use master_i2c::I2cMaster;
    pub use master_spi::SpiMaster;
    pub use monitor::*;
}

pub use blocking::*;
pub use bms_core;
pub use bms_core::isospi::{DeviceSet, Flag, GpioSet, PerDevice, Supply};
pub use bms_core::string::{CountError, InputMask, Summary};
pub use bms_core::{
    Bits, Capacitance, ErrorKind, Invalid, LinkStats, OutOfRange, Reading, Reason, Temperature,
    Voltage, const_ok,
};
pub use commands::AdcMode;
pub use config::{AddressError, Chain, Config, DischargeTimer, Duty, Gpio, RedundancyPath, SPin};
pub use embedded_hal;
pub use embedded_hal::digital::PinState;
#[cfg(feature = "async")]
pub use embedded_hal_async;
pub use error::Error;
pub use results::{Balancing, Cells, Flags, Gpios, Status};
