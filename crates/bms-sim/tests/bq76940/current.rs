//! The coulomb counter.

use bms_sim::Charge;

use crate::support::*;

#[test]
fn the_first_sample_comes_at_400_ms_and_the_rest_every_period() {
    for (period, first) in [(250, 400), (260, 416)] {
        let host = Host::new(plain().period(ms(period)));
        host.write(CC_CFG, 0x19);
        host.write(SYS_CTRL2, 0x43);
        host.set_amps(-2);
        for time in [first, first + period] {
            host.at(time - 1);
            assert!(!host.is_alert_high());
            host.at(time);
            assert_eq!((host.status(), host.word(CC) as i16), (0x80, -237));
            host.write(SYS_STAT, 0x80);
        }
        host.write(SYS_CTRL2, 0x03);
        host.wait(1_000);
        assert_eq!((host.current_samples(), host.violations()), (2, vec![]));
    }
}

#[test]
fn a_sample_is_the_mean_of_its_window_and_overwrites_the_last() {
    let host = Host::running(plain());
    host.write(SYS_CTRL2, 0x43);
    host.wait(100);
    host.set_amps(10);
    host.wait(50);
    host.set_amps(0);
    host.wait(100);
    assert_eq!(host.word(CC), 237);
    assert_eq!(host.pack().charge_passed(), Charge::from_microcoulombs(500_000));
    host.set_amps(300);
    host.wait(250);
    assert_eq!(host.word(CC), 32_000);
}

#[test]
fn a_one_shot_needs_cc_ready_and_cc_en_clear() {
    let host = Host::running(plain());
    host.set_amps(1);
    host.write(SYS_CTRL2, 0x23);
    host.wait(249);
    assert_eq!((host.register(SYS_CTRL2), host.status()), (0x23, 0));
    host.wait(1);
    assert_eq!((host.register(SYS_CTRL2), host.status(), host.word(CC)), (0x03, 0x80, 118));

    host.set_amps(2);
    host.write(SYS_CTRL2, 0x23);
    host.write(SYS_STAT, 0x80);
    host.wait(1_000);
    assert_eq!((host.status(), host.word(CC)), (0, 118));
    host.write(SYS_CTRL2, 0x63);
    assert_eq!(host.take_kinds(), [ViolationKind::OneShotIgnored; 2]);
}

#[test]
fn sampling_without_cc_cfg_is_recorded_once() {
    let host = Host::new(plain());
    host.write(SYS_CTRL2, 0x40);
    host.wait(2_000);
    assert_eq!(host.take_kinds(), [ViolationKind::CounterNotConfigured]);
}

#[test]
fn each_fet_blocks_one_direction() {
    let flows = |host: &Host| {
        [1, -1].map(|amps| {
            host.set_amps(amps);
            host.pack().current().as_amps()
        })
    };
    let host = Host::new(plain());
    for (bits, expected) in [(3, [1, -1]), (1, [1, 0]), (2, [0, -1]), (0, [0, 0])] {
        host.write(SYS_CTRL2, bits);
        assert_eq!(flows(&host), expected);
    }
    host.inject(Defect::ShortedChargeFet);
    assert_eq!(flows(&host), [1, 0]);
    host.inject(Defect::ShortedDischargeFet);
    assert_eq!((flows(&host), host.fets()), ([1, -1], (false, false)));
    assert_eq!(flows(&Host::new(plain().without_fets())), [1, -1]);
}
