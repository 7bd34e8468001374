//! Starting, changing settings, resets, and the interface.

mod support;

use bq769x2::commands::*;
use bq769x2::memory::*;
use support::*;

on_every_transport!(
    traps_5_and_12_init_enters_config_update_once_and_leaves_the_fets_off,
    trap_2_a_second_init_leaves_a_running_pack_alone,
    a_change_brings_back_the_fets_that_were_on,
    attach_changes_nothing_and_corrects_a_blank_chips_current,
    a_reset_is_noticed_and_restored_with_all_that_was_written,
    a_foreign_change_is_noticed,
    a_chip_left_in_config_update_is_stale_until_init,
    trap_6_sleep_stays_forbidden,
    the_wrong_part_is_refused,
    a_noisy_or_dead_bus_gives_errors,
    every_setting_and_subcommand_can_be_reached,
);

fn traps_5_and_12_init_enters_config_update_once_and_leaves_the_fets_off<T: Transport>() {
    // It has only just got power.
    let board = builder().interface(T::INTERFACE).repeating_subcommands().build();
    let mut monitor = T::monitor(&board, circuit());
    assert_eq!(board.bus().transactions() + board.link().transactions(), 0);
    assert_fails!(monitor.measure_cells(), Error::NotConfigured);
    monitor.init(config()).unwrap();
    pass(&board, 2_000);
    assert_eq!((board.config_updates(), board.mode(), gates(&board)), (1, Mode::Normal, Fets::OFF));
    assert_eq!(board.memory(0x9304, 2), [0x07, 0x80]);
    assert_eq!(board.manufacturing_status(), 0x0050);
    assert_eq!(monitor.read_accumulated().unwrap().unwrap().charge(), Charge::ZERO);
    assert_clean(&board);
}

fn trap_2_a_second_init_leaves_a_running_pack_alone<T: Transport>() {
    let (board, first) = running::<T>(config());
    let mut second = T::monitor(&board, circuit());
    assert_eq!(second.init(config()).ok(), first.protections());
    assert_eq!((board.config_updates(), gates(&board)), (1, Fets::ON));

    second.init(config().with_overvoltage(mv(4_100), ms(100))).unwrap();
    assert_eq!(gates(&board), Fets::OFF);
    second.set_fets(Fets::ON).unwrap();
    assert_eq!(gates(&board), Fets::ON);
    second.init(config()).unwrap();
    assert_eq!(gates(&board), Fets::OFF);
}

fn a_change_brings_back_the_fets_that_were_on<T: Transport>() {
    for fets in [Fets::ON, Fets::CHARGE, Fets::DISCHARGE, Fets::OFF] {
        let (board, mut monitor) = running::<T>(config());
        monitor.set_fets(fets).unwrap();
        monitor
            .set_config(config().with_overvoltage(mv(4_100), ms(100)).with_fets_on_at_start(true))
            .unwrap();
        assert_eq!((board.memory(0x9278, 1)[0], board.memory(0x9308, 1)[0]), (81, 0x0F));
        assert_eq!(gates(&board), fets);
        pass(&board, 1_000);
        assert_eq!(gates(&board), fets);
        assert_clean(&board);
    }
}

fn attach_changes_nothing_and_corrects_a_blank_chips_current<T: Transport>() {
    let shunt = Resistance::from_microohms(500);
    let board = build::<T>(builder().shunt(shunt).without_fets());
    board.pack().set_current(amps(-10));
    pass(&board, 300);
    let before = board.memory(0x9180, 453);
    let mut monitor = T::monitor(&board, Circuit::new(Chip::Bq76952, 4, shunt).unwrap());
    let applied = monitor.attach().unwrap();
    assert_eq!(applied.overvoltage().unwrap().threshold(), Voltage::from_microvolts(4_351_600));
    assert_eq!(
        (applied.undervoltage(), applied.short_circuit().unwrap().threshold()),
        (None, amps(20))
    );
    assert_near(monitor.measure_current().unwrap().unwrap(), amps(-10), 3);
    assert_eq!(monitor.measure_cells().unwrap().get(3), Ok(cell_voltage(3)));
    let verdict = monitor.diagnose().unwrap().verdict(diagnostics::Check::CellMode);
    assert!(matches!(verdict, diagnostics::Verdict::Fail(_)));
    monitor.check_config().unwrap();
    assert_eq!((board.config_updates(), board.memory(0x9180, 453)), (0, before));
    assert_clean(&board);
}

fn a_reset_is_noticed_and_restored_with_all_that_was_written<T: Transport>() {
    let (board, mut monitor) = running::<T>(config());
    monitor
        .write_settings(&[CELL_2_GAIN.to(12_121).unwrap(), CC3_SAMPLES.to(160).unwrap()])
        .unwrap();
    let before = board.memory(0x9180, 453);
    board.watchdog_reset();
    board.boot();
    assert_fails!(monitor.measure_cells(), Error::ConfigLost);
    assert_fails!(monitor.set_fets(Fets::ON), Error::ConfigLost);
    monitor.set_fets(Fets::OFF).unwrap();
    assert!(monitor.needs_restore() && monitor.protections().is_none());

    monitor.restore().unwrap();
    assert_eq!((board.memory(0x9180, 453), gates(&board)), (before, Fets::OFF));
    monitor.check_config().unwrap();
    monitor.set_fets(Fets::ON).unwrap();
    assert_clean(&board);
}

fn a_foreign_change_is_noticed<T: Transport>() {
    let (board, mut monitor) = running::<T>(config());
    board.set_memory(0x9344, &[0x01]);
    board.set_memory(0x9278, &[110]);
    assert_fails!(monitor.check_config(), Error::ConfigLost);
    monitor.restore().unwrap();
    assert_eq!((board.memory(0x9278, 1), board.memory(0x9344, 1)), (vec![83], vec![0]));
}

fn a_chip_left_in_config_update_is_stale_until_init<T: Transport>() {
    let (board, mut monitor) = blank::<T>();
    monitor.send(Command::SetCfgUpdate).unwrap();
    let mut monitor = T::monitor(&board, circuit());
    monitor.attach().unwrap();
    assert_eq!(reason(monitor.measure_cells().unwrap().get(0)), Reason::Stale);
    assert_eq!(reason(monitor.measure_current().unwrap()), Reason::Stale);
    assert_fails!(monitor.read_faults(), Error::Reading(_));
    board.cell(0).set_voltage(mv(3_333));
    monitor.init(config()).unwrap();
    assert_eq!(monitor.measure_cells().unwrap().get(0), Ok(mv(3_333)));
    monitor.set_config(config()).unwrap();
    assert_eq!((board.memory(0x9180, 2), board.config_updates()), (vec![0, 0], 2));
}

fn trap_6_sleep_stays_forbidden<T: Transport>() {
    let (board, mut monitor) = running::<T>(config());
    pass(&board, 30_000);
    assert_eq!(board.mode(), Mode::Normal);

    monitor.set_config(config().with_sleep(true)).unwrap();
    monitor.set_sleep(false).unwrap();
    monitor.write_settings(&[CC3_SAMPLES.to(2).unwrap()]).unwrap();
    pass(&board, 30_000);
    assert_eq!(board.mode(), Mode::Normal);
    monitor.set_sleep(true).unwrap();
    pass(&board, 30_000);
    assert_eq!((board.mode(), gates(&board)), (Mode::Sleep, Fets::ON));

    monitor.sample(1).unwrap();
    monitor.write_settings(&[POWER_CONFIG.to(0x2880.into()).unwrap()]).unwrap();
    pass(&board, 30_000);
    assert_eq!(board.mode(), Mode::Normal);
}

fn the_wrong_part_is_refused<T: Transport>() {
    let board = build::<T>(Board::builder(sim::Part::Bq76942));
    assert_fails!(T::monitor(&board, circuit()).init(config()), Error::WrongPart { found: 0x7694 });
    let mut monitor = T::monitor(&board, Circuit::new(Chip::Bq76942, 10, SHUNT).unwrap());
    let absent = ConfigError::NoSuchSetting { address: 0x9194 };
    assert_fails!(monitor.init_with(config(), &[CELL_11_GAIN.to(1).unwrap()]), Error::Config(error) if error == absent);
    assert_fails!(monitor.read_setting(CELL_11_GAIN), Error::Config(error) if error == absent);
    assert_eq!(board.config_updates(), 0);
}

fn a_noisy_or_dead_bus_gives_errors<T: Transport>() {
    let random = (0..20).map(|seed| Line::Random { seed });
    for line in [Line::StuckLow, Line::StuckHigh].into_iter().chain(random) {
        let (board, mut monitor) = blank::<T>();
        board.bus().set_miso(line);
        board.link().set_miso(line);
        assert!(monitor.init(config()).is_err());
        assert_eq!(board.config_updates(), 0);

        let (board, mut monitor) = running::<T>(config());
        board.bus().set_miso(line);
        board.link().set_miso(line);
        assert!(monitor.read_faults().is_err() && monitor.read_accumulated().is_err(), "{line:?}");
        assert!(monitor.balance([0]).is_err() && monitor.check_config().is_err());
        if T::INTERFACE.has_crc() || !matches!(line, Line::Random { .. }) {
            assert!(
                !monitor.measure_cells().is_ok_and(|cells| cells.iter().any(|cell| cell.is_ok()))
            );
        }
        // Turning off is tried all the same.
        _ = monitor.set_fets(Fets::OFF);
        assert_eq!(gates(&board), Fets::OFF, "{line:?}");
    }
}

fn every_setting_and_subcommand_can_be_reached<T: Transport>() {
    let board = build::<T>(builder().hardware_version(0x1234).rom_signatures(0xAAAA, 0x5555));
    let mut monitor = T::monitor(&board, circuit());
    for Entry { setting, name, .. } in ALL.iter().filter(|entry| entry.setting.address() >= 0x91A8)
    {
        assert_eq!(monitor.read_number(*setting).ok(), setting.default(), "{name}");
    }
    assert_eq!(monitor.read_setting(CELL_1_GAIN).unwrap(), 12_120);
    assert_eq!(monitor.read_setting(CC_GAIN).unwrap(), 7.4768);

    let Identity { firmware, hardware, .. } = monitor.read_identity().unwrap();
    assert_eq!(
        (firmware.device_number, firmware.version, firmware.build, hardware),
        (0x7695, 0x36, 0x39, 0x1234)
    );
    let signatures = monitor.read_signatures().unwrap();
    assert_eq!((signatures.instructions, signatures.data), (0xAAAA, 0x5555));
    assert_eq!(monitor.query(SECURITY_KEYS).unwrap(), Keys::DEFAULT);
    assert!(monitor.query(MANUFACTURING_STATUS).unwrap().pf_en());
    assert!(!monitor.query(SAVED_PF_STATUS).unwrap().is_fuse_blown);
    assert!(monitor.query(OTP_WR_CHECK).unwrap().flags.lock());
    assert_eq!(monitor.query(PREV_MACWRITE).unwrap(), 0x00A0);
    let overview = monitor.query(DASTATUS5).unwrap();
    assert_eq!(
        (overview.reg18, overview.max_cell, overview.max_temperature),
        (29_137, 3_630, 2_982)
    );

    // With a CRC this is longer than a CP2112 can write at once.
    let scratch = std::array::from_fn(|index| index as u8 + 1);
    monitor.order(SET_MANU_DATA, scratch).unwrap();
    assert_eq!(monitor.query(MANU_DATA).unwrap(), scratch);
    let keys = Keys { unseal: [0x1234, 0x5678], full_access: [0x2345, 0x6789] };
    monitor.order(SET_SECURITY_KEYS, keys).unwrap();
    assert_eq!(board.memory(0x9257, 4), [0x34, 0x12, 0x78, 0x56]);
    monitor.attach().unwrap();
    monitor
        .write_settings(&[
            DFETOFF_PIN_CONFIG.to(0x01.into()).unwrap(),
            REG0_CONFIG.to(1.into()).unwrap(),
        ])
        .unwrap();
    monitor.send(Command::DfetoffHigh).unwrap();
    monitor.order(REG12_CONTROL, 0xD0.into()).unwrap();
    assert_eq!(
        (board.output(sim::Pin::Dfetoff), board.regulator(2)),
        (Some(true), Some(mv(3_300)))
    );
    assert_clean(&board);
}

#[test]
fn the_simulator_knows_every_command() {
    for &command in Command::ALL {
        let (board, mut monitor) = blank::<I2c<false>>();
        monitor.send(command).unwrap();
        let unknown = |violation: &bms_sim::Violation| {
            matches!(violation.kind, ViolationKind::UndefinedCommand { .. })
        };
        assert!(!board.violations().iter().any(unknown), "{command:?}");
    }
}

#[test]
fn trap_10_the_crc_is_found_or_insisted_on() {
    for (suffix, expected) in [(0, "I2C 0x08 without CRC"), (2, "I2C 0x08 with CRC")] {
        for adapter in [bms_sim::i2c::Adapter::ideal(), bms_sim::i2c::Adapter::dln2()] {
            let board = builder().suffix(suffix).build();
            board.bus().set_adapter(adapter);
            let mut monitor = Bq769x2::new(board.i2c(), board.delay(), circuit());
            assert_eq!(monitor.probe().unwrap().to_string(), expected);
            monitor.init(config()).unwrap();
            let mut wrong =
                Bq769x2::new(board.i2c(), board.delay(), circuit().with_crc(suffix == 0));
            assert_fails!(wrong.set_fets(Fets::OFF), Error::WrongInterface { .. });
            assert_clean(&board);
        }
    }
    for interface in [sim::Interface::Spi, sim::Interface::SpiCrc] {
        let board = builder().interface(interface).build();
        let found = Bq769x2::new_spi(board.spi(), board.delay(), circuit()).probe();
        assert_eq!(found.unwrap(), Interface::Spi { crc: interface.has_crc() });
    }
}

#[test]
fn a_new_address_and_crc_are_followed_and_restored() {
    for crc in [false, true] {
        let board = builder().suffix(if crc { 0 } else { 2 }).build();
        let mut monitor = Bq769x2::new(board.i2c(), board.delay(), circuit().with_crc(!crc));
        monitor.init(config()).unwrap();
        for address in [0x08, 0x21] {
            monitor.set_interface(Interface::I2c { address, crc }).unwrap();
            assert_eq!((board.address(), board.interface().has_crc()), (address, crc));
            board.power_cycle();
            board.boot();
            assert!(monitor.measure_cells().is_err());
            assert_fails!(monitor.measure_cells(), Error::ConfigLost);
            monitor.restore().unwrap();
            assert_eq!((board.address(), board.interface().has_crc()), (address, crc));
            monitor.set_fets(Fets::ON).unwrap();
        }
        assert_clean(&board);
    }
}

#[test]
fn trap_18_a_neighbour_at_the_first_address_is_not_taken_for_the_chip() {
    let (first, mut monitor) = running::<I2c<false>>(config());
    monitor.set_interface(Interface::I2c { address: 0x09, crc: false }).unwrap();
    let second = build::<I2c<false>>(builder().bus(first.bus()));
    I2c::<false>::monitor(&second, circuit()).init(config()).unwrap();
    first.shut_down();
    for _ in 0..3 {
        assert!(monitor.measure_cells().is_err());
    }
}

#[test]
fn the_driver_moves_from_i2c_to_spi_and_back() {
    let (board, mut monitor) = running::<I2c<false>>(config());
    monitor.set_interface(Interface::Spi { crc: true }).unwrap();
    let (mut monitor, i2c) = monitor.into_spi(board.spi());
    assert_eq!(monitor.measure_cells().unwrap().get(3), Ok(cell_voltage(3)));
    monitor.set_interface(Interface::Spi { crc: false }).unwrap();
    assert_eq!(board.interface(), sim::Interface::Spi);
    monitor.set_interface(Interface::I2c { address: 0x30, crc: true }).unwrap();
    let (mut monitor, _) = monitor.into_i2c(i2c);
    monitor.check_config().unwrap();
    assert_eq!(
        (board.interface(), board.address(), gates(&board)),
        (sim::Interface::I2cCrc, 0x30, Fets::ON)
    );
}

#[test]
fn miso_is_raised_blind() {
    let board = builder().suffix(1).build();
    board.boot();
    let mut monitor = Bq769x2::new_spi(board.spi(), board.delay(), circuit());
    monitor.raise_miso(Some(RegulatorVoltage::V3_3)).unwrap();
    assert_eq!(board.config_updates(), 0);

    board.link().set_miso(Line::StuckLow);
    assert!(monitor.raise_miso(Some(RegulatorVoltage::V3_3)).is_err());
    assert_eq!(
        (board.memory(0x923C, 1)[0], board.regulator(1), board.mode()),
        (0x60, Some(mv(3_300)), Mode::Normal)
    );
    board.link().set_miso(Line::Working);
    monitor.init(config()).unwrap();
    assert_eq!(board.memory(0x923C, 1), [0x60]);
}

#[test]
fn spi_wakes_the_oscillator_after_any_pause() {
    let (board, mut monitor) = running::<Spi<true>>(config());
    board.link().set_adapter(bms_sim::fault::Adapter::ideal().gaps(1, 400, ms(3_000)));
    for _ in 0..20 {
        pass(&board, 5_000);
        assert_eq!(monitor.measure_cells().unwrap().get(3), Ok(cell_voltage(3)));
        monitor.stop_oscillator().unwrap();
    }
    monitor.deep_sleep().unwrap();
    pass(&board, 5_000);
    monitor.wake().unwrap();
    assert_clean(&board);
}
