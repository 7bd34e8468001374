//! Stuck lines and load steps.

mod support;

use bms_sim::fault::Line;
use support::*;

/// Runs `check` with a line stuck for each stretch of up to 24 transactions, from each of the first 6.
fn with_outages(crc: bool, check: impl Fn(&Board, &mut Monitor)) {
    for (first, length) in (0..6).flat_map(|first| (1..=24).map(move |length| (first, length))) {
        for line in [Line::StuckLow, Line::StuckHigh] {
            let (board, mut monitor) = running(config().with_crc(crc));
            board.pack().set_current(amps(-2));
            monitor.balance([1]).unwrap();
            pass(&board, 300);
            let (before, after) = (board.bus().clone(), board.bus().clone());
            board.bus().hook_after(first, move || match line {
                Line::StuckLow => before.set_sda(line),
                _ => before.set_miso(line),
            });
            board.bus().hook_after(first + length, move || after.clear_faults());
            check(&board, &mut monitor);
        }
    }
}

#[test]
fn an_outage_gives_no_value_and_leaves_the_crc_as_it_was() {
    for crc in [true, false] {
        with_outages(crc, |board, monitor| {
            if let Ok(current) = monitor.read_current() {
                assert_near(current, amps(-2), 10);
            }
            board.bus().clear_faults();
            assert_near(monitor.read_current().unwrap(), amps(-2), 10);
            assert_eq!(monitor.probe().unwrap().has_crc(), crc);
            assert!(!monitor.needs_restore());
        });
    }
}

#[test]
fn off_is_not_confirmed_by_a_stuck_line() {
    for crc in [true, false] {
        with_outages(crc, |board, monitor| {
            assert!(monitor.set_fets(Fets::OFF).is_err() || gates(board) == Fets::OFF);
        });
        with_outages(crc, |board, monitor| {
            assert!(monitor.stop_balancing().is_err() || board.balancing_cells().is_empty());
        });
    }
}

#[test]
fn a_request_to_turn_off_is_sent_although_all_seems_off() {
    let (board, mut monitor) = running(config().with_crc(false));
    monitor.set_fets(Fets::OFF).unwrap();
    board.bus().set_recording(true);
    monitor.set_fets(Fets::OFF).unwrap();
    monitor.stop_balancing().unwrap();
    let sent: Vec<_> = board.bus().take_frames().into_iter().map(|frame| frame.messages).collect();
    for frame in [vec![0x10, 0x68, 0x0C], vec![0x10, 0x3E, 0x83, 0x00, 0x00]] {
        assert!(sent.contains(&vec![frame]));
    }
}

#[test]
fn alarm_enable_is_one_word_as_in_tis_code() {
    let (board, mut monitor) = running(config().with_crc(false));
    board.bus().set_recording(true);
    monitor.write_register(registers::ALARM_ENABLE, 0xC200.into()).unwrap();
    let frames = board.bus().take_frames();
    assert!(frames.iter().any(|frame| frame.messages == [[0x10, 0x66, 0x00, 0xC2]]));
}

/// A delay during which the load steps up, once the clock has reached the given time.
struct LoadStep(Board, Duration);

impl embedded_hal::delay::DelayNs for LoadStep {
    fn delay_ns(&mut self, ns: u32) {
        let Self(board, at) = self;
        let end = board.clock().now() + Duration::from_nanos(ns.into());
        if *at < end {
            board.clock().advance(at.saturating_sub(board.clock().now()));
            board.pack().set_current(amps(-6));
        }
        board.clock().advance(end - board.clock().now());
    }
}

#[test]
fn a_load_step_does_not_fail_the_sum() {
    use diagnostics::{Check, Verdict};
    let mut disturbed = 0;
    for step_ms in (0..400).step_by(5) {
        let (board, _) = running(config());
        for cell in board.pack().cells() {
            cell.set_state_of_charge(bms_core::StateOfCharge::from_percent(60));
            cell.set_resistance(bms_core::Resistance::from_milliohms(100));
        }
        board.pack().set_current(amps(-1));
        pass(&board, 1_000);
        let delay = LoadStep(board.clone(), board.clock().now() + Duration::from_millis(step_ms));
        let mut monitor = Bq76907::new(board.i2c(), delay, circuit());
        monitor.attach().unwrap();
        match monitor.diagnose().unwrap().verdict(Check::Sum) {
            Verdict::Pass => {}
            Verdict::Unreadable(Reason::Disturbed) => disturbed += 1,
            verdict => panic!("{verdict}"),
        }
    }
    assert_ne!(disturbed, 0);
}
