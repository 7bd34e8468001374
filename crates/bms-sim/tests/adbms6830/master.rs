//! The I2C and SPI master, with chips behind the middle device.

use bms_sim::ViolationKind;
use bms_sim::balancer::Board;
use bms_sim::peripheral::{Eeprom, Expander, SpiRegisters};

use crate::support::*;

const QUIET: [u8; 6] = [0x79, 0xFF, 0x79, 0xFF, 0x79, 0xFF];

fn host() -> Host {
    let host = Host::new(3);
    host.link().set_rate(500_000);
    host
}

/// Runs one round on device 1, from its six bytes or its whole block, and reads it back.
fn round(host: &Host, slots: &str) -> Vec<u8> {
    let slots = hex(slots);
    let own = if slots.len() == 8 { slots } else { block(&slots, 0) };
    host.exchange(&[command(WRCOMM), block(&QUIET, 0), own, block(&QUIET, 0)].concat(), 0);
    host.exchange(&command(STCOMM), 9);
    host.group(1, RDCOMM).to_vec()
}

#[test]
fn an_expander_is_set_up_and_read_over_several_rounds() {
    let host = host();
    let [expander, other] = [1, 2].map(|device| {
        let expander = Expander::new(host.clock(), 0x20);
        host.device(device).attach_i2c(expander.clone());
        expander
    });
    for first in ["68 40 08 02 08 00 00 CA", "68 40 08 06 08 00 02 DB"] {
        round(&host, first);
        assert_eq!(round(&host, "09 00 79 FF 79 FF 02 22"), hex("71 00 79 FF 79 FF"));
    }
    assert_eq!((expander.outputs(), expander.levels(), other.outputs()), (0xFFFF, 0, 0));

    expander.force(0, Some(true));
    expander.force(15, Some(true));
    assert_eq!(round(&host, "68 40 08 00 68 41 02 55"), hex("67 40 77 00 67 41"));
    assert_eq!(round(&host, "00 FF 09 FF 79 FF 01 25"), hex("70 01 09 80 79 FF"));
    assert_eq!((host.counters(), host.violated()), (vec![12; 3], vec![]));

    host.send(SRST);
    assert_eq!(expander.outputs(), 0xFFFF);
}

#[test]
fn a_balancer_moves_the_voltage_of_a_cell() {
    let host = host();
    let board = Board::builder(host.clock(), host.pack()).first_cell(16).build();
    (0..2).for_each(|index| host.device(1).attach_i2c(board.expander(index)));
    host.cell(26).set_state_of_charge(bms_sim::StateOfCharge::from_ppm(500_000));
    for write in [
        "68 40 08 03 09 0C",
        "68 40 08 07 09 00",
        "68 42 08 02 09 12",
        "68 42 08 06 09 00",
        "68 42 08 02 09 32",
    ] {
        round(&host, write);
    }
    assert_eq!((board.selected_cell(), board.hazards()), (Some(10), vec![]));
    assert_eq!(host.cell(26).voltage().as_microvolts() / 1_000, 3_694 + 75);
    host.wait(secs(10));
    assert!(board.is_converting(), "the monitor's watchdog does not reach the expanders");
}

#[test]
fn an_eeprom_is_polled_through_its_write_cycle() {
    let host = host();
    let eeprom = Eeprom::c02(host.clock(), 0x50);
    host.device(1).attach_i2c(eeprom.clone());
    round(&host, "68 A0 08 10 09 42");
    // A round takes 1.1 ms, and its address goes out after half of that.
    let polls = [(); 5].map(|()| round(&host, "69 A0 79 FF 79 FF")[0]);
    assert_eq!(polls, [0x69, 0x69, 0x69, 0x69, 0x61]);
    round(&host, "68 A0 08 10 68 A1");
    assert_eq!(round(&host, "09 FF 79 FF 79 FF")[1], 0x42);
    assert_eq!(round(&host, "68 A2 08 00 10 00")[..4], hex("6F A2 7F 00"));
}

#[test]
fn the_host_clock_has_to_suit_the_slowest_peripheral() {
    for (rating, fastest) in [(100_000, 125_000), (400_000, 750_000)] {
        let host = host();
        let eeprom = Eeprom::c02(host.clock(), 0x50);
        eeprom.set_max_rate(rating);
        host.device(1).attach_i2c(eeprom);
        for (rate, violations) in [(fastest, 0), (fastest + 1, 1)] {
            host.link().set_rate(rate);
            round(&host, "69 A0 79 FF 79 FF");
            assert_eq!(host.violated(), vec![ViolationKind::PeripheralClockTooFast; violations]);
        }
    }
}

#[test]
fn a_slot_without_a_byte_ends_the_round() {
    let host = host();
    assert_eq!(round(&host, "79 FF 68 A0 08 00"), hex("79 FF 68 A0 08 00"));
    assert_eq!(round(&host, "68 A0 10 00 68 A0"), hex("6F A0 10 00 68 A0"));
    assert_eq!(host.violated(), []);
    assert_eq!(round(&host, "38 A0 68 A0 08 00"), hex("38 A0 68 A0 08 00"));
    assert_eq!(host.violated(), [ViolationKind::UndefinedSlot]);
}

#[test]
fn a_slot_needs_its_clocks_and_a_bad_pec_clears_them_all() {
    let host = host();
    host.write(WRCOMM, [0x68, 0xA0, 0x08, 0x01, 0x09, 0x02]);
    host.exchange(&command(STCOMM), 8);
    assert_eq!(host.group(1, RDCOMM), [0x6F, 0xA0, 0x7F, 0x01, 0x09, 0x02]);
    host.exchange(&[command(WRCOMM), vec![0x55; 8]].concat(), 0);
    assert_eq!((host.group(0, RDCOMM), host.counters()), ([0; 6], vec![2; 3]));
}

#[test]
fn the_watchdog_or_a_low_pin_breaks_a_transfer() {
    let host = host();
    let eeprom = Eeprom::c02(host.clock(), 0x50);
    host.device(1).attach_i2c(eeprom.clone());
    host.write(WRCFGB, [0, 0, 0, 1, 0, 0]);
    round(&host, "68 A0 08 00 08 11");
    host.wait(secs(2));
    assert_eq!(round(&host, "09 22 79 FF 79 FF")[0], 0x79);
    host.write(WRCFGA, [0x01, 0, 0, 0xEF, 0x03, 0]);
    assert_eq!(round(&host, "68 A0 08 00 09 11")[0], 0x6F);
    assert_eq!(eeprom.contents()[..2], [0xFF; 2]);
}

#[test]
fn spi_frames_span_several_rounds() {
    let host = host();
    let registers = SpiRegisters::new();
    host.device(1).attach_spi(registers.clone());
    round(&host, "80 05 80 11 80 22");
    assert_eq!(round(&host, "80 33 90 00 F0 00"), hex("7F 33 7F 00 F0 00"));
    assert_eq!([5, 6, 7].map(|address| registers.get(address)), [0x11, 0x22, 0x33]);
    round(&host, "80 00 F0 00 F0 00");
    assert_eq!(round(&host, "A0 86 88 FF 89 FF"), hex("7F 86 7F 22 7F 33"));
}
