//! From the voltage across the shunt to current and charge.

use core::num::NonZeroU32;

use bms_core::{Charge, Current, Invalid, OutOfRange, Reading, Reason, Resistance};

/// One count of 8.44 µV across 1 µΩ, in tenths of a milliampere.
const COUNT: u32 = 84_400;
/// The charge of that current over a sample's 250 ms, in microcoulombs.
const COUNT_CHARGE: i128 = 2_110_000;
/// One millivolt across 1 µΩ, in tenths of a milliampere.
const MILLIVOLT: u32 = 10_000_000;
const FULL_SCALE: u16 = 32_000;

/// A shunt, in microohms.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub(crate) struct Shunt(NonZeroU32);

impl Shunt {
    pub const fn new(resistance: Resistance) -> Result<Self, OutOfRange<Resistance>> {
        let (min, max) = (Resistance::from_microohms(10), Resistance::from_ohms(1));
        let microohms = resistance.as_microohms();
        match NonZeroU32::new(microohms as u32) {
            Some(shunt) if microohms >= min.as_microohms() && microohms <= max.as_microohms() => {
                Ok(Self(shunt))
            }
            _ => Err(OutOfRange::new("the shunt", resistance, min, max)),
        }
    }

    pub const fn resistance(self) -> Resistance {
        Resistance::from_microohms(self.0.get() as u64)
    }

    pub fn is_clipped(count: i16) -> bool {
        count.unsigned_abs() >= FULL_SCALE
    }

    /// The current of a sample, to the nearest step.
    pub fn current(self, count: i16) -> Reading<Current> {
        if Self::is_clipped(count) {
            let reason = if count < 0 { Reason::BelowRange } else { Reason::AboveRange };
            return Err(Invalid::new(0, reason));
        }
        let size = (u32::from(count.unsigned_abs()) * COUNT + self.0.get() / 2) / self.0;
        Ok(Current::from_tenth_milliamps(size as i32 * i32::from(count.signum())))
    }

    /// The charge of samples that add up to `counts`.
    pub fn charge(self, counts: i64) -> Charge {
        let exact = (i128::from(counts) * COUNT_CHARGE).checked_div(self.0.get().into());
        let limited = exact.unwrap_or(0).clamp(i64::MIN.into(), i64::MAX.into());
        Charge::from_microcoulombs(limited as i64)
    }

    /// The current of a comparator's threshold. It rounds up, so that it is at most a limit exactly
    /// when the true threshold is, and so that asking for it gives the same threshold again.
    pub fn threshold(self, millivolts: u8) -> Current {
        let scaled = u32::from(millivolts) * MILLIVOLT + (self.0.get() - 1);
        Current::from_tenth_milliamps((scaled / self.0) as i32)
    }
}
