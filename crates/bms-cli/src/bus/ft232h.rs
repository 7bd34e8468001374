//! The first FT232H on USB. D0 is the clock, D1 and D2 are data out and in, and D3 is chip select.
//! For I2C, D1 and D2 must be joined.

use embedded_hal::spi::Polarity;
use ftdi_embedded_hal::{FtHal, ftdi};

use super::{I2c, Spi};
use crate::failure::{Outcome, failed, usage};

fn open(speed: u32) -> Outcome<FtHal<ftdi::Device>> {
    let device = ftdi::find_by_vid_pid(0x0403, 0x6014).interface(ftdi::Interface::A).open();
    let device = device.map_err(|error| {
        failed(format!("cannot open an FT232H: {error}. Is it plugged in, and does a udev rule give you 0403:6014?"))
    })?;
    FtHal::init_freq(device, super::ft232h_clock(speed)).map_err(failed)
}

pub fn spi(mode: u8, speed: u32) -> Outcome<Spi> {
    let polarity = match mode {
        0 => Polarity::IdleLow,
        2 => Polarity::IdleHigh,
        _ => {
            return Err(usage(
                "an FT232H has the SPI modes 0 and 2 only: strap an LTC6820 for mode 0",
            ));
        }
    };
    let mut spi = open(speed)?.spi_device(3).map_err(failed)?;
    spi.set_clock_polarity(polarity).map_err(failed)?;
    Ok(Spi::new(spi))
}

pub fn i2c(speed: u32) -> Outcome<I2c> {
    let mut i2c = open(speed)?.i2c().map_err(failed)?;
    // By default START and STOP last 0.5 µs at any clock, and a BQ769x0 needs 4.7 µs. This gives 8 µs.
    i2c.set_stop_start_len(50);
    Ok(I2c::new(i2c))
}
