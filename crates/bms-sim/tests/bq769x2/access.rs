//! Security and OTP.

use crate::support::*;

fn unseal(host: &Host) {
    [0x0414, 0x3672].into_iter().for_each(|word| host.select(word));
}

fn open_fully(host: &Host) {
    [0xFFFF, 0xFFFF].into_iter().for_each(|word| host.select(word));
}

/// Sets COV Threshold and burns it. Returns the result.
fn burn(host: &Host, threshold: u8) -> Vec<u8> {
    host.command(0x0090);
    host.send(0x9278, &[threshold]);
    host.select(0x00A1);
    host.wait(100);
    host.reply(0x00A1)
}

#[test]
fn each_level_grants_its_own() {
    on_each_interface(|host| {
        host.command(0x0030);
        assert_eq!((host.read(0x13, 1), host.ask(0x0001)), (vec![3], vec![0x95, 0x76]));
        [0x9278, 0x0012].into_iter().for_each(|code| host.command(code));
        open_fully(&host);
        assert_eq!(host.take_kinds(), [0x9278, 0x0012, 0xFFFF].map(|code| Refused { code }));

        unseal(&host);
        assert_eq!((host.read(0x13, 1), host.ask(0x9278)[0]), (vec![2], 86));
        [0x0090, 0x0035].into_iter().for_each(|code| host.command(code));
        assert_eq!(host.take_kinds(), [0x0090, 0x0035].map(|code| Refused { code }));
        open_fully(&host);
        assert_eq!((host.read(0x13, 1), host.violations()), (vec![1], vec![]));
    });
}

#[test]
fn a_key_allows_four_seconds_and_reads_but_no_write() {
    let cases: [(Action, _); 4] = [
        (|host| host.wait(3_990), Security::Unsealed),
        (|host| host.wait(4_010), Security::Sealed),
        (|host| drop(host.read(0x12, 2)), Security::Unsealed),
        (|host| host.write(0x62, &[0]), Security::Sealed),
    ];
    for (between, security) in cases {
        let host = Host::new(plain().otp(0x9256, &[0x01]));
        host.select(0x0414);
        between(&host);
        host.select(0x3672);
        assert_eq!(host.security(), security);
    }
}

#[test]
fn new_keys_are_big_endian() {
    let host = Host::new(plain());
    host.send(0x0035, &hex("12 34 56 78 23 45 67 89"));
    assert_eq!(host.memory(0x9257, 8), hex("34 12 78 56 45 23 89 67"));
    host.command(0x0030);
    unseal(&host);
    assert_eq!(host.security(), Security::Sealed);
    [0x1234, 0x5678, 0x2345, 0x6789].into_iter().for_each(|word| host.select(word));
    assert_eq!(host.security(), Security::FullAccess);
}

#[test]
fn security_settings_apply_on_leaving_config_update() {
    use Security::*;
    for (bits, left, reachable) in
        [(1, Sealed, FullAccess), (2, Unsealed, Unsealed), (5, Sealed, Sealed)]
    {
        let host = Host::new(plain());
        host.update(&[(0x9256, &[bits])]);
        assert_eq!(host.security(), left);
        unseal(&host);
        open_fully(&host);
        assert_eq!(host.security(), reachable);
    }
}

#[test]
fn otp_checks_its_conditions() {
    let host = Host::new(plain());
    assert_eq!(host.ask(0x00A0), [0x21, 0, 0]);
    assert_eq!((burn(&host, 83), host.register(0x12) >> 7), (vec![0x01, 0, 0], 1));
    host.set_supply(Some(mv(9_900)));
    host.set_die_temperature(Temperature::from_celsius(46));
    assert_eq!((host.ask(0x00A0), host.otp_writes()), (vec![0x06, 0, 0], 0));
}

#[test]
fn otp_outlasts_resets_and_each_bit_flips_twice() {
    on_each_interface(|host| {
        host.set_supply(Some(mv(11_000)));
        host.send(0x0070, &[0x5A; 32]);
        assert_eq!((burn(&host, 87), host.register(0x12) >> 7), (vec![0x80, 0, 0], 0));
        host.power_cycle();
        host.boot();
        assert_eq!((host.ask(0x9278)[0], host.ask(0x0070)), (87, vec![0x5A; 32]));
        assert_eq!([burn(&host, 86), burn(&host, 87)], [[0x80, 0, 0], [0x08, 0x78, 0x92]]);
        assert_eq!((host.otp_memory(0x9278, 1), host.otp_writes()), (vec![86], 2));
    });
}

#[test]
fn otp_has_eight_signatures_and_takes_its_time() {
    let host = Host::new(plain());
    host.set_supply(Some(mv(11_000)));
    host.command(0x0090);
    host.select(0x00A1);
    assert_eq!(until(host.clock(), || host.otp_writes() == 1), 92);
    let results: Vec<_> = (0..8).map(|_| burn(&host, 86)[0]).collect();
    assert_eq!(results, hex("80 80 80 80 80 80 80 10"));
}

/// TI's example SLUC701 waits 62 ms.
#[test]
fn config_update_is_granted_62_ms_after_a_reset() {
    let host = Host::new(plain());
    host.select(0x0012);
    host.wait(40);
    host.command(0x0090);
    assert_eq!(host.take_kinds(), [Refused { code: 0x0090 }]);

    on_each_interface(|host| {
        host.select(0x0012);
        host.wait(62);
        host.command(0x0090);
        assert_eq!(host.word(0x12) & 0x0301, 0x0101);
        host.send(0x9278, &[83]);
        host.command(0x0092);
        host.wait(100);
        assert_eq!((host.ask(0x9278)[0], host.word(0x14), host.violations()), (83, 3_700, vec![]));
    });
}
