//! Power modes, REGOUT and the timer.

use crate::support::*;

const DEEPSLEEP: u16 = 0x000F;
const SHUTDOWN: u16 = 0x0010;

#[test]
fn sleep_freezes_the_charge_and_can_open_the_charge_fet() {
    for (options, charge_fet) in [(0x1C, true), (0x0C, false)] {
        let host = Host::running(&[SLEEPY, (FET_OPTIONS, &[options]), (ALARM_MASK, &[0x10, 0])]);
        host.happens_at(ms(10_000), || host.word(0x12) >> 15 == 1 && host.word(0x62) == 0x10);
        host.wait(30_000);
        assert_eq!((host.fets(), host.accumulated_charge()), ((charge_fet, true), (0, 40)));
    }
}

#[test]
fn current_alerts_and_the_host_end_sleep() {
    let causes: [(Action, u64); 5] = [
        (|host| host.set_milliamps(600), 3),
        (|host| host.set_milliamps(-100), 5_026),
        (|host| host.cell(0).set_voltage(mv(4_300)), 5_026),
        (|host| host.command(0x009A), 0),
        (|host| host.send(0x0083, &[0x02]), 0),
    ];
    for (cause, millis) in causes {
        let host = Host::running(&[SLEEPY, (ALARM_MASK, &[0x20, 0]), (0x9034, &[1])]);
        host.wait(10_000);
        cause(&host);
        assert_eq!(until(host.clock(), || host.mode() == Mode::Normal), millis);
        assert_eq!(host.word(0x62), 0x20);
    }
}

#[test]
fn a_wake_runs_a_burst_at_once() {
    let host = Host::running(&[SLEEPY]);
    host.wait(11_000);
    host.set_milliamps(600);
    let ends = times(&host.trace(ms(70)), EventKind::AdScan);
    let burst = us(11_010_000 + 2_440 + 12 * 2_930);
    assert_eq!(ends, [burst, burst + SCAN]);
}

#[test]
fn deep_sleep_takes_an_unbroken_pair() {
    let exits: [Action; 3] =
        [|host| host.command(0x000E), |host| host.wake(), |host| host.drive_vc0(true)];
    for exit in exits {
        let host = Host::running(&[]);
        host.command(DEEPSLEEP);
        host.read(0x12, 2);
        host.command(DEEPSLEEP);
        assert_eq!(host.mode(), Mode::Normal);
        host.command(DEEPSLEEP);
        host.cell(0).set_voltage(mv(3_000));
        host.wait(1_000);
        assert_eq!(
            (host.word(0x12) >> 14, host.word(0x14), host.fets()),
            (1, 3_700, (false, false))
        );
        exit(&host);
        assert_eq!(until(host.clock(), || host.fets() == (true, true)), 15);
        assert_eq!(host.word(0x14), 3_000);
    }
}

#[test]
fn shutdown_waits_ten_seconds_unless_it_comes_a_third_time() {
    for (count, millis) in [(2, 10_000), (3, 0)] {
        let host = Host::new(plain());
        host.update(&[(VCELL_MODE, &[7])]);
        host.commands(&vec![SHUTDOWN; count]);
        assert_eq!(until(host.clock(), || host.mode() == Mode::Shutdown), millis);
        assert!(host.i2c().write(0x08, &[0x12]).is_err() && host.regulator().is_none());
        host.drive_ts(Some(mv(1_500)));
        host.wait(10);
        assert_eq!((host.read(0x12, 2), host.ask(VCELL_MODE)[0]), (hex("C0 04"), 0));
    }
}

#[test]
fn aborting_a_shutdown_loses_the_settings() {
    let host = Host::new(plain());
    host.update(&[(VCELL_MODE, &[7])]);
    host.commands(&[SHUTDOWN, SHUTDOWN, 0x000E]);
    host.wait(11_000);
    assert_eq!((host.read(0x12, 1)[0] >> 7, host.memory(VCELL_MODE, 1)), (1, vec![0]));
}

#[test]
fn a_shutdown_from_deep_sleep_keeps_the_fets_off() {
    let host = Host::running(&[]);
    host.commands(&[DEEPSLEEP, DEEPSLEEP, SHUTDOWN, SHUTDOWN]);
    host.wait(1_000);
    assert_eq!(
        (host.mode(), host.fets(), host.register(0x68)),
        (Mode::Normal, (false, false), 0x0C)
    );
}

#[test]
fn a_wake_level_holds_it_in_soft_shutdown() {
    let host = Host::running(&[]);
    host.drive_vc0(true);
    host.commands(&[SHUTDOWN; 3]);
    host.wait(1_000);
    assert_eq!((host.mode(), host.fets()), (Mode::SoftShutdown, (false, false)));
    host.drive_vc0(false);
    assert_eq!(host.mode(), Mode::Shutdown);
}

#[test]
fn a_low_cell_shuts_it_down_even_if_it_recovers() {
    let host = Host::running(&[(0x9053, &2_000_i16.to_le_bytes())]);
    host.cell(2).set_voltage(mv(1_999));
    host.happens_at(scan_end(1), || host.word(0x62) == 0x0200);
    host.cell(2).set_voltage(mv(3_700));
    happens_after(host.clock(), ms(10_000), || host.mode() == Mode::Shutdown);
}

#[test]
fn the_other_causes_of_shutdown() {
    let cases: [(Settings, Action, u64); 6] = [
        (&[(0x9055, &[0x00, 0x65])], |host| host.cell(0).set_voltage(mv(3_600)), 10_070),
        (&[(0x9057, &[90])], |host| host.set_die_temperature(Temperature::from_celsius(91)), 47),
        (
            &[(POWER_CONFIG, &[8])],
            |host| host.set_die_temperature(Temperature::from_celsius(121)),
            0,
        ),
        (&[(POWER_CONFIG, &[4])], |host| host.inject(Defect::OscillatorFault), 0),
        (&[], |host| host.pack().cells().for_each(|cell| cell.set_voltage(mv(400))), 23),
        (&[(0x9058, &[1])], |_| {}, 59_990),
    ];
    for (settings, cause, millis) in cases {
        let host = Host::running(settings);
        cause(&host);
        assert_eq!(until(host.clock(), || host.mode() == Mode::Shutdown), millis);
    }
}

#[test]
fn regout_follows_its_control_until_config_update() {
    let host = Host::new(plain());
    host.write(0x69, &[0x0F]);
    assert_eq!(host.regulator(), Some(mv(5_000)));
    host.update(&[]);
    assert_eq!((host.regulator(), host.register(0x69)), (Some(mv(3_300)), 0x0E));
}

#[test]
fn the_timer_runs_in_deep_sleep() {
    for (code, millis) in [(1, 250), (16, 4_000), (17, 5_000)] {
        let host = Host::running(&[(ALARM_MASK, &[0x08, 0])]);
        host.commands(&[DEEPSLEEP; 2]);
        host.send(0x0094, &[code, 0]);
        assert_eq!(until(host.clock(), || host.word(0x62) == 0x08), millis);
    }
}

#[test]
fn the_timer_rests_regout_until_it_expires_an_alarm_comes_or_it_is_aborted() {
    let cases: [(u8, Action, u64); 3] = [
        (0x03, |host| host.set_milliamps(-50_000), 1_750),
        (0x0B, |host| host.set_milliamps(-50_000), 1),
        (0x03, |host| host.send(0x0094, &[0, 0]), 0),
    ];
    for (options, action, millis) in cases {
        let host = Host::running(&[]);
        host.send(0x0094, &[8, options]);
        assert_eq!(until(host.clock(), || host.regulator().is_none()), 250);
        action(&host);
        assert_eq!(until(host.clock(), || host.regulator().is_some()), millis);
    }
}
