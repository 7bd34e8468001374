//! Resets and power modes.

use crate::support::*;

const SLEEPY: (u16, &[u8]) = (0x9235, &[0x29]);

fn twice(host: &Host, code: u16) {
    host.select(code);
    host.command(code);
}

#[test]
fn a_full_reset_forgets_and_a_partial_one_does_not() {
    on_each_interface(|host| {
        host.update(&[(0x9278, &[83]), FET_EN]);
        host.command(0x0022);
        host.wait(300);
        host.partial_reset();
        assert_eq!(host.fets(), (true, true));
        host.boot();
        assert_eq!((host.ask(0x9278)[0], host.word(0x12)), (83, 0x0184));
        host.command(0x0012);
        assert_eq!(host.fets(), (false, false));
        host.boot();
        assert_eq!((host.ask(0x9278)[0], host.word(0x12)), (86, 0x018C));
        host.watchdog_reset();
        host.boot();
        assert_eq!(host.word(0x12), 0x019C);
    });
}

#[test]
fn sleep_measures_rarely_and_opens_the_charge_fet() {
    let host = Host::running(&[SLEEPY]);
    host.happens_at(10_032, || host.word(0x12) >> 15 == 1 && host.fets() == (false, true));
    host.cell(1).set_voltage(mv(3_600));
    host.misread_in_sleep(mv(100));
    host.happens_at(15_032, || [host.word(0x14), host.word(0x16)] == [100, 3_600]);
    host.happens_at(20_032, || host.word(0x14) == 3_700);
}

#[test]
fn current_faults_and_the_host_end_sleep() {
    let causes: [(Action, u64); 4] = [
        (|host| host.set_milliamps(-600), 12),
        (|host| host.set_milliamps(-100), 1_032),
        (|host| host.cell(0).set_voltage(mv(4_400)), 251),
        (|host| host.select(0x009A), 1),
    ];
    for (cause, millis) in causes {
        let host = Host::running(&[SLEEPY, (0x926D, &[0x01, 0x00])]);
        host.at(11_000);
        cause(&host);
        assert_eq!(until(host.clock(), || host.mode() == Mode::Normal), millis);
        assert_eq!(host.word(0x62), 0x0001);
    }
}

#[test]
fn a_charger_wakes_only_a_low_stack() {
    for (cells, mode) in [(4, Mode::Normal), (16, Mode::Sleep)] {
        let host = Host::running_on(plain().cells(cells), &[SLEEPY]);
        host.at(11_000);
        host.set_milliamps(1_000);
        host.at(17_000);
        assert_eq!(host.mode(), mode);
    }
}

#[test]
fn sleep_disable_is_lost_on_leaving_config_update() {
    let host = Host::new(plain());
    [0x0090, 0x009A, 0x0092].into_iter().for_each(|code| host.command(code));
    assert_eq!(host.word(0x12) & 4, 4);
}

#[test]
fn deep_sleep_takes_two_commands_and_freezes_everything() {
    for (power, regulator) in [(0x28, None), (0x2C, Some(mv(3_300)))] {
        let host = Host::running_on(plain().suffix(4), &[(0x9235, &[power])]);
        host.command(0x000F);
        assert_eq!(host.mode(), Mode::Normal);
        host.command(0x000F);
        host.cell(0).set_voltage(mv(4_500));
        host.wait(5_000);
        assert_eq!([0x00, 0x02, 0x14].map(|address| host.word(address)), [4, 0, 3_700]);
        assert_eq!((host.fets(), host.regulator(1)), ((false, false), regulator));
        host.select(0x000E);
        assert_eq!(until(host.clock(), || host.word(0x14) == 4_500), 254);
    }
}

#[test]
fn shutdown_keeps_its_delays_unless_it_is_sent_twice() {
    let delays: Settings = &[(0x9252, &[4, 8])];
    let host = Host::running(delays);
    host.select(0x0010);
    assert_eq!(until(host.clock(), || host.fets() == (false, false)), 1_001);
    assert_eq!(host.word(0x12) >> 13 & 1, 1);
    assert_eq!(until(host.clock(), || host.mode() == Mode::Shutdown), 1_000);
    assert!(host.i2c().write(0x08, &[0x12]).is_err());

    let host = Host::running(delays);
    twice(&host, 0x0010);
    assert_eq!(host.mode(), Mode::Shutdown);
}

#[test]
fn a_sealed_chip_wants_shutdown_twice_and_wakes_blank() {
    let wakes: [Action; 3] = [
        |host| host.wake(),
        |host| host.drive_pin(Pin::Ts2, Some(mv(0))),
        |host| host.set_milliamps(500),
    ];
    for wake in wakes {
        let host = Host::new(plain());
        host.update(&[(0x9256, &[0x01])]);
        for mode in [Mode::Normal, Mode::Shutdown] {
            host.command(0x0010);
            assert_eq!(host.mode(), mode);
        }
        wake(&host);
        host.wait(300);
        assert_eq!(host.read(0x12, 2), [0x8C, 0x01]);
    }
}

#[test]
fn a_held_button_keeps_it_in_soft_shutdown() {
    let host = Host::running(&[]);
    host.drive_pin(Pin::Ts2, Some(mv(0)));
    host.command(0x0010);
    host.wait(5_000);
    assert_eq!((host.mode(), host.fets()), (Mode::SoftShutdown, (false, false)));
    host.drive_pin(Pin::Ts2, None);
    assert_eq!(host.mode(), Mode::Shutdown);
}

#[test]
fn it_shuts_down_by_itself() {
    let cases: [(Settings, Action, u64); 5] = [
        (&[], |host| host.pack().cells().for_each(|cell| cell.set_voltage(mv(370))), 2_032),
        (&[(0x923F, &[0xD0, 0x07])], |host| host.cell(0).set_voltage(mv(1_999)), 2_032),
        (&[], |host| host.set_die_temperature(Temperature::from_celsius(86)), 6_032),
        (&[], |host| host.set_die_temperature(Temperature::from_celsius(120)), 532),
        (&[(0x9254, &[1])], |_| {}, 60_032),
    ];
    for (settings, cause, millis) in cases {
        let host = Host::running(settings);
        cause(&host);
        host.happens_at(millis, || host.mode() == Mode::Shutdown);
    }
}

#[test]
fn regulators_follow_their_control() {
    let host = Host::new(plain().suffix(3));
    host.send(0x0098, &[0x9F]);
    assert_eq!([host.regulator(1), host.regulator(2)], [Some(mv(5_000)), Some(mv(2_500))]);
    assert_eq!(host.take_kinds(), []);
    host.send(0x0098, &[0x0D]);
    assert_eq!((host.regulator(2), host.take_kinds()), (None, vec![Discouraged { code: 0x98 }]));
}
