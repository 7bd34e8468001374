//! The GPIOs and the chip's own voltages.

use bms_sim::adbms6830::{Adc, Chain, Defect, Group, Timing};
use bms_sim::analog::Follower;
use bms_sim::{Resistance, Temperature, ViolationKind};

use crate::support::*;

const PULL_DOWN: u16 = 0x100;
const PULL_UP: u16 = 0x180;
const VRES: u16 = 0x46;

/// GPIO n of device 1 has 1.5 V + n × 150 mV, which is code 1000n.
fn wired() -> Host {
    let host = Host::ready(3);
    for gpio in 1..=10 {
        host.device(1).connect_gpio(gpio, mv(1_500 + 150 * gpio as i32));
    }
    host
}

fn all_results(host: &Host) -> Vec<i16> {
    [host.words(1, &RDAUX), host.words(1, &[RDSTATA, RDSTATB])].concat()
}

#[test]
fn all_channels_and_each_alone() {
    let gpios = (1..=10).map(|gpio| 1_000 * gpio);
    // The module has 53.64 V, and the die −40 °C.
    let rest = [-10_000, 4_304, 10_000, 1_650, -1, 12_000, 23_333, 10_000];
    let expected: Vec<i16> = gpios.chain(rest).collect();
    let places = (1..=10).zip(0..).chain((0x40..).zip([12, 15, 16, 13, 11, 10, 17]));
    for (channel, place) in places.chain([(0, usize::MAX)]) {
        let host = wired();
        host.device(1).set_die_temperature(Temperature::from_celsius(-40));
        host.device(1).vregd().set(mv(3_300));
        host.send(0x712);
        host.convert(ADAX | channel);
        let converted = |at| channel == 0 || at == place || at == 14;
        let wanted = (0..18).map(|at| if converted(at) { expected[at] } else { NONE });
        assert_eq!(all_results(&host), wanted.collect::<Vec<_>>(), "{channel:#x}");
    }
}

#[test]
fn aux2_is_a_second_opinion() {
    let host = wired();
    host.device(1).inject(Defect::AdcOffset { adc: Adc::Aux2, input: 2, offset: mv(31) });
    host.device(1).inject(Defect::AdcOffset { adc: Adc::Aux, input: 3, offset: mv(-30) });
    host.convert(ADAX2 | 10);
    assert_eq!(host.words(1, &RDRAX)[8..], [NONE, 10_000, -1, -1]);
    host.send(ADAX);
    host.convert(ADAX2);
    assert_eq!(host.words(1, &RDRAX)[..3], [1_000, 2_210, 3_000]);
    assert_eq!(host.words(1, &RDAUX)[..3], [1_000, 2_000, 2_800]);
}

#[test]
fn old_results_stay_until_their_slot_comes() {
    let host = wired();
    host.convert(ADAX);
    (1..=3).for_each(|gpio| host.device(1).connect_gpio(gpio, mv(1_500)));
    host.send(ADAX);
    host.idle(us(2_300));
    assert_eq!(host.words(1, &RDAUX[..1]), [0, 0, 3_000]);
}

#[test]
fn the_soak_comes_before_each_channel() {
    for (byte, soak) in [(0x38, 0), (0x80, 32), (0xB8, 4_096), (0xC0, 4_096), (0xE0, 65_536)] {
        let host = Host::of(Chain::builder(1).timing(Timing::Typical)).prepared();
        host.write(WRCFGA, [0x81, 0, byte, 0xFF, 0x03, 0]);
        host.send(ADAX);
        host.idle(us(18 * (1_000 + soak) - 1));
        assert!(host.device(0).is_converting(Adc::Aux));
        host.idle(us(1));
        assert!(!host.device(0).is_converting(Adc::Aux));
    }
}

#[test]
fn a_long_soak_outlasts_the_watchdog() {
    let host = Host::ready(1);
    host.write(WRCFGA, [0x81, 0, 0xF8, 0xFF, 0x03, 0]);
    host.send(ADAX);
    host.idle(secs(10));
    assert_eq!(host.device(0).register(Group::AuxA), [0x00, 0x80, 0x00, 0x80, 0x00, 0x80]);
}

#[test]
fn the_test_current_takes_an_open_pin_to_the_rails() {
    let host = wired();
    host.device(1).connect_gpio(1, Follower::new(mv(3_000), Resistance::from_ohms(1_500)));
    host.device(1).inject(Defect::OpenGpio { gpio: 2 });
    for (pull, expected) in
        [(PULL_UP, [12_000, 23_333, 3_000]), (PULL_DOWN, [8_000, -10_000, 3_000])]
    {
        host.convert(ADAX | pull);
        assert_eq!(host.words(1, &RDAUX[..1]), expected);
    }
}

#[test]
fn vres_checks_the_test_current() {
    let host = wired();
    let vres = |pull| {
        host.convert(ADAX | VRES | pull);
        host.words(1, &[RDSTATB])[2]
    };
    assert_eq!([0, 0x080, PULL_UP, PULL_DOWN].map(vres), [10_000, 10_000, 13_333, 6_667]);
    host.device(1).inject(Defect::DeadCurrentSource);
    assert_eq!([PULL_UP, PULL_DOWN].map(vres), [10_000; 2]);
}

#[test]
fn faults_of_the_reference_and_the_supply_wires() {
    let host = wired();
    host.device(1).vref2().set(mv(2_985));
    host.device(1).inject(Defect::SumOffset(mv(375)));
    host.device(1).inject(Defect::NegativeSupplyDrop(mv(-150)));
    host.convert(ADAX);
    assert_eq!(all_results(&host)[10..13], [-11_000, 4_404, 9_900]);
}

#[test]
fn pull_downs_levels_and_the_revision() {
    let host = Host::new(1);
    host.device(0).set_revision(0xA);
    host.device(0).connect_gpio(2, mv(500));
    host.write(WRCFGA, [0x01, 0, 0, 0xFE, 0x01, 0]);
    assert_eq!(host.group(0, RDSTATE), [0xFF, 0xFF, 0xFF, 0xFF, 0xFC, 0xA1]);
    assert_eq!((host.device(0).pull_downs(), host.violated()), (0x201, vec![]));
    host.write(WRCFGA, [0x01, 0, 0, 0xFD, 0x03, 0]);
    assert_eq!(host.violated(), [ViolationKind::GpioContention { gpio: 2 }]);
}
