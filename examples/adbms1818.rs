//! Prints the cells of a chain of two ADBMS1818: simulated, or on the spidev path given.

use std::process::ExitCode;

use adbms1818::{Adbms1818, Chain, Config};
use bms_sim::ltc681x::{self, Variant};
use bms_workspace::{Outcome, Sleep, SpiOptions, finish};
use embedded_hal::{delay::DelayNs, spi::SpiDevice};

fn main() -> ExitCode {
    finish(SpiOptions::open().and_then(|spi| match spi {
        Some(spi) => print_cells(spi, Sleep),
        None => {
            let chips = ltc681x::Chain::new(Variant::Adbms1818, 2);
            print_cells(chips.spi(), chips.delay())
        }
    }))
}

fn print_cells(spi: impl SpiDevice<Error: 'static>, delay: impl DelayNs) -> Outcome {
    let mut monitor = Adbms1818::<_, _, 2>::new(spi, delay, Chain::new());
    monitor.init(Config::new())?;

    let cells = monitor.measure_cells()?;
    for (index, cell) in cells.iter().enumerate() {
        match cell {
            Ok(voltage) => println!("cell {:2}  {voltage:.4}", index + 1),
            Err(why) => println!("cell {:2}  {why}", index + 1),
        }
    }
    println!("spread   {:.4}", cells.summary()?.spread());
    Ok(())
}
