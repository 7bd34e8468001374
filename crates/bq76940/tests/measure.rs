//! Cells, pack voltage and temperatures.

mod support;

use bms_sim::thermistor::Condition;
use support::*;

const WIRING: [(Part, usize, u32); 15] = [
    (Part::Bq7692003, 3, 0x0013),
    (Part::Bq7692000, 4, 0x0017),
    (Part::Bq7692006, 5, 0x001F),
    (Part::Bq7693000, 6, 0x0273),
    (Part::Bq7693001, 7, 0x0277),
    (Part::Bq7693002, 8, 0x02F7),
    (Part::Bq7693006, 9, 0x02FF),
    (Part::Bq7693007, 10, 0x03FF),
    (Part::Bq7694000, 9, 0x4E73),
    (Part::Bq7694001, 10, 0x4E77),
    (Part::Bq7694002, 11, 0x4EF7),
    (Part::Bq7694003, 12, 0x5EF7),
    (Part::Bq7694006, 13, 0x5EFF),
    (Part::Bq7694003, 14, 0x5FFF),
    (Part::Bq7694003, 15, 0x7FFF),
];

fn celsius(degrees: i32) -> Temperature {
    Temperature::from_celsius(degrees)
}

#[track_caller]
fn assert_temperatures(measured: Temperatures, degrees: &[i32]) {
    assert_eq!(measured.count(), degrees.len());
    for (reading, &truth) in measured.iter().zip(degrees) {
        // The simulator's sensor has a constant B value, and the 103AT has not quite.
        assert!((reading.unwrap() - celsius(truth)).abs().as_centicelsius() < 50, "{measured:?}");
    }
}

#[test]
fn every_cell_count_reads_and_bleeds_the_right_cells() {
    for (part, count, mask) in WIRING {
        let (board, mut monitor) = running_with(builder(part).cells(count), config());
        assert_eq!(monitor.circuit().inputs().bits(), mask);
        let cells = monitor.measure_cells().unwrap();
        assert_eq!((cells.count(), cells.iter().count()), (count, count));
        (0..count).for_each(|cell| assert_near(cells.get(cell), cell_voltage(cell)));
        assert_eq!(cells.get(count), invalid(Reason::NotMeasured));

        // Each unused input adds 5 counts in the simulator.
        let error = monitor.measure_pack_voltage().unwrap().unwrap() - board.pack().voltage();
        let unused = 5 * part.chip().groups() - count;
        assert!(error.abs().as_microvolts() <= 3_000 + 1_885 * unused as i32, "{error}");

        for cell in 0..count {
            monitor.balance([cell]).unwrap();
            assert_eq!(board.bleeding_cells(), [cell]);
            assert!(monitor.read_balancing().unwrap().cells().eq([cell]));
        }
        assert_eq!(board.violations(), []);
    }
}

#[test]
fn a_circuit_that_the_chip_cannot_have_is_refused() {
    let message = |result: Result<Circuit, CircuitError>| result.unwrap_err().to_string();
    let small = Circuit::for_part(Part::Bq7692003, 5, SHUNT).unwrap();
    assert!(message(Circuit::for_part(Part::Bq7693003, 5, SHUNT)).contains("from 6 to 10, not 5"));
    assert!(message(Circuit::for_part(WITH_CRC, 16, SHUNT)).contains("from 9 to 15"));
    for microohms in [0, 9, 1_000_001, (1 << 32) + 1_000] {
        let shunt = Resistance::from_microohms(microohms);
        assert!(message(Circuit::for_part(WITH_CRC, 15, shunt)).contains("the shunt"));
    }
    assert!(message(small.with_thermistors(&[2], &NTC_103AT)).contains("from 1 to 1, not 2"));
    assert!(message(small.with_thermistors(&[0], &NTC_103AT)).contains("not 0"));
    for mask in [0, 0x07, 0x0F, 0x1B, 0x3FF] {
        assert_eq!(small.with_inputs(InputMask::from_bits(mask)), Err(CircuitError::Inputs));
    }
    let uneven =
        Circuit::for_part(WITH_CRC, 15, SHUNT).unwrap().with_inputs(InputMask::from_bits(0x7E73));
    assert_eq!(uneven.unwrap().cell_count(), 11);
}

#[test]
fn the_factory_trim_applies_to_cells_and_not_to_thermistors() {
    for (gain, offset) in [(365, -128), (396, 127), (381, -1)] {
        let builder = builder(WITH_CRC).gain(Voltage::from_microvolts(gain)).offset(mv(offset));
        let (board, mut monitor) = running_with(builder, config());
        assert_near(monitor.measure_cells().unwrap().get(7), cell_voltage(7));
        let pack = monitor.measure_pack_voltage().unwrap().unwrap();
        assert!((pack - board.pack().voltage()).abs() < mv(4));
        assert_temperatures(monitor.measure_temperatures().unwrap(), &[25; 3]);
    }
}

#[test]
fn a_15_cell_read_is_one_block_of_cells_and_one_check_of_the_controls() {
    // A read is two address bytes, the register's number and the data. The cells are 30 bytes behind
    // 2 known ones, and the controls are 12. A CRC doubles each; without one the controls come twice.
    for (part, bytes) in [(WITH_CRC, 3 + 64 + 3 + 24), (WITHOUT_CRC, 3 + 32 + 2 * (3 + 12))] {
        let (board, mut monitor) = counting(builder(part));
        let before = board.bus().bytes();
        monitor.measure_cells().unwrap().summary().unwrap();
        assert_eq!(board.bus().bytes() - before, bytes);
    }
}

#[test]
fn no_flipped_bit_of_a_cell_read_gets_past_the_crc() {
    let (board, mut monitor) = running(WITH_CRC);
    let truth = monitor.measure_cells().unwrap();
    for bit in 0..8 * 67 {
        for glitch in [Glitch::FlipMiso { bit }, Glitch::FlipMosi { bit }] {
            board.bus().inject_after(0, glitch);
            assert_eq!(monitor.measure_cells().unwrap(), truth, "{glitch:?}");
        }
    }
}

#[test]
fn a_lost_wire_marks_both_cells_beside_it() {
    // At 2.3 V the sum of two cells is itself a voltage that one cell could have.
    for level in [3_700, 2_300] {
        let (board, mut monitor) = running_with(builder(WITH_CRC), Config::new());
        board.pack().cells().for_each(|cell| cell.set_voltage(mv(level)));
        board.inject(Defect::OpenWire { input: 7 });
        monitor.wait(ms(600)).unwrap();
        let cells = monitor.measure_cells().unwrap();
        assert_eq!([cells.get(6), cells.get(7)], [invalid(Reason::Implausible); 2]);
        assert_eq!(cells.iter().filter(Result::is_ok).count(), 13);
        assert!(cells.collapsed().unwrap().iter().eq([7]));
        assert!(monitor.measure_pack_voltage().unwrap().is_err());
    }
}

#[test]
fn a_collapsed_cell_is_a_fault_that_the_chip_misses() {
    let (board, mut monitor) = running(WITH_CRC);
    board.cell(4).set_voltage(mv(200));
    board.cell(9).set_voltage(mv(5_100));
    monitor.wait(ms(600)).unwrap();
    let cells = monitor.measure_cells().unwrap();
    assert_eq!(
        [cells.get(4), cells.get(9)],
        [invalid(Reason::Implausible), invalid(Reason::AboveRange)]
    );
    assert_near(cells.get(3), cell_voltage(3));
    assert_eq!(cells.code(5), Ok(403)); // (200 mV − 48 mV) / 377 µV
    assert_eq!([cells.code(0), cells.code(16)], [invalid(Reason::NotMeasured); 2]);

    board.cell(9).set_voltage(mv(3_700));
    monitor.wait(ms(5_000)).unwrap();
    assert_eq!(monitor.read_status().unwrap().faults(), Faults::NONE);
    assert_eq!(monitor.read_faults().unwrap(), only(Fault::Undervoltage));
    monitor.set_discharge_fet(false).unwrap();
    assert!(matches!(monitor.set_discharge_fet(true), Err(Error::Faulted(_))));
}

#[test]
fn a_wrong_cell_count_or_chip_is_marked() {
    let board = build(builder(WITH_CRC));
    let mut monitor =
        Bq76940::new(board.i2c(), board.delay(), Circuit::for_part(WITH_CRC, 14, SHUNT).unwrap());
    monitor.init(config()).unwrap();
    let cells = monitor.measure_cells().unwrap();
    assert!(cells.iter().map(|cell| cell.is_ok()).eq((0..14).map(|cell| cell < 10)));
    assert!(cells.unexpected().unwrap().iter().eq([14]));

    let board = build(builder(Part::Bq7693003));
    let mut monitor =
        Bq76940::new(board.i2c(), board.delay(), Circuit::for_part(WITH_CRC, 15, SHUNT).unwrap());
    monitor.init(config()).unwrap();
    assert!(monitor.measure_cells().unwrap().collapsed().unwrap().iter().eq(11..=15));
}

#[test]
fn nothing_is_valid_under_device_xready_or_right_after_it() {
    let (board, mut monitor) = running(WITH_CRC);
    monitor.measure_temperatures().unwrap();
    board.inject(Defect::InternalFault);
    monitor.wait(ms(1_500)).unwrap();
    board.cell(14).set_voltage(mv(3_000));
    board.thermistor(3).set_temperature(celsius(40));
    let assert_stale = |monitor: &mut Driver| {
        assert!(monitor.read_cells().unwrap().iter().all(|cell| cell == invalid(Reason::Stale)));
        assert_eq!(monitor.read_pack_voltage().unwrap(), invalid(Reason::Stale));
        assert_eq!(monitor.read_temperatures().unwrap().get(2), invalid(Reason::Stale));
    };
    assert_stale(&mut monitor);
    board.repair_all();
    assert_eq!(monitor.clear_faults(only(Fault::Internal)).unwrap(), Faults::NONE);
    assert_stale(&mut monitor);
    assert_near(monitor.measure_cells().unwrap().get(14), mv(3_000));
    assert_temperatures(monitor.measure_temperatures().unwrap(), &[25, 25, 40]);
}

#[test]
fn a_temperature_of_the_other_source_is_never_given_out() {
    // The chip's clock is 8 % slow, and each round changes over at another point of its 2 s.
    let (board, mut monitor) = running_with(builder(WITH_CRC).period(ms(270)), config());
    for (pin, degrees) in [(1, 20), (2, 30), (3, 35)] {
        board.thermistor(pin).set_temperature(celsius(degrees));
        board.set_die_temperature(pin, celsius(degrees + 30));
    }
    monitor.wait(ms(2_500)).unwrap();
    for round in 0..22 {
        assert_temperatures(monitor.measure_temperatures().unwrap(), &[20, 30, 35]);
        board.clock().advance(ms(100 * round));
        assert_temperatures(monitor.measure_die_temperatures().unwrap(), &[50, 60, 65]);
    }
    assert_eq!(gates(&board), (true, true));
}

#[test]
fn reading_temperatures_withholds_them_until_the_time_is_reported() {
    let (board, mut monitor) = running(WITH_CRC);
    monitor.measure_die_temperatures().unwrap();
    let start = board.clock().now();
    let mut fresh = vec![];
    for _ in 0..4 {
        fresh.push(monitor.read_temperatures().unwrap().get(0).map(drop));
        board.clock().advance(ms(1_000));
        monitor.note_elapsed(ms(1_000));
    }
    let stale = invalid(Reason::Stale);
    assert_eq!(fresh, [stale, stale, stale, Ok(())]);
    assert!(board.clock().now() - start < ms(4_100));
}

#[test]
fn bad_thermistors_are_no_temperatures() {
    let (board, mut monitor) = running(WITH_CRC);
    board.thermistor(1).set_condition(Condition::Open);
    board.thermistor(2).set_condition(Condition::Shorted);
    for (degrees, reason) in [(105, Reason::AboveRange), (-35, Reason::BelowRange)] {
        board.thermistor(3).set_temperature(celsius(degrees));
        monitor.wait(ms(2_500)).unwrap();
        let expected = [Reason::SensorOpen, Reason::SensorShorted, reason].map(invalid);
        assert!(monitor.measure_temperatures().unwrap().iter().eq(expected));
    }
}

#[test]
fn only_wired_thermistors_are_listed() {
    let board = build(builder(WITH_CRC));
    board.thermistor(3).set_temperature(celsius(35));
    let circuit =
        Circuit::for_part(WITH_CRC, 15, SHUNT).unwrap().with_thermistors(&[3, 1], &NTC_103AT);
    let mut monitor = Bq76940::new(board.i2c(), board.delay(), circuit.unwrap());
    monitor.init(config()).unwrap();
    let sensors = monitor.measure_temperatures().unwrap();
    assert_temperatures(sensors, &[25, 35]);
    assert_eq!(sensors.voltage(4), invalid(Reason::NotMeasured));
}
