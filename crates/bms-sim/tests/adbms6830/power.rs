//! Waking, idling, the watchdog and the resets.

use bms_sim::adbms6830::{Chain, CoreState, Timing};
use bms_sim::isospi::Timeouts;
use bms_sim::{Temperature, ViolationKind};

use crate::support::*;

const ULRR: u16 = 0x038;
const WRRR: u16 = 0x039;
const RDRR: u16 = 0x03A;

#[test]
fn each_pulse_wakes_one_more_device() {
    for pulses in 0..=3 {
        let host = Host(Chain::new(3));
        host.pulses(pulses, us(500));
        host.idle(ms(2));
        assert_eq!(host.answers(), [0, 1, 2].map(|device| device < pulses));
    }
    let host = Host(Chain::new(32));
    host.pulses(32, us(500));
    assert_eq!(host.answers(), [true; 32]);
}

#[test]
fn waking_takes_its_time() {
    for (timing, micros) in [(Timing::Maximum, 500), (Timing::Typical, 200)] {
        let host = Host(Chain::builder(1).timing(timing).build());
        host.pulses(1, us(micros - 20));
        assert_eq!(host.device(0).core_state(), CoreState::Sleep);
        host.idle(us(20));
        assert_eq!(host.answers(), [true]);
    }
}

#[test]
fn an_idle_port_loses_a_frame_and_nothing_else() {
    let host = Host::new(2);
    host.send(MUTE);
    host.idle(us(4_290));
    assert_eq!(host.answers(), [true, true]);
    host.idle(us(4_300));
    host.send(UNMUTE);
    assert_eq!(host.answers(), [true, false]);
    assert_eq!(host.counters(), [1, 1]);
}

#[test]
fn only_a_valid_command_feeds_the_watchdog() {
    for (timeouts, millis) in [(Timeouts::Shortest, 1_800), (Timeouts::Longest, 2_200)] {
        let host = Host::of(Chain::builder(1).timeouts(timeouts)).prepared();
        host.write(WRCFGB, [0x71, 0x52, 0x46, 0, 1, 0]);
        host.send(ADCV | CONT);
        host.stay_awake(3);
        host.wait(ms(millis - 2));
        host.exchange(&hex("00 02 2B 0B"), 0);
        host.send(ADCV | CONT | DCP);
        assert_eq!(host.device(0).core_state(), CoreState::Measure);
        host.idle(ms(2));
        assert_eq!(host.device(0).core_state(), CoreState::Sleep);
        assert_eq!(host.bleeding_cells(), []);

        host.pulses(1, us(500));
        assert_eq!(host.group(0, RDCFGB), [0x00, 0xF8, 0x7F, 0, 0, 0]);
        assert_eq!(host.group(0, RDSTATC), [0xFF, 0xFF, 0, 0, 0xFF, 0xDB]);
        assert_eq!((host.cells(0, RDCV), host.counters()), (vec![NONE; 16], vec![0]));
    }
}

#[test]
fn the_reference_follows_refon_and_conversions() {
    let host = Host::new(1);
    let state = || host.device(0).core_state();
    host.write(WRCFGA, REFON);
    host.idle(us(4_399));
    assert_eq!(state(), CoreState::Standby);
    host.wait(us(1));
    assert_eq!(state(), CoreState::RefUp);
    host.send(ADSV);
    host.write(WRCFGA, RESET_A);
    assert_eq!(state(), CoreState::Measure);
    host.idle(ms(10));
    assert_eq!(state(), CoreState::Standby);
}

#[test]
fn a_soft_reset_sleeps_and_keeps_only_the_retention_bytes() {
    let host = Host::ready(3);
    host.send(ULRR);
    host.write(WRRR, [1, 2, 3, 4, 5, 6]);
    host.send(SNAP);
    host.send(SRST);
    assert!(host.devices().all(|device| device.core_state() == CoreState::Sleep));
    host.pulses(3, us(500));
    assert_eq!((host.counters(), host.read(RDCFGA)), (vec![0; 3], vec![Some(RESET_A); 3]));

    host.device(1).power_cycle();
    host.wait(us(0));
    assert_eq!(host.read(RDRR), [[1, 2, 3, 4, 5, 6], [0; 6], [1, 2, 3, 4, 5, 6]].map(Some));
}

#[test]
fn retention_opens_for_one_command_and_takes_a_bad_pec() {
    let host = Host::new(1);
    host.send(ULRR);
    host.read(RDRR);
    host.write(WRRR, [7; 6]);
    assert_eq!((host.group(0, RDRR), host.counters()), ([0; 6], vec![1]));
    assert_eq!(host.violated(), [ViolationKind::CommandRefused { code: WRRR }]);

    host.send(ULRR);
    host.exchange(&[command(WRRR), vec![9; 8]].concat(), 0);
    assert_eq!((host.group(0, RDRR), host.counters()), ([9; 6], vec![2]));
}

#[test]
fn a_thermal_shutdown_resets_the_chip_and_a_soft_reset_erases_its_flag() {
    let host = Host::ready(2);
    host.write(WRCFGB, [0, 0, 0, 0, 1, 0]);
    host.device(1).set_die_temperature(Temperature::from_celsius(150));
    host.wait(us(0));
    assert_eq!([host.flags(0), host.flags(1)], [[0, 0], [0xFF, 0xDF]]);
    assert_eq!(host.counters(), [4, 0]);

    host.write(WRCFGB, [0, 0, 0, 0, 1, 0]);
    assert_eq!(host.bleeding_cells(), [0]);
    host.device(1).set_die_temperature(Temperature::from_celsius(100));
    assert_eq!(host.bleeding_cells(), [0, 16]);

    host.send(SRST);
    host.pulses(2, us(500));
    assert_eq!(host.flags(1), [0xFF, 0xDB]);
}
