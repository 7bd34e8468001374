//! The driver's copy of data memory, and sets of its addresses.

use super::*;

const START: u16 = 0x9000;

pub(crate) type Image = bms_core::ti::Image<Family, START, 0x73>;

/// The defaults, with 0 for what the factory trims.
pub(crate) const BLANK: Image = Image::of_defaults(ALL);

/// The reads that cover all settings, each with its number of bytes.
pub(crate) const BLOCKS: [(u16, u8); 4] = [(0x9000, 32), (0x9020, 32), (0x9040, 30), (0x9071, 2)];

/// The most that goes into one write. Should the chip lose its CRC in a reset just before, the
/// CRC bytes of a longer one would run on into FET Control and REGOUT Control.
const LONGEST_RUN: u16 = 14;

/// A set of the addresses of data memory.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Addresses(u128);

impl Addresses {
    pub const NONE: Self = Self(0);
    /// What the factory trims, but for the two gains of the current, which are its unit.
    pub const FACTORY: Self = Self(0xF_F33F | 0b11 << 0x71);
    /// The second bytes of the settings that have two.
    const SECOND: Self = {
        let (mut bits, mut table) = (0, ALL);
        while let [Entry { setting, .. }, rest @ ..] = table {
            bits |= (setting.kind().size() as u128 - 1) << (setting.address() - START + 1);
            table = rest;
        }
        Self(bits)
    };

    /// The whole settings in which two images differ.
    pub fn between(one: &Image, other: &Image) -> Self {
        let differs = |offset| one.byte(START + offset) != other.byte(START + offset);
        let bytes = (0..128).rev().fold(0, |bits, offset| bits << 1 | u128::from(differs(offset)));
        Self(bytes | (bytes & Self::SECOND.0) >> 1 | bytes << 1 & Self::SECOND.0)
    }

    pub fn of(settings: &[Assignment]) -> Self {
        let bit = |(address, _): (u16, u8)| 1 << (address.wrapping_sub(START) % 128);
        Self(settings.iter().flat_map(Assignment::bytes).fold(0, |bits, byte| bits | bit(byte)))
    }

    pub fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    pub fn contains(self, address: u16) -> bool {
        self.0.checked_shr(address.wrapping_sub(START).into()).is_some_and(|bits| bits & 1 != 0)
    }

    pub fn iter(self) -> impl Iterator<Item = u16> {
        (START..START + 128).filter(move |&address| self.contains(address))
    }

    /// The first run of whole settings from `from` on: its address and size.
    pub fn run(self, from: u16) -> Option<(u16, u16)> {
        let first = self.iter().find(|&address| address >= from)?;
        let size =
            (1..LONGEST_RUN).find(|size| !self.contains(first + size)).unwrap_or(LONGEST_RUN);
        Some((first, size - u16::from(Self::SECOND.contains(first + size))))
    }
}
