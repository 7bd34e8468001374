//! Protections, FETs, alarms and balancing.

mod support;

use bms_sim::thermistor::Condition;
use support::*;

fn strict() -> Config {
    config()
        .with_series_fets(false)
        .with_charge_overcurrent(amps(10), ms(100))
        .with_overcurrent(amps(20), ms(300))
        .with_second_overcurrent(amps(50), ms(10))
        .with_charge_temperatures(celsius(0), celsius(45), ms(300))
        .with_discharge_temperatures(celsius(-20), celsius(60), ms(300))
        .with_die_temperature(celsius(90), ms(300))
}

#[test]
fn each_protection_opens_its_fets_in_time_even_on_a_chip_with_empty_masks() {
    use Protection::*;
    type Cause = fn(&Board);
    let cases: [(Cause, &[Protection], Fets); 11] = [
        (|board| board.cell(3).set_voltage(mv(4_201)), &[Overvoltage], Fets::DISCHARGE),
        (|board| board.cell(0).set_voltage(mv(2_799)), &[Undervoltage], Fets::CHARGE),
        (|board| board.pack().set_current(amps(10)), &[ChargeOvercurrent], Fets::DISCHARGE),
        (|board| board.pack().set_current(amps(-21)), &[Overcurrent], Fets::CHARGE),
        (|board| board.pack().set_current(amps(-51)), &[SecondOvercurrent], Fets::CHARGE),
        (|board| board.pack().set_current(amps(-201)), &[ShortCircuit], Fets::OFF),
        (|board| board.thermistor().set_temperature(celsius(46)), &[ChargeTooHot], Fets::DISCHARGE),
        (
            |board| board.thermistor().set_temperature(celsius(61)),
            &[ChargeTooHot, DischargeTooHot],
            Fets::OFF,
        ),
        (
            |board| board.thermistor().set_temperature(celsius(-1)),
            &[ChargeTooCold],
            Fets::DISCHARGE,
        ),
        (
            |board| board.thermistor().set_condition(Condition::Open),
            &[ChargeTooCold, DischargeTooCold],
            Fets::OFF,
        ),
        (|board| board.set_die_temperature(celsius(91)), &[DieTooHot], Fets::OFF),
    ];
    for (cause, protections, left) in cases {
        for is_balancing in [false, true] {
            let (board, mut monitor) = running_on(builder().otp(0x9026, &[0, 0]), strict());
            monitor.balance(is_balancing.then_some(1)).unwrap();
            pass(&board, 500);
            assert_eq!(monitor.read_faults().unwrap(), Faults::NONE);
            cause(&board);
            pass(&board, 300);
            assert_eq!((gates(&board), &tripped(&mut monitor)[..]), (left, protections));
            assert!(monitor.read_faults().unwrap().contains(protections[0].fault()));
            assert_fails!(monitor.set_fets(Fets::ON), Error::Faulted(_));
            assert_eq!(board.violations(), []);
        }
    }
}

#[test]
fn a_fet_does_not_come_on_into_an_alert_and_stays_off_after_the_refusal() {
    let (board, mut monitor) = blank();
    board.cell(1).set_voltage(mv(4_300));
    monitor.init(config().with_overvoltage(mv(4_200), ms(3_000))).unwrap();
    assert!(monitor.set_charge_fet(true).unwrap_err().to_string().ends_with("first: overvoltage"));
    monitor.set_discharge_fet(true).unwrap();
    board.cell(1).set_voltage(mv(3_700));
    pass(&board, 1_000);
    assert_eq!(monitor.read_fets().unwrap(), Fets::DISCHARGE);

    board.cell(1).set_voltage(mv(4_300));
    pass(&board, 3_000);
    monitor.permit_fets(Fets::CHARGE).unwrap();
    assert_eq!(gates(&board), Fets::OFF);
    board.cell(1).set_voltage(mv(4_100));
    pass(&board, 100);
    assert_eq!(gates(&board), Fets::CHARGE);
}

#[test]
fn turning_off_works_without_a_configuration_and_tells_when_it_cannot() {
    let (board, _) = running(config());
    monitor(&board).set_charge_fet(false).unwrap();
    assert_eq!(gates(&board), Fets::DISCHARGE);

    // The body diode wins.
    board.pack().set_current(amps(-5));
    pass(&board, 10);
    assert_fails!(monitor(&board).set_charge_fet(false), Error::Fets { found: Fets::ON });

    // A blank chip ignores the OFF bits.
    let (board, mut monitor) = blank();
    monitor.attach().unwrap();
    assert_fails!(monitor.set_charge_fet(true), Error::Disabled { address: 0x901E });
    monitor.set_fets(Fets::ON).unwrap();
    monitor.set_fets(Fets::ON).unwrap();
    assert_eq!(gates(&board), Fets::ON);
    assert_fails!(monitor.set_charge_fet(false), Error::Disabled { address: 0x901E });
    assert_eq!((gates(&board), board.violations()), (Fets::OFF, vec![]));
}

#[test]
fn turning_off_reaches_a_chip_that_cannot_be_read() {
    let (board, mut monitor) = running(config());
    (0..200).for_each(|skip| board.bus().inject_after(skip, Mishap::FlipMiso { bit: 26 }));
    assert_fails!(monitor.set_charge_fet(false), Error::Checksum { .. });
    assert_eq!(gates(&board), Fets::OFF);
}

#[test]
fn recovery_does_not_turn_a_fet_on_into_the_same_overvoltage() {
    let (board, mut monitor) = running(strict().with_voltage_hysteresis(None));
    board.cell(0).set_voltage(mv(4_300));
    pass(&board, 300);
    board.pack().set_current(amps(5));
    assert!(!monitor.recover(Protection::Overvoltage).unwrap());
    pass(&board, 300);
    board.cell(0).set_voltage(mv(3_700));
    pass(&board, 300);
    assert_eq!(
        (board.pack().charge_passed(), tripped(&mut monitor)),
        (Charge::ZERO, vec![Protection::Overvoltage])
    );
    assert!(monitor.recover(Protection::Overvoltage).unwrap());
    monitor.set_charge_fet(true).unwrap();
}

#[test]
fn the_latch_ends_retries_until_the_host_recovers_even_when_sealed() {
    let (board, mut monitor) =
        running(strict().with_current_latch(2).with_recovery_time(Some(ms(1_000))));
    monitor.seal().unwrap();
    board.pack().set_current(amps(10));
    pass(&board, 10_000);
    assert_eq!(tripped(&mut monitor), [Protection::CurrentLatch, Protection::ChargeOvercurrent]);
    assert_eq!(monitor.read_faults().unwrap(), Faults::NONE.with(Fault::ChargeOvercurrent));
    assert!(!monitor.recover(Protection::CurrentLatch).unwrap());
    pass(&board, 10_000);
    board.pack().set_current(amps(2));
    assert!(monitor.recover(Protection::CurrentLatch).unwrap());
    assert_eq!((gates(&board), board.violations()), (Fets::ON, vec![]));
}

#[test]
fn alarms_are_taken_once_and_a_level_comes_again() {
    let alarms = Alarms::new().with_ssa(true).with_timer_alarm(true).with_cdtoggle(true);
    let (board, mut monitor) = running(config().with_alarms(alarms).with_watchdog(ms(1_000)));
    let timer = Timer::new(ms(5_900)).unwrap();
    assert_eq!(timer.time(), ms(5_000));
    monitor.start_timer(timer).unwrap();
    let start = board.clock().now();
    let taken = monitor.poll_alert(&mut board.alert_pin(), ms(9_000)).unwrap();
    assert!(
        taken.into_bits() == 0x0008 && (board.clock().now() - start).abs_diff(ms(5_000)) < ms(30)
    );
    assert_eq!((monitor.take_alarms().unwrap(), gates(&board)), (Alarms::new(), Fets::ON));

    monitor.start_timer(Timer::new(ms(250)).unwrap()).unwrap();
    monitor.stop_timer().unwrap();
    board.cell(0).set_voltage(mv(4_300));
    pass(&board, 400);
    for _ in 0..2 {
        assert_eq!(monitor.take_alarms().unwrap().into_bits(), 0x8000);
    }
    pass(&board, 1_100);
    assert_eq!(gates(&board), Fets::OFF);
}

#[test]
fn the_detector_shows_that_a_load_is_gone() {
    let config = config().with_charge_detector(Some(ms(150)));
    let (board, mut monitor) = running(config);
    monitor.set_fets(Fets::OFF).unwrap();
    for (load, is_seen) in [(-1, true), (0, false)] {
        board.pack().set_current(amps(load));
        pass(&board, 201);
        assert_eq!(monitor.read_status().unwrap().battery_status().chgdetflag(), is_seen);
    }
}

#[test]
fn pwm_rounds_to_less_current_and_runs_on_one_fet() {
    let pwm = Pwm::new(Fet::Discharge, us(1_000), us(3_000)).unwrap();
    assert_eq!((pwm.on_time().as_nanos(), pwm.off_time().as_nanos()), (976_640, 3_052_500));
    assert!(
        Pwm::new(Fet::Charge, us(30), ms(1)).is_err()
            && Pwm::new(Fet::Discharge, ms(1), ms(32)).is_err()
    );
    let (board, mut monitor) = running(config());
    assert_fails!(monitor.set_pwm(pwm), Error::Disabled { .. });
    monitor.set_config(config().with_pwm(true)).unwrap();
    monitor.set_pwm(pwm).unwrap();
    assert_eq!(board.word(0x6A), 0xA019);
    assert_fails!(monitor.set_pwm(Pwm::new(Fet::Charge, ms(1), ms(1)).unwrap()), Error::PwmInUse);

    // Whether PWM outlasts CONFIG_UPDATE is unknown, so that FET does not return.
    monitor.set_config(config().with_watchdog(ms(9_000))).unwrap();
    assert_eq!(monitor.read_fets().unwrap(), Fets::CHARGE);
    monitor.stop_pwm(Fet::Discharge).unwrap();
    assert_eq!((board.word(0x6A), board.violations()), (0, vec![]));
}

#[test]
fn balancing_lasts_20_s_and_a_refusal_is_reported() {
    let (board, mut monitor) =
        running(config().with_balancing_temperatures(celsius(5), celsius(40)));
    for _ in 0..2 {
        monitor.balance([0, 1]).unwrap();
        pass(&board, 19_000);
        assert_eq!(board.balancing_cells(), [0, 1]);
    }
    pass(&board, 1_100);
    assert_eq!(monitor.read_balancing().unwrap().cells().count(), 0);

    board.thermistor().set_temperature(celsius(41));
    pass(&board, 100);
    assert_fails!(monitor.balance([0]), Error::BalancingBarred);
    board.thermistor().set_temperature(celsius(25));
    board.cell(2).set_voltage(mv(4_300));
    pass(&board, 100);
    assert_fails!(monitor.balance([0]), Error::Faulted(_));
    // Once it has tripped, the high cell can be bled.
    pass(&board, 300);
    monitor.balance([2]).unwrap();

    let (board, mut monitor) = running(config());
    board.thermistor().set_condition(Condition::Shorted);
    pass(&board, 100);
    assert!(monitor.balance([0]).unwrap_err().to_string().contains("TS is not grounded"));
}
