//! Prints the pack on a BQ769x2: simulated, or on the i2c-dev path given.
//!
//! It is safe on a live pack: it takes the chip as it is, and changes nothing.

use std::process::ExitCode;

use bms_sim::bq769x2::{self as sim, Board};
use bms_workspace::{I2cOptions, Outcome, Sleep, finish, load_pack, show};
use bq769x2::{Bq769x2, Chip, Circuit, Limit, Link, Ntc, Pin, Role};
use embedded_hal::delay::DelayNs;

fn main() -> ExitCode {
    finish(run(&I2cOptions::get()))
}

fn run(options: &I2cOptions) -> Outcome {
    let unknown = "the part must be BQ76922, BQ76942, BQ769142, BQ76952 or BQ76972";
    let chip =
        options.part.as_deref().map_or(Some(Chip::Bq76952), Chip::from_number).ok_or(unknown)?;
    let cells = options.cells.unwrap_or(chip.inputs().count());
    let circuit = Circuit::new(chip, cells, options.shunt())?.with_thermistor(
        Pin::Ts1,
        Ntc::R10k,
        Role::Cell,
    );
    match options.open()? {
        Some(i2c) => print_pack(Bq769x2::new(i2c, Sleep, circuit)),
        None => {
            let is_named =
                |part: &&sim::Part| Chip::from_number(&format!("{part:?}")) == Some(chip);
            let part = sim::Part::ALL.iter().find(is_named).ok_or("this part has no simulator")?;
            let board =
                Board::builder(*part).cells(cells).shunt(circuit.shunt()).without_fets().build();
            load_pack(board.pack());
            print_pack(Bq769x2::new(board.i2c(), board.delay(), circuit))
        }
    }
}

fn print_pack(mut monitor: Bq769x2<impl Link<Error: 'static>, impl DelayNs>) -> Outcome {
    println!("chip     on {}", monitor.probe()?);
    let limits = monitor.attach()?;
    println!(
        "limits   over {}, under {}",
        limit(limits.overvoltage(), 3),
        limit(limits.undervoltage(), 3)
    );
    println!(
        "         overcurrent {}, short {}",
        limit(limits.overcurrent(), 1),
        limit(limits.short_circuit(), 1)
    );

    for (index, cell) in monitor.measure_cells()?.iter().enumerate() {
        println!("cell {:2}  {}", index + 1, show(cell, 3));
    }
    println!("pack     {}", show(monitor.measure_pack_voltage()?, 2));
    println!("current  {}", show(monitor.measure_current()?, 2));
    let sensors = monitor.measure_temperatures()?;
    println!("TS1      {}\ndie      {}", show(sensors.at(Pin::Ts1), 0), show(sensors.die(), 0));
    let status = monitor.read_status()?;
    println!("FETs     {}\nfaults   {}", status.fets(), status.faults());
    Ok(())
}

fn limit(limit: Option<Limit<impl std::fmt::Display>>, decimals: usize) -> String {
    limit.map_or("off".into(), |limit| format!("{limit:.decimals$}"))
}
