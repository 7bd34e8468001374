//! The promises. This file names no chip.

use bms_core::{
    Current, Error, ErrorKind, Fault as Trip, Faults, Fets, Reading, Temperature, Voltage,
};
use bms_sim::fault::Fault;
use embedded_hal::i2c::Operation;

use super::traits::*;
use crate::board::Board;

pub const EEPROM: u8 = 0x50;

const OLD_CELL: Reading<Voltage> = Ok(Voltage::from_millivolts(1_234));
const OLD_SENSOR: Reading<Temperature> = Ok(Temperature::from_celsius(-33));

fn kind<T>(result: Result<T, impl Error>) -> Option<ErrorKind> {
    result.err().map(|error| error.kind())
}

/// Measures over old values. Each entry must be true to a count, or invalid. Says whether all are true.
fn cells_are_fresh(board: &Board, monitor: &mut impl CellMonitor) -> bool {
    let mut cells = vec![OLD_CELL; monitor.cell_count()];
    let is_ok = call!(monitor.measure_cells_into(&mut cells)).is_ok();
    for (cell, truth) in cells.iter().zip(board.pack.cells()) {
        match *cell {
            Ok(cell) => {
                assert!((cell - truth.voltage()).abs() <= Voltage::from_millivolts(1), "{cell}")
            }
            Err(invalid) => assert!(invalid.device() < board.devices),
        }
    }
    is_ok && cells.iter().all(Result::is_ok)
}

/// The same for the sensors, to a degree.
fn sensors_are_fresh(board: &Board, monitor: &mut impl TemperatureMonitor) -> bool {
    let mut sensors = vec![OLD_SENSOR; monitor.temperature_count()];
    let is_ok = call!(monitor.measure_temperatures_into(&mut sensors)).is_ok();
    for (sensor, truth) in sensors.iter().zip(&board.sensors) {
        let error =
            sensor.map(|found| found.as_centicelsius() - truth.temperature().as_centicelsius());
        assert!(error.unwrap_or(0).abs() <= 100, "{sensor:?}");
    }
    is_ok && sensors.iter().all(Result::is_ok)
}

fn pattern(monitor: &impl Balancer, on: &[usize]) -> Vec<bool> {
    (0..monitor.cell_count()).map(|cell| on.contains(&cell)).collect()
}

pub fn cells_come_bottom_first(board: &Board, monitor: &mut impl CellMonitor) {
    assert_eq!(
        (monitor.cell_count(), monitor.device_count()),
        (board.pack.cells().len(), board.devices)
    );
    for scene in [1, 0] {
        board.stage(scene);
        board.pass(500);
        assert!(cells_are_fresh(board, monitor));
    }
}

pub fn temperatures_come_in_order(board: &Board, monitor: &mut impl TemperatureMonitor) {
    assert_eq!(monitor.temperature_count(), board.sensors.len());
    assert!(sensors_are_fresh(board, monitor));
    board.stage(1);
    // The slowest chip converts its sensors every 2 s.
    for _ in 0..3 {
        board.pass(1_000);
        call!(monitor.measure_temperatures_into(&mut vec![OLD_SENSOR; board.sensors.len()]))
            .unwrap();
    }
    assert!(sensors_are_fresh(board, monitor));
}

pub fn a_slice_of_another_length_is_refused(
    board: &Board,
    monitor: &mut (impl Balancer + TemperatureMonitor),
) {
    let (cells, sensors) = (monitor.cell_count(), monitor.temperature_count());
    for (cells, sensors) in [(cells - 1, sensors - 1), (cells + 1, sensors + 1)] {
        let (mut on, mut cells, mut sensors) =
            (vec![false; cells], vec![OLD_CELL; cells], vec![OLD_SENSOR; sensors]);
        let traffic = board.traffic(|| {
            let kinds = [
                kind(call!(monitor.measure_cells_into(&mut cells))),
                kind(call!(monitor.measure_temperatures_into(&mut sensors))),
                kind(call!(monitor.set_balancing(&on))),
                kind(call!(monitor.read_balancing_into(&mut on))),
            ];
            assert_eq!(kinds, [Some(ErrorKind::InvalidInput); 4]);
        });
        assert!(
            traffic == 0 && cells.iter().all(Result::is_err) && sensors.iter().all(Result::is_err)
        );
    }
}

pub fn no_earlier_value_survives_a_fault<M: CellMonitor + TemperatureMonitor>(
    board: &Board,
    monitor: &mut M,
) {
    let measures: [fn(&Board, &mut M) -> bool; 2] = [cells_are_fresh, sensors_are_fresh];
    for measure in measures {
        assert!(measure(board, monitor));
        for at in 0..board.traffic(|| assert!(measure(board, monitor))) {
            // More in a row than any driver's retries hide.
            for fault in [Fault::ErrorBefore, Fault::ErrorAfter, Fault::LostFrame] {
                (at..at + 40).for_each(|skip| (board.inject)(skip, fault));
                measure(board, monitor);
                (board.clear_faults)();
                assert!(measure(board, monitor), "after {fault:?} from transaction {at}");
            }
        }
    }
}

pub fn silence_is_never_a_value(
    board: &Board,
    monitor: &mut (impl Balancer + TemperatureMonitor + FaultMonitor),
) {
    let mut on = pattern(monitor, &[1]);
    board.unplug();
    assert!(!cells_are_fresh(board, monitor) && !sensors_are_fresh(board, monitor));
    for kind in [
        kind(call!(monitor.read_faults())),
        kind(call!(monitor.set_balancing(&on))),
        kind(call!(monitor.read_balancing_into(&mut on))),
    ] {
        // On I2C silence is the bus's own error.
        assert!(matches!(kind, Some(ErrorKind::NoResponse | ErrorKind::Bus)), "{kind:?}");
    }
}

pub fn balancing_is_set_and_read_back(board: &Board, monitor: &mut impl Balancer) {
    let top = monitor.cell_count() - 1;
    for cells in [&[0, top][..], &[top - 1], &[]] {
        let asked = pattern(monitor, cells);
        call!(monitor.set_balancing(&asked)).unwrap();
        let mut read: Vec<_> = asked.iter().map(|on| !on).collect();
        call!(monitor.read_balancing_into(&mut read)).unwrap();
        assert_eq!((&(board.bleeding)()[..], read), (cells, asked));
    }
}

pub fn measuring_changes_no_balancing(
    board: &Board,
    monitor: &mut (impl Balancer + TemperatureMonitor + FaultMonitor),
) {
    call!(monitor.set_balancing(&pattern(monitor, &[2]))).unwrap();
    assert!(cells_are_fresh(board, monitor) && sensors_are_fresh(board, monitor));
    assert_eq!(call!(monitor.read_faults()).unwrap(), Faults::NONE);
    assert_eq!(((board.bleeding)(), (board.gates)()), (vec![2], Fets::OFF));
}

pub fn a_forbidden_pair_is_refused_and_any_other_bleeds(
    board: &Board,
    monitor: &mut impl Balancer,
) {
    for upper in 1..monitor.cell_count() {
        let (pair, before) = ([upper - 1, upper], (board.bleeding)());
        let is_allowed = monitor.may_balance_together(pair[0], pair[1]);
        assert_eq!(monitor.may_balance_together(pair[1], pair[0]), is_allowed);
        let outcome =
            (kind(call!(monitor.set_balancing(&pattern(monitor, &pair)))), (board.bleeding)());
        assert_eq!(
            outcome,
            if is_allowed { (None, pair.into()) } else { (Some(ErrorKind::InvalidInput), before) }
        );
    }
}

/// Holds the top cell at `millivolts` for longer than the delay of its limit.
fn hold(board: &Board, monitor: &mut impl FaultMonitor, millivolts: i32) -> Faults {
    board.pack.cells().last().unwrap().set_voltage(Voltage::from_millivolts(millivolts));
    (0..3).fold(Faults::NONE, |_, _| {
        board.pass(1_000);
        call!(monitor.read_faults()).unwrap()
    })
}

pub fn faults_name_the_limit_that_is_passed(board: &Board, monitor: &mut impl FaultMonitor) {
    assert_eq!(
        [4_100, 2_900].map(|millivolts| hold(board, monitor, millivolts)),
        [Faults::NONE; 2]
    );
    // No limit is looser than asked.
    assert_eq!(hold(board, monitor, 4_203), Faults::NONE.with(Trip::Overvoltage));
    assert!(hold(board, monitor, 2_797).contains(Trip::Undervoltage));
}

pub fn positive_current_charges(board: &Board, monitor: &mut (impl CurrentMonitor + FetControl)) {
    call!(monitor.set_charge_fet(true)).unwrap();
    call!(monitor.set_discharge_fet(true)).unwrap();
    for amps in [3, -5, 0] {
        board.pack.set_current(Current::from_amps(amps));
        board.pass(600);
        let current = call!(monitor.measure_current()).unwrap().unwrap();
        assert!(
            (current - Current::from_amps(amps)).abs() <= Current::from_milliamps(20),
            "{current}"
        );
    }
    board.unplug();
    assert!(!matches!(call!(monitor.measure_current()), Ok(Ok(_))));
}

fn fets(board: &Board, monitor: &mut impl FetControl) -> Fets {
    let (charge, discharge) =
        (call!(monitor.is_charge_fet_on()), call!(monitor.is_discharge_fet_on()));
    let fets = Fets { charge: charge.unwrap(), discharge: discharge.unwrap() };
    assert_eq!(fets, (board.gates)());
    fets
}

pub fn each_fet_switches_alone(board: &Board, monitor: &mut impl FetControl) {
    assert_eq!(fets(board, monitor), Fets::OFF);
    for (on, between, after) in
        [(true, Fets::CHARGE, Fets::ON), (false, Fets::DISCHARGE, Fets::OFF)]
    {
        call!(monitor.set_charge_fet(on)).unwrap();
        assert_eq!(fets(board, monitor), between);
        call!(monitor.set_discharge_fet(on)).unwrap();
        assert_eq!(fets(board, monitor), after);
    }
    board.unplug();
    assert!(
        call!(monitor.set_charge_fet(false)).is_err() && call!(monitor.is_charge_fet_on()).is_err()
    );
}

pub fn a_fet_stays_off_against_a_fault(
    board: &Board,
    monitor: &mut (impl FetControl + FaultMonitor),
) {
    hold(board, monitor, 4_300);
    assert_eq!(kind(call!(monitor.set_charge_fet(true))), Some(ErrorKind::InvalidState));
    // The refused request does not lie in wait for the fault's end.
    hold(board, monitor, 3_700);
    hold(board, monitor, 3_700);
    assert_eq!(fets(board, monitor), Fets::OFF);
}

pub fn i2c_reaches_the_named_device(board: &Board, monitor: &mut impl I2cMasters) {
    let mut read = [0; 2];
    call!(monitor.i2c_transaction(1, EEPROM, &mut [Operation::Write(&[4, 0xA5, 0x3C])])).unwrap();
    board.pass(10);
    let operations = &mut [Operation::Write(&[4]), Operation::Read(&mut read)];
    assert_eq!(
        kind(call!(monitor.i2c_transaction(0, EEPROM, operations))),
        Some(ErrorKind::NoResponse)
    );
    assert_eq!(
        kind(call!(monitor.i2c_transaction(board.devices, EEPROM, operations))),
        Some(ErrorKind::InvalidInput)
    );
    call!(monitor.i2c_transaction(1, EEPROM, operations)).unwrap();
    assert_eq!(read, [0xA5, 0x3C]);
}
