//! Raw settings beside a `Config`, and a restart of the host while the chip runs on.

mod support;

use bq76907::memory::{self, *};
use support::*;

fn limits() -> Config {
    config()
        .with_overcurrent(amps(40), ms(100))
        .with_charge_temperatures(celsius(0), celsius(45), ms(2_000))
        .with_watchdog(ms(60_000))
}

/// Each setting at both ends of its range, at its default, and with each of its lowest bits inverted.
fn assignments() -> impl Iterator<Item = Assignment> {
    memory::ALL.iter().flat_map(|Entry { setting, .. }| {
        let flipped = (0..8).filter_map(|bit| match setting.default() {
            Some(Number::Integer(code)) => Some(Number::Integer(code ^ 1 << bit)),
            _ => None,
        });
        let values = [setting.min(), setting.max()].into_iter().chain(setting.default());
        values.chain(flipped).filter_map(|value| setting.to_number(value).ok())
    })
}

#[test]
fn any_setting_is_refused_or_loosens_nothing_and_is_not_written_twice() {
    let (mut accepted, mut loosening) = (0, 0);
    for setting in assignments() {
        let (board, mut first) = blank();
        let applied = match first.init_with(limits(), &[setting]) {
            Err(Error::Config(error)) => {
                loosening += usize::from(matches!(error, ConfigError::Loosened { .. }));
                continue;
            }
            // A setting can keep the chip from working, as a shutdown voltage of 32 V does.
            Err(_) => continue,
            Ok(applied) => applied,
        };
        accepted += 1;
        let (over, under) = (applied.overvoltage().unwrap(), applied.undervoltage().unwrap());
        assert!(over.threshold() <= mv(4_200) && over.delay() <= ms(300), "{setting:?}");
        assert!(under.threshold() >= mv(2_800) && under.delay() <= ms(300), "{setting:?}");
        assert!(applied.overcurrent().unwrap().threshold() <= amps(40), "{setting:?}");
        let hot = applied.temperature(Protection::ChargeTooHot);
        assert!(hot.is_none_or(|hot| hot.threshold() <= celsius(45)), "{setting:?}");
        assert!(
            applied.is_enabled(Protection::ChargeTooHot)
                && applied.watchdog().unwrap() <= ms(60_000)
        );

        board.bus().set_recording(true);
        if monitor(&board).init_with(limits(), &[setting]).is_ok() {
            // A write to data memory ends with one to the checksum, and is longer than a read's.
            let frames = board.bus().take_frames();
            let writes =
                frames.iter().filter(|frame| matches!(frame.messages[0][..], [_, 0x60, _, ..]));
            assert_eq!(writes.count(), 0, "{setting:?}");
        }
    }
    assert!(accepted > 300 && loosening > 10, "{accepted} accepted, {loosening} loosening");
}

#[test]
fn settings_that_contradict_each_other_are_refused() {
    let (_, mut monitor) = running(limits());
    // A thermistor's higher code is colder.
    for (setting, low, high) in [
        (COV_THRESHOLD.to(2_700), CUV_THRESHOLD.address(), COV_THRESHOLD.address()),
        (UTC_THRESHOLD.to(20), UTC_THRESHOLD.address(), OTC_THRESHOLD.address()),
        (OTC_RECOVERY.to(20), OTC_RECOVERY.address(), OTC_THRESHOLD.address()),
    ] {
        let found = monitor.write_settings(&[setting.unwrap()]).unwrap_err();
        assert!(
            matches!(found, Error::Config(error) if error == ConfigError::Order { low, high }),
            "{found}"
        );
    }
    let window = [BALANCING_MIN_TEMP_THRESHOLD.to(20), BALANCING_MAX_TEMP_THRESHOLD.to(30)];
    let found = monitor.write_settings(&window.map(Result::unwrap));
    assert_fails!(found, Error::Config(ConfigError::Order { .. }));
}

#[test]
fn a_slower_loop_in_write_settings_does_not_stretch_the_delays() {
    let (_, mut monitor) = running(config().with_scan(Scan::new().with_cell_speed(Speed::Us366)));
    // Both ADC speeds return to their slowest.
    let applied = monitor.write_settings(&[DA_CONFIG.to(0.into()).unwrap()]).unwrap();
    assert!(applied.overvoltage().unwrap().delay() <= ms(300));
}

#[test]
fn a_cell_gain_may_be_a_calibration_but_not_a_way_around_the_limit() {
    let (_, mut monitor) = blank();
    let trim = monitor.read_setting(memory::CELL_1_GAIN).unwrap();
    let gain = |gain| [memory::CELL_1_GAIN.to(gain).unwrap()];
    let refused = monitor.init_with(config(), &gain(trim / 10 * 8));
    assert!(matches!(refused, Err(Error::Config(ConfigError::Loosened { address: 0x9000 }))));
    monitor.init_with(config(), &gain(trim - trim / 200)).unwrap();
}
