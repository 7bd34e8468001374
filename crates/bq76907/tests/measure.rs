//! Cells, temperatures, current and charge.

mod support;

use bq76907::diagnostics::{Check, Verdict};

use bms_sim::thermistor::Condition;
use support::*;

#[test]
fn every_wiring_reads_and_balances_by_logical_cell() {
    for (part, chip) in [(sim::Part::Bq76905, Chip::Bq76905), (sim::Part::Bq76907, Chip::Bq76907)] {
        for cells in part.cells() {
            let board = build(Board::builder(part).cells(cells));
            let circuit = Circuit::new(chip, cells, SHUNT).unwrap();
            let mut monitor = Bq76907::new(board.i2c(), board.delay(), circuit);
            // A blank chip shows the inputs, and a configured one packs its results.
            for is_blank in [true, false] {
                match (is_blank, chip.wiring(cells)) {
                    (true, None) => {
                        assert_fails!(
                            monitor.attach(),
                            Error::Config(ConfigError::VcellMode { .. })
                        );
                        continue;
                    }
                    (true, Some(wiring)) => {
                        assert_eq!(wiring.bits(), board.inputs().into());
                        monitor.attach().unwrap()
                    }
                    (false, _) => monitor.init(config()).unwrap(),
                };
                assert!(monitor.measure_cells().unwrap().iter().eq(staircase(cells as i32)));
                let sum: i32 =
                    staircase(cells as i32).map(|cell| cell.unwrap().as_millivolts()).sum();
                assert_eq!(monitor.measure_pack_voltage().unwrap(), Ok(mv(sum)));
                for cell in 0..cells {
                    monitor.balance([cell]).unwrap();
                    assert_eq!(board.balancing_cells(), [cell]);
                    assert!(monitor.read_balancing().unwrap().cells().eq([cell]));
                }
                assert_fails!(monitor.balance([cells]), Error::Count(_));
            }
            assert_eq!(board.violations(), []);
        }
    }
    assert!(
        Circuit::new(Chip::Bq76905, 6, SHUNT).is_err()
            && Circuit::new(Chip::Bq76907, 1, SHUNT).is_err()
    );
}

#[test]
fn a_measurement_is_never_older_than_its_call() {
    // This chip's clock is 8 % slow.
    let slots = [2_930, 1_460, 732, 366].map(|slot| us(slot * 108 / 100));
    let scan = Scan::new().with_slowdown(Slowdown::X2).with_balancing_slowdown(Slowdown::X8);
    let (board, mut monitor) = running_on(
        builder().slot_times(slots),
        config()
            .with_scan(scan)
            .with_overvoltage(mv(4_200), ms(900))
            .with_undervoltage(mv(2_800), ms(900)),
    );
    for step in 0..120 {
        match step % 6 {
            0 => monitor.balance([1]).unwrap(),
            3 => monitor.stop_balancing().unwrap(),
            _ => {}
        }
        pass(&board, 7 * step as u64 % 300);
        board.cell(step as usize % 4).set_voltage(mv(3_000 + step));
        assert_eq!(monitor.measure_cells().unwrap().get(step as usize % 4), Ok(mv(3_000 + step)));
        board.pack().set_current(amps(step % 7 - 3));
        assert_near(monitor.measure_current().unwrap(), amps(step % 7 - 3), 4);
        if step % 5 == 0 {
            board.set_die_temperature(celsius(step / 2));
            assert_eq!(monitor.measure_temperatures().unwrap().die(), Ok(celsius(step / 2)));
        }
    }
}

#[test]
fn reading_takes_the_latest_at_once_and_measuring_outwaits_sleep() {
    let (board, mut monitor) = running(config().with_sleep(true).with_watchdog(ms(30_000)));
    for step in 0..200 {
        // The chip falls asleep during one of these.
        board.cell(2).set_voltage(mv(3_000 + step));
        assert_eq!(monitor.measure_cells().unwrap().get(2), Ok(mv(3_000 + step)));
        if step == 0 {
            pass(&board, 9_000);
        }
    }
    assert_eq!(board.mode(), Mode::Sleep);
    board.cell(2).set_voltage(mv(3_900));
    let start = board.clock().now();
    let cells = monitor.read_cells().unwrap();
    assert!(
        cells.is_from_sleep()
            && cells.get(2) == Ok(mv(3_199))
            && board.clock().now() - start < ms(10)
    );
    assert_eq!(reason(monitor.measure_currents().unwrap().cc1), Reason::Stale);

    board.cell(2).set_voltage(mv(3_901));
    monitor.set_sleep(false).unwrap();
    assert_eq!(monitor.read_cells().unwrap().get(2), Ok(mv(3_901)));
}

#[test]
fn cells_that_cannot_be_true_are_marked() {
    let (board, mut monitor) = running(config());
    board.cell(1).set_voltage(mv(5_600));
    board.cell(2).set_voltage(mv(-250));
    let cells = monitor.measure_cells().unwrap();
    assert_eq!(
        [1, 2, 4].map(|cell| reason(cells.get(cell))),
        [Reason::AboveRange, Reason::BelowRange, Reason::NotMeasured]
    );

    let board = build(builder().cells(2));
    let circuit = Circuit::new(Chip::Bq76907, 2, SHUNT).unwrap();
    let mut monitor = Bq76907::new(board.i2c(), board.delay(), circuit);
    monitor.init(config()).unwrap();
    board.cell(0).set_voltage(mv(1_999));
    let cells = monitor.measure_cells().unwrap();
    assert_eq!((cells.get(0), reason(cells.get(1))), (Ok(mv(1_999)), Reason::Implausible));
}

#[test]
fn the_thermistor_and_the_plain_input() {
    let (board, mut monitor) = running(config());
    // 10 kΩ is 6554 counts, and both curves have that at 25 °C.
    let sensors = monitor.measure_temperatures().unwrap();
    assert_eq!(board.word(0x2A), 6_554);
    assert!((sensors.get(0).unwrap() - celsius(25)).abs().as_centicelsius() <= 5);
    assert_eq!(reason(sensors.voltage()), Reason::NotMeasured);
    for (condition, why) in
        [(Condition::Open, Reason::SensorOpen), (Condition::Shorted, Reason::SensorShorted)]
    {
        board.thermistor().set_condition(condition);
        assert_eq!(reason(monitor.measure_temperatures().unwrap().get(0)), why);
        assert!(matches!(
            monitor.diagnose().unwrap().verdict(Check::Thermistors),
            Verdict::Fail(_)
        ));
    }

    let mut monitor = Bq76907::new(board.i2c(), board.delay(), circuit().with_adc_input());
    monitor.init(config()).unwrap();
    board.drive_ts(Some(mv(900)));
    let sensors = monitor.measure_temperatures().unwrap();
    assert!(
        sensors.count() == 0 && (sensors.voltage().unwrap() - mv(900)).abs().as_microvolts() < 70
    );
}

#[test]
fn a_table_for_another_pull_up_is_refused() {
    use bms_core::thermistor::{Divider, SEMITEC_103AT, Table};
    const DIVIDER: Divider = const_ok!(Divider::pull_up(Resistance::from_ohms(10_000)));
    static TABLE: Table = const_ok!(Table::new(&SEMITEC_103AT, DIVIDER));
    assert_eq!(circuit().with_thermistor(&TABLE), Err(CircuitError::Divider));
}

#[test]
fn the_range_chooses_the_gain_and_the_thresholds_in_its_unit_follow() {
    // TI's table has 39 for 200 A on 1 mΩ, in steps of 6.154848 mA. 64 mA are 10 of those.
    let (board, mut monitor) = running(config());
    assert_eq!((board.memory(0x9006, 2), board.memory(0x900A, 2)), (vec![39, 0], vec![39, 0]));
    assert_eq!((board.memory(0x9029, 2), board.memory(0x904F, 2)), (vec![10, 0], vec![10, 0]));
    board.pack().set_current(amps(-190));
    assert_near(monitor.measure_current().unwrap(), amps(-190), 4);

    let applied = monitor.set_config(config().with_current_range(amps(10))).unwrap();
    assert_eq!(board.memory(0x9006, 2), 786_u16.to_le_bytes());
    assert!(
        amps(10) <= applied.current_range()
            && applied.current_range() < Current::from_milliamps(10_020)
    );
    for (current, why) in [(-11, Reason::BelowRange), (11, Reason::AboveRange)] {
        board.pack().set_current(amps(current));
        assert_eq!(reason(monitor.measure_current().unwrap()), why);
    }
    board.pack().set_current(amps(9));
    let currents = monitor.measure_currents().unwrap();
    assert_near(currents.cc2, amps(9), 1);
    assert_near(currents.cc1, amps(9), 8);
}

#[test]
fn the_factorys_trim_is_kept() {
    // A converter that reads 2 % low is trimmed to 245.
    let board = build(builder().otp(0x9006, &[245, 0]).otp(0x900A, &[245, 0]).without_fets());
    board.set_current_error(-20_408, Voltage::ZERO);
    let mut monitor = monitor(&board);
    monitor.init(config()).unwrap();
    board.pack().set_current(amps(-100));
    assert_near(monitor.measure_current().unwrap(), amps(-100), 10);
}

#[test]
fn a_current_that_is_not_converted_is_marked() {
    let scan = Scan::new().with_current_mode(CurrentMode::Off);
    let (_, mut monitor) = running(config().with_scan(scan));
    assert_eq!(reason(monitor.measure_current().unwrap()), Reason::NotMeasured);
    let scan = scan.with_current_mode(CurrentMode::Slowed).with_slowdown(Slowdown::X2);
    monitor.set_config(config().with_scan(scan)).unwrap();
    assert_eq!(reason(monitor.measure_currents().unwrap().cc1), Reason::Stale);
    assert_eq!(reason(monitor.read_accumulated().unwrap()), Reason::NotMeasured);
}

#[test]
fn the_charge_is_in_quarter_seconds_and_outlasts_a_change_of_unit() {
    let (board, mut monitor) = running(config());
    board.pack().set_current(amps(-18));
    monitor.reset_accumulated().unwrap();
    pass(&board, 100_000);
    monitor.set_config(config().with_current_range(amps(20))).unwrap();
    pass(&board, 100_000);
    // 18 A for 200 s is 1 Ah. Each end of each period can miss a quarter of a second.
    let total = monitor.read_accumulated().unwrap().unwrap();
    assert!((-1_003..=-997).contains(&total.charge().as_milliamp_hours()), "{total:?}");
    assert!(total.time().abs_diff(ms(200_000)) <= ms(500));

    monitor.reset_accumulated().unwrap();
    assert_eq!(monitor.read_accumulated().unwrap().unwrap().charge(), Charge::ZERO);
}

#[test]
fn each_defect_fails_its_check() {
    let (board, mut monitor) = running(config());
    assert!(monitor.diagnose().unwrap().passed());
    for (defect, check, protection) in [
        (Defect::ReferenceDrift, Check::Reference, Protection::Reference),
        (Defect::StuckMultiplexer, Check::Multiplexer, Protection::Multiplexer),
        (Defect::RegulatorOverload, Check::Regulator, Protection::Regulator),
        (Defect::CellOffset { input: 3, offset: mv(900) }, Check::Sum, Protection::Overvoltage),
    ] {
        board.inject(defect);
        pass(&board, 400);
        let outcomes = monitor.diagnose().unwrap();
        assert!(
            matches!(outcomes.problems().collect::<Vec<_>>()[..], [(each, Verdict::Fail(_))] if each == check),
            "{outcomes:?}"
        );
        assert_eq!(tripped(&mut monitor), [protection]);
        board.repair_all();
        pass(&board, 100);
        assert!(monitor.recover(protection).unwrap());
        assert_eq!(gates(&board), Fets::ON);
    }
    monitor.deep_sleep().unwrap();
    assert_eq!(
        monitor.diagnose().unwrap().verdict(Check::Reference),
        Verdict::Unreadable(Reason::Stale)
    );
}

#[test]
fn the_open_wire_is_named() {
    assert_fails!(running(config()).1.find_open_wire(), Error::Disabled { address: 0x902B });
    for speed in [Speed::Us2930, Speed::Us366] {
        let scan = Scan::new().with_open_wire_check(2).with_shared_speed(speed);
        for (cell, input) in [1, 3, 5, 7].into_iter().enumerate() {
            let (board, mut monitor) = running(config().with_scan(scan).with_sleep(true));
            pass(&board, 11_000);
            assert_eq!(monitor.find_open_wire().unwrap(), None);
            assert_eq!(board.word(0x12) & 0x40, 0x40);
            board.inject(Defect::OpenWire { input });
            assert_eq!(monitor.find_open_wire().unwrap(), Some(cell));
            pass(&board, 20_000);
            assert_eq!(monitor.find_open_wire().unwrap(), Some(cell), "when it has sunk");
            assert!(!monitor.diagnose().unwrap().passed());
        }
    }
}
