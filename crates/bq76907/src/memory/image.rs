//! The driver's copy of data memory, and sets of its addresses.

use super::*;

const START: u16 = 0x9000;

pub(crate) type Image = bms_core::ti::Image<Family, START, 0x73>;

pub(crate) type Edits = bms_core::ti::Edits<START, 0x73>;

/// The defaults, with 0 for what the factory trims.
pub(crate) const BLANK: Image = Image::of_defaults(ALL);

/// The reads that cover all settings, each with its number of bytes.
pub(crate) const BLOCKS: [(u16, u8); 4] = [(0x9000, 32), (0x9020, 32), (0x9040, 30), (0x9071, 2)];

/// The most that goes into one write. Should the chip lose its CRC in a reset just before, the
/// CRC bytes of a longer one would run on into FET Control and REGOUT Control.
const LONGEST_RUN: u16 = 14;

/// A set of the addresses of data memory.
// Bytes, as shifts of a `u128` take much flash on a Cortex-M0.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Addresses([u8; 16]);

impl Addresses {
    pub const NONE: Self = Self([0; 16]);
    /// What the factory trims, but for the two gains of the current, which are its unit.
    pub const FACTORY: Self = Self((0xF_F33F_u128 | 0b11 << 0x71).to_le_bytes());
    /// The second bytes of the settings that have two.
    const SECOND: &Self = &{
        let (mut bits, mut table) = (0_u128, ALL);
        while let [Entry { setting, .. }, rest @ ..] = table {
            bits |= (setting.kind().size() as u128 - 1) << (setting.address() - START + 1);
            table = rest;
        }
        Self(bits.to_le_bytes())
    };

    /// The whole settings in which two images differ.
    pub fn between(one: &Image, other: &Image) -> Self {
        let mut differing = Self::NONE;
        for address in (START..START + 128).filter(|&at| one.byte(at) != other.byte(at)) {
            let first = address - u16::from(Self::SECOND.contains(address));
            differing.add(first);
            differing.add(first + u16::from(Self::SECOND.contains(first + 1)));
        }
        differing
    }

    pub fn of(settings: &[Assignment]) -> Self {
        let mut all = Self::NONE;
        settings.iter().flat_map(Assignment::bytes).for_each(|(address, _)| all.add(address));
        all
    }

    fn add(&mut self, address: u16) {
        let offset = usize::from(address.wrapping_sub(START));
        self.0[offset / 8 % 16] |= 1 << (offset % 8);
    }

    pub fn without(mut self, other: Self) -> Self {
        self.0.iter_mut().zip(&other.0).for_each(|(own, other)| *own &= !other);
        self
    }

    pub fn contains(&self, address: u16) -> bool {
        let offset = usize::from(address.wrapping_sub(START));
        self.0.get(offset / 8).is_some_and(|bits| bits >> (offset % 8) & 1 != 0)
    }

    pub fn iter(self) -> impl Iterator<Item = u16> {
        (START..START + 128).filter(move |&address| self.contains(address))
    }

    /// The first run of whole settings from `from` on: its address and size.
    pub fn run(&self, from: u16) -> Option<(u16, u16)> {
        let first = (from.max(START)..START + 128).find(|&address| self.contains(address))?;
        let size =
            (1..LONGEST_RUN).find(|size| !self.contains(first + size)).unwrap_or(LONGEST_RUN);
        Some((first, size - u16::from(Self::SECOND.contains(first + size))))
    }
}
