//! The EEPROM when its power fails.

use std::time::Duration;

use bms_sim::Clock;
use bms_sim::i2c::Bus;
use bms_sim::peripheral::{Eeprom, I2cPeripheral};
use embedded_hal::i2c::I2c;

const NEW: [u8; 6] = [1, 2, 3, 0xAA, 5, 6];

fn attached() -> (Bus, Eeprom) {
    let bus = Bus::new(&Clock::new());
    let eeprom = Eeprom::c02(bus.clock(), 0x50);
    bus.attach(eeprom.clone());
    (bus, eeprom)
}

#[track_caller]
fn assert_torn_at(eeprom: &Eeprom, cut: usize) {
    let contents = eeprom.contents();
    assert_eq!((&contents[..cut], eeprom.bytes_written()), (&NEW[..cut], cut));
    assert!(contents[cut] != NEW[cut] && contents[cut] != 0xFF);
    assert!(contents[cut + 1..].iter().all(|&byte| byte == 0xFF));
}

#[test]
fn the_power_can_fail_at_any_byte_of_several_writes() {
    for cut in 0..=6 {
        let (bus, eeprom) = attached();
        eeprom.cut_power_after(cut);
        let taken = [0, 3].map(|at| {
            let write = [&[at as u8], &NEW[at..at + 3]].concat();
            let taken = bus.i2c().write(0x50, &write).is_ok();
            bus.clock().advance(Duration::from_millis(5));
            taken
        });
        assert_eq!((taken, eeprom.is_powered()), ([true, cut >= 3], cut == 6));
        eeprom.restore_power();
        assert!(bus.i2c().write(0x50, &[0]).is_ok());
        match cut {
            6 => assert_eq!(eeprom.contents()[..6], NEW),
            _ => assert_torn_at(&eeprom, cut),
        }
    }
}

#[test]
fn a_cut_during_the_write_cycle_tears_it_and_a_later_one_does_not() {
    for (micros, cut) in [(0, 0), (2_600, 3), (4_999, 5), (5_000, 6)] {
        let (bus, mut eeprom) = attached();
        assert!(eeprom.start(0x50, false) && eeprom.write(0));
        assert!(NEW.iter().all(|&byte| eeprom.write(byte)));
        eeprom.stop();
        bus.clock().advance(Duration::from_micros(micros));
        eeprom.cut_power();
        match cut {
            6 => assert_eq!(eeprom.contents()[..6], NEW),
            _ => assert_torn_at(&eeprom, cut),
        }
    }
}

#[test]
fn a_cut_before_the_stop_loses_the_write() {
    let (_, mut eeprom) = attached();
    assert!(eeprom.start(0x50, false) && eeprom.write(0) && eeprom.write(1));
    eeprom.cut_power();
    eeprom.restore_power();
    assert!(!eeprom.write(2));
    eeprom.stop();
    assert_eq!(eeprom.contents(), [0xFF; 256]);
}

#[test]
fn a_write_longer_than_a_page_keeps_its_last_bytes() {
    let (bus, eeprom) = attached();
    bus.i2c().write(0x50, &[0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10]).unwrap();
    assert_eq!(eeprom.contents()[..9], [9, 10, 3, 4, 5, 6, 7, 8, 0xFF]);
    assert_eq!(eeprom.bytes_written(), 8);
}
