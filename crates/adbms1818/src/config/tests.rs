//! Settings in physical units, at the edges of their ranges.

use crate::{Gpio, RedundancyPath, Voltage, part};

type Config = crate::Config<part::Adbms1818>;

const UV: fn(i32) -> Voltage = Voltage::from_microvolts;

#[test]
fn limits_span_twelve_bits_of_1600_microvolts() {
    let limits = |low, high| {
        let config = Config::new().with_limits(UV(low), UV(high));
        config
            .map(|config| [config.undervoltage(), config.overvoltage()])
            .map_err(|error| [error.min(), error.max()])
    };
    for (low, high) in [(1_600, 6_552_000), (6_550_400, 6_552_000), (1_600, 3_200)] {
        assert_eq!(limits(low, high), Ok([low, high].map(UV)));
    }
    for low in [-5_000, 1_599, 6_550_401, 7_000_000] {
        assert_eq!(limits(low, 6_552_000), Err([1_600, 6_550_400].map(UV)));
    }
    for high in [3_201_599, 6_552_001, 7_000_000] {
        assert_eq!(limits(3_200_000, high), Err([3_201_600, 6_552_000].map(UV)));
    }
}

#[test]
fn each_setting_leaves_the_others() {
    let config =
        Config::new().with_pulled_down(&[Gpio::G2, Gpio::G9]).with_redundancy(RedundancyPath::Adc2);
    for on in [false, true] {
        let config = config.with_reference_on(on);
        assert_eq!((config.reference_on(), config.redundancy()), (on, RedundancyPath::Adc2));
        assert!(config.pulled_down().iter().eq([2, 9]));
    }
}
