//! The FETs, PWM and the detector on CHG.

use crate::support::*;

#[test]
fn fet_enable_toggles() {
    let host = Host::new(plain());
    for on in [true, false] {
        host.command(0x0022);
        assert_eq!((host.fets(), host.word(0x12) & 0x010C == 0x010C), ((on, on), on));
    }
}

#[test]
fn fet_control_needs_its_options_and_off_wins() {
    for (options, control, fets, refused) in [
        (0x1C, 0x0C, (true, true), true),
        (0x5C, 0x08, (false, true), false),
        (0x58, 0x03, (false, false), true),
        (0x78, 0x01, (false, true), false),
        (0x78, 0x07, (true, false), false),
    ] {
        let host = Host::running(&[(FET_OPTIONS, &[options])]);
        host.write(0x68, &[control]);
        assert_eq!((host.fets(), host.read(0x68, 1)), (fets, vec![control]));
        assert_eq!(host.take_kinds(), Vec::from_iter(refused.then_some(Refused { code: 0x68 })));
    }
}

#[test]
fn forcing_a_fet_on_beats_a_fault_or_not() {
    for (builder, on) in [(plain(), true), (plain().faults_override_forced_fets(), false)] {
        let host = Host::running_on(builder, &[(FET_OPTIONS, &[0x3C])]);
        host.write(0x68, &[0x02]);
        host.cell(0).set_voltage(mv(4_400));
        host.wait(300);
        assert_eq!((host.register(0x03), host.is_charge_fet_on()), (0x80, on));
    }
}

#[test]
fn config_update_leaves_the_fets_unprotected_or_off() {
    for (builder, on) in [(plain(), true), (plain().fets_off_in_config_update(), false)] {
        let host = Host::running_on(builder, &[]);
        host.command(0x0090);
        host.set_milliamps(-100_000);
        host.wait(1_000);
        assert_eq!((host.fets(), host.word(0x02)), ((on, on), 0));
    }
}

#[test]
fn a_body_diode_overrides_the_host_only_while_current_flows() {
    for (options, spared) in [(0x5C, true), (0x54, false)] {
        let host = Host::running(&[(FET_OPTIONS, &[options])]);
        host.write(0x68, &[0x08]);
        host.set_milliamps(-100);
        host.wait(6);
        assert_eq!(host.fets(), (spared, true));
        host.set_milliamps(-60);
        host.wait(6);
        assert_eq!(host.fets(), (false, true));
    }
}

#[test]
fn otherwise_the_fet_stays_on_for_a_while() {
    let host = Host::running(&[(FET_OPTIONS, &[0x38]), (DA_CONFIG, &[0xC0])]);
    host.write(0x68, &[0x02]);
    host.set_milliamps(600);
    host.wait(10);
    host.set_milliamps(0);
    happens_after(host.clock(), ms(230), || !host.is_discharge_fet_on());
}

#[test]
fn pwm_chops_the_current() {
    // 100 × 30.52 µs on, and 75 × 122.1 µs off.
    for (options, share) in [(0x1E, 0.25), (0x1C, 1.0)] {
        let host = Host::running(&[(FET_OPTIONS, &[options])]);
        host.write(0x6A, &[75]);
        assert_eq!(host.word(0x6A), 0);
        host.write(0x6B, &[0x80 | 100]);
        host.set_milliamps(-1_000);
        host.wait(10_000);
        let passed = host.pack().charge_passed().as_microcoulombs() as f64;
        assert!((passed / -1e7 - share).abs() < 0.001, "{passed}");
        assert_eq!(host.take_kinds().is_empty(), share < 1.0);
    }
    let host = Host::running(&[(FET_OPTIONS, &[0x1E])]);
    host.write(0x6C, &[10, 0x80 | 100]);
    assert_eq!(until(host.clock(), || !host.is_charge_fet_on()), 4);
    assert_eq!(until(host.clock(), || host.is_charge_fet_on()), 4);
}

#[test]
fn the_detector_shows_when_the_load_goes() {
    let host =
        Host::running(&[(FET_OPTIONS, &[0x9C]), (0x903F, &[0]), (ALARM_MASK, &[0x02, 0x00])]);
    host.happens_at(us(109_400), || host.word(0x12) & 2 == 2 && host.word(0x62) == 2);
    host.write(0x62, &[0x02]);
    host.set_milliamps(-50_000);
    host.wait(1_000);
    assert_eq!((host.fets(), host.word(0x62), host.word(0x64) & 2), ((false, false), 0, 2));
    host.set_milliamps(0);
    happens_after(host.clock(), ms(100), || host.word(0x12) & 2 == 0 && host.word(0x62) == 2);
}
