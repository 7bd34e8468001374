//! Each check passes on a sound chain, and finds its fault.

mod support;

use adbms6830::diagnostics::{Check, Limits, Verdict};
use bms_core::blocking::FaultMonitor;
use bms_sim::adbms6830::Flag as Bit;
use support::*;

fn limits() -> Limits {
    Limits::new().with_gpio_wires(&[Gpio::G2, Gpio::G9], mv(3_000)).unwrap()
}

fn wired() -> (sim::Chain, Monitor<3>) {
    let (chips, monitor) = three();
    chips.devices().for_each(|device| {
        [2, 9].into_iter().for_each(|gpio| device.connect_gpio(gpio, mv(2_100)))
    });
    (chips, monitor)
}

fn problems(monitor: &mut Monitor<3>) -> Vec<String> {
    let report = monitor.diagnose(&limits()).unwrap();
    report
        .problems()
        .map(|(check, device, verdict)| format!("{device} {check} {verdict}"))
        .collect()
}

#[test]
fn a_sound_chain_passes_and_goes_on_as_before() {
    let (chips, mut monitor) = wired();
    monitor.start_continuous(Continuous::Cells).unwrap();
    monitor.balance([1, 40]).unwrap();
    let start = chips.clock().now();
    let report = monitor.diagnose(&limits()).unwrap();
    assert_eq!((report.problems().count(), report.skipped().count()), (0, 0), "{report:?}");
    assert!(chips.clock().now() - start < ms(500));
    assert!(chips.device(0).is_converting(Adc::C) && chips.bleeding_cells() == [1, 40]);
    assert!(monitor.take_flags().unwrap().iter().all(|flags| flags.unwrap().over.is_empty()));
    assert!(monitor.read_faults().unwrap().is_empty() && monitor.thermal_shutdowns().is_empty());
    assert_eq!(chips.violations(), []);

    monitor.balance_timed([1], DischargeTimer::new(ms(60_000)).unwrap()).unwrap();
    let skipped: Vec<_> = monitor.diagnose(&Limits::new()).unwrap().skipped().collect();
    assert_eq!(skipped, [Check::Thresholds, Check::GpioRedundancy, Check::GpioWires]);
}

#[test]
fn each_defect_fails_its_check_on_its_device() {
    for (defect, expected) in [
        (Defect::StuckFlag(Bit::CTrimMultiple), "fault flags FAIL: flags are set: CMED"),
        (Defect::OscillatorCount(72), "fault flags FAIL: the oscillator counts 72"),
        (Defect::DeadFlag(Bit::Spi), "self-test FAIL: flags cannot be set: SPIFLT"),
        (Defect::DeadFlag(Bit::ThermalShutdown), "self-test FAIL: flags cannot be set: THSD"),
        (Defect::DeadFlag(Bit::Oscillator), "self-test FAIL: flags cannot be set: OSCCHK"),
        (Defect::SumOffset(mv(900)), "sum of cells FAIL: the sum is 0.9"),
        (
            Defect::AdcOffset { adc: Adc::S, input: 7, offset: mv(12) },
            "redundancy FAIL: the two ADCs differ on inputs {7}",
        ),
        (
            Defect::DeadThresholds { input: 16 },
            "thresholds FAIL: the limits are not compared on inputs {16}",
        ),
        (
            Defect::DeadOpenWireSwitch { input: 4 },
            "cell wires FAIL: the open-wire test is blind on inputs {4}",
        ),
        (
            Defect::AdcOffset { adc: Adc::Aux2, input: 9, offset: mv(30) },
            "GPIO redundancy FAIL: the two AUX ADCs differ on GPIO {9}",
        ),
        (Defect::OpenGpio { gpio: 2 }, "GPIO wires FAIL: open GPIO: {2}"),
    ] {
        let (chips, mut monitor) = wired();
        chips.device(1).inject(defect);
        let found = problems(&mut monitor);
        assert!(
            matches!(&found[..], [one] if one.starts_with(&format!("1 {expected}"))),
            "{defect:?}: {found:?}"
        );
    }
    let (chips, mut monitor) = wired();
    chips.device(1).inject(Defect::DeadCurrentSource);
    let found = problems(&mut monitor);
    assert!(
        found[0].starts_with("1 test current FAIL") && found[1].starts_with("1 GPIO wires FAIL")
    );
    let (chips, mut monitor) = wired();
    chips.device(0).vref2().set(mv(3_015));
    chips.device(2).vregd().set(mv(3_660));
    let found = problems(&mut monitor).join("; ");
    assert!(
        found.contains("0 reference FAIL") && found.contains("2 supplies FAIL: the digital"),
        "{found}"
    );
}

#[test]
fn every_open_wire_is_named() {
    for (mask, top) in [(0xFFFF, 16), (0x0FFF, 12)] {
        for wire in 0..=top {
            let chain = Chain::<3>::new().with_inputs(2, InputMask::from_bits(mask)).unwrap();
            let (chips, mut monitor) = on(sim::Chain::builder(3).device_inputs(2, mask), chain);
            monitor.init(config()).unwrap();
            chips.device(2).inject(Defect::OpenWire { wire });
            let verdicts = monitor.check(Check::CellWires, &Limits::new()).unwrap();
            assert_eq!(verdicts[..2], [Verdict::Pass; 2]);
            assert_eq!(verdicts[2].to_string(), format!("FAIL: open wire: C{wire}"));
        }
    }
}

#[test]
fn a_check_that_cannot_run_does_not_pass() {
    let (chips, mut monitor) = wired();
    chips.link().cut(2);
    chips.device(1).inject(Defect::StalledAdc(Adc::S));
    monitor.set_device_gpios(0, &[(Gpio::G2, PinState::Low)]).unwrap_err();
    let report = monitor.diagnose(&limits()).unwrap();
    assert!(
        Check::ALL.iter().all(|&check| matches!(report.verdicts(check)[2], Verdict::Unreadable(_)))
    );
    assert_eq!(
        report.verdicts(Check::CellWires)[..2],
        [Verdict::Pass, Verdict::Unreadable(Reason::NotConverted)]
    );
    assert_ne!(report.verdicts(Check::Redundancy)[1], Verdict::Pass);
    assert_eq!(report.verdicts(Check::GpioWires)[0], Verdict::Unreadable(Reason::NotMeasured));
}
