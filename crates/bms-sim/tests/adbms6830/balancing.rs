//! DCC, PWM, the timer, mute and extended balancing.

use bms_sim::ViolationKind;
use bms_sim::adbms6830::{Adc, Chain, CoreState, Defect};

use crate::support::*;

const DTMEN: u8 = 0x80;
const DTRNG: u8 = 0x40;

/// DCC on input 1 and full PWM on input 2, with this byte 3 of CFGB.
fn balancing(timer: u8) -> Host {
    let host = Host::ready(1);
    host.write(WRPWMA, [0xF0, 0, 0, 0, 0, 0]);
    host.write(WRCFGB, [0x71, 0x52, 0x46, timer, 0x01, 0]);
    host
}

#[test]
fn pwm_needs_the_timer_and_dcc_does_not() {
    assert_eq!(balancing(0).bleeding_cells(), [0]);
    assert_eq!(balancing(1).bleeding_cells(), [0, 1]);
}

#[test]
fn each_code_gives_its_fifteenths_of_the_period() {
    let host = Host::new(1);
    host.write(WRPWMA, [0x10, 0x32, 0x54, 0x76, 0x98, 0xBA]);
    host.write(WRPWMB, [0xDC, 0xFE, 0, 0, 0, 0]);
    host.write(WRCFGB, [0, 0, 0, 1, 0, 0]);
    assert_eq!(host.group(0, 0x023), [0xDC, 0xFE, 0xFF, 0xFF, 0xFF, 0xFF]);
    let mut on = [0; 16];
    for _ in 0..1_500 {
        host.idle(us(1_874)); // three periods in all
        host.bleeding_cells().iter().for_each(|&cell| on[cell] += 1);
    }
    assert!(on.iter().zip(0..).all(|(&on, code)| i32::abs(on - 100 * code) <= 3), "{on:?}");
}

#[test]
fn s_conversions_pause_pwm_but_never_dcc() {
    for (code, during, after) in [
        (ADCV, 0b11, 0b11),
        (ADCV | CONT, 0b11, 0b11),
        (ADCV | RD, 0b01, 0b11),
        (ADCV | RD | DCP, 0b11, 0b11),
        (ADCV | RD | CONT, 0b01, 0b01),
        (ADSV, 0b01, 0b11),
        (ADSV | DCP, 0b11, 0b11),
        (ADSV | CONT, 0b01, 0b01),
    ] {
        let host = balancing(1);
        host.send(code);
        assert_eq!(host.device(0).discharging(), during, "{code:#x}");
        host.wait(ms(100));
        assert_eq!(host.device(0).discharging(), after, "{code:#x}");
    }
}

#[test]
fn only_adsv_stops_continuous_s_conversions() {
    let host = balancing(1);
    host.send(ADCV | RD | CONT);
    host.convert(ADCV);
    assert_eq!(host.bleeding_cells(), [0]);
    host.send(ADSV | DCP);
    assert_eq!(host.bleeding_cells(), [0, 1]);
    host.wait(ms(10));
    assert_eq!(host.cells(0, RDSV)[..3], [9_000, 9_100, 10_200]);
    host.convert(ADSV);
    assert_eq!(host.cells(0, RDSV)[..3], [9_000, 10_100, 10_200]);
}

#[test]
fn mute_keeps_the_settings() {
    let host = balancing(1);
    host.send(MUTE);
    host.write(WRCFGA, REFON);
    assert_eq!((host.bleeding_cells(), host.group(0, RDCFGA)[5]), (vec![], 0x10));
    host.send(UNMUTE);
    assert_eq!(host.bleeding_cells(), [0, 1]);
}

#[test]
fn the_timer_reads_back_what_is_left_and_its_end_stops_everything() {
    let host = balancing(2);
    host.stay_awake(59);
    assert_eq!(host.group(0, RDCFGB)[3], 2);
    host.stay_awake(1);
    assert_eq!(host.group(0, RDCFGB)[3], 1);
    host.send(MUTE);
    host.stay_awake(60);
    assert_eq!(host.group(0, RDCFGB), LIMITS);
    assert_eq!((host.bleeding_cells(), host.device(0).is_muted()), (vec![], false));

    host.write(WRCFGB, [0, 0, 0, DTRNG | 63, 0, 0]);
    assert_eq!((host.bleeding_cells(), host.group(0, RDCFGB)[3]), (vec![1], 0x7F));
    assert_eq!(host.device(0).timer_left().unwrap().as_secs(), 63 * 16 * 60 - 1);
}

#[test]
fn the_watchdog_cancels_mute_and_dcc_comes_back_with_the_host() {
    let host = balancing(1);
    host.write(WRCFGA, [0x81, 0, 0, 0xFF, 0x03, 0x0A]);
    host.send(MUTE);
    host.send(ADCV | RD | CONT);
    host.wait(secs(2));
    let device = host.device(0);
    assert_eq!((device.core_state(), device.discharging()), (CoreState::ExtendedBalancing, 0b10));
    assert!(!device.is_converting(Adc::C) && !device.is_converting(Adc::S));

    assert_eq!(host.group(0, RDCFGA), [0x01, 0, 0, 0xFF, 0x03, 0x02]);
    assert_eq!((device.core_state(), device.discharging()), (CoreState::Standby, 0b11));
    assert_eq!((host.counters(), host.flags(0), host.cells(0, RDCV)), (vec![8], [0, 0], codes(0)));

    host.idle(secs(58));
    assert_eq!((device.core_state(), device.discharging()), (CoreState::Sleep, 0));
}

#[test]
fn only_dtmen_stops_a_cell_below_vuv_and_lets_it_resume() {
    for (monitor, low) in [(DTMEN, 0b00), (0, 0b10)] {
        let host = balancing(monitor | 5);
        host.cell(1).set_voltage(mv(2_900));
        host.idle(secs(31));
        assert_eq!(host.device(0).discharging(), 0b10);
        host.idle(secs(1));
        assert_eq!(host.device(0).discharging(), low);
        host.cell(1).set_voltage(mv(3_100));
        host.wait(secs(30));
        assert_eq!(host.device(0).discharging(), 0b10);
        assert_eq!(host.group(0, RDSTATD)[0], if monitor == DTMEN { 0b0100 } else { 0 });
    }
}

#[test]
fn hours_of_pwm_drain_a_cell_by_its_duty() {
    let host = Host(Chain::new(1));
    host.wake();
    host.write(WRPWMA, [0x5F, 0, 0, 0, 0, 0]);
    host.write(WRCFGB, [0, 0, 0, DTRNG | 4, 0, 0]);
    host.idle(secs(3 * 3_600));
    let lost = |cell| 500_000 - host.cell(cell).state_of_charge().as_ppm();
    // 3.69 V over 33 Ω for 64 minutes are 2.38 % of 5 Ah.
    assert!(lost(0).abs_diff(23_800) < 100 && lost(1).abs_diff(23_800 / 3) < 50, "{}", lost(0));
    assert_eq!(lost(2), 0);
}

#[test]
fn bad_switches_show_in_the_s_results() {
    let host = balancing(0);
    host.device(0).inject(Defect::DeadSwitch { input: 1 });
    host.device(0).inject(Defect::StuckSwitch { input: 3 });
    host.convert(ADSV);
    assert_eq!(host.cells(0, RDSV)[..3], [10_000, 10_100, 9_200]);
    assert_eq!(host.bleeding_cells(), [2]);
}

#[test]
fn neighbours_may_balance_but_unused_inputs_may_not() {
    let host = Host::of(Chain::builder(1).inputs(0x1FFF));
    host.write(WRCFGB, [0, 0, 0, 0, 0xFF, 0x1F]);
    assert_eq!((host.bleeding_cells().len(), host.violated()), (13, vec![]));
    host.write(WRCFGB, [0, 0, 0, 0, 0, 0x20]);
    host.write(WRPWMB, [0x01, 0x10, 0, 0, 0, 0]);
    assert_eq!(
        host.violated(),
        [14, 16].map(|input| ViolationKind::UnusedInputBalancing { input })
    );
}
