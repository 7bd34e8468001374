//! Prints the pack on a BQ7690x and the times of its measurement loop: simulated, or on the i2c-dev
//! path given.
//!
//! It is safe on a live pack: it takes the chip as it is, and changes nothing.

use std::process::ExitCode;

use bms_sim::bq76907::{Board, Part};
use bms_workspace::{I2cOptions, Outcome, Sleep, finish, load_pack, show};
use bq76907::timing::Mode;
use bq76907::{Bq76907, Chip, Circuit, NTC_103AT, Protections};
use embedded_hal::{delay::DelayNs, i2c::I2c};

fn main() -> ExitCode {
    finish(run(&I2cOptions::get()))
}

fn run(options: &I2cOptions) -> Outcome {
    let chip = Chip::from_number(options.part.as_deref().unwrap_or("BQ76907"));
    let chip = chip.ok_or("the part must be BQ76905 or BQ76907")?;
    let cells = options.cells.unwrap_or(chip.inputs().count());
    let circuit = Circuit::new(chip, cells, options.shunt())?.with_thermistor(&NTC_103AT)?;
    if let Some(i2c) = options.open()? {
        return print_pack(Bq76907::new(i2c, Sleep, circuit));
    }
    let part = if chip == Chip::Bq76905 { Part::Bq76905 } else { Part::Bq76907 };
    let board = Board::builder(part).cells(cells).shunt(circuit.shunt()).without_fets().build();
    load_pack(board.pack());
    board.configure(&[(0x901B, &[cells as u8])]);
    print_pack(Bq76907::new(board.i2c(), board.delay(), circuit))
}

fn print_pack(mut monitor: Bq76907<impl I2c<Error: 'static>, impl DelayNs>) -> Outcome {
    println!("chip     on {}", monitor.probe()?);
    let applied = monitor.attach()?;
    for (number, cell) in (1..).zip(monitor.measure_cells()?.iter()) {
        println!("cell {number}   {}", show(cell, 3));
    }
    let (sensors, status) = (monitor.read_temperatures()?, monitor.read_status()?);
    println!("pack     {}", show(monitor.read_pack_voltage()?, 2));
    println!("current  {}", show(monitor.read_current()?, 2));
    println!("TS       {}\ndie      {}", show(sensors.get(0), 0), show(sensors.die(), 0));
    println!("FETs     {}\nfaults   {}\n", status.fets(), status.faults());
    print_timing(&applied);
    Ok(())
}

fn print_timing(applied: &Protections) {
    let [scans, _] = applied.voltage_scans();
    println!("mode          ADSCAN  FULLSCAN  cell age    TS age  COV delay  bleeding");
    for mode in [Mode::Normal, Mode::Balancing, Mode::Sleep, Mode::StartUp] {
        let timing = applied.timing(mode);
        print!("{:10}", format!("{mode:?}"));
        for time in [timing.adscan(), timing.fullscan(), timing.cell_age(), timing.shared_age()] {
            print!("{time:>10.1?}");
        }
        println!("{:>11.1?}{:>8} %", timing.voltage_delay(scans), timing.balancing_permille() / 10);
    }
}
