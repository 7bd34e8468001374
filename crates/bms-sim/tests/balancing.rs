//! Discharge switches, their timer, PWM and monitor, and what they do to cells and readings.

mod support;

use bms_sim::ltc681x::{Bleed, Chain, CoreState, Defect, Dten, Group, Variant};
use bms_sim::{Resistance, StateOfCharge};
use support::*;

fn timed(variant: Variant) -> Host {
    Host::of(Chain::builder(variant, 1).dten(Dten::High))
}

/// CFGA with the reference on, limits of 2.5008 and 4.2 V, and these switches and time-out.
fn config(dcc: u8, dcto: u8) -> [u8; 6] {
    [0xFC, 0x1A, 0x16, 0xA4, dcc, dcto << 4]
}

#[test]
fn each_time_out_code_has_its_time() {
    let seconds = [30, 60, 120, 180, 240, 300, 600, 900, 1200, 1800, 2400, 3600, 4500, 5400, 7200];
    for (code, time) in (1..).zip(seconds) {
        let host = timed(Variant::Adbms1818);
        host.write(WRCFGA, config(1, code));
        assert_eq!(host.read(RDCFGA)[0].unwrap()[5] >> 4, code);
        host.wait(secs(time) - ms(1));
        assert_eq!(host.device(0).register(Group::ConfigA)[5] >> 4, 1);
        assert_eq!(host.bleeding_cells(), [0]);
        host.wait(ms(1));
        assert_eq!(host.device(0).discharging(), 0);
    }
}

#[test]
fn every_write_of_cfga_restarts_the_timer() {
    let host = timed(Variant::Adbms1818);
    for _ in 0..3 {
        host.write(WRCFGA, config(1, 1));
        host.stay_awake(20);
        assert_eq!(host.bleeding_cells(), [0]);
    }
    host.write(WRCFGB, [0x0F, 0, 0, 0, 0, 0]);
    host.stay_awake(10);
    assert_eq!(host.device(0).discharging(), 0);
}

#[test]
fn gpio9_can_take_dten_low() {
    for cfgb in [[0x07, 0, 0, 0, 0, 0], [0x0F, 0x04, 0, 0, 0, 0]] {
        let host = Host::of(Chain::builder(Variant::Adbms1818, 1).dten(Dten::Gpio9));
        host.write(WRCFGA, config(1, 2));
        assert_eq!(host.read(RDCFGA), [Some([0xFE, 0x1A, 0x16, 0xA4, 1, 0x20])]);
        host.write(WRCFGB, cfgb);
        assert_eq!(host.read(RDCFGA), [Some(config(1, 0))]);
        host.wait(secs(2));
        assert_eq!(host.device(0).core_state(), CoreState::Sleep);
    }
}

#[test]
fn pwm_acts_only_after_the_watchdog() {
    let host = timed(Variant::Adbms1818);
    host.write(WRPWM, [0x03, 0xF1, 0xFF, 0xFF, 0xFF, 0xFF]);
    host.write(WRCFGA, config(0b1111, 7));
    host.stay_awake(10);
    assert_eq!(host.device(0).discharging(), 0b1111);

    // Milliseconds since the watchdog expired. Cell 3 is on from 125 to 2125, cell 1 for 6 s.
    let start = host.clock().now() + ms(1_800);
    for (time, on) in [
        (100, 0b1001),
        (150, 0b1101),
        (2_100, 0b1101),
        (2_150, 0b1001),
        (5_990, 0b1001),
        (6_010, 0b1000),
        (29_990, 0b1000),
        (30_010, 0b1001),
    ] {
        host.wait(start + ms(time) - host.clock().now());
        assert_eq!(host.device(0).discharging(), on, "at {time} ms");
    }
    host.pulses(1, us(400));
    assert_eq!(host.device(0).discharging(), 0b1111);
}

#[test]
fn two_hours_of_pwm_drain_the_right_charge() {
    let host = timed(Variant::Adbms1818);
    host.cell(0).set_voltage(mv(3_300));
    host.cell(1).set_voltage(mv(3_300));
    let before = host.cell(0).charge();
    host.write(WRPWM, [0x5F, 0, 0, 0, 0, 0]);
    host.write(WRCFGA, config(0b11, 15));
    assert_eq!(host.cell(0).bleed_current().as_milliamps(), 100);
    host.wait(secs(3 * 3600));
    // 100 mA for 7200 s; and for 1.8 s and then 240 periods of 10 s.
    let drained = |cell| (before - host.cell(cell).charge()).as_microcoulombs() / 1_000;
    assert_eq!([drained(0), (drained(1) + 5) / 10 * 10, drained(2)], [720_000, 240_180, 0]);
}

#[test]
fn the_monitor_stops_a_low_cell_only_where_vuv_outlasts_the_watchdog() {
    for (variant, left) in [(Variant::Ltc6813, 0b10), (Variant::Adbms1818, 0b11)] {
        let host = timed(variant);
        host.write(WRCFGB, [0x0F, 0x08, 0, 0, 0, 0]);
        host.write(WRCFGA, config(0b11, 7));
        host.wait(secs(40));
        host.cell(0).set_voltage(mv(2_400));
        host.wait(secs(21));
        assert_eq!(host.device(0).discharging(), 0b11);
        host.wait(secs(1));
        assert_eq!(host.device(0).discharging(), left);

        host.device(0).inject(Defect::CellRedundancy { input: 8 });
        host.wait(secs(30));
        assert_eq!(host.device(0).discharging(), 0);
    }
}

#[test]
fn the_monitor_catches_a_cell_that_bleeding_drains() {
    let host = timed(Variant::Ltc6813);
    host.cell(0).set_state_of_charge(StateOfCharge::from_percent(10));
    host.write(WRCFGB, [0x0F, 0x08, 0, 0, 0, 0]);
    host.device(0).set_bleed(Bleed::new(Resistance::from_ohms(10)).with_drop(mv(0)));
    // VUV 0x7CF is 3.2 V. A check every 30 s lets the cell fall some 2 mV further.
    host.write(WRCFGA, [0xFC, 0xCF, 0x17, 0xA4, 1, 0xF0]);
    host.wait(secs(7_200));
    assert!((mv(3_197)..mv(3_200)).contains(&host.cell(0).voltage()), "{:?}", host.cell(0));
}

#[test]
fn a_bleeding_cell_reads_right_only_after_mute_and_a_wait() {
    let host = Host::new(1);
    host.write(WRCFGA, config(0b101, 0));
    host.convert(ADAX);
    host.convert(ADCV | DCP);
    assert_eq!(host.cells(0)[..3], [28_500, 30_100, 28_700]);

    host.convert(ADCV);
    let paused = host.cells(0);
    assert!((28_600..29_900).contains(&paused[0]) && (28_800..30_100).contains(&paused[2]));

    host.send(MUTE);
    assert_eq!(host.device(0).discharging(), 0);
    host.convert(ADCV);
    assert!(host.cells(0)[0] < 29_000);

    host.send(UNMUTE);
    assert_eq!(host.bleeding_cells(), [0, 2]);
    host.wait(ms(1));
    host.send(MUTE);
    host.wait(us(600));
    host.convert(ADCV);
    assert_eq!(host.cells(0), codes(0, 18));
}

#[test]
fn broken_switches_show_in_the_readings() {
    let host = Host::new(1);
    host.device(0).inject(Defect::DeadSwitch { input: 1 });
    host.device(0).inject(Defect::StuckSwitch { input: 3 });
    host.write(WRCFGA, config(0b011, 0));
    host.convert(ADCV | DCP);
    assert_eq!(host.cells(0)[..3], [30_000, 28_600, 28_700]);
    host.send(MUTE);
    assert_eq!(host.bleeding_cells(), [2]);
    host.device(0).repair_all();
    assert_eq!(host.device(0).discharging(), 0);
}

#[test]
fn s_control_pulses_and_ends_low() {
    let host = Host::new(1);
    host.write(WRSCTRL, [0x83, 0, 0, 0, 0, 0]);
    host.write(WRPSB, [0xFF, 0xFF, 0xFF, 0, 0, 0x70]);
    assert_eq!(host.device(0).discharging(), 0);

    host.send(STSCTRL);
    host.write(WRSCTRL, [0; 6]);
    assert_eq!(host.device(0).register(Group::SControl)[0], 0x83);
    host.wait(us(900));
    assert_eq!(host.exchange(&command(PLADC), 1), [0x00]);
    host.wait(us(10));
    assert_eq!(host.exchange(&command(PLADC), 1), [0xFF]);
    assert_eq!([1, 2, 18].map(|input| host.device(0).s_pulses(input)), [3, 0, 7]);
    assert_eq!(host.bleeding_cells(), [0, 1, 17]);

    host.send(CLRSCTRL);
    assert_eq!(host.device(0).discharging(), 0);
}
