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
        Self::down(step, name, self, range)
    }

    /// The fewest steps that are not below it. A value outside `range` steps is refused.
    fn steps_up(
        self,
        name: &'static str,
        step: Self,
        range: RangeInclusive<i32>,
    ) -> Result<i32, OutOfRange<Self>> {
        Self::up(step, name, self, range)
    }

    /// So many of this step, saturating.
    #[must_use]
    fn times(self, steps: i32) -> Self {
        Self::multiple(self, steps)
    }
}

impl<T: sealed::Linear> Stepped for T {}

/// One step of a register, which offers the methods of [`Stepped`] as `const fn`.
///
/// ```
/// use bms_core::{Step, Voltage, const_ok};
///
/// const STEP: Step<Voltage> = Step(Voltage::from_microvolts(50_600));
/// const CODE: i32 = const_ok!(STEP.down("the limit", Voltage::from_millivolts(4_200), 20..=110));
/// assert_eq!(CODE, 83);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Step<T>(pub T);

mod sealed {
    use super::*;

    pub trait Linear: Copy + Ord {
        fn down(
            step: Self,
            name: &'static str,
            value: Self,
            range: RangeInclusive<i32>,
        ) -> Result<i32, OutOfRange<Self>>;
        fn up(
            step: Self,
            name: &'static str,
            value: Self,
            range: RangeInclusive<i32>,
        ) -> Result<i32, OutOfRange<Self>>;
        fn multiple(step: Self, steps: i32) -> Self;
    }
}

const fn narrow(units: i64) -> i32 {
    match units {
        ..-0x8000_0000 => i32::MIN,
        0x8000_0000.. => i32::MAX,
        _ => units as i32,
    }
}

const fn nanoseconds(time: Duration) -> i64 {
    match time.as_secs().saturating_mul(1_000_000_000).saturating_add(time.subsec_nanos() as u64) {
        nanos @ ..0x8000_0000_0000_0000 => nanos as i64,
        _ => i64::MAX,
    }
}

/// Implements the steps of types that can be counted in whole `$units`, and be made from a count.
macro_rules! linear {
    ($($name:ident: |$value:ident| $units:expr, |$count:ident| $from_units:expr;)*) => {$(
        impl Step<$name> {
            const fn units($value: $name) -> i64 {
                $units
            }

            /// Returns so many of this step, saturating.
            pub const fn times(self, steps: i32) -> $name {
                let $count = Self::units(self.0).saturating_mul(steps as i64);
                $from_units
            }

            /// Returns the most steps that are not above `value`. A value outside `range` steps is
            /// refused under `name`.
            pub const fn down(
                self,
                name: &'static str,
                value: $name,
                range: RangeInclusive<i32>,
            ) -> Result<i32, OutOfRange<$name>> {
                let refusal =
                    OutOfRange::new(name, value, self.times(*range.start()), self.times(*range.end()));
                match (refusal.check(), Self::units(value).checked_div_euclid(Self::units(self.0))) {
                    (Ok(_), Some(steps)) => Ok(steps as i32),
                    _ => Err(refusal),
                }
            }

            /// Returns the fewest steps that are not below `value`. A value outside `range` steps is
            /// refused under `name`.
            pub const fn up(
                self,
                name: &'static str,
                value: $name,
                range: RangeInclusive<i32>,
            ) -> Result<i32, OutOfRange<$name>> {
                let below = crate::const_try!(self.down(name, value, range));
                Ok(below.saturating_add((Self::units(self.times(below)) < Self::units(value)) as i32))
            }
        }

        impl sealed::Linear for $name {
            fn down(step: Self, name: &'static str, value: Self, range: RangeInclusive<i32>) -> Result<i32, OutOfRange<Self>> {
                Step(step).down(name, value, range)
            }

            fn up(step: Self, name: &'static str, value: Self, range: RangeInclusive<i32>) -> Result<i32, OutOfRange<Self>> {
                Step(step).up(name, value, range)
            }

            fn multiple(step: Self, steps: i32) -> Self {
                Step(step).times(steps)
            }
        }
    )*};
}

linear! {
    Voltage: |value| value.as_microvolts() as i64, |units| Voltage::from_microvolts(narrow(units));
    Current: |value| value.as_tenth_milliamps() as i64, |units| Current::from_tenth_milliamps(narrow(units));
    Temperature: |value| value.as_centicelsius() as i64, |units| Temperature::from_centicelsius(narrow(units));
    Duration: |value| nanoseconds(value), |units| Duration::from_nanos(if units < 0 { 0 } else { units as u64 });
}
