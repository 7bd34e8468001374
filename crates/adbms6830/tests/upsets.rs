//! What must hold when a call is cut short, or part of the chain fails.

mod support;

use adbms6830::diagnostics::{Check, Finding, Limits, Verdict};
use bms_sim::peripheral::Eeprom;
use embedded_hal::i2c::I2c;
use support::*;

const SKEW: Defect =
    Defect::AdcOffset { adc: Adc::C, input: 1, offset: Voltage::from_millivolts(300) };

fn minutes(count: u64) -> DischargeTimer {
    DischargeTimer::new(Duration::from_secs(60 * count)).unwrap()
}

#[test]
fn a_silent_device_hides_no_fault_of_another() {
    let (chips, mut monitor) = three();
    chips.link().cut(2);
    monitor.diagnose(&Limits::new()).unwrap();
    chips.device(0).inject(Defect::StuckFlag(sim::Flag::CTrimMultiple));
    assert_eq!(
        monitor.measure_status().unwrap()[0].faults(),
        Ok(FaultFlags::new().with_cmed(true))
    );
}

#[test]
fn an_interrupted_init_leaves_no_flag() {
    for (after, again) in (0..45).flat_map(|after| [(after, true), (after, false)]) {
        let (chips, mut monitor) = on::<3>(sim::Chain::builder(3).ltc6820(), Chain::new());
        chips.link().inject_after(after, Mishap::ErrorBefore);
        _ = monitor.init(config());
        chips.link().clear_faults();
        if again { monitor.init(config()) } else { monitor.restore() }.unwrap();
        assert_eq!(monitor.measure_status().unwrap()[0].faults(), Ok(FaultFlags::new()), "{after}");
        let flags = monitor.take_flags().unwrap()[0].unwrap();
        assert!(flags.under.is_empty() && flags.over.is_empty(), "{after}");
    }
}

#[test]
fn init_forgets_the_flags_from_before_and_restore_keeps_them() {
    let (chips, mut monitor) = three();
    let defect = Defect::StuckFlag(sim::Flag::TestMode);
    chips.device(0).inject(defect);
    monitor.measure_cells().unwrap();
    chips.device(0).repair(defect);
    monitor.restore().unwrap();
    assert!(monitor.measure_status().unwrap()[0].faults().unwrap().tmodchk());
    chips.device(0).inject(defect);
    monitor.measure_cells().unwrap();
    chips.device(0).repair(defect);
    monitor.init(config()).unwrap();
    assert!(monitor.measure_status().unwrap()[0].faults().unwrap().is_empty());
}

#[test]
fn a_wire_that_two_loaded_cells_share_is_not_passed() {
    let mask = 0xFFEF;
    let chain = Chain::new().with_inputs(0, InputMask::from_bits(mask)).unwrap();
    let (chips, mut monitor) = on::<1>(sim::Chain::builder(1).inputs(mask), chain);
    monitor.init(config()).unwrap();
    assert_eq!(
        monitor.check(Check::CellWires, &Limits::new().with_own_wires()).unwrap()[0],
        Verdict::Pass
    );
    chips.device(0).inject(Defect::OpenWire { wire: 4 });
    let blind = Finding::OpenWireBlind(InputMask::from_bits(0b10_1000));
    assert_eq!(monitor.check(Check::CellWires, &Limits::new()).unwrap()[0], Verdict::Fail(blind));
}

#[test]
fn stopped_converters_do_not_pass_for_cells_within_their_limits() {
    let (chips, mut monitor) = three_with(config().with_reference_on(false));
    monitor.start_continuous(Continuous::Cells).unwrap();
    monitor.balance_timed([0, 16, 32], minutes(10)).unwrap();
    chips.clock().advance(ms(3_000));
    chips.cell(1).set_voltage(mv(4_500));
    assert_eq!(reason(monitor.take_flags().unwrap()[0]), Reason::Stale);
    assert_eq!(monitor.take_flags().unwrap()[0].unwrap().over, InputMask::from_bits(0b10));
}

#[test]
fn a_crossed_limit_outlasts_restore_and_sleep() {
    for sleeps in [false, true] {
        let (chips, mut monitor) = three();
        monitor.start_continuous(Continuous::Cells).unwrap();
        for voltage in [4_500, 3_300] {
            chips.cell(0).set_voltage(mv(voltage));
            monitor.wait(ms(20)).unwrap();
        }
        if sleeps {
            monitor.sleep().unwrap();
        }
        monitor.restore().unwrap();
        let flags = monitor.take_flags().unwrap()[0].unwrap();
        assert_eq!((flags.under.bits(), flags.over.bits()), (0, 1));
    }
}

#[test]
fn a_mismatch_outlasts_the_calls_that_clear_its_flag() {
    let calls: [fn(&mut Monitor<3>); 3] = [
        |monitor| assert_eq!(monitor.diagnose(&Limits::new()).unwrap().problems().count(), 0),
        |monitor| _ = monitor.measure_redundant().unwrap(),
        |monitor| monitor.restore().unwrap(),
    ];
    for call in calls {
        let (chips, mut monitor) = three();
        monitor.start_continuous(Continuous::Redundant).unwrap();
        chips.device(0).inject(SKEW);
        monitor.wait(ms(50)).unwrap();
        chips.device(0).repair(SKEW);
        monitor.wait(ms(50)).unwrap();
        call(&mut monitor);
        let cells = monitor.read_continuous(Bank::Latest).unwrap();
        assert_eq!((reason(cells.get(0)), cells.get(1)), (Reason::Redundancy, Ok(step(1))));
        assert_eq!(monitor.read_continuous(Bank::Latest).unwrap().get(0), Ok(step(0)));
    }
}

#[test]
fn a_cell_that_was_never_compared_is_not_redundant() {
    let (chips, mut monitor) = three();
    chips.device(0).inject(Defect::StalledAdc(Adc::S));
    chips.device(0).inject(SKEW);
    monitor.start_continuous(Continuous::Redundant).unwrap();
    monitor.wait(ms(50)).unwrap();
    let cells = monitor.read_continuous(Bank::Latest).unwrap();
    assert_eq!((reason(cells.get(0)), cells.get(16)), (Reason::Stale, Ok(step(16))));
}

#[test]
fn a_repeatable_read_survives_a_stall_inside_a_frame() {
    for (after, byte) in (0..30).flat_map(|after| [4, 7, 10].map(|byte| (after, byte))) {
        let (chips, mut monitor) = three();
        chips.device(1).attach_i2c(Eeprom::c02(chips.clock(), 0x50));
        monitor.i2c(1).unwrap().write(0x50, &[0, 1, 2, 3, 4, 5, 6, 7, 8]).unwrap();
        monitor.wait(ms(10)).unwrap();
        chips.link().inject_after(after, Mishap::StallInside { byte, time: ms(10) });
        let mut read = [0; 8];
        let outcome = monitor.i2c(1).unwrap().repeatable().write_read(0x50, &[0], &mut read);
        assert!(outcome.is_err() || read == [1, 2, 3, 4, 5, 6, 7, 8], "{after} {byte} {read:?}");
    }
}

#[test]
fn the_self_test_neither_erases_nor_invents_a_thermal_shutdown() {
    for (after, is_hot) in (0..80).flat_map(|after| [(after, true), (after, false)]) {
        let (chips, mut monitor) = three();
        let device = chips.device(1);
        if is_hot {
            let heat =
                move |celsius| device.set_die_temperature(Temperature::from_celsius(celsius));
            chips.link().hook_after(after, move || _ = [155, 140].map(&heat));
        } else {
            chips.link().inject_after(after, Mishap::Reset { device: 1 });
        }
        _ = monitor.check(Check::SelfTest, &Limits::new());
        let has_happened = chips.link().pending_faults() == 0;
        chips.link().clear_faults();
        monitor.restore().unwrap();
        assert_eq!(monitor.thermal_shutdowns().contains(1), is_hot && has_happened, "{after}");
    }
}

#[test]
fn a_snapshot_that_was_left_does_not_hold_up_the_gpios() {
    for after in 0..22 {
        let (chips, mut monitor) = three_with(config().with_reference_on(false));
        monitor.start_continuous(Continuous::Cells).unwrap();
        chips.link().inject_after(after, Mishap::ErrorBefore);
        _ = monitor.read_continuous(Bank::Latest);
        chips.link().clear_faults();
        assert_eq!(monitor.measure_gpios().unwrap()[0].reference(), Ok(mv(3_000)), "{after}");
    }
}

#[test]
fn the_round_of_an_earlier_host_ends_once_its_device_answers() {
    let (chips, mut earlier) = three();
    earlier.balance_timed([32], minutes(60)).unwrap();
    let mut monitor: Monitor<3> = Adbms6830::new(chips.spi(), chips.delay(), Chain::new());
    chips.link().cut(2);
    assert_fails!(monitor.init(config()), Error::NoResponse { device: 2, .. });
    chips.link().mend(2);
    monitor.keep_alive().unwrap();
    assert_eq!(chips.device(2).register(sim::Group::PwmA), [0; 6]);
}

#[test]
fn the_duties_are_zeroed_when_the_timer_ends_during_a_wait() {
    let (chips, mut monitor) = three();
    monitor.balance_timed([0], minutes(1)).unwrap();
    monitor.wait(Duration::from_secs(70)).unwrap();
    assert_eq!(chips.device(0).register(sim::Group::PwmA), [0; 6]);
    monitor.start_continuous(Continuous::Redundant).unwrap();
}

#[test]
fn the_filter_starts_anew_after_a_failed_start() {
    for after in 0..22 {
        let (chips, mut monitor) = three_with(config().with_filter(Filter::Hz0_625));
        monitor.start_continuous(Continuous::Cells).unwrap();
        monitor.stop_continuous().unwrap();
        chips.cell(0).set_voltage(mv(4_500));
        chips.link().inject_after(after, Mishap::ErrorBefore);
        _ = monitor.start_continuous(Continuous::Cells);
        chips.link().clear_faults();
        match monitor.read_continuous(Bank::Filtered) {
            Ok(cells) => assert_eq!(cells.get(0), Ok(mv(4_500)), "{after}"),
            failed => assert_fails!(failed, Error::NotStarted),
        }
    }
}

#[test]
fn an_open_gpio_does_not_pass_without_the_test_current() {
    let (chips, mut monitor) = three();
    chips.device(0).inject(Defect::DeadCurrentSource);
    chips.device(0).inject(Defect::OpenGpio { gpio: 1 });
    let limits = Limits::new().with_gpio_wires(&[Gpio::G1], mv(3_000)).unwrap();
    let verdict = monitor.check(Check::GpioWires, &limits).unwrap()[0];
    assert_eq!(verdict, Verdict::Fail(Finding::TestCurrent(Voltage::ZERO)));
}
