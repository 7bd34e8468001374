//! Cell conversions: times, scale, averages, the filter, snapshots and polling.

use bms_sim::adbms6830::{Adc, Chain, Group, Timing};
use bms_sim::{ViolationKind, Voltage};

use crate::support::*;

/// CT and CTS.
fn counter(host: &Host) -> u16 {
    let [_, _, high, low, ..] = host.device(0).register(Group::StatusC);
    u16::from_be_bytes([high, low])
}

fn first(host: &Host, group: Group) -> i16 {
    let [low, high, ..] = host.device(0).register(group);
    i16::from_le_bytes([low, high])
}

/// One device whose conversions take exactly 1 ms.
fn typical() -> Host {
    Host::of(Chain::builder(1).timing(Timing::Typical)).prepared()
}

#[test]
fn every_bank_of_every_device_holds_its_own_cells() {
    let host = Host::new(3);
    host.convert(ADCV | RD);
    for groups in [RDCV, RDAC, RDFC, RDSV] {
        for device in 0..3 {
            assert_eq!(host.words(device, &groups), [codes(device as i16), vec![-1; 2]].concat());
        }
    }
}

#[test]
fn codes_are_signed_and_never_look_cleared() {
    let host = Host::of(Chain::builder(1).inputs(0x7F)).prepared();
    for (cell, millivolts) in
        host.pack().cells().zip([-2_000, 0, 1_500, 4_200, 5_500, 9_000, -9_000])
    {
        cell.set_voltage(mv(millivolts));
    }
    host.convert(ADCV | RD);
    let expected = [-23_333, -10_000, 0, 0x4650, 26_667, 0x7FF0, -0x7FFF, -10_000];
    assert_eq!(host.cells(0, RDCV)[..8], expected);
    assert_eq!(host.cells(0, RDSV)[..5], [-12_000, -10_000, 0, 0x4650, 26_670]);
    assert_eq!(host.group(0, RDSTATD)[..4], [0; 4]);
}

#[test]
fn each_conversion_takes_its_time() {
    for (code, adc, typical, longest) in [
        (ADCV, Adc::C, 1_000, 1_111),
        (ADCV | RD, Adc::S, 8_000, 9_090),
        (ADSV, Adc::S, 8_000, 9_090),
        (ADAX | 1, Adc::Aux, 1_000, 1_111),
        (ADAX, Adc::Aux, 18_000, 19_999),
        (ADAX2 | 1, Adc::Aux2, 8_000, 9_090),
        (ADAX2, Adc::Aux2, 80_000, 90_909),
    ] {
        for (timing, micros, refup) in
            [(Timing::Typical, typical, 3_500), (Timing::Maximum, longest, 4_400)]
        {
            let cold = || Host::of(Chain::builder(1).timing(timing));
            for (host, micros) in [(cold().prepared(), micros), (cold(), micros + refup)] {
                host.send(code);
                host.idle(us(micros - 1));
                assert!(host.device(0).is_converting(adc), "{code:#x}");
                host.idle(us(2));
                assert!(!host.device(0).is_converting(adc), "{code:#x}");
            }
        }
    }
}

#[test]
fn a_new_conversion_clears_its_own_results() {
    let groups = [Group::CellA, Group::AverageA, Group::FilteredA, Group::SVoltageA];
    for (code, cleared) in [
        (ADCV, [true, true, false, false]),
        (ADCV | RD, [true, true, false, true]),
        (ADSV, [false, false, false, true]),
        (CLRCELL, [true, true, false, false]),
        (0x714, [false, false, true, false]),
        (0x716, [false, false, false, true]),
    ] {
        let host = Host::ready(1);
        host.convert(ADCV | RD);
        host.send(code);
        assert_eq!(groups.map(|group| first(&host, group) == NONE), cleared, "{code:#x}");
    }
}

#[test]
fn a_clear_without_the_reference_counts_and_does_nothing() {
    let host = Host::new(1);
    host.convert(ADCV);
    host.send(CLRCELL);
    assert_eq!((host.cells(0, RDCV), host.counters()), (codes(0), vec![2]));
    assert_eq!(host.cells(0, RDAC), [NONE; 16]);
    assert_eq!(host.violated(), [ViolationKind::ClearWithoutReference]);
}

#[test]
fn averages_and_s_results_span_the_same_eight_conversions() {
    let host = typical();
    host.send(ADCV | RD | CONT);
    host.idle(us(6_500));
    host.cell(0).set_voltage(mv(3_600));
    host.idle(ms(1));
    let seen = || [Group::CellA, Group::AverageA, Group::SVoltageA].map(|g| first(&host, g));
    assert_eq!(seen(), [14_000, NONE, NONE]);
    host.idle(ms(1));
    assert_eq!(seen(), [14_000, 11_000, 11_000]);
    host.wait(ms(8));
    assert_eq!((seen(), host.mismatches(0)), ([14_000; 3], 0));
}

#[test]
fn the_counter_steps_four_times_a_conversion_and_wraps() {
    let host = typical();
    host.send(ADCV | CONT);
    host.idle(us(100_600));
    assert_eq!(counter(&host), 402);
    host.stay_awake(1);
    let before = counter(&host);
    host.idle(secs(1));
    assert_eq!(counter(&host), before + 4_000 - 8_192);
    host.wait(us(0));
    host.send(ADCV);
    assert_eq!(counter(&host), 0);
    host.idle(ms(50));
    assert_eq!((counter(&host), host.device(0).is_converting(Adc::C)), (4, false));
}

#[test]
fn the_filter_settles_in_the_datasheets_times() {
    for (setting, millis) in (1..).zip([10, 25, 52, 108, 218, 881, 1_765]) {
        let host = typical();
        host.write(WRCFGA, [0x81, 0, 0, 0xFF, 0x03, setting]);
        host.cell(0).set_voltage(mv(0));
        host.send(ADCV | CONT);
        host.idle(us(1_500));
        assert_eq!(first(&host, Group::FilteredA), -10_000);
        // A step of 30,000 codes, of which 0.1 % are 30.
        host.cell(0).set_voltage(mv(4_500));
        host.idle(ms(millis * 9 / 10));
        assert!(first(&host, Group::FilteredA) < 19_970, "{setting}");
        host.idle(ms(millis - millis * 9 / 10));
        assert!(first(&host, Group::FilteredA) >= 19_970, "{setting}");
    }
}

#[test]
fn three_things_reset_the_filter() {
    let host = Host::ready(1);
    let filtered = |millivolts, code| {
        host.cell(0).set_voltage(mv(millivolts));
        host.convert(code);
        first(&host, Group::FilteredA)
    };
    host.write(WRCFGA, [0x81, 0, 0, 0xFF, 0x03, 1]);
    assert_eq!(filtered(3_000, ADCV), 10_000);
    host.write(WRCFGA, [0x81, 0, 0, 0xFF, 0x03, 1]);
    assert_eq!(filtered(3_600, ADCV), 12_000);
    assert_eq!(filtered(3_600, ADCV | 0x004), 14_000);
    host.send(0x714);
    assert_eq!(filtered(3_000, ADCV), 10_000);
    host.write(WRCFGA, [0x81, 0, 0, 0xFF, 0x03, 2]);
    assert_eq!(filtered(3_600, ADCV), 14_000);
}

#[test]
fn thresholds_are_strict_signed_and_latched() {
    let host = Host::ready(1);
    host.write(WRCFGB, LIMITS);
    for (cell, microvolts) in host.pack().cells().zip([3_000_000, 2_999_850, 4_200_000, 4_200_150])
    {
        cell.set_voltage(Voltage::from_microvolts(microvolts));
    }
    host.convert(ADCV);
    assert_eq!(host.group(0, RDSTATD)[..4], [0b1000_0100, 0, 0, 0]);

    // VUV is 0 V.
    host.write(WRCFGB, [0x8F, 0xFD, 0x7F, 0, 0, 0]);
    host.cell(15).set_voltage(mv(-1));
    host.cell(14).set_voltage(mv(1));
    host.convert(ADCV);
    host.write(CLOVUV, [0x80, 0, 0, 0, 0, 0]);
    assert_eq!(host.group(0, RDSTATD)[..4], [0b0000_0100, 0, 0, 0x40]);
}

#[test]
fn a_snapshot_holds_until_unsnap_whatever_else_comes() {
    let host = Host::ready(1);
    host.write(WRCFGB, LIMITS);
    host.convert(ADCV | RD | CONT);
    host.send(SNAP);
    let frozen = counter(&host);
    host.cell(0).set_voltage(mv(4_500));
    host.wait(ms(20));
    host.send(SNAP);
    host.send(CLRCELL);
    host.convert(ADAX);
    for groups in [RDCV, RDAC, RDFC, RDSV] {
        assert_eq!(host.cells(0, groups), codes(0));
    }
    assert_eq!((counter(&host), host.group(0, RDSTATD)[0]), (frozen, 0));
    assert_eq!((host.group(0, RDCFGA)[5], first(&host, Group::StatusA)), (0x20, 10_000));

    host.send(UNSNAP);
    assert_eq!((host.cells(0, RDCV)[0], host.group(0, RDSTATD)[0]), (20_000, 2));
    assert!(counter(&host) > frozen && !host.device(0).is_frozen());
}

#[test]
fn each_poll_watches_its_own_converters() {
    for (busy, code) in [ADCV, ADSV, ADAX, ADAX2].into_iter().enumerate() {
        let host = Host::ready(5);
        assert_eq!(host.exchange(&command(code), 3), [0xFF, 0xC0, 0x00]);
        let polls = [0x71C, 0x71D, 0x71E, 0x71F, PLADC];
        let seen = polls.map(|poll| host.exchange(&command(poll), 3)[2] == 0);
        assert_eq!(seen, [0, 1, 2, 3, busy].map(|adc| adc == busy));
        host.wait(ms(100));
        assert_eq!((host.exchange(&command(PLADC), 3), host.violated()), (vec![0xFF; 3], vec![]));
    }
}

#[test]
fn a_poll_ends_with_the_conversion_unless_it_is_endless() {
    let host = Host::ready(1);
    let bytes = host.exchange(&command(ADCV), 200);
    // 1.111 ms at 8 µs a byte.
    assert_eq!(bytes.iter().position(|&byte| byte == 0xFF), Some(138));
    for code in [ADCV | CONT, SNAP] {
        let host = Host::ready(1);
        host.convert(code);
        assert_eq!(host.exchange(&command(PLADC), 2_000)[1..], [0; 1_999]);
        assert_eq!(host.violated(), [ViolationKind::EndlessPoll]);
    }
}
