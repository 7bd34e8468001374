//! From readings to allowed currents.

use std::time::Duration;

use bms_pack::limits::{Allowed, Guard, Limits};
use bms_pack::*;

const MV: fn(i32) -> Voltage = Voltage::from_millivolts;
const AMPS: fn(i32) -> Current = Current::from_amps;

fn limits() -> Limits {
    Limits::new(MV(2_800), MV(4_200)).unwrap().with_currents(AMPS(15), AMPS(40)).unwrap()
}

/// One cell and one sensor are as given, and the others mild.
fn step(guard: &mut Guard, millis: u64, cell: i32, celsius: i32, amps: i32) -> Allowed {
    let sensors = [25, celsius].map(|degrees| Ok(Temperature::from_celsius(degrees)));
    guard.update(
        Duration::from_millis(millis),
        &[Ok(MV(3_700)), Ok(MV(cell))],
        &sensors,
        Ok(AMPS(amps)),
    )
}

fn amps(allowed: Allowed) -> [i32; 2] {
    [allowed.charge, allowed.discharge].map(Current::as_amps)
}

fn started() -> Guard {
    let mut guard = Guard::new(limits());
    assert_eq!(amps(step(&mut guard, 0, 3_700, 25, 0)), [15, 40]);
    guard
}

#[test]
fn the_defaults_derate_charging_and_cut_off() {
    for (celsius, expected) in [
        (-20, [0, 0]),
        (-19, [0, 40]),
        (-1, [0, 40]),
        (0, [0, 40]),
        (1, [1, 40]),
        (14, [14, 40]),
        (15, [15, 40]),
        (45, [15, 40]),
        (46, [14, 40]),
        (59, [1, 40]),
        (60, [0, 0]),
    ] {
        assert_eq!(
            amps(step(&mut Guard::new(limits()), 0, 3_700, celsius, 0)),
            expected,
            "{celsius}"
        );
    }
}

#[test]
fn a_cell_trips_after_its_delay_and_comes_back_beyond_the_hysteresis() {
    for (beyond, between, back, tripped, fault) in [
        (4_201, 4_101, 4_100, [0, 40], Fault::Overvoltage),
        (2_799, 2_899, 2_900, [15, 0], Fault::Undervoltage),
    ] {
        let mut guard = started();
        // 900 ms beyond, less half of 200 ms within, and 199 ms more.
        for (millis, cell) in [(500, beyond), (400, beyond), (200, between), (199, beyond)] {
            assert_eq!(amps(step(&mut guard, millis, cell, 25, 0)), [15, 40]);
        }
        let allowed = step(&mut guard, 1, beyond, 25, 0);
        assert_eq!((amps(allowed), allowed.faults), (tripped, Faults::NONE.with(fault)));
        assert_eq!(amps(step(&mut guard, 60_000, between, 25, 0)), tripped);
        assert_eq!(amps(step(&mut guard, 1, back, 25, 0)), [15, 40]);
    }
}

#[test]
fn a_cut_off_has_its_delay_and_hysteresis() {
    let mut guard = started();
    let discharge = [(1_000, 60), (999, 60), (1, 60), (9_000, 56), (1, 55)]
        .map(|(millis, celsius)| amps(step(&mut guard, millis, 3_700, celsius, 0))[1]);
    assert_eq!(discharge, [40, 40, 0, 0, 40]);
}

#[test]
fn a_current_trips_its_own_direction_until_the_retry() {
    let mut guard = started();
    let steps = [(5_000, -40), (500, -41), (500, -41), (9_999, 0), (1, 0), (500, 16), (500, 16)];
    let allowed = steps.map(|(millis, now)| amps(step(&mut guard, millis, 3_700, 25, now)));
    assert_eq!(allowed, [[15, 40], [15, 40], [15, 0], [15, 0], [15, 40], [15, 40], [0, 40]]);
}

#[test]
fn charging_beyond_a_derated_limit_is_a_fault_of_the_temperature() {
    let [cold, hot] = [Fault::Undertemperature, Fault::Overtemperature];
    for (celsius, current, faults) in [
        (-5, 1, &[cold][..]),
        (5, 7, &[cold]),
        (55, 7, &[hot]),
        (5, 16, &[Fault::ChargeOvercurrent, cold]),
        (25, 16, &[Fault::ChargeOvercurrent]),
    ] {
        let mut guard = started();
        _ = step(&mut guard, 500, 3_700, celsius, current);
        let allowed = step(&mut guard, 500, 3_700, celsius, current);
        assert_eq!(allowed.faults.iter().collect::<Vec<_>>(), faults);
        assert_eq!(amps(allowed), [0, 40]);
    }
}

#[test]
fn an_overload_that_comes_and_goes_trips_if_it_stands_for_over_a_third_of_the_time() {
    for (cell, celsius, current) in
        [(4_600, 25, 0), (2_000, 25, 0), (3_700, 70, 0), (3_700, 25, -90)]
    {
        for (tenths, trips) in [(1, false), (3, false), (4, true), (9, true)] {
            let mut guard = started();
            let has_tripped = (0..600).any(|tick| {
                let allowed = match tick % 10 < tenths {
                    true => step(&mut guard, 100, cell, celsius, current),
                    false => step(&mut guard, 100, 3_700, 25, 0),
                };
                !allowed.faults.is_empty()
            });
            assert_eq!(
                has_tripped, trips,
                "{tenths} tenths of {cell} mV, {celsius} °C, {current} A"
            );
        }
    }
}

#[test]
fn an_overload_on_every_other_sample_trips_in_a_loop_of_any_pace() {
    for millis in [100, 1_000, 2_000, 60_000] {
        let mut guard = started();
        let mut currents = [-90, 0].into_iter().cycle().take(40);
        assert!(currents.any(|now| !step(&mut guard, millis, 3_700, 25, now).faults.is_empty()));
    }
}

#[test]
fn one_bad_sample_after_a_long_gap_trips_nothing_but_two_do() {
    for (cell, celsius, current) in [(4_600, 25, 0), (3_700, 70, 0), (3_700, 25, -90)] {
        let mut guard = started();
        assert_eq!(step(&mut guard, 60_000, cell, celsius, current).faults, Faults::NONE);
        assert_ne!(step(&mut guard, 1_000, cell, celsius, current).faults, Faults::NONE);
    }
}

#[test]
fn a_missing_reading_allows_nothing_and_does_not_restart_a_delay() {
    let why = Invalid::new(1, Reason::Checksum);
    let (cell, sensor, tick) =
        (Ok(MV(3_700)), Ok(Temperature::from_celsius(25)), Duration::from_millis(1));
    for allowed in [
        started().update(tick, &[cell, Err(why)], &[sensor], Ok(AMPS(0))),
        started().update(tick, &[cell], &[sensor, Err(why)], Ok(AMPS(0))),
        started().update(tick, &[cell], &[sensor], Err(why)),
        started().update(tick, &[], &[sensor], Ok(AMPS(0))),
        started().update(tick, &[cell], &[], Ok(AMPS(0))),
    ] {
        assert_eq!((amps(allowed), allowed.unreadable.is_some()), ([0, 0], true));
    }
    let mut guard = started();
    _ = step(&mut guard, 300, 4_300, 25, 0);
    _ = guard.update(tick, &[cell, Err(why)], &[sensor], Ok(AMPS(0)));
    assert_eq!(amps(step(&mut guard, 700, 4_300, 25, 0)), [0, 40]);

    let mut bare = Guard::new(limits().without_current().without_temperatures());
    assert_eq!(amps(bare.update(tick, &[cell], &[], Err(why))), [15, 40]);
}

#[test]
fn limits_that_make_no_sense_are_refused() {
    assert!(Limits::new(MV(4_200), MV(2_800)).is_err());
    assert!(limits().with_currents(AMPS(5), AMPS(-5)).is_err());
    assert!(limits().with_voltage_timing(Duration::ZERO, MV(701)).is_err());
    assert!(
        limits().with_charge_temperatures([0, 45, 15, 60].map(Temperature::from_celsius)).is_err()
    );
    assert!(
        limits()
            .with_cut_offs(Temperature::from_celsius(60), Temperature::from_celsius(-20))
            .is_err()
    );
}
