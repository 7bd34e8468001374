//! Someone else's driver, the unmodified bq769x0-async-rs crate, on our simulated chips.
//!
//! The tests at the end pin down where version 0.1.1 departs from the datasheet.

use std::time::Duration;

use bms_sim::bq76940::{Board, Part};
use bms_sim::fault::Fault;
use bms_sim::i2c::{self, Adapter};
use bms_sim::{Current, Temperature, Voltage};
use bq769x0_async_rs::errors::Error;
use bq769x0_async_rs::registers::{Register, SysStatFlags};
use bq769x0_async_rs::{BatteryConfig, Bq769x0, Disabled, Enabled, RegisterAccess, UvOvDelay};
use embedded_hal::i2c::{Error as _, ErrorKind, ErrorType, I2c, Operation};

/// That crate wants a bus error with `PartialEq`, so this reduces ours to its kind.
struct Comparable(i2c::I2c);

impl ErrorType for Comparable {
    type Error = ErrorKind;
}

impl I2c for Comparable {
    fn transaction(&mut self, address: u8, parts: &mut [Operation<'_>]) -> Result<(), ErrorKind> {
        self.0.transaction(address, parts).map_err(|error| error.kind())
    }
}

fn millivolts(cell: usize) -> i32 {
    3_400 + 37 * cell as i32
}

fn board(part: Part, cells: usize) -> Board {
    let board = Board::builder(part).cells(cells).build();
    for (index, cell) in board.pack().cells().enumerate() {
        cell.set_voltage(Voltage::from_millivolts(millivolts(index)));
    }
    board.bus().set_adapter(Adapter::strictest());
    board.boot();
    board
}

fn config() -> BatteryConfig {
    BatteryConfig { rsense: 1, ..BatteryConfig::default() }
}

/// A configured driver for a part with CRC, with both FETs on.
fn peer<const N: usize>(board: &Board, config: BatteryConfig) -> Bq769x0<Comparable, Enabled, N> {
    let mut peer = Bq769x0::new(Comparable(board.i2c()), board.part().address(), 1, None);
    peer.try_apply_config(&config).unwrap();
    peer.enable_charging().unwrap();
    peer.enable_discharging().unwrap();
    peer
}

fn wait(board: &Board, millis: u64) {
    board.clock().advance(Duration::from_millis(millis));
}

#[track_caller]
fn assert_near(actual: i32, expected: i32, tolerance: i32) {
    assert!((actual - expected).abs() <= tolerance, "{actual} is not {expected} ± {tolerance}");
}

#[track_caller]
fn assert_cells(voltages: &[i32]) {
    for (cell, &actual) in voltages.iter().enumerate() {
        assert_near(actual, millivolts(cell), 1);
    }
}

#[test]
fn it_reads_cells_current_and_die_temperatures() {
    let board = board(Part::Bq7694003, 15);
    let mut peer = peer::<15>(&board, config());
    board.pack().set_current(Current::from_amps(-12));
    for (group, celsius) in [(1, 20), (2, 45), (3, -10)] {
        board.set_die_temperature(group, Temperature::from_celsius(celsius));
    }
    wait(&board, 800);

    assert_eq!(peer.read_adc_calibration(), Ok((377, 48)));
    let all = peer.read_all_measurements().unwrap();
    assert_cells(&all.cell_voltages.voltages);
    assert_near(all.current_ma, -12_000, 5);
    assert_near(all.temperatures.ts1.into(), 2_000, 6);
    assert_near(all.temperatures.ts2.unwrap().into(), 4_500, 6);
    assert_near(all.temperatures.ts3.unwrap().into(), -1_000, 6);
    assert_eq!(all.system_status.0, SysStatFlags::CC_READY);
    assert_eq!((board.violations(), board.crc_errors()), (vec![], 0));
}

#[test]
fn it_reads_the_smaller_chips_at_the_other_address() {
    let ten = board(Part::Bq7693007, 10);
    wait(&ten, 400);
    assert_cells(&peer::<10>(&ten, config()).read_cell_voltages().unwrap().voltages);

    let five = board(Part::Bq7692006, 5);
    wait(&five, 250);
    let mut peer =
        Bq769x0::<_, Disabled, 5>::new_without_crc(Comparable(five.i2c()), 0x18, 1, None);
    peer.try_apply_config(&config()).unwrap();
    assert_cells(&peer.read_cell_voltages().unwrap().voltages);
}

#[test]
fn its_voltage_limits_trip_and_recover() {
    for (inside, outside, flag) in
        [(4_190, 4_210, SysStatFlags::OV), (2_810, 2_790, SysStatFlags::UV)]
    {
        let board = board(Part::Bq7694003, 15);
        let mut peer = peer::<15>(&board, config());
        let fets = || (board.is_charge_fet_on(), board.is_discharge_fet_on());
        for (millivolts, tripped) in [(inside, false), (outside, true), (inside, true)] {
            board.cell(11).set_voltage(Voltage::from_millivolts(millivolts));
            wait(&board, 2_000);
            assert_eq!(peer.read_status().unwrap().0.contains(flag), tripped);
        }
        assert_eq!(fets(), (flag != SysStatFlags::OV, flag != SysStatFlags::UV));
        peer.clear_status_flags(flag.bits()).unwrap();
        peer.enable_charging().unwrap();
        peer.enable_discharging().unwrap();
        assert_eq!(fets(), (true, true));
    }
}

#[test]
fn it_balances_writes_blocks_sees_faults_and_ships() {
    let board = board(Part::Bq7694003, 15);
    let mut peer = peer::<15>(&board, config());
    peer.set_cell_balancing(0x4085).unwrap();
    assert_eq!(board.bleeding_cells(), [0, 2, 7, 14]);
    peer.write_registers(Register::PROTECT1, &[0x8B, 0x5A, 0x50]).unwrap();
    assert_eq!([6, 7, 8].map(|register| board.register(register)), [0x8B, 0x5A, 0x50]);

    board.bus().inject_after(0, Fault::FlipMiso { bit: 26 });
    assert_eq!(peer.read_status(), Err(Error::Crc));
    board.drive_alert(true);
    assert_eq!(peer.is_alert_overridden(), Ok(true));
    peer.enter_ship_mode().unwrap();
    assert!(board.is_shipped() && matches!(peer.read_status(), Err(Error::I2c(_))));
}

#[test]
fn its_pack_voltage_ignores_the_factory_trim() {
    let board = board(Part::Bq7694003, 15);
    wait(&board, 800);
    // (54.885 V − 15 × 48 mV) × 383 / 377
    assert_eq!(board.pack().voltage(), Voltage::from_millivolts(54_885));
    assert_near(peer::<15>(&board, config()).read_pack_voltage().unwrap() as i32, 55_027, 3);
}

#[test]
fn it_takes_an_unused_input_for_a_cell() {
    let board = board(Part::Bq7692003, 4);
    wait(&board, 250);
    let voltages = peer::<4>(&board, config()).read_cell_voltages().unwrap().voltages;
    assert_cells(&voltages[..3]);
    assert_eq!(voltages[3], 49);
}

#[test]
fn its_current_limits_land_on_the_highest_thresholds() {
    // It asks for 20 A and 60 A, but compares microvolts with a table of millivolts.
    let board = board(Part::Bq7694003, 15);
    peer::<15>(&board, config());
    for (amps, on) in [(-99, true), (-101, false)] {
        board.pack().set_current(Current::from_amps(amps));
        wait(&board, 100);
        assert_eq!(board.is_discharge_fet_on(), on);
    }
    assert_eq!([board.register(6), board.register(7)], [0x87, 0x0F]);
}

#[test]
fn its_undervoltage_delay_of_two_seconds_is_four() {
    let board = board(Part::Bq7692003, 5);
    let mut config = config();
    config.protection_config.uv_delay = UvOvDelay::Delay2s;
    peer::<5>(&board, config);
    board.cell(0).set_voltage(Voltage::from_millivolts(2_500));
    wait(&board, 3_500);
    assert!(board.is_discharge_fet_on());
    wait(&board, 1_500);
    assert!(!board.is_discharge_fet_on());
}

#[test]
fn its_read_back_stumbles_over_load_present() {
    let board = board(Part::Bq7692003, 5);
    board.pack().set_current(Current::from_amps(-1));
    let mut peer = Bq769x0::<_, Enabled, 5>::new(Comparable(board.i2c()), 0x08, 1, None);
    let register = Register::SysCtrl1;
    let mismatch = Error::ConfigVerificationFailed { register, expected: 0x10, actual: 0x90 };
    assert_eq!(peer.try_apply_config(&config()), Err(mismatch));
}
