//! The driver's copy of data memory, and sets of its addresses.

use core::ops::{Deref, DerefMut, Range};

use super::*;
use crate::registers::{PinConfig, PinFunction};
use crate::{Chip, Pin};

const START: u16 = 0x9180;
const SIZE: usize = 0x9345 - START as usize;
/// The voltage gains. One that is 0 reads as the factory's trim outside CONFIG_UPDATE.
pub(crate) const GAINS: Range<u16> = CELL_1_GAIN.address()..CC_GAIN.address();

/// What every byte of data memory should hold.
#[derive(Clone, PartialEq, Eq)]
pub(crate) struct Image(Bytes);

type Bytes = bms_core::ti::Image<Family, START, SIZE>;

pub(crate) type Edits = bms_core::ti::Edits<START, SIZE>;

/// A set of addresses in data memory.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Addresses([u8; SIZE.div_ceil(8)]);

/// The bytes that belong to the same setting as the one before.
const LATER_BYTES: &Addresses = &Addresses::of_table(1);

const fn offset(address: u16) -> usize {
    address.wrapping_sub(START) as usize
}

impl Deref for Image {
    type Target = Bytes;

    fn deref(&self) -> &Bytes {
        &self.0
    }
}

impl DerefMut for Image {
    fn deref_mut(&mut self) -> &mut Bytes {
        &mut self.0
    }
}

impl Image {
    pub const EMPTY: Self = Self(Bytes::EMPTY);
    pub const BLANK: Self = Self(Bytes::of_defaults(ALL));

    pub fn pin(&self, pin: Pin) -> PinConfig {
        self.get(CFETOFF_PIN_CONFIG.nth(pin as usize))
    }

    /// Whether DCHG or DDSG follows a FET, so that the FETs may only be switched together.
    pub fn ties_fets(&self) -> bool {
        [Pin::Dchg, Pin::Ddsg]
            .into_iter()
            .any(|pin| self.pin(pin).pin_fxn() == PinFunction::Special)
    }

    /// Whether `address` is in a gain that is left to the factory's trim.
    pub fn is_trimmed(&self, address: u16) -> bool {
        GAINS.contains(&address) && self.code(address & !1, Kind::U2) == 0
    }
}

impl Addresses {
    pub const NONE: Self = Self([0; SIZE.div_ceil(8)]);

    /// The bytes of every setting from its byte `first` on.
    const fn of_table(first: usize) -> Self {
        let (mut all, mut table) = (Self::NONE, ALL);
        while let [Entry { setting, .. }, rest @ ..] = table {
            let mut at = offset(setting.address()) + first;
            while at < offset(setting.address()) + setting.kind().size() {
                all.0[at / 8] |= 1 << (at % 8);
                at += 1;
            }
            table = rest;
        }
        all
    }

    /// The bytes of the settings that `chip` has.
    pub fn of(chip: Chip) -> Self {
        let mut defined = const { Self::of_table(0) };
        for input in (0..16).filter(|&input| !chip.inputs().contains(input as u8 + 1)) {
            for first in
                [CELL_1_GAIN.nth(input).address(), CELL_1_INTERCONNECT.nth(input).address()]
            {
                defined.set(first, false);
                defined.set(first + 1, false);
            }
        }
        defined
    }

    pub fn contains(&self, address: u16) -> bool {
        self.0.get(offset(address) / 8).is_some_and(|bits| bits >> (offset(address) % 8) & 1 != 0)
    }

    pub fn set(&mut self, address: u16, is_in: bool) {
        if let Some(bits) = self.0.get_mut(offset(address) / 8) {
            let bit = offset(address) % 8;
            *bits = *bits & !(1 << bit) | u8::from(is_in) << bit;
        }
    }

    /// The lowest address from `from` on.
    pub fn next(&self, from: u16) -> Option<u16> {
        (from.max(START)..START + SIZE as u16).find(|&address| self.contains(address))
    }

    /// Adds every byte of the setting that `address` is in.
    pub fn add_setting(&mut self, mut address: u16) {
        while LATER_BYTES.contains(address) {
            address -= 1;
        }
        self.set(address, true);
        while LATER_BYTES.contains(address.wrapping_add(1)) {
            address += 1;
            self.set(address, true);
        }
    }

    /// How many bytes of whole settings follow each other from `first` on, and fit the buffer.
    pub fn run(&self, first: u16) -> u16 {
        let most =
            (0..32).take_while(|&step| self.contains(first.wrapping_add(step))).count() as u16;
        (1..most + 1).rfind(|&size| !LATER_BYTES.contains(first.wrapping_add(size))).unwrap_or(1)
    }

    pub fn is_empty(&self) -> bool {
        *self == Self::NONE
    }
}
