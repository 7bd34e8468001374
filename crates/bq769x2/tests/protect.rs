//! Faults, FETs, alarms and balancing.

mod support;

use bq769x2::commands::Command;
use bq769x2::memory::*;
use support::*;

on_every_transport!(
    trap_1_each_fet_switches_alone,
    trap_7_each_protection_trips_its_fets_and_recovers,
    a_fet_is_not_turned_on_against_a_fault,
    a_body_diode_is_reported,
    trap_17_tied_fets_switch_together,
    a_latch_holds_until_it_is_released,
    a_permanent_fail_is_named_and_may_freeze_the_results,
    precharge_and_predischarge_count_as_on,
    alarms_raise_alert_and_are_taken_once,
    balancing_is_verified_and_times_out,
    the_chip_balances_by_itself,
);

fn trap_1_each_fet_switches_alone<T: Transport>() {
    let all = [Fets::OFF, Fets::CHARGE, Fets::DISCHARGE, Fets::ON];
    let (board, mut monitor) = running::<T>(config());
    for (from, on) in all.into_iter().flat_map(|from| [(from, false), (from, true)]) {
        monitor.set_fets(from).unwrap();
        assert_eq!((gates(&board), monitor.read_fets().unwrap()), (from, from));
        monitor.set_charge_fet(on).unwrap();
        pass(&board, 600);
        assert_eq!(gates(&board), Fets { charge: on, ..from });

        // A new host knows nothing of what was held off.
        let mut other = T::monitor(&board, circuit());
        other.attach().unwrap();
        other.set_discharge_fet(!from.discharge).unwrap();
        pass(&board, 600);
        assert_eq!(gates(&board), Fets { charge: on, discharge: !from.discharge });
    }
    assert_clean(&board);
}

fn trap_7_each_protection_trips_its_fets_and_recovers<T: Transport>() {
    let config = config()
        .with_series_fets(false)
        .with_charge_overcurrent(amps(20), ms(10))
        .with_sustained_overcurrent(amps(10), ms(1_000))
        .with_overcurrent(amps(40), ms(100))
        .with_second_overcurrent(amps(80), ms(10))
        .with_charge_temperatures(celsius(0), celsius(45), ms(0))
        .with_discharge_temperatures(celsius(-20), celsius(60), ms(0))
        .with_die_temperatures(celsius(-30), celsius(75), ms(0))
        .with_fet_temperature(celsius(90), ms(0));
    let (board, mut monitor) = running::<T>(config);
    let sensor = |pin, degrees| board.thermistor(pin).set_temperature(celsius(degrees));
    let load = |current| board.pack().set_current(amps(current));
    use Protection::*;
    let cases: [(&dyn Fn(), &[Protection], Fault, Fets); 14] = [
        (
            &|| board.cell(3).set_voltage(mv(4_201)),
            &[Overvoltage],
            Fault::Overvoltage,
            Fets::DISCHARGE,
        ),
        (
            &|| board.cell(1).set_voltage(mv(2_800)),
            &[Undervoltage],
            Fault::Undervoltage,
            Fets::CHARGE,
        ),
        (&|| load(21), &[ChargeOvercurrent], Fault::ChargeOvercurrent, Fets::DISCHARGE),
        (&|| load(-11), &[SustainedOvercurrent], Fault::DischargeOvercurrent, Fets::CHARGE),
        (&|| load(-41), &[Overcurrent], Fault::DischargeOvercurrent, Fets::CHARGE),
        (&|| load(-81), &[SecondOvercurrent], Fault::DischargeOvercurrent, Fets::CHARGE),
        (&|| load(-201), &[ShortCircuit], Fault::ShortCircuit, Fets::OFF),
        (&|| sensor(sim::Pin::Ts1, -1), &[ChargeTooCold], Fault::Undertemperature, Fets::DISCHARGE),
        (
            &|| sensor(sim::Pin::Ts1, -21),
            &[ChargeTooCold, DischargeTooCold],
            Fault::Undertemperature,
            Fets::OFF,
        ),
        (&|| sensor(sim::Pin::Ts1, 46), &[ChargeTooHot], Fault::Overtemperature, Fets::DISCHARGE),
        (
            &|| sensor(sim::Pin::Ts1, 61),
            &[ChargeTooHot, DischargeTooHot],
            Fault::Overtemperature,
            Fets::OFF,
        ),
        (&|| sensor(sim::Pin::Ts3, 91), &[FetTooHot], Fault::Overtemperature, Fets::OFF),
        (
            &|| board.set_die_temperature(celsius(76)),
            &[DieTooHot],
            Fault::DieOvertemperature,
            Fets::OFF,
        ),
        (
            &|| board.set_die_temperature(celsius(-31)),
            &[DieTooCold],
            Fault::Undertemperature,
            Fets::OFF,
        ),
    ];
    for (cause, tripped, fault, left) in cases {
        cause();
        pass(&board, 2_800);
        let status = monitor.read_status().unwrap();
        assert_eq!(status.tripped().collect::<Vec<_>>(), tripped);
        assert_eq!(
            (status.faults(), status.fets(), gates(&board)),
            (Faults::NONE.with(fault), left, left)
        );

        board.pack().cells().for_each(|cell| cell.set_voltage(mv(3_600)));
        [sim::Pin::Ts1, sim::Pin::Ts3].into_iter().for_each(|pin| sensor(pin, 25));
        board.set_die_temperature(celsius(25));
        load(if fault == Fault::ChargeOvercurrent { -1 } else { 1 });
        pass(&board, 8_000);
        assert_eq!(
            (monitor.read_faults().unwrap(), gates(&board)),
            (Faults::NONE, Fets::ON),
            "{tripped:?}"
        );
        load(0);
    }
    let snapshots = [monitor.read_overvoltage_snapshot(), monitor.read_undervoltage_snapshot()];
    let [over, under] = snapshots.map(|cells| cells.unwrap().unwrap());
    assert_eq!((over.get(3), under.get(1)), (Ok(mv(4_201)), Ok(mv(2_800))));
    assert_clean(&board);
}

fn a_fet_is_not_turned_on_against_a_fault<T: Transport>() {
    let (board, mut monitor) = blank::<T>();
    monitor.init(config()).unwrap();
    assert_eq!(reason(monitor.read_undervoltage_snapshot().unwrap()), Reason::NotMeasured);
    board.cell(0).set_voltage(mv(2_500));
    pass(&board, 300);
    assert!(monitor.read_status().unwrap().alerts().eq([Protection::Undervoltage]));
    pass(&board, 1_000);
    assert_fails!(monitor.set_fets(Fets::ON), Error::Faulted(faults) if faults.contains(Fault::Undervoltage));
    monitor.set_charge_fet(true).unwrap();
    board.cell(0).set_voltage(mv(3_500));
    pass(&board, 6_000);
    assert_eq!(gates(&board), Fets::CHARGE);

    board.cell(0).set_voltage(mv(2_500));
    pass(&board, 1_500);
    monitor.permit_fets(Fets::ON).unwrap();
    board.cell(0).set_voltage(mv(3_500));
    pass(&board, 6_000);
    assert_eq!(gates(&board), Fets::ON);

    // Held off by its pin, it must not come on later when the pin lets go.
    monitor.set_discharge_fet(false).unwrap();
    monitor.write_settings(&[DFETOFF_PIN_CONFIG.to(0x02.into()).unwrap()]).unwrap();
    board.drive_pin(sim::Pin::Dfetoff, Some(mv(1_800)));
    assert_fails!(monitor.set_discharge_fet(true), Error::Fets { found: Fets::CHARGE });
    board.drive_pin(sim::Pin::Dfetoff, Some(mv(0)));
    pass(&board, 1_000);
    assert_eq!(gates(&board), Fets::CHARGE);
}

fn a_body_diode_is_reported<T: Transport>() {
    let (board, mut monitor) = running::<T>(config());
    board.pack().set_current(amps(5));
    monitor.set_discharge_fet(false).unwrap();
    pass(&board, 600);
    assert_eq!(monitor.read_status().unwrap().fets(), Fets::ON);
    assert_fails!(monitor.set_discharge_fet(false), Error::Fets { found: Fets::ON });
    monitor.measure_cells().unwrap();
    board.pack().set_current(amps(-5));
    pass(&board, 1_000);
    assert_eq!(gates(&board), Fets::CHARGE);
}

fn trap_17_tied_fets_switch_together<T: Transport>() {
    let board = build::<T>(builder());
    let mut monitor = T::monitor(&board, circuit().with_pin(Pin::Ddsg, 0x02.into()));
    monitor.init(config()).unwrap();
    assert_fails!(monitor.set_charge_fet(true), Error::FetsTied);
    monitor.set_fets(Fets::ON).unwrap();
    monitor.set_config(config().with_sleep(true)).unwrap();
    let mut other = T::monitor(&board, *monitor.circuit());
    other.attach().unwrap();
    other.set_charge_fet(true).unwrap();
    assert_eq!(gates(&board), Fets::ON);
    assert_fails!(monitor.set_discharge_fet(false), Error::FetsTied);
    assert_eq!(gates(&board), Fets::OFF);
    assert_clean(&board);
}

fn a_latch_holds_until_it_is_released<T: Transport>() {
    let config =
        config().with_overcurrent(amps(40), ms(10)).with_current_latch(1).with_watchdog(ms(60_000));
    let (board, mut monitor) = running::<T>(config);
    board.pack().set_current(amps(-50));
    pass(&board, 2_000);
    board.pack().set_current(amps(1));
    pass(&board, 20_000);
    board.pack().set_current(amps(0));
    pass(&board, 1_000);
    assert!(monitor.read_status().unwrap().tripped().eq([Protection::OvercurrentLatch]));
    assert!(!board.is_discharge_fet_on());
    assert!(monitor.recover(Protection::OvercurrentLatch).unwrap());
    pass(&board, 300);
    assert_eq!(gates(&board), Fets::ON);

    pass(&board, 62_000);
    assert_eq!(gates(&board), Fets::OFF);
    assert_eq!(monitor.read_faults().unwrap(), Faults::NONE.with(Fault::HostTimeout));
    board.cell(0).set_voltage(mv(4_300));
    pass(&board, 2_000);
    assert!(!monitor.recover(Protection::Overvoltage).unwrap());
}

fn a_permanent_fail_is_named_and_may_freeze_the_results<T: Transport>() {
    let (board, mut monitor) = running::<T>(config());
    let settings = [ENABLED_PF_C.to(0x87.into()), PROTECTION_CONFIGURATION.to(0x000A.into())];
    monitor.write_settings(&settings.map(Result::unwrap)).unwrap();
    monitor.send_pair(Command::PfForceA, Command::PfForceB).unwrap();
    pass(&board, 5_000);
    assert_eq!(board.mode(), Mode::DeepSleep);
    assert_eq!(reason(monitor.measure_cells().unwrap().get(0)), Reason::Stale);
    assert!(monitor.read_status().unwrap().permanent_fails().eq([PermanentFail::Commanded]));
    assert_eq!(monitor.read_faults().unwrap().to_string(), "external fault, permanent failure");
}

fn precharge_and_predischarge_count_as_on<T: Transport>() {
    let (board, mut monitor) = blank::<T>();
    monitor
        .init(config().with_precharge(mv(3_700), mv(3_800)).with_predischarge(ms(2_000), mv(0)))
        .unwrap();
    monitor.set_fets(Fets::ON).unwrap();
    let status = monitor.read_status().unwrap().fet_status();
    assert!(
        status.pchg_fet()
            && status.pdsg_fet()
            && board.is_precharge_fet_on()
            && board.is_predischarge_fet_on()
    );
    pass(&board, 2_100);
    assert_eq!(gates(&board), Fets::DISCHARGE);
    monitor.set_fets(Fets::OFF).unwrap();
    assert!(!board.is_precharge_fet_on());
}

fn alarms_raise_alert_and_are_taken_once<T: Transport>() {
    let (board, mut monitor) = running::<T>(config());
    let (mut alert, tripped) = (board.alert_pin(), Alarms::new().with_ssa(true));
    assert_fails!(monitor.poll_alert(&mut alert, ms(1)), Error::Disabled { address: 0x92FC });
    monitor.set_config(config().with_alarms(tripped)).unwrap();
    monitor.take_alarms().unwrap();
    assert_eq!(monitor.poll_alert(&mut alert, ms(50)).unwrap(), Alarms::new());

    board.cell(0).set_voltage(mv(4_300));
    let start = board.clock().now();
    assert_eq!(monitor.poll_alert(&mut alert, ms(5_000)).unwrap(), tripped);
    assert!((ms(990)..ms(1_050)).contains(&(board.clock().now() - start)));
    assert_eq!(
        (monitor.take_alarms().unwrap(), board.output(sim::Pin::Alert)),
        (Alarms::new(), Some(true))
    );
}

#[test]
#[cfg(feature = "async")]
fn alert_can_be_awaited() {
    let tripped = Alarms::new().with_ssa(true);
    let (board, _) = running::<I2c<true>>(config().with_alarms(tripped));
    let mut monitor = asynch::Bq769x2::new(board.i2c(), board.delay(), circuit());
    embassy_futures::block_on(async {
        monitor.attach().await.unwrap();
        board.cell(0).set_voltage(mv(4_300));
        assert_eq!(monitor.wait_for_alert(&mut board.alert_pin()).await.unwrap(), tripped);
    });
}

fn balancing_is_verified_and_times_out<T: Transport>() {
    let (board, mut monitor) = running::<T>(config());
    assert_fails!(monitor.balance([4]), Error::Count(CountError::NoSuchCell { cell: 4, count: 4 }));
    monitor.balance([2, 3]).unwrap();
    assert_eq!(monitor.read_balancing().unwrap().inputs().bits(), 0x8004);
    pass(&board, 15_000);
    monitor.balance([2, 3]).unwrap();
    pass(&board, 15_000);
    assert_eq!(board.bleeding_cells(), [2, 3]);
    pass(&board, 7_000);
    assert_eq!(monitor.read_balancing().unwrap().cells().count(), 0);

    monitor.balance_above(mv(3_615)).unwrap();
    pass(&board, 1_100);
    assert_eq!(board.bleeding_cells(), [3]);
    monitor.stop_balancing().unwrap();
    assert_eq!(board.bleeding_cells(), []);

    board.thermistor(sim::Pin::Ts1).set_temperature(celsius(65));
    pass(&board, 600);
    assert_fails!(monitor.balance([0]), Error::BalancingBarred);
    board.cell(0).set_voltage(mv(2_500));
    pass(&board, 1_500);
    assert_fails!(monitor.balance([1]), Error::Faulted(_));
    monitor.write_settings(&[BALANCING_CONFIGURATION.to(0x10.into()).unwrap()]).unwrap();
    assert_fails!(monitor.balance([1]), Error::Disabled { address: 0x9335 });
}

fn the_chip_balances_by_itself<T: Transport>() {
    let auto = AutoBalancing::new(mv(3_500), mv(20), mv(5)).with_max_cells(2);
    let (board, mut monitor) =
        running::<T>(config().with_sleep(true).with_auto_balancing(Some(auto)));
    pass(&board, 30_000);
    assert!(monitor.read_balancing().unwrap().cells().eq(board.bleeding_cells()));
    assert!(board.bleeding_cells().len() == 2 && board.bleeding_cells().contains(&3));
    monitor.set_config(config().with_auto_balancing(Some(auto.at_rest(false)))).unwrap();
    pass(&board, 30_000);
    assert_eq!(board.bleeding_cells(), []);
    board.pack().set_current(amps(1));
    pass(&board, 30_000);
    assert!(board.bleeding_cells().contains(&3));
    monitor.set_config(config().with_auto_balancing(None)).unwrap();
    pass(&board, 30_000);
    assert_eq!(board.bleeding_cells(), []);
    assert_clean(&board);
}
