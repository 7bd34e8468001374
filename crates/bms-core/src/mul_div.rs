//! A product and a quotient in one step, without 128-bit arithmetic.

/// Returns `value` × `numerator` / `denominator`, rounded towards zero and saturating. The result is 0
/// for a denominator of 0.
///
/// The product cannot overflow. On a Cortex-M0 this takes far less flash than `i128` does.
///
/// ```
/// assert_eq!(bms_core::mul_div(-9_000_000_000_000_000_000, 2, 3), -6_000_000_000_000_000_000);
/// ```
#[inline(never)]
pub const fn mul_div(value: i64, numerator: i64, denominator: i64) -> i64 {
    let (factor, divisor) = (value.unsigned_abs(), denominator.unsigned_abs());
    let Some(whole) = factor.checked_div(divisor) else { return 0 };
    let part = factor - whole * divisor;

    // Long multiplication from the top bit, with the product kept as a quotient and a remainder. The
    // divisor is at most 2^63, so twice a remainder fits.
    let (mut quotient, mut remainder, bits) = (0_u64, 0_u64, numerator.unsigned_abs());
    let mut bit = u64::BITS - bits.leading_zeros();
    while bit > 0 {
        bit -= 1;
        (quotient, remainder) = (quotient.saturating_add(quotient), 2 * remainder);
        if remainder >= divisor {
            (quotient, remainder) = (quotient.saturating_add(1), remainder - divisor);
        }
        if bits >> bit & 1 != 0 {
            (quotient, remainder) = (quotient.saturating_add(whole), remainder + part);
        }
        if remainder >= divisor {
            (quotient, remainder) = (quotient.saturating_add(1), remainder - divisor);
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
