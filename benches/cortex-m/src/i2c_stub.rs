//! An I2C bus with a configured BQ7694003 whose cells all read the same.

use core::convert::Infallible;

use bms_core::checksum::crc8;
use embedded_hal::i2c::{ErrorType, I2c, Operation};

use crate::stub::Wire;

/// The count 0x2710, at a gain of 377 µV and an offset of 48 mV.
pub const CELL_MICROVOLTS: i32 = 3_818_000;

const REGISTERS: [u8; 0x80] = {
    let (mut registers, mut cell) = ([0; 0x80], 0);
    (registers[0x04], registers[0x09], registers[0x0A], registers[0x0B]) = (0x18, 0xAC, 0x97, 0x19);
    (registers[0x50], registers[0x51], registers[0x59]) = (0x04, 48, 0x80);
    while cell < 15 {
        (registers[0x0C + 2 * cell], registers[0x0D + 2 * cell]) = (0x27, 0x10);
        cell += 1;
    }
    registers
};

/// What a read from each register on gives, CRCs included.
static ANSWERS: [[u8; 64]; 0x60] = {
    let (mut answers, mut at) = ([[0; 64]; 0x60], 0);
    while at < 0x60 * 32 {
        let (first, index) = (at / 32, at % 32);
        let byte = REGISTERS[first + index];
        answers[first][2 * index] = byte;
        answers[first][2 * index + 1] =
            if index == 0 { crc8(&[0x11, byte]) } else { crc8(&[byte]) };
        at += 1;
    }
    answers
};

#[derive(Default)]
pub struct Bq76940 {
    pub wire: Wire,
}

impl ErrorType for Bq76940 {
    type Error = Infallible;
}

impl I2c for Bq76940 {
    #[inline(never)]
    fn transaction(&mut self, _: u8, operations: &mut [Operation<'_>]) -> Result<(), Infallible> {
        if let [Operation::Write([first]), Operation::Read(received)] = operations {
            self.wire.at = 0;
            self.wire.clock(&ANSWERS[usize::from(*first)], received);
        }
        Ok(())
    }
}
