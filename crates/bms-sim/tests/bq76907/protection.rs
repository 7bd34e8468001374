//! Protections, diagnostics and alarms.

use embedded_hal::digital::InputPin;

use crate::support::*;

const ALL_OF_A: (u16, &[u8]) = (0x9024, &[0xFF]);

#[test]
fn cell_voltages_count_scans_and_recover_at_the_hysteresis() {
    for (safe, bad, near, good, bit, fets) in [
        (4_200, 4_201, 4_101, 4_100, 0x80, (false, true)),
        (2_500, 2_499, 2_599, 2_600, 0x40, (true, false)),
    ] {
        let host = Host::running(&[ALL_OF_A]);
        host.cell(3).set_voltage(mv(safe));
        host.clock().advance(SCAN);
        host.cell(3).set_voltage(mv(bad));
        host.happens_at(scan_end(2), || host.word(0x02) == bit);
        host.happens_at(scan_end(11), || host.word(0x02) == bit << 8 && host.fets() == fets);
        host.cell(3).set_voltage(mv(near));
        host.clock().advance(SCAN);
        host.cell(3).set_voltage(mv(good));
        host.happens_at(scan_end(13), || host.word(0x02) == 0 && host.fets() == (true, true));
    }
}

#[test]
fn without_hysteresis_only_the_host_recovers_and_the_delay_starts_again() {
    let host = Host::running(&[(0x9034, &[2, 0])]);
    host.cell(0).set_voltage(mv(4_300));
    host.wait(50);
    host.send(0x009B, &[0x80]);
    assert_eq!(host.word(0x02), 0);
    host.happens_at(scan_end(4), || host.word(0x02) == 0x8000);
    host.cell(0).set_voltage(mv(3_700));
    host.wait(5_000);
    assert_eq!(host.word(0x02), 0x8000);
}

#[test]
fn currents_trip_after_their_delays_and_retry() {
    for (milliamps, micros, bit, fets) in [
        (3_001, 18_605, 0x04, (false, true)),
        (-6_001, 6_710, 0x08, (true, false)),
        (-8_001, 2_745, 0x10, (true, false)),
        (-10_001, 15, 0x20, (false, false)),
    ] {
        let host = Host::running(&[ALL_OF_A]);
        host.set_milliamps(milliamps);
        happens_after(host.clock(), us(micros), || host.register(0x03) == bit);
        assert_eq!(host.fets(), fets);
        happens_after(host.clock(), ms(5_000), || host.fets() == (true, true));
    }
}

#[test]
fn the_delay_codes_meet_the_manuals_end_points() {
    let codes = [0, 1, 64, 65, 128, 129, 192, 193, 255];
    let micros = [460, 1_220, 20_435, 22_875, 176_595, 181_475, 488_915, 498_675, 1_103_795];
    for (code, micros) in codes.into_iter().zip(micros) {
        let host = Host::running(&[ALL_OF_A, (0x9037, &[code])]);
        host.set_milliamps(5_000);
        happens_after(host.clock(), us(micros), || host.register(0x03) == 0x04);
    }
    let host = Host::running(&[(0x903C, &[6, 10])]);
    host.set_milliamps(-125_000);
    assert_eq!(host.word(0x02), 0);
    host.set_milliamps(-125_001);
    assert_eq!(host.word(0x02), 0x20);
    happens_after(host.clock(), us(7_797), || host.word(0x02) == 0x2000);
}

#[test]
fn the_latch_ends_the_retries() {
    for (enabled, status) in [(0x22, 0x22), (0x20, 0x00)] {
        let host = Host::running(&[(0x9024, &[enabled]), (0x903E, &[2, 1])]);
        host.set_milliamps(-50_000);
        host.wait(2_900);
        assert_eq!(host.register(0x03), 0x20);
        host.wait(200);
        host.set_milliamps(0);
        host.wait(20_000);
        assert_eq!(host.register(0x03), status);
        host.send(0x009B, &[0x20]);
        assert_eq!((host.register(0x03), host.fets()), (0, (true, true)));
    }
}

#[test]
fn five_calm_seconds_clear_the_count() {
    for (pause, status) in [(5_900, 0x22), (6_100, 0x20)] {
        let host = Host::running(&[ALL_OF_A, (0x903E, &[1, 1])]);
        for pause in [pause, 0] {
            host.set_milliamps(-50_000);
            host.wait(1);
            host.set_milliamps(0);
            host.wait(pause);
        }
        assert_eq!(host.register(0x03), status);
    }
}

#[test]
fn temperatures_count_full_scans() {
    // The defaults are 54.4 and 59.4 °C, back at 49.4 and 54.4; and 1.2 °C, back at 5.8.
    for (bad, near, good, bits, fets) in [
        (55, 50, 49, 0x40, (false, true)),
        (60, 55, 49, 0xC0, (false, false)),
        (1, 5, 6, 0x30, (false, false)),
    ] {
        let host = Host::running(&[(0x9025, &[0x3E])]);
        host.set_celsius(bad);
        host.happens_at(scan_end(1), || host.word(0x04) == bits);
        host.happens_at(scan_end(71), || host.word(0x04) == bits << 8 && host.fets() == fets);
        host.set_celsius(near);
        host.clock().advance(5 * SCAN);
        assert_eq!(host.word(0x04), bits << 8);
        host.set_celsius(good);
        host.happens_at(scan_end(81), || host.word(0x04) == 0);
    }
    let host = Host::running(&[(0x9025, &[0x02]), (0x904D, &[0])]);
    host.set_die_temperature(Temperature::from_celsius(106));
    host.happens_at(scan_end(2), || host.word(0x04) == 0x0800 && host.fets() == (false, false));
    host.set_die_temperature(Temperature::from_celsius(100));
    host.happens_at(scan_end(7), || host.word(0x04) == 0);
}

#[test]
fn a_fault_opens_only_the_fets_whose_mask_has_it() {
    let host = Host::running(&[(0x9026, &[0xBF])]);
    host.set_milliamps(-50_000);
    host.wait(1);
    assert_eq!((host.register(0x03), host.is_discharge_fet_on()), (0x20, true));
}

#[test]
fn the_host_watchdog() {
    for (code, seconds) in [(0, 1), (15, 16), (17, 24)] {
        let host = Host::running(&[(0x9025, &[0x01]), (0x902D, &[code])]);
        host.happens_at(ms(500 * seconds), || host.word(0x04) == 0x0004);
        host.happens_at(ms(1_000 * seconds), || host.word(0x04) == 0x0400);
        assert_eq!(host.fets(), (false, false));
        assert_eq!(
            (host.read(0x05, 1), host.word(0x62), host.fets()),
            (vec![0], 0x4000, (true, true))
        );
    }
}

#[test]
fn diagnostics_trip_on_the_second_and_wait_for_the_host() {
    for (defect, scan, bit) in
        [(Defect::ReferenceDrift, 4, 0x02), (Defect::StuckMultiplexer, 5, 0x01)]
    {
        let host = Host::running(&[]);
        host.inject(defect);
        host.happens_at(scan_end(scan), || host.word(0x04) == bit);
        host.happens_at(scan_end(scan + 5), || host.word(0x04) == bit << 8);
        host.repair(defect);
        host.wait(1_000);
        assert_eq!(host.fets(), (false, false));
        host.send(0x009B, &[0x40]);
        assert_eq!(host.fets(), (true, true));
    }
}

#[test]
fn an_overloaded_regulator_recovers_by_itself() {
    let host = Host::running(&[]);
    host.inject(Defect::RegulatorOverload);
    assert_eq!((host.register(0x03), host.regulator(), host.fets()), (1, None, (true, true)));
    host.repair_all();
    assert_eq!((host.register(0x03), host.regulator()), (0, Some(mv(3_300))));
}

#[test]
fn a_level_latches_again_and_a_pulse_does_not() {
    let host = Host::new(plain());
    let mut alert = host.alert_pin();
    host.write(0x66, &[0x40, 0x08]);
    host.wait(25);
    assert_eq!((host.word(0x62), host.word(0x64)), (0x0840, 0x0C01));
    host.write(0x62, &[0xFF, 0xFF]);
    assert!(host.word(0x62) == 0x0800 && alert.is_low().unwrap());
    host.command(0x0022);
    host.write(0x62, &[0x00, 0x08]);
    assert!(alert.is_high().unwrap());
}

#[cfg(feature = "async")]
#[test]
fn alert_can_be_awaited() {
    use embedded_hal_async::digital::Wait;
    let host = Host::running(&[]);
    host.write(0x66, &[0x80]);
    poll(host.alert_pin().wait_for_low(), 1).unwrap().unwrap();
    assert_eq!(host.clock().now(), scan_end(5));
}
