//! Range, arithmetic and printing of the units.

use core::time::Duration;

use bms_core::*;

#[test]
fn units_hold_the_promised_range() {
    assert_eq!(Voltage::from_volts(-2000).as_microvolts(), -2_000_000_000);
    assert_eq!(Current::from_amps(4000).as_tenth_milliamps(), 40_000_000);
    assert_eq!(Resistance::from_ohms(10_000_000).as_microohms(), 10_000_000_000_000);
    // 10,000 cycles of a 10 kAh pack.
    assert_eq!(Charge::from_amp_hours(100_000_000).as_milliamp_hours(), 100_000_000_000);
}

#[test]
fn arithmetic_never_wraps() {
    let large = Voltage::from_volts(2000);
    assert_eq!(Voltage::from_volts(3000), Voltage::MAX);
    assert_eq!(
        (large + large, -large - large, large * -2),
        (Voltage::MAX, Voltage::MIN, Voltage::MIN)
    );
    assert_eq!((-Voltage::MIN, Voltage::MIN.abs()), (Voltage::MAX, Voltage::MAX));
    assert_eq!(large.checked_add(large), None);
    assert_eq!(large.checked_sub(-large), None);
    assert_eq!(large.checked_mul(2), None);
    assert_eq!(large.checked_div(0), None);
    assert_eq!(large.checked_div(8), Some(Voltage::from_volts(250)));
    assert_eq!(Resistance::from_ohms(1) - Resistance::from_ohms(2), Resistance::ZERO);
    assert_eq!(StateOfCharge::from_percent(101), StateOfCharge::FULL);
}

#[test]
fn current_over_time_is_charge() {
    let hour = Duration::from_secs(3600);
    assert_eq!(Current::from_milliamps(-2500).over(hour), Charge::from_milliamp_hours(-2500));
    assert_eq!(Current::MAX.over(Duration::MAX), Charge::MAX);
    assert_eq!(Current::MIN.over(Duration::MAX), Charge::MIN);
}

#[test]
fn display_is_exact_or_rounded_as_asked() {
    let cell = Voltage::from_microvolts(3_649_500);
    assert_eq!(format!("{cell} {cell:.3} {cell:.2} {cell:.0}"), "3.6495 V 3.650 V 3.65 V 4 V");
    assert_eq!(
        format!("[{cell:9.2}] [{cell:<8.1}] [{cell:*^7.0}]"),
        "[   3.65 V] [3.6 V   ] [**4 V**]"
    );
    assert_eq!(format!("{cell:+.8}"), "+3.64950000 V");
    assert_eq!(Voltage::MIN.to_string(), "-2147.483648 V");
    assert_eq!(Resistance::MAX.to_string(), "18446744073709.551615 Ω");
    assert_eq!(Current::from_tenth_milliamps(-1).to_string(), "-0.0001 A");
    assert_eq!(format!("{:7.1}", Temperature::from_centicelsius(-4)), " 0.0 °C");
    assert_eq!(format!("{:?}", StateOfCharge::from_ppm(125_000)), "12.5 %");
    assert_eq!(Voltage::ZERO.to_string(), "0 V");
}

#[cfg(feature = "serde")]
#[test]
fn serde_stores_whole_steps_and_validates() {
    assert_eq!(serde_json::to_string(&Voltage::from_millivolts(3300)).unwrap(), "3300000");
    assert_eq!(serde_json::from_str::<StateOfCharge>("1000000").unwrap(), StateOfCharge::FULL);
    assert!(serde_json::from_str::<StateOfCharge>("1000001").is_err());
}
