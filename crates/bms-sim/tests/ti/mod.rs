//! What the tests of both TI families need.

pub use std::time::Duration;

use bms_sim::{Clock, Voltage};
use embedded_hal::i2c::I2c;

pub fn ms(count: u64) -> Duration {
    Duration::from_millis(count)
}

pub fn us(count: u64) -> Duration {
    Duration::from_micros(count)
}

pub fn mv(count: i32) -> Voltage {
    Voltage::from_millivolts(count)
}

pub fn hex(text: &str) -> Vec<u8> {
    text.split_whitespace().map(|byte| u8::from_str_radix(byte, 16).unwrap()).collect()
}

/// By long division, unlike the simulator's shift register.
pub fn crc(bytes: &[u8]) -> u8 {
    let step = |rest: u16, &byte: &u8| {
        let divide =
            |rest: u16, bit: u16| if rest >> (bit + 8) == 1 { rest ^ 0x107 << bit } else { rest };
        (0..8).rev().fold(rest << 8 | u16::from(byte), divide)
    };
    bytes.iter().chain(&[0]).fold(0, step) as u8
}

/// The checksum and the length.
pub fn trailer(code: u16, data: &[u8]) -> [u8; 2] {
    let sum: u32 = code.to_le_bytes().iter().chain(data).map(|&byte| u32::from(byte)).sum();
    [255 - (sum % 256) as u8, data.len() as u8 + 4]
}

/// Plays transactions such as `10 3E 01 00 ; 10 40 / 11 94 76`, with `pause` after each. A read
/// must return the bytes after its `11`.
#[track_caller]
pub fn play(bus: &bms_sim::i2c::Bus, pause: Duration, script: &str) {
    for transaction in script.split(';') {
        let messages: Vec<_> = transaction.split('/').map(hex).collect();
        let (first, last) = (&messages[0], &messages[messages.len() - 1]);
        let mut read = vec![0; last.len() - 1];
        match (first[0], last[0]) {
            (0x10, 0x10) => bus.i2c().write(0x08, &first[1..]).unwrap(),
            (0x10, _) => bus.i2c().write_read(0x08, &first[1..], &mut read).unwrap(),
            _ => bus.i2c().read(0x08, &mut read).unwrap(),
        }
        if last[0] == 0x11 {
            assert_eq!(read, last[1..], "in {transaction}");
        }
        bus.clock().advance(pause);
    }
}

pub fn i2c_write(i2c: &mut impl I2c, address: u8, with_crc: bool, register: u8, data: &[u8]) {
    let mut frame = vec![register];
    for (i, &byte) in data.iter().enumerate() {
        frame.push(byte);
        let first = [address << 1, register, byte];
        frame.extend(with_crc.then(|| crc(if i == 0 { &first } else { &first[2..] })));
    }
    i2c.write(address, &frame).unwrap();
}

pub fn i2c_read(
    i2c: &mut impl I2c,
    address: u8,
    with_crc: bool,
    register: u8,
    n: usize,
) -> Vec<u8> {
    let stride = 1 + usize::from(with_crc);
    let mut wire = vec![0; n * stride];
    i2c.write_read(address, &[register], &mut wire).unwrap();
    for (i, pair) in wire.chunks(2).enumerate().filter(|_| with_crc) {
        let first = [address << 1, register, address << 1 | 1, pair[0]];
        assert_eq!(pair[1], crc(if i == 0 { &first } else { &first[3..] }));
    }
    wire.into_iter().step_by(stride).collect()
}

/// Checks that `done` turns true exactly `time` from now, to the microsecond.
#[track_caller]
pub fn happens_after(clock: &Clock, time: Duration, done: impl Fn() -> bool) {
    clock.advance(time - us(1));
    assert!(!done(), "too early");
    clock.advance(us(1));
    assert!(done(), "too late");
}

/// How many milliseconds pass until `done`, which must be within 200 s.
#[track_caller]
pub fn until(clock: &Clock, done: impl Fn() -> bool) -> u64 {
    for waited in 0..200_000 {
        if done() {
            return waited;
        }
        clock.advance(ms(1));
    }
    panic!("it never happened")
}

/// Polls up to `polls` times and drops the future.
#[cfg(feature = "async")]
pub fn poll<T>(future: impl Future<Output = T>, polls: usize) -> Option<T> {
    use std::task::{Context, Poll, Waker};
    let mut future = std::pin::pin!(future);
    (0..polls).find_map(|_| match future.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
        Poll::Ready(output) => Some(output),
        Poll::Pending => None,
    })
}
