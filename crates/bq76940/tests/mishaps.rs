//! Two things at once: a glitch, a reset or a cancellation on top of a fault or a write.

mod support;

use std::pin::pin;
use std::task::{Context, Waker};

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
fn the_overcurrent_code_goes_first_when_the_range_doubles() {
    let currents = |slow, fast| {
        let config = Config::new().with_overcurrent(amps(slow), ms(8)).unwrap();
        config.with_short_circuit(amps(fast), Duration::from_micros(70)).unwrap()
    };
    let (board, mut monitor) = running_with(builder(WITHOUT_CRC), currents(50, 100));
    let sent = writes(&board, || monitor.set_config(currents(50, 200)).unwrap());
    assert_eq!(sent, [hex("10 07 06"), hex("10 06 87 06 00 AC 97 19")]);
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
}
