//! Calibrates the current of a simulated BQ76952, and shows its error before and after.
//!
//! On a bench, a calibrated source or load takes the place of `set_current`.

use std::process::ExitCode;
use std::time::Duration;

use bms_sim::bq769x2::{Board, Channel, Part, SenseInput};
use bms_workspace::{Outcome, finish, load_pack};
use bq769x2::{Bq769x2, Calibration, Chip, Circuit, Config, Current, ErrorBudget, Fets, Link};
use bq769x2::{Resistance, Temperature, Voltage};

const SHUNT: Resistance = Resistance::from_microohms(500);
const AMPS: [i32; 5] = [-100, -20, 0, 5, 50];

fn main() -> ExitCode {
    finish(run())
}

fn run() -> Outcome {
    // The chip's gain is 0.67 % high, its offset is one step, and the shunt is 0.5 % high.
    let board = Board::builder(Part::Bq76952).shunt(SHUNT).build();
    load_pack(board.pack());
    board.set_error(Channel::Current, 11_700, Voltage::from_microvolts(8));
    let circuit = Circuit::new(Chip::Bq76952, 16, SHUNT)?;
    let mut monitor = Bq769x2::new(board.i2c(), board.delay(), circuit);
    let config = Config::new().with_current_range(Current::from_amps(150));
    monitor.init(config.with_short_circuit(Current::from_amps(300), Duration::ZERO))?;
    monitor.set_fets(Fets::ON)?;

    // Two host pins at 3.3 V, each through 100 kΩ onto a filter resistor of 100 Ω.
    let (mut srp, mut srn) =
        (board.sense_pin(SenseInput::Positive), board.sense_pin(SenseInput::Negative));
    let path = monitor.test_sense_path(&mut srp, &mut srn, Voltage::from_microvolts(3_297))?;
    println!("sense path: {path:?}\n");
    let before = errors(&board, &mut monitor)?;

    let load = Current::from_amps(-40);
    board.pack().set_current(Current::ZERO);
    let at_rest = monitor.sample(8)?;
    board.pack().set_current(load);
    let loaded = monitor.sample(8)?;
    let calibration = Calibration::new()
        .with_current_offset(&at_rest)?
        .with_current_gain([(&at_rest, Current::ZERO), (&loaded, load)])?;
    monitor.write_settings(calibration.settings())?;
    let after = errors(&board, &mut monitor)?;

    println!("current   error before   error after");
    for ((amps, before), after) in AMPS.iter().zip(before).zip(after) {
        println!("{amps:5} A   {before:12.2}   {after:11.2}");
    }
    println!("\nstore these, and give them to `init_with`: {calibration:?}\n");

    let (signal, swing) = (Voltage::from_millivolts(50), Temperature::from_celsius(65));
    for (name, budget) in [
        ("uncalibrated", ErrorBudget::uncalibrated(signal, swing)),
        ("calibrated", ErrorBudget::calibrated(signal, swing)),
    ] {
        let (lsb, percent) = (budget.lsb(), budget.percent());
        println!("worst case at 100 A and -40 °C, {name}: {lsb:.2} LSB, {percent:.2} %");
    }
    Ok(())
}

fn errors(
    board: &Board,
    monitor: &mut Bq769x2<impl Link<Error: 'static>, bms_sim::Delay>,
) -> Outcome<Vec<Current>> {
    let error_at = |amps| {
        board.pack().set_current(Current::from_amps(amps));
        board.clock().advance(Duration::from_millis(600));
        Ok(monitor.measure_currents()?.cc3? - Current::from_amps(amps))
    };
    AMPS.into_iter().map(error_at).collect()
}
