//! The I2C and SPI master, and the chips on it.

mod support;

use bms_sim::ViolationKind;
use bms_sim::ltc681x::{Chain, Variant};
use bms_sim::peripheral::{Eeprom, I2cPeripheral, SpiRegisters};
use support::*;

/// ICOM, data, FCOM.
type Slot = (u8, u8, u8);

/// Runs slots three at a time on every device, and returns those of `device` as read back.
fn run(host: &Host, device: usize, slots: &[Slot]) -> Vec<Slot> {
    let mut seen = Vec::new();
    for three in slots.chunks(3) {
        let mut block = [0xFF; 6];
        for (bytes, (icom, data, fcom)) in block.chunks_mut(2).zip(three) {
            bytes.copy_from_slice(&[icom << 4 | data >> 4, data << 4 | fcom]);
        }
        host.write(WRCOMM, block);
        host.exchange(&command(STCOMM), 9);
        let back = host.read(RDCOMM)[device].unwrap();
        let slots = back.chunks(2).map(|b| (b[0] >> 4, b[0] << 4 | b[1] >> 4, b[1] & 0xF));
        seen.extend(slots.take(three.len()));
    }
    seen
}

fn with_eeprom(size: usize, page: usize) -> (Host, Eeprom) {
    let host = Host::new(3);
    let eeprom = Eeprom::new(host.clock(), 0x50, size, page);
    host.device(1).attach_i2c(eeprom.clone());
    (host, eeprom)
}

#[test]
fn a_page_write_wraps_and_keeps_the_eeprom_busy() {
    let (host, eeprom) = with_eeprom(256, 8);
    run(&host, 1, &[(6, 0xA0, 8), (0, 6, 8), (0, 1, 8), (0, 2, 8), (0, 3, 9)]);
    assert_eq!(eeprom.contents()[..9], [3, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 1, 2, 0xFF]);
    assert_eq!(run(&host, 1, &[(6, 0xA0, 9)]), [(6, 0xA0, 9)]);
    host.wait(ms(4));
    assert_eq!(run(&host, 1, &[(6, 0xA0, 9)]), [(6, 0xA0, 1)]);
    assert_eq!(run(&host, 0, &[(6, 0xA0, 8)]), [(6, 0xA0, 0xF)]);
}

#[test]
fn reads_with_each_kind_of_memory_address() {
    let read = [(6, 0xA1, 8), (0, 0xFF, 0), (0, 0xFF, 9)];
    for (size, pointer) in [
        (1024, vec![(6, 0xA6, 8), (0, 0x21, 8)]),
        (4096, vec![(6, 0xA0, 8), (0, 0x03, 8), (0, 0x21, 8)]),
    ] {
        let (host, eeprom) = with_eeprom(size, 16);
        eeprom.load(0x321, &[0x12, 0x34]);
        run(&host, 1, &pointer);
        assert_eq!(run(&host, 1, &read), [(6, 0xA1, 7), (7, 0x12, 0), (0, 0x34, 9)]);
        assert!(!eeprom.is_busy());
    }
}

#[test]
fn a_slot_needs_all_its_clocks() {
    let (host, _) = with_eeprom(256, 8);
    host.write(WRCOMM, [0x6A, 0x08, 0x00, 0x18, 0x0A, 0xA9]);
    host.exchange(&command(STCOMM), 8);
    assert_eq!(host.read(RDCOMM)[1], Some([0x6A, 0x07, 0x70, 0x17, 0x0A, 0xA9]));
}

#[test]
fn the_watchdog_or_a_low_pin_breaks_a_transfer() {
    let (host, eeprom) = with_eeprom(256, 8);
    run(&host, 1, &[(6, 0xA0, 8), (0, 0, 8)]);
    host.wait(secs(2));
    host.rouse();
    assert_eq!(run(&host, 1, &[(0, 0x55, 9)]), [(7, 0x55, 9)]);

    host.write(WRCFGA, [0x78, 0, 0, 0, 0, 0]);
    assert_eq!(run(&host, 1, &[(6, 0xA0, 8), (0, 0, 8), (0, 0x55, 9)])[0], (6, 0xA0, 0xF));
    assert_eq!(eeprom.contents()[0], 0xFF);
}

struct Slow;

impl I2cPeripheral for Slow {
    fn start(&mut self, address: u8, _: bool) -> bool {
        address == 0x48
    }

    fn write(&mut self, _: u8) -> bool {
        false
    }

    fn read(&mut self) -> u8 {
        0x5A
    }

    fn max_rate(&self) -> u32 {
        400_000
    }
}

#[test]
fn a_users_peripheral_shares_the_bus_and_limits_its_rate() {
    let (host, _) = with_eeprom(256, 8);
    host.device(1).attach_i2c(Slow);
    run(&host, 1, &[(6, 0x90, 9)]);
    assert_eq!(host.violated(), [ViolationKind::PeripheralClockTooFast]);
    host.link().set_rate(800_000);
    assert_eq!(run(&host, 1, &[(6, 0x91, 8), (0, 0xFF, 9)])[1].1, 0x5A);
    assert_eq!(run(&host, 1, &[(6, 0x90, 8), (0, 1, 8)]), [(6, 0x90, 7), (7, 1, 0xF)]);
    assert_eq!(host.violated(), []);
}

#[test]
fn spi_frames_span_several_commands() {
    let host = Host::new(1);
    let registers = SpiRegisters::new();
    host.device(0).attach_spi(registers.clone());
    registers.set(8, 0x44);
    run(&host, 0, &[(8, 0x05, 0), (8, 0x11, 0), (8, 0x22, 0), (8, 0x33, 0)]);
    assert_eq!([5, 6, 7].map(|address| registers.get(address)), [0x11, 0x22, 0x33]);
    let seen = run(&host, 0, &[(0xA, 0x87, 0), (8, 0xFF, 0), (8, 0xFF, 9)]);
    assert_eq!(seen, [(7, 0x87, 0xF), (7, 0x33, 0xF), (7, 0x44, 0xF)]);

    let host = Host::of(Chain::builder(Variant::Ltc6804_1, 1));
    run(&host, 0, &[(0xA, 0x87, 0)]);
    assert_eq!(host.violated(), [ViolationKind::UndefinedSlot]);
}

/// Analog Devices' own sketch for the LTC6811 uses ICOM 0xA.
#[test]
fn the_ltc6811_takes_a_falling_chip_select() {
    let host = Host::of(Chain::builder(Variant::Ltc6811_1, 1));
    let registers = SpiRegisters::new();
    host.device(0).attach_spi(registers.clone());
    run(&host, 0, &[(0xA, 0x05, 0), (8, 0x11, 9)]);
    assert_eq!((registers.get(5), host.violated()), (0x11, vec![]));
}
