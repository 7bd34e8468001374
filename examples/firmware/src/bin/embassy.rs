//! Prints a pack with the async driver, on embassy's executor.
#![no_std]
#![no_main]

use adbms1818::{Chain, Error, asynch::Adbms1818};
use embassy_executor::Spawner;
use embedded_hal_async::{delay::DelayNs, spi::SpiDevice};

async fn run<S: SpiDevice>(spi: S, delay: impl DelayNs) -> Result<(), Error<S::Error>> {
    let mut monitor = Adbms1818::new(spi, delay, Chain::new());
    monitor.init(firmware::CONFIG).await?;
    firmware::print(&monitor.measure_cells().await?);
    Ok(())
}

#[embassy_executor::main]
async fn main(_spawner: Spawner) {
    let (spi, delay) = firmware::board::start();
    firmware::finish(run(spi, delay).await)
}
