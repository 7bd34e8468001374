//! Rounding, bit fields and small encodings.

use crate::Voltage;

/// The nearest whole number. Halves go away from zero, and NaN gives 0.
pub(crate) fn nearest(value: f64) -> i64 {
    (if value < 0.0 { value - 0.5 } else { value + 0.5 }) as i64
}

/// The nearest value that a signed 16-bit register holds.
pub(crate) fn saturated(value: f64) -> i16 {
    nearest(value).clamp(i16::MIN.into(), i16::MAX.into()) as i16
}

/// A register from its bits' numbers and states.
pub(crate) fn flags<const N: usize>(bits: [(u32, bool); N]) -> u16 {
    bits.into_iter().fold(0, |word, (bit, set)| word | u16::from(set) << bit)
}

/// The numbers of the bits that are set, from the lowest.
pub(crate) fn set_bits(mask: impl Into<u32>) -> impl Iterator<Item = usize> + Clone {
    let mut mask = mask.into();
    core::iter::from_fn(move || {
        let bit = (mask != 0).then(|| mask.trailing_zeros() as usize);
        mask &= mask.wrapping_sub(1);
        bit
    })
}

/// `word` after a write to one of its two registers, of which the even one is the low byte.
pub(crate) fn set_byte(word: u16, register: u8, byte: u8) -> u16 {
    let mut bytes = word.to_le_bytes();
    bytes[usize::from(register & 1)] = byte;
    u16::from_le_bytes(bytes)
}

/// What a regulator gives for the code in the low three bits.
pub(crate) fn regulator_voltage(code: u8) -> Voltage {
    let millivolts = [1_800, 1_800, 1_800, 1_800, 2_500, 3_000, 3_300, 5_000];
    Voltage::from_millivolts(millivolts[usize::from(code & 7)])
}

/// The gain and offset error of a converter.
#[derive(Clone, Copy, Default)]
pub(crate) struct Skew {
    pub gain_ppm: i32,
    pub offset: Voltage,
}

impl Skew {
    /// What the converter makes of an input. Both are in microvolts.
    pub fn apply(self, input: f64) -> f64 {
        input * (1.0 + f64::from(self.gain_ppm) * 1e-6) + f64::from(self.offset.as_microvolts())
    }
}
