//! Published and computed wire traffic, byte for byte.

use crate::support::*;

#[track_caller]
fn i2c(host: &Host, script: &str) {
    play(host.bus(), ms(2), script);
    assert_eq!(host.violations(), []);
}

/// The answers to the frames after the first.
fn spi(host: &Host, frames: &str) -> Vec<u8> {
    frames.split(';').flat_map(|frame| host.frame(&hex(frame))).skip(3).collect()
}

#[test]
fn the_tests_own_crc_has_the_catalogue_value() {
    assert_eq!(crc(b"123456789"), 0xF4);
}

#[test]
fn direct_commands_and_the_device_number() {
    let host = Host::new(Board::builder(Part::Bq76942));
    i2c(&host, "10 66 82 F0 ; 10 14 / 11 74 0E ; 10 12 / 11 8C 01");
    assert_eq!(host.word(0x66), 0xF082);
    i2c(&host, "10 3E 01 00 ; 10 40 / 11 94 76 ; 10 60 / 11 F4 06");
}

#[test]
fn settings() {
    let host = Host::new(plain());
    i2c(&host, "10 3E 90 00");
    assert_eq!(host.mode(), Mode::ConfigUpdate);
    i2c(&host, "10 3E 61 92 8C ; 10 60 80 05 ; 10 3E 80 91 7A 30 ; 10 60 44 06");
    i2c(&host, "10 3E 78 92 53 ; 10 60 A2 05");
    i2c(&host, "10 3E A8 91 55 30 F2 40 ; 10 60 0F 08 ; 10 3E AC 91 4D C7 09 4A ; 10 60 5B 08");
    i2c(&host, "10 3E 92 00");
    assert_eq!((host.mode(), host.config_updates()), (Mode::Normal, 1));
    assert_eq!([host.memory(0x9261, 1), host.memory(0x9278, 1)], [[0x8C], [83]]);
    assert_eq!(host.memory(0x9180, 2), 12_410_i16.to_le_bytes());
    assert_eq!(host.memory(0x91A8, 4), 7.5684_f32.to_le_bytes());
    assert_eq!(host.memory(0x91AC, 4), (2_257_363.25_f64 as f32).to_le_bytes());
}

#[test]
fn balancing_and_fet_control() {
    let host = Host::running(&[]);
    i2c(&host, "10 3E 83 00 05 00 ; 10 60 77 06 ; 10 3E 97 00 03 ; 10 60 65 05");
    host.wait(1_000);
    assert_eq!((host.bleeding_cells(), host.fets()), (vec![0, 2], (true, false)));
}

#[test]
fn default_keys() {
    let host = Host::new(plain().otp(0x9256, &[0x01]));
    assert_eq!(host.security(), Security::Sealed);
    i2c(&host, "10 3E 14 04 ; 10 3E 72 36 ; 10 3E FF FF");
    assert_eq!(host.security(), Security::Unsealed);
    i2c(&host, "10 3E FF FF");
    assert_eq!(host.security(), Security::FullAccess);
}

#[test]
fn accumulated_charge() {
    let host = Host::new(plain());
    host.set_accumulated_charge(77, 0);
    i2c(&host, "10 3E 82 00 ; 10 3E 76 00 ; 10 40 / 11 00 00 00 00 FF FF FF 7F");
    host.set_accumulated_charge(-3, 0x7FFF_FFFF);
    i2c(&host, "10 3E 76 00 ; 10 40 / 11 FD FF FF FF FF FF FF 7F");
}

#[test]
fn i2c_with_crc() {
    let host = Host::new(plain().suffix(2).otp(GAINS.0, GAINS.1));
    host.cell(0).set_voltage(mv(2_920));
    host.set_milliamps(-1_000);
    i2c(&host, "10 3E 22 63 00 00");
    assert_eq!(host.manufacturing_status(), 0x0050);
    host.wait(300);
    i2c(&host, "10 14 / 11 68 33 0B 31 ; 10 3A / 11 18 0B FC FA");
    host.command(0x0090);
    i2c(&host, "10 3E 61 AD 92 F7 8C AD ; 10 60 80 DE 05 1B");
    assert_eq!(host.memory(0x9261, 1), [0x8C]);
}

#[test]
fn spi_with_crc() {
    let host = Host::new(plain().suffix(1));
    host.wake_spi();
    assert_eq!(spi(&host, "14 FF F0 ; 15 FF E5 ; 00 FF F3"), hex("14 74 48 15 0E 3C"));
    assert_eq!(spi(&host, "E6 82 BA ; E7 F0 F6 ; 00 FF F3"), hex("E6 82 BA E7 F0 F6"));
    assert_eq!(host.word(0x66), 0xF082);

    spi(&host, "BE 01 9E ; BF 00 8C");
    host.wait(1);
    assert_eq!(spi(&host, "3E FF DC ; 3F FF C9 ; 00 FF F3"), hex("3E 01 28 3F 00 3A"));
    assert_eq!(spi(&host, "14 FF 00 ; 14 FF F0"), hex("FF FF AA"));
    assert_eq!(spi(&host, "FF AA 88 ; 14 FF F0"), hex("FF FF FF"));
    assert_eq!((host.crc_errors(), host.violations()), (1, vec![]));
}
