//! A simulated chain whose cells all differ.
#![allow(dead_code, non_upper_case_globals, unused_imports, unused_macros)]

pub use std::time::Duration;

pub use adbms6830::*;
pub use bms_sim::adbms6830::{self as sim, Adc, Defect};
pub use bms_sim::fault::Fault as Mishap;

pub type Monitor<const N: usize> = Adbms6830<bms_sim::isospi::Spi, bms_sim::Delay, N>;

macro_rules! assert_fails {
    ($result:expr, $error:pat) => {
        match $result {
            Err($error) => {}
            other => panic!("not {}: {:?}", stringify!($error), other.err()),
        }
    };
}
pub(crate) use assert_fails;

pub const mv: fn(i32) -> Voltage = Voltage::from_millivolts;
pub const ms: fn(u64) -> Duration = Duration::from_millis;

/// A multiple of 1.5 mV from 1.5 V, which both converters hold exactly.
pub fn step(cell: usize) -> Voltage {
    mv(3_300 + 3 * cell as i32)
}

pub fn steps(cells: usize) -> impl Iterator<Item = Reading<Voltage>> {
    (0..cells).map(step).map(Ok)
}

pub fn config() -> Config {
    Config::new().with_limits(mv(3_000), mv(4_200)).unwrap()
}

pub fn on<const N: usize>(builder: sim::Builder, chain: Chain<N>) -> (sim::Chain, Monitor<N>) {
    let chips = builder.build();
    chips.link().set_rate(500_000);
    chips.pack().cells().enumerate().for_each(|(index, cell)| cell.set_voltage(step(index)));
    (chips.clone(), Adbms6830::new(chips.spi(), chips.delay(), chain))
}

/// Three devices behind an LTC6820, set up with `config`.
pub fn three_with(config: Config) -> (sim::Chain, Monitor<3>) {
    let (chips, mut monitor) = on(sim::Chain::builder(3).ltc6820(), Chain::new());
    monitor.init(config).unwrap();
    (chips, monitor)
}

pub fn three() -> (sim::Chain, Monitor<3>) {
    three_with(config())
}

pub fn reason<T: std::fmt::Debug>(reading: Reading<T>) -> Reason {
    reading.unwrap_err().reason()
}

/// The inputs of each device whose switch is closed now.
pub fn closed(chips: &sim::Chain) -> Vec<u32> {
    chips.devices().map(|device| device.discharging()).collect()
}
