//! Published and computed wire traffic, byte for byte.

use crate::support::*;

#[track_caller]
fn i2c(host: &Host, script: &str) {
    play(host.bus(), ms(0), script);
    assert_eq!(host.violations(), []);
}

#[test]
fn direct_commands() {
    let host = Host::new(plain().shunt(Resistance::from_microohms(1_000)));
    i2c(&host, "10 12 / 11 C0 04");
    host.update(&[(FET_OPTIONS, &[0x1C])]);
    host.cell(0).set_voltage(mv(3_084));
    host.set_milliamps(-2_500);
    host.wait(30);
    i2c(&host, "10 14 / 11 0C 0C ; 10 3A / 11 3C F6 ; 10 12 / 11 4C 05");
}

#[test]
fn raw_current() {
    let host = Host::new(plain().without_fets().shunt(Resistance::from_microohms(10)));
    host.pack().set_current(Current::from_tenth_milliamps(-10_000_033));
    host.wait(6);
    i2c(&host, "10 36 / 11 E1 CA FA FF");
}

#[test]
fn the_device_number_and_the_step_after_it() {
    let host = Host::new(Board::builder(Part::Bq76905));
    i2c(&host, "10 3E 01 00 ; 10 40 / 11 05 76 ; 10 60 / 11 83 06 ; 10 3E / 11 21 00");
}

#[test]
fn default_settings() {
    let host = Host::new(plain());
    i2c(&host, "10 3E 24 90 ; 10 40 / 11 A1");
    i2c(
        &host,
        "10 3E 24 90 ; 10 40 / 11 A1 00 FF EF 06 40 00 00 10 00 C4 09 0A 02 68 10 0A 02 02 3A 04 06 \
         03 13 00 01 00 05 37 0F 3F 93 8F 24",
    );
}

#[test]
fn settings_and_the_change_to_crc() {
    let host = Host::new(plain());
    i2c(&host, "10 3E 90 00 ; 10 3E 24 90 E1 ; 10 60 6A 05 ; 10 3E 32 90 9A 10 ; 10 60 93 06");
    i2c(&host, "10 3E 1B 90 06 ; 10 60 4E 05 ; 10 3E 1E 90 5C ; 10 60 F5 05");
    i2c(&host, "10 3E 17 90 01 34 ; 10 60 23 06");
    assert_eq!((host.mode(), host.has_crc()), (Mode::ConfigUpdate, false));
    i2c(&host, "10 3E 92 00");
    assert_eq!((host.mode(), host.has_crc(), host.config_updates()), (Mode::Normal, true, 1));
    assert_eq!([0x9024, 0x901B, 0x901E].map(|address| host.memory(address, 1)[0]), [0xE1, 6, 0x5C]);
    assert_eq!(host.memory(0x9032, 2), 4_250_i16.to_le_bytes());
}

#[test]
fn balancing() {
    let host = Host::new(plain());
    i2c(&host, "10 3E 83 00 02 ; 10 60 7A 05");
    assert_eq!(host.balancing_cells(), [0]);
    i2c(&host, "10 3E 83 00 00 ; 10 60 7C 05");
    assert_eq!(host.balancing_cells(), []);
}

#[test]
fn recovery() {
    let host = Host::running(&[]);
    host.set_milliamps(-20_000);
    host.wait(1);
    host.set_milliamps(0);
    assert_eq!(host.register(0x03), 0x20);
    i2c(&host, "10 3E 9B 00 3C ; 10 60 28 05");
    assert_eq!(host.register(0x03), 0);
}

#[test]
fn accumulated_charge() {
    let host = Host::new(plain());
    host.set_accumulated_charge(-14_400_000, 14_400);
    i2c(&host, "10 3E 04 00 ; 10 40 / 11 00 46 24 FF FF FF FF FF 40 38 00 00 ; 10 60 / 11 1E 10");
}

#[test]
fn default_keys() {
    let host = Host::new(plain().otp(0x9059, &[0x04]));
    assert!(host.is_sealed());
    i2c(&host, "10 3E 14 04 ; 10 3E 72 36");
    assert!(!host.is_sealed());
}

#[test]
fn with_crc() {
    let host = Host::new(plain().otp(0x9017, &[0x01]).otp(FET_OPTIONS, &[0x58]));
    i2c(&host, "10 3E 22 63 00 00");
    assert_eq!(host.fets(), (true, true));
    i2c(&host, "10 68 0C DB");
    assert_eq!(host.fets(), (false, false));
    i2c(&host, "10 16 / 11 74 B1 0E 2A ; 10 16 ; 11 74 09 0E 2A");
    host.command(0x0090);
    i2c(&host, "10 3E 32 13 90 F9 9A CF 10 70 ; 10 60 93 A7 06 12");
    assert_eq!(host.memory(0x9032, 2), 4_250_i16.to_le_bytes());
    assert!(host.i2c().write(0x08, &[0x68, 0x00, 0x00]).is_err());
    assert_eq!((host.crc_errors(), host.register(0x68)), (1, 0x0C));
}

#[test]
fn the_device_number_can_be_another() {
    let host = Host::new(plain().device_number(0x1234));
    i2c(&host, "10 3E 01 00 ; 10 40 / 11 34 12");
}
