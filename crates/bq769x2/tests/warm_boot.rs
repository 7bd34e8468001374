//! Raw settings beside a `Config`, and a restart of the host while the chip runs on.

mod support;

use bq769x2::memory::{self, *};
use support::*;

type Bus = I2c<true>;

fn limits() -> Config {
    config()
        .with_overcurrent(amps(40), ms(100))
        .with_sustained_overcurrent(amps(15), ms(2_000))
        .with_charge_temperatures(celsius(0), celsius(45), ms(2_000))
        .with_fet_temperature(celsius(90), ms(2_000))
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
    for setting in assignments().step_by(3) {
        let (board, mut first) = blank::<Bus>();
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
        if setting.address() != COV_THRESHOLD_OVERRIDE.address() {
            assert!(applied.overvoltage().unwrap().threshold() <= mv(4_200), "{setting:?}");
        }
        if setting.address() != CUV_THRESHOLD_OVERRIDE.address() {
            assert!(applied.undervoltage().unwrap().threshold() >= mv(2_800), "{setting:?}");
        }
        assert!(applied.overcurrent().unwrap().delay() <= ms(100), "{setting:?}");
        assert!(applied.sustained_overcurrent().unwrap().threshold() <= amps(15), "{setting:?}");
        let hot = applied.temperature(Protection::ChargeTooHot).unwrap();
        assert!(hot.threshold() <= celsius(45) && applied.watchdog() <= Some(ms(60_000)));

        board.bus().set_recording(true);
        if Bus::monitor(&board, circuit()).init_with(limits(), &[setting]).is_ok() {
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
fn a_new_current_unit_keeps_the_meaning_of_the_thresholds() {
    // USER_AMPS is 10 mA here, and the range makes `Config` choose 1 mA.
    let unit = [DA_CONFIGURATION.to(0x06.into()).unwrap()];
    let config = limits().with_current_range(amps(30));
    let (board, mut monitor) = blank::<Bus>();
    monitor.init_with(config, &unit).unwrap();
    assert_eq!(board.memory(0x928A, 2), (-1_500_i16).to_le_bytes());

    let (board, mut monitor) = running::<Bus>(config);
    assert_eq!(board.memory(0x928A, 2), (-15_000_i16).to_le_bytes());
    monitor.write_settings(&unit).unwrap();
    assert_eq!(board.memory(0x928A, 2), (-1_500_i16).to_le_bytes());

    // 0.1 mA reaches only 3.3 A.
    let fine = [DA_CONFIGURATION.to(0x04.into()).unwrap()];
    assert_fails!(monitor.init_with(config, &fine), Error::Config(ConfigError::Current(_)));
}

#[test]
fn a_looser_setting_is_named_and_a_tighter_one_is_taken() {
    let (_, mut monitor) = blank::<Bus>();
    for setting in [
        COV_THRESHOLD.to(84),
        CUV_DELAY.to(2_000),
        ENABLED_PROTECTIONS_A.to(0x88.into()),
        CHG_FET_PROTECTIONS_B.to(0.into()),
        TS1_CONFIG.to(0.into()),
        CC_GAIN.to(3.0),
    ] {
        let setting = setting.unwrap();
        let found = monitor.init_with(limits(), &[setting]).unwrap_err();
        assert!(
            matches!(found, Error::Config(error) if error == ConfigError::Loosened { address: setting.address() }),
            "{found}"
        );
    }
    let applied = monitor.init_with(limits(), &[COV_THRESHOLD.to(80).unwrap()]).unwrap();
    assert_eq!(applied.overvoltage().unwrap().threshold(), mv(4_048));
}

#[test]
fn settings_that_contradict_each_other_are_refused() {
    let (_, mut monitor) = running::<Bus>(limits());
    for (setting, low, high) in [
        (COV_THRESHOLD.to(50), 0x9275, 0x9278),
        (UTC_THRESHOLD.to(50), 0x92A6, 0x929A),
        (OTC_RECOVERY.to(50), 0x929C, 0x929A),
        (BALANCING_MIN_CELL_TEMP.to(70), 0x9336, 0x9337),
    ] {
        let found = monitor.write_settings(&[setting.unwrap()]).unwrap_err();
        assert!(
            matches!(found, Error::Config(error) if error == ConfigError::Order { low, high }),
            "{found}"
        );
    }
}

#[test]
fn a_gain_of_zero_still_undoes_this_drivers_own_calibration() {
    let (board, mut monitor) = blank::<Bus>();
    monitor.init_with(config(), &[CELL_1_GAIN.to(12_500).unwrap()]).unwrap();
    monitor.init_with(config(), &[CELL_1_GAIN.to(0).unwrap()]).unwrap();
    assert_eq!(board.memory(0x9180, 2), [0, 0]);
}

#[test]
fn set_config_brings_back_the_fets_that_an_earlier_run_permitted_and_no_others() {
    for (fets, current) in
        [(Fets::ON, 0), (Fets::ON, -5), (Fets::ON, 5), (Fets::DISCHARGE, -5), (Fets::CHARGE, 0)]
    {
        let (board, mut first) = running::<Bus>(config());
        first.set_fets(fets).unwrap();
        // With CHG held off, this current turns it on for its body diode.
        board.pack().set_current(amps(current));
        pass(&board, 1_000);
        let mut restarted = Bus::monitor(&board, circuit());
        restarted.init(config()).unwrap();
        restarted.set_config(config().with_overvoltage(mv(4_100), ms(1_000))).unwrap();
        board.pack().set_current(amps(0));
        pass(&board, 2_000);
        assert_eq!(gates(&board), fets, "at {current} A");
    }
}

#[test]
fn the_advice_after_attach_sealed_works() {
    let (board, mut first) = running::<Bus>(config());
    first.seal().unwrap();
    let mut monitor = Bus::monitor(&board, circuit());
    monitor.attach_sealed(config(), &[]).unwrap();
    board.power_cycle();
    board.boot();
    let advice = monitor.measure_cells().unwrap_err().to_string();
    assert!(advice.contains("After `attach_sealed`, call `init`"), "{advice}");
    monitor.init(config()).unwrap();
    assert_eq!(monitor.measure_cells().unwrap().get(0), Ok(cell_voltage(0)));
}

#[test]
fn neither_an_override_nor_a_new_gain_loosens_a_limit() {
    let is_loosened = |error| matches!(error, Error::Config(ConfigError::Loosened { .. }));
    let (_, mut monitor) =
        running::<I2c<true>>(config().with_sustained_overcurrent(amps(15), ms(1_000)));
    for setting in [memory::COV_THRESHOLD_OVERRIDE, memory::CUV_THRESHOLD_OVERRIDE] {
        assert!(
            monitor.init_with(config(), &[setting.to(0x7000).unwrap()]).is_err_and(is_loosened)
        );
    }
    assert!(monitor.write_settings(&[memory::CC_GAIN.to(0.75).unwrap()]).is_err_and(is_loosened));
}
