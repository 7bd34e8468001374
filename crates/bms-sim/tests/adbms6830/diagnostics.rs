//! Redundancy, open wires, the status flags and fault injection.

use bms_sim::adbms6830::{Adc, Chain, Defect, Flag, Group, Timing};
use bms_sim::{ViolationKind, Voltage};

use crate::support::*;

const COMP: u8 = 0x20;
const ZERO: i16 = -10_000;

fn offset(adc: Adc, input: usize, codes: i32) -> Defect {
    Defect::AdcOffset { adc, input, offset: Voltage::from_microvolts(150 * codes) }
}

#[test]
fn the_comparison_trips_just_above_cth() {
    for (cth, limit) in (0..).zip([34, 54, 60, 67, 100, 133, 167, 267]) {
        let host = Host::ready(3);
        host.write(WRCFGA, [0x80 | cth, 0, 0, 0xFF, 0x03, 0]);
        for (input, codes) in [(1, limit), (2, limit + 1), (9, -limit), (16, -limit - 1)] {
            host.device(1).inject(offset(Adc::C, input, codes));
        }
        host.convert(ADCV | RD);
        assert_eq!([0, 1, 2].map(|device| host.mismatches(device)), [0, 0x8002, 0]);
        host.write(CLRFLAG, [0x00, 0x80, 0, 0, 0, 0]);
        assert_eq!(host.mismatches(1), 0x0002);
    }
}

#[test]
fn only_s_conversions_in_step_with_c_are_compared() {
    for (commands, compared) in [
        (&[ADCV | RD | CONT][..], true),
        (&[ADCV | CONT, ADSV | CONT], true),
        (&[ADCV | CONT, ADSV], false),
        (&[ADCV, ADSV | CONT], false),
        (&[ADCV | RD | CONT, ADCV | CONT], false),
    ] {
        let host = Host::ready(1);
        host.device(0).inject(offset(Adc::S, 3, 500));
        commands.iter().for_each(|&code| host.send(code));
        host.wait(us(18_200));
        assert_eq!(host.cells(0, RDSV)[2], 10_700);
        assert_eq!(
            (host.mismatches(0), host.flags(0)[1]),
            if compared { (4, COMP) } else { (0, 0) }
        );
    }
}

#[test]
fn s_joins_running_c_at_the_next_average() {
    let host = Host::of(Chain::builder(1).timing(Timing::Typical)).prepared();
    host.send(ADCV | CONT);
    host.idle(ms(1));
    host.send(ADSV | CONT);
    host.idle(us(14_900));
    assert_eq!(host.device(0).register(Group::SVoltageA)[..2], [0x00, 0x80]);
    host.idle(us(100));
    assert_eq!(host.device(0).register(Group::SVoltageA)[..2], [0x10, 0x27]);
}

#[test]
fn dcc_spoils_a_comparison_unless_muted() {
    let host = Host::ready(1);
    host.write(WRCFGB, [0, 0xF8, 0x7F, 0, 0x02, 0]);
    host.convert(ADCV | RD);
    assert_eq!((host.cells(0, RDCV)[1], host.cells(0, RDSV)[1]), (10_100, 9_100));
    assert_eq!(
        (host.mismatches(0), host.violated()),
        (2, vec![ViolationKind::DischargeDuringCheck])
    );
    host.clear_flags();
    host.send(MUTE);
    host.convert(ADCV | RD);
    assert_eq!((host.mismatches(0), host.violated()), (0, vec![]));
}

/// One device with 3 V on each cell.
fn level(inputs: u32) -> Host {
    let host = Host::of(Chain::builder(1).inputs(inputs)).prepared();
    host.pack().cells().for_each(|cell| cell.set_voltage(mv(3_000)));
    host
}

#[test]
fn a_broken_wire_fails_each_neighbour_in_its_own_pass() {
    for wire in 0..=16_usize {
        let host = level(0xFFFF);
        host.device(0).inject(Defect::OpenWire { wire });
        host.convert(ADCV | RD);
        assert_eq!(host.cells(0, RDSV), [10_000; 16]);
        for (switches, parity) in [(EVEN, 0), (ODD, 1)] {
            host.convert(ADSV | switches);
            let expected =
                (1..=16).map(|cell| match (cell % 2 == parity, cell == wire || cell == wire + 1) {
                    (true, true) => ZERO,
                    (true, false) => 8_000,
                    (false, true) if wire % 16 != 0 => 30_000,
                    (false, _) => 10_000,
                });
            assert_eq!(host.cells(0, RDSV), expected.collect::<Vec<_>>(), "wire {wire}");
        }
    }
}

#[test]
fn all_switches_at_once_hide_a_break_between_cells() {
    let host = level(0x0FFF);
    host.device(0).inject(Defect::OpenWire { wire: 5 });
    host.device(0).inject(Defect::OpenWire { wire: 12 });
    host.convert(ADSV | EVEN | ODD);
    assert_eq!(host.cells(0, RDSV)[..], [[8_000; 11].as_slice(), &[ZERO; 5]].concat());
}

#[test]
fn the_c_path_has_its_own_switches_which_rd_forces_off() {
    let host = level(0xFFFF);
    host.device(0).inject(Defect::OpenWire { wire: 0 });
    host.device(0).inject(Defect::DeadOpenWireSwitch { input: 5 });
    host.convert(ADCV | ODD);
    assert_eq!(host.cells(0, RDCV)[..5], [ZERO, 10_000, 6_667, 10_000, 10_000]);
    host.convert(ADCV | RD | ODD);
    assert_eq!([host.cells(0, RDCV), host.cells(0, RDSV)], [[10_000; 16]; 2]);
}

#[test]
fn flag_d_sets_its_flags_and_nothing_else() {
    for (flag_d, at_once, flags, count) in [
        (0x01, false, [0x00, 0x01], 80),
        (0x02, false, [0x00, 0x01], 40),
        (0x04, false, [0x50, 0x00], 61),
        (0x08, false, [0x00, 0x00], 61),
        (0x0C, false, [0xA0, 0xC0], 61),
        (0x10, true, [0x00, 0x04], 61),
        (0x20, true, [0x0A, 0x00], 61),
        (0x40, true, [0x05, 0x00], 61),
        (0x80, true, [0x00, 0x02], 61),
    ] {
        let host = Host::ready(1);
        host.write(WRCFGA, [0x81, flag_d, 0, 0xFF, 0x03, 0]);
        host.clear_flags();
        assert_eq!(host.flags(0), if at_once { flags } else { [0, 0] });
        host.convert(ADCV);
        host.write(WRCFGA, REFON);
        host.convert(ADCV);
        assert_eq!((host.flags(0), host.group(0, RDSTATD)[5]), (flags, count));
        host.clear_flags();
        host.convert(ADCV);
        assert_eq!((host.flags(0), host.group(0, RDSTATD)[5]), ([0, 0], 61));
    }
}

#[test]
fn err_sets_spiflt_for_the_next_read() {
    let host = Host::ready(2);
    host.device(1).inject(Defect::DeadFlag(Flag::Spi));
    assert_eq!(host.group(0, 0x072), [0; 6]);
    assert_eq!([host.flags(0), host.flags(1)], [[0, 0x10], [0, 0]]);
}

#[test]
fn each_flag_can_be_stuck_or_dead() {
    use Flag::*;
    let bits = [
        (AnalogOvervoltage, [0x80, 0]),
        (AnalogUndervoltage, [0x40, 0]),
        (DigitalOvervoltage, [0x20, 0]),
        (DigitalUndervoltage, [0x10, 0]),
        (CTrim, [0x08, 0]),
        (CTrimMultiple, [0x04, 0]),
        (STrim, [0x02, 0]),
        (STrimMultiple, [0x01, 0]),
        (SupplyDeltaLatent, [0, 0x80]),
        (SupplyDelta, [0, 0x40]),
        (Spi, [0, 0x10]),
        (Sleep, [0, 0x08]),
        (ThermalShutdown, [0, 0x04]),
        (TestMode, [0, 0x02]),
        (Oscillator, [0, 0x01]),
    ];
    for (flag, bytes) in bits {
        let host = Host::ready(2);
        host.device(0).inject(Defect::StuckFlag(flag));
        host.device(1).inject(Defect::DeadFlag(flag));
        host.clear_flags();
        assert_eq!(host.flags(0), bytes);
        for flag_d in [0xF5, 0x0C] {
            host.write(WRCFGA, [0x81, flag_d, 0, 0xFF, 0x03, 0]);
            host.convert(ADCV);
        }
        assert_eq!(host.flags(1), [!bytes[0], 0xC7 & !bytes[1]]);
    }
}

#[test]
fn supplies_and_the_oscillator_are_checked_during_conversions() {
    for (analog, digital, count, flags) in [
        (5_500, 3_600, 71, [0x00, 0]),
        (4_500, 2_700, 52, [0x00, 0]),
        (5_501, 2_699, 72, [0x90, 1]),
        (4_499, 3_601, 51, [0x60, 1]),
    ] {
        let host = Host::ready(1);
        host.device(0).vreg().set(mv(analog));
        host.device(0).vregd().set(mv(digital));
        host.device(0).inject(Defect::OscillatorCount(count));
        assert_eq!(host.flags(0), [0, 0]);
        host.convert(ADAX | 1);
        assert_eq!((host.flags(0), host.group(0, RDSTATD)[5]), (flags, count));
    }
}

#[test]
fn dead_comparators_stay_silent() {
    let host = Host::ready(1);
    host.write(WRCFGB, LIMITS);
    (1..=2).for_each(|input| host.device(0).inject(offset(Adc::C, input, -1_000)));
    host.device(0).inject(Defect::DeadComparison { input: 1 });
    host.device(0).inject(Defect::DeadThresholds { input: 2 });
    host.convert(ADCV | RD);
    assert_eq!((host.mismatches(0), host.group(0, RDSTATD)[0]), (0b10, 0b0001));
}

#[test]
fn a_stalled_converter_stays_busy_until_it_is_repaired() {
    for (adc, code, group) in [
        (Adc::C, ADCV, RDCV[0]),
        (Adc::S, ADSV, RDSV[0]),
        (Adc::Aux, ADAX, RDAUX[0]),
        (Adc::Aux2, ADAX2, RDRAX[0]),
    ] {
        let host = Host::ready(1);
        host.device(0).connect_gpio(1, mv(3_000));
        host.device(0).inject(Defect::StalledAdc(adc));
        host.convert(code);
        assert_eq!((host.words(0, &[group])[0], host.exchange(&command(PLADC), 2)[1]), (NONE, 0));
        assert_eq!(host.group(0, RDSTATC)[2..4], [0, 0]);
        host.device(0).repair_all();
        host.wait(ms(100));
        assert_eq!(host.words(0, &[group])[0], 10_000);
    }
}
