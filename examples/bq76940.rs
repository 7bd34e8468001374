//! Prints the pack on a BQ76920, BQ76930 or BQ76940: simulated, or on the i2c-dev path given.
//!
//! It is safe on a live pack: it changes no FET and no threshold.

use std::process::ExitCode;

use bms_sim::bq76940::{self as sim, Board};
use bms_workspace::{I2cOptions, Outcome, Sleep, finish, load_pack, show};
use bq76940::{Bq76940, Chip, Circuit, Config, Error, NTC_103AT, Part};
use embedded_hal::{delay::DelayNs, i2c::I2c};

fn main() -> ExitCode {
    finish(run(&I2cOptions::get()))
}

fn run(options: &I2cOptions) -> Outcome {
    let unknown = "the part must be a whole order code, such as BQ7694003";
    let part = options.part.as_deref().map(|name| Part::from_number(name).ok_or(unknown));
    let part = part.transpose()?;
    let chip = part.map_or(Chip::Bq76940, Part::chip);
    let cells = options.cells.unwrap_or(5 * chip.groups());
    let circuit = match part {
        Some(part) => Circuit::for_part(part, cells, options.shunt())?,
        None => Circuit::new(chip, cells, options.shunt())?,
    };
    let circuit = circuit.with_thermistors(&[1, 2, 3][..chip.groups()], &NTC_103AT)?;
    match options.open()? {
        Some(i2c) => print_pack(Bq76940::new(i2c, Sleep, circuit)),
        None => {
            let board = simulate(part.unwrap_or(Part::Bq7694003), &circuit)?;
            print_pack(Bq76940::new(board.i2c(), board.delay(), circuit))
        }
    }
}

fn print_pack(mut monitor: Bq76940<impl I2c<Error: 'static>, impl DelayNs>) -> Outcome {
    println!("chip     at {}", monitor.probe()?);
    let limits = match monitor.attach() {
        Err(Error::NotConfigured) => monitor.init(Config::new())?,
        attached => attached?,
    };
    println!("limits   over {:.3}, under {:.3}", limits.overvoltage(), limits.undervoltage());
    println!(
        "         overcurrent {:.1}, short {:.1}",
        limits.overcurrent(),
        limits.short_circuit()
    );

    for (index, cell) in monitor.measure_cells()?.iter().enumerate() {
        println!("cell {:2}  {}", index + 1, show(cell, 3));
    }
    println!("pack     {}", show(monitor.measure_pack_voltage()?, 2));
    println!("current  {}", show(monitor.measure_current()?, 2));
    for (index, sensor) in monitor.measure_temperatures()?.iter().enumerate() {
        println!("TS{}      {}", index + 1, show(sensor, 0));
    }
    println!("FETs     {}", monitor.read_fets()?);
    println!("faults   {}", monitor.read_faults()?);
    Ok(())
}

/// A pack that feeds 2 A to a load, with no FETs in the way.
fn simulate(part: Part, circuit: &Circuit) -> Outcome<Board> {
    let part = sim::Part::from_number(&part.to_string()).ok_or("this part has no simulator")?;
    let board = Board::builder(part).cells(circuit.cell_count()).shunt(circuit.shunt());
    let board = board.without_fets().build();
    load_pack(board.pack());
    board.boot();
    Ok(board)
}
