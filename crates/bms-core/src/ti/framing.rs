//! The I2C frames of the BQ769x2 and the BQ7690x.

use super::{extract, interleave};
use crate::OutOfRange;
use crate::checksum::crc8;

/// The most data in one write. With its CRCs and register it has the 61 bytes that a CP2112 takes.
pub const LONGEST_WRITE: usize = 30;

/// Refuses a seven-bit address that I2C reserves.
pub const fn check_address(address: u8) -> Result<(), OutOfRange<u8>> {
    match address {
        0x08..=0x77 => Ok(()),
        _ => Err(OutOfRange::new("the I2C address", address, 0x08, 0x77)),
    }
}

/// How a chip is spoken to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Framing {
    /// The seven-bit address.
    pub address: u8,
    /// Whether a CRC follows each data byte.
    pub crc: bool,
    /// The adapter has no repeated start, so a read's CRC leaves out the register's number.
    pub stops: bool,
}

impl Framing {
    /// Whether a read's data and its register are both guarded.
    pub const fn is_checked(self) -> bool {
        self.crc && !self.stops
    }

    /// Whether a line that is stuck high or low could have given `data` in a read from `register`.
    ///
    /// Zeros pass a CRC too where that of the read's header is zero, as for register 0x1A at the
    /// address 0x08.
    pub fn may_be_stuck(self, register: u8, data: &[u8]) -> bool {
        let is_all = |level: u8| data.iter().all(|&byte| byte == level);
        let header = [self.address << 1, register, self.address << 1 | 1];
        is_all(0x00) && (!self.is_checked() || crc8(&header) == 0) || !self.crc && is_all(0xFF)
    }

    /// How many equal answers in a row make a read trustworthy.
    ///
    /// Where the data has a CRC and the register's number has none, users still count on the CRC. Two
    /// answers are too few for that, as the same bit can flip twice.
    pub const fn equal_answers(self) -> u8 {
        match (self.crc, self.stops) {
            (true, false) => 1,
            (false, _) => 2,
            (true, true) => 4,
        }
    }

    /// How many bytes carry `size` bytes of data.
    pub const fn on_wire(self, size: usize) -> usize {
        if self.crc { size.saturating_mul(2) } else { size }
    }

    /// Builds the write of at most [`LONGEST_WRITE`] bytes in `buffer`.
    pub fn encode<'a>(self, register: u8, data: &[u8], buffer: &'a mut [u8; 61]) -> &'a [u8] {
        let [first, rest @ ..] = buffer;
        *first = register;
        if self.crc {
            interleave(&[self.address << 1, register], data, rest);
        } else {
            rest.iter_mut().zip(data).for_each(|(slot, byte)| *slot = *byte);
        }
        buffer.get(..1 + self.on_wire(data.len().min(LONGEST_WRITE))).unwrap_or_default()
    }

    /// Fills `data` from what a read of `register` brought. It is false if a CRC is wrong.
    #[must_use]
    pub fn decode(self, register: u8, received: &[u8], data: &mut [u8]) -> bool {
        let header = [self.address << 1, register, self.address << 1 | 1];
        if self.crc {
            return extract(if self.stops { &header[2..] } else { &header }, received, data);
        }
        data.iter_mut().zip(received).for_each(|(slot, byte)| *slot = *byte);
        received.len() >= data.len()
    }

    /// Tells the framing from two reads of steady registers: from `register`, and from the next. It
    /// also returns the first six values.
    ///
    /// With a CRC, each is right. Without one, the second read is the first moved on by a byte. A
    /// flipped bit gives neither. A stuck line looks like the latter, so judge the values too.
    pub fn recognise(
        address: u8,
        register: u8,
        [first, second]: &[[u8; 12]; 2],
    ) -> Option<(Self, [u8; 6])> {
        let (mut data, mut later) = ([0; 6], [0; 6]);
        for (crc, stops) in [(true, false), (true, true), (false, false)] {
            let framing = Self { address, crc, stops };
            let is_intact = framing.decode(register, first, &mut data)
                && framing.decode(register.wrapping_add(1), second, &mut later);
            if is_intact && (crc || data[1..] == later[..5]) {
                return Some((framing, data));
            }
        }
        None
    }
}
