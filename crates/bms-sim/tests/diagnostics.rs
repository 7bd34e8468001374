//! Each diagnostic, on a good chip and on one with the defect that it looks for.

mod support;

use bms_sim::analog::Follower;
use bms_sim::ltc681x::{Chain, Defect, Variant};
use bms_sim::{Capacitance, Resistance, ViolationKind};
use support::*;

fn all_results(host: &Host, device: usize) -> Vec<u16> {
    let status = host.words(device, &[RDSTATA, RDSTATB]);
    [&host.cells(device), &host.words(device, &RDAUX)[..10], &status[..4]].concat()
}

/// The positions, from 1, at which `words` holds `code`.
fn places(words: &[u16], code: u16) -> Vec<usize> {
    (1..).zip(words).filter(|(_, word)| **word == code).map(|(place, _)| place).collect()
}

#[test]
fn self_test_patterns_depend_on_the_mode() {
    for (md, adcopt, patterns) in
        [(1, 0, [0x9565, 0x6A9A]), (1, 1, [0x9553, 0x6AAC]), (3, 0, [0x9555, 0x6AAA])]
    {
        for (st, pattern) in (1..).zip(patterns) {
            let host = Host::new(1);
            host.write(WRCFGA, [0xFC | adcopt, 0, 0, 0, 0, 0]);
            [0x207, 0x407, 0x40F].iter().for_each(|base| host.convert(base | md << 7 | st << 5));
            assert_eq!(all_results(&host, 0), [pattern; 32]);
        }
    }
}

#[test]
fn defects_fail_self_tests_and_the_mux_check_on_their_device_only() {
    let host = Host::new(2);
    let muxfail = || host.read(RDSTATB).iter().map(|b| b.unwrap()[5] & 2).collect::<Vec<_>>();
    for defect in [
        Defect::CellSelfTest { input: 5 },
        Defect::AuxSelfTest,
        Defect::StatusSelfTest,
        Defect::Multiplexer,
    ] {
        host.device(1).inject(defect);
    }
    assert_eq!(muxfail(), [2, 2]);
    [CVST, AXST, STATST, DIAGN].into_iter().for_each(|code| host.convert(code));
    assert_eq!(all_results(&host, 0), [0x9555; 32]);
    assert_eq!(places(&all_results(&host, 1), 0x9554), [5, 24, 32]);
    assert_eq!(muxfail(), [0, 2]);
}

#[test]
fn rails_and_the_sum_can_be_wrong() {
    let host = Host::new(1);
    let device = host.device(0);
    device.vref2().set(mv(2_950));
    device.vreg().set(mv(4_400));
    device.vregd().set(mv(3_700));
    device.inject(Defect::SumOffset(mv(900)));
    device.set_revision(9);
    host.convert(ADAX);
    host.convert(ADSTAT);
    assert_eq!(host.words(0, &RDAUX[1..2])[2], 29_500);
    // 55.53 V and 0.9 V in steps of 3 mV.
    assert_eq!(host.words(0, &[RDSTATA, RDSTATB])[..4], [18_810, 22_876, 44_000, 37_000]);
    assert_eq!(host.read(RDSTATB)[0].unwrap()[5] >> 4, 9);
}

#[test]
fn overlap_shows_an_adc_offset() {
    for (variant, expected) in [
        (Variant::Adbms1818, [30_650, 30_600, 0xFFFF, 31_200, 31_250, 0xFFFF]),
        (Variant::Ltc6812, [30_550, 30_500, 0xFFFF, 31_000, 31_050, 0xFFFF]),
    ] {
        let host = Host::of(Chain::builder(variant, 1));
        host.device(0).inject(Defect::AdcOffset { adc: 2, offset: mv(5) });
        host.convert(ADOL);
        assert_eq!(host.words(0, &[RDCV[2], RDCV[4]]), expected);
    }
}

#[test]
fn forced_redundancy_faults_follow_the_path() {
    for (path, cells, overlap, others) in [
        (0, vec![1, 4, 8, 11, 15, 18], vec![7, 14], 14),
        (1, (1..=6).collect(), vec![8], 14),
        (2, (7..=12).collect(), vec![7, 14], 0),
        (3, (13..=18).collect(), vec![13], 0),
    ] {
        let host = Host::new(1);
        host.write(WRCFGB, [0x0F, 0x40 | path << 4, 0, 0, 0, 0]);
        [ADCV, ADAX, ADSTAT].into_iter().for_each(|code| host.convert(code));
        assert_eq!(places(&all_results(&host, 0), 0xFF0F), cells);
        host.send(CLRCELL);
        [ADOL, ADAXD, ADSTATD].into_iter().for_each(|code| host.convert(code));
        assert_eq!(places(&host.cells(0), 0xFF0F), overlap);
        assert_eq!(places(&all_results(&host, 0)[18..], 0xFF0F).len(), others);
    }

    let host = Host::of(Chain::builder(Variant::Ltc6812, 1));
    host.write(WRCFGB, [0x0F, 0x40, 0, 0, 0, 0]);
    host.convert(ADCV);
    assert_eq!(places(&host.words(0, &RDCV[..5]), 0xFF0F), [1, 4, 7, 10, 13]);
    host.device(0).inject(Defect::DeadRedundancyChecker);
    host.convert(ADCV);
    assert_eq!(host.words(0, &RDCV[..5]), codes(0, 15));
}

#[test]
fn the_ltc6811_checks_only_gpios_and_status() {
    let host = Host::of(Chain::builder(Variant::Ltc6811_1, 1));
    host.device(0).inject(Defect::CellRedundancy { input: 1 });
    host.device(0).inject(Defect::AuxRedundancy);
    [ADCV, ADAXD].into_iter().for_each(|code| host.convert(code));
    assert_eq!(
        host.words(0, &[RDCV[0], RDAUX[0]]),
        [30_000, 30_100, 30_200, 0xFF08, 0xFF08, 0xFF08]
    );
}

/// The datasheet's open-wire algorithm.
fn open_wires(host: &Host, runs: usize, mode: u16) -> Vec<usize> {
    let [up, down] = [ADOW_UP, ADOW_DOWN].map(|code| {
        (0..runs).for_each(|_| host.convert(code | mode));
        host.cells(0).into_iter().map(i32::from).collect::<Vec<_>>()
    });
    let open = |&wire: &usize| match wire {
        0 => up[0] == 0,
        18 => down[17] == 0,
        _ => up[wire] - down[wire] < -4_000,
    };
    (0..=18).filter(open).collect()
}

#[test]
fn each_open_wire_is_found_by_adow_alone() {
    assert_eq!(open_wires(&Host::new(1), 2, 0), [0; 0]);
    for wire in 0..=18 {
        let host = Host::new(1);
        host.device(0).inject(Defect::OpenWire { wire });
        assert_eq!(open_wires(&host, 2, 0), [wire]);
        host.convert(ADCV);
        assert_eq!(host.cells(0), codes(0, 18));
    }
}

#[test]
fn a_larger_filter_needs_more_runs() {
    let filter = Capacitance::from_nanofarads(100);
    let host = Host::of(Chain::builder(Variant::Adbms1818, 1).filter_capacitance(filter));
    host.device(0).inject(Defect::OpenWire { wire: 7 });
    assert_eq!(open_wires(&host, 10, 0), [0; 0]);
    assert_eq!(open_wires(&host, 11, 0), [7]);
    assert_eq!(open_wires(&host, 2, 0x080), [7]);
}

#[test]
fn an_open_wire_acts_across_an_unused_input() {
    let host = Host::of(Chain::builder(Variant::Adbms1818, 1).inputs(0x3FFDF));
    host.device(0).inject(Defect::OpenWire { wire: 5 });
    host.convert(ADOW_UP);
    host.convert(ADOW_UP);
    assert_eq!(host.cells(0)[4..8], [0xDFFF, 0, 0, 30_600]);
}

#[test]
fn axow_moves_a_gpio_by_its_source_resistance() {
    let host = Host::new(1);
    for gpio in 1..=2 {
        host.device(0).connect_gpio(gpio, Follower::new(mv(1_500), Resistance::from_ohms(5_000)));
    }
    host.device(0).connect_gpio(3, mv(1_000));
    host.device(0).inject(Defect::OpenGpio { gpio: 2 });
    host.convert(AXOW_UP);
    assert_eq!(host.words(0, &RDAUX[..1]), [20_000, 50_000, 10_000]);
    host.convert(AXOW_DOWN);
    assert_eq!(host.words(0, &RDAUX[..1]), [10_000, 0, 10_000]);
}

#[test]
fn gpio_bits_read_the_pin_and_can_fight_its_source() {
    let host = Host::new(1);
    host.device(0).connect_gpio(1, mv(1_000));
    assert_eq!(host.read(RDCFGA)[0].unwrap()[0], 0xF0);
    host.write(WRCFGA, [0xE0, 0, 0, 0, 0, 0]);
    host.convert(ADAX);
    assert_eq!(host.words(0, &RDAUX[..1]), [0, 0, 50_000]);
    assert_eq!(host.violated(), [ViolationKind::GpioContention { gpio: 1 }]);
}

/// The bytes are those of EngineerZone thread 104495.
#[test]
fn a_faulty_device_answers_rdcfga_with_ones_and_a_valid_pec() {
    let host = Host::of(Chain::builder(Variant::Ltc6813, 2));
    host.device(1).inject(Defect::ConfigReadsAllOnes);
    let answer = host.exchange(&command(RDCFGA), 16);
    assert_eq!(answer, [with_pec(&RESET), hex("FF FF FF FF FF FF 66 4C")].concat());
    assert_ne!(host.read(RDCFGB)[1], Some([0xFF; 6]));
}
