//! The pack as a table, with the two boards side by side.

use std::fmt::Display;

use adbms1818::bms_core::ocv;
use adbms1818::{Reading, Summary};

use crate::board::Scan;

const BAR: usize = 10;
const WIDTH: usize = 37;

pub fn print(scan: &Scan) {
    let pack = scan.cells.summary();
    let rule = |left: &str, middle: &str, right: &str| {
        println!("{left}{0}{middle}{0}{right}", "─".repeat(WIDTH));
    };
    let row = |half: &dyn Fn(usize) -> String| {
        let inner = WIDTH - 2;
        println!("│ {:inner$} │ {:inner$} │", half(0), half(1));
    };

    println!("MSXVI battery: two ADBMS1818 behind an LTC6820");
    rule("┌", "┬", "┐");
    row(&|board| format!("Board {}", board + 1));
    row(&|_| format!("cell  voltage {:BAR$} sensor", ""));
    rule("├", "┼", "┤");
    for line in 0..18 {
        row(&|board| {
            let (index, cell) = (18 * board + line, scan.cells.get(18 * board + line));
            let bar = pack.as_ref().map_or(String::new(), |pack| bar(pack, scan, index));
            let sensor = scan.thermistors[board].get(line).map_or(String::new(), |temperature| {
                format!("{:2} {:>7}", 16 * board + line + 1, shown(*temperature, 1))
            });
            format!("{:3}  {:>8} {bar:BAR$} {sensor}", index + 1, shown(cell, 4))
        });
    }
    rule("├", "┼", "┤");
    row(&|board| {
        let status = &scan.status[board];
        format!(
            "sum   {:>9}   5 V rail {:>8}",
            shown(status.sum_of_cells(), 2),
            shown(status.analog_supply(), 3)
        )
    });
    row(&|board| {
        let die = scan.status[board].die_temperature();
        format!("board {:>9}   die      {:>8}", shown(scan.boards[board], 1), shown(die, 1))
    });
    rule("└", "┴", "┘");

    let sensors = scan.thermistors.iter().flatten().enumerate();
    for (index, why) in sensors.filter_map(|(index, reading)| Some((index, reading.err()?))) {
        println!("Sensor {}: {}", index + 1, why.reason());
    }
    match pack {
        Ok(pack) => print_summary(&pack),
        Err(why) => println!("No summary: {why}"),
    }
}

fn print_summary(pack: &Summary) {
    if let (Some(sum), Ok(charge)) = (pack.sum(), ocv::NMC_LG_M50.state_of_charge(pack.min())) {
        println!("Pack {sum:.2}, about {charge:.0} charged if these are NMC cells at rest");
    }
    let (low, high) = (pack.min_cell() + 1, pack.max_cell() + 1);
    println!(
        "Lowest {:.4} (cell {low}), highest {:.4} (cell {high}), spread {:.4}",
        pack.min(),
        pack.max(),
        pack.spread()
    );
}

/// One block for the lowest cell and a full bar for the highest.
fn bar(pack: &Summary, scan: &Scan, cell: usize) -> String {
    let above = scan.cells.get(cell).map_or(0, |voltage| (voltage - pack.min()).as_microvolts());
    "■".repeat(
        1 + (above as usize * (BAR - 1))
            .checked_div(pack.spread().as_microvolts() as usize)
            .unwrap_or(0),
    )
}

fn shown(reading: Reading<impl Display>, decimals: usize) -> String {
    reading.map_or("invalid".into(), |value| format!("{value:.decimals$}"))
}
