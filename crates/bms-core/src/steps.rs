//! From a physical value to a whole number of a register's steps.

use core::ops::RangeInclusive;
use core::time::Duration;

use crate::{Current, OutOfRange, Temperature, Voltage};

/// A quantity that a register holds in equal steps. It cannot be implemented elsewhere.
///
/// ```
/// use bms_core::{Stepped, Voltage};
///
/// let (step, limit) = (Voltage::from_microvolts(50_600), Voltage::from_millivolts(4_200));
/// assert_eq!(limit.steps_down("the limit", step, 20..=110), Ok(83));
/// assert_eq!(limit.steps_up("the limit", step, 20..=110), Ok(84));
/// assert!(limit.steps_up("the limit", step, 20..=80).is_err());
/// ```
pub trait Stepped: sealed::Linear {
    /// The most steps that are not above it. A value outside `range` steps is refused.
    fn steps_down(
        self,
        name: &'static str,
        step: Self,
        range: RangeInclusive<i32>,
    ) -> Result<i32, OutOfRange<Self>> {
        let (min, max) = (step.times(*range.start()), step.times(*range.end()));
        match self.units().checked_div_euclid(step.units()) {
            Some(steps) if min <= self && self <= max => Ok(steps as i32),
            _ => Err(OutOfRange::new(name, self, min, max)),
        }
    }

    /// The fewest steps that are not below it. A value outside `range` steps is refused.
    fn steps_up(
        self,
        name: &'static str,
        step: Self,
        range: RangeInclusive<i32>,
    ) -> Result<i32, OutOfRange<Self>> {
        let below = self.steps_down(name, step, range)?;
        Ok(below.saturating_add((step.times(below) < self).into()))
    }

    /// So many of this step, saturating.
    #[must_use]
    fn times(self, steps: i32) -> Self {
        Self::from_units(self.units().saturating_mul(steps.into()))
    }
}

impl<T: sealed::Linear> Stepped for T {}

mod sealed {
    pub trait Linear: Copy + Ord {
        fn units(self) -> i64;
        fn from_units(units: i64) -> Self;
    }
}

macro_rules! linear {
    ($($name:ident: $from:ident / $as:ident),*) => {$(
        impl sealed::Linear for $name {
            fn units(self) -> i64 {
                self.$as().into()
            }

            fn from_units(units: i64) -> Self {
                Self::$from(units.clamp(i32::MIN.into(), i32::MAX.into()) as i32)
            }
        }
    )*};
}

linear!(
    Voltage: from_microvolts / as_microvolts,
    Current: from_tenth_milliamps / as_tenth_milliamps,
    Temperature: from_centicelsius / as_centicelsius
);

impl sealed::Linear for Duration {
    fn units(self) -> i64 {
        self.as_nanos().try_into().unwrap_or(i64::MAX)
    }

    fn from_units(units: i64) -> Self {
        Self::from_nanos(units.max(0) as u64)
    }
}
