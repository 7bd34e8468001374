//! A chip that firmware has set up is read as it is, with nothing hidden, and left so.

use bms_core::Resistance;
use clap::Parser;

use super::*;
use crate::bus::{I2c, Spi};
use crate::options::Options;

const SHUNT: Resistance = Resistance::from_milliohms(1);
const LIMIT: Voltage = Voltage::from_millivolts(4_100);
const SECOND: std::time::Duration = std::time::Duration::from_secs(1);

fn open_with(options: &str, bus: Bus, clock: &bms_sim::Clock) -> Box<dyn Monitor> {
    let words = "bms dump --i2c any --chip".split(' ').chain(options.split(' '));
    let words = words
        .map(|word| if word == "--i2c" && matches!(bus, Bus::Spi(_)) { "--spi" } else { word });
    let board = Board::new(&Options::parse_from(words).board).unwrap();
    open(&board, bus, Delay(Some(clock.clone()))).unwrap()
}

#[track_caller]
fn assert_warns(sample: &Sample, text: &str) {
    assert!(!sample.is_well() && sample.problems().join("; ").contains(text), "{sample:?}");
}

/// `state` tells the chip's settings. Its second cell bleeds.
#[track_caller]
fn assert_untouched<T: PartialEq + std::fmt::Debug>(
    chip: &str,
    bus: Bus,
    clock: &bms_sim::Clock,
    state: impl Fn() -> T,
) -> Sample {
    let (before, mut monitor) = (state(), open_with(chip, bus, clock));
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
fn a_chain_that_falls_silent_while_its_balancing_is_read_is_not_well() {
    let mut is_told = false;
    for skip in 0..200 {
        let chips = bms_sim::ltc681x::Chain::new(bms_sim::ltc681x::Variant::Adbms1818, 1);
        let mut monitor = open_with("adbms1818", Bus::Spi(Spi::new(chips.spi())), chips.clock());
        let link = chips.link().clone();
        chips.link().hook_after(skip, move || link.set_miso(bms_sim::fault::Line::StuckHigh));
        let Ok(sample) = monitor.sample() else { continue };
        assert_eq!(sample.is_well(), sample.balancing.is_some(), "{sample:?}");
        is_told |= sample.problems().iter().any(|problem| problem.contains("its balancing"));
    }
    assert!(is_told);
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

#[test]
fn a_cell_that_the_settings_leave_out_is_not_passed_over() {
    let chip = bms_sim::bq769x2::Board::new(bms_sim::bq769x2::Part::Bq76952);
    chip.boot();
    // Vcell Mode without input 12.
    chip.configure(&[(0x9304, &[0xFF, 0xF7][..])]);
    let sample = open_with("bq76952", Bus::I2c(I2c::new(chip.i2c())), chip.clock()).sample();
    assert_warns(&sample.unwrap(), "input 12 has a cell");

    let sample =
        open_with("bq76952 --cells 16", Bus::I2c(I2c::new(chip.i2c())), chip.clock()).sample();
    assert_eq!(
        sample.unwrap().problems(),
        ["input 12 has a cell that Vcell Mode leaves unprotected"]
    );
    // No board can lack its top input.
    chip.configure(&[(0x9304, &[0xFF, 0x7F][..])]);
    let sample = open_with("bq76952", Bus::I2c(I2c::new(chip.i2c())), chip.clock()).sample();
    assert_warns(&sample.unwrap(), "input 16 has a cell");

    let chip = bms_sim::bq76940::Board::new(bms_sim::bq76940::Part::Bq7692003);
    chip.boot();
    let sample =
        open_with("bq76920 --cells 4", Bus::I2c(I2c::new(chip.i2c())), chip.clock()).sample();
    assert_warns(&sample.unwrap(), "input 4 has a cell");

    // Seven cells, and a Vcell Mode of 4.
    let chip = bms_sim::bq76907::Board::builder(bms_sim::bq76907::Part::Bq76907);
    let chip = chip.otp(0x901B, &[4]).build();
    let sample = open_with("bq76907", Bus::I2c(I2c::new(chip.i2c())), chip.clock()).sample();
    assert_warns(&sample.unwrap(), "do not add up");
}

#[test]
fn a_chip_that_is_not_protecting_has_no_faults_to_show() {
    use embedded_hal::i2c::I2c as _;
    for (code, state) in [(0x90, "CONFIG_UPDATE"), (0x0F, "DEEPSLEEP")] {
        let large = bms_sim::bq769x2::Board::new(bms_sim::bq769x2::Part::Bq76952);
        let small = bms_sim::bq76907::Board::new(bms_sim::bq76907::Part::Bq76907);
        for (name, mut i2c, clock) in
            [("bq76952", large.i2c(), large.clock()), ("bq76907", small.i2c(), small.clock())]
        {
            for _ in 0..2 {
                clock.advance(SECOND);
                i2c.write(0x08, &[0x3E, code, 0x00]).unwrap();
            }
            clock.advance(SECOND);
            let sample = match open_with(name, Bus::I2c(I2c::new(i2c)), clock).sample() {
                Err(Failure::Failed(error)) => Sample::default().lost(error),
                sample => sample.unwrap(),
            };
            assert_warns(&sample, state);
            assert_eq!(sample.faults, None);
        }
    }
}

#[test]
fn the_thermistors_of_a_sealed_bq769x2_count_only_if_they_are_read() {
    use bms_sim::bq769x2::{Board, Part, Pin};
    use embedded_hal::i2c::I2c as _;
    let chip = Board::new(Part::Bq76952);
    chip.thermistor(Pin::Ts1).set_temperature(Temperature::from_celsius(95));
    chip.boot();
    chip.i2c().write(0x08, &[0x3E, 0x30, 0x00]).unwrap();
    let look = |options| {
        chip.clock().advance(SECOND);
        let mut monitor = open_with(options, Bus::I2c(I2c::new(chip.i2c())), chip.clock());
        let none =
            Limits { gpio_swing: None, bleed_drop: None, pin_capacitance: None, own_wires: false };
        let mut findings = monitor.diagnose(&none).unwrap().into_iter();
        (
            monitor.sample().unwrap(),
            findings.find(|each| each.check == "thermistors").unwrap().verdict,
        )
    };
    let (sample, verdict) = look("bq76952");
    assert_warns(&sample, "give --thermistor-pins");
    assert_eq!(verdict, Verdict::Skipped);

    let (sample, verdict) = look("bq76952 --thermistor-pins 1");
    let (name, sensor) = &sample.temperatures[0];
    assert!(name == "ts1" && sensor.unwrap().as_centicelsius().abs_diff(9_500) <= 10);
    assert_eq!(verdict, Verdict::Pass);
    chip.thermistor(Pin::Ts1).set_condition(bms_sim::thermistor::Condition::Open);
    assert!(matches!(look("bq76952 --thermistor-pins 1").1, Verdict::Fail(_)));
}

#[test]
fn a_bq76940_that_is_half_set_up_keeps_its_fets_and_its_counter() {
    use embedded_hal::i2c::I2c as _;
    // SYS_CTRL1 and SYS_CTRL2: without CC_CFG alone, with DELAY_DIS, and without ADC_EN.
    for (controls, is_read) in [([0x10, 0x43], true), ([0x10, 0xC3], false), ([0x00, 0x43], false)]
    {
        let chip = bms_sim::bq76940::Board::new(bms_sim::bq76940::Part::Bq7694002);
        chip.boot();
        chip.clock().advance(SECOND);
        chip.i2c().write(0x08, &[0x04, controls[0], controls[1]]).unwrap();
        let sample = open_with("bq76940", Bus::I2c(I2c::new(chip.i2c())), chip.clock()).sample();
        assert_eq!((sample.is_ok(), chip.register(0x05)), (is_read, controls[1]));
    }
}
