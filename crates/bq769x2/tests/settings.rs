//! The table of settings, and the rounding of limits.

mod support;

use bq769x2::memory::{self, *};
use proptest::prelude::*;
use support::*;

#[test]
fn the_table_agrees_with_the_simulators_own() {
    assert_eq!(ALL.len(), 272);
    let board = build::<I2c<false>>(Board::builder(sim::Part::Bq76952));
    let mut taken = std::collections::HashSet::new();
    for Entry { setting, class, subclass, name, .. } in ALL {
        let stored = board.memory(setting.address(), 4).try_into().unwrap();
        assert_eq!(Some(setting.decode(stored)), setting.default(), "{name}");
        assert_eq!(find(class, subclass, &name.to_uppercase()).unwrap().setting, *setting);
        let default = setting.to_number(setting.default().unwrap()).unwrap();
        assert!(default.bytes().all(|(address, _)| taken.insert(address)), "{name} overlaps");
    }
}

#[test]
fn a_value_is_refused_exactly_when_the_simulator_objects_to_it() {
    use embedded_hal::i2c::I2c as _;
    let board = build::<I2c<false>>(Board::builder(sim::Part::Bq76952));
    let mut i2c = board.i2c();
    i2c.write(8, &[0x3E, 0x90, 0x00]).unwrap();
    pass(&board, 5);
    // TI prints a highest Comm Type of 0x1F and also names 0xFF, which the simulator takes.
    for Entry { setting, name, .. } in ALL.iter().filter(|entry| entry.name != "Comm Type") {
        let (Number::Integer(min), Number::Integer(max)) = (setting.min(), setting.max()) else {
            continue;
        };
        let size = setting.kind().size();
        for code in [min - 1, min, max, max + 1].into_iter().chain((0..16).map(|bit| 1 << bit)) {
            if setting.decode(code.to_le_bytes()) != Number::Integer(code) {
                continue;
            }
            let frame =
                [&[0x3E][..], &setting.address().to_le_bytes(), &code.to_le_bytes()[..size]]
                    .concat();
            let sum = frame[1..].iter().fold(0_u8, |sum, byte| sum.wrapping_add(*byte));
            i2c.write(8, &frame).unwrap();
            i2c.write(8, &[0x60, !sum, size as u8 + 4]).unwrap();
            pass(&board, 2);
            let is_taken = setting.to_number(Number::Integer(code)).is_ok();
            assert_eq!(is_taken, board.take_violations().is_empty(), "{name} := {code}");
        }
    }
}

#[test]
fn a_refusal_names_the_range() {
    let error = COV_THRESHOLD.to(111).unwrap_err();
    assert_eq!(error.to_string(), "the setting at 0x9278 must be from 20 to 110, not 111");
    for bad in [f32::NAN, -7.5, 0.009, 1000.1, f32::INFINITY] {
        assert!(CC_GAIN.to(bad).is_err());
    }
    assert!(CC_GAIN.to_number(Number::Integer(0x40F2_3055)).is_err());
    assert!(COV_THRESHOLD.to_number(Number::Float(83.0)).is_err());
    assert_fails!(DSG_FET_PROTECTIONS_A.to(0x08.into()), SettingError::Reserved { bits: 0x08, .. });
    // A delay of 0 would turn the protection off, and an override of 0 is in doubt.
    assert!(
        COV_DELAY.to(0).is_err()
            && SCD_DELAY.to(0).is_err()
            && COV_THRESHOLD_OVERRIDE.to(0).is_err()
    );
}

#[test]
fn trap_14_otc_delay_has_its_right_address() {
    assert_eq!(memory::OTC_DELAY.address(), 0x929B);
    let (board, _) = running::<I2c<false>>(config().with_charge_temperatures(
        celsius(0),
        celsius(45),
        ms(7_900),
    ));
    assert_eq!(board.memory(0x929A, 3), [45, 7, 40]);
    assert_eq!(board.memory(0x920A, 2), (-2_055_i16).to_le_bytes());
}

#[test]
fn the_worked_examples_round_to_the_safe_side() {
    let config = config()
        .with_overcurrent(amps(25), ms(20))
        .with_second_overcurrent(amps(61), Duration::from_micros(9_900))
        .with_charge_overcurrent(amps(11), ms(425))
        .with_sustained_overcurrent(Current::from_milliamps(20_005), ms(2_900))
        .with_short_circuit(amps(149), Duration::from_micros(29))
        .with_voltage_hysteresis(mv(150))
        .with_recovery_time(ms(1_100))
        .with_watchdog(ms(30_900))
        .with_discharge_temperatures(
            Temperature::from_centicelsius(-1_950),
            Temperature::from_centicelsius(5_990),
            ms(0),
        )
        .with_fet_temperature(celsius(130), ms(1_000));
    let (board, monitor) = running::<I2c<false>>(config);
    assert_eq!(board.memory(0x9275, 8), [56, 0x2D, 1, 83, 0x2D, 1, 3, 3]);
    assert_eq!(board.memory(0x9280, 8), [5, 126, 12, 4, 30, 1, 6, 2]);
    assert_eq!(board.memory(0x928A, 3), [0x30, 0xF8, 2]);
    assert_eq!(board.memory(0x929D, 6), [59, 0, 54, 130, 1, 125]);
    assert_eq!(board.memory(0x92A9, 3), [-19_i8 as u8, 0, -14_i8 as u8]);
    assert_eq!(board.memory(0x9261, 3), [0xFC, 0xA2, 0x82]);

    let (applied, us) = (monitor.protections().unwrap(), Duration::from_micros);
    assert_eq!(applied, config.check(&circuit()).unwrap());
    assert_eq!(
        applied.overvoltage(),
        Some(Limit::new(Voltage::from_microvolts(4_199_800), us(999_900)))
    );
    assert_eq!(
        applied.undervoltage(),
        Some(Limit::new(Voltage::from_microvolts(2_833_600), us(999_900)))
    );
    assert_eq!(applied.overcurrent(), Some(Limit::new(amps(24), us(19_800))));
    assert_eq!(applied.second_overcurrent(), Some(Limit::new(amps(60), us(9_900))));
    assert_eq!(applied.charge_overcurrent(), Some(Limit::new(amps(10), us(422_400))));
    assert_eq!(applied.sustained_overcurrent(), Some(Limit::new(amps(20), ms(2_000))));
    assert_eq!(applied.short_circuit(), Some(Limit::new(amps(125), us(15))));
    assert_eq!(
        applied.temperature(Protection::DischargeTooCold),
        Some(Limit::new(celsius(-19), ms(0)))
    );
    assert_eq!(
        applied.temperature(Protection::FetTooHot),
        Some(Limit::new(celsius(130), ms(1_000)))
    );
    assert_eq!(applied.temperature(Protection::ChargeTooHot), None);
    assert_eq!(applied.voltage_hysteresis(), [Voltage::from_microvolts(151_800); 2]);
    assert_eq!((applied.recovery_time(), applied.watchdog()), (ms(2_000), Some(ms(30_000))));
}

#[test]
fn a_limit_out_of_range_is_refused_before_anything_is_written() {
    let (board, mut monitor) = blank::<I2c<true>>();
    let new = Config::new();
    for (config, message) in [
        (new.with_overvoltage(mv(5_567), ms(100)), "from 1.012 V to 5.566 V"),
        (new.with_undervoltage(mv(4_049), ms(100)), "to 4.048 V"),
        (new.with_undervoltage(mv(3_000), ms(9)), "from 9.9ms to 6.7617s"),
        (new.with_charge_overcurrent(amps(125), ms(100)), "from 4 A to 124 A"),
        (new.with_overcurrent(amps(-20), ms(100)), "from 4 A to 200 A"),
        (new.with_overcurrent(amps(20), ms(426)), "to 425.7ms"),
        (new.with_short_circuit(amps(9), ms(0)), "from 10 A to 500 A"),
        (new.with_short_circuit(amps(90), ms(1)), "to 450µs"),
        (new.with_current_range(amps(201)), "to 200 A"),
        (
            new.with_current_range(amps(30)).with_sustained_overcurrent(amps(33), ms(0)),
            "to 32.766 A",
        ),
        (new.with_charge_temperatures(celsius(45), celsius(0), ms(0)), "from 51 °C to 120 °C"),
        (new.with_watchdog(ms(999)), "from 1s"),
        (new.with_precharge(mv(3_000), mv(2_900)), "from 3 V"),
        (new.with_predischarge(ms(5), mv(0)), "from 10ms"),
        (new.with_predischarge(ms(0), mv(0)), "from 0.01 V"),
        (new.with_auto_balancing(Some(AutoBalancing::new(mv(3_500), mv(20), mv(30)))), "to 0.02 V"),
    ] {
        let error = monitor.init(config).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::InvalidInput);
        assert!(error.to_string().contains(message), "{error}");
    }
    assert_eq!((board.config_updates(), monitor.protections()), (0, None));
}

#[test]
fn settings_that_defeat_each_other_or_the_board_are_refused() {
    let (board, mut monitor) =
        running::<Spi<true>>(config().with_reg1(Some(RegulatorVoltage::V3_3)));
    for (setting, expected) in [
        (VCELL_MODE.to(0x000F), ConfigError::VcellMode { wired: 0x8007 }),
        (VCELL_MODE.to(0), ConfigError::VcellMode { wired: 0x8007 }),
        (ENABLED_PROTECTIONS_C.to(0x20.into()), ConfigError::LatchLimit),
        (CFETOFF_PIN_CONFIG.to(0x07.into()), ConfigError::PinInUse(Pin::Cfetoff)),
        (HDQ_PIN_CONFIG.to(0x01.into()), ConfigError::PinInUse(Pin::Hdq)),
        (REG12_CONFIG.to(0x0F.into()), ConfigError::RegulatorRunning),
        (SECURITY_SETTINGS.to(0x01.into()), ConfigError::SecuritySettings),
        (FET_OPTIONS.to(0x0B.into()), ConfigError::HostFets),
        (UNSEAL_KEY_STEP_2.to(0x29BC), ConfigError::Keys),
        (COMM_TYPE.to(0x05), ConfigError::CommType),
    ] {
        assert_fails!(monitor.write_settings(&[setting.unwrap()]), Error::Config(error) if error == expected);
    }
    assert_eq!((board.config_updates(), gates(&board)), (1, Fets::ON));

    let bare = Circuit::new(Chip::Bq76922, 5, SHUNT).unwrap();
    let hot = config().with_charge_temperatures(celsius(0), celsius(45), ms(0));
    assert_eq!(hot.check(&bare), Err(ConfigError::NoSensor(Role::Cell)));
    let cells_only = bare.with_thermistor(Pin::Ts1, Ntc::R10k, Role::Cell);
    assert_eq!(
        config().with_fet_temperature(celsius(80), ms(0)).check(&cells_only),
        Err(ConfigError::NoSensor(Role::Fet))
    );
    assert_eq!(
        config().with_reg2(Some(RegulatorVoltage::V3_3)).check(&bare),
        Err(ConfigError::NoReg2)
    );
}

#[test]
fn a_circuit_that_the_chip_cannot_work_with_is_refused() {
    assert_fails!(Circuit::new(Chip::Bq769142, 15, SHUNT), CircuitError::Cells(_));
    assert_fails!(Circuit::new(Chip::Bq76952, 2, SHUNT), CircuitError::Cells(_));
    assert_fails!(Circuit::new(Chip::Bq76952, 3, Resistance::ZERO), CircuitError::Shunt(_));
    assert_fails!(Circuit::new(Chip::Bq76952, 3, Resistance::from_ohms(1)), CircuitError::Shunt(_));
    assert_fails!(circuit().with_address(0x78), CircuitError::Address(_));
    for inputs in [0x000F, 0x8005, 0x1_8003] {
        assert_eq!(circuit().with_inputs(InputMask::from_bits(inputs)), Err(CircuitError::Inputs));
    }
    assert_eq!(Chip::from_number("bq7695202PFBR"), Some(Chip::Bq76952));
    assert_eq!(Chip::from_number("BQ769142"), Some(Chip::Bq769142));
    assert_eq!(Chip::from_number("BQ76940"), None);
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: proptest::test_runner::RngSeed::Fixed(5),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn no_limit_is_looser_than_asked_or_a_whole_step_tighter(
        microohms in 100_u64..20_000,
        microvolts in 10_000_u64..120_000,
        cell in 1_012_000..4_048_000,
        delay in 9_900_u64..425_700,
    ) {
        let circuit = Circuit::new(Chip::Bq76952, 16, Resistance::from_microohms(microohms)).unwrap();
        let current = Current::from_tenth_milliamps((microvolts * 10_000 / microohms) as i32 + 1);
        let (cell, delay) = (Voltage::from_microvolts(cell), Duration::from_micros(delay));
        let config = Config::new()
            .with_overvoltage(cell, delay)
            .with_undervoltage(cell, delay)
            .with_charge_overcurrent(current, delay)
            .with_overcurrent(current, delay)
            .with_sustained_overcurrent(current, delay)
            .with_short_circuit(current, Duration::ZERO);
        let applied = config.check(&circuit).unwrap();
        let (over, under) = (applied.overvoltage().unwrap(), applied.undervoltage().unwrap());
        prop_assert!((0..50_600).contains(&(cell - over.threshold()).as_microvolts()));
        prop_assert!((0..50_600).contains(&(under.threshold() - cell).as_microvolts()));
        prop_assert!(over.delay() <= delay && delay - over.delay() < Duration::from_micros(3_300));
        for (limit, step_microvolts) in [
            (applied.charge_overcurrent(), 2_000),
            (applied.overcurrent(), 2_000),
            (applied.sustained_overcurrent(), 100),
            (applied.short_circuit(), 25_000),
        ] {
            let gap = i64::from((current - limit.unwrap().threshold()).as_tenth_milliamps());
            prop_assert!((0..=step_microvolts).contains(&(gap * microohms as i64 / 10_000)) && gap >= 0);
        }
    }
}
