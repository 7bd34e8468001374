#![doc = include_str!("../README.md")]
#![no_std]

mod calibration;
mod chip;
mod circuit;
pub mod commands;
mod compact_error;
mod config;
pub mod diagnostics;
mod error;
mod faults;
mod interface;
pub mod memory;
mod pins;
pub mod registers;
mod results;
mod security;
mod sense;
mod state;
mod units;

#[path = "driver"]
mod blocking {
    use bms_core::blocking as traits;
    use embedded_hal::delay::DelayNs;
    use embedded_hal::i2c::I2c;
    use embedded_hal::spi::SpiDevice;
    use maybe_async::must_be_sync as flavour;

    mod balance;
    mod calibrate;
    mod comms;
    mod configure;
    mod current;
    mod diagnose;
    mod faults;
    mod link;
    mod link_i2c;
    mod link_spi;
    mod measure;
    mod monitor;
    mod otp;
    mod power;
    mod raw;
    mod secure;
    mod switch;
    mod trait_impls;
    mod transport;
    mod update;

    pub use link::Link;
    pub use monitor::Bq769x2;
}

/// The same driver with `async` methods.
///
/// Any future may be dropped. What that leaves behind is stated on [`Bq769x2`](asynch::Bq769x2),
/// and the next call puts it right first.
#[cfg(feature = "async")]
#[path = "driver"]
#[allow(clippy::duplicate_mod)]
pub mod asynch {
    use bms_core::asynch as traits;
    use embedded_hal_async::delay::DelayNs;
    use embedded_hal_async::i2c::I2c;
    use embedded_hal_async::spi::SpiDevice;
    use maybe_async::must_be_async as flavour;

    mod alert_async;
    mod balance;
    mod calibrate;
    mod comms;
    mod configure;
    mod current;
    mod diagnose;
    mod faults;
    mod link;
    mod link_i2c;
    mod link_spi;
    mod measure;
    mod monitor;
    mod otp;
    mod power;
    mod raw;
    mod secure;
    mod switch;
    mod trait_impls;
    mod transport;
    mod update;

    pub use link::Link;
    pub use monitor::Bq769x2;
}

pub use blocking::{Bq769x2, Link};
pub use bms_core;
pub use bms_core::string::{Balancing, CountError, InputMask, Summary};
pub use bms_core::ti::{Accumulated, Target};
pub use bms_core::{
    Bits, Charge, Current, ErrorKind, Fault, Faults, Fets, Invalid, Limit, LinkStats, OutOfRange,
    Reading, Reason, Resistance, Temperature, Voltage, compile_config, const_ok,
};
pub use calibration::{Calibration, Sample, Terminal};
pub use chip::Chip;
pub use circuit::{Circuit, CircuitError};
pub use commands::Keys;
pub use config::{AutoBalancing, CompiledConfig, Config, ConfigError, Protections};
pub use embedded_hal;
#[cfg(feature = "async")]
pub use embedded_hal_async;
pub use error::Error;
pub use faults::{PermanentFail, Protection};
pub use interface::{Interface, OverI2c, OverSpi};
pub use pins::{Ntc, Pin, Role};
pub use registers::{Alarms, RegulatorVoltage, Security};
pub use results::{Cells, Currents, Identity, Pairs, Signatures, Status, Temperatures, Voltages};
pub use security::OtpConfirmation;
pub use sense::{ErrorBudget, SensePath, SensePin};
