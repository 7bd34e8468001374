#![doc = include_str!("../README.md")]
#![no_std]

mod circuit;
mod compact_error;
mod compiled;
mod config;
pub mod diagnostics;
mod error;
mod fets;
mod interface;
mod part;
mod protections;
mod recovery;
pub mod registers;
mod results;
mod shunt;
mod state;
mod switches;
mod trim;

#[path = "driver"]
mod blocking {
    use bms_core::blocking as traits;
    use embedded_hal::delay::DelayNs;
    use embedded_hal::i2c::I2c;
    use maybe_async::must_be_sync as flavour;

    mod alert;
    mod balance;
    mod configure;
    mod current;
    mod diagnose;
    mod faults;
    mod measure;
    mod monitor;
    mod power;
    mod raw;
    mod switch;
    mod trait_impls;
    mod transport;

    pub use monitor::Bq76940;
}

/// The same driver with `async` methods.
///
/// Any future may be dropped. What that leaves behind is stated on
/// [`Bq76940`](asynch::Bq76940) and its methods, and the next call puts it right first.
#[cfg(feature = "async")]
#[path = "driver"]
#[allow(clippy::duplicate_mod)]
pub mod asynch {
    use bms_core::asynch as traits;
    use embedded_hal_async::delay::DelayNs;
    use embedded_hal_async::i2c::I2c;
    use maybe_async::must_be_async as flavour;

    mod alert;
    mod alert_async;
    mod balance;
    mod configure;
    mod current;
    mod diagnose;
    mod faults;
    mod measure;
    mod monitor;
    mod power;
    mod raw;
    mod switch;
    mod trait_impls;
    mod transport;

    pub use monitor::Bq76940;
}

pub use blocking::Bq76940;
pub use bms_core;
pub use bms_core::string::{Balancing, CountError, InputMask, Summary};
pub use bms_core::{
    Bits, Charge, Current, ErrorKind, Fault, Faults, Fets, Invalid, Limit, LinkStats, OutOfRange,
    Reading, Reason, Resistance, Temperature, Voltage, compile_config, const_ok,
};
pub use circuit::{Circuit, CircuitError, NTC_103AT, TS_DIVIDER};
pub use compiled::CompiledConfig;
pub use config::{Config, ConfigError};
pub use embedded_hal;
#[cfg(feature = "async")]
pub use embedded_hal_async;
pub use error::Error;
pub use interface::{Address, Interface};
pub use part::{Chip, Part};
pub use protections::Protections;
pub use recovery::{Hysteresis, Recovery};
pub use results::{Accumulated, Cells, Status, Temperatures};
pub use trim::Trim;
