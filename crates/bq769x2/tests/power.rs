//! Power modes, security and OTP.

mod support;

use bq769x2::registers::SecuritySettings;
use support::*;

on_every_transport!(
    trap_16_deep_sleep_keeps_the_hosts_supply_and_marks_results,
    shutdown_and_wake,
    a_reset_is_commanded,
    a_sealed_chip_works_and_opens_to_its_keys,
    otp_is_burned_once_and_only_when_it_can_be,
    otp_can_seal_and_run_the_pack_alone,
);

fn trap_16_deep_sleep_keeps_the_hosts_supply_and_marks_results<T: Transport>() {
    let board = build::<T>(builder().suffix(4).repeating_subcommands());
    let mut monitor = T::monitor(&board, circuit());
    monitor.init(config().with_reg2(Some(RegulatorVoltage::V5_0))).unwrap();
    monitor.set_fets(Fets::ON).unwrap();
    for by_command in [true, false] {
        monitor.deep_sleep().unwrap();
        assert_eq!((board.mode(), gates(&board)), (Mode::DeepSleep, Fets::OFF));
        assert_eq!([board.regulator(1), board.regulator(2)], [Some(mv(3_300)), Some(mv(5_000))]);
        let truth = mv(3_000 + i32::from(by_command));
        board.cell(0).set_voltage(truth);
        assert_eq!(reason(monitor.measure_cells().unwrap().get(0)), Reason::Stale);
        assert_eq!(reason(monitor.measure_temperatures().unwrap().die()), Reason::Stale);
        assert_eq!(reason(monitor.measure_pack_voltage().unwrap()), Reason::Stale);
        assert!(!monitor.diagnose().unwrap().passed());
        assert_fails!(monitor.read_faults(), Error::DeepSleep);
        assert_fails!(monitor.set_config(config()), Error::DeepSleep);
        assert_fails!(monitor.set_fets(Fets::ON), Error::DeepSleep);
        if by_command {
            monitor.wake().unwrap()
        } else {
            board.wake()
        }
        assert_eq!(monitor.measure_cells().unwrap().get(0), Ok(truth));
        assert_eq!(gates(&board), Fets::ON);
    }
    assert_clean(&board);
}

fn shutdown_and_wake<T: Transport>() {
    let (board, mut monitor) = running::<T>(config());
    for sealed in [false, true] {
        if sealed {
            monitor.seal().unwrap();
        }
        // Trap 13: the button is still held.
        board.drive_pin(sim::Pin::Ts2, Some(mv(0)));
        monitor.shut_down().unwrap();
        assert_eq!((board.mode(), gates(&board)), (Mode::SoftShutdown, Fets::OFF));
        board.drive_pin(sim::Pin::Ts2, None);
        assert_eq!(board.mode(), Mode::Shutdown);
        assert!(monitor.measure_cells().is_err());
        board.wake();
        monitor.restore().unwrap();
        assert_eq!((board.memory(0x9278, 1)[0], gates(&board)), (83, Fets::OFF));
    }

    monitor.write_settings(&[memory::SHUTDOWN_COMMAND_DELAY.to(40).unwrap()]).unwrap();
    monitor.shut_down().unwrap();
    assert_eq!(board.mode(), Mode::Normal);
    pass(&board, 10_000);
    assert_eq!(board.mode(), Mode::Shutdown);
    assert_clean(&board);

    let board = build::<T>(builder());
    let mut monitor =
        T::monitor(&board, circuit().with_thermistor(Pin::Ts2, Ntc::R10k, Role::Report));
    monitor.init(config()).unwrap();
    assert_fails!(monitor.shut_down(), Error::Disabled { address: 0x92FE });
}

fn a_reset_is_commanded<T: Transport>() {
    let (board, mut monitor) = running::<T>(config());
    for _ in 0..2 {
        board.set_memory(0x9278, &[83]);
        monitor.reset().unwrap();
        assert_eq!((board.memory(0x9278, 1)[0], monitor.needs_restore()), (86, true));
    }
    monitor.restore().unwrap();
    assert_clean(&board);
}

fn a_sealed_chip_works_and_opens_to_its_keys<T: Transport>() {
    let board = build::<T>(builder().repeating_subcommands());
    let mut monitor = T::monitor(&board, circuit());
    monitor.init(config()).unwrap();
    let keys = Keys { unseal: [0x1234, 0x5678], full_access: [0x2345, 0x6789] };
    for unseal in [[0x00FF, 0x5678], [0x1234; 2], [0x29BC, 0x5678], [0xF090, 0x5678]] {
        assert_fails!(monitor.set_keys(Keys { unseal, ..keys }), Error::Config(ConfigError::Keys));
    }
    monitor.set_keys(keys).unwrap();
    assert_eq!(format!("{keys:?}"), "Keys { .. }");
    monitor.seal().unwrap();
    assert_eq!(
        (board.security(), monitor.read_security().unwrap()),
        (sim::Security::Sealed, Security::Sealed)
    );
    monitor.set_fets(Fets::ON).unwrap();
    monitor.balance([1]).unwrap();
    monitor.check_config().unwrap();
    assert_fails!(monitor.set_config(config()), Error::Access { found: Security::Sealed, .. });
    assert_fails!(monitor.reset(), Error::Access { .. });
    assert_fails!(monitor.read_setting(memory::CC_GAIN), Error::Access { .. });
    assert_eq!((monitor.needs_restore(), gates(&board)), (false, Fets::ON));
    assert_clean(&board);

    let mut other = T::monitor(&board, circuit());
    assert_fails!(other.attach(), Error::Access { needed: Security::Unsealed, .. });
    other.attach_sealed(config(), &[]).unwrap();
    board.pack().set_current(amps(-50));
    pass(&board, 10);
    assert_near(other.measure_current().unwrap().unwrap(), amps(-50), 10);

    assert_fails!(
        other.unseal(Keys::DEFAULT, Security::Unsealed),
        Error::Access { found: Security::Sealed, .. }
    );
    // That word is ALL_FETS_ON.
    let command = Keys { unseal: [0x0096, 0x5678], ..keys };
    assert_fails!(other.unseal(command, Security::Unsealed), Error::Config(ConfigError::Keys));
    other.unseal(keys, Security::Unsealed).unwrap();
    assert_eq!(board.security(), sim::Security::Unsealed);
    other.unseal(keys, Security::FullAccess).unwrap();
    assert_eq!(board.security(), sim::Security::FullAccess);
    // What was only assumed is never written.
    assert_fails!(other.write_settings(&[]), Error::NotConfigured);
}

fn otp_is_burned_once_and_only_when_it_can_be<T: Transport>() {
    let board = build::<T>(builder().repeating_subcommands());
    let mut monitor = T::monitor(&board, circuit());
    monitor.init(config()).unwrap();
    let sure = OtpConfirmation::this_cannot_be_undone();
    assert_fails!(monitor.check_otp(), Error::Otp(result) if result.flags.hv());
    assert_fails!(monitor.write_otp(sure.with_security(0x07.into())), Error::Otp(_));
    assert_eq!(
        (board.otp_writes(), board.mode(), board.security()),
        (0, Mode::Normal, sim::Security::FullAccess)
    );

    board.set_supply(Some(mv(11_000)));
    monitor.check_otp().unwrap();
    monitor.write_otp(sure).unwrap();
    assert_eq!((board.otp_writes(), board.otp_memory(0x9180, 453)), (1, board.memory(0x9180, 453)));
    assert_eq!(board.otp_memory(0x9180, 2), [0, 0]);

    // A bit can go back once, and then never change again.
    monitor.set_config(config().with_overvoltage(mv(4_352), ms(1_000))).unwrap();
    monitor.write_otp(sure).unwrap();
    monitor.set_config(config()).unwrap();
    assert_fails!(monitor.write_otp(sure), Error::Otp(result) if result.flags.nodata() && result.address == 0x9278);
    assert_eq!(board.otp_writes(), 2);
    assert_clean(&board);
}

fn otp_can_seal_and_run_the_pack_alone<T: Transport>() {
    let (board, mut monitor) = blank::<T>();
    board.set_supply(Some(mv(11_000)));
    let config = config().with_fets_on_at_start(true);
    monitor.init(config).unwrap();
    let seal = SecuritySettings::new().with_seal(true);
    monitor.write_otp(OtpConfirmation::this_cannot_be_undone().with_security(seal)).unwrap();
    assert_eq!((board.security(), gates(&board)), (sim::Security::Sealed, Fets::OFF));

    board.power_cycle();
    board.boot();
    assert_eq!(gates(&board), Fets::ON);
    assert_fails!(monitor.measure_cells(), Error::ConfigLost);
    assert_fails!(monitor.restore(), Error::Access { .. });
    monitor.attach_sealed(config, &[]).unwrap();
    assert_eq!(
        (monitor.measure_cells().unwrap().get(0), gates(&board)),
        (Ok(cell_voltage(0)), Fets::ON)
    );

    // Changing it needs its keys, and it seals itself again.
    monitor.unseal(Keys::DEFAULT, Security::FullAccess).unwrap();
    monitor.init(config.with_overvoltage(mv(4_100), ms(100))).unwrap();
    assert_eq!((board.security(), board.memory(0x9278, 1)[0]), (sim::Security::Sealed, 81));
    monitor.set_fets(Fets::ON).unwrap();
    assert_clean(&board);
}
