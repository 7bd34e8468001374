//! The address and the CRC, and telling from two reads whether a chip has a CRC.

use core::fmt;

use bms_core::ti;

use crate::registers::sealed::Writable;
use crate::registers::{CcCfg, has_reserved_bits};

/// One of the family's two I2C addresses.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Address {
    /// 0x08, of the order codes that end in 00 to 03.
    X08 = 0x08,
    /// 0x18, of the order codes that end in 06 and 07.
    X18 = 0x18,
}

impl Address {
    /// The seven-bit address.
    pub const fn get(self) -> u8 {
        self as u8
    }

    pub(crate) const fn for_writing(self) -> u8 {
        self.get() << 1
    }

    pub(crate) const fn for_reading(self) -> u8 {
        self.get() << 1 | 1
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:#04x}", self.get())
    }
}

/// How to talk to a chip. The factory fixes it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Interface {
    address: Address,
    crc: bool,
}

impl Interface {
    pub(crate) const fn new(address: Address, crc: bool) -> Self {
        Self { address, crc }
    }

    /// The address.
    pub const fn address(self) -> Address {
        self.address
    }

    /// Whether a CRC follows each data byte.
    pub const fn has_crc(self) -> bool {
        self.crc
    }

    /// Judges the bytes that came from PROTECT1 on, and from PROTECT2 on.
    ///
    /// Without a CRC the second read is the first moved on by one byte. With one, every CRC is
    /// right. No register values give both, and a stuck line gives neither. Many other chips read as
    /// the first kind, so at an address that is a guess the values must fit this family too.
    pub(crate) fn recognise(
        address: Address,
        is_guess: bool,
        first: [u8; 6],
        second: [u8; 6],
    ) -> Option<Self> {
        let is_intact = |pairs| ti::extract(&[address.for_reading()], pairs, &mut [0; 3]);
        if is_intact(&first) && is_intact(&second) {
            return Some(Self::new(address, true));
        }
        let ([start, shifted @ ..], [overlap @ .., _]) = (first, second);
        let is_stuck = matches!(start, 0x00 | 0xFF) && shifted == [start; 5];
        let fits = !has_reserved_bits(first) && matches!(first[5] & CcCfg::DEFINED, 0 | 0x19);
        (shifted == overlap && !is_stuck && (fits || !is_guess))
            .then_some(Self::new(address, false))
    }
}

impl fmt::Display for Interface {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {} CRC", self.address, if self.crc { "with" } else { "without" })
    }
}
