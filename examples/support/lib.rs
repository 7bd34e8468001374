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
