//! Power modes and security.

mod support;

use registers::SecuritySettings;
use support::*;

#[test]
fn deep_sleep_makes_everything_stale_until_either_kind_of_wake() {
    let (board, mut monitor) = running(config());
    for (by_pin, millivolts) in [(false, 3_900), (true, 3_800)] {
        monitor.deep_sleep().unwrap();
        board.cell(0).set_voltage(mv(millivolts));
        assert_eq!((board.mode(), gates(&board)), (Mode::DeepSleep, Fets::OFF));
        assert_eq!(reason(monitor.measure_cells().unwrap().get(0)), Reason::Stale);
        assert_eq!(reason(monitor.read_current().unwrap()), Reason::Stale);
        assert_fails!(monitor.read_faults(), Error::DeepSleep);
        assert_fails!(monitor.balance([0]), Error::DeepSleep);
        assert_fails!(monitor.set_config(config().with_pwm(true)), Error::DeepSleep);
        if by_pin {
            board.wake()
        } else {
            monitor.wake().unwrap()
        }
        assert_eq!(
            (monitor.read_cells().unwrap().get(0), gates(&board)),
            (Ok(mv(millivolts)), Fets::ON)
        );
    }
    assert_eq!(board.violations(), []);
}

#[test]
fn the_timer_takes_regout_away_and_back() {
    let (board, mut monitor) = running(config());
    let timer = Timer::new(ms(3_000)).unwrap();
    assert!(
        timer.with_regulator_off(ms(1_001), false).is_err() && Timer::new(ms(244_000)).is_err()
    );
    monitor.deep_sleep().unwrap();
    monitor.start_timer(timer.with_regulator_off(ms(300), false).unwrap()).unwrap();
    for (milliseconds, output) in [(900, Some(mv(3_300))), (200, None), (2_000, Some(mv(3_300)))] {
        pass(&board, milliseconds);
        assert_eq!(board.regulator(), output);
    }
}

#[test]
fn a_shutdown_is_immediate_and_needs_a_pin_and_a_restore() {
    let (board, mut monitor) = running(config());
    monitor.seal().unwrap();
    monitor.shut_down().unwrap();
    assert_eq!(board.mode(), Mode::Shutdown);
    assert!(monitor.restore().unwrap_err().to_string().contains("raise TS or VC0"));
    board.wake();
    monitor.restore().unwrap();
    assert!(monitor.measure_cells().unwrap().iter().eq(staircase(4)));

    monitor.reset().unwrap();
    assert!(monitor.needs_restore() && !board.has_crc());
    monitor.reset().unwrap();
    monitor.restore().unwrap();
}

#[test]
fn a_chip_that_a_pin_keeps_from_shutting_down_gives_no_readings() {
    let (board, mut monitor) = running(config().with_shutdown_voltage(mv(2_500)));
    board.drive_vc0(true);
    assert_fails!(monitor.shut_down(), Error::NotVerified { .. });
    assert_eq!(board.mode(), Mode::SoftShutdown);
    assert_fails!(monitor.read_cells(), Error::ConfigLost);
    monitor.restore().unwrap();
    assert!(monitor.measure_cells().unwrap().iter().eq(staircase(4)));

    board.cell(0).set_voltage(mv(2_400));
    pass(&board, 11_000);
    assert_eq!(board.mode(), Mode::SoftShutdown);
    assert_eq!(reason(monitor.measure_cells().unwrap().get(1)), Reason::Stale);
}

#[test]
fn a_sealed_chip_still_switches_and_balances() {
    let (board, mut first) = blank();
    first.init(config()).unwrap();
    let keys = Keys([0x1234, 0x5678]);
    first.set_keys(keys).unwrap();
    first.seal().unwrap();
    assert_eq!((board.is_sealed(), gates(&board)), (true, Fets::OFF));

    let mut monitor = monitor(&board);
    assert_fails!(monitor.attach(), Error::Sealed);
    assert_fails!(monitor.read_setting(memory::COV_THRESHOLD), Error::Sealed);
    monitor.attach_sealed(config(), &[]).unwrap();
    monitor.set_fets(Fets::ON).unwrap();
    monitor.balance([3]).unwrap();
    board.pack().set_current(amps(-7));
    assert_near(monitor.measure_current().unwrap(), amps(-7), 4);
    assert_eq!(board.violations(), []);

    assert_fails!(monitor.unseal(Keys::DEFAULT), Error::Sealed);
    assert_fails!(monitor.unseal(Keys([0x0010, 0x0010])), Error::Config(ConfigError::Keys));
    monitor.unseal(keys).unwrap();
    assert_eq!(monitor.read_security().unwrap(), Security::FullAccess);
    assert_eq!(format!("{keys:?}"), "Keys(..)");
}

#[test]
fn a_sealed_chip_that_ignores_writes_is_found_out() {
    let (_, mut monitor) = running_on(builder().sealed_writes_ignored(), config());
    monitor.seal().unwrap();
    assert_fails!(monitor.balance([0]), Error::BalancingBarred);
    assert_fails!(monitor.start_timer(Timer::new(ms(500)).unwrap()), Error::NotVerified { .. });
}

#[test]
fn locks_last_until_a_reset() {
    let (board, mut monitor) = running(config());
    monitor.lock(SecuritySettings::new().with_lock_cfg(true)).unwrap();
    assert_fails!(monitor.set_config(config().with_pwm(true)), Error::Disabled { address: 0x9059 });
    assert_eq!((gates(&board), monitor.needs_restore()), (Fets::ON, false));
    monitor.reset().unwrap();
    monitor.restore().unwrap();

    monitor.lock(SecuritySettings::new().with_perm_seal(true).with_seal(true)).unwrap();
    assert_fails!(monitor.unseal(Keys::DEFAULT), Error::Sealed);
    assert_fails!(monitor.reset(), Error::Sealed);
    monitor.set_fets(Fets::ON).unwrap();
}

#[test]
#[cfg(feature = "async")]
fn the_alert_pin_can_be_awaited() {
    let (board, _) = running(config());
    let mut monitor = asynch::Bq76907::new(board.i2c(), board.delay(), circuit());
    embassy_futures::block_on(async {
        monitor.attach().await.unwrap();
        board.cell(0).set_voltage(mv(4_300));
        assert!(monitor.wait_for_alert(&mut board.alert_pin()).await.unwrap().ssa());
    });
}
