//! Trouble at the worst moment.

mod support;

use bq769x2::commands::SET_SECURITY_KEYS;
use support::*;

#[test]
fn a_chip_that_restarts_during_a_call_is_not_given_its_fets() {
    let restart = |board: &Board| (board.watchdog_reset(), board.boot()).0;
    for call in 0..3 {
        at_every_transaction(
            || running::<I2c<true>>(config()),
            restart,
            |board, monitor| {
                let result = match call {
                    0 => monitor.set_fets(Fets::ON),
                    1 => monitor.permit_fets(Fets::ON),
                    _ => monitor.set_config(config().with_overvoltage(mv(4_100), ms(10))).map(drop),
                };
                pass(board, 600);
                let is_blank = board.memory(0x9261, 1) == [0x88];
                assert!(
                    !is_blank || result.is_err() && gates(board) == Fets::OFF,
                    "{call} {result:?}"
                );
                assert_ne!(board.mode(), Mode::ConfigUpdate);
            },
        );
    }
}

#[test]
fn fets_that_are_held_off_stay_off_however_slow_the_host() {
    let config = config().with_fets_on_at_start(true);
    at_every_transaction(
        || {
            let (board, mut monitor) = blank::<I2c<true>>();
            monitor.init(config).unwrap();
            (board, monitor)
        },
        |board| {
            pass(board, 600);
            assert_eq!(gates(board), Fets::OFF);
        },
        |_, monitor| _ = monitor.set_config(config.with_overvoltage(mv(4_100), ms(10))).unwrap(),
    );
}

#[test]
fn config_update_is_left_although_the_chip_can_no_longer_be_read() {
    let mut was_inside = false;
    for skip in (0..2_500).step_by(97) {
        let (board, mut monitor) = running::<Spi<true>>(config());
        let link = board.link().clone();
        board.link().hook_after(skip, move || link.set_miso(Line::StuckHigh));
        let changed = monitor.set_config(config().with_overvoltage(mv(4_100), ms(10)));
        was_inside |= changed.is_err() && board.config_updates() == 2;
        assert_eq!(board.mode(), Mode::Normal);
    }
    assert!(was_inside);
}

#[test]
#[cfg(feature = "async")]
fn turning_off_also_leaves_the_config_update_of_a_dropped_call() {
    use std::task::{Context, Waker};
    let (board, _) = running::<I2c<true>>(config());
    let mut monitor = asynch::Bq769x2::new(board.i2c(), board.delay(), circuit());
    embassy_futures::block_on(monitor.attach()).unwrap();
    board.clock().set_yielding(true);
    let mut call = Box::pin(monitor.set_config(config().with_sleep(true)));
    while board.mode() != Mode::ConfigUpdate {
        assert!(call.as_mut().poll(&mut Context::from_waker(Waker::noop())).is_pending());
    }
    drop(call);
    embassy_futures::block_on(monitor.set_fets(Fets::OFF)).unwrap();
    assert_eq!((board.mode(), monitor.protections()), (Mode::Normal, None));
}

#[test]
fn a_fet_that_is_on_for_its_body_diode_is_not_taken_for_permitted() {
    for (on, current) in [(Fets::CHARGE, amps(2)), (Fets::DISCHARGE, amps(-2))] {
        let (board, mut first) = running::<I2c<true>>(config());
        first.set_fets(on).unwrap();
        board.pack().set_current(current);
        pass(&board, 600);
        assert_eq!(gates(&board), Fets::ON);
        let mut second = I2c::<true>::monitor(&board, circuit());
        second.attach().unwrap();
        if on.charge { second.set_charge_fet(true) } else { second.set_discharge_fet(true) }
            .unwrap();
        board.pack().set_current(-current);
        pass(&board, 600);
        assert_eq!(gates(&board), on);
    }
}

#[test]
fn a_current_that_dithers_around_zero_is_not_torn_on_slow_spi() {
    let (board, mut monitor) = running::<Spi<true>>(config());
    for frame in 0..20_000_u64 {
        let (pack, clock) = (board.pack().clone(), board.clock().clone());
        let milliamps = if (frame * frame / 7) % 2 == 0 { 20 } else { -20 };
        board.link().hook_after(frame, move || {
            pack.set_current(Current::from_milliamps(milliamps));
            clock.advance(ms(3));
        });
    }
    for _ in 0..100 {
        assert_near(monitor.measure_current().unwrap().unwrap(), Current::ZERO, 20);
    }
}

#[test]
fn the_junk_of_a_partial_reset_is_marked_after_it_has_moved() {
    for wait in [5_000, 600_000] {
        let (board, _) = running::<I2c<true>>(config());
        board.pack().set_current(amps(-20));
        board.partial_reset();
        let mut monitor = I2c::<true>::monitor(&board, circuit());
        monitor.init(config()).unwrap();
        monitor.set_fets(Fets::ON).unwrap();
        pass(&board, wait);
        assert_eq!(reason(monitor.read_accumulated().unwrap()), Reason::Implausible);
    }
}

#[test]
fn keys_that_are_set_by_their_subcommand_outlast_the_next_change() {
    let (board, mut monitor) = running::<I2c<true>>(config());
    monitor.order(SET_SECURITY_KEYS, Keys { unseal: [0x1234, 0x5678], ..Keys::DEFAULT }).unwrap();
    monitor.set_config(config().with_sleep(true)).unwrap();
    assert_eq!(board.memory(0x9257, 4), [0x34, 0x12, 0x78, 0x56]);
}

#[test]
fn long_waits_keep_the_watchdog_quiet() {
    let config = config().with_sleep(true).with_watchdog(ms(3_000)).with_alarms(Alarms::new());
    let (board, mut monitor) = running::<I2c<true>>(config);
    monitor.take_alarms().unwrap();
    monitor.poll_alert(&mut board.alert_pin(), ms(15_000)).unwrap();
    assert_eq!((board.mode(), gates(&board)), (Mode::Sleep, Fets::ON));
    board.cell(0).set_voltage(mv(3_000));
    monitor.poll_alert(&mut board.alert_pin(), ms(5_000)).unwrap();
    assert_eq!(monitor.measure_cells().unwrap().get(0), Ok(mv(3_000)));
    assert_eq!(gates(&board), Fets::ON);
}

#[test]
fn an_answer_read_from_the_next_register_does_not_pass_by_its_sum() {
    for skip in 0..12 {
        let (board, mut monitor) = running::<I2c<false>>(config());
        // Its lowest byte is 0, like the one after the answer, so moving on keeps the sum.
        board.set_accumulated_charge(0x0100, 0);
        board.bus().inject_after(skip, Mishap::FlipMosi { bit: 15 });
        assert_eq!(monitor.query(commands::DASTATUS6).unwrap().integer, 0x0100);
    }
}
