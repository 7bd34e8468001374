//! A BQ76920 and a BQ76930 on one simulated I2C bus, read as one string of 12 cells.
//!
//! The upper chip's ground is the top of the lower chip's cells, far beyond the 3.6 V that its I2C
//! pins take. **On a real board it needs an I2C isolator.** The two also need different addresses.

use std::cell::RefCell;
use std::process::ExitCode;

use bms_core::blocking::CellMonitor;
use bms_core::string::{Series, Summary};
use bms_core::{Invalid, Resistance, Voltage};
use bms_sim::bq76940::{self as sim, Board};
use bms_workspace::{Outcome, finish};
use bq76940::{Bq76940, Circuit, Config, Part};
use embedded_hal_bus::i2c::RefCellDevice;

/// A cell this far from the median is worth a look.
const ODD: Voltage = Voltage::from_millivolts(100);

fn main() -> ExitCode {
    finish(run())
}

fn run() -> Outcome {
    println!("Simulated chips. Real ones on stacked cells need an I2C isolator between them.\n");
    let (low_board, high_board) = simulate();
    let (bus, shunt) = (RefCell::new(low_board.i2c()), Resistance::from_milliohms(1));
    let monitor = |part, cells, board: &Board| -> Outcome<_> {
        let circuit = Circuit::for_part(part, cells, shunt)?;
        let mut monitor = Bq76940::new(RefCellDevice::new(&bus), board.delay(), circuit);
        monitor.boot(&mut board.boot_pin())?;
        monitor.init(Config::new())?;
        Ok(monitor)
    };
    let lower = monitor(Part::Bq7692003, 4, &low_board)?;
    let upper = monitor(Part::Bq7693007, 8, &high_board)?;
    print_string(&mut Series::new(lower, upper))
}

/// Works on any monitor, or any string of them.
fn print_string(string: &mut impl CellMonitor<Error: 'static>) -> Outcome {
    let mut cells = vec![Err(Invalid::default()); string.cell_count()];
    string.measure_cells_into(&mut cells)?;

    let mut sorted: Vec<Voltage> = cells.iter().flatten().copied().collect();
    sorted.sort();
    let median = *sorted.get(sorted.len() / 2).ok_or("no cell has a valid reading")?;
    for (cell, number) in cells.iter().zip(1..) {
        match *cell {
            Ok(voltage) if (voltage - median).abs() > ODD => {
                println!(
                    "cell {number:2}  {voltage:.3}  odd: {:.3} from the median",
                    voltage - median
                );
            }
            Ok(voltage) => println!("cell {number:2}  {voltage:.3}"),
            Err(why) => println!("cell {number:2}  {why}"),
        }
    }
    println!("spread   {:.3}", Summary::of(cells)?.spread());
    Ok(())
}

fn simulate() -> (Board, Board) {
    let lower = Board::builder(sim::Part::Bq7692003).cells(4).build();
    let upper = Board::builder(sim::Part::Bq7693007).cells(8).bus(lower.bus()).build();
    for (cell, index) in lower.pack().cells().chain(upper.pack().cells()).zip(0..) {
        cell.set_voltage(Voltage::from_millivolts(3_700 + index * 7 % 11));
    }
    upper.cell(4).set_voltage(Voltage::from_millivolts(3_412));
    (lower, upper)
}
