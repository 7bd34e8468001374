//! Limits at the edges of their steps and ranges, and what is reported of them.

use core::time::Duration;

use crate::Protection::*;
use crate::memory::image::Image;
use crate::memory::*;
use crate::*;

const UV: fn(i32) -> Voltage = Voltage::from_microvolts;
const AMPS: fn(i32) -> Current = Current::from_amps;
const CELSIUS: fn(i32) -> Temperature = Temperature::from_celsius;
const US: fn(u64) -> Duration = Duration::from_micros;
const SECONDS: fn(u64) -> Duration = Duration::from_secs;

fn circuit() -> Circuit {
    let circuit = Circuit::new(Chip::Bq76952, 16, Resistance::from_milliohms(1)).unwrap();
    circuit.with_thermistor(Pin::Ts1, Ntc::R10k, Role::Cell).with_thermistor(
        Pin::Ts3,
        Ntc::R10k,
        Role::Fet,
    )
}

fn applied(config: Config) -> Option<Protections> {
    config.check(&circuit()).ok()
}

fn image(config: Config) -> Image {
    let mut image = Image::BLANK;
    config.apply(&mut image, &circuit(), &[]).unwrap();
    image
}

fn parts<T: Copy>(limit: Option<Limit<T>>) -> Option<(T, Duration)> {
    limit.map(|limit| (limit.threshold(), limit.delay()))
}

#[test]
fn a_cell_limit_waits_from_3_to_2049_ticks() {
    let limits = |us| {
        applied(
            Config::new()
                .with_overvoltage(UV(4_250_399), US(us))
                .with_undervoltage(UV(2_530_001), US(us)),
        )
    };
    for us in [9_900, 6_761_700] {
        let limits = limits(us).unwrap();
        assert_eq!(
            [limits.overvoltage(), limits.undervoltage()].map(parts),
            [4_199_800, 2_580_600].map(|uv| Some((UV(uv), US(us))))
        );
    }
    assert_eq!([9_899, 6_761_701].map(limits), [None; 2]);
    let hysteresis =
        |uv| applied(Config::new().with_voltage_hysteresis(UV(uv))).unwrap().voltage_hysteresis();
    assert_eq!([0, 101_201].map(hysteresis), [[UV(101_200); 2], [UV(151_800); 2]]);
}

#[test]
fn each_current_has_its_own_steps() {
    let config = Config::new()
        .with_charge_overcurrent(AMPS(5), US(9_900))
        .with_overcurrent(AMPS(21), US(425_700));
    let config =
        config.with_second_overcurrent(AMPS(40), US(13_200)).with_short_circuit(AMPS(149), US(450));
    let limits = applied(config.with_sustained_overcurrent(AMPS(15), SECONDS(3))).unwrap();
    assert_eq!(
        [
            limits.charge_overcurrent(),
            limits.overcurrent(),
            limits.second_overcurrent(),
            limits.short_circuit(),
            limits.sustained_overcurrent()
        ]
        .map(parts),
        [(4, 9_900), (20, 425_700), (40, 13_200), (125, 450), (15, 3_000_000)]
            .map(|(amps, us)| Some((AMPS(amps), US(us))))
    );
    let fits =
        |amps| applied(Config::new().with_charge_overcurrent(AMPS(amps), US(9_900))).is_some();
    assert_eq!([3, 4, 124, 125].map(fits), [false, true, true, false]);
    let fastest = applied(Config::new().with_short_circuit(AMPS(500), US(0))).unwrap();
    assert_eq!(parts(fastest.short_circuit()), Some((AMPS(500), US(0))));
    assert_eq!(
        (fastest.overcurrent(), fastest.sustained_overcurrent(), fastest.watchdog()),
        (None, None, None)
    );
}

#[test]
fn a_delay_of_zero_turns_a_protection_off() {
    let config = Config::new().with_watchdog(SECONDS(300)).with_recovery_time(US(2_000_001));
    let mut image = image(config);
    let limits = Protections::of(&image, &circuit());
    assert_eq!((limits.watchdog(), limits.recovery_time()), (Some(SECONDS(300)), SECONDS(3)));
    assert!(limits.overvoltage().is_some() && limits.short_circuit().is_some());

    image.set(HWD_DELAY, 0);
    image.set(COV_DELAY, 0);
    image.set(SCD_DELAY, 0);
    let limits = Protections::of(&image, &circuit());
    assert_eq!(
        (limits.watchdog(), limits.overvoltage(), limits.short_circuit()),
        (None, None, None)
    );
}

#[test]
fn a_latch_of_no_trips_is_off() {
    for (trips, is_on) in [(0, false), (1, true), (2, true)] {
        let image = image(Config::new().with_current_latch(trips));
        let enabled = image.get(ENABLED_PROTECTIONS_C);
        assert_eq!(
            (enabled.ocdl(), enabled.scdl(), image.get(SCDL_LATCH_LIMIT)),
            (is_on, is_on, trips)
        );
    }
}

#[test]
fn each_temperature_recovers_further_in() {
    let config = Config::new()
        .with_charge_temperatures(CELSIUS(1), CELSIUS(45), SECONDS(1))
        .with_discharge_temperatures(CELSIUS(-20), CELSIUS(60), SECONDS(2))
        .with_die_temperatures(CELSIUS(-40), CELSIUS(120), SECONDS(3))
        .with_fet_temperature(CELSIUS(150), SECONDS(4));
    let (limits, image) = (applied(config).unwrap(), image(config));
    for (protection, celsius, seconds) in [
        (ChargeTooCold, 1, 1),
        (ChargeTooHot, 45, 1),
        (DischargeTooCold, -20, 2),
        (DischargeTooHot, 60, 2),
        (DieTooCold, -40, 3),
        (DieTooHot, 120, 3),
        (FetTooHot, 150, 4),
    ] {
        assert_eq!(
            parts(limits.temperature(protection)),
            Some((CELSIUS(celsius), SECONDS(seconds)))
        );
    }
    assert_eq!(
        (image.get(UTD_RECOVERY), image.get(OTD_RECOVERY), image.get(OTF_RECOVERY)),
        (-15, 55, 145)
    );

    let fits = |min, max| {
        applied(Config::new().with_die_temperatures(CELSIUS(min), CELSIUS(max), SECONDS(1)))
            .is_some()
    };
    assert_eq!(
        [fits(20, 26), fits(20, 25), fits(114, 120), fits(-41, 0)],
        [true, false, true, false]
    );
    // The refusal gives the range of the lower limit: 120 °C, less 5 to recover, less 1.
    let config = Config::new().with_die_temperatures(CELSIUS(115), CELSIUS(120), SECONDS(1));
    let refused = config.check(&circuit());
    assert!(matches!(refused, Err(ConfigError::Temperature(range)) if range.max() == CELSIUS(114)));
}

#[test]
fn a_protection_gets_its_own_fets_on_a_chip_with_empty_masks() {
    let mut image = Image::BLANK;
    image.set(CHG_FET_PROTECTIONS_B, 0.into());
    image.set(DSG_FET_PROTECTIONS_B, 0.into());
    let config = Config::new().with_charge_temperatures(CELSIUS(0), CELSIUS(45), SECONDS(1));
    config.apply(&mut image, &circuit(), &[]).unwrap();
    // OTC and UTC.
    assert_eq!(
        [CHG_FET_PROTECTIONS_B, DSG_FET_PROTECTIONS_B].map(|mask| image.get(mask).into_bits()),
        [0x11, 0]
    );
}
