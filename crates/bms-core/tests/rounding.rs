//! Limits as steps, and currents as voltages across a shunt.

use core::time::Duration;

use bms_core::{Current, Resistance, Shunt, Stepped, Temperature, Voltage};

#[test]
fn steps_round_to_the_side_asked_for_and_keep_to_their_range() {
    let both = |microvolts| {
        let (asked, step) = (Voltage::from_microvolts(microvolts), Voltage::from_millivolts(2));
        (asked.steps_down("it", step, -3..=5).ok(), asked.steps_up("it", step, -3..=5).ok())
    };
    assert_eq!([-6_001, 10_001].map(both), [(None, None); 2]);
    let steps =
        [(-3, -3), (-1, 0), (1, 2), (2, 2), (5, 5)].map(|(down, up)| (Some(down), Some(up)));
    assert_eq!([-6_000, -1, 3_999, 4_000, 10_000].map(both), steps);

    let ms = Duration::from_millis;
    assert_eq!(ms(10).steps_up("it", Duration::from_micros(3_300), 1..=9), Ok(4));
    let refused = ms(1).steps_down("it", ms(2), 1..=9).unwrap_err();
    assert_eq!((refused.min(), refused.max()), (ms(2), ms(18)));
    assert_eq!(Temperature::from_celsius(5).times(-3), Temperature::from_celsius(-15));
}

#[test]
fn a_shunt_never_understates_a_threshold() {
    let shunt = |microohms| Shunt::new(Resistance::from_microohms(microohms));
    let accepted =
        [0, 9, 10, 1_000_000, 1_000_001, (1 << 32) + 1_000].map(|value| shunt(value).is_ok());
    assert_eq!(accepted, [false, false, true, true, false, false]);

    // 10 mV over 3 mΩ are 3.33333 A.
    let three = shunt(3_000).unwrap();
    assert_eq!(
        (three.resistance(), three.microohms().get()),
        (Resistance::from_milliohms(3), 3_000)
    );
    assert_eq!(
        [9, 10].map(|millivolts| three.threshold(millivolts).as_tenth_milliamps()),
        [30_000, 33_334]
    );
    assert_eq!(
        [33_333, 33_334].map(|steps| three.millivolts(Current::from_tenth_milliamps(steps))),
        [9, 10]
    );
    assert_eq!(shunt(10).unwrap().threshold(u16::MAX), Current::MAX);
}
