//! A product and a quotient in one step, without 128-bit division.

/// Returns `value` × `numerator` / `denominator`, rounded towards zero and saturating. The result is 0
/// for a denominator of 0.
///
/// The product cannot overflow. On a Cortex-M0 this takes less flash than even the division of `u64`.
///
/// ```
/// assert_eq!(bms_core::mul_div(-9_000_000_000_000_000_000, 2, 3), -6_000_000_000_000_000_000);
/// ```
#[inline(never)]
pub const fn mul_div(value: i64, numerator: i64, denominator: i64) -> i64 {
    let (one, other, divisor) =
        (value.unsigned_abs(), numerator.unsigned_abs(), denominator.unsigned_abs());
    if divisor == 0 {
        return 0;
    }
    let product = one as u128 * other as u128;
    let (mut remainder, mut quotient) = ((product >> 64) as u64, product as u64);
    if remainder >= divisor {
        quotient = u64::MAX;
    } else {
        // Long division. The divisor is at most 2^63, so twice a remainder fits.
        let mut bits = u64::BITS;
        while bits > 0 {
            (remainder, quotient, bits) =
                (remainder << 1 | quotient >> 63, quotient << 1, bits - 1);
            if remainder >= divisor {
                (remainder, quotient) = (remainder - divisor, quotient | 1);
            }
        }
    }
    match value ^ numerator ^ denominator {
        ..0 => 0_i64.saturating_sub_unsigned(quotient),
        _ => 0_i64.saturating_add_unsigned(quotient),
    }
}

#[cfg(test)]
mod tests {
    use super::mul_div;

    #[test]
    fn it_agrees_with_128_bit_arithmetic() {
        let magnitudes =
            [0, 1, 2, 3, 7, 1_000_003, 1 << 32, 0x1234_5678_9ABC_DEF1, i64::MAX - 1, i64::MAX];
        let numbers = || magnitudes.into_iter().flat_map(|each| [each, -each]).chain([i64::MIN]);
        for (value, numerator) in numbers().flat_map(|one| numbers().map(move |other| (one, other)))
        {
            for denominator in numbers() {
                let exact =
                    (i128::from(value) * i128::from(numerator)).checked_div(denominator.into());
                let expected = exact.unwrap_or(0).clamp(i64::MIN.into(), i64::MAX.into());
                let found = mul_div(value, numerator, denominator);
                assert_eq!(i128::from(found), expected, "{value} × {numerator} / {denominator}");
            }
        }
    }
}
