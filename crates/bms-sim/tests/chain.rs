//! Frames through several devices, the parts' differences, and the reverse port.

mod support;

use bms_sim::ViolationKind::*;
use bms_sim::ltc681x::{Chain, Defect, Group, Variant};
use embedded_hal::digital::OutputPin;
use embedded_hal::spi::SpiDevice;
use support::*;

fn marked(mark: u8) -> [u8; 6] {
    [0xF8, mark, 0, 0, 0, 0]
}

fn marks(host: &Host) -> Vec<u8> {
    host.devices().map(|device| device.register(Group::ConfigA)[1]).collect()
}

#[test]
fn the_chain_is_a_shift_register() {
    let host = Host::new(3);
    host.exchange(&write_frame(WRCFGA, &[1, 2, 3, 4].map(marked)), 0);
    assert_eq!(marks(&host), [4, 3, 2]);
    host.exchange(&write_frame(WRCFGA, &[5, 6].map(marked)), 0);
    assert_eq!(marks(&host), [6, 5, 2]);
    host.exchange(&write_frame(WRCFGA, &[7, 8, 9].map(marked))[..27], 0);
    assert_eq!(marks(&host), [6, 5, 2]);
    assert_eq!(host.exchange(&command(RDCFGA), 26)[24..], [0xFF; 2]);
}

#[test]
fn a_bad_data_pec_spares_one_device_or_clears_it() {
    let host = Host::new(2);
    let corrupt = |code, block| {
        let mut frame = write_frame(code, &[block; 2]);
        frame[4] ^= 1;
        host.exchange(&frame, 0);
    };
    corrupt(WRCFGA, marked(1));
    assert_eq!(marks(&host), [1, 0]);

    host.write(WRCOMM, [0x70; 6]);
    corrupt(WRCOMM, [0x71; 6]);
    assert_eq!(host.read(RDCOMM), [Some([0x71; 6]), Some([0xFF; 6])]);

    host.write(WRSCTRL, [0x88; 6]);
    host.write(WRPSB, [0x12; 6]);
    corrupt(WRPSB, [0x34; 6]);
    assert_eq!(host.device(1).register(Group::SControl), [0; 6]);
    assert_eq!(host.device(1).register(Group::PwmSControlB), [0x12, 0x12, 0x12, 0, 0, 0]);
}

#[test]
fn each_part_has_its_number_of_command_codes() {
    // Fixed commands, plus the modes times the conversions in each: ADCV 14, ADOW 28, self-tests 6,
    // ADAX 7, ADSTAT 5, ADCVAX 2, then ADOL 2, ADCVSC 2, ADAXD 7, ADSTATD 5, then AXOW 14.
    for (variant, count) in [
        (Variant::Adbms1818, 34 + 4 * 92),
        (Variant::Ltc6813, 34 + 4 * 92),
        (Variant::Ltc6812, 33 + 4 * 86),
        (Variant::Ltc6811_1, 24 + 4 * 78),
        (Variant::Ltc6804_1, 18 + 3 * 64),
    ] {
        let host = Host::of(Chain::builder(variant, 1));
        for code in 0..0x1000 {
            host.wake();
            host.send(code);
        }
        assert_eq!(host.device(0).commands(), count, "{variant:?}");
    }
}

#[test]
fn a_command_that_the_part_lacks_reads_as_silence() {
    let host = Host::of(Chain::builder(Variant::Ltc6812, 2));
    assert_eq!(host.exchange(&command(RDCV[5]), 16), [0xFF; 16]);
    assert_eq!(host.violated(), [UndefinedCommand { code: 0x00B }]);
}

#[test]
fn cells_sum_and_temperature_of_each_part() {
    // Device 1 holds cells n to 2n − 1, which sum to 58.77, 48.3 and 38.1 V.
    for (variant, cells, sum, temperature) in [
        (Variant::Ltc6813, 18, 19_590, 22_876),
        (Variant::Ltc6812, 15, 16_100, 22_876),
        (Variant::Ltc6811_1, 12, 19_050, 22_350),
        (Variant::Ltc6804_1, 12, 19_050, 22_350),
    ] {
        let host = Host::of(Chain::builder(variant, 3));
        host.convert(ADCV);
        host.convert(ADSTAT);
        assert_eq!(host.words(1, &RDCV[..usize::from(cells / 3)]), codes(cells, cells));
        assert_eq!(host.words(1, &[RDSTATA]), [sum, temperature, 50_000]);
    }
}

fn converted(words: &[u16]) -> Vec<usize> {
    (1..).zip(words).filter(|(_, word)| **word != 0xFFFF).map(|(number, _)| number).collect()
}

#[test]
fn selections_convert_only_their_channels() {
    let host = Host::new(1);
    host.convert(ADCV + 2);
    assert_eq!(converted(&host.cells(0)), [2, 8, 14]);
    for (code, slots) in
        [(ADAX + 2, vec![2, 8]), (ADAX + 5, vec![5]), (ADAX + 6, vec![6]), (ADCVAX, vec![1, 2])]
    {
        host.send(CLRAUX);
        host.convert(code);
        assert_eq!(converted(&host.words(0, &RDAUX)[..10]), slots);
    }
    host.convert(ADCVSC);
    host.convert(ADSTAT + 3);
    assert_eq!(converted(&host.words(0, &[RDSTATA, RDSTATB])[..4]), [1, 3]);

    let host = Host::of(Chain::builder(Variant::Ltc6812, 1));
    host.convert(ADCV + 2);
    assert_eq!(converted(&host.words(0, &RDCV[..5])), [2, 7, 12]);
}

#[test]
fn unused_inputs_read_zero_and_codes_stay_in_range() {
    let host = Host::of(Chain::builder(Variant::Adbms1818, 2).device_inputs(0, 0x1F7DF));
    host.cell(0).set_voltage(mv(-300));
    host.cell(1).set_voltage(mv(7_000));
    host.convert(ADCV);
    assert_eq!(host.cells(0)[..7], [0, 0xDFFF, 30_200, 30_300, 30_400, 0, 30_500]);
    assert_eq!(host.cells(1), codes(15, 18));
}

#[test]
fn the_ltc6804_has_two_quirks() {
    let host = Host::of(Chain::builder(Variant::Ltc6804_1, 1));
    host.convert(ADSTAT + 6);
    assert_eq!(host.words(0, &RDAUX[1..2]), [0xFFFF, 0xFFFF, 30_000]);

    host.write(WRCFGA, REFON);
    [ADCV, ADCV + 1, ADSTAT + 4].into_iter().for_each(|code| host.convert(code));
    assert_eq!(host.read(RDCFGA), [Some(REFON)]);
    [ADCV, ADSTAT + 4].into_iter().for_each(|code| host.convert(code));
    assert_eq!(host.read(RDCFGA), [Some(RESET)]);
}

#[test]
fn addressed_devices_wake_together_and_take_one_block() {
    let host = Host(Chain::new(Variant::Ltc6811_2, 3));
    host.pulses(1, us(400));
    host.exchange(&write_frame(WRCFGA, &[marked(1)]), 0);
    host.exchange(&write_frame(0x8800 | WRCFGA, &[marked(2)]), 0);
    host.exchange(&write_frame(WRCFGA, &[marked(3); 3]), 0);
    assert_eq!(marks(&host), [1, 2, 1]);
    assert_eq!(host.read(0x8800 | RDCFGA), [Some(marked(2)), None, None]);
    assert_eq!(host.violated(), []);
    assert_eq!(host.read(RDCFGA)[0], None);
    assert_eq!(host.violated(), [BroadcastRead]);
}

#[test]
fn the_reverse_port_reaches_beyond_a_break() {
    let host = Host(Chain::builder(Variant::Adbms1818, 3).ltc6820().build());
    let mut top = host.reverse_spi();
    top.write(&[0xFF]).unwrap();
    host.wait(ms(2));
    assert!(host.device(2).is_port_ready() && !host.device(1).is_port_ready());
    for _ in 0..2 {
        top.write(&[0xFF]).unwrap();
        host.wait(us(400));
    }
    top.write(&write_frame(WRCFGA, &[1, 2, 3].map(marked))).unwrap();
    assert_eq!(marks(&host), [1, 2, 3]);

    host.link().cut(1);
    host.pulses(1, us(10));
    assert_eq!(host.read(RDCFGA), [Some(marked(1)), None, None]);
    assert_eq!(read_from(&mut top, RDCFGA, 3), [Some(marked(3)), Some(marked(2)), None]);
    assert_eq!(host.violated(), []);
}

#[test]
fn the_other_port_is_locked_during_a_frame_and_just_after() {
    let host = Host::of(Chain::builder(Variant::Adbms1818, 1).ltc6820());
    let mut top = host.reverse_spi().without_chip_select_times();
    top.write(&[0xFF]).unwrap();
    host.wait(us(20));

    let (_, mut select) = host.raw_bus();
    select.set_low().unwrap();
    assert_eq!(read_from(&mut top, RDCFGA, 1), [None]);
    select.set_high().unwrap();
    assert_eq!(read_from(&mut top, RDCFGA, 1), [None]);
    assert_eq!(read_from(&mut top, RDCFGA, 1), [Some(RESET)]);
    assert_eq!(host.violated().iter().filter(|&&kind| kind == PortBlocked).count(), 2);
}

#[test]
#[should_panic(expected = "there is no device 2: the range is 0..2")]
fn a_bad_device_is_refused() {
    Host::new(2).device(2);
}

#[test]
#[should_panic(expected = "there is no cell 36: the range is 0..36")]
fn a_bad_cell_is_refused() {
    Host::new(2).cell(36);
}

#[test]
#[should_panic(expected = "there is no cell input 0: the range is 1..=18")]
fn a_bad_input_is_refused() {
    Host::new(1).device(0).inject(Defect::DeadSwitch { input: 0 });
}
