//! A driver's copy of data memory.

use core::marker::PhantomData;

use super::{Entry, Kind, Number, Setting, Value};

/// `SIZE` bytes from the address `START` on. Any other address reads 0 and drops writes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Image<F, const START: u16, const SIZE: usize>(pub(super) [u8; SIZE], PhantomData<F>);

/// Which codes of a setting protect at least as well as the one that was asked for.
#[derive(Clone, Copy, Debug)]
pub enum Safe {
    /// That code or a lower one.
    Lower,
    /// That code or a lower one, but not 0, which turns the protection off.
    LowerNotZero,
    /// That code or a higher one.
    Higher,
    /// Any code that has kept these bits.
    Bits(u8),
}

#[allow(missing_docs)]
impl<F, const START: u16, const SIZE: usize> Image<F, START, SIZE> {
    pub const EMPTY: Self = Self([0; SIZE], PhantomData);

    /// For use while compiling. What the factory trims is 0.
    pub const fn of_defaults(mut table: &[Entry<F>]) -> Self {
        let mut image = Self::EMPTY;
        while let [Entry { setting, .. }, rest @ ..] = table {
            let bytes = match setting.default() {
                Some(Number::Float(value)) => value.to_le_bytes(),
                Some(Number::Integer(value)) => value.to_le_bytes(),
                None => [0; 4],
            };
            let mut byte = 0;
            while byte < setting.kind().size() {
                image.0[Self::offset(setting.address()) + byte] = bytes[byte];
                byte += 1;
            }
            table = rest;
        }
        image
    }

    const fn offset(address: u16) -> usize {
        address.wrapping_sub(START) as usize
    }

    pub fn byte(&self, address: u16) -> u8 {
        self.0.get(Self::offset(address)).copied().unwrap_or(0)
    }

    /// At most `size` bytes from `address` on.
    pub fn bytes(&self, address: u16, size: usize) -> &[u8] {
        let rest = self.0.get(Self::offset(address)..).unwrap_or_default();
        rest.get(..size).unwrap_or(rest)
    }

    pub fn store(&mut self, address: u16, bytes: &[u8]) {
        let slots = self.0.get_mut(Self::offset(address)..).unwrap_or_default();
        slots.iter_mut().zip(bytes).for_each(|(slot, byte)| *slot = *byte);
    }

    pub fn code(&self, address: u16, kind: Kind) -> i32 {
        self.code_inlined(address, kind)
    }

    #[inline(always)]
    fn code_inlined(&self, address: u16, kind: Kind) -> i32 {
        let at = Self::offset(address);
        let byte = |next: usize| if at + next < SIZE { self.0[at + next] } else { 0 };
        kind.decode([byte(0), byte(1), byte(2), byte(3)])
    }

    /// Whether the setting at `address` protects at least as well here as it does in `asked`.
    pub fn is_as_safe(&self, asked: &Self, address: u16, kind: Kind, safe: Safe) -> bool {
        let (asked, given) = (asked.code(address, kind), self.code(address, kind));
        match safe {
            Safe::Lower => given <= asked,
            Safe::LowerNotZero => given <= asked && given != 0,
            Safe::Higher => given >= asked,
            Safe::Bits(bits) => asked & !given & i32::from(bits) == 0,
        }
    }

    // Inlined, so that only a load from a fixed place is left.
    #[inline(always)]
    pub fn get<T: Value>(&self, setting: Setting<F, T>) -> T {
        T::from_code(self.code_inlined(setting.address(), T::KIND))
    }

    /// The caller has checked the range.
    #[inline(always)]
    pub fn set<T: Value>(&mut self, setting: Setting<F, T>, value: T) {
        let (at, bytes) = (Self::offset(setting.address()), value.into_code().to_le_bytes());
        let size = T::KIND.size();
        if let (Some(slots), Some(bytes)) = (self.0.get_mut(at..at + size), bytes.get(..size)) {
            slots.copy_from_slice(bytes);
        }
    }

    #[inline(always)]
    pub fn update<T: Value>(&mut self, setting: Setting<F, T>, change: impl FnOnce(T) -> T) {
        let old = T::from_code(self.code_inlined(setting.address(), T::KIND));
        self.set(setting, change(old));
    }
}

/// Adds `block` to `sum`, to compare two readings of data memory without keeping both.
pub fn fingerprint(sum: u32, block: &[u8]) -> u32 {
    block.iter().fold(sum, |sum, &byte| sum.wrapping_mul(33).wrapping_add(byte.into()))
}
