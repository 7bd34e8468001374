//! Settings in physical units, at the edges of their steps and ranges.

use core::time::Duration;

use crate::{Config, Filter, Gpio, Voltage};

const UV: fn(i32) -> Voltage = Voltage::from_microvolts;

#[test]
fn limits_span_twelve_signed_bits_of_2400_microvolts_around_1500_millivolts() {
    let limits = |low, high| {
        let config = Config::new().with_limits(UV(low), UV(high));
        config
            .map(|config| [config.undervoltage(), config.overvoltage()])
            .map_err(|error| [error.min(), error.max()])
    };
    for (low, high) in [(-3_415_200, 6_412_800), (6_410_400, 6_412_800), (-3_415_200, -3_412_800)] {
        assert_eq!(limits(low, high), Ok([low, high].map(UV)));
    }
    for low in [-3_415_201, 6_410_401, 7_000_000] {
        assert_eq!(limits(low, 6_412_800), Err([-3_415_200, 6_410_400].map(UV)));
    }
    for high in [3_902_399, 6_412_801] {
        assert_eq!(limits(3_900_000, high), Err([3_902_400, 6_412_800].map(UV)));
    }
}

#[test]
fn the_mismatch_rounds_down() {
    let applied =
        |asked| Config::new().with_mismatch(UV(asked)).ok().map(|config| config.mismatch());
    let mut below = None;
    for step in [5_100, 8_100, 9_000, 10_050, 15_000, 19_950, 25_050, 40_050] {
        assert_eq!([step - 1, step].map(applied), [below, Some(UV(step))]);
        below = Some(UV(step));
    }
    assert_eq!(applied(40_051), None);
}

#[test]
fn the_soak_rounds_up() {
    let us = Duration::from_micros;
    let applied = |asked| Config::new().with_soak(us(asked)).ok().map(|config| config.soak());
    for step in (0..=14).map(|power| 32 << power) {
        assert_eq!([step / 2 + 1, step].map(applied), [Some(us(step)); 2]);
    }
    assert_eq!([0, 524_289].map(applied), [Some(Duration::ZERO), None]);
}

#[test]
fn each_setting_leaves_the_others() {
    let config = Config::new().with_pulled_down(&[Gpio::G2, Gpio::G10]).with_filter(Filter::Hz110);
    for on in [false, true] {
        let config = config.with_reference_on(on);
        assert_eq!((config.reference_on(), config.filter()), (on, Filter::Hz110));
        assert!(config.pulled_down().iter().eq([2, 10]));
    }
}
