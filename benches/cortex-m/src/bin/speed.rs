//! Prints `job devices instructions stack driver-size` for each job.
#![no_std]
#![no_main]

use core::hint::black_box;

use bench::jobs::scans::{self, Bench, Chips};
use bench::meter;
use bench::replay::{Bus, NoDelay, SoundSpi, Wire};
use bms_core::thermistor::{Divider, MURATA_XH103, Table};
use bms_core::{Resistance, Voltage, const_ok};
use cortex_m_semihosting::hprintln;

struct Meter;

impl Bench for Meter {
    type Spi = SoundSpi;
    type I2c = Bus;
    type Delay = NoDelay;

    fn spi(&mut self, _: Chips) -> (SoundSpi, NoDelay) {
        (SoundSpi, NoDelay)
    }

    fn i2c(&mut self, _: Chips) -> (Bus, NoDelay) {
        (Bus, NoDelay)
    }

    fn measure<M>(&mut self, name: &str, devices: usize, monitor: &mut M, job: fn(&mut M) -> bool) {
        let job = black_box(job);
        let mut is_right = job(monitor);
        let stack = meter::stack(&mut || is_right &= job(monitor));
        let before = Wire::now();
        let instructions = meter::instructions(&mut || is_right &= job(monitor));
        assert!(is_right);
        let net = instructions - meter::bus_instructions(before);
        hprintln!("{} {} {} {} {}", name, devices, net, stack, size_of::<M>());
    }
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
    scans::all(&mut Meter);
    thermistors();
    bench::exit(true)
}
