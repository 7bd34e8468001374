//! Prints a pack with the blocking driver.
#![no_std]
#![no_main]

use adbms1818::{Adbms1818, Chain, Error};
use embedded_hal::{delay::DelayNs, spi::SpiDevice};

fn run<S: SpiDevice>(spi: S, delay: impl DelayNs) -> Result<(), Error<S::Error>> {
    let mut monitor = Adbms1818::new(spi, delay, Chain::new());
    monitor.init(firmware::CONFIG)?;
    firmware::print(&monitor.measure_cells()?);
    Ok(())
}

#[cortex_m_rt::entry]
fn main() -> ! {
    let (spi, delay) = firmware::board::start();
    firmware::finish(run(spi, delay))
}
