//! Each check passes on good hardware, and names the defect that it is made for.

mod support;

use adbms1818::bms_core::{Current, Resistance};
use adbms1818::diagnostics::{Check, Finding, Limits, Verdict};
use support::*;

fn all_limits() -> Limits<part::Adbms1818> {
    Limits::new()
        .with_discharge_drop(mv(50))
        .unwrap()
        .with_gpio_wires(&[Gpio::G2, Gpio::G9], mv(3_000))
        .unwrap()
}

/// The problems that a whole diagnosis finds when `prepare` has worked on device 1.
fn problems(prepare: impl FnOnce(sim::Device)) -> Vec<(Check, String)> {
    let (chips, mut monitor) = three();
    prepare(chips.device(1));
    let report = monitor.diagnose(&all_limits()).unwrap();
    assert_eq!(report.skipped().count(), 0);
    assert!(report.problems().all(|(_, device, _)| device == 1), "{report:?}");
    report.problems().map(|(check, _, verdict)| (check, verdict.to_string())).collect()
}

#[test]
fn good_parts_pass_what_they_have_and_skip_the_rest() {
    fn test<P: part::Part>(variant: Variant) {
        let chips = build(sim::Chain::builder(variant, 3));
        for mode in [AdcMode::KHZ_27, AdcMode::KHZ_14, AdcMode::KHZ_2] {
            let mut monitor = started(&chips, Chain::<P, 3>::new().with_adc_mode(mode));
            monitor.balance([3]).unwrap();
            let report =
                monitor.diagnose(&Limits::new().with_discharge_drop(mv(50)).unwrap()).unwrap();
            assert_eq!(report.problems().collect::<Vec<_>>(), [], "{}", P::NAME);
            let skipped = match &P::NAME[..7] {
                "LTC6804" => &[Check::Overlap, Check::Redundancy, Check::GpioWires][..],
                "LTC6811" => &[Check::Redundancy, Check::GpioWires],
                _ => &[Check::GpioWires],
            };
            assert_eq!(report.skipped().collect::<Vec<_>>(), skipped);
            assert_eq!(chips.bleeding_cells(), [3]);
            monitor.check_config().unwrap();
        }
        assert_eq!(chips.violations(), []);
    }
    every_part!(test);
}

#[test]
fn each_defect_fails_its_check_on_its_device() {
    for (defect, check, text) in [
        (Defect::CellSelfTest { input: 18 }, Check::SelfTest, "CVST gave"),
        (Defect::AuxSelfTest, Check::SelfTest, "AXST gave"),
        (Defect::StatusSelfTest, Check::SelfTest, "STATST gave"),
        (Defect::Multiplexer, Check::Multiplexer, "decoder failed"),
        (Defect::SumOffset(mv(600)), Check::Sum, "off the cells"),
        (Defect::AdcOffset { adc: 3, offset: mv(10) }, Check::Overlap, "0.01 V apart on input 13"),
        (Defect::CellRedundancy { input: 9 }, Check::Redundancy, "redundancy fault on inputs {9}"),
        (Defect::DeadRedundancyChecker, Check::Redundancy, "blind on inputs {1, 2, 3, 4, 5, 6}"),
        (Defect::OpenWire { wire: 7 }, Check::CellWires, "open wire: C7"),
        (Defect::OpenGpio { gpio: 9 }, Check::GpioWires, "open GPIO: {9}"),
        (Defect::DeadSwitch { input: 14 }, Check::DischargePath, "on inputs {14}"),
        (Defect::StuckSwitch { input: 5 }, Check::DischargePath, "on inputs {5}"),
    ] {
        let found = problems(|device| device.inject(defect));
        assert!(
            matches!(&found[..], [(failed, said)] if *failed == check && said.contains(text)),
            "{defect:?}: {found:?}"
        );
    }
}

#[test]
fn rails_are_judged_at_the_datasheet_limits() {
    type Rail = fn(&sim::Device) -> bms_sim::analog::Rail;
    let rails: [(Rail, _, _, _); 3] = [
        (sim::Device::vref2, Check::Reference, 2_992, 3_012),
        (sim::Device::vreg, Check::Supplies, 4_500, 5_500),
        (sim::Device::vregd, Check::Supplies, 2_700, 3_600),
    ];
    for (rail, check, low, high) in rails {
        let (chips, mut monitor) = three();
        for (millivolts, good) in [(low - 1, false), (low, true), (high, true), (high + 1, false)] {
            rail(&chips.device(1)).set(mv(millivolts));
            let verdict = monitor.check(check, &Limits::new()).unwrap()[1];
            assert_eq!(
                (verdict == Verdict::Pass, matches!(verdict, Verdict::Fail(_))),
                (good, !good)
            );
        }
    }
}

fn open_wires<P: part::Part, const N: usize>(
    monitor: &mut Driver<P, N>,
    limits: &Limits<P>,
) -> Vec<u8> {
    match monitor.check(Check::CellWires, limits).unwrap()[1] {
        Verdict::Fail(Finding::OpenWires(wires)) => wires.iter().collect(),
        Verdict::Pass => Vec::new(),
        other => panic!("{other}"),
    }
}

#[test]
fn every_open_wire_of_every_part_is_named() {
    fn test<P: part::Part>(variant: Variant) {
        let chips = build(sim::Chain::builder(variant, 3));
        let mut monitor = started(&chips, Chain::<P, 3>::new());
        for wire in 0..=P::CELLS {
            chips.device(1).repair_all();
            chips.device(1).inject(Defect::OpenWire { wire: wire.into() });
            assert_eq!(open_wires(&mut monitor, &Limits::new()), [wire], "{}", P::NAME);
        }
    }
    every_part!(test);
}

#[test]
fn open_wires_beside_unused_inputs_are_named_after_the_cell_below() {
    let mask = 0x1F7DF;
    let chips = build(sim::Chain::builder(Variant::Adbms1818, 2).device_inputs(1, mask));
    let chain =
        Chain::<part::Adbms1818, 2>::new().with_inputs(1, InputMask::from_bits(mask)).unwrap();
    let mut monitor = started(&chips, chain);
    assert_eq!(open_wires(&mut monitor, &Limits::new()), []);
    for wire in [4, 5, 7, 11, 17] {
        chips.device(1).repair_all();
        chips.device(1).inject(Defect::OpenWire { wire: wire.into() });
        assert_eq!(open_wires(&mut monitor, &Limits::new()), [wire]);
    }
}

#[test]
fn an_open_wire_is_found_behind_any_capacitor_unless_a_smaller_one_is_declared() {
    let declaring = |capacitance| Limits::new().with_pin_capacitance(capacitance).unwrap();
    for nanofarads in [100, 220, 470, 1_000, 2_200] {
        let capacitance = Capacitance::from_nanofarads(nanofarads);
        let too_small = declaring(Capacitance::from_nanofarads(10));
        for (limits, found) in
            [(too_small, &[][..]), (Limits::new(), &[3]), (declaring(capacitance), &[3])]
        {
            let (chips, mut monitor) = three_with(|chain| chain.filter_capacitance(capacitance));
            assert_eq!(open_wires(&mut monitor, &limits), []);
            chips.device(1).inject(Defect::OpenWire { wire: 3 });
            assert_eq!(open_wires(&mut monitor, &limits), found, "{capacitance}");
        }
    }
}

/// The verdict of device 1 for a step of 150 A, up and down, before each frame of `check` in turn.
fn verdicts_under_a_load_step(check: Check, defect: Option<Defect>) -> Vec<Verdict> {
    let mut verdicts = Vec::new();
    for (from, to) in [(-150, 0), (0, -150)] {
        for frame in 0.. {
            let (chips, mut monitor) = three();
            let pack = chips.pack().clone();
            pack.cells().for_each(|cell| cell.set_resistance(Resistance::from_milliohms(3)));
            pack.set_current(Current::from_amps(from));
            defect.into_iter().for_each(|defect| chips.device(1).inject(defect));
            chips.link().hook_after(frame, move || pack.set_current(Current::from_amps(to)));
            verdicts.push(monitor.check(check, &all_limits()).unwrap()[1]);
            if chips.link().pending_faults() > 0 {
                break;
            }
        }
    }
    verdicts
}

#[test]
fn a_load_step_neither_fails_a_sound_board_nor_passes_a_faulty_one() {
    const DISTURBED: Verdict = Verdict::Unreadable(Reason::Disturbed);
    for (check, defect) in [
        (Check::Sum, Defect::SumOffset(mv(600))),
        (Check::CellWires, Defect::OpenWire { wire: 3 }),
        (Check::DischargePath, Defect::DeadSwitch { input: 4 }),
    ] {
        for verdict in verdicts_under_a_load_step(check, None) {
            assert!(matches!(verdict, Verdict::Pass | DISTURBED), "{check}: {verdict}");
        }
        for verdict in verdicts_under_a_load_step(check, Some(defect)) {
            assert!(matches!(verdict, Verdict::Fail(_) | DISTURBED), "{check}: {verdict}");
        }
    }
}

#[test]
fn a_thermistor_divider_is_not_an_open_gpio() {
    let found = problems(|device| {
        let sensor = bms_sim::thermistor::Thermistor::xh103();
        let divider = bms_sim::analog::Divider::pull_up(
            &device.vref2(),
            Resistance::from_ohms(10_000),
            &sensor,
        );
        device.connect_gpio(2, divider);
    });
    assert_eq!(found, []);
}

#[test]
fn a_check_that_could_not_run_does_not_pass() {
    let (chips, mut monitor) = three();
    chips.link().cut(2);
    let report = monitor.diagnose(&all_limits()).unwrap();
    for &check in Check::ALL {
        assert_eq!(
            report.verdicts(check),
            [Verdict::Pass, Verdict::Pass, Verdict::Unreadable(Reason::NoResponse)]
        );
    }
}

#[test]
fn an_overheated_device_fails_and_nothing_is_bled() {
    let (chips, mut monitor) = three();
    chips.device(1).set_die_temperature(Temperature::from_celsius(151));
    let report = monitor.diagnose(&all_limits()).unwrap();
    assert_eq!(report.verdicts(Check::Supplies)[1], Verdict::Fail(Finding::ThermalShutdown));
    assert_eq!(
        report.verdicts(Check::DischargePath),
        [Verdict::Unreadable(Reason::NotMeasured); 3]
    );
}

#[test]
fn test_patterns_are_never_read_as_cells() {
    let (_, mut monitor) = three();
    monitor.start_cells().unwrap();
    monitor.check(Check::SelfTest, &Limits::new()).unwrap();
    assert!(matches!(monitor.read_cells(), Err(Error::NotStarted)));
    assert_all_right(&monitor.measure_cells().unwrap(), 54);
}

#[test]
fn diagnostics_refuse_to_disturb_a_timer_or_a_mute() {
    let (_, mut monitor) = three();
    monitor.balance_timed([0], DischargeTimer::new(seconds(30)).unwrap()).unwrap();
    assert!(matches!(monitor.diagnose(&Limits::new()), Err(Error::TimerRunning)));
    monitor.stop_balancing().unwrap();
    monitor.set_muted(true).unwrap();
    assert!(matches!(monitor.diagnose(&Limits::new()), Err(Error::SwitchesInUse)));
}
