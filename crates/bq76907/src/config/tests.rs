//! Limits at the edges of their steps and ranges, and what is reported of them.

use core::time::Duration;

use super::codes;
use crate::Protection::*;
use crate::memory::*;
use crate::*;

const MV: fn(i32) -> Voltage = Voltage::from_millivolts;
const AMPS: fn(i32) -> Current = Current::from_amps;
const CELSIUS: fn(i32) -> Temperature = Temperature::from_celsius;
const US: fn(u64) -> Duration = Duration::from_micros;
const SECONDS: fn(u64) -> Duration = Duration::from_secs;

fn circuit() -> Circuit {
    let circuit = Circuit::new(Chip::Bq76907, 7, Resistance::from_milliohms(1));
    circuit.unwrap().with_thermistor(&NTC_103AT).unwrap()
}

fn applied(config: Config) -> Option<Protections> {
    config.check(&circuit()).ok()
}

fn parts<T: Copy>(limit: Option<Limit<T>>) -> Option<(T, Duration)> {
    limit.map(|limit| (limit.threshold(), limit.delay()))
}

#[test]
fn an_overcurrent_delay_has_four_runs_of_ticks() {
    let delay = |us| {
        Some(applied(Config::new().with_overcurrent(AMPS(10), US(us)))?.overcurrent()?.delay())
    };
    let (mut below, mut ticks) = (460, 3);
    assert_eq!([459, 460].map(delay), [None, Some(US(460))]);
    for code in 1..=255 {
        ticks = match code {
            65 => 75,
            129 => 595,
            193 => 1_635,
            _ => ticks + [1, 8, 16, 32][(code - 1) / 64],
        };
        assert_eq!(
            [305 * ticks - 1, 305 * ticks].map(delay),
            [below, 305 * ticks].map(US).map(Some)
        );
        below = 305 * ticks;
    }
    assert_eq!(delay(below + 1), None);
}

#[test]
fn each_comparator_has_its_own_steps() {
    let config = Config::new()
        .with_charge_overcurrent(AMPS(10), US(1_220))
        .with_overcurrent(AMPS(21), US(1_525));
    let config =
        config.with_second_overcurrent(AMPS(40), US(460)).with_short_circuit(AMPS(149), US(7_797));
    let limits = applied(config).unwrap();
    assert_eq!(
        [
            limits.charge_overcurrent(),
            limits.overcurrent(),
            limits.second_overcurrent(),
            limits.short_circuit()
        ]
        .map(parts),
        [(9, 1_220), (20, 1_525), (40, 460), (125, 7_797)]
            .map(|(amps, us)| Some((AMPS(amps), US(us))))
    );
    let charge = |amps| {
        Some(
            applied(Config::new().with_charge_overcurrent(AMPS(amps), US(460)))?
                .charge_overcurrent()?
                .threshold(),
        )
    };
    assert_eq!(
        [3, 4, 9, 124, 125].map(charge),
        [None, Some(AMPS(3)), Some(AMPS(7)), Some(AMPS(123)), None]
    );
    assert_eq!((limits.comparator(HostWatchdog), limits.comparator(CurrentLatch)), (None, None));
    assert!(applied(Config::new().with_short_circuit(AMPS(149), US(7_798))).is_none());
}

#[test]
fn the_watchdog_counts_seconds_and_then_fours() {
    let time = |seconds| {
        applied(Config::new().with_watchdog(SECONDS(seconds)))?
            .watchdog()
            .map(|time| time.as_secs())
    };
    assert_eq!(
        [0, 1, 16, 19, 20, 27, 976, 977].map(time),
        [None, Some(1), Some(16), Some(16), Some(20), Some(24), Some(976), None]
    );
    assert_eq!(applied(Config::new()).unwrap().watchdog(), None);
}

#[test]
fn recovery_waits_for_the_host_or_for_at_least_as_asked() {
    let hysteresis = |asked: Option<i32>| {
        Some(applied(Config::new().with_voltage_hysteresis(asked.map(MV)))?.voltage_hysteresis())
    };
    for (asked, given) in [(50, 50), (51, 100), (101, 200), (200, 200)] {
        assert_eq!(hysteresis(Some(asked)), Some([Some(MV(given)); 2]));
    }
    assert_eq!([None, Some(201)].map(hysteresis), [Some([None; 2]), None]);

    let time = |asked| applied(Config::new().with_recovery_time(asked)).unwrap().recovery_time();
    assert_eq!([None, Some(US(2_000_001))].map(time), [None, Some(SECONDS(3))]);
    let latch = |trips| {
        applied(Config::new().with_current_latch(trips)).map(|limits| limits.current_latch())
    };
    assert_eq!(
        [0, 1, 2, 47, 96, 97].map(latch),
        [Some(None), None, Some(Some(2)), Some(Some(32)), Some(Some(96)), None]
    );
}

#[test]
fn a_cell_limit_is_exact_and_waits_at_least_one_scan() {
    let config = Config::new()
        .with_overvoltage(MV(4_201), SECONDS(1))
        .with_undervoltage(MV(2_799), US(200_000));
    let limits = applied(config).unwrap();
    assert_eq!(
        [limits.overvoltage(), limits.undervoltage()].map(|limit| limit.unwrap().threshold()),
        [4_201, 2_799].map(MV)
    );
    let image = config.on_blank(&circuit(), &[]).unwrap();
    assert_eq!(limits.voltage_scans(), [image.get(COV_DELAY), image.get(CUV_DELAY)]);
    assert_eq!([Undervoltage, ShortCircuit].map(codes::delay_codes), [1..=255, 0..=10]);
}

#[test]
fn the_die_recovers_below_its_limit() {
    let codes = |max, hysteresis: Option<i32>| {
        let config = Config::new().with_die_temperature(CELSIUS(max), SECONDS(2));
        let image = config
            .with_temperature_hysteresis(hysteresis.map(CELSIUS))
            .on_blank(&circuit(), &[])
            .ok()?;
        Some([image.get(OTINT_THRESHOLD), image.get(OTINT_RECOVERY)])
    };
    assert_eq!(
        [codes(32, Some(7)), codes(31, Some(7)), codes(25, None), codes(24, None)],
        [Some([32, 25]), None, Some([25, 0]), None]
    );
    let refused = Config::new().with_die_temperature(CELSIUS(29), SECONDS(2)).check(&circuit());
    assert!(matches!(refused, Err(ConfigError::Temperature(range)) if range.min() == CELSIUS(30)));
    let limits = applied(Config::new().with_die_temperature(CELSIUS(90), SECONDS(2))).unwrap();
    assert_eq!(limits.temperature(DieTooHot).map(|limit| limit.threshold()), Some(CELSIUS(90)));
}

#[test]
fn a_thermistors_limits_round_inwards_and_recover_further_in() {
    // A 103AT has 27.28 kΩ at 0 °C, 17.96 at 10, 5.827 at 40 and 4.160 at 50. Under 20 kΩ those are
    // 11,344, 9,302, 4,436 and 3,385 counts. Steps are 77 counts when cold, 54 when hot, 256 for balancing.
    let (min, max) = (CELSIUS(0), CELSIUS(50));
    let config = Config::new()
        .with_charge_temperatures(min, max, SECONDS(2))
        .with_balancing_temperatures(min, max);
    let config = config.with_temperature_hysteresis(Some(CELSIUS(10)));
    let image = config.on_blank(&circuit(), &[]).unwrap();
    let codes =
        [UTC_THRESHOLD, UTC_RECOVERY, OTC_THRESHOLD, OTC_RECOVERY].map(|code| image.get(code));
    assert_eq!(codes, [147, 120, 63, 83]);
    assert_eq!(
        [image.get(BALANCING_MIN_TEMP_THRESHOLD), image.get(BALANCING_MAX_TEMP_THRESHOLD)],
        [44, 14]
    );

    // 14 × 256 counts are 4.458 kΩ, or 47.9 °C.
    let limits = applied(config).unwrap();
    let [cold, hot] = [ChargeTooCold, ChargeTooHot]
        .map(|limit| limits.temperature(limit).map(|limit| limit.threshold()));
    let degrees = |found: Option<Temperature>| found.map(|found| found.as_centicelsius() / 100);
    assert_eq!(
        [[cold, hot], limits.balancing_temperatures()].map(|pair| pair.map(degrees)),
        [[Some(0), Some(49)], [Some(0), Some(47)]]
    );
    assert_eq!(limits.temperature(DischargeTooHot), None);
}

#[test]
fn a_range_of_temperatures_leaves_room_to_recover() {
    let fits = |min, max| {
        applied(Config::new().with_discharge_temperatures(CELSIUS(min), CELSIUS(max), SECONDS(2)))
            .is_some()
    };
    assert_eq!(
        [fits(20, 30), fits(20, 29), fits(-90, 30), fits(0, 200)],
        [true, false, false, false]
    );
}

#[test]
fn the_hysteresis_counts_from_the_limit_as_applied() {
    for max in 30..70 {
        let config =
            Config::new().with_discharge_temperatures(CELSIUS(0), CELSIUS(max), SECONDS(2));
        let image = config.on_blank(&circuit(), &[]).unwrap();
        let [limit, recovery] = [OTD_THRESHOLD, OTD_RECOVERY]
            .map(|code| units::thermistor(&NTC_103AT, 54 * i32::from(image.get(code))).unwrap());
        assert!(limit <= CELSIUS(max) && limit - recovery >= CELSIUS(5), "{limit} and {recovery}");
        assert_eq!(image.get(UTD_THRESHOLD), 147);
    }
}

#[test]
fn a_latch_needs_its_limit_and_its_enable() {
    let mut image = Config::new().with_current_latch(8).on_blank(&circuit(), &[]).unwrap();
    image.update(ENABLED_PROTECTIONS_A, |enabled| enabled.with_curlatch(false));
    assert_eq!(Protections::of(&image, &circuit(), [240; 2]).current_latch(), None);
}

#[test]
fn the_step_of_the_current_follows_from_its_gain() {
    let mut image = Config::new().on_blank(&circuit(), &[]).unwrap();
    image.set(CURR_GAIN, 24);
    let limits = Protections::of(&image, &circuit(), [240; 2]);
    assert_eq!(
        [limits.current_step(), limits.current_range()],
        [Current::from_milliamps(10), AMPS(200)]
    );
}
