//! A chain of ADBMS6830B that knows only its command counter.

use core::convert::Infallible;

use bms_core::checksum::pec10;
use embedded_hal::spi::{ErrorType, Operation, SpiDevice};

use crate::stub::{Wire, repeated};

/// A device's 16 cells in microvolts. Each group has 1.1217, 1.1271 and 1.1277 V, from a capture.
pub const DEVICE_SUM: i32 = 6 * 1_121_700 + 5 * (1_127_100 + 1_127_700);

/// The answer for each value of the counter.
static ANSWERS: [[u8; 64]; 64] = {
    let (mut answers, mut counter) = ([[0; 64]; 64], 0);
    while counter < 64 {
        let data @ [a, b, c, d, e, f] = [0x26, 0xF6, 0x4A, 0xF6, 0x4E, 0xF6];
        let [high, low] = pec10(&data, counter).to_be_bytes();
        answers[counter as usize] = repeated([a, b, c, d, e, f, counter << 2 | high, low]);
        counter += 1;
    }
    answers
};

#[derive(Default)]
pub struct Adbms6830 {
    pub wire: Wire,
    counter: usize,
}

impl ErrorType for Adbms6830 {
    type Error = Infallible;
}

impl SpiDevice for Adbms6830 {
    #[inline(never)]
    fn transaction(&mut self, operations: &mut [Operation<'_, u8>]) -> Result<(), Infallible> {
        let answer = &ANSWERS[self.counter % 64];
        self.wire.at = 0;
        let [Operation::Write(head), rest @ ..] = operations else { return Ok(()) };
        self.wire.clock(answer, &mut [0; 4][..head.len().min(4)]);
        match rest {
            [Operation::Transfer(blocks, _)] => self.wire.clock(answer, blocks),
            // A pulse.
            [] if head.len() == 1 => {}
            _ => self.counter = if self.counter == 63 { 1 } else { self.counter + 1 },
        }
        if let [Operation::TransferInPlace(poll)] = rest {
            self.wire.clock(&[0xFF; 64], poll);
        }
        Ok(())
    }
}
