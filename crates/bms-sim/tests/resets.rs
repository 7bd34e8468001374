//! What the watchdog, the discharge timer and a thermal shutdown leave behind.

mod support;

use bms_sim::Temperature;
use bms_sim::ltc681x::{Chain, CoreState, Dten, Group, ResetRules, Variant};
use support::*;

/// Which settings are still as [`configured`] left them.
fn kept(host: &Host) -> String {
    let [a, b] = [Group::ConfigA, Group::ConfigB].map(|group| host.device(0).register(group));
    let holds = |group| host.device(0).register(group) == [0x77; 6];
    let settings = [
        ("refon", a[0] & 4 != 0),
        ("gpio", host.device(0).pull_downs() != 0),
        ("limits", a[1..4] == [0x1A, 0x16, 0xA4]),
        ("dcc", a[4] == 1 && b[0] >> 4 == 1),
        ("path", b[1] & 0x30 != 0),
        ("mute", b[1] & 0x80 != 0),
        ("pwm", holds(Group::Pwm)),
        ("sctl", holds(Group::SControl)),
        ("comm", holds(Group::Comm)),
    ];
    settings.iter().filter(|(_, kept)| *kept).map(|(name, _)| *name).collect::<Vec<_>>().join(" ")
}

/// A device with everything set, and a timer of 30 s if DTEN allows.
fn configured(rules: ResetRules, dten: Dten, dtmen: bool) -> Host {
    let host = Host::of(Chain::builder(Variant::Adbms1818, 1).reset_rules(rules).dten(dten));
    host.write(WRCFGA, [0xF4, 0x1A, 0x16, 0xA4, 0x01, 0x10]);
    host.write(WRCFGB, [0x1E, 0x10 | (u8::from(dtmen) << 3), 0, 0, 0, 0]);
    [WRPWM, WRSCTRL, WRCOMM].into_iter().for_each(|code| host.write(code, [0x77; 6]));
    host.send(MUTE);
    assert_eq!(kept(&host), "refon gpio limits dcc path mute pwm sctl comm");
    host
}

#[test]
fn the_watchdog_without_a_timer() {
    for (rules, expected) in [(ResetRules::Adbms1818, "comm"), (ResetRules::Ltc6813, "")] {
        let host = configured(rules, Dten::Low, false);
        host.convert(ADCV);
        host.wait(secs(2));
        assert_eq!(host.device(0).core_state(), CoreState::Sleep);
        assert_eq!(kept(&host), expected);
        assert_eq!(host.device(0).register(Group::CellA), [0xFF; 6]);
    }
}

#[test]
fn the_watchdog_with_a_timer_and_then_the_timer() {
    for (rules, dtmen, expected, at_last) in [
        (ResetRules::Adbms1818, true, "dcc path mute pwm sctl comm", "comm"),
        (ResetRules::Ltc6813, false, "dcc path mute pwm sctl", ""),
        (ResetRules::Ltc6813, true, "limits dcc path mute pwm sctl", ""),
    ] {
        let host = configured(rules, Dten::High, dtmen);
        host.wait(secs(29));
        assert_eq!(host.device(0).core_state(), CoreState::ExtendedBalancing);
        assert_eq!(kept(&host), expected);
        host.wait(secs(1));
        assert_eq!(host.device(0).core_state(), CoreState::Sleep);
        assert_eq!(kept(&host), at_last);
    }
}

#[test]
fn the_timer_while_the_host_talks() {
    for (rules, dtmen, expected) in [
        (ResetRules::Adbms1818, true, "refon gpio limits pwm comm"),
        (ResetRules::Ltc6813, false, "refon gpio limits mute comm"),
        (ResetRules::Ltc6813, true, "refon gpio mute comm"),
    ] {
        let host = configured(rules, Dten::High, dtmen);
        host.stay_awake(30);
        assert_eq!(kept(&host), expected);
    }
}

#[test]
fn thermal_shutdown() {
    for (rules, expected) in
        [(ResetRules::Adbms1818, "pwm comm"), (ResetRules::Ltc6813, "mute pwm sctl")]
    {
        let host = configured(rules, Dten::High, false);
        let thsd = || host.read(RDSTATB)[0].unwrap()[5] & 1;
        host.device(0).set_die_temperature(Temperature::from_celsius(149));
        assert_eq!(thsd(), 0);
        host.device(0).set_die_temperature(Temperature::from_celsius(150));
        assert_eq!(kept(&host), expected);
        assert_eq!(host.device(0).timer_left(), None);
        assert_eq!([thsd(), thsd()], [1, 0]);
    }
}

#[test]
fn a_power_cycle_resets_everything() {
    let host = configured(ResetRules::Adbms1818, Dten::High, true);
    host.device(0).power_cycle();
    assert_eq!(kept(&host), "");
    assert_eq!(host.device(0).core_state(), CoreState::Standby);
    assert_eq!([host.answers(), host.answers()], [[true], [true]]);
}

#[test]
fn the_ltc6804_keeps_its_discharge_bits_for_the_timer() {
    let host = Host::of(Chain::builder(Variant::Ltc6804_1, 1).dten(Dten::High));
    host.write(WRCFGA, [0xFD, 1, 2, 3, 4, 0x15]);
    host.wait(secs(29));
    assert_eq!(host.device(0).register(Group::ConfigA), [0xFA, 0, 0, 0, 4, 0x15]);
    host.wait(secs(1));
    assert_eq!(host.device(0).register(Group::ConfigA), [0xFA, 0, 0, 0, 0, 0]);
}
