//! Simulated boards whose every cell holds a value of its own.
#![allow(dead_code, unused_imports)]

pub use std::time::Duration;

pub use bms_sim::bq76940::{self as sim, Board, Defect};
pub use bms_sim::fault::{Fault as Glitch, Line};
use bms_sim::{Delay, i2c::I2c};
pub use bq76940::*;

pub type Driver = Bq76940<I2c, Delay>;

pub const SHUNT: Resistance = Resistance::from_milliohms(1);
pub const WITH_CRC: Part = Part::Bq7694003;
pub const WITHOUT_CRC: Part = Part::Bq7694000;

pub const fn mv(millivolts: i32) -> Voltage {
    Voltage::from_millivolts(millivolts)
}

pub const fn amps(amps: i32) -> Current {
    Current::from_amps(amps)
}

pub const fn ms(milliseconds: u64) -> Duration {
    Duration::from_millis(milliseconds)
}

pub fn invalid<T>(reason: Reason) -> Reading<T> {
    Err(Invalid::new(0, reason))
}

pub fn only(fault: Fault) -> Faults {
    Faults::NONE.with(fault)
}

/// The voltage that [`build`] gives a cell.
pub fn cell_voltage(cell: usize) -> Voltage {
    mv(3_600 + 10 * cell as i32)
}

/// Within half a count of the cell ADC.
#[track_caller]
pub fn assert_near(reading: Reading<Voltage>, truth: Voltage) {
    assert!((reading.unwrap() - truth).abs().as_microvolts() <= 198, "{reading:?} for {truth}");
}

pub fn builder(part: Part) -> sim::Builder {
    Board::builder(sim::Part::from_number(&part.to_string()).unwrap())
}

/// A board that has just booted.
pub fn build(builder: sim::Builder) -> Board {
    let board = builder.build();
    board
        .pack()
        .cells()
        .enumerate()
        .for_each(|(index, cell)| cell.set_voltage(cell_voltage(index)));
    board.boot();
    board
}

pub fn circuit(board: &Board) -> Circuit {
    let part = Part::from_number(&format!("{:?}", board.part())).unwrap();
    let pins = &[1, 2, 3][..board.part().groups()];
    let circuit = Circuit::for_part(part, board.pack().cells().len(), SHUNT).unwrap();
    circuit.with_thermistors(pins, &NTC_103AT).unwrap()
}

pub fn driver(board: &Board) -> Driver {
    Bq76940::new(board.i2c(), board.delay(), circuit(board))
}

/// 4.2 V and 2.8 V for 1 s, 28 A for 20 ms, and 56 A for 100 µs.
pub fn config() -> Config {
    let cells = Config::new().with_overvoltage(mv(4_200), ms(1_000));
    let cells = cells.with_undervoltage(mv(2_800), ms(1_000));
    let currents = cells.with_overcurrent(amps(28), ms(20));
    currents.with_short_circuit(amps(56), Duration::from_micros(100))
}

/// Configured, with both FETs on.
pub fn running_with(builder: sim::Builder, config: Config) -> (Board, Driver) {
    let board = build(builder);
    let mut monitor = driver(&board);
    monitor.init(config).unwrap();
    monitor.set_fets(Fets::ON).unwrap();
    (board, monitor)
}

pub fn running(part: Part) -> (Board, Driver) {
    running_with(builder(part), config())
}

pub fn counting(builder: sim::Builder) -> (Board, Driver) {
    running_with(builder, config().with_continuous_current(true))
}

pub fn gates(board: &Board) -> (bool, bool) {
    (board.is_charge_fet_on(), board.is_discharge_fet_on())
}

pub fn hex(text: &str) -> Vec<u8> {
    text.split(' ').map(|byte| u8::from_str_radix(byte, 16).unwrap()).collect()
}

/// The register writes that `action` makes, each with its address byte.
pub fn writes<T>(board: &Board, action: impl FnOnce() -> T) -> Vec<Vec<u8>> {
    board.bus().set_recording(true);
    action();
    let frames = board.bus().take_frames().into_iter();
    board.bus().set_recording(false);
    frames.map(|frame| frame.messages[0].clone()).filter(|bytes| bytes.len() > 2).collect()
}
