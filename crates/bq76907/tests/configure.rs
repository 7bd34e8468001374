//! Limits and their codes, CONFIG_UPDATE, and resets.

mod support;

use proptest::prelude::*;
use support::*;

fn memory_after(config: Config, address: u16, length: usize) -> Vec<u8> {
    let (board, mut monitor) = blank();
    monitor.init(config).unwrap();
    assert_eq!(board.violations(), []);
    board.memory(address, length)
}

#[test]
fn the_table_has_the_chips_defaults_and_covers_its_memory() {
    let (_, mut monitor) = blank();
    let mut bytes = Vec::new();
    for entry in memory::ALL {
        let found = monitor.read_number(entry.setting).unwrap();
        assert_eq!(entry.setting.default().unwrap_or(found), found, "{}", entry.name);
        bytes.extend((entry.setting.address()..).take(entry.setting.kind().size()));
    }
    bytes.sort();
    assert!(bytes.into_iter().eq((0x9000..=0x905D).chain([0x9071, 0x9072])));
}

#[test]
fn current_limits_take_the_codes_of_the_manual() {
    // The end points of the four ranges of the delay.
    let ends = [460, 1_220, 20_435, 22_875, 176_595, 181_475, 488_915, 498_675, 1_103_795];
    for (micros, code) in ends.into_iter().zip([0, 1, 64, 65, 128, 129, 192, 193, 255]) {
        assert_eq!(
            memory_after(config().with_overcurrent(amps(25), us(micros)), 0x9038, 2),
            [12, code]
        );
        if code > 0 {
            let config = config().with_second_overcurrent(amps(200), us(micros - 1));
            assert_eq!(memory_after(config, 0x903A, 2), [100, code - 1]);
        }
    }
    // Code 6 could be 12 mV, so 11 A takes code 5, which is reported as 9 mV.
    let config =
        config().with_charge_overcurrent(amps(11), ms(1)).with_short_circuit(amps(149), us(976));
    assert_eq!(memory_after(config, 0x9036, 2), [5, 0]);
    assert_eq!(
        memory_after(config.with_current_latch(47).with_recovery_time(None), 0x903C, 4),
        [6, 6, 5, 0]
    );
    assert_eq!(
        config.check(&circuit()).unwrap().charge_overcurrent().unwrap().threshold(),
        amps(9)
    );
}

#[test]
fn other_limits_do_too() {
    for (seconds, code) in [(1, 0), (16, 15), (19, 15), (20, 16), (976, 255)] {
        assert_eq!(memory_after(config().with_watchdog(ms(1_000 * seconds)), 0x902D, 1), [code]);
    }
    // Two scans of 30.3 ms while balancing, the 14.65 ms of the last, and 15 more of those fit 300 ms.
    let config = config().with_voltage_hysteresis(Some(mv(101)));
    assert_eq!(memory_after(config, 0x902E, 8), [0xF0, 0x0A, 17, 3, 0x68, 0x10, 17, 3]);
    // The 103AT has 27.28, 22.05, 5.827 and 4.911 kΩ at 0, 5, 40 and 45 °C. Those are 11344, 10310,
    // 4436 and 3876 counts, which is 147.3 and 133.9 steps of 77, and 82.1 and 71.8 of 54.
    let config = config.with_charge_temperatures(celsius(0), celsius(45), ms(1_000));
    assert_eq!(memory_after(config, 0x9040, 7), [72, 5, 83, 147, 5, 133, 48]);
    let config = config.with_balancing_temperatures(celsius(0), celsius(45));
    assert_eq!(memory_after(config, 0x9021, 2), [44, 16]);
    // Vcell Mode has one byte, and the alarms follow it.
    assert_eq!(memory_after(config, 0x901B, 3), [4, 0x00, 0xC2]);
}

proptest! {
    #[test]
    fn no_limit_is_looser_than_asked(
        microvolts in 0..5_500_000, milliamps in 10_000..124_000, min in -1_000..1_500,
        max in 3_000..9_000, micros in 160_000..1_100_000_u64,
    ) {
        let (voltage, current, delay) = (Voltage::from_microvolts(microvolts), Current::from_milliamps(milliamps), us(micros));
        let [min, max] = [min, max].map(Temperature::from_centicelsius);
        let applied = Config::new()
            .with_overvoltage(voltage, delay).with_undervoltage(voltage, delay)
            .with_overcurrent(current, delay).with_charge_overcurrent(current, delay)
            .with_short_circuit(current, delay / 200)
            .with_discharge_temperatures(min, max, delay).with_die_temperature(max, delay)
            .check(&circuit()).unwrap();
        let (over, under) = (applied.overvoltage().unwrap(), applied.undervoltage().unwrap());
        prop_assert!(over.threshold() <= voltage && voltage <= under.threshold() && over.delay() <= delay);
        prop_assert!(under.threshold() - over.threshold() <= mv(1) && delay - over.delay() < ms(15));
        for limit in [applied.overcurrent(), applied.charge_overcurrent(), applied.short_circuit()] {
            prop_assert!(limit.unwrap().threshold() <= current && limit.unwrap().delay() <= delay);
        }
        let [cold, hot, die] = [Protection::DischargeTooCold, Protection::DischargeTooHot, Protection::DieTooHot]
            .map(|each| applied.temperature(each).unwrap());
        prop_assert!(min <= cold.threshold() && cold.threshold() < min + celsius(1) && cold.delay() <= delay);
        for limit in [hot, die] {
            prop_assert!(max - celsius(2) < limit.threshold() && limit.threshold() <= max && limit.delay() <= delay);
        }
    }
}

#[test]
fn what_is_refused_names_its_cause_and_writes_nothing() {
    let (board, mut monitor) = blank();
    let wires = Scan::new().with_open_wire_check(1);
    for (config, cause) in [
        (config().with_overvoltage(mv(5_501), ms(300)), "overvoltage threshold must be from 0"),
        (config().with_overvoltage(mv(4_200), ms(40)), "delay must be from 44.95ms to 3.7817s"),
        (config().with_overcurrent(amps(3), ms(1)), "from 4 A to 200 A"),
        (config().with_charge_temperatures(celsius(-60), celsius(45), ms(999)), "lowest charge"),
        (config().with_charge_temperatures(celsius(45), celsius(0), ms(999)), "highest charge"),
        (config().with_current_range(amps(201)), "the current's range"),
        (config().with_current_latch(1), "from 2 to 96"),
        (config().with_address(0x78), "I2C address"),
        (config().with_shutdown_voltage(mv(2_800)), "below the undervoltage"),
        (config().with_alarms(Alarms::new().with_xchg(true)), "latch again"),
        (Config::new().with_scan(wires), "open-wire check needs"),
    ] {
        let error = monitor.init(config).unwrap_err();
        assert!(
            error.kind() == ErrorKind::InvalidInput && error.to_string().contains(cause),
            "{error}"
        );
    }
    let bare = Circuit::new(Chip::Bq76907, 4, SHUNT).unwrap();
    let hot = config().with_charge_temperatures(celsius(0), celsius(45), ms(999));
    assert_eq!(hot.check(&bare), Err(ConfigError::NoSensor));
    assert_eq!(board.config_updates(), 0);

    monitor.init(config()).unwrap();
    use memory::*;
    for (setting, error) in [
        (FET_OPTIONS.to(0x18.into()), ConfigError::HostFets),
        (FET_OPTIONS.to(0x5C.into()), ConfigError::HostFets),
        (VCELL_MODE.to(5), ConfigError::VcellMode { found: 5, cells: 4 }),
        (LATCH_LIMIT.to(1), ConfigError::LatchLimit),
        (SECURITY_SETTINGS.to(4.into()), ConfigError::SecuritySettings),
        (FULL_ACCESS_KEY_STEP_1.to(0x0012), ConfigError::Keys),
        (BALANCING_MIN_TEMP_THRESHOLD.to(128), ConfigError::Undefined { address: 0x9021 }),
    ] {
        let refusal = monitor.write_settings(&[setting.unwrap()]);
        assert!(matches!(refusal, Err(Error::Config(found)) if found == error), "{refusal:?}");
    }
    assert_eq!(board.config_updates(), 1);
}

#[test]
fn a_slower_loop_does_not_stretch_a_delay() {
    let (board, mut monitor) = running(config());
    let slow = Config::new().with_scan(Scan::new().with_slowdown(Slowdown::X4));
    assert!(monitor.set_config(slow).unwrap().overvoltage().unwrap().delay() <= ms(300));
    board.cell(0).set_voltage(mv(4_300));
    pass(&board, 300);
    assert_eq!(gates(&board), Fets::DISCHARGE);
}

#[test]
fn a_second_init_leaves_a_running_pack_alone() {
    let config = config().with_address(0x21).with_current_range(amps(50));
    let (board, _) = running(config);
    assert_eq!((board.address(), board.has_crc()), (0x21, true));
    monitor(&board).init(config).unwrap();
    assert_eq!((board.config_updates(), gates(&board)), (1, Fets::ON));

    monitor(&board).init(config.with_crc(false)).unwrap();
    pass(&board, 1_000);
    assert_eq!((board.has_crc(), gates(&board), board.violations()), (false, Fets::OFF, vec![]));
}

#[test]
fn the_fets_are_off_in_config_update_and_only_the_sound_ones_return() {
    for builder in [builder(), builder().fets_off_in_config_update()] {
        let (board, mut monitor) = running_on(builder, config().with_series_fets(false));
        board.pack().set_current(amps(-36));
        let (start, before) = (board.clock().now(), board.pack().charge_passed());
        monitor.write_settings(&[memory::CHARGE_DETECTOR_TIME.to(2).unwrap()]).unwrap();
        let missing =
            amps(-36).over(board.clock().now() - start) - (board.pack().charge_passed() - before);
        assert!(missing < amps(-36).over(ms(20)) && missing > amps(-36).over(ms(200)), "{missing}");
        assert_eq!(gates(&board), Fets::ON);

        // The new limit gives an alert, and CONFIG_UPDATE would have hidden a fault.
        monitor.set_config(config().with_overvoltage(mv(3_625), ms(3_000))).unwrap();
        assert_eq!(gates(&board), Fets::DISCHARGE);
        monitor.set_config(config()).unwrap();
        assert_eq!((gates(&board), board.violations()), (Fets::DISCHARGE, vec![]));
    }
}

#[test]
fn regout_is_written_only_on_request() {
    let (board, mut monitor) = running_on(builder().otp(0x9015, &[0x08]), config());
    assert_eq!(board.regulator(), Some(mv(1_800)));
    monitor.set_config(config().with_regulator(Some(RegulatorVoltage::V3_0))).unwrap();
    assert_eq!(board.regulator(), Some(mv(3_000)));
    for (voltage, output) in [(None, None), (Some(RegulatorVoltage::V5_0), Some(mv(5_000)))] {
        monitor.set_regulator(voltage).unwrap();
        assert_eq!(board.regulator(), output);
    }
}

#[test]
fn every_call_notices_a_reset_and_restore_puts_all_back() {
    type Call = fn(&mut Monitor) -> Option<ErrorKind>;
    let calls: [Call; 6] = [
        |monitor| Some(monitor.measure_cells().err()?.kind()),
        |monitor| Some(monitor.read_current().err()?.kind()),
        |monitor| Some(monitor.read_faults().err()?.kind()),
        |monitor| Some(monitor.set_fets(Fets::ON).err()?.kind()),
        |monitor| Some(monitor.balance([0]).err()?.kind()),
        |monitor| Some(monitor.check_config().err()?.kind()),
    ];
    for call in calls {
        let (board, mut monitor) = running(config().with_address(0x21));
        let settings = board.memory(0x9000, 0x73);
        board.power_cycle();
        board.boot();
        assert_eq!(call(&mut monitor), Some(ErrorKind::ConfigLost));
        assert!(monitor.needs_restore() && monitor.protections().is_none());
        monitor.restore().unwrap();
        assert_eq!(
            (board.memory(0x9000, 0x73), board.address(), gates(&board)),
            (settings, 0x21, Fets::OFF)
        );
        assert_eq!(call(&mut monitor), None);
    }
}

#[test]
fn restore_does_not_carry_the_factorys_calibration_to_another_chip() {
    let (board, mut monitor) = blank();
    monitor.init_with(config(), &[memory::TS_OFFSET.to(-9).unwrap()]).unwrap();
    board.power_cycle();
    board.boot();
    board.set_memory(0x9004, &[7]);
    monitor.restore().unwrap();
    assert_eq!((board.memory(0x9004, 1), board.memory(0x900E, 2)), (vec![7], vec![0xF7, 0xFF]));

    board.set_memory(0x9033, &[0x11]);
    assert_fails!(monitor.check_config(), Error::ConfigLost);
    monitor.restore().unwrap();
    assert_eq!(board.memory(0x9032, 2), 4_200_u16.to_le_bytes());
}

#[test]
fn only_the_number_of_another_known_part_is_refused() {
    let board = build(builder().device_number(0x7605));
    assert_fails!(monitor(&board).init(config()), Error::WrongPart { found: 0x7605 });
    assert_fails!(monitor(&board).measure_cells(), Error::NotConfigured);
    let named = |board: &Board, number| {
        Bq76907::new(board.i2c(), board.delay(), circuit().with_device_number(number))
    };
    named(&board, 0x7605).init(config()).unwrap();

    // TI publishes no number for the BQ76907.
    for (number, reported) in [(0x7690, Some(0x7690)), (0x7607, None)] {
        let board = build(builder().device_number(number));
        assert_fails!(named(&board, 0x7600).init(config()), Error::WrongPart { .. });
        let mut monitor = monitor(&board);
        monitor.init(config()).unwrap();
        assert_eq!(monitor.unexpected_device_number(), reported);
        assert_eq!(monitor.read_identity().unwrap().firmware.device_number, number);
    }
    assert_eq!(Chip::from_number("bq76905RGRR"), Some(Chip::Bq76905));
}

#[test]
fn a_reset_between_any_two_frames_does_not_turn_regout_up() {
    for (address, most) in [(0x08, 1_800), (0x09, 2_500), (0x0A, 2_500), (0x0B, 2_500)] {
        for skip in 0..300 {
            let board = build(builder().otp(0x9015, &[0x08, address]));
            let circuit = circuit().with_address(address).unwrap();
            let mut monitor = Bq76907::new(board.i2c(), board.delay(), circuit);
            monitor.init(config()).unwrap();
            // The chip has started again when the next frame comes.
            board.bus().inject_after(skip, Mishap::Reset { device: 0 });
            board.bus().inject_after(skip, Mishap::Stall(ms(20)));
            for fets in [Fets::ON, Fets::CHARGE, Fets::DISCHARGE, Fets::OFF] {
                _ = monitor.set_fets(fets);
            }
            _ = monitor.write_register(registers::ALARM_ENABLE, 0xC0FF.into());
            _ = monitor.set_config(config().with_discharge_temperatures(
                celsius(-9),
                celsius(70),
                ms(900),
            ));
            assert!(board.regulator().is_none_or(|output| output <= mv(most)), "after {skip}");
        }
    }
}
