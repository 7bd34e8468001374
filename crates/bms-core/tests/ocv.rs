//! OCV curves against figures of the source data.

use bms_core::ocv::*;
use bms_core::{StateOfCharge, Voltage};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const PRESETS: [Curve; 4] = [NMC_LG_M50, NCA_PANASONIC_18650PF, LFP_A123_26650, LTO_13AH];

fn millivolts(voltage: Voltage) -> f64 {
    f64::from(voltage.as_microvolts()) / 1e3
}

#[test]
fn presets_match_the_source_at_and_between_their_points() {
    let percents = [0, 7, 10, 22, 50, 73, 90, 96, 100];
    let sources = [
        [2872.3, 3253.6, 3323.9, 3485.8, 3693.5, 3932.4, 4084.8, 4115.6, 4175.3],
        [2861.2, 3287.7, 3345.0, 3481.7, 3663.5, 3886.3, 4058.5, 4112.4, 4175.0],
        [2216.5, 3154.3, 3202.5, 3250.1, 3298.3, 3328.2, 3339.9, 3347.2, 3569.9],
        [2000.0, 2113.0, 2125.0, 2158.8, 2224.0, 2327.6, 2458.0, 2570.4, 2800.0],
    ];
    for (curve, source) in PRESETS.iter().zip(sources) {
        for (percent, expected) in percents.into_iter().zip(source) {
            let got = millivolts(curve.voltage(StateOfCharge::from_percent(percent)));
            assert!((got - expected).abs() < 2.5, "{percent} %: {got} is not {expected}");
        }
    }
}

#[test]
fn slopes_tell_a_plateau_from_a_ramp() {
    // Between 45 and 50 %: (3693.5 - 3658.7) / 5 and (3298.3 - 3296.7) / 5.
    let at = StateOfCharge::from_percent(46);
    assert!((millivolts(NMC_LG_M50.slope_at(at)) - 6.96).abs() < 0.5);
    assert_eq!(LFP_A123_26650.slope_at(at), Voltage::from_microvolts(320));
    assert_eq!(LTO_13AH.slope_at(StateOfCharge::FULL), Voltage::from_microvolts(57_400));
    assert_eq!(LTO_13AH.slope_at(StateOfCharge::EMPTY), Voltage::from_millivolts(21));
}

#[test]
fn a_voltage_off_the_curve_is_refused_or_clamped_as_asked() {
    let high = Voltage::from_millivolts(2801);
    let error = LTO_13AH.state_of_charge(high).unwrap_err();
    assert_eq!(
        error.to_string(),
        "the open-circuit voltage must be from 2 V to 2.8 V, not 2.801 V"
    );
    assert!(LTO_13AH.state_of_charge(Voltage::from_millivolts(1999)).is_err());
    assert_eq!(LTO_13AH.state_of_charge_clamped(high), StateOfCharge::FULL);
    assert_eq!(LTO_13AH.state_of_charge_clamped(Voltage::MIN), StateOfCharge::EMPTY);
}

#[test]
fn bad_tables_are_refused_with_their_row() {
    let check = |rows: &[(u8, i32)]| {
        let points: Vec<_> = rows.iter().map(|&(percent, mv)| Point::new(percent, mv)).collect();
        Curve::new(&points).map(|_| ())
    };
    assert_eq!(check(&[]), Err(CurveError::Ends));
    assert_eq!(check(&[(5, 3000), (100, 4200)]), Err(CurveError::Ends));
    assert_eq!(check(&[(0, 3000), (95, 4200)]), Err(CurveError::Ends));
    assert_eq!(check(&[(0, 0), (100, 4200)]), Err(CurveError::NotPositive));
    assert_eq!(check(&[(0, 3000), (0, 3100), (100, 4200)]), Err(CurveError::ChargeNotRising(1)));
    assert_eq!(check(&[(0, 3000), (9, 4200), (100, 4200)]), Err(CurveError::VoltageNotRising(2)));
    assert_eq!(check(&[(0, 3000), (100, 4200)]), Ok(()));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn there_and_back(preset in 0..4usize, ppm in 0..=1_000_000u32) {
        let curve = PRESETS[preset];
        let back = curve.state_of_charge(curve.voltage(StateOfCharge::from_ppm(ppm))).unwrap();
        // Half a microvolt of rounding is 16 ppm on the flattest segment.
        prop_assert!(back.as_ppm().abs_diff(ppm) <= 17);
    }
}
