//! The little arithmetic that `core` lacks.

use core::f64::consts::LN_2;

use crate::Voltage;

/// e^`x`, with `x` limited to ±700.
pub(crate) fn exp(x: f64) -> f64 {
    let x = x.clamp(-700.0, 700.0);
    let doublings = (x / LN_2) as i64;
    let rest = x - doublings as f64 * LN_2;
    let series = (1..=13).rev().fold(1.0, |sum, n| 1.0 + sum * rest / f64::from(n));
    series * f64::from_bits(((1023 + doublings) as u64) << 52)
}

/// The natural logarithm of a ratio between 0.5 and 2.
pub(crate) fn ln_near_one(x: f64) -> f64 {
    let z = (x - 1.0) / (x + 1.0);
    2.0 * z * (0..10).rev().fold(0.0, |sum, n| sum * z * z + 1.0 / f64::from(2 * n + 1))
}

/// `value / divisor` to the nearest whole number, for a positive divisor.
pub(crate) fn rounded(value: i64, divisor: i64) -> i64 {
    (value + divisor / 2).div_euclid(divisor)
}

/// A voltage from a wide count of microvolts, saturating.
pub(crate) fn microvolts(value: i64) -> Voltage {
    Voltage::from_microvolts(value.clamp(i32::MIN.into(), i32::MAX.into()) as i32)
}
