//! The subcommand engine and data memory.

use crate::support::*;

#[test]
fn identity() {
    on_each_interface(|host| {
        assert_eq!(host.ask(0x0002), hex("76 95 00 36 00 39"));
        assert_eq!(host.ask(0x0007), [0x02, 0x00]);
        assert_eq!(host.ask(0x0057), [0x40, 0x00]);
        assert_eq!(host.ask(0x0035), hex("04 14 36 72 FF FF FF FF"));
        assert_eq!(host.violations(), []);
    });
}

#[test]
fn the_buffer_is_stale_until_the_echo() {
    let host = Host::new(plain().hardware_version(0x0102));
    host.bus().set_rate(400_000);
    host.ask(0x0001);
    host.select(0x0003);
    assert_eq!(host.read(0x3E, 4), [0xFF, 0xFF, 0x95, 0x76]);
    host.clock().advance(us(200));
    assert_eq!(host.read(0x3E, 4), [0x03, 0x00, 0x02, 0x01]);
    host.command(0x009A);
    assert_eq!(host.read(0x3E, 2), [0xFF, 0xFF]);
}

#[test]
fn the_rom_signature_silences_the_bus() {
    let host = Host::new(plain().rom_signatures(0x1234, 0x5678));
    host.select(0x0004);
    host.wait(8);
    assert!(host.i2c().write(0x08, &[0x3E]).is_err());
    host.wait(1);
    assert_eq!([host.reply(0x0004), host.ask(0x0009)], [[0x34, 0x12], [0x78, 0x56]]);
}

#[test]
fn unknown_subcommands_never_echo() {
    let host = Host::new(Board::builder(Part::Bq76942));
    for code in [0x0029, 0x0074, 0x2803, 0x9345] {
        host.command(code);
        assert_eq!(host.read(0x3E, 2), [0xFF, 0xFF]);
        assert_eq!(host.take_kinds(), [UndefinedCommand { code }]);
    }
}

#[test]
fn data_memory_starts_with_its_defaults() {
    on_each_interface(|host| {
        let protection = "02 00 88 00 00 00 98 D5 56 00 E4 E6 E2 00 00 F8 FC F7 F4 00 32 00 \
                          32 4A 00 56 4A 00 02 02 00 0A";
        assert_eq!(host.ask(0x925F), hex(protection));
        assert_eq!(host.ask(0x91A8)[..4], 7.4768_f32.to_le_bytes());
        assert_eq!(host.ask(0x9343), [&[0x40][..], &[0; 31]].concat());
    });
}

#[test]
fn gains_read_as_trimmed_outside_config_update() {
    let host = Host::new(Board::builder(Part::Bq76942));
    let block = host.ask(0x9190);
    assert_eq!([2, 4, 22].map(|offset| short(&block, offset)), [12_120, 0, 4_040]);
    host.command(0x0090);
    assert_eq!(host.ask(0x9190)[..24], [0; 24]);
}

#[test]
fn a_write_needs_config_update_to_have_begun() {
    on_each_interface(|host| {
        host.bus().set_rate(400_000);
        host.select(0x0090);
        host.send(0x9278, &[83]);
        host.wait(2);
        assert_eq!(host.take_kinds(), [Refused { code: 0x9278 }]);
        assert_eq!((host.memory(0x9278, 1), host.word(0x12) & 9), (vec![86], 9));
        host.send(0x9278, &[83]);
        host.command(0x0092);
        assert_eq!((host.ask(0x9278)[0], host.word(0x12) & 9), (83, 0));
    });
}

#[test]
fn a_write_needs_its_checksum_and_length_as_one_word() {
    on_each_interface(|host| {
        host.command(0x0090);
        for (first, second) in [(&[0xA3, 5][..], &[][..]), (&[0xA2, 0x25], &[]), (&[0xA2], &[5])] {
            host.write(0x3E, &[0x78, 0x92, 0x53]);
            host.write(0x60, first);
            host.write(0x61, second);
            host.wait(1);
            assert_eq!(host.take_kinds(), [BadChecksumOrLength { code: 0x9278 }]);
        }
        assert_eq!(host.memory(0x9278, 1), [86]);
        host.send(0x0083, &[0x01]);
        assert_eq!(host.take_kinds(), [BadChecksumOrLength { code: 0x0083 }]);
    });
}

#[test]
fn gaps_drop_writes_and_bad_values_are_stored() {
    let host = Host::new(Board::builder(Part::Bq76942));
    host.update(&[(0x9263, &[2, 7, 0x18]), (0x9194, &[1]), (0x9275, &[81]), (0x9261, &[0x89])]);
    assert_eq!([host.memory(0x9263, 3), host.memory(0x9275, 1)], [&[2, 0, 0x18][..], &[81]]);
    host.update(&[(0x9304, &[0x07, 0x80])]);
    let gaps = [0x9264, 0x9194].map(|address| NoSuchSetting { address });
    let values = [0x9275, 0x9261, 0x9304].map(|address| BadSetting { address });
    assert_eq!(host.take_kinds(), [&gaps[..], &values].concat());
    host.write(0x03, &[0xFF]);
    assert_eq!(host.take_kinds(), [ReadOnlyWrite { register: 0x03 }]);
}

#[test]
fn reading_checksum_and_length_together_moves_on() {
    let host = Host::new(plain());
    host.command(0x9258);
    assert_eq!(host.read(0x40, 34)[33], 0x24);
    host.wait(1);
    assert_eq!(host.reply(0x9278)[0], 86);
}

#[test]
fn control_status_is_an_alias_for_writes() {
    let host = Host::new(plain());
    host.write(0x00, &[0x01, 0x00]);
    assert_eq!([host.read(0x00, 2), host.read(0x00, 2)], [[0xA5, 0xFF], [0, 0]]);
    assert_eq!(host.reply(0x0001), [0x95, 0x76]);
}

#[test]
fn the_signature_follows_the_settings_but_not_the_calibration() {
    let host = Host::new(plain());
    let signature = || short(&host.ask(0x0005), 0) as u16;
    let blank = signature();
    assert_eq!(blank >> 15, 1);
    host.update(&[GAINS, (0x91E0, &(blank & 0x7FFF).to_le_bytes())]);
    assert_eq!(signature(), blank & 0x7FFF);
    host.update(&[(0x9278, &[83])]);
    assert!(signature() >> 15 == 1 && signature() != blank);
}

/// As TI describes it in E2E 1010048.
#[test]
fn threshold_calibration_leaves_the_old_buffer() {
    on_each_interface(|host| {
        host.command(0x0090);
        for (code, result) in [(0xF090, 0x91D4), (0xF091, 0x91D6)] {
            let old = host.ask(0x925F);
            assert_eq!((host.ask(code), host.read(0x61, 1)), (old, vec![0x24]));
            assert_eq!(short(&host.ask(result), 0), 3_700);
        }
    });
}

/// E2E 1010048 gives the lengths, and the cell map in bytes 12 and 13.
#[test]
fn replies_can_be_longer_than_in_the_manual() {
    assert_eq!(Host::new(plain()).ask(0xF081).len(), 12);
    let host = Host::new(plain().long_replies().cells(4).otp(0x9304, &[0x07, 0x80]));
    assert_eq!(host.ask(0x0002), hex("76 95 00 36 00 39 00 00 00 00 00"));
    assert_eq!(host.ask(0xF081)[12..], [0x07, 0x80]);
}

#[test]
fn reading_the_checksum_alone_can_move_on() {
    for &interface in Interface::ALL {
        for (builder, code) in [(plain(), 0x9258), (plain().advancing_on_checksum_read(), 0x9278)] {
            let host = Host::new(builder.interface(interface));
            host.command(0x9258);
            host.read(0x60, 1);
            host.wait(1);
            assert_eq!(
                (host.read(0x3E, 2), host.read(0x40, 1)),
                (u16::to_le_bytes(code).to_vec(), host.memory(code, 1))
            );
        }
    }
}
