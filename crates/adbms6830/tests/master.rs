//! The chips' own I2C and SPI masters.

mod support;

use bms_sim::peripheral::{Eeprom, Expander, SpiRegisters};
use embedded_hal::i2c::{ErrorKind, I2c, NoAcknowledgeSource};
use embedded_hal::spi::{Operation, SpiDevice};
use support::*;

#[test]
fn unmodified_drivers_work_behind_the_last_device() {
    let (chips, mut monitor) = three();
    let parts = [0, 2].map(|device| {
        let parts = (Eeprom::c02(chips.clock(), 0x50), Expander::new(chips.clock(), 0x20));
        chips.device(device).attach_i2c(parts.0.clone());
        chips.device(device).attach_i2c(parts.1.clone());
        parts
    });
    let mut eeprom = eeprom24x::Eeprom24x::new_24x02(monitor.i2c(2).unwrap(), Default::default());
    eeprom.write_page(8, b"6830").unwrap();
    chips.clock().advance(ms(5));
    // The counter tells a run of 0xFF from a lost frame.
    let mut read = [0; 16];
    eeprom.read_data(8, &mut read).unwrap();
    assert_eq!(read[..], [&b"6830"[..], &[0xFF; 12]].concat());

    let mut expander = port_expander::Pca9555::new(monitor.i2c(2).unwrap(), false, false, false);
    let pins = expander.split();
    pins.io1_2.into_output_high().unwrap();
    parts[1].1.force(3, Some(false));
    assert!(pins.io0_3.is_low().unwrap());
    assert_eq!((parts[1].1.outputs(), parts[1].1.levels() >> 10 & 1), (1 << 10, 1));
    assert_eq!(
        (parts[0].0.bytes_written(), parts[0].1.outputs(), chips.violations()),
        (0, 0, vec![])
    );
}

#[test]
fn a_nack_names_its_device_and_bad_calls_are_refused() {
    let (chips, mut monitor) = three();
    chips.device(0).attach_i2c(Expander::new(chips.clock(), 0x20));
    let error = monitor.i2c(1).unwrap().write(0x20, &[2, 0]).unwrap_err();
    let kind = embedded_hal::i2c::Error::kind(&error);
    assert_eq!(
        (error.device(), kind),
        (Some(1), ErrorKind::NoAcknowledge(NoAcknowledgeSource::Address))
    );
    assert_fails!(monitor.i2c(3), Error::NoSuchDevice { device: 3, count: 3 });
    assert_fails!(monitor.i2c(0).unwrap().write(0x80, &[]), Error::I2cAddress(0x80));
    monitor.set_device_gpios(0, &[(Gpio::G5, PinState::Low)]).unwrap();
    assert_fails!(monitor.i2c(0).unwrap().write(0x20, &[2]), Error::PinsInUse { device: 0 });
}

#[test]
fn the_master_works_after_the_watchdog_without_a_restore() {
    let (chips, mut monitor) = three();
    let expander = Expander::new(chips.clock(), 0x20);
    chips.device(1).attach_i2c(expander.clone());
    chips.clock().advance(ms(3_000));
    monitor.i2c(1).unwrap().write(0x20, &[2, 0x12, 0x34]).unwrap();
    assert_eq!(
        (expander.register(2), expander.register(3), monitor.needs_restore().count()),
        (0x12, 0x34, 3)
    );
}

#[test]
fn the_spi_master_holds_chip_select_across_rounds_and_a_long_delay() {
    let (chips, mut monitor) = three();
    let registers = SpiRegisters::new();
    chips.device(1).attach_spi(registers.clone());
    let (mut spi, mut read) = (monitor.spi(1).unwrap(), [0; 5]);
    let delay = Operation::DelayNs(3_000_000_000);
    spi.transaction(&mut [Operation::Write(&[0x02, 1, 2]), delay, Operation::Write(&[3, 4, 5])])
        .unwrap();
    spi.transaction(&mut [
        Operation::Write(&[0x82]),
        Operation::Read(&mut read),
        Operation::DelayNs(1),
    ])
    .unwrap();
    assert_eq!((read, registers.get(6)), ([1, 2, 3, 4, 5], 5));
    monitor.check_config().unwrap();
}
