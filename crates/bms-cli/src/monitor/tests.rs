//! A chip that firmware has set up is read as it is, and left so.

use bms_core::Resistance;
use clap::Parser;

use super::*;
use crate::bus::{I2c, Spi};
use crate::options::Options;

const SHUNT: Resistance = Resistance::from_milliohms(1);
const LIMIT: Voltage = Voltage::from_millivolts(4_100);
const SECOND: std::time::Duration = std::time::Duration::from_secs(1);

/// `state` tells the chip's settings. Its second cell bleeds.
#[track_caller]
fn assert_untouched<T: PartialEq + std::fmt::Debug>(
    chip: &str,
    bus: Bus,
    clock: &bms_sim::Clock,
    state: impl Fn() -> T,
) -> Sample {
    let board =
        Board::new(&Options::parse_from(["bms", "dump", "--sim", "--chip", chip]).board).unwrap();
    let (before, mut monitor) = (state(), open(&board, bus, Delay(Some(clock.clone()))).unwrap());
    let sample = monitor.sample().unwrap();
    assert!(monitor.dump().unwrap().iter().all(|row| row.value.is_ok()));
    assert_eq!((state(), &sample.balancing), (before, &Some(vec![1])));
    assert!(sample.cells.iter().all(Result::is_ok), "{sample:?}");
    sample
}

#[test]
fn daisy_chains() {
    use bms_sim::{adbms6830 as new, ltc681x as old};
    let chips = old::Chain::new(old::Variant::Adbms1818, 1);
    let mut firmware =
        adbms1818::Adbms1818::<_, _, 1>::new(chips.spi(), chips.delay(), adbms1818::Chain::new());
    firmware
        .init(adbms1818::Config::new().with_limits(Voltage::from_volts(3), LIMIT).unwrap())
        .unwrap();
    firmware.balance([1]).unwrap();
    assert_untouched("adbms1818", Bus::Spi(Spi::new(chips.spi())), chips.clock(), || {
        (
            [old::Group::ConfigA, old::Group::ConfigB].map(|group| chips.device(0).register(group)),
            chips.bleeding_cells(),
        )
    });

    let chips = new::Chain::new(1);
    let mut firmware =
        adbms6830::Adbms6830::<_, _, 1>::new(chips.spi(), chips.delay(), adbms6830::Chain::new());
    firmware
        .init(adbms6830::Config::new().with_limits(Voltage::from_volts(3), LIMIT).unwrap())
        .unwrap();
    firmware.balance([1]).unwrap();
    assert_untouched("adbms6830", Bus::Spi(Spi::new(chips.spi())), chips.clock(), || {
        (
            [new::Group::ConfigA, new::Group::ConfigB].map(|group| chips.device(0).register(group)),
            chips.bleeding_cells(),
        )
    });
}

#[test]
fn a_bq76940() {
    use ::bq76940::*;
    let chip = bms_sim::bq76940::Board::new(bms_sim::bq76940::Part::Bq7694003);
    let mut firmware = Bq76940::new(
        chip.i2c(),
        chip.delay(),
        Circuit::for_part(Part::Bq7694003, 15, SHUNT).unwrap(),
    );
    chip.boot();
    firmware.init(Config::new().with_overvoltage(LIMIT, SECOND)).unwrap();
    firmware.set_fets(Fets::ON).and_then(|()| firmware.balance([1])).unwrap();
    let state = || (1..=0x0B).map(|at| chip.register(at)).collect::<Vec<_>>();
    assert_eq!(
        assert_untouched("bq76940", Bus::I2c(I2c::new(chip.i2c())), chip.clock(), state).fets,
        Some(Fets::ON)
    );
}

#[test]
fn a_bq769x2_also_when_sealed() {
    use ::bq769x2::*;
    for is_sealed in [false, true] {
        let chip = bms_sim::bq769x2::Board::new(bms_sim::bq769x2::Part::Bq76952);
        let mut firmware =
            Bq769x2::new(chip.i2c(), chip.delay(), Circuit::new(Chip::Bq76952, 16, SHUNT).unwrap());
        firmware.init(Config::new().with_overvoltage(LIMIT, SECOND)).unwrap();
        firmware.set_fets(Fets::ON).and_then(|()| firmware.balance([1])).unwrap();
        if is_sealed {
            firmware.seal().unwrap();
        }
        let state =
            || (chip.memory(0x9180, 0x1C5), chip.config_updates(), chip.is_discharge_fet_on());
        let sample =
            assert_untouched("bq76952", Bus::I2c(I2c::new(chip.i2c())), chip.clock(), state);
        assert_eq!((sample.fets, sample.current.unwrap().is_ok()), (Some(Fets::ON), !is_sealed));
    }
}

#[test]
fn a_bq76907_with_the_cells_that_it_is_set_up_for() {
    use ::bq76907::*;
    let chip = bms_sim::bq76907::Board::builder(bms_sim::bq76907::Part::Bq76907).cells(4).build();
    let mut firmware =
        Bq76907::new(chip.i2c(), chip.delay(), Circuit::new(Chip::Bq76907, 4, SHUNT).unwrap());
    firmware.init(Config::new().with_overvoltage(LIMIT, SECOND)).unwrap();
    firmware.set_fets(Fets::ON).and_then(|()| firmware.balance([1])).unwrap();
    let state = || (chip.memory(0x9000, 0x5E), chip.config_updates(), chip.is_discharge_fet_on());
    assert_eq!(
        assert_untouched("bq76907", Bus::I2c(I2c::new(chip.i2c())), chip.clock(), state)
            .cells
            .len(),
        4
    );
}
