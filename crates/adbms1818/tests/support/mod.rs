//! Simulated chains whose every cell and GPIO holds a value of its own.
#![allow(dead_code, unused_imports)]

mod spy;

pub use std::time::Duration;

pub use adbms1818::*;
pub use bms_sim::fault::Fault;
pub use bms_sim::ltc681x::{self as sim, Defect, Dten, Group, ResetRules, Variant};
use bms_sim::{Delay, isospi::Spi};
pub use spy::spied;

pub type Driver<P, const N: usize> = Monitor<P, Spi, Delay, N>;
pub type Three = Driver<part::Adbms1818, 3>;

pub const fn mv(millivolts: i32) -> Voltage {
    Voltage::from_millivolts(millivolts)
}

pub const fn seconds(seconds: u64) -> Duration {
    Duration::from_secs(seconds)
}

/// The voltage that [`build`] gives a cell.
pub fn cell_voltage(cell: usize) -> Voltage {
    Voltage::from_microvolts(3_000_000 + 1_700 * cell as i32)
}

pub fn build(builder: sim::Builder) -> sim::Chain {
    let chips = builder.build();
    chips
        .pack()
        .cells()
        .enumerate()
        .for_each(|(index, cell)| cell.set_voltage(cell_voltage(index)));
    chips
}

pub fn config<P: part::Part>() -> Config<P> {
    Config::new().with_limits(mv(2_500), mv(4_200)).unwrap()
}

pub fn started<P: part::Part, const N: usize>(
    chips: &sim::Chain,
    chain: Chain<P, N>,
) -> Driver<P, N> {
    let mut monitor = Monitor::new(chips.spi(), chips.delay(), chain);
    monitor.init(config()).unwrap();
    monitor
}

/// Three ADBMS1818 behind an LTC6820 with DTEN high, initialised.
pub fn three() -> (sim::Chain, Three) {
    three_with(|builder| builder)
}

pub fn three_with(change: impl FnOnce(sim::Builder) -> sim::Builder) -> (sim::Chain, Three) {
    let chips =
        build(change(sim::Chain::builder(Variant::Adbms1818, 3).ltc6820().dten(Dten::High)));
    let monitor = started(&chips, Chain::new());
    (chips, monitor)
}

#[track_caller]
pub fn assert_all_right<const N: usize>(cells: &Cells<N>, count: usize) {
    let expected: Vec<_> = (0..count).map(|cell| Ok(cell_voltage(cell))).collect();
    assert_eq!(cells.iter().collect::<Vec<_>>(), expected);
}

pub fn invalid<T>(device: usize, reason: Reason) -> Reading<T> {
    Err(Invalid::new(device, reason))
}

pub fn devices(set: DeviceSet) -> Vec<usize> {
    set.iter().collect()
}

/// How many transactions of `operation` come before the first that starts with `code`.
pub fn frames_before(chips: &sim::Chain, code: [u8; 2], operation: impl FnOnce()) -> u64 {
    chips.link().set_recording(true);
    operation();
    let frames = chips.link().take_frames();
    chips.link().set_recording(false);
    frames.iter().position(|frame| frame.mosi.starts_with(&code)).expect("the command is sent")
        as u64
}

/// Runs `$test::<Part>(variant)` for every member of the family.
#[macro_export]
macro_rules! every_part {
    ($test:ident) => {
        $test::<part::Adbms1818>(Variant::Adbms1818);
        $test::<part::Ltc6813>(Variant::Ltc6813);
        $test::<part::Ltc6812>(Variant::Ltc6812);
        $test::<part::Ltc6811>(Variant::Ltc6811_1);
        $test::<part::Ltc6811Addressed>(Variant::Ltc6811_2);
        $test::<part::Ltc6804>(Variant::Ltc6804_1);
        $test::<part::Ltc6804Addressed>(Variant::Ltc6804_2);
    };
}
