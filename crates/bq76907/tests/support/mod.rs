//! A simulated pack.
#![allow(dead_code, non_upper_case_globals, unused_imports, unused_macros)]

pub use std::time::Duration;

pub use bms_sim::bq76907::{self as sim, Board, Defect, Mode};
pub use bms_sim::fault::Fault as Mishap;
pub use bq76907::timing::{CurrentMode, Scan, Settling, Slowdown, Speed};
pub use bq76907::*;

pub type Monitor = Bq76907<bms_sim::i2c::I2c, bms_sim::Delay>;

macro_rules! assert_fails {
    ($result:expr, $error:pat) => {
        let result = $result;
        assert!(matches!(result, Err($error)), "{result:?}");
    };
}
pub(crate) use assert_fails;

pub const SHUNT: Resistance = Resistance::from_milliohms(1);
pub const mv: fn(i32) -> Voltage = Voltage::from_millivolts;
pub const amps: fn(i32) -> Current = Current::from_amps;
pub const celsius: fn(i32) -> Temperature = Temperature::from_celsius;
pub const ms: fn(u64) -> Duration = Duration::from_millis;
pub const us: fn(u64) -> Duration = Duration::from_micros;

pub fn staircase(cells: i32) -> impl Iterator<Item = Reading<Voltage>> {
    (0..cells).map(|cell| Ok(mv(3_600 + 10 * cell)))
}

/// A started board whose cells differ, and stay as they are under load.
pub fn build(builder: sim::Builder) -> Board {
    let board = builder.build();
    board.bus().set_adapter(bms_sim::i2c::Adapter::strictest());
    board.pack().cells().zip(staircase(7)).for_each(|(cell, step)| cell.set_voltage(step.unwrap()));
    board.boot();
    board
}

pub fn builder() -> sim::Builder {
    Board::builder(sim::Part::Bq76907).cells(4)
}

pub fn circuit() -> Circuit {
    Circuit::new(Chip::Bq76907, 4, SHUNT).unwrap().with_thermistor(&NTC_103AT).unwrap()
}

pub fn config() -> Config {
    Config::new()
        .with_overvoltage(mv(4_200), ms(300))
        .with_undervoltage(mv(2_800), ms(300))
        .with_short_circuit(amps(200), us(61))
}

pub fn monitor(board: &Board) -> Monitor {
    Bq76907::new(board.i2c(), board.delay(), circuit())
}

pub fn blank() -> (Board, Monitor) {
    let board = build(builder());
    (board.clone(), monitor(&board))
}

/// Configured, with both FETs on.
pub fn running(config: Config) -> (Board, Monitor) {
    running_on(builder(), config)
}

pub fn running_on(builder: sim::Builder, config: Config) -> (Board, Monitor) {
    let board = build(builder);
    let mut monitor = monitor(&board);
    monitor.init(config).unwrap();
    monitor.set_fets(Fets::ON).unwrap();
    (board, monitor)
}

pub fn gates(board: &Board) -> Fets {
    Fets { charge: board.is_charge_fet_on(), discharge: board.is_discharge_fet_on() }
}

pub fn pass(board: &Board, milliseconds: u64) {
    board.clock().advance(ms(milliseconds));
}

pub fn reason<T: std::fmt::Debug>(reading: Reading<T>) -> Reason {
    reading.unwrap_err().reason()
}

pub fn tripped(monitor: &mut Monitor) -> Vec<Protection> {
    monitor.read_status().unwrap().tripped().collect()
}

#[track_caller]
pub fn assert_near(found: Reading<Current>, truth: Current, milliamps: i32) {
    assert!((found.unwrap() - truth).abs().as_milliamps() <= milliamps, "{found:?} for {truth}");
}
