//! Voltages, temperatures, current and charge.

mod support;

use bq769x2::diagnostics::Check;

use bms_sim::thermistor::Condition;
use bq769x2::memory::*;
use bq769x2::registers::PinConfig;
use support::*;

on_every_transport!(
    trap_8_cells_are_numbered_from_the_bottom_on_every_chip,
    a_cell_beyond_the_range_is_marked,
    terminals_temperatures_and_adc_inputs,
    trap_3_the_unit_follows_the_range,
    trap_4_current_and_charge_are_true_for_any_shunt,
    pairs_give_a_cells_resistance,
    a_partial_reset_spoils_the_charge_until_it_is_reset,
    trap_19_a_wild_first_cell_in_sleep_is_dropped,
    diagnose_names_each_defect,
);

fn trap_8_cells_are_numbered_from_the_bottom_on_every_chip<T: Transport>() {
    for (part, chip, most) in [
        (sim::Part::Bq76922, Chip::Bq76922, 5),
        (sim::Part::Bq76942, Chip::Bq76942, 10),
        (sim::Part::Bq769142, Chip::Bq769142, 14),
        (sim::Part::Bq76952, Chip::Bq76952, 16),
        (sim::Part::Bq76972, Chip::Bq76972, 16),
    ] {
        for count in [3, most - 1, most] {
            let board = build::<T>(Board::builder(part).cells(count));
            let mut monitor = T::monitor(&board, Circuit::new(chip, count, SHUNT).unwrap());
            monitor.init(config()).unwrap();
            let cells = monitor.measure_cells().unwrap();
            assert!(
                cells.iter().eq((0..count).map(|cell| Ok(cell_voltage(cell)))),
                "{chip} {cells:?}"
            );
            assert_eq!(monitor.measure_pairs().unwrap().unwrap().iter().count(), count);
            // Trap 11: the top cell is on the top input, and no thermistor is there to bar it.
            monitor.balance([0, count - 2, count - 1]).unwrap();
            assert_eq!(board.bleeding_cells(), [0, count - 2, count - 1]);
            pass(&board, 3_000);
            assert!((3..5).contains(&monitor.read_balancing_time(count - 1).unwrap().as_secs()));
            assert_eq!(monitor.read_faults().unwrap(), Faults::NONE);
            assert!(monitor.diagnose().unwrap().passed());
            assert_clean(&board);
        }
    }
}

fn a_cell_beyond_the_range_is_marked<T: Transport>() {
    let (board, mut monitor) = running::<T>(Config::new());
    for (offset, expected) in
        [(2_000, Reason::AboveRange), (3_000, Reason::AboveRange), (-4_000, Reason::BelowRange)]
    {
        board.inject(Defect::CellOffset { input: 2, offset: mv(offset) });
        pass(&board, 100);
        let cells = monitor.measure_cells().unwrap();
        assert_eq!((reason(cells.get(1)), cells.get(2)), (expected, Ok(cell_voltage(2))));
        assert!(cells.summary().is_err());
        board.repair_all();
    }

    let board = build::<T>(Board::builder(sim::Part::Bq76952).cells(5));
    let mut monitor = T::monitor(&board, circuit());
    monitor.attach().unwrap();
    let cells = monitor.measure_cells().unwrap();
    assert_eq!((cells.unexpected().unwrap().bits(), cells.input(4)), (0b1000, Ok(cell_voltage(3))));
    assert_eq!(
        [cells.get(4), cells.input(0), cells.input(17)].map(reason),
        [Reason::NotMeasured; 3]
    );
}

fn terminals_temperatures_and_adc_inputs<T: Transport>() {
    let board = build::<T>(builder());
    board.thermistor(sim::Pin::Ts1).set_temperature(celsius(-10));
    board.thermistor(sim::Pin::Ts3).set_temperature(celsius(70));
    board.set_die_temperature(celsius(40));
    board.drive_pin(sim::Pin::Dchg, Some(mv(1_234)));
    board.set_pack_pin(Some(mv(16_800)));
    board.set_load_pin(Some(mv(1_000)));
    let mut monitor = T::monitor(&board, circuit().with_pin(Pin::Dchg, PinConfig::ADC_INPUT));
    monitor.attach().unwrap();
    assert_eq!(reason(monitor.measure_temperatures().unwrap().get(1)), Reason::NotMeasured);
    monitor.init(config()).unwrap();
    // Trap 15.
    assert_eq!(board.memory(0x92FD, 3), [0x07, 0x00, 0x0F]);

    let Voltages { stack, pack, load, .. } = monitor.measure_voltages().unwrap();
    assert_eq!([stack, pack, load], [14_460, 16_800, 1_000].map(|truth| Ok(mv(truth))));
    let sensors = monitor.measure_temperatures().unwrap();
    for (reading, truth) in sensors.iter().chain([sensors.die()]).zip([-10, 70, 40]) {
        assert!((reading.unwrap() - celsius(truth)).abs().as_centicelsius() <= 5);
    }
    assert_eq!((sensors.count(), sensors.voltage(Pin::Dchg)), (2, Ok(mv(1_234))));
    assert_eq!(
        (reason(sensors.at(Pin::Dchg)), reason(sensors.voltage(Pin::Ts1))),
        (Reason::NotMeasured, Reason::NotMeasured)
    );

    board.thermistor(sim::Pin::Ts1).set_condition(Condition::Open);
    board.thermistor(sim::Pin::Ts3).set_condition(Condition::Shorted);
    pass(&board, 600);
    assert!(
        monitor
            .measure_temperatures()
            .unwrap()
            .iter()
            .map(reason)
            .eq([Reason::SensorOpen, Reason::SensorShorted])
    );
}

fn trap_3_the_unit_follows_the_range<T: Transport>() {
    let (board, mut monitor) = running::<T>(config().with_short_circuit(amps(500), ms(0)));
    let mut read = |current| {
        board.pack().set_current(current);
        pass(&board, 10);
        monitor.measure_current().unwrap()
    };
    assert_near(read(amps(-150)).unwrap(), amps(-150), 10);
    assert_eq!(
        [read(amps(-300)), read(amps(210))].map(reason),
        [Reason::BelowRange, Reason::AboveRange]
    );
    board.pack().set_current(Current::ZERO);
    // The thresholds of 100 and 50 mA, OCD3, and SOCD keep their meaning.
    let words = |address| board.memory(address, 2).try_into().map(i16::from_le_bytes).unwrap();
    assert_eq!([0x9310, 0x9312, 0x928A, 0x92D7].map(words), [10, 5, -400, -3_200]);

    for (range, tenths) in [(3, 1), (4, 10), (32, 10), (33, 100)] {
        let applied = monitor.set_config(config().with_current_range(amps(range))).unwrap();
        assert_eq!(applied.current_step(), Current::from_tenth_milliamps(tenths));
        assert!(applied.current_range() >= amps(range));
    }
    monitor.set_config(config().with_current_range(amps(30))).unwrap();
    board.pack().set_current(amps(-40));
    pass(&board, 10);
    assert_eq!(reason(monitor.measure_current().unwrap()), Reason::BelowRange);
    assert_clean(&board);
}

fn trap_4_current_and_charge_are_true_for_any_shunt<T: Transport>() {
    for (microohms, current) in [(100, amps(-400)), (300, amps(90)), (5_000, amps(-9))] {
        let shunt = Resistance::from_microohms(microohms);
        let board = build::<T>(builder().shunt(shunt));
        let mut monitor = T::monitor(&board, Circuit::new(Chip::Bq76952, 4, shunt).unwrap());
        monitor.init(Config::new().with_short_circuit(current.abs() * 2, ms(0))).unwrap();
        monitor.set_fets(Fets::ON).unwrap();
        board.pack().set_current(current);
        pass(&board, 1_000);
        monitor.reset_accumulated().unwrap();
        pass(&board, 360_000);

        let Currents { cc1, cc2, cc3, .. } = monitor.measure_currents().unwrap();
        [cc1, cc2, cc3]
            .iter()
            .for_each(|read| assert_near(read.unwrap(), current, current.abs().as_amps()));
        let accumulated = monitor.read_accumulated().unwrap().unwrap();
        let share =
            accumulated.charge().as_microcoulombs() as f64 / (f64::from(current.as_amps()) * 360e6);
        assert!(
            (share - 1.0).abs() < 0.001 && accumulated.time().as_secs() == 360,
            "{accumulated:?}"
        );
    }
}

fn pairs_give_a_cells_resistance<T: Transport>() {
    let (board, mut monitor) = running::<T>(config());
    board.cell(3).set_state_of_charge(bms_core::StateOfCharge::from_percent(50));
    board.cell(3).set_resistance(Resistance::from_milliohms(20));
    let at_rest = board.cell(3).voltage();
    board.pack().set_current(amps(-10));
    pass(&board, 100);
    let pairs = monitor.measure_pairs().unwrap().unwrap();
    let (voltage, current) = pairs.iter().last().unwrap().unwrap();
    assert_near(current, amps(-10), 1);
    assert!((at_rest - voltage - mv(200)).abs() < mv(1), "{voltage}");
    assert!(pairs.counts().all(|pair| (pair.current + 338_250).abs() < 20));
}

fn a_partial_reset_spoils_the_charge_until_it_is_reset<T: Transport>() {
    let (board, mut monitor) = running::<T>(config());
    board.partial_reset();
    pass(&board, 30);
    assert_eq!(reason(monitor.read_cells().unwrap().get(0)), Reason::Stale);
    assert_eq!(reason(monitor.read_accumulated().unwrap()), Reason::Implausible);
    // Trap 12: the first RESET_PASSQ comes too early.
    monitor.reset_accumulated().unwrap();
    assert_eq!(monitor.read_accumulated().unwrap().unwrap().charge(), Charge::ZERO);
    assert_eq!(monitor.measure_cells().unwrap().get(0), Ok(cell_voltage(0)));

    // Unseen, it shows in the time.
    monitor.set_fets(Fets::ON).unwrap();
    board.pack().set_current(amps(-50));
    pass(&board, 20_000);
    monitor.read_accumulated().unwrap().unwrap();
    board.partial_reset();
    pass(&board, 10_000);
    assert_eq!(reason(monitor.read_accumulated().unwrap()), Reason::Implausible);
}

fn trap_19_a_wild_first_cell_in_sleep_is_dropped<T: Transport>() {
    let (board, mut monitor) = running::<T>(config().with_sleep(true));
    assert!(!monitor.measure_cells().unwrap().is_from_sleep());
    pass(&board, 15_000);
    board.misread_in_sleep(mv(1_500));
    while board.word(0x14) != 1_500 {
        pass(&board, 100);
    }
    let cells = monitor.read_cells().unwrap();
    assert_eq!(
        (reason(cells.get(0)), cells.get(1), cells.is_from_sleep()),
        (Reason::Implausible, Ok(cell_voltage(1)), true)
    );
    assert_eq!(monitor.measure_cells().unwrap().get(0), Ok(cell_voltage(0)));

    // A true change is confirmed by the next burst.
    board.cell(0).set_voltage(mv(3_000));
    pass(&board, 5_000);
    assert_eq!(monitor.measure_cells().unwrap().get(0), Ok(mv(3_000)));
    assert_eq!(monitor.read_cells().unwrap().get(0), Ok(mv(3_000)));
}

fn diagnose_names_each_defect<T: Transport>() {
    let failed = |prepare: &dyn Fn(&Board)| {
        let (board, mut monitor) = blank::<T>();
        monitor.init_with(Config::new(), &[ENABLED_PF_C.to(0x0F.into()).unwrap()]).unwrap();
        prepare(&board);
        pass(&board, 40_000);
        let outcome = monitor.diagnose().unwrap();
        outcome.problems().map(|check| check.0).collect::<Vec<_>>()
    };
    assert_eq!(failed(&|_| ()), []);
    let mut bare =
        T::monitor(&build::<T>(builder()), Circuit::new(Chip::Bq76952, 4, SHUNT).unwrap());
    bare.init(Config::new()).unwrap();
    let verdict = bare.diagnose().unwrap().verdict(diagnostics::Check::Thermistors);
    assert_eq!(verdict, diagnostics::Verdict::Skipped);
    assert_eq!(failed(&|board| board.inject(Defect::ReferenceDrift)), [Check::Reference]);
    assert_eq!(failed(&|board| board.inject(Defect::StuckMultiplexer)), [Check::Multiplexer]);
    assert_eq!(failed(&|board| board.set_error(sim::Channel::Stack, 100_000, mv(0))), [Check::Sum]);
    assert_eq!(
        failed(&|board| board.inject(Defect::OpenWire { input: 2 })),
        [Check::Sum, Check::CellWires]
    );
    assert_eq!(
        failed(&|board| board.thermistor(sim::Pin::Ts3).set_condition(Condition::Open)),
        [Check::Thermistors]
    );
    assert_eq!(failed(&|board| board.inject(Defect::OscillatorFault)), [Check::PermanentFails]);
}

#[test]
fn sixteen_cells_take_at_most_1_15_times_the_bytes_of_one_block_read() {
    fn bytes<T: Transport>() -> u64 {
        let board = build::<T>(Board::builder(sim::Part::Bq76952));
        let mut monitor = T::monitor(&board, Circuit::new(Chip::Bq76952, 16, SHUNT).unwrap());
        monitor.init(config()).unwrap();
        let before = board.bus().bytes();
        monitor.measure_cells().unwrap().summary().unwrap();
        board.bus().bytes() - before
    }
    // Two addresses and the register, and then 32 bytes.
    assert!(bytes::<I2c<false>>() * 100 <= (3 + 32) * 115);
    assert!(bytes::<I2c<true>>() * 100 <= (3 + 64) * 115);
}
