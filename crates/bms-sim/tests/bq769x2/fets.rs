//! The FETs and the pins.

use crate::support::*;

#[test]
fn fet_enable_toggles_and_turning_on_lags() {
    let host = Host::new(plain());
    host.command(0x0022);
    host.happens_at(532, || host.register(0x7F) == 0x05);
    host.command(0x0022);
    assert_eq!(host.register(0x7F), 0);
}

#[test]
fn test_mode_toggles_single_fets() {
    let host = Host::new(plain());
    for (code, status, gates) in [
        (0x1F, 0x42, 0x01),
        (0x1C, 0x62, 0x09),
        (0x1F, 0x60, 0x08),
        (0x1E, 0x61, 0x0A),
        (0x20, 0x65, 0x0E),
    ] {
        host.command(code);
        host.wait(250);
        assert_eq!((host.manufacturing_status(), host.register(0x7F)), (status, gates));
    }
}

#[test]
fn a_new_mfg_status_init_applies_only_at_the_next_entry() {
    let host = Host::new(plain().fet_enable(FetEnable::Reloaded));
    host.update(&[FET_EN]);
    assert_eq!(host.manufacturing_status(), 0x40);
    host.update(&[]);
    assert_eq!(host.manufacturing_status(), 0x50);
}

#[test]
fn the_host_blocks_at_once_and_config_update_forgets_it() {
    let host = Host::running(&[]);
    for (code, at_once, later) in [(0x93, 1, 1), (0x94, 0, 0), (0x96, 0, 5), (0x95, 0, 0)] {
        host.command(code);
        assert_eq!(host.register(0x7F), at_once);
        host.wait(250);
        assert_eq!(host.register(0x7F), later);
    }
    host.update(&[]);
    assert_eq!(until(host.clock(), || host.fets() == (true, true)), 257);
    host.update(&[(0x9308, &[0x2D])]);
    host.wait(1_000);
    assert_eq!((host.fet_blocks(), host.fets()), (0x0F, (false, false)));
}

#[test]
fn fet_options_disable_the_host_or_the_chip() {
    let host = Host::running(&[(0x9308, &[0x09])]);
    host.command(0x0095);
    assert_eq!((host.fets(), host.take_kinds()), ((true, true), vec![Refused { code: 0x95 }]));
    assert_eq!(Host::running(&[(0x9308, &[0x05])]).fets(), (false, false));
}

#[test]
fn a_body_diode_overrides_a_block_in_series_only() {
    for (options, spared) in [(0x0D, true), (0x0C, false)] {
        let host = Host::running(&[(0x9308, &[options])]);
        host.command(0x0094);
        host.set_milliamps(-100);
        host.wait(500);
        assert_eq!(host.fets(), (spared, true));
        host.set_milliamps(-30);
        host.wait(500);
        assert_eq!(host.fets(), (false, true));
    }
}

#[test]
fn precharge_replaces_charge_and_times_out() {
    let levels = [3_800_u16, 3_900].map(u16::to_le_bytes).concat();
    let host = Host::running(&[
        (0x930A, &levels),
        (0x9263, &[0x04]),
        (0x92BC, &[3, 0]),
        (0x9308, &[0x0C]),
    ]);
    host.at(1_100);
    assert_eq!((host.register(0x7F), host.register(0x12) & 2, host.word(0x06)), (0x06, 2, 0x08));
    host.set_milliamps(300);
    host.happens_at(4_032, || host.word(0x06) == 0x0400 && !host.is_precharge_fet_on());
    host.command(0x008A);
    for (voltage, gates) in [(3_899, 0x06), (3_900, 0x05)] {
        host.pack().cells().for_each(|cell| cell.set_voltage(mv(voltage)));
        host.wait(500);
        assert_eq!(host.register(0x7F), gates);
    }
}

#[test]
fn predischarge_ends_by_time_or_by_voltage() {
    for (timeout, end) in [(5, 332), (0, 532)] {
        let host = Host::running(&[(0x9308, &[0x1D]), (0x930E, &[timeout])]);
        assert!(host.is_predischarge_fet_on());
        host.happens_at(end, || host.register(0x7F) == 0x05);
    }
}

#[test]
fn pins_turn_fets_off_and_show_them() {
    // CFETOFF active high, BOTHOFF active low, DCHG and DDSG.
    let host = Host::running(&[(0x92FA, &[0x02, 0xC2]), (0x9301, &[0x02, 0x82])]);
    host.drive_pin(Pin::Cfetoff, Some(mv(3_300)));
    assert_eq!((host.register(0x7F), host.output(Pin::Dchg)), (0x14, Some(true)));
    host.drive_pin(Pin::Dfetoff, Some(mv(0)));
    assert_eq!((host.register(0x7F), host.output(Pin::Ddsg)), (0x30, Some(false)));
    host.send(0x0097, &[0x03]);
    assert_eq!(host.take_kinds(), [Discouraged { code: 0x0097 }]);
}

#[test]
fn general_purpose_outputs() {
    let host = Host::running(&[(0x9300, &[0x01])]);
    for (code, level) in [(0x2816, true), (0x2806, false)] {
        host.command(code);
        assert_eq!(host.output(Pin::Hdq), Some(level));
    }
    host.command(0x2817);
    assert_eq!((host.output(Pin::Dchg), host.take_kinds()), (None, vec![Refused { code: 0x2817 }]));
}

/// LibreSolar's firmware uses this order. `Reloaded` is SLUUBY2B 13.3.10.1.
#[test]
fn fet_enable_followed_by_config_update() {
    for (builder, status, setting) in [
        (plain(), 0x50, 0x40),
        (plain().fet_enable(FetEnable::Reloaded), 0x40, 0x40),
        (plain().fet_enable(FetEnable::TogglesSetting), 0x50, 0x50),
    ] {
        let host = Host::new(builder);
        host.command(0x0022);
        host.update(&[(0x9278, &[83])]);
        host.wait(300);
        assert_eq!((host.ask(0x0057)[0], host.ask(0x9343)[0]), (status, setting));
        assert_eq!(host.fets(), (status == 0x50, status == 0x50));
    }
}
