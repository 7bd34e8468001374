//! Whole frames, byte for byte. They come from the LTC6804 datasheet, from the tests of the ltc681x
//! crate, or from working the datasheet's register tables through by other means.

mod support;

use bms_sim::ltc681x::{Chain, CoreState, Defect, Dten, Group, Variant};
use bms_sim::peripheral::Eeprom;
use bms_sim::{Temperature, Voltage};
use support::*;

#[track_caller]
fn expect(host: &Host, sent: &str, received: &str) {
    let received = hex(received);
    assert_eq!(host.exchange(&hex(sent), received.len()), received);
}

fn set_cells(host: &Host, first: usize, tenths_of_millivolts: &[i32]) {
    for (cell, &value) in host.pack().cells().skip(first).zip(tenths_of_millivolts) {
        cell.set_voltage(Voltage::from_microvolts(100 * value));
    }
}

#[test]
fn the_tests_own_pec_matches_known_values() {
    assert_eq!(with_pec(&[0x00, 0x01]), hex("00 01 3D 6E"));
    assert_eq!(with_pec(&[0xFF; 6])[6..], hex("66 4C"));
    assert_eq!(with_pec(&[0x00; 6])[6..], hex("C2 12"));
}

#[test]
fn every_command_frame_is_accepted() {
    let frames = hex("00 01 3D 6E 00 02 2B 0A 00 24 B1 9E 00 26 2C C8 00 14 5C EC 00 16 C1 BA
        00 20 00 00 00 22 9D 56 00 1C B4 E2 00 1E 29 B4 07 21 24 B2 07 22 32 D6 00 10 ED 72
        00 12 70 24 00 04 07 C2 00 06 9A 94 00 08 5E 52 00 0A C3 04 00 09 D5 60 00 0B 48 36
        00 0C EF CC 00 0E 72 9A 00 0D 64 FE 00 0F F9 A8 07 11 C9 C0 07 12 DF A4 07 13 54 96
        07 14 F3 6C 07 15 78 5E 07 23 B9 E4 00 19 8E 4E 00 18 05 7C 00 28 E8 0E 00 29 63 3C
        03 60 F4 6C 03 68 1C 62 03 28 FB E8 03 27 B4 1C 03 01 2E 88 05 60 D3 A0 05 00 82 76
        05 50 3E D2 05 27 93 D0 05 68 3B AE 05 08 6A 78 05 2F 7B DE 05 6F 9C 54 05 67 74 5A
        03 70 AF 42");
    let host = Host::new(1);
    for (frame, count) in frames.chunks(4).zip(1..) {
        host.exchange(frame, 0);
        assert_eq!(host.device(0).commands(), count, "{frame:02X?}");
    }
}

#[test]
fn cell_group() {
    let host = Host::new(1);
    set_cells(&host, 0, &[24_979, 7_867, 8_878]);
    host.convert(ADCV);
    expect(&host, "00 04 07 C2", "93 61 BB 1E AE 22 9A 1C");
}

#[test]
fn thresholds_are_written_and_exclusive() {
    let host = Host::new(1);
    expect(&host, "00 01 3D 6E F8 52 F7 A7 00 00 10 6C", "");
    expect(&host, "00 02 2B 0A", "F8 52 F7 A7 00 00 10 6C");
    set_cells(&host, 0, &[29_999, 30_000, 42_992, 42_993]);
    host.convert(ADCV);
    assert_eq!(host.read(RDSTATB)[0].unwrap()[2], 0b10_00_00_01);
}

#[test]
fn upper_discharge_bits() {
    let host = Host::new(1);
    expect(&host, "00 24 B1 9E 1F 01 00 00 00 00 02 5C", "");
    assert_eq!(host.bleeding_cells(), [12, 16]);
    expect(&host, "00 26 2C C8", "1F 01 00 00 00 00 02 5C");
}

#[test]
fn status_group_a() {
    let host = Host::new(1);
    set_cells(&host, 0, &[42_000; 18]);
    set_cells(&host, 0, &[39_180]);
    host.device(0).set_die_temperature(Temperature::from_centicelsius(5_632));
    host.device(0).vreg().set(mv(3_200));
    host.convert(ADSTAT);
    expect(&host, "00 10 ED 72", "12 62 A8 62 00 7D 31 8A");

    let host = Host::new(1);
    set_cells(&host, 0, &[36_000; 18]);
    host.convert(ADSTAT);
    expect(&host, "00 10 ED 72", "60 54 5C 59 50 C3 32 F8");
}

#[test]
fn reset_values() {
    let host = Host::new(1);
    expect(&host, "00 02 2B 0A", "F8 00 00 00 00 00 BE E2");
    host.device(0).set_dten(Dten::High);
    expect(&host, "00 02 2B 0A", "FA 00 00 00 00 00 C6 52");
    expect(&host, "00 28 E8 0E", "");
    expect(&host, "00 26 2C C8", "0F 80 00 00 00 00 00 44");
    expect(&host, "00 1E 29 B4", "FF FF FF 00 00 00 8D 1C");
}

#[test]
fn the_first_block_written_goes_to_the_last_device() {
    let host = Host::of(Chain::builder(Variant::Adbms1818, 2).dten(Dten::High));
    expect(&host, "00 01 3D 6E FC 1A 16 A4 00 28 39 5C FC 1A 16 A4 01 00 EF 42", "");
    assert_eq!(host.device(0).discharging(), 1);
    assert_eq!(host.device(1).discharging(), 1 << 11);
    assert_eq!(host.device(0).timer_left(), None);
    assert_eq!(host.device(1).timer_left(), Some(secs(60)));
}

#[test]
fn the_first_block_read_comes_from_the_first_device() {
    let host = Host::new(2);
    set_cells(&host, 0, &[33_000, 42_000, 25_000]);
    set_cells(&host, 18, &[36_000, 36_001]);
    host.device(1).inject(Defect::CellRedundancy { input: 3 });
    host.write(WRCFGB, [0x0F, 0x10, 0, 0, 0, 0]);
    host.convert(ADCV);
    expect(&host, "00 04 07 C2", "E8 80 10 A4 A8 61 B5 5E A0 8C A1 8C 08 FF A7 F0");
}

#[test]
fn an_unconverted_device_differs_from_a_silent_one() {
    let host = Host::new(2);
    host.link().cut(1);
    expect(&host, "00 04 07 C2", "FF FF FF FF FF FF 66 4C FF FF FF FF FF FF FF FF");
}

#[test]
fn flags_in_status_b_and_aux_d() {
    let host = Host::new(1);
    host.write(WRCFGA, [0xFC, 0x1A, 0x16, 0xA4, 0, 0]);
    for (input, millivolts) in [(1, 4_300), (5, 2_000), (13, 4_300), (18, 2_000)] {
        host.device(0).cell(input).set_voltage(mv(millivolts));
    }
    host.device(0).connect_gpio(9, mv(1_500));
    [ADCV, ADAX, ADSTAT, DIAGN].into_iter().for_each(|code| host.convert(code));
    expect(&host, "00 12 70 24", "30 75 02 01 00 00 29 A4");
    expect(&host, "00 0F F9 A8", "98 3A FF FF 02 F4 95 F6");

    host.send(CLRSTAT);
    expect(&host, "00 12 70 24", "FF FF FF FF FF 03 71 02");
    assert_eq!(host.read(RDSTATB), [Some([0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0x02])]);
    assert_eq!(host.read(RDAUX[3]), [Some([0x98, 0x3A, 0xFF, 0xFF, 0xFF, 0xFF])]);
}

#[test]
fn self_test_pattern() {
    let host = Host::new(1);
    host.convert(CVST);
    expect(&host, "00 04 07 C2", "55 95 55 95 55 95 02 CA");
}

#[test]
fn psb_reset_values_can_be_written() {
    let host = Host::new(1);
    host.write(WRPSB, [1, 2, 3, 4, 5, 6]);
    assert_eq!(host.device(0).register(Group::PwmSControlB), [1, 2, 3, 4, 5, 6]);
    expect(&host, "00 1C B4 E2 FF FF FF 00 00 00 8D 1C", "");
    assert_eq!(host.device(0).register(Group::PwmSControlB), [0xFF, 0xFF, 0xFF, 0, 0, 0]);
}

#[test]
fn polling_two_devices() {
    let host = Host::new(2);
    host.send(ADCV);
    expect(&host, "07 14 F3 6C", "00");
    host.wait(ms(7));
    host.rouse();
    expect(&host, "07 14 F3 6C", "3F");
}

#[test]
fn addressed_commands() {
    let host = Host::of(Chain::builder(Variant::Ltc6811_2, 3).addresses(&[0, 2, 3]));
    expect(&host, "80 02 5B 1E", "F8 00 00 00 00 00 BE E2 FF");
    expect(&host, "93 60 E8 B6", "00");
    expect(&host, "9F 14 1C 48", "FF");
    host.wait(ms(5));
    let states: Vec<_> = host.devices().map(|device| device.core_state()).collect();
    assert_eq!(states, [CoreState::Standby, CoreState::Measure, CoreState::Standby]);
    host.rouse();
    expect(&host, "98 04 E8 E6", "FF FF FF FF FF FF 66 4C");
}

#[test]
fn i2c_write_with_an_unused_slot() {
    let host = Host::new(1);
    host.device(0).attach_i2c(Eeprom::c02(host.clock(), 0x48));
    expect(&host, "07 21 24 B2 69 08 00 19 7F F9 CC EE", "");
    host.exchange(&hex("07 23 B9 E4"), 9);
    assert_eq!(host.read(RDCOMM), [Some([0x69, 0x07, 0x70, 0x11, 0x7F, 0xF9])]);
}

#[test]
fn i2c_example_of_the_ltc6804_datasheet() {
    let host = Host::of(Chain::builder(Variant::Ltc6804_1, 1));
    let eeprom = Eeprom::c02(host.clock(), 0x50);
    host.device(0).attach_i2c(eeprom.clone());
    expect(&host, "07 21 24 B2 6A 08 00 18 0A A9 6D F8", "");
    host.exchange(&hex("07 23 B9 E4"), 9);
    expect(&host, "07 22 32 D6", "6A 07 70 17 7A A1 D0 DE");
    assert_eq!(eeprom.contents()[..3], [0xFF, 0xAA, 0xFF]);
}

#[test]
fn spi_example_of_the_ltc6804_datasheet() {
    let host = Host::of(Chain::builder(Variant::Ltc6804_1, 1));
    expect(&host, "07 21 24 B2 85 50 8A A0 8C C9 89 A4", "");
    host.exchange(&hex("07 23 B9 E4"), 9);
    expect(&host, "07 22 32 D6", "75 5F 7A AF 7C CF F2 BA");
}
