//! Balancing, its timer, and thermal shutdown, under both readings of the reset rules.

mod support;

use adbms1818::bms_core::Fault as Reported;
use adbms1818::bms_core::blocking::{Balancer, FaultMonitor};
use support::*;

const RULES: [ResetRules; 2] = [ResetRules::Adbms1818, ResetRules::Ltc6813];

fn timer<P: part::Part>(time: u64) -> DischargeTimer<P> {
    DischargeTimer::new(seconds(time)).unwrap()
}

#[test]
fn each_cell_of_every_part_bleeds_alone() {
    fn test<P: part::Part>(variant: Variant) {
        let chips = build(sim::Chain::builder(variant, 3));
        let mut monitor = started(&chips, Chain::<P, 3>::new());
        let count = 3 * usize::from(P::CELLS);
        for cell in 0..count {
            let wanted: Vec<_> = (0..count).map(|other| other == cell).collect();
            monitor.set_balancing(&wanted).unwrap();
            assert_eq!(chips.bleeding_cells(), [cell]);
            let mut read = vec![true; count];
            monitor.read_balancing_into(&mut read).unwrap();
            assert_eq!(read, wanted);
        }
        monitor.stop_balancing().unwrap();
        assert_eq!(chips.bleeding_cells(), []);
        assert_all_right(&monitor.measure_cells().unwrap(), count);
        assert_eq!(chips.violations(), []);
    }
    every_part!(test);
}

#[test]
fn measuring_mutes_and_leaves_the_balancing_as_it_was() {
    let (chips, mut monitor) = three();
    monitor.balance([0, 19, 53]).unwrap();
    chips.clock().advance(Duration::from_millis(10));
    assert_all_right(&monitor.measure_cells().unwrap(), 54);
    assert_eq!(chips.bleeding_cells(), [0, 19, 53]);

    monitor.set_muted(true).unwrap();
    monitor.start_cells().unwrap();
    assert_all_right(&monitor.read_cells().unwrap(), 54);
    monitor.measure_cells().unwrap();
    assert_eq!(monitor.read_balancing().unwrap().is_muted(2), Ok(true));
    assert_eq!(chips.bleeding_cells(), []);
    monitor.set_muted(false).unwrap();
    assert_eq!(chips.bleeding_cells(), [0, 19, 53]);
}

#[test]
fn the_timer_ends_a_round_however_much_the_host_measures() {
    for rules in RULES {
        let (chips, mut monitor) = three_with(|builder| builder.reset_rules(rules));
        monitor.balance_timed([2, 17, 40], timer(60)).unwrap();
        for second in 0..59 {
            chips.clock().advance(Duration::from_millis(980));
            assert_all_right(&monitor.measure_cells().unwrap(), 54);
            let left = monitor.read_balancing().unwrap().time_left(2).unwrap();
            assert_eq!(left, seconds(if second < 30 { 60 } else { 30 }), "{second}");
        }
        assert_eq!(chips.bleeding_cells(), [2, 17, 40]);
        assert_eq!(chips.device(1).timer_left(), None);
        assert!(matches!(monitor.set_gpios(&[]), Err(Error::TimerRunning)));

        monitor.wait(seconds(3)).unwrap();
        monitor.check_config().unwrap();
        // A later write must not revive the round.
        monitor.set_gpios(&[(Gpio::G1, PinState::Low)]).unwrap();
        assert_eq!(chips.bleeding_cells(), []);
    }
}

#[test]
fn a_restartable_timer_allows_writes_and_restarts() {
    let (chips, mut monitor) = three();
    monitor.balance_timed([2], timer(30).restartable()).unwrap();
    monitor.wait(seconds(20)).unwrap();
    monitor.set_gpios(&[(Gpio::G1, PinState::Low)]).unwrap();
    assert!(chips.device(0).timer_left().unwrap() > seconds(29));
    monitor.balance([3]).unwrap();
    assert_eq!((chips.device(0).timer_left(), chips.bleeding_cells()), (None, vec![3]));
}

#[test]
fn a_timer_that_would_not_run_is_refused() {
    let (chips, mut monitor) = three_with(|builder| builder.dten(Dten::Gpio9));
    monitor.set_device_gpios(1, &[(Gpio::G9, PinState::Low)]).unwrap();
    assert!(matches!(
        monitor.balance_timed([0, 18], timer(30)),
        Err(Error::TimerDisabled { device: 1 })
    ));
    assert_eq!(chips.bleeding_cells(), []);
    monitor.balance_timed([0], timer(30)).unwrap();
    assert_eq!(chips.bleeding_cells(), [0]);
}

#[test]
fn pwm_takes_over_when_the_host_falls_silent_in_every_round() {
    for rules in RULES {
        let (chips, mut monitor) = three_with(|builder| builder.reset_rules(rules));
        let mut duties = [Duty::FULL; 54];
        (duties[19], duties[53]) =
            (Duty::from_percent(20).unwrap(), Duty::from_percent(60).unwrap());
        monitor.set_duties(&duties).unwrap();
        // Under one set of rules, the end of this round resets the duties.
        monitor.balance_timed([19, 53], timer(30)).unwrap();
        monitor.wait(seconds(31)).unwrap();

        monitor.balance_timed([0, 19, 53], timer(120)).unwrap();
        chips.clock().advance(seconds(5));
        let mut on = [0; 54];
        for _ in 0..30 {
            chips.clock().advance(seconds(1));
            chips.bleeding_cells().into_iter().for_each(|cell| on[cell] += 1);
        }
        assert_eq!([on[0], on[19], on[53]], [30, 6, 18]);

        // The chips still bleed, although they have lost the rest of their configuration.
        assert_eq!(
            monitor.read_balancing().unwrap().iter().filter(|on| *on == Ok(true)).count(),
            3
        );
        chips.clock().advance(Duration::from_millis(2));
        assert_all_right(&monitor.measure_cells().unwrap(), 54);
        monitor.restore().unwrap();
        assert_eq!(chips.bleeding_cells(), []);
    }
}

#[test]
fn the_timer_monitor_spares_a_low_cell_only_under_the_later_rules() {
    for (rules, bleeding) in [(ResetRules::Ltc6813, &[1][..]), (ResetRules::Adbms1818, &[1, 16])] {
        let (chips, mut monitor) = three_with(|builder| builder.reset_rules(rules));
        monitor.balance_timed([1, 16], timer(300).with_monitor()).unwrap();
        chips.cell(16).set_voltage(mv(2_400));
        chips.clock().advance(seconds(40));
        assert_eq!(chips.bleeding_cells(), bleeding);
    }
}

#[test]
fn a_mute_outlasts_the_timer() {
    let (chips, mut monitor) = three();
    monitor.set_muted(true).unwrap();
    monitor.balance_timed([1], timer(30)).unwrap();
    monitor.wait(seconds(31)).unwrap();
    monitor.balance([1]).unwrap();
    assert_eq!(chips.bleeding_cells(), []);
}

#[test]
fn s_control_sends_levels_and_pulses() {
    let (chips, mut monitor) = three();
    let mut pins = [SPin::OFF; 54];
    (pins[1], pins[35]) = (SPin::ON, SPin::pulses(5).unwrap());
    monitor.set_s_pins(&pins).unwrap();
    assert_eq!((chips.bleeding_cells(), chips.device(1).s_pulses(18)), (vec![1, 35], 5));
    assert!(matches!(monitor.balance([0]), Err(Error::SwitchesInUse)));
    pins[35] = SPin::OFF;
    monitor.set_s_pins(&pins).unwrap();
    assert_eq!(chips.bleeding_cells(), [1]);

    monitor.stop_balancing().unwrap();
    assert_eq!(chips.bleeding_cells(), []);
    monitor.balance([0]).unwrap();
    assert!(matches!(monitor.set_s_pins(&pins), Err(Error::SwitchesInUse)));
    assert_eq!(chips.violations(), []);
}

#[test]
fn stopping_works_on_the_devices_that_answer() {
    let (chips, mut monitor) = three();
    monitor.balance([0, 20, 40]).unwrap();
    chips.link().cut(2);
    assert_eq!(monitor.balance([1]).unwrap_err().device(), Some(2));
    assert_eq!(monitor.stop_balancing().unwrap_err().device(), Some(2));
    assert_eq!(chips.bleeding_cells(), [40]);
}

#[test]
fn nothing_bleeds_after_a_thermal_shutdown_until_it_has_cooled_and_is_cleared() {
    for rules in RULES {
        let (chips, mut monitor) = three_with(|builder| builder.reset_rules(rules));
        monitor.balance([20]).unwrap();
        chips.device(1).set_die_temperature(Temperature::from_celsius(151));
        chips.device(1).set_die_temperature(Temperature::from_celsius(130));
        assert!(monitor.set_gpios(&[]).is_err());
        assert_eq!(chips.bleeding_cells(), []);

        for _ in 0..2 {
            let flags: Vec<_> =
                monitor.measure_status().unwrap().iter().map(Status::thermal_shutdown).collect();
            assert_eq!(flags, [Ok(false), Ok(true), Ok(false)]);
        }
        assert!(monitor.read_faults().unwrap().contains(Reported::DieOvertemperature));
        monitor.restore().unwrap();
        assert!(matches!(monitor.balance([0]), Err(Error::ThermalShutdown { device: 1 })));
        assert!(matches!(
            monitor.clear_thermal_shutdown(),
            Err(Error::ThermalShutdown { device: 1 })
        ));

        chips.device(1).set_die_temperature(Temperature::from_celsius(80));
        monitor.clear_thermal_shutdown().unwrap();
        monitor.balance([20]).unwrap();
        assert_eq!(chips.bleeding_cells(), [20]);
    }
}

#[test]
fn a_thermal_shutdown_survives_a_garbled_answer_and_sleep_is_none() {
    let (chips, mut monitor) = three();
    chips.clock().advance(seconds(3));
    monitor.measure_status().unwrap();
    monitor.restore().unwrap();
    assert_eq!(devices(monitor.thermal_shutdowns()), []);

    let before = frames_before(&chips, [0x00, 0x12], || drop(monitor.measure_status()));
    chips.device(1).set_die_temperature(Temperature::from_celsius(151));
    chips.device(1).set_die_temperature(Temperature::from_celsius(90));
    chips.link().inject_after(before, Fault::FlipMiso { bit: 8 * (4 + 8) });
    assert_eq!(monitor.measure_status().unwrap()[1].thermal_shutdown(), Ok(true));
    assert_eq!(devices(monitor.thermal_shutdowns()), [1]);
}
