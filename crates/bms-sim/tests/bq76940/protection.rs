//! Faults, FETs and ALERT.

use embedded_hal::digital::InputPin;

use crate::support::*;

/// The counts of the reset thresholds, 0xAC and 0x97.
const OV_COUNT: u16 = 0x2AC8;
const UV_COUNT: u16 = 0x1970;

#[test]
fn voltage_thresholds_are_strict_and_skip_collapsed_cells() {
    for (count, status, fets) in [
        (OV_COUNT + 1, 0x04, (false, true)),
        (OV_COUNT, 0, (true, true)),
        (UV_COUNT, 0, (true, true)),
        (UV_COUNT - 1, 0x08, (true, false)),
        (0x0518, 0x08, (true, false)),
        (0x0517, 0, (true, true)),
    ] {
        let host = Host::running(plain());
        host.write(CELLBAL1, 0x01);
        host.cell(12).set_voltage(reading(count));
        host.wait(2_000);
        assert_eq!((host.status(), host.fets()), (status, fets), "{count:#x}");
        assert_eq!(host.bleeding_cells(), [0]);
    }
}

#[test]
fn voltage_delays_are_within_the_datasheet_ranges() {
    let ranges = [700..=1_750, 1_600..=2_750, 3_500..=5_000, 7_000..=10_000, 14_000..=20_000];
    let over = [(0x00, 0), (0x10, 1), (0x20, 2), (0x30, 3)].map(|row| (4_300, row));
    let under = [(0x00, 0), (0x40, 2), (0x80, 3), (0xC0, 4)].map(|row| (2_000, row));
    for (millivolts, (delays, range)) in over.into_iter().chain(under) {
        for cell in [0, 14] {
            let host = Host::running(plain());
            host.write(PROTECT3, delays);
            host.cell(cell).set_voltage(mv(millivolts));
            let time = host.until(|| host.is_alert_high());
            assert!(ranges[range].contains(&time), "{delays:#x}: {time} ms");
        }
    }
    let host = Host::running(plain());
    host.write(SYS_CTRL2, 0x83);
    host.cell(0).set_voltage(mv(4_300));
    assert!(host.until(|| host.is_alert_high()) <= 250);
}

#[test]
fn all_cells_share_one_timer_which_a_pause_or_a_new_threshold_restarts() {
    let run = |between: &dyn Fn(&Host)| {
        let host = Host::running(plain());
        host.cell(0).set_voltage(mv(4_300));
        host.wait(750);
        between(&host);
        host.cell(1).set_voltage(mv(4_300));
        host.wait(250);
        host.cell(0).set_voltage(mv(4_000));
        host.wait(250);
        host.status()
    };
    assert_eq!(run(&|host| host.write(OV_TRIP, 0xAC)), 0x04);
    assert_eq!(run(&|host| host.write(OV_TRIP, 0xAB)), 0);
    let pause = |host: &Host| {
        host.cell(0).set_voltage(mv(4_000));
        host.wait(250);
    };
    assert_eq!(run(&pause), 0);
}

#[test]
fn recovery_is_clearing_and_then_switching_on() {
    for (builder, blocked, back) in [
        (plain(), 0x02, 1..=125),
        (plain().faults_block_both_fets().clearing_restarts_delay(), 0x00, 875..=1_000),
    ] {
        let host = Host::running(builder);
        host.cell(0).set_voltage(mv(4_300));
        host.wait(2_000);
        assert_eq!(host.fets(), (false, true));
        host.write(SYS_CTRL2, 0x00);
        host.write(SYS_CTRL2, 0x03);
        assert_eq!(host.read(SYS_CTRL2), blocked);
        host.write(SYS_STAT, 0x04);
        assert!(back.contains(&host.until(|| host.status() == 0x04)));

        host.cell(0).set_voltage(mv(4_000));
        host.wait(1_000);
        assert_eq!(host.read(SYS_STAT), 0x04);
        host.write(SYS_STAT, 0x04);
        assert_eq!(host.read(SYS_CTRL2), blocked);
        host.write(SYS_CTRL2, 0x03);
        host.wait(2_000);
        assert_eq!((host.status(), host.fets()), (0, (true, true)));
    }
}

/// Checks that exactly `amps` hold, and that a little more trips after exactly `delay`.
fn check_trip(protect: [u8; 2], amps: i32, delay: Duration, flag: u8) {
    let host = Host::running(plain());
    host.write(PROTECT1, protect[0]);
    host.write(PROTECT2, protect[1]);
    host.set_amps(-amps);
    host.clock().advance(delay);
    host.pack().set_current(Current::from_milliamps(-1_000 * amps - 1));
    host.clock().advance(delay - us(1));
    assert_eq!(host.status(), 0, "{protect:x?}");
    host.clock().advance(us(1));
    assert_eq!((host.status(), host.fets()), (flag, (true, false)), "{protect:x?}");
    host.wait(2_000);
    assert_eq!((host.status(), host.pack().current()), (flag, Current::ZERO));
}

#[test]
fn current_thresholds_and_delays_follow_their_tables() {
    let scd = [[22, 33, 44, 56, 67, 78, 89, 100], [44, 67, 89, 111, 133, 155, 178, 200]];
    let ocd = [
        [8, 11, 14, 17, 19, 22, 25, 28, 31, 33, 36, 39, 42, 44, 47, 50],
        [17, 22, 28, 33, 39, 44, 50, 56, 61, 67, 72, 78, 83, 89, 94, 100],
    ];
    for (range, rsns) in [0x00, 0x80].into_iter().enumerate() {
        for (code, amps) in (0..).zip(scd[range]) {
            let delay = us([70, 100, 200, 400][usize::from(code % 4)]);
            check_trip([rsns | (code % 4) << 3 | code, 0x7F], amps, delay, 0x02);
        }
        for (code, amps) in (0..).zip(ocd[range]) {
            let delay = ms([8, 20, 40, 80, 160, 320, 640, 1_280][usize::from(code % 8)]);
            check_trip([rsns | 7, (code % 8) << 4 | code], amps, delay, 0x01);
        }
    }
}

#[test]
fn short_pulses_and_charging_do_not_trip() {
    let host = Host::running(plain());
    for amps in [-10, 0, -10, 500, 500] {
        host.set_amps(amps);
        host.wait(7);
    }
    assert_eq!(host.status(), 0);
}

#[test]
fn load_present_needs_chg_off_and_outlasts_the_load() {
    let host = Host::running(plain().load_release_time(ms(500)));
    host.set_amps(-100);
    host.wait(1);
    assert_eq!((host.status(), host.read(SYS_CTRL1)), (0x02, 0x10));
    host.write(SYS_CTRL2, 0x00);
    assert_eq!(host.read(SYS_CTRL1), 0x90);
    host.set_amps(0);
    assert_eq!(host.until(|| host.register(SYS_CTRL1) == 0x10), 500);
}

#[test]
fn an_override_is_seen_only_while_no_flag_is_set() {
    let host = Host::running(plain());
    let mut pin = host.alert_pin();
    assert!(pin.is_low().unwrap());
    host.write(SYS_CTRL2, 0x23);
    host.wait(250);
    host.drive_alert(true);
    assert_eq!((host.status(), host.fets()), (0x80, (true, true)));
    host.write(SYS_STAT, 0x80);
    assert_eq!((host.status(), host.fets()), (0x10, (false, false)));
    host.write(SYS_STAT, 0x10);
    host.drive_alert(false);
    assert!(pin.is_high().unwrap());
    host.write(SYS_STAT, 0x10);
    assert!(pin.is_low().unwrap());
}

#[test]
fn a_slow_alert_pin_looks_like_an_override() {
    let host = Host::running(plain());
    host.inject(Defect::SlowAlert);
    host.write(SYS_CTRL2, 0x23);
    host.wait(250);
    host.write(SYS_STAT, 0x80);
    assert_eq!((host.status(), host.fets()), (0x10, (false, false)));
}

#[test]
fn current_through_a_body_diode_overheats_the_fet_that_is_off() {
    let sturdy = plain().body_diode_limit(Current::from_amps(2), bms_sim::Charge::ZERO);
    for (builder, control, amps, expected) in [
        (plain(), 0x02, -2, (true, false)),
        (plain(), 0x01, 2, (false, true)),
        (plain(), 0x02, -1, (false, false)),
        (plain(), 0x02, 2, (false, false)),
        (plain(), 0x03, -2, (false, false)),
        (plain().without_fets(), 0x02, -2, (false, false)),
        (sturdy, 0x02, -2, (false, false)),
    ] {
        let host = Host::running(builder);
        let overheated = || (host.has_charge_fet_overheated(), host.has_discharge_fet_overheated());
        host.write(SYS_CTRL2, control);
        host.set_amps(amps);
        host.wait(9_999);
        assert_eq!(overheated(), (false, false));
        host.wait(2);
        host.set_amps(0);
        host.wait(20_000);
        assert_eq!((overheated(), host.violations()), (expected, vec![]));
    }
}

#[test]
fn a_body_diode_cools_between_bursts() {
    let host = Host::running(plain());
    host.write(SYS_CTRL2, 0x02);
    for amps in [-2, 0, -2, 0, -2] {
        host.set_amps(amps);
        host.wait(9_000);
    }
    assert!(!host.has_charge_fet_overheated());
}
