//! Calibration, the test of the sense path, and the error budget.

mod support;

use bms_sim::bq769x2::{Channel, SenseInput};
use bq769x2::registers::PinConfig;
use support::*;

on_every_transport!(
    current_calibration_removes_offset_and_gain,
    voltage_and_temperature_calibration,
    a_threshold_is_calibrated_until_a_new_one_is_given,
    the_sense_test_tells_each_defect,
);

fn microvolts(microvolts: i32) -> Voltage {
    Voltage::from_microvolts(microvolts)
}

fn current_calibration_removes_offset_and_gain<T: Transport>() {
    let config = config().with_current_range(amps(30)).with_sleep(true);
    let (board, mut monitor) = running::<T>(config);
    board.set_error(Channel::Current, 15_000, microvolts(15));
    pass(&board, 20_000);
    assert_eq!(board.mode(), Mode::Sleep);
    let rest = monitor.sample(4).unwrap();
    assert!(monitor.read_status().unwrap().battery_status().sleep_en());
    board.pack().set_current(amps(-10));
    let load = monitor.sample(4).unwrap();
    assert_near(monitor.measure_current().unwrap().unwrap(), Current::from_milliamps(-10_135), 1);

    for wrong in [amps(10), amps(-5), amps(0)] {
        let refused =
            Calibration::new().with_current_gain([(&rest, Current::ZERO), (&load, wrong)]);
        assert_eq!(refused, Err(ConfigError::Calibration { address: 0x91A8 }));
    }
    assert!(Calibration::new().with_current_gain([(&rest, Current::ZERO); 2]).is_err());
    let calibration = Calibration::new().with_current_offset(&rest).unwrap();
    let calibration =
        calibration.with_current_gain([(&rest, Current::ZERO), (&load, amps(-10))]).unwrap();
    monitor.write_settings(calibration.settings()).unwrap();
    // 15 µV over 7.5684 µV, times 64 samples.
    assert_eq!(board.memory(0x91C8, 2), 127_i16.to_le_bytes());

    // Neither a new configuration nor a reset loses it.
    monitor.set_config(config.with_sleep(false)).unwrap();
    monitor.reset().unwrap();
    monitor.restore().unwrap();
    monitor.set_fets(Fets::ON).unwrap();
    for current in [amps(0), amps(25), amps(-25)] {
        board.pack().set_current(current);
        pass(&board, 600);
        assert_near(monitor.measure_current().unwrap().unwrap(), current, 1);
    }
    monitor.reset_accumulated().unwrap();
    pass(&board, 1_440_000);
    assert!(
        (monitor.read_accumulated().unwrap().unwrap().charge().as_milliamp_hours() + 10_000).abs()
            <= 3
    );
    assert_clean(&board);
}

fn voltage_and_temperature_calibration<T: Transport>() {
    let board = build::<T>(builder());
    for (input, ppm) in [(1, 4_000), (2, -3_000), (3, 0), (16, 8_000)] {
        board.set_error(Channel::Cell(input), ppm, mv(6));
    }
    for (channel, ppm) in [
        (Channel::Stack, 20_000),
        (Channel::Pack, -20_000),
        (Channel::Load, 9_000),
        (Channel::AdcIn, 9_000),
    ] {
        board.set_error(channel, ppm, mv(0));
    }
    board.set_temperature_error(sim::Pin::Ts3, celsius(3));
    board.set_die_temperature_error(celsius(-4));
    let mut monitor = T::monitor(&board, circuit().with_pin(Pin::Dchg, PinConfig::ADC_INPUT));
    monitor.init_with(Config::new(), &[memory::TS3_TEMP_OFFSET.to(10).unwrap()]).unwrap();
    let apply = |level: i32| {
        board.pack().cells().for_each(|cell| cell.set_voltage(mv(level)));
        board.set_pack_pin(Some(mv(8 * level)));
        board.set_load_pin(Some(mv(6 * level)));
        board.drive_pin(sim::Pin::Dchg, Some(mv(level / 4)));
        pass(&board, 500);
    };
    let [low, high] = [2_500, 4_200].map(|level| {
        apply(level);
        monitor.sample(2).unwrap()
    });
    let points = |quarters: i32| [(&low, mv(625 * quarters)), (&high, mv(1_050 * quarters))];
    assert!(
        Calibration::new().with_cells([(&low, &[mv(2_500); 3]), (&high, &[mv(4_200); 4])]).is_err()
    );
    let calibration = Calibration::new()
        .with_cells([(&low, &[mv(2_500); 4]), (&high, &[mv(4_200); 4])])
        .and_then(|so_far| so_far.with_terminal(Terminal::Stack, points(16)))
        .and_then(|so_far| so_far.with_terminal(Terminal::Pack, points(32)))
        .and_then(|so_far| so_far.with_terminal(Terminal::Load, points(24)))
        .and_then(|so_far| so_far.with_adc_input(Pin::Dchg, points(1)))
        .and_then(|so_far| so_far.with_temperature(Some(Pin::Ts3), &low, celsius(25)))
        .and_then(|so_far| so_far.with_temperature(None, &low, celsius(25)))
        .unwrap();
    assert!(calibration.with_temperature(Some(Pin::Ts2), &low, celsius(25)).is_err());

    apply(3_600);
    assert_eq!(monitor.measure_cells().unwrap().get(3), Ok(mv(3_635)));
    monitor.write_settings(calibration.settings()).unwrap();
    assert!(
        monitor
            .measure_cells()
            .unwrap()
            .iter()
            .all(|cell| (cell.unwrap() - mv(3_600)).abs() <= mv(1))
    );
    let Voltages { stack, pack, load, .. } = monitor.measure_voltages().unwrap();
    for (reading, truth) in [(stack, 14_400), (pack, 28_800), (load, 21_600)] {
        assert!((reading.unwrap() - mv(truth)).abs() <= mv(20), "{reading:?}");
    }
    let sensors = monitor.measure_temperatures().unwrap();
    assert_eq!(sensors.voltage(Pin::Dchg), Ok(mv(900)));
    for reading in [sensors.at(Pin::Ts3), sensors.die()] {
        assert!((reading.unwrap() - celsius(25)).abs().as_centicelsius() <= 15);
    }

    // A gain of 0 returns to the factory's trim.
    monitor.write_settings(&[memory::CELL_16_GAIN.to(0).unwrap()]).unwrap();
    monitor.check_config().unwrap();
    assert_eq!(monitor.measure_cells().unwrap().get(3), Ok(mv(3_629)));
    assert_clean(&board);
}

fn a_threshold_is_calibrated_until_a_new_one_is_given<T: Transport>() {
    let (board, mut monitor) = running::<T>(config());
    board.cell(3).set_voltage(mv(4_175));
    assert_eq!(monitor.calibrate_overvoltage().unwrap(), 4_175);
    board.cell(3).set_voltage(mv(2_900));
    assert_eq!(monitor.calibrate_undervoltage().unwrap(), 2_900);
    monitor.check_config().unwrap();
    let applied = monitor.protections().unwrap();
    assert!(applied.overvoltage().is_none() && applied.is_enabled(Protection::Overvoltage));
    assert!(monitor.set_config(config()).unwrap().overvoltage().is_some());
    assert_eq!(board.memory(0x91D4, 4), [0xFF; 4]);
}

fn the_sense_test_tells_each_defect<T: Transport>() {
    let (positive, negative) = (SenseInput::Positive, SenseInput::Negative);
    for load in [amps(0), amps(-20)] {
        for (defect, verdict) in [
            (None, SensePath::Healthy),
            (Some(Defect::OpenSense(positive)), SensePath::Open(SensePin::Positive)),
            (Some(Defect::OpenSense(negative)), SensePath::Open(SensePin::Negative)),
            (Some(Defect::GroundedSense(positive)), SensePath::Grounded(SensePin::Positive)),
            (Some(Defect::GroundedSense(negative)), SensePath::Grounded(SensePin::Negative)),
            (Some(Defect::ShortedSense), SensePath::Shorted),
        ] {
            let (board, mut monitor) = running::<T>(config());
            board.pack().set_current(load);
            defect.inspect(|&defect| board.inject(defect));
            let (mut srp, mut srn) = (board.sense_pin(positive), board.sense_pin(negative));
            // 3.3 V times 100 Ω over 100.1 kΩ.
            assert_eq!(
                monitor.test_sense_path(&mut srp, &mut srn, microvolts(3_297)).unwrap(),
                verdict
            );
            if defect.is_none() {
                let wrong = monitor.test_sense_path(&mut srp, &mut srn, mv(5)).unwrap();
                assert!(
                    matches!(wrong, SensePath::Unexpected { positive, .. } if positive.as_millivolts() == 3)
                );
                assert_near(monitor.measure_current().unwrap().unwrap(), load, 10);
            }
        }
    }
}

#[test]
fn a_changing_load_gives_no_verdict() {
    let (board, mut monitor) = running::<I2c<true>>(config());
    let pack = board.pack().clone();
    board.bus().hook_after(10, move || pack.set_current(amps(-5)));
    let (mut srp, mut srn) =
        (board.sense_pin(SenseInput::Positive), board.sense_pin(SenseInput::Negative));
    assert_eq!(
        monitor.test_sense_path(&mut srp, &mut srn, microvolts(3_297)).unwrap(),
        SensePath::Unsteady
    );
}

#[test]
fn the_error_budget_is_that_of_the_application_note() {
    let (raw, good) = (
        ErrorBudget::uncalibrated(mv(50), celsius(-65)),
        ErrorBudget::calibrated(mv(-50), celsius(65)),
    );
    assert!((raw.lsb() - 53.2).abs() < 1e-4 && (good.lsb() - 8.15).abs() < 1e-4);
    assert_eq!((raw.voltage(), good.voltage()), (microvolts(404), microvolts(62)));
    assert_eq!(format!("{:.2} {:.2}", raw.percent(), good.percent()), "0.81 0.12");
}
