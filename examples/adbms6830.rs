//! Prints and checks a chain of two ADBMS6830B behind an LTC6820: simulated, or on the spidev path
//! given.

use std::process::ExitCode;

use adbms6830::diagnostics::Limits;
use adbms6830::{Adbms6830, Chain, Config};
use bms_workspace::{Outcome, Sleep, SpiOptions, finish, load_pack, show};
use embedded_hal::{delay::DelayNs, spi::SpiDevice};
use ltc6820::{Link, Ltc6820};

fn main() -> ExitCode {
    let link = Link::monitors(2);
    finish(SpiOptions::open().and_then(|spi| {
        if let Some(spi) = spi {
            return print_chain(Ltc6820::wrap(spi, Sleep, link), Sleep);
        }
        let chips = bms_sim::adbms6830::Chain::builder(2).ltc6820().build();
        load_pack(chips.pack());
        print_chain(Ltc6820::wrap(chips.spi(), chips.delay(), link), chips.delay())
    }))
}

fn print_chain(spi: impl SpiDevice<Error: 'static>, delay: impl DelayNs) -> Outcome {
    let mut monitor = Adbms6830::<_, _, 2>::new(spi, delay, Chain::new());
    monitor.init(Config::new())?;

    let both = monitor.measure_redundant()?;
    println!("         C-ADC     S-ADC");
    for (number, (c, s)) in (1..).zip(both.cells().iter().zip(both.secondary().iter())) {
        println!("cell {number:2}  {}  {}", show(c, 4), show(s, 3));
    }
    for (device, status) in monitor.measure_status()?.iter().enumerate() {
        let (sum, die) = (show(status.sum_of_cells(), 2), show(status.die_temperature(), 0));
        println!("device {device}: {sum}, die {die}, flags {}", show(status.faults(), 0));
    }
    let report = monitor.diagnose(&Limits::new())?;
    report
        .problems()
        .for_each(|(check, device, verdict)| println!("device {device}, {check}: {verdict}"));
    println!(
        "{} problems; missed commands {:?}",
        report.problems().count(),
        monitor.missed_commands()
    );
    Ok(())
}
