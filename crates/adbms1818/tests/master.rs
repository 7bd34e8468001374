//! The chips' own I2C and SPI masters.

mod support;

use bms_sim::peripheral::{Eeprom, SpiRegisters};
use eeprom24x::{Eeprom24x, SlaveAddr};
use embedded_hal::i2c::{self, I2c, NoAcknowledgeSource};
use embedded_hal::spi::{self, SpiDevice};
use support::*;

fn with_eeproms() -> (sim::Chain, Three, [Eeprom; 3]) {
    let (chips, monitor) = three();
    let eeproms = [0, 1, 2].map(|device| {
        let eeprom = Eeprom::c02(chips.clock(), 0x50);
        chips.device(device).attach_i2c(eeprom.clone());
        eeprom
    });
    (chips, monitor, eeproms)
}

#[test]
fn an_unmodified_eeprom_driver_works_behind_the_second_device() {
    let (chips, mut monitor, eeproms) = with_eeproms();
    let mut driver =
        Eeprom24x::new_24x02(monitor.i2c(1).unwrap().repeatable(), SlaveAddr::default());
    driver.write_page(16, b"MSXVI-02").unwrap();
    assert!(driver.read_byte(16).is_err(), "it is busy writing");
    chips.clock().advance(Duration::from_millis(5));
    let mut read = [0; 20];
    driver.read_data(14, &mut read).unwrap();

    assert_eq!(read[..], [&[0xFF; 2][..], b"MSXVI-02", &[0xFF; 10]].concat());
    assert_eq!(eeproms[1].contents()[16..24], *b"MSXVI-02");
    assert_eq!([eeproms[0].contents(), eeproms[2].contents()], [[0xFF; 256]; 2]);
    assert_eq!(chips.violations(), []);
}

#[test]
fn every_length_and_split_of_a_transaction_works() {
    let (chips, mut monitor, eeproms) = with_eeproms();
    let bytes: Vec<u8> = (1..=8).collect();
    for length in 0..=8 {
        for split in 0..=length {
            eeproms[2].load(8, &[0; 8]);
            let mut i2c = monitor.i2c(2).unwrap();
            let (head, tail) = bytes[..length].split_at(split);
            let write = i2c::Operation::Write;
            i2c.transaction(0x50, &mut [write(&[8]), write(head), write(tail)]).unwrap();
            chips.clock().advance(Duration::from_millis(5));
            assert_eq!(
                eeproms[2].contents()[8..16],
                [&bytes[..length], &[0; 8][length..]].concat()
            );

            let mut read = vec![0; length];
            let (head, tail) = read.split_at_mut(split);
            i2c.transaction(
                0x50,
                &mut [write(&[8]), i2c::Operation::Read(head), i2c::Operation::Read(tail)],
            )
            .unwrap();
            assert_eq!(read, bytes[..length]);
        }
    }
    assert_eq!(chips.violations(), []);
}

#[test]
fn a_nack_names_its_device() {
    let (_, mut monitor, _) = with_eeproms();
    for bytes in [&[][..], &[1, 2, 3, 4]] {
        let error = monitor.i2c(2).unwrap().write(0x20, bytes).unwrap_err();
        assert_eq!(
            i2c::Error::kind(&error),
            i2c::ErrorKind::NoAcknowledge(NoAcknowledgeSource::Address)
        );
        assert_eq!(error.device(), Some(2));
    }
    monitor.i2c(2).unwrap().write(0x50, &[]).unwrap();
    assert!(matches!(monitor.i2c(0).unwrap().write(0xA0, &[]), Err(Error::I2cAddress(0xA0))));
    assert!(matches!(monitor.i2c(3), Err(Error::NoSuchDevice { .. })));
}

#[test]
fn a_run_of_ones_is_not_vouched_for_unless_it_can_be_read_again() {
    let (_, mut monitor, _) = with_eeproms();
    let error = monitor.i2c(0).unwrap().write_read(0x50, &[0], &mut [0; 8]).unwrap_err();
    assert!(matches!(error, Error::Unconfirmed { device: 0 }));
}

#[test]
fn pulled_down_pins_are_refused() {
    let (_, mut monitor, _) = with_eeproms();
    monitor.set_device_gpios(1, &[(Gpio::G3, PinState::Low)]).unwrap();
    monitor.i2c(1).unwrap().write(0x50, &[]).unwrap();
    assert!(matches!(monitor.spi(1).unwrap().write(&[0]), Err(Error::PinsInUse { device: 1 })));
}

#[test]
fn spi_keeps_one_frame_across_operations_and_delays() {
    let (chips, mut monitor) = three();
    let slave = SpiRegisters::new();
    chips.device(2).attach_spi(slave.clone());
    let mut spi = monitor.spi(2).unwrap();
    let (write, delay) = (spi::Operation::Write, spi::Operation::DelayNs);
    spi.transaction(&mut [write(&[0x10, 1, 2, 3]), delay(3_000_000_000), write(&[4]), delay(1)])
        .unwrap();
    assert_eq!([0x10, 0x11, 0x12, 0x13].map(|register| slave.get(register)), [1, 2, 3, 4]);

    let mut read = [0; 5];
    spi.transfer(&mut read, &[0x90]).unwrap();
    assert_eq!(read, [0x90, 1, 2, 3, 4]);
    spi.transaction(&mut [write(&[0x92]), spi::Operation::Read(&mut read[..2])]).unwrap();
    assert_eq!(read[..2], [3, 4]);
    assert_eq!(chips.violations(), []);
}
