//! Logarithm and exponential for `const` code, where libm's cannot be called.

use core::f64::consts::LN_2;

use crate::{Resistance, Temperature};

pub(super) const ZERO_CELSIUS: f64 = 273.15;

pub(super) const fn kelvin(temperature: Temperature) -> f64 {
    temperature.as_centicelsius() as f64 / 100.0 + ZERO_CELSIUS
}

pub(super) const fn ohms(resistance: Resistance) -> f64 {
    resistance.as_microohms() as f64 / 1e6
}

/// The natural logarithm of a positive, normal `x`.
pub(super) const fn ln(x: f64) -> f64 {
    const FRACTION: u64 = (1 << 52) - 1;
    let exponent = (x.to_bits() >> 52) as i32 - 1023;
    let mantissa = f64::from_bits(x.to_bits() & FRACTION | 1023 << 52);
    // ln m = 2 (z + z³/3 + z⁵/5 + …), and z is at most 1/3.
    let z = (mantissa - 1.0) / (mantissa + 1.0);
    let (mut sum, mut power, mut divisor) = (0.0, z, 1.0);
    while divisor < 36.0 {
        sum += power / divisor;
        power *= z * z;
        divisor += 2.0;
    }
    2.0 * sum + exponent as f64 * LN_2
}

/// e^x, for an `x` within ±700.
pub(super) const fn exp(x: f64) -> f64 {
    let doublings = (x / LN_2) as i16;
    let rest = x - doublings as f64 * LN_2;
    let (mut sum, mut term, mut n) = (1.0, 1.0, 1.0);
    while n < 20.0 {
        term *= rest / n;
        sum += term;
        n += 1.0;
    }
    sum * f64::from_bits(((doublings as i64 + 1023) as u64) << 52)
}
