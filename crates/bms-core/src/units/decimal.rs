//! Prints fixed-point numbers without floats.

use core::fmt::{self, Alignment, Formatter, Write};

/// Writes `magnitude` × 10^-`decimals` and a unit symbol.
///
/// With a precision the value is rounded half away from zero. Without one it is exact, with no
/// trailing zeros.
pub(super) fn write(
    f: &mut Formatter<'_>,
    negative: bool,
    mut magnitude: u64,
    mut decimals: usize,
    symbol: &str,
) -> fmt::Result {
    let mut round_up = false;
    while decimals > f.precision().unwrap_or(0) && (f.precision().is_some() || magnitude % 10 == 0)
    {
        round_up = magnitude % 10 >= 5;
        magnitude /= 10;
        decimals -= 1;
    }
    magnitude += u64::from(round_up);
    let extra_zeros = f.precision().unwrap_or(0).saturating_sub(decimals);

    // Lowest digit first, with at least one before the point.
    let mut digits = [0u8; 20];
    let mut count = 0;
    let mut rest = magnitude;
    for digit in &mut digits {
        *digit = (rest % 10) as u8;
        rest /= 10;
        count += 1;
        if rest == 0 && count > decimals {
            break;
        }
    }

    let sign = match (negative && magnitude != 0, f.sign_plus()) {
        (true, _) => "-",
        (false, true) => "+",
        (false, false) => "",
    };
    let point = decimals + extra_zeros > 0;
    let symbol_width = symbol.chars().fold(1, |width, _| width + 1);
    let width = sign.len() + count + usize::from(point) + extra_zeros + symbol_width;
    let padding = f.width().unwrap_or(0).saturating_sub(width);
    let before = match f.align() {
        Some(Alignment::Left) => 0,
        Some(Alignment::Center) => padding / 2,
        Some(Alignment::Right) | None => padding,
    };

    repeat(f, f.fill(), before)?;
    f.write_str(sign)?;
    for (place, digit) in digits.iter().enumerate().take(count).rev() {
        f.write_char(char::from(b'0' + digit))?;
        if point && place == decimals {
            f.write_char('.')?;
        }
    }
    repeat(f, '0', extra_zeros)?;
    f.write_char(' ')?;
    f.write_str(symbol)?;
    repeat(f, f.fill(), padding - before)
}

fn repeat(f: &mut Formatter<'_>, character: char, times: usize) -> fmt::Result {
    (0..times).try_for_each(|_| f.write_char(character))
}
