//! The examples' command lines.

use std::path::PathBuf;

use clap::Parser;
use embedded_hal::spi::SpiDevice;

use crate::{Outcome, linux};

/// Runs on simulated chips, or on real ones if a device file is given.
#[derive(Debug, Parser)]
pub struct SpiOptions {
    /// A spidev file, such as /dev/spidev0.0
    path: Option<PathBuf>,
    /// The SPI mode: 3, or what the LTC6820's POL and PHA pins select
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u8).range(0..=3))]
    mode: u8,
    /// The SPI clock in hertz
    #[arg(long, default_value_t = 500_000, value_parser = clap::value_parser!(u32).range(10_000..=1_000_000))]
    speed: u32,
}

impl SpiOptions {
    /// Opens the device on the command line, if there is one, and says which it is.
    pub fn open() -> Outcome<Option<impl SpiDevice<Error: 'static>>> {
        let Self { path, mode, speed } = Self::parse();
        let Some(path) = path else {
            println!(
                "Simulated chips. For real ones, give a spidev path such as /dev/spidev0.0.\n"
            );
            return Ok(None);
        };
        let spi = linux::spi(&path, mode, speed)?;
        println!("{}, SPI mode {mode}, {speed} Hz.\n", path.display());
        Ok(Some(spi))
    }
}
