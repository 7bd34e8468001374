//! Two things at once: a glitch, a reset or a cancellation on top of a fault or a write.

mod support;

use std::pin::pin;
use std::task::{Context, Waker};

use bms_sim::i2c::Adapter;
use bq76940::registers::SysStat;
use embassy_futures::block_on;
use support::*;

/// How many transactions `call` makes on what `prepare` gives.
fn length(prepare: impl Fn() -> (Board, Driver), call: impl Fn(&mut Driver)) -> u64 {
    let (board, mut monitor) = prepare();
    let start = board.bus().transactions();
    call(&mut monitor);
    board.bus().transactions() - start
}

fn reboot_after(board: &Board, skip: u64) {
    let rebooted = board.clone();
    board.bus().hook_after(skip, move || {
        rebooted.power_cycle();
        rebooted.boot();
    });
}

#[test]
fn without_a_crc_a_write_that_lands_elsewhere_is_undone_before_the_call_returns() {
    let prepare = || {
        let (board, mut monitor) = counting(builder(WITHOUT_CRC));
        monitor.set_discharge_fet(false).unwrap();
        monitor.balance([12]).unwrap();
        board.cell(0).set_voltage(mv(4_400));
        board.clock().advance(ms(2_000));
        board.cell(0).set_voltage(mv(3_700));
        board.clock().advance(ms(300));
        (board, monitor)
    };
    let calls: [fn(&mut Driver) -> bool; 4] = [
        |monitor| monitor.clear_faults(only(Fault::Overvoltage)).is_ok(),
        |monitor| monitor.read_current().is_ok(),
        |monitor| monitor.set_discharge_fet(true).is_ok(),
        |monitor| monitor.measure_die_temperatures().is_ok(),
    ];
    let settings = |board: &Board| [6, 7, 8, 9, 10, 11].map(|address| board.register(address));
    for (index, call) in calls.into_iter().enumerate() {
        for at in 0..length(prepare, |monitor| _ = call(monitor)).min(60) {
            // The second byte is the register's number.
            for bit in 12..16 {
                let (board, mut monitor) = prepare();
                let before = settings(&board);
                board.bus().inject_after(at, Glitch::FlipMosi { bit });
                let has_stopped = !call(&mut monitor) && board.bleeding_cells().is_empty();
                let expected = if has_stopped { vec![] } else { vec![12] };
                let case = (index, at, bit);
                assert_eq!(
                    (board.bleeding_cells(), settings(&board)),
                    (expected, before),
                    "{case:?}"
                );
                assert!(
                    board.register(0x04) & 0x13 == 0x10 && !board.is_charge_fet_on(),
                    "{case:?}"
                );
            }
        }
    }
}

#[test]
fn one_corrupt_read_does_not_hide_device_xready_once_it_has_been_seen() {
    let (board, mut monitor) = running(WITH_CRC);
    board.inject(Defect::InternalFault);
    board.clock().advance(ms(1_500));
    monitor.read_status().unwrap();
    for bit in 8..16 {
        board.bus().inject_after(1, Glitch::FlipMosi { bit });
        assert_eq!(monitor.read_cells().unwrap().get(0), invalid(Reason::Stale));
    }
}

#[test]
fn a_reset_and_a_boot_at_any_moment_leave_the_fets_off() {
    let calls: [fn(&mut Driver); 4] = [
        |monitor| _ = monitor.start_current(),
        |monitor| _ = monitor.set_charge_fet(false),
        |monitor| _ = monitor.set_discharge_fet(true),
        |monitor| _ = monitor.set_config(Config::new().with_continuous_current(true)),
    ];
    for (index, call) in calls.into_iter().enumerate() {
        let prepare = || {
            let (board, mut monitor) = running(Part::Bq7692003);
            monitor.set_discharge_fet(index != 2).unwrap();
            (board, monitor)
        };
        for at in 0..length(prepare, call) {
            let (board, mut monitor) = prepare();
            reboot_after(&board, at);
            call(&mut monitor);
            assert_eq!(gates(&board), (false, false), "{index} at {at}");
            assert!(matches!(monitor.check_config(), Err(Error::ConfigLost)), "{index} at {at}");
            monitor.restore().unwrap();
            assert_eq!(gates(&board), (false, false));
        }
    }
}

#[test]
#[cfg(feature = "async")]
fn switching_one_thing_off_also_settles_what_a_dropped_call_left() {
    for polls in 1..60 {
        for drops_balancing in [false, true] {
            let board = build(builder(WITH_CRC));
            let mut monitor = asynch::Bq76940::new(board.i2c(), board.delay(), circuit(&board));
            block_on(monitor.init(config())).unwrap();
            block_on(monitor.balance([5])).unwrap();
            board.clock().set_yielding(true);
            let ended = {
                let mut call = pin!(async {
                    if drops_balancing {
                        monitor.balance([2]).await
                    } else {
                        monitor.set_fets(Fets::ON).await
                    }
                });
                (0..polls)
                    .any(|_| call.as_mut().poll(&mut Context::from_waker(Waker::noop())).is_ready())
            };
            if drops_balancing {
                block_on(monitor.set_fets(Fets::OFF)).unwrap();
                assert_eq!(board.bleeding_cells(), if ended { vec![2] } else { vec![] });
            } else {
                block_on(monitor.stop_balancing()).unwrap();
                assert_eq!(gates(&board), (ended, ended));
            }
        }
    }
}

#[test]
fn a_failed_probe_does_not_keep_the_fets_from_being_turned_off() {
    let (board, mut monitor) = running(WITH_CRC);
    board.bus().set_miso(Line::StuckHigh);
    monitor.probe().unwrap_err();
    monitor.set_fets(Fets::OFF).unwrap_err();
    assert_eq!(gates(&board), (false, false));
}

#[test]
fn raising_the_current_limits_under_load_trips_nothing_on_a_slow_bus() {
    let currents = |slow, fast| {
        let config = Config::new().with_overcurrent(amps(slow), ms(8));
        config.with_short_circuit(amps(fast), Duration::from_micros(70))
    };
    let (board, mut monitor) = running_with(builder(WITH_CRC), currents(47, 100));
    board.bus().set_adapter(Adapter::ideal().latency(ms(10)));
    board.pack().set_current(amps(-40));
    monitor.set_config(currents(56, 200)).unwrap();
    assert_eq!(gates(&board), (true, true));
}

#[test]
fn without_a_crc_a_read_that_turns_into_a_write_is_undone() {
    // The last bit of the third byte is the direction.
    let glitch = Glitch::FlipMosi { bit: 23 };
    let (board, _) = running(WITHOUT_CRC);
    let mut monitor = Bq76940::new(board.i2c(), board.delay(), circuit(&board).with_retries(0));
    monitor.attach().unwrap();
    board.bus().inject_after(0, glitch);
    monitor.probe().unwrap_err();
    assert_eq!((board.bleeding_cells(), gates(&board)), (vec![], (true, true)));

    board.bus().inject_after(0, glitch);
    monitor.measure_cells().unwrap_err();
    assert_eq!((board.bleeding_cells(), gates(&board)), (vec![], (false, false)));
    assert_eq!([0x09, 0x0A].map(|address| board.register(address)), [0xAF, 0xC9]);

    board.bus().inject_after(0, glitch);
    driver(&board).boot(&mut board.boot_pin()).unwrap();
    assert!(board.bleeding_cells().is_empty());
}

#[test]
fn without_a_crc_what_the_chip_does_by_itself_is_no_stray_write() {
    for at in 0..40 {
        let (board, mut monitor) = counting(builder(WITHOUT_CRC));
        monitor.balance([3]).unwrap();
        board.clock().advance(ms(250));
        // Another sample arrives, and later a short circuit.
        board.bus().inject_after(at, Glitch::Stall(ms(250)));
        board.bus().inject_after(at / 2, Glitch::Stall(ms(250)));
        monitor.set_config(Config::new()).unwrap();
        monitor.set_fets(Fets::OFF).unwrap();
        board.bus().clear_faults();
        let shorted = board.clone();
        board.bus().hook_after(at, move || shorted.pack().set_current(amps(-100)));
        assert!(matches!(monitor.set_fets(Fets::ON), Ok(()) | Err(Error::Faulted(_))), "{at}");
        assert_eq!(board.bleeding_cells(), [3]);
    }
}

#[test]
fn a_sample_from_before_a_reset_is_dropped() {
    let (board, mut monitor) = running(WITH_CRC);
    monitor.start_current().unwrap();
    board.clock().advance(ms(300));
    monitor.set_fets(Fets::ON).unwrap();
    board.power_cycle();
    board.boot();
    assert!(matches!(monitor.read_current(), Err(Error::ConfigLost)));
    monitor.restore().unwrap();
    assert_eq!(monitor.read_current().unwrap(), None);
}

#[test]
fn measuring_waits_when_device_xready_was_cleared_by_a_raw_write() {
    let (board, mut monitor) = running(WITH_CRC);
    board.inject(Defect::InternalFault);
    board.clock().advance(ms(1_500));
    monitor.read_status().unwrap();
    board.repair_all();
    monitor.write_register(SysStat::new().with_device_xready(true)).unwrap();
    assert_near(monitor.measure_cells().unwrap().get(14), cell_voltage(14));
}

#[test]
fn turning_a_fet_on_keeps_a_one_shot_sample_for_its_owner() {
    let (board, mut monitor) = running(WITH_CRC);
    monitor.start_current().unwrap();
    board.clock().advance(ms(300));
    monitor.set_fets(Fets::ON).unwrap();
    assert_eq!(monitor.read_current().unwrap(), Some(Ok(Current::ZERO)));
    assert_eq!(monitor.read_current().unwrap(), None);
}

#[test]
fn there_is_no_recovering_from_a_collapsed_cell() {
    let (board, mut monitor) = running(WITH_CRC);
    board.cell(4).set_voltage(mv(200));
    board.clock().advance(ms(600));
    let error = monitor.recover(Fault::Undervoltage, Hysteresis::DEFAULT).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::InvalidReading);

    // It is no flag of the chip's, so it does not hide ALERT.
    board.drive_alert(true);
    board.clock().advance(ms(1));
    board.drive_alert(false);
    assert!(board.is_alert_high());
    assert_eq!(monitor.recover(Fault::External, Hysteresis::DEFAULT).unwrap(), Recovery::Cleared);
}
