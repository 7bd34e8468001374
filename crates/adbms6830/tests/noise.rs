//! Resets between calls, load steps, a second host and the link's counters.

mod support;

use adbms6830::bms_core::{Current, Resistance};
use adbms6830::diagnostics::{Check, Limits, Verdict};
use bms_sim::fault::{Fault, Line};
use support::*;

#[test]
fn init_begins_with_a_read_of_the_configuration() {
    let (chips, mut monitor) = on(sim::Chain::builder(1), Chain::<1>::new());
    chips.link().set_recording(true);
    monitor.init(config()).unwrap();
    let frames = chips.link().take_frames();
    let first = frames.iter().find(|frame| frame.mosi[0] != 0xFF).unwrap();
    assert_eq!(first.mosi[..4], [0x00, 0x02, 0x2B, 0x0A]);
}

#[test]
fn no_result_is_cleared_after_the_reference_has_gone() {
    let reset: fn(&sim::Chain) = |chips| chips.device(1).power_cycle();
    let watchdog: fn(&sim::Chain) = |chips| chips.clock().advance(ms(3_000));
    for upset in [reset, watchdog] {
        let (chips, mut monitor) = three();
        upset(&chips);
        assert_eq!(reason(monitor.measure_gpio(Gpio::G1).unwrap()[1]), Reason::ConfigLost);
        assert_eq!(chips.violations(), []);
    }
}

/// The verdict of device 1 for a step of 150 A, up and down, before each frame of `check` in turn.
fn verdicts_under_a_load_step(check: Check, defect: Option<Defect>) -> Vec<Verdict> {
    let mut verdicts = Vec::new();
    for (from, to) in [(-150, 0), (0, -150)] {
        for frame in 0.. {
            let (chips, mut monitor) = three();
            let pack = chips.pack().clone();
            pack.cells().for_each(|cell| cell.set_resistance(Resistance::from_milliohms(3)));
            pack.set_current(Current::from_amps(from));
            defect.into_iter().for_each(|defect| chips.device(1).inject(defect));
            chips.link().hook_after(frame, move || pack.set_current(Current::from_amps(to)));
            verdicts.push(monitor.check(check, &Limits::new()).unwrap()[1]);
            if chips.link().pending_faults() > 0 {
                break;
            }
        }
    }
    verdicts
}

#[test]
fn a_load_step_neither_fails_a_sound_board_nor_passes_a_faulty_one() {
    const DISTURBED: Verdict = Verdict::Unreadable(Reason::Disturbed);
    for check in [Check::Sum, Check::Redundancy, Check::CellWires] {
        for verdict in verdicts_under_a_load_step(check, None) {
            assert!(matches!(verdict, Verdict::Pass | DISTURBED), "{check}: {verdict}");
        }
    }
    let open = Some(Defect::OpenWire { wire: 3 });
    for verdict in verdicts_under_a_load_step(Check::CellWires, open) {
        assert!(matches!(verdict, Verdict::Fail(_) | DISTURBED), "{verdict}");
    }
}

#[test]
fn cells_that_another_driver_left_bleeding_are_marked_until_they_are_stopped() {
    for timer in [None, Some(DischargeTimer::new(ms(600_000)).unwrap())] {
        let (chips, mut front) = three();
        match timer {
            None => front.balance([40]).unwrap(),
            Some(timer) => front.balance_timed([40], timer).unwrap(),
        }
        let mut back: Monitor<3> =
            Adbms6830::new(chips.reverse_spi(), chips.delay(), Chain::new().reversed());
        let cells = back.measure_cells().unwrap();
        assert_eq!(cells.get(31), Ok(step(31)));
        assert_eq!(reason(cells.get(32)), Reason::Bleeding);
        back.start_cells().unwrap();
        assert_eq!(back.read_cells().unwrap().device(2).unwrap_err().reason(), Reason::Bleeding);

        back.stop_balancing().unwrap();
        assert_eq!(closed(&chips), [0; 3]);
        assert!(back.measure_cells().unwrap().iter().eq(steps(48)));
    }
}

#[test]
fn stop_balancing_needs_an_answer_during_low_power_monitoring() {
    let (chips, mut monitor) = three();
    monitor.start_low_power_monitoring().unwrap();
    monitor.stop_balancing().unwrap();
    chips.link().set_miso(Line::StuckLow);
    assert!(monitor.stop_balancing().is_err());
}

#[test]
fn link_stats_count_what_a_retry_hides() {
    let (chips, mut monitor) = three();
    let start = monitor.link_stats();
    monitor.measure_cells().unwrap();
    monitor.measure_gpios().unwrap();
    assert_eq!(monitor.link_stats(), start);

    // Four pulses wake the chain, and the next frame is the read.
    chips.link().inject_after(4, Fault::FlipMiso { bit: 40 });
    monitor.keep_alive().unwrap();
    let stats = monitor.link_stats();
    assert_eq!(stats.checksum_errors(), start.checksum_errors() + 1);
    assert_eq!((stats.errors(), stats.retries()), (start.errors() + 1, start.retries() + 1));

    chips.link().inject_after(0, Fault::ErrorBefore);
    assert!(monitor.keep_alive().is_err());
    assert_eq!(monitor.link_stats().bus_errors(), 1);
}

#[test]
fn a_round_that_cannot_start_does_not_leave_the_last_one_bleeding() {
    let (chips, mut monitor) = three();
    monitor.balance([1, 2]).unwrap();
    chips.link().cut(1);
    assert!(monitor.balance([2]).is_err());
    assert_eq!(chips.bleeding_cells(), []);
}
