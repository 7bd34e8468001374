//! What the examples share: their command line, Linux devices, and how they end.

mod linux;
mod options;

use std::process::ExitCode;
use std::time::Duration;

use embedded_hal::delay::DelayNs;

pub use options::{I2cOptions, SpiOptions};

/// What an example returns.
pub type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

/// Prints an error as a sentence, where returning it from `main` would print its fields.
pub fn finish(outcome: Outcome) -> ExitCode {
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

/// A reading with so many decimals, or why there is none.
pub fn show(reading: bms_core::Reading<impl std::fmt::Display>, decimals: usize) -> String {
    reading.map_or_else(|why| why.reason().to_string(), |value| format!("{value:.decimals$}"))
}

/// Gives a simulated pack cells that differ, and a load of 2 A.
pub fn load_pack(pack: &bms_sim::cell::Pack) {
    for (cell, step) in pack.cells().zip(0..) {
        cell.set_voltage(bms_core::Voltage::from_millivolts(3_600 + 10 * step));
    }
    pack.set_current(bms_core::Current::from_amps(-2));
}

/// Delays by sleeping. Unlike linux-embedded-hal's, it can be handed to several drivers.
#[derive(Clone, Copy, Debug)]
pub struct Sleep;

impl DelayNs for Sleep {
    fn delay_ns(&mut self, ns: u32) {
        std::thread::sleep(Duration::from_nanos(ns.into()));
    }
}

#[cfg(doctest)]
#[doc = include_str!("../../README.md")]
struct ReadmeExample;

#[cfg(doctest)]
#[doc = include_str!("../../docs/simulators.md")]
struct SimulatorsExample;
