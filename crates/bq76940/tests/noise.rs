//! Flipped register numbers and stuck lines.

mod support;

use support::*;

/// Calls `check` with a flipped bit in the register numbers of two transactions in a row, in every
/// way and at each of the first `transactions`.
fn with_two_flips(transactions: u64, check: impl Fn(&Board, &mut Driver)) {
    for (at, first, second) in
        (0..transactions).flat_map(|at| (0..64).map(move |bits| (at, bits / 8, bits % 8)))
    {
        let (board, mut monitor) = counting(builder(WITH_CRC));
        monitor.balance([6]).unwrap();
        board.pack().set_current(Current::from_milliamps(-2_110));
        monitor.wait(ms(2_600)).unwrap();
        board.clock().advance(ms(250));
        board.bus().inject_after(at, Glitch::FlipMosi { bit: 8 + first });
        board.bus().inject_after(at + 1, Glitch::FlipMosi { bit: 8 + second });
        check(&board, &mut monitor);
    }
}

#[test]
fn two_flipped_register_numbers_leave_nothing_on() {
    with_two_flips(3, |board, monitor| {
        monitor.set_fets(Fets::OFF).unwrap();
        assert_eq!(gates(board), (false, false));
    });
    with_two_flips(2, |board, monitor| {
        monitor.stop_balancing().unwrap();
        assert_eq!(board.bleeding_cells(), []);
    });
}

#[test]
fn two_flipped_register_numbers_give_no_wrong_value() {
    with_two_flips(1, |_, monitor| assert_eq!(monitor.read_fets().unwrap(), Fets::ON));
    with_two_flips(3, |_, monitor| {
        assert_eq!(monitor.read_current().unwrap(), Some(Ok(Current::from_milliamps(-2_110))));
    });
    with_two_flips(2, |_, monitor| {
        let sensor = monitor.read_temperatures().unwrap().get(0).unwrap();
        assert!((2_495..=2_505).contains(&sensor.as_centicelsius()), "{sensor}");
    });
}

#[test]
fn a_line_that_is_stuck_low_confirms_nothing_and_changes_nothing() {
    for part in [WITH_CRC, WITHOUT_CRC] {
        let (board, mut monitor) = running(part);
        board.bus().set_sda(Line::StuckLow);
        assert_eq!(monitor.read_fets().unwrap_err().kind(), ErrorKind::Checksum);
        assert_eq!(monitor.read_status().unwrap_err().kind(), ErrorKind::Checksum);
        assert_eq!(monitor.read_cells().unwrap_err().kind(), ErrorKind::Checksum);
        board.bus().clear_faults();
        assert_eq!(monitor.read_status().unwrap().fets(), Fets::ON);

        monitor.balance([6]).unwrap();
        board.bus().set_sda(Line::StuckLow);
        monitor.set_fets(Fets::OFF).unwrap_err();
        monitor.stop_balancing().unwrap_err();
        monitor.shut_down().unwrap_err();
        board.bus().clear_faults();
        monitor.check_config().unwrap();
        assert_eq!((gates(&board), board.bleeding_cells()), ((false, false), vec![]));
    }
}

#[test]
fn a_request_to_turn_off_is_sent_to_a_chip_that_has_never_been_read() {
    let (board, mut first) = running(WITH_CRC);
    first.balance([6]).unwrap();
    board.bus().set_miso(Line::StuckHigh);
    let mut restarted = driver(&board);
    restarted.set_charge_fet(false).unwrap_err();
    restarted.stop_balancing().unwrap_err();
    assert_eq!((gates(&board), board.bleeding_cells()), ((false, false), vec![]));
}

#[test]
fn a_request_to_turn_off_is_sent_although_all_seems_off() {
    let (board, mut monitor) = running(WITH_CRC);
    monitor.set_fets(Fets::OFF).unwrap();
    // The CRCs of 10 05 00 and 10 01 00, by a separate calculation.
    assert_eq!(writes(&board, || monitor.set_fets(Fets::OFF).unwrap()), [hex("10 05 00 E3")]);
    let sent = writes(&board, || monitor.stop_balancing().unwrap());
    assert_eq!(sent, [hex("10 01 00 B7 00 00 00 00")]);
}

#[test]
fn the_same_init_on_a_running_chip_writes_nothing() {
    let (board, _) = running(WITH_CRC);
    assert_eq!(writes(&board, || driver(&board).init(config()).unwrap()), [[0; 0]; 0]);
}
