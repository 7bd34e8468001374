//! Prints `job devices instructions stack driver-size` for each job.
#![no_std]
#![no_main]

use core::hint::black_box;

use adbms1818::Chain;
use bench::jobs::{self, Ours, OursAsync, Peer};
use bench::stub::{Ltc681x, NoDelay, Wire};
use bench::{counting_stub, i2c_stub, meter};
use bms_core::thermistor::{Divider, MURATA_XH103, Table};
use bms_core::{Resistance, Voltage, const_ok};
use cortex_m_semihosting::hprintln;

/// The job runs three times on one driver: to warm up, for its stack, and for its instructions.
fn measure(job: &mut dyn FnMut() -> bool) -> (u32, u32) {
    let mut right = job();
    let stack = meter::stack(&mut || right &= job());
    let instructions = meter::instructions(&mut || right &= job());
    assert!(right);
    (instructions, stack)
}

/// `$new` makes a driver on `$bus`.
macro_rules! row {
    ($name:literal, $devices:expr, $job:path, |$bus:ident: $stub:ty| $new:expr) => {{
        // A first run alone shows how much of the traffic belongs to warming up.
        let (mut first, mut all) = (<$stub>::default(), <$stub>::default());
        let new = |$bus| $new;
        assert!($job(black_box(&mut new(&mut first))));
        let mut driver = new(&mut all);
        let (instructions, stack) = measure(&mut || $job(black_box(&mut driver)));
        let size = size_of_val(&driver);
        let net = instructions - bus_share(&first.wire, &all.wire);
        hprintln!("{} {} {} {} {}", $name, $devices, net, stack, size);
    }};
}

fn bus_share(first: &Wire, all: &Wire) -> u32 {
    (meter::bus_instructions(all) - meter::bus_instructions(first)) / 2
}

#[inline(never)]
fn peer<const N: usize>() {
    row!("peer", N, jobs::peer, |bus: Ltc681x| Peer::<N>::ltc6813(bus));
}

#[inline(never)]
fn ours<const N: usize>() {
    row!("scan", N, jobs::scan, |bus: Ltc681x| Ours::<N>::new(bus, NoDelay, Chain::new()));
}

#[inline(never)]
fn variants() {
    row!("by-value", 12, jobs::scan_by_value, |bus: Ltc681x| {
        Ours::<12>::new(bus, NoDelay, Chain::new())
    });
    row!("async", 12, jobs::scan_async, |bus: Ltc681x| {
        OursAsync::<12>::new(bus, NoDelay, Chain::new())
    });
}

#[inline(never)]
fn adbms6830() {
    row!("adbms6830", 12, jobs::adbms6830, |bus: counting_stub::Adbms6830| {
        adbms6830::Adbms6830::<_, _, 12>::new(bus, NoDelay, adbms6830::Chain::new())
    });
}

#[inline(never)]
fn bq76940() {
    use bq76940::{Bq76940, Circuit, Part};
    let circuit = const_ok!(Circuit::for_part(Part::Bq7694003, 15, Resistance::from_milliohms(1)));
    row!("bq76940", 1, jobs::bq76940, |bus: i2c_stub::Bq76940| {
        let mut monitor = Bq76940::new(bus, NoDelay, circuit);
        assert!(monitor.attach().is_ok());
        monitor
    });
}

#[inline(never)]
fn bq769x2() {
    row!("bq769x2", 1, jobs::bq769x2, |bus: i2c_stub::Bq769x2| jobs::attach_bq769x2(bus));
}

/// The mean over 0 to 60 °C, from the divider's voltage on both sides.
fn thermistors() {
    const DIVIDER: Divider = const_ok!(Divider::pull_up(Resistance::from_ohms(10_000)));
    static TABLE: Table = const_ok!(Table::new(&MURATA_XH103, DIVIDER));
    // Murata's table gives 27.219, 12.081, 5.834 and 3.014 kΩ.
    let points = [(2_194, 0), (1_641, 2_000), (1_105, 4_000), (695, 6_000)];
    let (mut by_table, mut by_floats) = (0, 0);
    for (millivolts, centicelsius) in points {
        let (tap, supply) = black_box((Voltage::from_millivolts(millivolts), 3_000_000));
        let (mut table, mut floats) = (None, None);
        by_table += meter::instructions(&mut || {
            table = TABLE.temperature(tap, Voltage::from_microvolts(supply)).ok();
        });
        by_floats += meter::instructions(&mut || {
            let tap = tap.as_microvolts();
            floats = MURATA_XH103.celsius_f32(10_000.0 * tap as f32 / (supply - tap) as f32).ok();
        });
        assert!((table.unwrap().as_centicelsius() - centicelsius).abs() < 20);
        assert!(((floats.unwrap() * 100.0) as i32 - centicelsius).abs() < 20);
    }
    hprintln!("table 1 {}\nfloats 1 {}", by_table / 4, by_floats / 4);
}

#[cortex_m_rt::entry]
fn main() -> ! {
    meter::start();
    [peer::<1>, peer::<2>, peer::<12>, peer::<32>].iter().for_each(|row| row());
    [ours::<1>, ours::<2>, ours::<12>, ours::<32>, variants].iter().for_each(|row| row());
    adbms6830();
    bq76940();
    bq769x2();
    thermistors();
    bench::exit(true)
}
