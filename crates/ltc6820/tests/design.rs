//! The `const` helpers against the datasheet's figures.

use embedded_hal::digital::PinState::{High, Low};
use embedded_hal::spi::{MODE_0, MODE_1, MODE_2, MODE_3};
use ltc6820::bms_core::{Resistance, Voltage};
use ltc6820::{Bias, Link, SlaveSpeed, spi_mode, straps};

const fn ohms(ohms: u64) -> Resistance {
    Resistance::from_ohms(ohms)
}

#[test]
fn the_mode_is_twice_pol_plus_pha() {
    for (pins, mode) in
        [((Low, Low), MODE_0), ((Low, High), MODE_1), ((High, Low), MODE_2), ((High, High), MODE_3)]
    {
        assert_eq!((spi_mode(pins.0, pins.1), straps(mode)), (mode, pins));
    }
}

#[test]
fn the_clock_follows_the_slave_and_the_cable() {
    let clock = |link: Link, metres| link.with_cable(metres).unwrap().max_clock_hz();
    assert_eq!(
        [10, 20, 50].map(|metres| clock(Link::monitors(2), metres)),
        [1_000_000, 909_090, 714_285]
    );
    let slaves = [SlaveSpeed::Slow, SlaveSpeed::Mhz1, SlaveSpeed::Mhz2].map(Link::slave);
    assert_eq!(slaves.map(|link| clock(link, 1)), [200_000, 1_000_000, 2_000_000]);
    assert_eq!(slaves.map(|link| clock(link, 100)), [200_000, 526_315, 526_315]);
}

#[test]
fn the_datasheets_bias_networks() {
    for (rb1, rb2, termination, microamps, amplitude_mv, threshold_mv) in [
        (1_210, 787, 100, 1_000, 1_000, 394),
        (2_800, 1_200, 120, 500, 600, 300),
        (3_010, 1_000, 100, 500, 500, 250),
    ] {
        let bias = Bias::new(ohms(rb1), ohms(rb2)).unwrap();
        let amplitude = bias.amplitude(ohms(termination), Voltage::from_volts(5)).unwrap();
        assert!(bias.microamps().abs_diff(microamps) <= 2);
        assert!(amplitude.as_millivolts().abs_diff(amplitude_mv) <= 2);
        assert!(bias.threshold().as_millivolts().abs_diff(threshold_mv) <= 1);
    }
}

#[test]
fn networks_out_of_range_are_refused() {
    // Too much bias, too little, and ICMP too low and too high.
    for (rb1, rb2) in [(0, 1_200), (15_000, 5_100), (3_700, 300), (900, 3_100), (0, 0)] {
        assert!(Bias::new(ohms(rb1), ohms(rb2)).is_err(), "{rb1} and {rb2}");
    }
    assert!(Bias::design(1_001, Voltage::from_millivolts(300)).is_err());
    assert!(Bias::design(500, Voltage::from_millivolts(751)).is_err());

    let bias = Bias::design(1_000, Voltage::from_millivolts(300)).unwrap();
    let amplitude =
        |termination, vdd| bias.amplitude(ohms(termination), Voltage::from_millivolts(vdd));
    assert_eq!(amplitude(120, 2_900), Ok(Voltage::from_millivolts(1_200)));
    assert!(
        amplitude(120, 2_800).is_err()
            && amplitude(170, 5_000).is_err()
            && amplitude(30, 5_000).is_err()
    );
}
