//! Faults, recovery, FETs, ALERT and balancing.

mod support;

use bq76940::registers::CellBal1;
use embassy_futures::block_on;
use support::*;

fn recover(monitor: &mut Driver, fault: Fault) -> Recovery {
    monitor.recover(fault, Hysteresis::DEFAULT).unwrap()
}

/// The ways in which TI's documents let a chip behave.
fn variants() -> [sim::Builder; 4] {
    let plain = || builder(WITH_CRC);
    [
        plain(),
        builder(WITHOUT_CRC),
        plain().faults_block_both_fets(),
        plain().clearing_restarts_delay(),
    ]
}

#[test]
fn a_voltage_fault_is_cleared_by_the_cells_and_not_by_hope() {
    let cases = [
        (Fault::Overvoltage, [4_230, 4_150, 4_090], (false, true)),
        (Fault::Undervoltage, [2_770, 3_000, 3_110], (true, false)),
    ];
    for (fault, [tripping, near, released], left_on) in cases {
        for builder in variants() {
            let (board, mut monitor) = running_with(builder, config());
            board.cell(11).set_voltage(mv(tripping));
            monitor.wait(ms(2_000)).unwrap();
            assert_eq!((monitor.read_faults().unwrap(), gates(&board)), (only(fault), left_on));
            assert!(
                matches!(monitor.set_fets(Fets::ON), Err(Error::Faulted(faults)) if faults == only(fault))
            );

            board.cell(11).set_voltage(mv(near));
            monitor.wait(ms(600)).unwrap();
            assert!(matches!(recover(&mut monitor, fault), Recovery::CellOutside { cell: 11, .. }));
            assert!(board.is_alert_high());

            board.cell(11).set_voltage(mv(released));
            monitor.wait(ms(600)).unwrap();
            assert_eq!(recover(&mut monitor, fault), Recovery::Cleared);
            assert_eq!((gates(&board), board.is_alert_high()), (left_on, false));
            monitor.set_fets(Fets::ON).unwrap();
            assert_eq!((gates(&board), board.violations()), ((true, true), vec![]));
        }
    }
}

#[test]
fn a_current_fault_waits_for_the_load_to_go() {
    for (fault, load) in [(Fault::DischargeOvercurrent, -29), (Fault::ShortCircuit, -57)] {
        for builder in variants() {
            let (board, mut monitor) = running_with(builder, config());
            board.pack().set_current(amps(-27));
            monitor.wait(ms(100)).unwrap();
            assert_eq!(gates(&board), (true, true));
            board.pack().set_current(amps(load));
            monitor.wait(ms(21)).unwrap();
            let status = monitor.read_status().unwrap();
            assert_eq!((status.faults(), status.load_present()), (only(fault), None));

            assert_eq!(recover(&mut monitor, fault), Recovery::LoadPresent);
            assert_eq!(monitor.read_status().unwrap().load_present(), Some(true));
            board.pack().set_current(Current::ZERO);
            monitor.wait(ms(200)).unwrap();
            assert_eq!(
                (recover(&mut monitor, fault), gates(&board)),
                (Recovery::Cleared, (false, false))
            );
            monitor.set_fets(Fets::ON).unwrap();
        }
    }
}

#[test]
fn an_override_is_seen_although_a_current_sample_hides_it() {
    let (board, mut monitor) = counting(builder(WITH_CRC));
    monitor.set_fets(Fets::OFF).unwrap();
    board.clock().advance(ms(300));
    board.drive_alert(true);
    assert_eq!(monitor.read_status().unwrap().faults(), Faults::NONE);
    assert!(
        matches!(monitor.set_fets(Fets::ON), Err(Error::Faulted(faults)) if faults == only(Fault::External))
    );

    board.clock().advance(ms(300));
    assert_eq!(recover(&mut monitor, Fault::External), Recovery::Persists);
    board.drive_alert(false);
    assert_eq!(recover(&mut monitor, Fault::External), Recovery::Cleared);
    monitor.set_fets(Fets::ON).unwrap();
}

#[test]
fn only_the_faults_named_are_cleared() {
    let (board, mut monitor) = running(WITH_CRC);
    board.drive_alert(true);
    board.cell(0).set_voltage(mv(4_400));
    board.cell(1).set_voltage(mv(2_000));
    monitor.wait(ms(2_000)).unwrap();
    board.drive_alert(false);
    (0..2).for_each(|cell| board.cell(cell).set_voltage(mv(3_700)));
    monitor.wait(ms(600)).unwrap();
    assert_eq!(recover(&mut monitor, Fault::External), Recovery::Hidden);
    let left = monitor.clear_faults(only(Fault::Overvoltage).with(Fault::Overtemperature)).unwrap();
    assert_eq!(
        (left, board.register(0x00)),
        (only(Fault::Undervoltage).with(Fault::External), 0x18)
    );
    assert_eq!(recover(&mut monitor, Fault::ShortCircuit), Recovery::Cleared);
}

#[test]
fn a_voltage_fault_cannot_be_judged_without_every_cell() {
    let (board, mut monitor) = running(WITH_CRC);
    board.inject(Defect::OpenWire { input: 2 });
    monitor.wait(ms(2_000)).unwrap();
    let error = monitor.recover(Fault::Overvoltage, Hysteresis::DEFAULT).unwrap_err();
    assert_eq!((error.kind(), board.register(0x00)), (ErrorKind::InvalidReading, 0x04));
    assert!(
        Hysteresis::new(Voltage::ZERO, mv(100)).is_err() && Hysteresis::new(mv(1), mv(-1)).is_err()
    );
}

#[test]
fn device_xready_is_retried_slowly_and_balancing_stays_off() {
    let (board, mut monitor) = running(WITH_CRC);
    monitor.balance([2]).unwrap();
    board.inject(Defect::UnpoweredGroup { group: 3 });
    monitor.wait(ms(1_500)).unwrap();
    assert_eq!(monitor.read_faults().unwrap(), only(Fault::Internal));
    assert!(matches!(monitor.balance([2]), Err(Error::Faulted(_))));
    let start = board.clock().now();
    assert_eq!(recover(&mut monitor, Fault::Internal), Recovery::Persists);
    assert!(board.clock().now() - start > ms(4_000));

    board.repair_all();
    assert_eq!(recover(&mut monitor, Fault::Internal), Recovery::Cleared);
    assert_near(monitor.read_cells().unwrap().get(14), cell_voltage(14));
    assert_eq!((gates(&board), board.bleeding_cells()), ((false, false), vec![]));
    monitor.set_fets(Fets::ON).unwrap();
}

#[test]
fn a_fet_that_trips_at_any_moment_is_never_revived() {
    let calls: [fn(&mut Driver); 5] = [
        |monitor| _ = monitor.set_charge_fet(true),
        |monitor| _ = monitor.set_charge_fet(false),
        |monitor| _ = monitor.start_current(),
        |monitor| _ = monitor.set_config(Config::new().with_continuous_current(true)),
        |monitor| _ = monitor.restore(),
    ];
    for call in calls {
        for at in 0..30 {
            let (board, mut monitor) = running(Part::Bq7692003);
            let shorted = board.clone();
            board.bus().hook_after(at, move || {
                shorted.pack().set_current(amps(-100));
                shorted.clock().advance(ms(1));
                shorted.pack().set_current(Current::ZERO);
            });
            call(&mut monitor);
            while board.bus().pending_faults() > 0 {
                monitor.read_fets().unwrap();
            }
            assert_eq!(monitor.clear_faults(only(Fault::ShortCircuit)).unwrap(), Faults::NONE);
            call(&mut monitor);
            assert!(!board.is_discharge_fet_on());
        }
    }
}

#[test]
fn a_fault_of_one_fet_may_or_may_not_block_the_other() {
    for (builder, blocks) in
        [(builder(WITH_CRC), false), (builder(WITHOUT_CRC).faults_block_both_fets(), true)]
    {
        let (board, mut monitor) = running_with(builder, config());
        monitor.set_fets(Fets::OFF).unwrap();
        monitor.balance([0]).unwrap();
        board.cell(0).set_voltage(mv(4_400));
        monitor.wait(ms(2_000)).unwrap();
        let result = monitor.set_discharge_fet(true);
        assert_eq!(matches!(result, Err(Error::Faulted(_))), blocks);
        assert_eq!((gates(&board), board.bleeding_cells()), ((false, !blocks), vec![0]));
    }
}

#[test]
fn switching_off_gets_through_to_a_chip_that_cannot_be_read() {
    for part in [WITH_CRC, WITHOUT_CRC] {
        let (board, mut monitor) = running(part);
        monitor.balance([0, 7]).unwrap();
        board.bus().set_miso(Line::Random { seed: 9 });
        monitor.set_fets(Fets::OFF).unwrap_err();
        monitor.stop_balancing().unwrap_err();
        assert_eq!((gates(&board), board.bleeding_cells()), ((false, false), vec![]));
    }
}

#[test]
fn a_switch_off_that_failed_is_finished_by_the_next_call() {
    let (board, mut monitor) = running(WITH_CRC);
    monitor.balance([0]).unwrap();
    board.bus().set_failing(true);
    monitor.set_charge_fet(false).unwrap_err();
    monitor.balance([2]).unwrap_err();
    board.bus().set_failing(false);
    monitor.measure_cells().unwrap();
    assert_eq!((gates(&board), board.bleeding_cells()), ((false, true), vec![]));
}

#[test]
fn alert_is_a_level() {
    let board = build(builder(WITH_CRC));
    let mut monitor = asynch::Bq76940::new(board.i2c(), board.delay(), circuit(&board));
    block_on(monitor.init(config())).unwrap();
    let (mut pin, start) = (board.alert_pin(), board.clock().now());
    assert!(block_on(monitor.poll_alert(&mut pin, ms(500))).unwrap().faults().is_empty());
    assert!(board.clock().now() - start >= ms(500));

    board.cell(5).set_voltage(mv(4_400));
    // The second wait sees no new edge.
    for _ in 0..2 {
        let status = block_on(monitor.wait_for_alert(&mut pin)).unwrap();
        assert_eq!(status.faults(), only(Fault::Overvoltage));
    }
    block_on(monitor.poll_alert(&mut pin, Duration::MAX)).unwrap();
    assert!(board.clock().now() - start < ms(2_500));
}

#[test]
fn neighbours_in_a_group_are_refused_even_across_unused_inputs() {
    // The groups hold cells 0 to 3, 4 to 6 and 7 to 9.
    let (board, mut monitor) = running_with(builder(WITH_CRC).cells(10), config());
    monitor.balance([1, 3, 4, 6, 7, 9]).unwrap();
    for cell in [0, 1, 2, 4, 5, 7, 8] {
        assert!(
            matches!(monitor.balance([cell + 1, cell]), Err(Error::Adjacent { cell: at }) if at == cell)
        );
        assert!(!monitor.circuit().may_balance_together(cell + 1, cell));
    }
    let beyond = bq76940::CountError::NoSuchCell { cell: 10, count: 10 };
    assert!(matches!(monitor.balance([10]), Err(Error::Count(error)) if error == beyond));
    assert!(matches!(
        monitor.write_register(CellBal1::from(0b10100)),
        Err(Error::Adjacent { cell: 2 })
    ));
    assert!(matches!(
        monitor.write_register(CellBal1::from(0b01000)),
        Err(Error::UnusedInput { input: 4 })
    ));
    assert_eq!((board.bleeding_cells(), board.violations()), (vec![1, 3, 4, 6, 7, 9], vec![]));
    monitor.balance([]).unwrap();
    assert!(board.bleeding_cells().is_empty());
}

#[test]
fn cells_measured_after_a_change_of_balancing_are_newer_than_it() {
    let (board, mut monitor) = running(WITH_CRC);
    monitor.balance([14]).unwrap();
    monitor.wait(ms(2_000)).unwrap();
    monitor.stop_balancing().unwrap();
    board.cell(14).set_voltage(mv(3_500));
    assert_near(monitor.measure_cells().unwrap().get(14), mv(3_500));
}
