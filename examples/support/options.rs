//! The examples' command lines.

use std::path::PathBuf;

use bms_core::Resistance;
use clap::Parser;
use embedded_hal::{i2c::I2c, spi::SpiDevice};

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

/// Runs on a simulated chip, or on a real one if a device file is given.
#[derive(Debug, Parser)]
pub struct I2cOptions {
    /// An i2c-dev file, such as /dev/i2c-1
    path: Option<PathBuf>,
    /// How many cells are wired [default: one on every input of the largest chip]
    #[arg(long)]
    pub cells: Option<usize>,
    /// The shunt in microohms
    #[arg(long, default_value_t = 1_000)]
    shunt: u64,
    /// The part number, such as BQ7693003 [default: the family's largest chip]
    #[arg(long)]
    pub part: Option<String>,
}

impl I2cOptions {
    /// Reads the command line.
    pub fn get() -> Self {
        Self::parse()
    }

    /// The shunt.
    pub fn shunt(&self) -> Resistance {
        Resistance::from_microohms(self.shunt)
    }

    /// Opens the device on the command line, if there is one, and says which it is.
    pub fn open(&self) -> Outcome<Option<impl I2c<Error: 'static> + use<>>> {
        let Some(path) = &self.path else {
            println!(
                "A simulated chip. For a real one, give an i2c-dev path such as /dev/i2c-1.\n"
            );
            return Ok(None);
        };
        let i2c = linux::i2c(path)?;
        println!("{}\n", path.display());
        Ok(Some(i2c))
    }
}
