//! What an earlier host, a custom part or bad luck can leave behind.

mod support;

use bq76907::commands::Command;
use bq76907::memory::*;
use support::*;

#[test]
fn a_short_circuit_during_a_change_of_settings_is_not_forgotten() {
    let config = config().with_recovery_time(None);
    for skip in 0..40 {
        let (board, mut monitor) = running(config);
        let (pulsed, has_tripped) = (board.clone(), std::rc::Rc::new(std::cell::Cell::new(false)));
        let tripped = has_tripped.clone();
        board.bus().hook_after(skip, move || {
            pulsed.pack().set_current(amps(-300));
            pass(&pulsed, 1);
            pulsed.pack().set_current(Current::ZERO);
            tripped.set(pulsed.register(0x03) != 0);
        });
        monitor.set_config(config.with_pwm(true)).unwrap();
        assert!(has_tripped.get() || skip > 20);
        assert_eq!(gates(&board) == Fets::OFF, has_tripped.get(), "after {skip}");
    }
}

#[test]
fn a_restarted_host_finds_the_same_settings_and_keeps_its_calibration() {
    let config = config().with_body_diode_current(amps(1));
    let settings = [TS_OFFSET.to(-50), CURR_GAIN.to(131), CC1_GAIN.to(131)].map(Result::unwrap);
    let board = build(builder().otp(0x9006, &[244, 0]).otp(0x900A, &[244, 0]));
    monitor(&board).init_with(config, &settings).unwrap();
    let (written, mut second) = (board.memory(0x9000, 0x73), monitor(&board));
    second.init_with(config, &settings).unwrap();
    assert_eq!(board.config_updates(), 1);

    board.power_cycle();
    second.restore().unwrap();
    assert_eq!(board.memory(0x9000, 0x73), written);
}

#[test]
fn a_chip_that_cannot_hold_a_fet_off_is_not_let_loose() {
    let board = build(builder().otp(0x901E, &[0x1C]));
    let mut monitor = monitor(&board);
    monitor.attach().unwrap();
    board.cell(0).set_voltage(mv(4_300));
    pass(&board, 300);
    assert_fails!(monitor.recover(Protection::Overvoltage), Error::Disabled { address: 0x901E });
    assert_eq!(gates(&board), Fets::DISCHARGE);

    monitor.set_fets(Fets::OFF).unwrap();
    board.pack().set_current(amps(-5));
    monitor.write_settings(&[CHARGE_DETECTOR_TIME.to(2).unwrap()]).unwrap();
    assert_eq!(board.pack().charge_passed(), Charge::ZERO);
}

#[test]
fn a_chip_left_in_config_update_is_neither_trusted_nor_sealed() {
    let (board, mut first) = running(config());
    first.send(Command::SetCfgUpdate).unwrap();
    let mut monitor = monitor(&board);
    assert_fails!(monitor.attach(), Error::ConfigLost);
    assert_fails!(monitor.seal(), Error::ConfigLost);
    monitor.restore().unwrap();
    assert_eq!((board.mode(), gates(&board)), (Mode::Normal, Fets::OFF));
}

#[test]
fn a_new_driver_waits_for_the_burst_after_deep_sleep() {
    let (board, mut first) = running(config());
    board.bus().set_rate(400_000);
    first.deep_sleep().unwrap();
    board.cell(3).set_voltage(mv(3_000));
    board.wake();
    let mut monitor = monitor(&board);
    monitor.attach_sealed(config(), &[]).unwrap();
    assert_eq!(monitor.read_cells().unwrap().get(3), Ok(mv(3_000)));
}

#[test]
fn the_charge_can_be_reset_on_a_slow_bus() {
    let (board, mut monitor) = running(config());
    (0..100).for_each(|skip| board.bus().inject_after(skip, Mishap::Stall(ms(130))));
    board.set_accumulated_charge(1_000_000, 0);
    monitor.reset_accumulated().unwrap();
    assert_eq!(board.accumulated_charge().0, 0);
}

#[test]
fn a_part_that_starts_sealed_can_be_set_up() {
    let board = build(builder().otp(0x9059, &[0x04]));
    let mut monitor = monitor(&board);
    assert_fails!(monitor.init(config()), Error::Sealed);
    monitor.unseal(Keys::DEFAULT).unwrap();
    monitor.init(config()).unwrap();
    monitor.set_fets(Fets::ON).unwrap();
}

#[test]
fn calls_without_a_configuration_follow_a_reset() {
    type Call = fn(&mut Monitor) -> bool;
    let calls: [Call; 3] = [
        |monitor| monitor.stop_balancing().is_ok(),
        |monitor| monitor.read_identity().is_ok(),
        |monitor| monitor.read_register(registers::STACK_VOLTAGE).is_ok(),
    ];
    for call in calls {
        let (board, mut monitor) = running(config());
        board.power_cycle();
        board.boot();
        assert!(call(&mut monitor) && monitor.needs_restore());
        assert_eq!(board.violations(), []);
    }
}

/// Behind a slow adapter, the chip can restart within one subcommand.
#[test]
fn a_reset_while_the_trim_is_read_leaves_the_trim() {
    for skip in 0..70 {
        let (board, mut monitor) = blank();
        let cell_gain = board.memory(0x9000, 2);
        board.bus().set_adapter(bms_sim::i2c::Adapter::mcp2221());
        board.bus().inject_after(skip, Mishap::Reset { device: 0 });
        monitor.init(config()).or_else(|_| monitor.init(config())).unwrap();
        assert_eq!(board.memory(0x9000, 2), cell_gain, "after {skip}");
    }
}
