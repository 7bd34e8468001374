//! The battery of Midnight Sun's MSXVI solar car, end to end: simulated, or on the spidev path
//! given. It reads 36 cells and 34 thermistors, then **bleeds the high cells for 30 s**.

mod board;
mod table;

use std::process::ExitCode;
use std::time::Duration;

use adbms1818::{DischargeTimer, Temperature, Voltage};
use bms_sim::msxvi::Msxvi;
use bms_workspace::{Outcome, Sleep, SpiOptions, finish};
use embedded_hal::{delay::DelayNs, spi::SpiDevice};

use board::{Board, OVERVOLTAGE, Scan, UNDERVOLTAGE};

const TOO_HOT: Temperature = Temperature::from_celsius(60);

/// A cell bleeds if it is more than this above the lowest.
const THRESHOLD: Voltage = Voltage::from_millivolts(10);

fn main() -> ExitCode {
    finish(SpiOptions::open().and_then(|spi| match spi {
        Some(spi) => run(spi, Sleep),
        None => {
            let battery = Msxvi::new();
            run(battery.spi(), battery.delay())
        }
    }))
}

fn run(spi: impl SpiDevice<Error: 'static>, delay: impl DelayNs + Clone) -> Outcome {
    let mut board = Board::start(spi, delay)?;
    let scan = board.scan()?;
    table::print(&scan);

    let high = cells_to_bleed(&scan).map_err(|why| format!("not balancing: {why}"))?;
    if high.is_empty() {
        println!("\nNo cell is more than {THRESHOLD:.3} above the lowest: nothing to balance.");
        return Ok(());
    }
    let balanced = balance(&mut board, &high);
    let stopped = board.stop_balancing();
    balanced.and(stopped)
}

/// A missing reading forbids balancing just as a bad one does.
fn cells_to_bleed(scan: &Scan) -> Outcome<Vec<usize>> {
    let pack = scan.cells.summary()?;
    if pack.min() < UNDERVOLTAGE || pack.max() > OVERVOLTAGE {
        return Err("a cell is outside its limits".into());
    }
    for temperature in scan.thermistors.iter().flatten().chain(&scan.boards) {
        if (*temperature)? >= TOO_HOT {
            return Err(format!("a sensor is at {TOO_HOT:.0} or more").into());
        }
    }
    let is_high = |cell| scan.cells.get(cell).is_ok_and(|voltage| voltage - pack.min() > THRESHOLD);
    Ok((0..scan.cells.count()).filter(|&cell| is_high(cell)).collect())
}

fn balance(
    board: &mut Board<impl SpiDevice<Error: 'static>, impl DelayNs + Clone>,
    cells: &[usize],
) -> Outcome {
    let timer = DischargeTimer::new(Duration::from_secs(30))?;
    let numbers: Vec<_> = cells.iter().map(|cell| (cell + 1).to_string()).collect();
    println!(
        "\nBalancing for {:?} under the discharge timer (DTEN through GPIO9)",
        timer.duration()
    );
    println!("  cells over {THRESHOLD:.3} above the lowest: {}", numbers.join(" "));
    board.start_balancing(cells, timer)?;

    // The host only watches. It is the chips' timer that ends the round.
    for seconds in [0, 12, 24, 36] {
        if seconds > 0 {
            board.monitor().wait(Duration::from_secs(12))?;
        }
        let state = board.monitor().read_balancing()?;
        let bleeding =
            state.iter().collect::<Result<Vec<_>, _>>()?.iter().filter(|&&on| on).count();
        let spread = board.monitor().measure_cells()?.summary()?.spread();
        let [first, second] = board.board_temperatures()?;
        let (first, second) = (first?, second?);
        println!(
            "  {seconds:2} s  {bleeding:2} bleeding   spread {spread:.4}   boards {first:.1}, {second:.1}"
        );
        if first.max(second) >= TOO_HOT {
            return Err(format!("a board has reached {TOO_HOT:.0}").into());
        }
        if bleeding == 0 {
            println!("  The timer has ended the round.");
            return Ok(());
        }
    }
    Err("the discharge timer did not end the round".into())
}
