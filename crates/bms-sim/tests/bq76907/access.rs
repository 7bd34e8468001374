//! The subcommand window, data memory and sealing.

use bms_sim::fault::Fault;

use crate::support::*;

#[test]
fn identity() {
    let host = Host::new(plain());
    assert_eq!([host.ask(0x0001), host.ask(0x0002)], [hex("07 76"), hex("76 07 00 00 00 00")]);
    assert_eq!([host.ask(0x0003), host.ask(0x0035)], [hex("00 00"), hex("14 04 72 36")]);
    host.write(0x00, &[0x01, 0x00]);
    assert_eq!([host.read(0x00, 2), host.read(0x40, 2)], [[0xA5, 0xFF], [0x07, 0x76]]);
    assert_eq!(host.ask(0x0071), [0; 32]);
    assert_eq!(host.take_kinds(), [UndefinedCommand { code: 0x0071 }]);
}

#[test]
fn reading_the_length_moves_on_but_runs_no_command() {
    let host = Host::new(plain());
    host.command(0x9004);
    assert_eq!([host.read(0x61, 1), host.read(0x40, 1)], [[0x24], [0xA1]]);
    // FET_ENABLE is 0x20 after FW_VERSION.
    host.ask(0x0002);
    assert_eq!((host.read(0x3E, 2), host.fets()), (vec![0x22, 0x00], (false, false)));
}

#[test]
fn a_write_needs_config_update_and_the_right_checksum() {
    let host = Host::new(plain());
    host.send(0x9024, &[0xE1]);
    host.command(0x0090);
    play(host.bus(), ms(0), "10 3E 24 90 E1 ; 10 60 6B 05");
    assert_eq!(host.take_kinds(), [Refused { code: 0x9024 }, BadChecksumOrLength { code: 0x9024 }]);
    assert_eq!(host.memory(0x9024, 1), [0xA1]);
    play(host.bus(), ms(0), "10 3E 24 90 E1 ; 10 60 6A ; 10 61 05");
    assert_eq!((host.memory(0x9024, 1), host.violations()), (vec![0xE1], vec![]));
}

#[test]
fn bad_settings_are_stored_and_recorded() {
    let host = Host::new(Board::builder(Part::Bq76905));
    host.update(&[(0x905D, &[1, 2]), (0x9036, &[63]), (0x9027, &[0xFF]), (VCELL_MODE, &[6])]);
    assert_eq!([host.memory(0x905D, 2), host.memory(0x9036, 1)], [&[1, 0][..], &[63]]);
    let values = [0x9036, 0x9027, VCELL_MODE].map(|address| BadSetting { address });
    assert_eq!(host.take_kinds(), [&[NoSuchSetting { address: 0x905E }][..], &values].concat());
}

#[test]
fn a_reset_forgets_the_address_and_the_crc() {
    let host = Host::new(plain());
    host.update(&[(0x9016, &[0x22, 0x01])]);
    assert!(host.i2c().write(0x08, &[0x12]).is_err());
    assert_eq!((host.address(), host.read(0x12, 1)[0] & 0x80), (0x22, 0));
    host.command(0x0012);
    host.wait(10);
    assert_eq!((host.address(), host.has_crc(), host.read(0x12, 2)), (0x08, false, hex("C0 04")));
}

#[test]
fn a_low_clock_times_out() {
    for (config, stall, works) in [(0x34, 1_990, true), (0x34, 2_010, false), (0xB4, 26, false)] {
        let host = Host::running(&[(0x9018, &[config])]);
        host.bus().inject_after(0, Fault::StallInside { byte: 2, time: ms(stall) });
        assert_eq!(host.i2c().write(0x08, &[0x66, 0x40]).is_ok(), works);
    }
}

#[test]
fn sealing_hides_memory_and_bars_commands() {
    let host = Host::new(plain());
    host.command(0x0030);
    assert_eq!((host.word(0x12) >> 10 & 3, host.ask(0x9024)), (3, vec![0; 32]));
    host.commands(&[0x0012, 0x0022, 0x0090]);
    host.send(0x009B, &[0x3C]);
    assert_eq!(host.take_kinds(), [0x9024, 0x12, 0x22, 0x90, 0x9B].map(|code| Refused { code }));
    host.send(0x0083, &[0x02]);
    assert_eq!(host.ask(0x0083), [0x02]);

    let host = Host::new(plain().sealed_writes_ignored().otp(0x9059, &[0x04]));
    host.send(0x0083, &[0x02]);
    assert_eq!(host.ask(0x0083), [0x00]);
}

#[test]
fn the_keys_allow_five_seconds_and_nothing_between() {
    let cases: [(Action, _); 4] = [
        (|host| host.wait(4_990), false),
        (|host| host.wait(5_010), true),
        (|host| drop(host.read(0x12, 2)), true),
        (|host| host.write(0x62, &[0]), true),
    ];
    for (between, sealed) in cases {
        let host = Host::new(plain());
        host.send(0x0035, &hex("34 12 78 56"));
        host.commands(&[0x0030, 0x1234]);
        between(&host);
        host.command(0x5678);
        assert_eq!(host.is_sealed(), sealed);
    }
}

#[test]
fn security_settings_apply_on_leaving_config_update() {
    for (bits, sealed, mode) in
        [(4, false, Mode::ConfigUpdate), (2, false, Mode::Normal), (5, true, Mode::Normal)]
    {
        let host = Host::new(plain());
        host.update(&[(0x9059, &[bits])]);
        assert_eq!(host.is_sealed(), bits & 4 != 0);
        host.commands(&[0x0414, 0x3672, 0x0090]);
        assert_eq!((host.is_sealed(), host.mode()), (sealed, mode));
    }
}
