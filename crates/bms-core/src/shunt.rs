//! The resistor that measures the pack's current.

use core::num::NonZeroU32;

use crate::{Current, OutOfRange, Resistance, mul_div};

/// One millivolt across 1 µΩ, in tenths of a milliampere.
const MILLIVOLT: i64 = 10_000_000;

/// A shunt of 10 µΩ to 1 Ω.
///
/// ```
/// use bms_core::{Current, Resistance, Shunt};
///
/// let shunt = Shunt::new(Resistance::from_microohms(500))?;
/// assert_eq!(shunt.threshold(12), Current::from_amps(24));
/// assert_eq!(shunt.millivolts(Current::from_amps(25)), 12);
/// # Ok::<(), bms_core::OutOfRange<Resistance>>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Shunt(NonZeroU32);

impl Shunt {
    /// Refuses a resistance outside the range.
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

    /// The resistance.
    pub const fn resistance(self) -> Resistance {
        Resistance::from_microohms(self.0.get() as u64)
    }

    /// The same as a divisor.
    pub const fn microohms(self) -> NonZeroU32 {
        self.0
    }

    /// The current at which a comparator sees `millivolts`. It rounds up, so that it is at most a
    /// limit exactly when the true threshold is, and asking for it gives the same threshold again.
    pub const fn threshold(self, millivolts: u16) -> Current {
        let microohms = self.0.get() as i64;
        match mul_div(millivolts as i64 * MILLIVOLT + (microohms - 1), 1, microohms) {
            steps @ ..0x8000_0000 => Current::from_tenth_milliamps(steps as i32),
            _ => Current::MAX,
        }
    }

    /// The whole millivolts that `current` drops, rounded towards zero.
    pub const fn millivolts(self, current: Current) -> i32 {
        mul_div(current.as_tenth_milliamps() as i64, self.0.get() as i64, MILLIVOLT) as i32
    }
}
