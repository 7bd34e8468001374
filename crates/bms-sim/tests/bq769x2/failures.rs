//! Permanent fails.

use crate::support::*;

fn status(host: &Host) -> u32 {
    u32::from_le_bytes([0x0B, 0x0D, 0x0F, 0x11].map(|address| host.register(address)))
}

fn leak(host: &Host, defect: Defect, milliamps: i32) {
    host.inject(defect);
    host.command(0x0095);
    host.set_milliamps(milliamps);
}

#[test]
fn each_trips_after_its_delay_and_stays() {
    let cases: [(u32, u64, Action); 15] = [
        (0, 6, |host| host.cell(2).set_voltage(mv(2_200))),
        (1, 6, |host| host.cell(2).set_voltage(mv(4_500))),
        (2, 6, |host| host.set_milliamps(10_010)),
        (3, 6, |host| host.set_milliamps(-32_010)),
        (4, 6, |host| host.set_celsius(Pin::Ts1, 65)),
        (6, 6, |host| host.set_celsius(Pin::Ts3, 85)),
        (8, 6, |host| leak(host, Defect::ShortedChargeFet, 100)),
        (9, 6, |host| leak(host, Defect::ShortedDischargeFet, -100)),
        (10, 6, |host| host.drive_fuse(true)),
        (11, 106, |host| host.cell(2).set_voltage(mv(3_200))),
        (12, 6, |host| {
            host.cell(2).set_voltage(mv(3_500));
            host.set_milliamps(-100);
        }),
        (19, 6, |host| host.inject(Defect::OscillatorFault)),
        (20, 5, |host| host.inject(Defect::ReferenceDrift)),
        (21, 6, |host| host.inject(Defect::StuckMultiplexer)),
        (24, 6, |host| host.set_error(Channel::Stack, 0, mv(8_100))),
    ];
    for (bit, seconds, cause) in cases {
        let mask = (1_u32 << bit).to_le_bytes();
        let host = Host::running(&[(0x92C0, &mask), (0x9261, &[0]), (0x92FF, &[0x0F])]);
        cause(&host);
        host.at(1_000 * seconds);
        assert_eq!([0x0A, 0x0C, 0x0E, 0x10].map(|address| host.register(address)), mask, "{bit}");
        host.happens_at(1_000 * seconds + 32, || status(&host) == 1 << bit);
        host.repair_all();
        host.wait(20_000);
        assert_eq!((host.fets(), host.word(0x12) >> 12 & 1), ((false, false), 1));
        assert_eq!(host.ask(0x0053), [&mask[..], &[0]].concat());
    }
}

#[test]
fn nothing_fails_without_pf_en() {
    let host = Host::running(&[(0x92C0, &[0x01])]);
    host.command(0x0024);
    host.cell(0).set_voltage(mv(1_000));
    host.wait(10_000);
    assert_eq!(host.word(0x0A), 0);
}

#[test]
fn the_fets_wait_for_the_copper_check() {
    let host = Host::running(&[(0x92C0, &[0x80])]);
    host.happens_at(3_032, || host.fets() == (true, true));
    let host = Host::running(&[(0x92C0, &[0x80])]);
    host.cell(0).set_voltage(mv(1_400));
    host.happens_at(3_032, || status(&host) == 0x80);
}

#[test]
fn protection_configuration_chooses_the_result_and_what_survives() {
    // The options, Mfg Status Init, then: fuse, DEEPSLEEP, after a partial and after a full reset.
    for (options, manufacturing, expected) in [
        (0x02, 0x50, [false, false, false, false]),
        (0x3A, 0x50, [true, true, true, false]),
        (0x22, 0xD0, [false, false, true, true]),
    ] {
        let host =
            Host::running(&[(0x92C2, &[0x80]), (0x925F, &[options]), (0x9343, &[manufacturing])]);
        host.command(0x29A3);
        assert_eq!(status(&host), 0);
        host.command(0x2857);
        host.command(0x29A3);
        assert_eq!(status(&host), 1 << 23);
        let (fuse, deep) = (host.is_fuse_blown(), host.mode() == Mode::DeepSleep);
        assert_eq!(host.ask(0x0053)[4], if fuse { 0x72 } else { 0 });
        host.partial_reset();
        let partial = status(&host) != 0;
        host.power_cycle();
        assert_eq!([fuse, deep, partial, status(&host) != 0], expected);
    }
}
