//! Balancing, the watchdog and low power.

mod support;

use adbms6830::commands::{Command, OpenWire, Run};
use adbms6830::registers::*;
use bms_sim::adbms6830::CoreState;
use support::*;

fn minutes(minutes: u64) -> DischargeTimer {
    DischargeTimer::new(ms(60_000 * minutes)).unwrap()
}

/// In how many of 150 moments of one period `cell` bleeds.
fn moments(chips: &sim::Chain, cell: usize) -> usize {
    let bleeds = |_: &u32| {
        chips.clock().advance(ms(937) / 150);
        chips.bleeding_cells().contains(&cell)
    };
    (0..150).filter(bleeds).count()
}

#[test]
fn cells_bleed_while_the_watchdog_is_fed_and_are_measured_muted() {
    let (chips, mut monitor) = three();
    monitor.balance([0, 1, 31, 32]).unwrap();
    assert_fails!(monitor.balance([48]), Error::Count(_));
    monitor.wait(ms(10_000)).unwrap();
    assert_eq!(closed(&chips), [3, 0x8000, 1]);
    let seen = chips.clone();
    // Four pulses, MUTE and its read come first.
    chips.link().hook_after(6, move || assert_eq!(closed(&seen), [0; 3]));
    assert!(monitor.measure_cells().unwrap().iter().eq(steps(48)));
    let balancing = monitor.read_balancing().unwrap();
    assert!(balancing.inputs(1).unwrap().iter().eq([16]) && balancing.is_muted(1) == Ok(false));

    chips.clock().advance(ms(2_000));
    assert_fails!(monitor.check_config(), Error::ConfigLost { device: 0 });
    monitor.restore().unwrap();
    assert_eq!((closed(&chips), chips.violations()), (vec![0; 3], vec![]));
}

#[test]
fn pwm_runs_without_the_host_until_the_timer_ends() {
    let (chips, mut monitor) = three();
    // Trap 10: continuous S-ADCs would keep it off.
    monitor.send(Command::adsv(Run::Continuous, OpenWire::Off)).unwrap();
    monitor.balance_timed([2, 46], minutes(2)).unwrap();
    assert_eq!(moments(&chips, 46), 150);
    monitor.set_duties(&[Duty::from_percent(40).unwrap(); 48]).unwrap();
    assert_eq!(
        (moments(&chips, 46), monitor.read_balancing().unwrap().time_left(2)),
        (60, Ok(ms(120_000)))
    );
    assert_fails!(monitor.set_config(0, Config::new()), Error::TimerRunning);
    monitor.set_gpios(&[(Gpio::G1, PinState::Low)]).unwrap();

    chips.clock().advance(ms(110_000));
    assert_eq!((moments(&chips, 2), moments(&chips, 3)), (60, 0));
    chips.clock().advance(ms(10_000));
    assert_eq!(moments(&chips, 2), 0);
}

#[test]
fn the_end_of_the_timer_is_no_loss_and_ends_no_other_round() {
    let (chips, mut monitor) = three();
    monitor.balance_timed([2], minutes(1)).unwrap();
    monitor.set_muted(true).unwrap();
    monitor.wait(ms(61_000)).unwrap();
    monitor.check_config().unwrap();
    assert!(chips.device(0).is_muted() && chips.device(0).register(sim::Group::PwmA) == [0; 6]);
}

#[test]
fn the_monitor_spares_an_empty_cell_and_needs_a_limit() {
    let (_, mut unlimited) = three_with(Config::new());
    assert_fails!(
        unlimited.balance_timed([16], minutes(9).with_monitor()),
        Error::NoLimit { device: 1 }
    );
    let (chips, mut monitor) = three();
    monitor.balance_timed([16, 17], minutes(9).with_monitor()).unwrap();
    chips.cell(17).set_voltage(mv(2_900));
    chips.clock().advance(ms(40_000));
    assert_eq!(chips.bleeding_cells(), [16]);
}

#[test]
fn stopping_is_for_good_where_muting_is_not() {
    let (chips, mut monitor) = three_with(config().with_reference_on(false));
    monitor.balance_timed([0, 16, 32], minutes(9)).unwrap();
    monitor.set_muted(true).unwrap();
    chips.clock().advance(ms(3_000));
    assert_eq!(chips.bleeding_cells(), [0, 16, 32]);
    // The driver finds the mute gone, and ends the round.
    assert_fails!(monitor.check_config(), Error::ConfigLost { .. });
    chips.clock().advance(ms(3_000));
    assert!(chips.bleeding_cells().is_empty() && chips.device(0).core_state() == CoreState::Sleep);
}

#[test]
fn a_device_that_was_out_of_reach_is_switched_off_when_it_is_back() {
    let (chips, mut monitor) = three();
    monitor.balance_timed([0, 47], minutes(9)).unwrap();
    chips.link().cut(2);
    assert_fails!(monitor.stop_balancing(), Error::NoResponse { device: 2, .. });
    assert_eq!(chips.bleeding_cells(), [47]);
    chips.link().mend(2);
    monitor.keep_alive().unwrap();
    assert!(chips.bleeding_cells().is_empty());
}

#[test]
fn nothing_bleeds_after_a_thermal_shutdown_until_the_die_has_cooled() {
    let (chips, mut monitor) = three();
    monitor.balance([0, 16]).unwrap();
    chips.device(1).set_die_temperature(Temperature::from_celsius(151));
    assert_eq!(monitor.measure_status().unwrap()[1].thermal_shutdown(), Ok(true));
    assert!(chips.bleeding_cells().is_empty());

    // A host that starts anew finds it too.
    let mut monitor = Monitor::<3>::new(chips.spi(), chips.delay(), Chain::new());
    monitor.init(config()).unwrap();
    assert_fails!(monitor.balance([0]), Error::ThermalShutdown { device: 1 });
    assert_fails!(
        monitor.write_register(&[ConfigB::new().with_dcc(1); 3]),
        Error::ThermalShutdown { .. }
    );
    assert_fails!(monitor.clear_thermal_shutdown(), Error::ThermalShutdown { device: 1 });
    assert!(chips.bleeding_cells().is_empty());
    chips.device(1).set_die_temperature(Temperature::from_celsius(120));
    monitor.clear_thermal_shutdown().unwrap();
    monitor.balance([0]).unwrap();
}

#[test]
fn sleep_keeps_the_retention_bytes_and_nothing_else() {
    let (chips, mut monitor) = three();
    let bytes = [1, 2, 3].map(|byte| Retention([byte, 0, 0, 0, 0, 9]));
    monitor.write_register(&bytes).unwrap();
    monitor.balance([0]).unwrap();
    monitor.sleep().unwrap();
    assert!(chips.devices().all(|device| device.core_state() == CoreState::Sleep));
    assert_eq!(
        (&monitor.read_register().unwrap()[..], monitor.needs_restore().count()),
        (&bytes.map(Ok)[..], 3)
    );
    monitor.restore().unwrap();
    assert_eq!(chips.violations(), []);
}

#[test]
fn low_power_monitoring_watches_the_cells_until_restore() {
    let (chips, mut monitor) = three();
    let config = MonitorConfig::new().with_ndev(0x45).with_gpio_mask(Bits::MAX);
    monitor.write_register(&[config; 3]).unwrap();
    // 2.5 and 4.2 V.
    let limits =
        MonitorCellLimits::new().with_uv(Bits::from_bits(0x1A1)).with_ov(Bits::from_bits(0x465));
    monitor.write_register(&[limits.with_dv(Bits::MAX); 3]).unwrap();
    monitor.balance([0]).unwrap();
    monitor.start_low_power_monitoring().unwrap();
    chips.cell(20).set_voltage(mv(4_300));
    chips.clock().advance(ms(60_000));

    let flags = monitor.read_register::<MonitorFlags>().unwrap();
    assert!(flags.iter().map(|flags| flags.unwrap().cov()).eq([false, true, false]));
    assert_fails!(monitor.measure_cells(), Error::LowPower);
    assert!(chips.bleeding_cells().is_empty());
    // A host that starts anew ends it too.
    let mut monitor = Monitor::<3>::new(chips.spi(), chips.delay(), Chain::new());
    monitor.init(support::config()).unwrap();
    assert_eq!(
        (monitor.measure_cells().unwrap().get(21), chips.violations()),
        (Ok(step(21)), vec![])
    );
}
