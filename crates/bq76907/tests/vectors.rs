//! Wire vectors, byte for byte. Reads of direct commands run on a mock bus. The rest are looked for
//! in the traffic of whole calls on the simulator.

mod support;

use bq76907::commands::*;
use bq76907::memory::*;
use bq76907::registers::*;
use embedded_hal_mock::eh1::delay::NoopDelay;
use embedded_hal_mock::eh1::i2c::{Mock, Transaction};
use support::*;

/// The CRC, one bit at a time.
fn crc(bytes: &[u8]) -> u8 {
    let bits = bytes.iter().flat_map(|byte| (0..8).rev().map(move |bit| byte >> bit & 1));
    bits.fold(0, |crc, bit| (crc << 1) ^ (0x07 * (crc >> 7 ^ bit)))
}

#[derive(Clone, Copy, PartialEq)]
enum Wire {
    Plain,
    Crc,
    CrcAfterStop,
}

/// Reads `register` from a chip that answers `bytes`, after the driver has recognised it.
fn read<T: Value>(wire: Wire, register: Register<T>, bytes: &[u8], times: usize) -> T {
    let frame = |register: u8, data: &[u8], length: usize| {
        let mut bytes: Vec<_> = data.iter().flat_map(|&byte| [byte, crc(&[byte])]).collect();
        match wire {
            Wire::Plain => bytes = data.to_vec(),
            Wire::Crc => bytes[1] = crc(&[0x10, register, 0x11, data[0]]),
            Wire::CrcAfterStop => bytes[1] = crc(&[0x11, data[0]]),
        }
        Transaction::write_read(0x08, vec![register], bytes[..length].to_vec())
    };
    let direct = [0x00, 0xC2, 0x00, 0x0E, 0, 0, 0, 0, 0, 0, 0, 0, 0];
    let battery = frame(0x12, &[0xC0, 0x04], if wire == Wire::Plain { 2 } else { 4 });
    let mut steps = vec![frame(0x66, &direct, 12), frame(0x67, &direct[1..], 12), battery];
    if wire == Wire::Plain {
        steps.extend([frame(0x12, &[0xC0, 0x04, 0x0C, 0x0C], 4), frame(0x13, &[0x04], 1)]);
    }
    steps.extend(vec![
        Transaction::write_read(0x08, vec![register.address()], bytes.to_vec());
        times
    ]);
    let mut monitor = Bq76907::new(Mock::new(&steps), NoopDelay, circuit());
    let value = monitor.read_register(register).unwrap();
    monitor.release().0.done();
    value
}

/// Runs `call`, and asserts that its traffic holds each of the vectors.
#[track_caller]
fn sends<T>(board: &Board, vectors: &[&str], call: impl FnOnce() -> T) -> T {
    board.bus().set_recording(true);
    let result = call();
    let hex = |bytes: &Vec<u8>| format!("{bytes:02X?}").replace([',', '[', ']'], "");
    let frames = board.bus().take_frames().into_iter();
    let frames = frames.map(|frame| frame.messages.iter().map(hex).collect::<Vec<_>>().join(" | "));
    // Between a subcommand and its answer, the driver also reads the echo.
    let traffic: String =
        frames.filter(|frame| !frame.starts_with("10 3E |")).map(|frame| frame + " ; ").collect();
    for vector in vectors {
        assert!(traffic.contains(vector), "no {vector:?} in {traffic}");
    }
    result
}

#[test]
fn vectors_1_to_4_direct_commands() {
    assert_eq!(read(Wire::Plain, cell_voltage(1).unwrap(), &[0x0C, 0x0C], 1), 3_084);
    assert_eq!(read(Wire::Plain, CURRENT, &[0x3C, 0xF6], 1), -2_500);
    assert_eq!(read(Wire::Plain, RAW_CURRENT, &[0xE1, 0xCA, 0xFA, 0xFF], 1), -341_279);
    let battery = read(Wire::Plain, BATTERY_STATUS, &[0x4C, 0x05], 2);
    assert_eq!((battery.sec(), battery.fets()), (Security::FullAccess, Fets::ON));
    assert!(battery.fet_en() && battery.sleep_en() && !battery.por());
}

#[test]
fn vectors_21_and_22_reads_with_a_crc() {
    let cell = cell_voltage(2).unwrap();
    assert_eq!(read(Wire::Crc, cell, &[0x74, 0xB1, 0x0E, 0x2A], 1), 3_700);
    // Without a repeated start the driver reads measurements in a longer block. This CRC does not
    // depend on the register, so the vector's bytes serve for one that is read as it is.
    let alarms = read(Wire::CrcAfterStop, ALARM_RAW_STATUS, &[0x74, 0x09, 0x0E, 0x2A], 4);
    assert_eq!(alarms.into_bits(), 3_700);
}

#[test]
fn vectors_5_to_7_and_17_answers() {
    let board = build(Board::builder(sim::Part::Bq76905));
    let circuit = Circuit::new(Chip::Bq76905, 5, SHUNT).unwrap();
    let mut monitor = Bq76907::new(board.i2c(), board.delay(), circuit);
    let vector = "10 3E 01 00 ; 10 40 | 11 05 76 ; 10 60 | 11 83 06";
    assert_eq!(sends(&board, &[vector], || monitor.query(DEVICE_NUMBER)).unwrap(), 0x7605);

    let vector = "10 3E 24 90 ; 10 40 | 11 A1 00 FF EF 06 40 00 00 10 00 C4 09 0A 02 68 10 0A 02 02 3A \
                  04 06 03 13 00 01 00 05 37 0F 3F 93 8F 24";
    let enabled = sends(&board, &[vector], || monitor.read_setting(ENABLED_PROTECTIONS_A)).unwrap();
    assert_eq!(enabled, SafetyA::new().with_cov(true).with_scd(true).with_regout(true));

    monitor.attach().unwrap();
    board.set_accumulated_charge(-14_400_000, 14_400);
    let vector = "10 3E 04 00 ; 10 40 | 11 00 46 24 FF FF FF FF FF 40 38 00 00 ; 10 60 | 11 1E 10";
    let total = sends(&board, &[vector], || monitor.read_accumulated()).unwrap().unwrap();
    assert_eq!((total.charge().as_milliamp_hours(), total.time()), (-1_000, ms(3_600_000)));
}

#[test]
fn vectors_8_to_13_19_20_and_23_settings() {
    let board = build(Board::builder(sim::Part::Bq76907).cells(6).otp(0x901E, &[0x1C]));
    let circuit = Circuit::new(Chip::Bq76907, 6, SHUNT).unwrap();
    let mut monitor = Bq76907::new(board.i2c(), board.delay(), circuit);
    monitor.attach().unwrap();
    for (setting, vector) in [
        (FET_OPTIONS.to(0x5C.into()), "10 3E 1E 90 5C ; 10 60 F5 05"),
        (ENABLED_PROTECTIONS_A.to(0xE1.into()), "10 3E 24 90 E1 ; 10 60 6A 05"),
        (COV_THRESHOLD.to(4_250), "10 3E 32 90 9A 10 ; 10 60 93 06"),
        (VCELL_MODE.to(6), "10 3E 1B 90 06 ; 10 60 4E 05"),
        (COV_THRESHOLD.to(4_200), "10 3E 90 00 ;"),
        (I2C_CONFIG.to(0x3401.into()), "10 3E 17 90 01 34 ; 10 60 23 06"),
        (COV_THRESHOLD.to(4_250), "10 3E 32 13 90 F9 9A CF 10 70 ; 10 60 93 A7 06 12"),
    ] {
        let exit = if board.has_crc() { "" } else { "10 3E 92 00 ;" };
        sends(&board, &[vector, exit], || monitor.write_settings(&[setting.unwrap()])).unwrap();
    }
    monitor.init(config()).unwrap();
    sends(&board, &["10 3E 22 63 00 00"], || monitor.set_fets(Fets::ON)).unwrap();
    sends(&board, &["10 68 0C DB"], || monitor.set_fets(Fets::OFF)).unwrap();
}

#[test]
fn vectors_14_to_16_and_18_orders_and_keys() {
    let (board, mut monitor) = running(config().with_crc(false).with_current_latch(2));
    sends(&board, &["10 3E 83 00 02 ; 10 60 7A 05"], || monitor.balance([0])).unwrap();
    sends(&board, &["10 3E 83 00 00 ; 10 60 7C 05"], || monitor.stop_balancing()).unwrap();
    board.pack().set_current(amps(-300));
    pass(&board, 11_000);
    let vector = "10 3E 9B 00 3C ; 10 60 28 05";
    sends(&board, &[vector], || monitor.recover(Protection::CurrentLatch)).unwrap();
    monitor.seal().unwrap();
    sends(&board, &["10 3E 14 04 ; 10 3E 72 36"], || monitor.unseal(Keys::DEFAULT)).unwrap();
}

#[test]
fn a_stuck_line_is_no_chip() {
    for line in [bms_sim::fault::Line::StuckLow, bms_sim::fault::Line::StuckHigh] {
        let (board, mut monitor) = blank();
        board.bus().set_miso(line);
        assert!(monitor.init(config()).is_err() && monitor.set_fets(Fets::OFF).is_err());
        assert_eq!(board.config_updates(), 0);
    }
}
