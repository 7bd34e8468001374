//! The coulomb counter.

mod support;

use support::*;

/// Within half a count of 8.44 mA.
#[track_caller]
fn assert_amps(reading: Reading<Current>, truth: i32) {
    assert!((reading.unwrap() - amps(truth)).abs().as_tenth_milliamps() <= 43, "{reading:?}");
}

#[test]
fn one_shot_samples_are_new_signed_and_leave_the_fets_alone() {
    for part in [WITH_CRC, WITHOUT_CRC] {
        let (board, mut monitor) = running(part);
        for truth in [-20, 5, 0, -1] {
            board.pack().set_current(amps(truth));
            assert_amps(monitor.measure_current().unwrap(), truth);
            assert!(gates(&board) == (true, true) && !board.is_alert_high());
        }
        assert_eq!((monitor.accumulated().samples(), board.violations()), (0, vec![]));
    }
}

#[test]
fn a_sample_that_was_never_collected_does_not_stand_in_for_a_new_one() {
    for abandoned_for in [100, 1_000] {
        let (board, mut monitor) = running(WITH_CRC);
        board.pack().set_current(amps(-20));
        monitor.start_current().unwrap();
        assert_eq!(monitor.read_current().unwrap(), None);
        board.clock().advance(ms(abandoned_for));
        board.pack().set_current(amps(3));
        assert_amps(monitor.measure_current().unwrap(), 3);
        assert_eq!((monitor.read_current().unwrap(), board.violations()), (None, vec![]));
    }
}

#[test]
fn each_sample_counts_once_at_any_polling_rate() {
    for (part, period) in [(WITH_CRC, 1), (WITHOUT_CRC, 37), (WITH_CRC, 200)] {
        let (board, mut monitor) = counting(builder(part));
        monitor.measure_current().unwrap().unwrap();
        monitor.take_accumulated();
        let (first, mut given) = (board.current_samples(), 0);
        // Exactly 1000 counts.
        board.pack().set_current(Current::from_milliamps(-8_440));
        while given < 40 {
            board.clock().advance(ms(period));
            given += u32::from(monitor.read_current().unwrap().is_some());
        }
        let sum = monitor.accumulated();
        assert_eq!((sum.samples(), board.current_samples() - first), (40, 40));
        // 10 s of it, less what the first sample saw before the load.
        let missing = 84_400_000 + sum.charge().as_microcoulombs();
        assert!((0..500_000).contains(&missing), "{sum:?}");
    }
}

#[test]
fn the_drivers_own_waits_lose_no_sample() {
    let (board, mut monitor) = counting(builder(WITH_CRC));
    board.pack().set_current(amps(10));
    monitor.measure_die_temperatures().unwrap();
    monitor.balance([0]).unwrap();
    monitor.measure_cells().unwrap();
    monitor.wait(ms(5_000)).unwrap();
    monitor.read_current().unwrap();
    assert_eq!(monitor.accumulated().samples(), board.current_samples());
    assert!(board.current_samples() > 35);
}

#[test]
fn a_sample_that_arrives_during_the_collection_of_the_last_is_counted() {
    for at in 4..8 {
        let (board, mut monitor) = counting(builder(WITH_CRC));
        monitor.measure_current().unwrap().unwrap();
        board.clock().advance(ms(260));
        board.pack().set_current(amps(10));
        board.bus().inject_after(at, Glitch::Stall(ms(250)));
        monitor.read_current().unwrap();
        monitor.read_current().unwrap();
        assert_eq!(monitor.accumulated().samples(), board.current_samples(), "{at}");
    }
}

#[test]
fn collecting_a_sample_clears_no_fault() {
    let (board, mut monitor) = counting(builder(WITH_CRC));
    board.cell(0).set_voltage(mv(4_400));
    board.clock().advance(ms(2_000));
    board.cell(0).set_voltage(mv(3_700));
    monitor.wait(ms(1_000)).unwrap();
    monitor.measure_current().unwrap().unwrap();
    assert_eq!(board.register(0x00), 0x04);
}

#[test]
fn a_saturated_sample_is_marked() {
    let (board, mut monitor) = counting(builder(WITH_CRC).without_fets());
    for (truth, reason) in [(300, Reason::AboveRange), (-300, Reason::BelowRange)] {
        board.pack().set_current(amps(truth));
        monitor.wait(ms(600)).unwrap();
        assert_eq!(monitor.measure_current().unwrap(), invalid(reason));
    }
    assert!(monitor.take_accumulated().clipped_samples() >= 4);
    assert_eq!(monitor.accumulated().charge(), Charge::ZERO);
}

#[test]
fn changing_the_mode_keeps_the_fets_and_counts_no_one_shot_sample() {
    let (board, mut monitor) = running(WITH_CRC);
    monitor.start_current().unwrap();
    board.clock().advance(ms(300));
    monitor.set_config(Config::new().with_continuous_current(true)).unwrap();
    assert_eq!((monitor.read_current().unwrap(), board.register(0x05)), (None, 0x43));
    board.clock().advance(ms(300));
    monitor.set_config(Config::new()).unwrap();
    assert_eq!(board.register(0x05), 0x03);
    assert_eq!(monitor.accumulated().samples(), board.current_samples() - 1);
}
