//! Whatever happens meanwhile, OTP gets what was confirmed or nothing, and gets it once.

mod support;

use support::*;

const SURE: OtpConfirmation = OtpConfirmation::this_cannot_be_undone();
const SECURITY_SETTINGS: u16 = 0x9256;
const LOCK_CFG: u8 = 0x02;

/// Cell 1 Gain is 0x2F00.
fn calibrated<T: Transport>() -> (Board, Monitor<T>) {
    let board = build::<T>(builder().repeating_subcommands());
    let mut monitor = T::monitor(&board, circuit());
    board.set_supply(Some(mv(11_000)));
    monitor.init_with(config(), &[memory::CELL_1_GAIN.to(0x2F00).unwrap()]).unwrap();
    (board, monitor)
}

#[test]
fn a_chip_that_restarts_is_not_burned_without_its_calibration() {
    let restart = |board: &Board| (board.watchdog_reset(), board.boot()).0;
    at_every_transaction(calibrated::<I2c<true>>, restart, |board, monitor| {
        let result = monitor.write_otp(SURE);
        let is_whole = board.otp_memory(0x9180, 2) == [0x00, 0x2F];
        assert!(is_whole || board.otp_writes() == 0 && result.is_err(), "{result:?}");
    });
}

#[test]
fn security_settings_that_a_partial_reset_leaves_behind_are_not_overlooked() {
    let reset = |board: &Board| (board.partial_reset(), board.boot()).0;
    at_every_transaction(calibrated::<I2c<true>>, reset, |board, monitor| {
        _ = monitor.write_otp(SURE.with_security(LOCK_CFG.into()));
        let is_left = board.otp_writes() == 0 && board.memory(SECURITY_SETTINGS, 1) != [0];
        assert!(!is_left || monitor.needs_restore());
    });
}

#[test]
fn security_settings_that_are_found_on_the_chip_are_burned_only_by_name() {
    let (board, _) = calibrated::<I2c<true>>();
    // PERM_SEAL, from a host that restarted just before its burn.
    board.configure(&[(SECURITY_SETTINGS, &[0x04][..])]);
    let mut monitor = I2c::<true>::monitor(&board, circuit());
    monitor.init(config()).unwrap();
    assert_fails!(monitor.write_otp(SURE), Error::Config(ConfigError::UnconfirmedSecurity));
    assert_eq!(board.otp_writes(), 0);

    monitor.write_otp(SURE.with_security(0.into())).unwrap();
    assert_eq!((board.otp_writes(), board.otp_memory(SECURITY_SETTINGS, 1)[0]), (1, 0));
}

#[test]
#[cfg(feature = "async")]
fn the_call_after_a_dropped_burn_waits_for_its_end() {
    use std::task::{Context, Waker};
    let (board, _) = calibrated::<I2c<true>>();
    let mut monitor = asynch::Bq769x2::new(board.i2c(), board.delay(), circuit());
    embassy_futures::block_on(monitor.attach()).unwrap();
    board.clock().set_yielding(true);
    board.bus().set_recording(true);
    let mut call = Box::pin(monitor.write_otp(SURE));
    let is_burn = |frame: &bms_sim::i2c::Frame| frame.messages[0].starts_with(&[0x10, 0x3E, 0xA1]);
    let burn = loop {
        assert!(call.as_mut().poll(&mut Context::from_waker(Waker::noop())).is_pending());
        if let Some(frame) = board.bus().take_frames().into_iter().find(is_burn) {
            break frame;
        }
    };
    drop(call);
    embassy_futures::block_on(monitor.reset()).unwrap();
    assert!(board.bus().take_frames()[0].time - burn.time >= ms(100));
    assert_eq!((board.otp_writes(), board.otp_memory(0x9180, 2)), (1, vec![0x00, 0x2F]));
    assert_clean(&board);
}

#[test]
fn spi_that_fails_after_the_burn_does_not_repeat_it_wherever_it_comes_back() {
    let (board, mut monitor) = calibrated::<Spi<true>>();
    board.link().set_recording(true);
    monitor.write_otp(SURE).unwrap();
    let frames = board.link().take_frames();
    let low = frames.iter().rfind(|frame| frame.mosi.starts_with(&[0xBE, 0xA1])).unwrap();
    // The high byte follows, and starts the burn.
    let first = low.transaction + 2;

    for lost in 1.. {
        let (board, mut monitor) = calibrated::<Spi<true>>();
        (first..first + lost).for_each(|frame| board.link().inject(frame, Mishap::LostFrame));
        board.link().set_recording(true);
        _ = monitor.write_otp(SURE);
        pass(&board, 200);
        assert_eq!(board.otp_writes(), 1, "{lost} frames lost");
        if board.link().take_frames().last().unwrap().transaction < first + lost {
            return assert!(lost > 20);
        }
    }
}
