//! The COMM register, which holds the slots of the I2C and SPI master.

use super::Chip;
use crate::stack::Outcome;

/// The fastest clock of standard-mode I2C.
const STANDARD_MODE: u64 = 100_000;

pub(super) struct Comm {
    pub register: [u8; 6],
    /// A slot of this STCOMM has ended it.
    ended: bool,
}

impl Comm {
    pub const RESET: Self = Self { register: [0; 6], ended: false };
}

/// The clock rate that a peripheral must be made for, to follow a host at `rate`.
///
/// SCL runs at half of it, but the low time and the hold time of a START run out sooner: at
/// 125 kHz for a target of 100 kHz, and at 750 kHz for one of 400 kHz.
fn needed_rate(rate: u32) -> u32 {
    let rate = u64::from(rate);
    match (rate * 4).div_ceil(5) {
        standard @ ..=STANDARD_MODE => standard as u32,
        _ => (rate * 8).div_ceil(15).max(STANDARD_MODE + 1) as u32,
    }
}

impl Chip {
    /// Carries out a slot whose 24 clocks have come at the host's `rate`.
    pub(super) fn run_slot(&mut self, index: usize, rate: u32) {
        if index > 0 && self.comm.ended {
            return;
        }
        let bytes = &mut self.comm.register[2 * index..][..2];
        let slot = (bytes[0] >> 4, bytes[1], bytes[0] & 0xF);
        let outcome = self.master.run(&self.site, &self.pins, slot, needed_rate(rate));
        self.comm.ended = matches!(outcome, Outcome::NoByte);
        match outcome {
            Outcome::Byte((icom, data, fcom)) => bytes.copy_from_slice(&[(icom << 4) | fcom, data]),
            // The top bit of ICOM selects SPI, whose slots all read back alike.
            Outcome::NoByte if bytes[0] & 0x80 != 0 => bytes[0] = 0x7F,
            Outcome::NoByte => {}
        }
    }
}
