//! From the coulomb counter's counts to current and charge.

use bms_core::{Charge, Current, Invalid, Reading, Reason, Shunt, mul_div};

/// One count of 8.44 µV across 1 µΩ, in tenths of a milliampere.
const COUNT: u32 = 84_400;
/// The charge of that current over a sample's 250 ms, in microcoulombs.
const COUNT_CHARGE: i64 = 2_110_000;
const FULL_SCALE: u16 = 32_000;

pub(crate) fn is_clipped(count: i16) -> bool {
    count.unsigned_abs() >= FULL_SCALE
}

/// The current of a sample, to the nearest step.
pub(crate) fn current(shunt: Shunt, count: i16) -> Reading<Current> {
    if is_clipped(count) {
        return Invalid::reading(if count < 0 { Reason::BelowRange } else { Reason::AboveRange });
    }
    let microohms = shunt.microohms();
    let size = (u32::from(count.unsigned_abs()) * COUNT + microohms.get() / 2) / microohms;
    Ok(Current::from_tenth_milliamps(size as i32 * i32::from(count.signum())))
}

/// The charge of samples that add up to `counts`.
pub(crate) fn charge(shunt: Shunt, counts: i64) -> Charge {
    Charge::from_microcoulombs(mul_div(counts, COUNT_CHARGE, shunt.microohms().get().into()))
}
