//! Changes to data memory, worked out without a chip.

use super::{Image, Setting};

/// The bits that a configuration sets or clears in `SIZE` bytes from the address `START` on. All other
/// bits stay as the chip has them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Edits<const START: u16, const SIZE: usize> {
    masks: [u8; SIZE],
    values: [u8; SIZE],
}

impl<const START: u16, const SIZE: usize> Edits<START, SIZE> {
    /// No change.
    pub const NONE: Self = Self { masks: [0; SIZE], values: [0; SIZE] };

    /// Gives the bits `mask` of the bytes from `address` on those of `value`, lowest byte first.
    #[inline(never)]
    pub const fn put(&mut self, address: u16, mut mask: u32, mut value: u32) {
        let mut at = address.wrapping_sub(START) as usize;
        while mask != 0 && at < SIZE {
            self.masks[at] |= mask as u8;
            self.values[at] = self.values[at] & !(mask as u8) | (value & mask) as u8;
            (at, mask, value) = (at + 1, mask >> 8, value >> 8);
        }
    }

    /// Sets a whole setting. The caller has checked the range.
    #[inline(always)]
    pub const fn set<F, T>(&mut self, setting: &Setting<F, T>, code: i32) {
        self.put(setting.address(), u32::MAX >> (32 - 8 * setting.kind().size()), code as u32);
    }

    /// Records a change of fields of a setting, given what it makes of all zeros
    /// and of all ones. The bits that it has set are those in which the two agree.
    #[inline(always)]
    pub const fn set_fields<F, T>(&mut self, setting: &Setting<F, T>, [zeros, ones]: [u16; 2]) {
        let whole = u32::MAX >> (32 - 8 * setting.kind().size());
        self.put(setting.address(), !(zeros ^ ones) as u32 & whole, zeros as u32);
    }

    /// Makes the changes in `image`.
    pub fn apply<F>(&self, image: &mut Image<F, START, SIZE>) {
        for (byte, (mask, value)) in image.0.iter_mut().zip(self.masks.iter().zip(&self.values)) {
            *byte = *byte & !mask | value;
        }
    }
}

/// Records in `$edits` a change of some fields of a setting, written as for a value of its type.
#[macro_export]
macro_rules! set_fields {
    ($edits:expr, $setting:ident, |$old:ident: $type:ty| $new:expr) => {{
        let zeros = {
            let $old = <$type>::from_bits(0);
            $new
        };
        let ones = {
            let $old = <$type>::from_bits(!0);
            $new
        };
        $edits.set_fields(&$setting, [zeros.into_bits() as u16, ones.into_bits() as u16]);
    }};
}
