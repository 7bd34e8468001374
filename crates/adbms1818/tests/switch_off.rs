//! No fault at a bad moment leaves a cell bleeding, or a check passed that did not run.

mod support;

use adbms1818::commands::Command;
use adbms1818::diagnostics::{Check, Limits, Verdict};
use bms_sim::fault::Line;
use support::*;

const WRCFGB: [u8; 2] = [0x00, 0x24];
const RDCFGA: [u8; 2] = [0x00, 0x02];
const RDSTATB: [u8; 2] = [0x00, 0x12];
const CLRSCTRL: [u8; 2] = [0x00, 0x18];
const CLRSTAT: [u8; 2] = [0x07, 0x13];
const DIAGN: [u8; 2] = [0x07, 0x15];
const ADCV_BLEEDING: [u8; 2] = [0x03, 0x70];
const NO_CELLS: [usize; 0] = [];

fn discharge_limits() -> Limits<part::Adbms1818> {
    Limits::new().with_discharge_drop(Voltage::from_microvolts(100)).unwrap()
}

fn overheat(chips: &sim::Chain) {
    chips.device(1).set_die_temperature(Temperature::from_celsius(155));
}

fn half_a_minute() -> DischargeTimer<part::Adbms1818> {
    DischargeTimer::new(seconds(30)).unwrap()
}

#[test]
fn a_test_switch_that_could_not_be_opened_is_reported_and_opened_later() {
    let (chips, mut monitor, spy) = spied();
    // Two writes for the check's settings and for each of its six steps come first.
    spy.at_nth(WRCFGB, 15, |chips| chips.link().cut(2));
    let error = monitor.check(Check::DischargePath, &discharge_limits()).unwrap_err();
    assert_eq!(error.device(), Some(2));
    assert_eq!(chips.bleeding_cells(), [41, 47, 53]);

    chips.link().mend(2);
    assert_all_right(&monitor.measure_cells().unwrap(), 54);
    assert_eq!(chips.bleeding_cells(), NO_CELLS);
}

#[test]
fn a_stop_that_missed_a_device_is_repeated() {
    let (chips, mut monitor) = three();
    monitor.balance([40]).unwrap();
    chips.link().cut(2);
    assert_eq!(monitor.stop_balancing().unwrap_err().device(), Some(2));
    monitor.measure_cells().unwrap();
    assert_eq!(chips.bleeding_cells(), [40]);

    chips.link().mend(2);
    monitor.keep_alive().unwrap();
    assert_eq!(chips.bleeding_cells(), NO_CELLS);
    assert_eq!(devices(monitor.needs_restore()), [2]);
}

#[test]
fn a_round_ends_when_its_timer_is_disabled() {
    for cell in [40, 52] {
        let (chips, mut monitor) = three();
        monitor.balance_timed([cell], half_a_minute()).unwrap();
        chips.device(2).set_dten(Dten::Low);
        monitor.wait(seconds(1)).unwrap();
        assert_eq!(chips.bleeding_cells(), NO_CELLS);
        assert_eq!(devices(monitor.needs_restore()), [2]);
    }
}

#[test]
fn a_write_does_not_undo_a_thermal_shutdown() {
    for nth in [1, 2] {
        let (chips, mut monitor, spy) = spied();
        monitor.balance([20]).unwrap();
        spy.at_nth(WRCFGB, nth, overheat);
        let error = monitor.set_gpios(&[(Gpio::G1, PinState::Low)]).unwrap_err();
        assert_eq!(error.device(), Some(1));
        assert_eq!(chips.bleeding_cells(), NO_CELLS);
        assert_eq!(devices(monitor.thermal_shutdowns()), [1]);
    }
}

#[test]
fn a_write_after_a_reset_does_not_bleed_a_muted_cell() {
    let (chips, mut monitor, spy) = spied();
    monitor.set_muted(true).unwrap();
    monitor.balance([20]).unwrap();
    spy.at_nth(WRCFGB, 1, |chips| chips.device(1).power_cycle());
    assert!(monitor.set_gpios(&[(Gpio::G1, PinState::Low)]).is_err());
    assert_eq!(chips.bleeding_cells(), NO_CELLS);
}

#[test]
fn the_discharge_check_stops_at_a_thermal_shutdown() {
    let (chips, mut monitor, spy) = spied();
    let mut steps = 0;
    spy.at_each(ADCV_BLEEDING, move |chips| {
        steps += 1;
        assert_eq!(steps, 1, "no further step bleeds");
        overheat(chips);
    });
    let verdicts = monitor.check(Check::DischargePath, &discharge_limits()).unwrap();
    assert!(verdicts.iter().all(|verdict| matches!(verdict, Verdict::Unreadable(_))));
    assert_eq!(chips.bleeding_cells(), NO_CELLS);
}

#[test]
fn a_die_close_to_shutdown_ends_balancing() {
    let (chips, mut monitor) = three();
    monitor.balance_timed([2, 20], half_a_minute()).unwrap();
    chips.device(1).set_die_temperature(Temperature::from_celsius(147));
    monitor.measure_status().unwrap();
    assert_eq!(chips.bleeding_cells(), NO_CELLS);
    assert_eq!(devices(monitor.needs_restore()), []);
}

#[test]
fn a_shutdown_whose_flag_went_unheard_still_counts() {
    let (chips, mut monitor, spy) = spied();
    overheat(&chips);
    let mut lines = [Line::StuckHigh].into_iter();
    spy.at_each(RDSTATB, move |chips| chips.link().set_miso(lines.next().unwrap_or(Line::Working)));
    monitor.restore().unwrap();
    assert!(matches!(monitor.balance([20]), Err(Error::ThermalShutdown { device: 1 })));
}

#[test]
fn stopping_releases_s_pins_that_the_host_believes_off() {
    let (chips, mut monitor, spy) = spied();
    let mut pins = [SPin::OFF; 54];
    pins[20] = SPin::ON;
    monitor.set_s_pins(&pins).unwrap();
    assert!(matches!(monitor.set_duties(&[Duty::FULL; 54]), Err(Error::SwitchesInUse)));
    spy.at_nth(CLRSCTRL, 1, |chips| chips.link().inject_after(0, Fault::LostFrame));
    monitor.send(Command::CLRSCTRL).unwrap();
    assert_eq!(chips.bleeding_cells(), [20]);
    monitor.stop_balancing().unwrap();
    assert_eq!(chips.bleeding_cells(), NO_CELLS);
}

#[test]
fn a_timer_that_ends_between_two_reads_is_no_loss() {
    let (chips, mut monitor, spy) = spied();
    monitor.balance_timed([15], half_a_minute()).unwrap();
    monitor.wait(seconds(29)).unwrap();
    chips.clock().advance(chips.device(0).timer_left().unwrap() - Duration::from_millis(2));
    spy.at_nth(RDCFGA, 1, |chips| chips.clock().advance(Duration::from_millis(3)));
    monitor.check_config().unwrap();
    assert_eq!(chips.bleeding_cells(), NO_CELLS);
}

#[test]
fn an_earlier_multiplexer_pass_does_not_stand_for_a_lost_check() {
    let (_chips, mut monitor, spy) = spied();
    assert_eq!(*monitor.check(Check::Multiplexer, &Limits::new()).unwrap(), [Verdict::Pass; 3]);
    spy.at_each(CLRSTAT, |chips| chips.link().inject_after(0, Fault::LostFrame));
    spy.at_each(DIAGN, |chips| chips.link().inject_after(0, Fault::LostFrame));
    let verdicts = monitor.check(Check::Multiplexer, &Limits::new()).unwrap();
    assert_eq!(*verdicts, [Verdict::Unreadable(Reason::Stale); 3]);
}

#[test]
fn gpio_wires_that_cannot_move_do_not_pass() {
    let (_chips, mut monitor) = three();
    let limits = |gpios| Limits::new().with_gpio_wires(gpios, mv(2_000)).unwrap();
    assert_eq!(*monitor.check(Check::GpioWires, &limits(&[])).unwrap(), [Verdict::Skipped; 3]);
    monitor.set_gpios(&[(Gpio::G2, PinState::Low)]).unwrap();
    let verdicts = monitor.check(Check::GpioWires, &limits(&[Gpio::G2])).unwrap();
    assert_eq!(*verdicts, [Verdict::Unreadable(Reason::NotMeasured); 3]);
}

#[test]
fn an_unfed_watchdog_is_reported() {
    let (chips, mut monitor) = three();
    chips.link().cut(2);
    assert_eq!(monitor.keep_alive().unwrap_err().device(), Some(2));
    let start = chips.clock().now();
    assert_eq!(monitor.wait(seconds(5)).unwrap_err().device(), Some(2));
    assert!(chips.clock().now() - start >= seconds(5));
    assert_eq!(devices(monitor.needs_restore()), []);
}

#[test]
fn init_wakes_a_sleeping_chain_without_retries() {
    let chips = build(sim::Chain::builder(Variant::Adbms1818, 3).ltc6820());
    chips.clock().advance(seconds(3));
    let mut monitor: Three = started(&chips, Chain::new().with_retries(0));
    assert_all_right(&monitor.measure_cells().unwrap(), 54);
}

#[test]
fn a_wake_up_cannot_outlast_the_watchdog() {
    let chain = Chain::<part::Adbms1818, 3>::new();
    let refused = chain.with_wake_time(Duration::from_millis(251)).unwrap_err();
    assert_eq!(refused.max(), Duration::from_millis(250));

    let chips = build(sim::Chain::builder(Variant::Adbms1818, 3).ltc6820());
    let mut monitor = started(&chips, chain.with_wake_time(refused.max()).unwrap());
    chips.link().inject_after(4, Fault::FlipMiso { bit: 40 });
    monitor.check_config().unwrap();
}
