//! Thermistors against their makers' nominal tables.

use bms_core::thermistor::*;
use bms_core::{Resistance, Temperature, Voltage, const_ok};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

type Rows = &'static [(i32, f64)];

#[rustfmt::skip]
const MURATA: Rows = &[
    (-40, 195652.0), (-35, 148171.0), (-30, 113347.0), (-25, 87559.0), (-20, 68237.0), (-15, 53650.0),
    (-10, 42506.0), (-5, 33892.0), (0, 27219.0), (5, 22021.0), (10, 17926.0), (15, 14674.0),
    (20, 12081.0), (25, 10000.0), (30, 8315.0), (35, 6948.0), (40, 5834.0), (45, 4917.0),
    (50, 4161.0), (55, 3535.0), (60, 3014.0), (65, 2586.0), (70, 2228.0), (75, 1925.0),
    (80, 1669.0), (85, 1452.0), (90, 1268.0), (95, 1110.0), (100, 974.0), (105, 858.0),
    (110, 758.0), (115, 672.0), (120, 596.0), (125, 531.0),
];

#[rustfmt::skip]
const SEMITEC: Rows = &[
    (-50, 329500.0), (-45, 247700.0), (-40, 188500.0), (-35, 144100.0), (-30, 111300.0), (-25, 86430.0),
    (-20, 67770.0), (-15, 53410.0), (-10, 42470.0), (-5, 33900.0), (0, 27280.0), (5, 22050.0),
    (10, 17960.0), (15, 14690.0), (20, 12090.0), (25, 10000.0), (30, 8313.0), (35, 6940.0),
    (40, 5827.0), (45, 4911.0), (50, 4160.0), (55, 3536.0), (60, 3020.0), (65, 2588.0),
    (70, 2228.0), (75, 1924.0), (80, 1668.0), (85, 1451.0), (90, 1266.0), (95, 1108.0),
    (100, 973.1), (105, 857.2), (110, 757.6),
];

#[rustfmt::skip]
const VISHAY: Rows = &[
    (-40, 332100.0), (-35, 240000.0), (-30, 175200.0), (-25, 129300.0), (-20, 96360.0), (-15, 72500.0),
    (-10, 55050.0), (-5, 42160.0), (0, 32560.0), (5, 25340.0), (10, 19870.0), (15, 15700.0),
    (20, 12490.0), (25, 10000.0), (30, 8059.0), (35, 6535.0), (40, 5330.0), (45, 4372.0),
    (50, 3606.0), (55, 2989.0), (60, 2490.0), (65, 2084.0), (70, 1753.0), (75, 1481.0),
    (80, 1256.0), (85, 1070.0), (90, 915.4), (95, 786.0), (100, 677.3), (105, 585.8),
    (110, 508.3), (115, 442.6), (120, 386.6), (125, 338.7),
];

const PARTS: [(Thermistor, Rows); 3] =
    [(MURATA_XH103, MURATA), (SEMITEC_103AT, SEMITEC), (VISHAY_NTCLE100E3103, VISHAY)];
const TEN_K: Resistance = Resistance::from_ohms(10_000);
const PULL_UP: Divider = const_ok!(Divider::pull_up(TEN_K));
const PULL_DOWN: Divider = const_ok!(Divider::pull_down(TEN_K));
static TABLE: Table = const_ok!(Table::new(&MURATA_XH103, PULL_UP));

fn ohms(value: f64) -> Resistance {
    Resistance::from_microohms((value * 1e6) as u64)
}

fn volts(value: f64) -> Voltage {
    Voltage::from_microvolts((value * 1e6).round() as i32)
}

fn celsius(temperature: Temperature) -> f64 {
    f64::from(temperature.as_centicelsius()) / 100.0
}

fn point(celsius: i32, resistance: f64) -> (Temperature, Resistance) {
    (Temperature::from_celsius(celsius), ohms(resistance))
}

fn over_full_range(curve: SteinhartHart) -> Result<Thermistor, ModelError> {
    Thermistor::new(curve, Temperature::from_celsius(-45), Temperature::from_celsius(130))
}

#[track_caller]
fn assert_near(got: f64, expected: impl Into<f64> + Copy, tolerance: f64) {
    assert!((got - expected.into()).abs() <= tolerance, "{got} is not {}", expected.into());
}

#[test]
fn presets_match_every_row() {
    for (part, rows) in PARTS {
        for &(t, r) in rows {
            assert_near(celsius(part.temperature(ohms(r)).unwrap()), t, 0.15);
            assert_near(part.celsius_f32(r as f32).unwrap().into(), t, 0.15);
            let back = part.resistance(Temperature::from_celsius(t)).unwrap();
            assert_near(back.as_microohms() as f64 / 1e6, r, r * 0.008);
        }
    }
}

#[test]
fn tables_match_every_row_either_way_up_and_at_any_supply() {
    for (part, rows) in PARTS {
        let points: Vec<_> = rows.iter().map(|&(t, r)| point(t, r)).collect();
        for divider in [PULL_UP, PULL_DOWN] {
            let from_curve = Table::new(&part, divider).unwrap();
            let from_rows = Table::from_rows(&points, divider).unwrap();
            for (&(t, r), supply) in rows.iter().flat_map(|row| [(row, 1.8), (row, 5.07)]) {
                let lower = if divider == PULL_UP { r } else { 10_000.0 };
                let (tap, supply) = (volts(supply * lower / (r + 10_000.0)), volts(supply));
                assert_near(celsius(from_curve.temperature(tap, supply).unwrap()), t, 0.15);
                assert_near(celsius(from_rows.temperature(tap, supply).unwrap()), t, 0.05);
            }
        }
    }
}

#[test]
fn a_fit_passes_through_its_points_and_near_the_rows_between() {
    let points = [point(25, 10_000.0), point(125, 338.7), point(-40, 332_100.0)];
    let part = over_full_range(SteinhartHart::fit(points).unwrap()).unwrap();
    for (t, r) in points {
        assert_eq!(part.temperature(r), Ok(t));
    }
    for &(t, r) in VISHAY {
        assert_near(part.celsius_f64(r).unwrap(), t, 0.1);
    }
}

#[test]
fn a_curve_with_a_negative_c_is_solved_on_its_rising_part() {
    let (a, b, c) = (5e-4, 3.5e-4, -5e-7);
    let curve = SteinhartHart::new(a, b, c);
    let part = Thermistor::new(curve, Temperature::ZERO, Temperature::from_celsius(60)).unwrap();
    let r = part.resistance(Temperature::from_celsius(30)).unwrap().as_microohms() as f64 / 1e6;
    assert_near(1.0 / (a + b * r.ln() + c * r.ln().powi(3)), 303.15, 1e-6);
    assert!(r < 1e5);
}

#[test]
fn beta_reads_warm_in_the_cold_by_the_known_amount() {
    let part = over_full_range(SteinhartHart::beta(TEN_K, 3380).unwrap()).unwrap();
    assert_near(part.celsius_f64(10_000.0).unwrap(), 25, 1e-9);
    assert_near(part.celsius_f64(27_219.0).unwrap(), 0.80, 0.005);
    assert_near(part.celsius_f64(68_237.0).unwrap(), -20.0 + 1.81, 0.005);
}

#[test]
fn broken_sensors_are_errors() {
    use SensorError::*;
    let down = Table::new(&MURATA_XH103, PULL_DOWN).unwrap();
    for (r, error) in [(5e6, Open), (4e5, TooCold), (300.0, TooHot), (20.0, Shorted)] {
        assert_eq!(MURATA_XH103.temperature(ohms(r)), Err(error));
        assert_eq!(TABLE.temperature(volts(5.0 * r / (r + 1e4)), volts(5.0)), Err(error));
        assert_eq!(down.temperature(volts(5.0 * 1e4 / (r + 1e4)), volts(5.0)), Err(error));
    }
    for (tap, up_error, down_error) in [(5.01, Open, Shorted), (-0.01, Shorted, Open)] {
        assert_eq!(TABLE.temperature(volts(tap), volts(5.0)), Err(up_error));
        assert_eq!(PULL_DOWN.resistance(volts(tap), volts(5.0)), Err(down_error));
    }
    assert_eq!(TABLE.temperature(volts(1.0), Voltage::ZERO), Err(NoSupply));
    assert_eq!(MURATA_XH103.celsius_f32(f32::NAN), Err(Open));
    assert_eq!(MURATA_XH103.celsius_f64(-1.0), Err(Shorted));
    assert_eq!(MURATA_XH103.resistance(Temperature::from_celsius(126)), Err(TooHot));
    assert_eq!(MURATA_XH103.resistance(Temperature::from_celsius(-41)), Err(TooCold));
}

#[test]
fn dividers_convert_both_ways() {
    assert_eq!(PULL_UP.resistance(volts(1.0), volts(5.0)), Ok(ohms(2_500.0)));
    assert_eq!(PULL_DOWN.resistance(volts(1.0), volts(5.0)), Ok(ohms(40_000.0)));
    assert_eq!(PULL_UP.tap(ohms(2_500.0), volts(5.0)), volts(1.0));
    assert_eq!(PULL_DOWN.tap(ohms(2_500.0), volts(5.0)), volts(4.0));
}

#[test]
fn bad_descriptions_are_refused() {
    use ModelError::*;
    let (cold, middle, hot) = (point(0, 27e3), point(25, 1e4), point(60, 3e3));
    assert_eq!(SteinhartHart::fit([cold, middle, middle]), Err(NotNtc));
    assert_eq!(SteinhartHart::fit([cold, middle, point(60, 2e4)]), Err(NotNtc));
    assert_eq!(SteinhartHart::fit([cold, middle, point(60, 0.0)]), Err(ZeroResistance));
    assert_eq!(SteinhartHart::beta(TEN_K, 0), Err(NotNtc));
    assert_eq!(over_full_range(SteinhartHart::new(f64::NAN, 2e-4, 0.0)), Err(NotNtc));
    assert_eq!(over_full_range(SteinhartHart::new(1e-3, -2e-4, 0.0)), Err(NotNtc));
    assert_eq!(Thermistor::new(MURATA_XH103.curve(), hot.0, cold.0), Err(Range));
    assert_eq!(Divider::pull_up(Resistance::ZERO), Err(ZeroResistance));
    assert_eq!(Table::from_rows(&[cold], PULL_UP), Err(Range));
    assert_eq!(Table::from_rows(&[cold, hot, middle], PULL_UP), Err(Range));
    assert_eq!(Table::from_rows(&[cold, point(25, 3e4)], PULL_UP), Err(NotNtc));
    assert_eq!(Table::new(&MURATA_XH103, Divider::pull_up(ohms(10.0)).unwrap()), Err(TooFlat));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn the_table_follows_the_formula_between_rows(ln_r in 531f64.ln()..195_652f64.ln()) {
        let expected = 1.0 / (8.576858e-4 + 2.568471e-4 * ln_r + 1.681290e-7 * ln_r.powi(3));
        let tap = volts(3.0 * ln_r.exp() / (ln_r.exp() + 1e4));
        let got = celsius(TABLE.temperature(tap, volts(3.0)).unwrap());
        assert_near(got, expected - 273.15, 0.04);
    }

    #[test]
    fn any_voltages_give_an_error_or_a_temperature_in_range(tap: i32, supply: i32) {
        let (tap, supply) = (Voltage::from_microvolts(tap), Voltage::from_microvolts(supply));
        if let Ok(temperature) = TABLE.temperature(tap, supply) {
            prop_assert!((-40.5..=125.5).contains(&celsius(temperature)));
        }
    }
}
