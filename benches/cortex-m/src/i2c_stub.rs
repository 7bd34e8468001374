//! An I2C bus with a configured monitor, with CRC, whose cells all read the same.

use core::convert::Infallible;

use bms_core::checksum::crc8;
use embedded_hal::i2c::{ErrorType, I2c, Operation};

use crate::stub::Wire;

/// On the BQ76940 that is the count 0x2710, at a gain of 377 µV and an offset of 48 mV.
pub const CELL_MICROVOLTS: i32 = 3_818_000;

const BQ76940: [u8; 0x80] = {
    let mut registers = with_cells(0x0C, 15, [0x27, 0x10]);
    (registers[0x04], registers[0x09], registers[0x0A], registers[0x0B]) = (0x18, 0xAC, 0x97, 0x19);
    (registers[0x50], registers[0x51], registers[0x59]) = (0x04, 48, 0x80);
    registers
};

/// It is sealed, so that the driver asks it nothing else.
const BQ769X2: [u8; 0x80] = {
    let mut registers = with_cells(0x14, 16, 3_818_u16.to_le_bytes());
    registers[0x13] = 0x03;
    registers
};

const fn with_cells(first: usize, mut cells: usize, value: [u8; 2]) -> [u8; 0x80] {
    let mut registers = [0; 0x80];
    while cells > 0 {
        cells -= 1;
        [registers[first + 2 * cells], registers[first + 2 * cells + 1]] = value;
    }
    registers
}

/// What a read from each register on gives, CRCs included.
const fn answers<const N: usize>(registers: [u8; 0x80], covers_register: bool) -> [[u8; 68]; N] {
    let (mut answers, mut at) = ([[0; 68]; N], 0);
    while at < N * 34 {
        let (first, index) = (at / 34, at % 34);
        let byte = registers[first + index];
        answers[first][2 * index] = byte;
        answers[first][2 * index + 1] = match (index, covers_register) {
            (0, true) => crc8(&[0x10, first as u8, 0x11, byte]),
            (0, false) => crc8(&[0x11, byte]),
            _ => crc8(&[byte]),
        };
        at += 1;
    }
    answers
}

macro_rules! stub {
    ($name:ident: $answers:expr, $registers:literal) => {
        #[derive(Default)]
        pub struct $name {
            pub wire: Wire,
        }

        impl ErrorType for $name {
            type Error = Infallible;
        }

        impl I2c for $name {
            #[inline(never)]
            fn transaction(
                &mut self,
                _: u8,
                steps: &mut [Operation<'_>],
            ) -> Result<(), Infallible> {
                static ANSWERS: [[u8; 68]; $registers] = $answers;
                if let [Operation::Write([first]), Operation::Read(received)] = steps {
                    // The wire's loop repeats after 64 bytes.
                    let (answer, more) = ANSWERS[usize::from(*first)].split_at(64);
                    let (first, rest) = received.split_at_mut(received.len().min(64));
                    self.wire.at = 0;
                    self.wire.clock(answer, first);
                    if !rest.is_empty() {
                        self.wire.clock(more, rest);
                    }
                }
                Ok(())
            }
        }
    };
}

stub!(Bq76940: answers(BQ76940, false), 0x5A);
stub!(Bq769x2: answers(BQ769X2, true), 0x13);
