//! Without a CRC, one flipped bit turns OTP_WR_CHECK (0x00A0) into OTP_WRITE (0x00A1).

mod support;

use support::*;

/// A bus on which the frames that select the check can be found and spoilt.
trait Noisy: Transport {
    fn record(board: &Board);
    fn checks(board: &Board) -> Vec<u64>;
    fn flip(board: &Board, transaction: u64);
}

impl<const CRC: bool> Noisy for I2c<CRC> {
    fn record(board: &Board) {
        board.bus().set_recording(true);
    }

    fn checks(board: &Board) -> Vec<u64> {
        let frames = board.bus().take_frames().into_iter();
        let checks = frames.filter(|frame| frame.messages[0].starts_with(&[0x10, 0x3E, 0xA0]));
        checks.map(|frame| frame.transaction).collect()
    }

    fn flip(board: &Board, transaction: u64) {
        board.bus().inject(transaction, Mishap::FlipMosi { bit: 23 });
    }
}

impl<const CRC: bool> Noisy for Spi<CRC> {
    fn record(board: &Board) {
        board.link().set_recording(true);
    }

    fn checks(board: &Board) -> Vec<u64> {
        let frames = board.link().take_frames().into_iter();
        let checks = frames.filter(|frame| frame.mosi.starts_with(&[0xBE, 0xA0]));
        checks.map(|frame| frame.transaction).collect()
    }

    fn flip(board: &Board, transaction: u64) {
        board.link().inject(transaction, Mishap::FlipMosi { bit: 15 });
    }
}

on_every_transport!(
    a_check_that_burns_says_so,
    a_check_that_could_not_burn_gives_the_reason,
    a_write_burns_once,
);

/// Runs `call` once for each of its frames with the byte 0xA0, in which that becomes 0xA1.
fn with_each_flip<T: Noisy, R>(
    supply: Voltage,
    call: impl Fn(&mut Monitor<T>) -> R,
) -> Vec<(Board, R)> {
    let prepare = || {
        let (board, mut monitor) = blank::<T>();
        board.set_supply(Some(supply));
        monitor.init(config()).unwrap();
        (board, monitor)
    };
    let (board, mut monitor) = prepare();
    T::record(&board);
    call(&mut monitor);
    let checks = T::checks(&board);
    assert!(!checks.is_empty());

    let run = |transaction| {
        let (board, mut monitor) = prepare();
        T::flip(&board, transaction);
        let result = call(&mut monitor);
        assert_eq!(board.mode(), Mode::Normal);
        (board, result)
    };
    checks.into_iter().map(run).collect()
}

fn a_check_that_burns_says_so<T: Noisy>() {
    let by_hand = |monitor: &mut Monitor<T>| {
        monitor.send(commands::Command::SetCfgUpdate).unwrap();
        let checked = monitor.query(commands::OTP_WR_CHECK).map(drop);
        monitor.send(commands::Command::ExitCfgUpdate).unwrap();
        checked
    };
    let has_crc = matches!(T::INTERFACE, sim::Interface::I2cCrc | sim::Interface::SpiCrc);
    for call in [Monitor::<T>::check_otp, by_hand] {
        let mut burns = 0;
        for (board, result) in with_each_flip::<T, _>(mv(11_000), call) {
            match board.otp_writes() {
                0 => result.unwrap(),
                _ => assert_fails!(result, Error::StrayBurn),
            }
            burns += board.otp_writes();
        }
        assert_eq!(burns, u32::from(!has_crc));
    }
}

fn a_check_that_could_not_burn_gives_the_reason<T: Noisy>() {
    for (board, result) in with_each_flip::<T, _>(mv(14_000), Monitor::<T>::check_otp) {
        assert_fails!(result, Error::Otp(result) if result.flags.hv());
        assert_eq!(board.otp_writes(), 0);
    }
}

fn a_write_burns_once<T: Noisy>() {
    let write =
        |monitor: &mut Monitor<T>| monitor.write_otp(OtpConfirmation::this_cannot_be_undone());
    for (board, result) in with_each_flip::<T, _>(mv(11_000), write) {
        result.unwrap();
        // 4200 mV is code 83.
        assert_eq!((board.otp_writes(), board.otp_memory(0x9278, 1)[0]), (1, 83));
    }
}
