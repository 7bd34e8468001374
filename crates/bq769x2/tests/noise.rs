//! Stuck lines and load steps.

mod support;

use support::*;

/// Runs `check` with SDA stuck low for each stretch of up to 8 transactions, from each of the first 12.
fn with_outages<const CRC: bool>(check: impl Fn(&Board, &mut Monitor<I2c<CRC>>)) {
    for (first, length) in (0..12).flat_map(|first| (1..=8).map(move |length| (first, length))) {
        let (board, mut monitor) = running::<I2c<CRC>>(config());
        board.cell(0).set_voltage(mv(4_400));
        pass(&board, 1_500);
        let (before, after) = (board.bus().clone(), board.bus().clone());
        board.bus().hook_after(first, move || before.set_sda(Line::StuckLow));
        board.bus().hook_after(first + length, move || after.set_sda(Line::Working));
        check(&board, &mut monitor);
    }
}

/// A stuck SDA acknowledges the command, and the FET reads as off because of the fault.
fn a_fet_that_a_fault_holds_off_stays_off<const CRC: bool>() {
    with_outages::<CRC>(|board, monitor| {
        if monitor.set_charge_fet(false).is_ok() {
            board.cell(0).set_voltage(cell_voltage(0));
            pass(board, 6_000);
            assert!(!board.is_charge_fet_on());
        }
    });
}

#[test]
fn off_is_not_confirmed_by_a_stuck_line() {
    a_fet_that_a_fault_holds_off_stays_off::<false>();
    a_fet_that_a_fault_holds_off_stays_off::<true>();
}

#[test]
fn zeros_from_a_stuck_line_are_no_values_and_change_nothing() {
    with_outages::<false>(|board, monitor| {
        let faults = monitor.read_faults();
        assert!(faults.ok().is_none_or(|faults| faults == Faults::NONE.with(Fault::Overvoltage)));
        board.bus().clear_faults();
        assert!(monitor.read_accumulated().unwrap().is_ok() && !monitor.needs_restore());
    });

    // The CRC of 10 1A 11 is 0, so zeros pass it in a read of the fourth cell.
    let board = build::<I2c<true>>(Board::builder(sim::Part::Bq76952));
    let mut monitor = I2c::<true>::monitor(&board, circuit());
    monitor.probe().unwrap();
    board.bus().set_sda(Line::StuckLow);
    assert_fails!(
        monitor.read_register(registers::cell_voltage(4).unwrap()),
        Error::Checksum { .. }
    );
}

fn a_request_to_turn_off_is_sent_to_a_chip_that_has_never_been_read<T: Transport>() {
    let (board, mut first) = running::<T>(config());
    first.balance([1]).unwrap();
    board.bus().set_miso(Line::StuckHigh);
    board.link().set_miso(Line::StuckHigh);
    let mut restarted = T::monitor(&board, circuit().with_crc(T::INTERFACE.has_crc()));
    restarted.set_fets(Fets::OFF).unwrap_err();
    restarted.stop_balancing().unwrap_err();
    pass(&board, 1_100);
    assert_eq!((gates(&board), board.bleeding_cells()), (Fets::OFF, vec![]));
}

on_every_transport!(a_request_to_turn_off_is_sent_to_a_chip_that_has_never_been_read);

#[test]
fn a_load_step_does_not_fail_the_sum() {
    use diagnostics::{Check, Verdict};
    let mut disturbed = 0;
    for before_ms in (0..400).step_by(10) {
        let (board, mut monitor) = running::<I2c<true>>(config());
        let resistance = bms_core::Resistance::from_milliohms(100);
        board.pack().cells().for_each(|cell| cell.set_resistance(resistance));
        let pack = board.pack().clone();
        pack.cells()
            .for_each(|cell| cell.set_state_of_charge(bms_core::StateOfCharge::from_percent(60)));
        pack.set_current(amps(-1));
        pass(&board, 1_000 + before_ms);
        pack.set_current(amps(-6));
        pass(&board, 70);
        match monitor.diagnose().unwrap().verdict(Check::Sum) {
            Verdict::Pass => {}
            Verdict::Unreadable(Reason::Disturbed) => disturbed += 1,
            verdict => panic!("{verdict}"),
        }
    }
    assert_ne!(disturbed, 0);
}

/// Register 0 with the value 0 has the CRC 0, so a line that is stuck low looks like "awake".
#[test]
fn one_frame_of_zeros_on_spi_does_not_pass_for_control_status() {
    for first in 0..8 {
        let (board, mut monitor) = running::<Spi<true>>(config());
        monitor.deep_sleep().unwrap();
        let (before, after) = (board.link().clone(), board.link().clone());
        board.link().hook_after(first, move || before.set_miso(Line::StuckLow));
        board.link().hook_after(first + 1, move || after.set_miso(Line::Working));
        monitor.wake().unwrap();
        assert_ne!(board.mode(), sim::Mode::DeepSleep, "frame {first}");
    }
}
