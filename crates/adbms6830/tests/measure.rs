//! Single and continuous conversions, and the command counter.

mod support;

use adbms6830::commands::{Command, ReadAll};
use bms_core::blocking::{FaultMonitor, TemperatureMonitor};
use bms_core::thermistor::{Divider, MURATA_XH103, Table};
use bms_core::{Fault, Faults, Resistance};
use support::*;

#[test]
fn cells_come_bottom_first_from_a_sleeping_chain_without_init() {
    let chain = Chain::<8>::new().with_devices(3).unwrap();
    let chain = chain.with_inputs(1, InputMask::from_bits(0x3FFB)).unwrap();
    let (chips, mut monitor) = on(sim::Chain::builder(3).ltc6820().device_inputs(1, 0x3FFB), chain);
    for pause in [0, 5, 3_000] {
        chips.clock().advance(ms(pause));
        let cells = monitor.measure_cells().unwrap();
        assert!(cells.iter().eq(steps(45)) && cells.input(1, 3) == Ok(Voltage::ZERO));
    }
    assert_eq!(chips.violations(), []);
}

#[test]
fn voltages_are_signed_and_marked_beyond_their_range() {
    let (chips, mut monitor) = three();
    for (cell, millivolts) in [(0, -1_998), (1, 900), (2, -2_100), (3, 5_600)] {
        chips.cell(cell).set_voltage(mv(millivolts));
    }
    let cells: Vec<_> = monitor
        .measure_cells()
        .unwrap()
        .iter()
        .map(|cell| cell.map_err(|why| why.reason()))
        .collect();
    assert_eq!(
        cells[..4],
        [Ok(mv(-1_998)), Ok(mv(900)), Err(Reason::BelowRange), Err(Reason::AboveRange)]
    );
}

#[test]
fn the_counter_wraps_without_a_false_alarm() {
    let (chips, mut monitor) = three();
    for _ in 0..200 {
        assert!(monitor.measure_cells().unwrap().iter().eq(steps(48)));
    }
    assert_eq!((&monitor.missed_commands()[..], chips.violations()), (&[0; 3][..], vec![]));
}

#[test]
fn a_reset_is_found_at_every_value_of_the_counter() {
    for commands in 0..66 {
        let (chips, mut monitor) = three();
        (0..commands).for_each(|_| monitor.send(Command::PLADC).unwrap());
        chips.device(1).power_cycle();
        assert!(monitor.measure_cells().unwrap().iter().eq(steps(48)));
        assert!(monitor.needs_restore().iter().eq([1]), "after {commands}");
        assert_fails!(monitor.balance([0]), Error::ConfigLost { device: 1 });
        monitor.restore().unwrap();
        monitor.check_config().unwrap();
    }
}

#[test]
fn a_lost_conversion_is_counted_and_repeated() {
    let (chips, mut monitor) = three();
    monitor.measure_cells().unwrap();
    chips.cell(40).set_voltage(mv(3_900));
    // Four pulses come first.
    chips.link().inject_after(4, Mishap::LostFrom { device: 2 });
    assert_eq!(monitor.measure_cells().unwrap().get(40), Ok(mv(3_900)));
    assert_eq!(
        (&monitor.missed_commands()[..], monitor.needs_restore().count()),
        (&[0, 0, 1][..], 0)
    );
}

#[test]
fn one_bad_device_does_not_hide_the_others() {
    let (chips, mut monitor) = three();
    chips.device(1).inject(Defect::StalledAdc(Adc::C));
    chips.device(0).inject(Defect::StalledAdc(Adc::Aux));
    let (cells, status) = (monitor.measure_cells().unwrap(), monitor.measure_status().unwrap());
    assert_eq!(
        (cells.get(0), reason(cells.get(16)), cells.get(47)),
        (Ok(step(0)), Reason::NotConverted, Ok(step(47)))
    );
    assert!(status[0].die_temperature().is_err() && status[2].die_temperature().is_ok());

    let (chips, mut near) = on::<3>(sim::Chain::builder(3), Chain::new());
    chips.link().cut(2);
    let mut far =
        Adbms6830::<_, _, 3>::new(chips.reverse_spi(), chips.delay(), Chain::new().reversed());
    let cells = near.measure_cells().unwrap();
    assert_eq!((reason(cells.get(32)), near.count_devices().unwrap()), (Reason::NoResponse, 2));
    assert!(cells.or(&far.measure_cells().unwrap()).iter().eq(steps(48)));
}

#[test]
fn what_an_earlier_host_left_does_not_freeze_the_results() {
    let (chips, mut first) = three();
    first.start_continuous(Continuous::Redundant).unwrap();
    first.send(Command::SNAP).unwrap();
    chips.cell(5).set_voltage(mv(3_900));
    let mut second = Monitor::<3>::new(chips.spi(), chips.delay(), Chain::new());
    assert_eq!(second.measure_cells().unwrap().get(5), Ok(mv(3_900)));
    assert!(chips.devices().all(|device| !device.is_frozen() && !device.is_converting(Adc::S)));
}

#[test]
fn a_split_conversion_is_read_once_and_waited_for() {
    for reference_on in [true, false] {
        let (chips, mut monitor) = three_with(config().with_reference_on(reference_on));
        chips.device(2).connect_gpio(10, mv(1_200));
        assert_eq!(
            monitor.start_cells().unwrap().as_micros(),
            if reference_on { 1_120 } else { 5_520 }
        );
        assert_fails!(monitor.read_gpios(), Error::NotStarted);
        assert!(monitor.read_cells().unwrap().iter().eq(steps(48)));
        assert_fails!(monitor.read_cells(), Error::NotStarted);

        let time = monitor.start_gpios().unwrap();
        assert!(!monitor.is_done().unwrap());
        assert_eq!(monitor.read_gpios().unwrap()[2].voltage(Gpio::G10), Ok(mv(1_200)));
        monitor.start_status().unwrap();
        chips.clock().advance(time);
        assert!(monitor.is_done().unwrap());
        assert_eq!(monitor.read_status().unwrap()[0].reference(), Ok(mv(3_000)));
        assert_eq!(chips.violations(), []);
    }
}

#[test]
fn the_status_is_scaled_as_the_datasheet_has_it() {
    let (chips, mut monitor) = three();
    chips.device(1).set_die_temperature(Temperature::from_celsius(61));
    chips.device(1).set_revision(9);
    chips.device(1).vreg().set(mv(4_800));
    let status = monitor.measure_status().unwrap()[1];
    // 16 × 3.3 V, and 3 mV times the sum of 16 to 31.
    assert!((status.sum_of_cells().unwrap() - mv(53_928)).abs() < mv(2));
    assert_eq!(
        (status.die_temperature(), status.analog_supply()),
        (Ok(Temperature::from_celsius(61)), Ok(mv(4_800)))
    );
    assert_eq!(
        (status.revision(), status.oscillator_count(), status.negative_supply()),
        (Ok(9), Ok(61), Ok(Voltage::ZERO))
    );
    assert_eq!(status.faults(), Ok(FaultFlags::new()));
    let id = monitor.read_serial_ids().unwrap()[2].unwrap();
    assert_eq!((id.0, id.device_id()), (chips.device(2).serial_id(), 3));
}

#[test]
fn gpios_are_inputs_outputs_and_thermistors() {
    const DIVIDER: Divider = const_ok!(Divider::pull_up(Resistance::from_ohms(10_000)));
    static TABLE: Table = const_ok!(Table::new(&MURATA_XH103, DIVIDER));
    let chain = Chain::<3>::new().with_thermistors(&[Gpio::G7], &TABLE, Supply::Reference);
    let (chips, mut monitor) = on(sim::Chain::builder(3), chain);
    for (device, celsius) in chips.devices().zip([-10, 25, 60]) {
        let sensor = bms_sim::thermistor::Thermistor::xh103();
        sensor.set_temperature(Temperature::from_celsius(celsius));
        let ten_k = Resistance::from_ohms(10_000);
        device.connect_gpio(7, bms_sim::analog::Divider::pull_up(&device.vref2(), ten_k, &sensor));
    }
    // All channels together then take longer than the watchdog allows.
    monitor.init(config().with_soak(ms(131)).unwrap()).unwrap();
    let mut sensors = [Err(Invalid::default()); 3];
    monitor.measure_temperatures_into(&mut sensors).unwrap();
    assert_eq!(
        sensors.map(|sensor| (sensor.unwrap().as_centicelsius() + 1_050) / 100 - 10),
        [-10, 25, 60]
    );
    assert_eq!(monitor.measure_gpios_secondary().unwrap()[1].voltage(Gpio::G7), Ok(mv(1_500)));

    monitor.set_device_gpios(1, &[(Gpio::G7, PinState::Low), (Gpio::G10, PinState::Low)]).unwrap();
    assert_eq!(
        chips.devices().map(|device| device.pull_downs()).collect::<Vec<_>>(),
        [0, 0x240, 0]
    );
    assert!(monitor.measure_gpio(Gpio::G7).unwrap()[1].unwrap() < mv(100));
    assert!(monitor.read_gpio_levels().unwrap()[0].unwrap().contains(Gpio::G7));

    chips.clock().advance(ms(2_000));
    assert_eq!(reason(monitor.measure_gpio(Gpio::G7).unwrap()[1]), Reason::ConfigLost);
}

#[test]
fn a_cell_whose_converters_differ_is_marked() {
    let (chips, mut monitor) = three();
    chips.device(1).inject(Defect::AdcOffset { adc: Adc::S, input: 16, offset: mv(12) });
    // The driver's own comparison covers for the chip's.
    chips.device(2).inject(Defect::AdcOffset { adc: Adc::C, input: 1, offset: mv(-12) });
    chips.device(2).inject(Defect::DeadComparison { input: 1 });
    monitor.balance([3]).unwrap();
    let both = monitor.measure_redundant().unwrap();
    let marked = both
        .cells()
        .iter()
        .enumerate()
        .filter_map(|(cell, reading)| Some((cell, reading.err()?.reason())));
    assert!(marked.eq([(31, Reason::Redundancy), (32, Reason::Redundancy)]));
    assert_eq!(
        (both.secondary().get(31), chips.bleeding_cells()),
        (Ok(step(31) + mv(12)), vec![3])
    );
}

#[test]
fn continuous_mode_gives_every_bank_from_one_instant() {
    let (chips, mut monitor) = three_with(config().with_filter(Filter::Hz0_625));
    assert_fails!(monitor.read_continuous(Bank::Latest), Error::NotStarted);
    monitor.start_continuous(Continuous::Redundant).unwrap();
    let snapshot = monitor.read_snapshot().unwrap();
    for bank in [Bank::Latest, Bank::Averaged, Bank::Filtered, Bank::Secondary] {
        assert!(snapshot.bank(bank).iter().eq(steps(48)), "{bank:?}");
    }
    assert_fails!(monitor.balance([0]), Error::SwitchesInUse);

    monitor.start_continuous(Continuous::Cells).unwrap();
    chips.cell(20).set_voltage(step(20) + mv(300));
    monitor.wait(ms(280)).unwrap();
    let snapshot = monitor.read_snapshot().unwrap();
    // After 256 slow conversions, the filter has gone 63 % of the way.
    let moved = snapshot.bank(Bank::Filtered).get(20).unwrap() - step(20);
    assert!(mv(180) < moved && moved < mv(200), "{moved}");
    assert_eq!(snapshot.bank(Bank::Averaged).get(20), Ok(step(20) + mv(300)));
    assert_eq!(reason(snapshot.bank(Bank::Secondary).get(20)), Reason::NotMeasured);

    monitor.measure_redundant().unwrap();
    chips.cell(20).set_voltage(step(20));
    assert!(monitor.measure_cells().unwrap().iter().eq(steps(48)));
    assert!(chips.devices().all(|device| device.is_converting(Adc::C) && !device.is_frozen()));
    monitor.stop_continuous().unwrap();
    assert!(chips.devices().all(|device| !device.is_converting(Adc::C)));
    assert_eq!(chips.violations(), []);
}

#[test]
fn converters_that_the_watchdog_has_stopped_give_no_old_results() {
    // Under the timer, and without the reference, the watchdog leaves no trace in any setting.
    let (chips, mut monitor) = three_with(config().with_reference_on(false));
    monitor.balance_timed([0, 16, 32], DischargeTimer::new(ms(600_000)).unwrap()).unwrap();
    monitor.start_continuous(Continuous::Cells).unwrap();
    chips.clock().advance(ms(3_000));
    chips.cell(5).set_voltage(mv(3_900));
    assert_eq!(monitor.read_continuous(Bank::Latest).unwrap().get(5), Ok(mv(3_900)));
    assert_eq!(
        reason(monitor.read_continuous(Bank::Filtered).unwrap().get(5)),
        Reason::NotMeasured
    );
}

#[test]
fn flags_start_clear_and_none_is_lost() {
    let (chips, mut monitor) = three();
    assert_eq!(monitor.read_faults().unwrap(), Faults::NONE);
    monitor.start_continuous(Continuous::Cells).unwrap();
    chips.cell(47).set_voltage(mv(4_300));
    chips.clock().advance(ms(3));
    chips.cell(47).set_voltage(step(47));
    chips.cell(4).set_voltage(mv(2_999));
    chips.device(0).inject(Defect::DeadThresholds { input: 5 });
    chips.clock().advance(ms(3));

    let flags = monitor.measure_flags().unwrap();
    assert!(
        flags
            .iter()
            .enumerate()
            .all(|(cell, flag)| flag == Ok(if cell == 4 { Flag::Under } else { Flag::Within }))
    );
    assert!(monitor.take_flags().unwrap()[2].unwrap().over.iter().eq([16]));
    assert!(monitor.take_flags().unwrap()[2].unwrap().over.is_empty());

    chips.device(1).vregd().set(mv(2_500));
    let faults = Faults::NONE.with(Fault::Undervoltage);
    assert_eq!(monitor.read_faults().unwrap(), faults.with(Fault::Internal));
    chips.device(1).vregd().set(mv(3_000));
    monitor.restore().unwrap();
    assert_eq!(monitor.measure_status().unwrap()[1].faults().unwrap().to_string(), "VD_UV");
    monitor.clear_faults().unwrap();
    assert_eq!(monitor.read_faults().unwrap(), faults);
}

#[test]
fn a_single_device_reads_whole_banks() {
    let (_, mut monitor) = on::<1>(sim::Chain::builder(1), Chain::new());
    monitor.init(config()).unwrap();
    monitor.measure_redundant().unwrap();
    let both = monitor.read_all(ReadAll::AveragesAndS).unwrap().unwrap();
    assert!(both.iter().copied().eq((0..32).map(|word| 12_000 + 20 * (word % 16))));
    monitor.measure_status().unwrap();
    assert_eq!(monitor.read_all(ReadAll::AuxAndStatus).unwrap().unwrap()[22], 10_000);
}
