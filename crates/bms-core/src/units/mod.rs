//! Physical quantities as integers.
//!
//! Constructors and operators saturate; the `checked_*` methods report overflow instead.

mod decimal;
mod state_of_charge;

use core::time::Duration;

pub use state_of_charge::StateOfCharge;

/// Declares a quantity stored as `$int` steps of 10^-`$decimals` `$symbol`.
macro_rules! quantity {
    (
        $(#[$doc:meta])*
        $name:ident($int:ty), $decimals:literal, $symbol:literal,
        $step:literal: $from_step:ident / $as_step:ident
        $(, $unit:literal: $from:ident / $as:ident = $factor:literal)*
    ) => {
        $(#[$doc])*
        ///
        #[doc = concat!("Stored, and serialised, as a whole number of ", $step, ".")]
        /// Constructors and operators saturate. `Display` honours width and precision.
        #[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
        #[cfg_attr(feature = "serde", serde(transparent))]
        pub struct $name($int);

        impl $name {
            /// Zero.
            pub const ZERO: Self = Self(0);
            /// The lowest value.
            pub const MIN: Self = Self(<$int>::MIN);
            /// The highest value.
            pub const MAX: Self = Self(<$int>::MAX);

            #[doc = concat!("From ", $step, ".")]
            pub const fn $from_step(value: $int) -> Self {
                Self(value)
            }

            #[doc = concat!("In ", $step, ", exactly.")]
            pub const fn $as_step(self) -> $int {
                self.0
            }

            $(
                #[doc = concat!("From ", $unit, ".")]
                pub const fn $from(value: $int) -> Self {
                    Self(value.saturating_mul($factor))
                }

                #[doc = concat!("In whole ", $unit, ", rounded towards zero.")]
                pub const fn $as(self) -> $int {
                    self.0 / $factor
                }
            )*

            /// The sum, or `None` on overflow.
            pub const fn checked_add(self, other: Self) -> Option<Self> {
                match self.0.checked_add(other.0) {
                    Some(sum) => Some(Self(sum)),
                    None => None,
                }
            }

            /// The difference, or `None` on overflow.
            pub const fn checked_sub(self, other: Self) -> Option<Self> {
                match self.0.checked_sub(other.0) {
                    Some(difference) => Some(Self(difference)),
                    None => None,
                }
            }

            /// The product, or `None` on overflow.
            pub const fn checked_mul(self, factor: $int) -> Option<Self> {
                match self.0.checked_mul(factor) {
                    Some(product) => Some(Self(product)),
                    None => None,
                }
            }

            /// The quotient rounded towards zero, or `None` on overflow or a divisor of zero.
            pub const fn checked_div(self, divisor: $int) -> Option<Self> {
                match self.0.checked_div(divisor) {
                    Some(quotient) => Some(Self(quotient)),
                    None => None,
                }
            }
        }

        impl core::ops::Add for $name {
            type Output = Self;
            fn add(self, other: Self) -> Self {
                Self(self.0.saturating_add(other.0))
            }
        }

        impl core::ops::Sub for $name {
            type Output = Self;
            fn sub(self, other: Self) -> Self {
                Self(self.0.saturating_sub(other.0))
            }
        }

        impl core::ops::Mul<$int> for $name {
            type Output = Self;
            fn mul(self, factor: $int) -> Self {
                Self(self.0.saturating_mul(factor))
            }
        }

        impl core::ops::AddAssign for $name {
            fn add_assign(&mut self, other: Self) {
                *self = *self + other;
            }
        }

        impl core::ops::SubAssign for $name {
            fn sub_assign(&mut self, other: Self) {
                *self = *self - other;
            }
        }

        impl core::fmt::Display for $name {
            fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                let negative = *self < Self::ZERO;
                decimal::write(f, negative, self.0.abs_diff(0).into(), $decimals, $symbol)
            }
        }

        impl core::fmt::Debug for $name {
            fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                core::fmt::Display::fmt(self, f)
            }
        }

        #[cfg(feature = "defmt")]
        impl defmt::Format for $name {
            fn format(&self, f: defmt::Formatter<'_>) {
                defmt::write!(f, "{}e-{=u8} {=str}", self.0, $decimals, $symbol);
            }
        }
    };
}

macro_rules! signed {
    ($($name:ident),*) => {$(
        impl $name {
            /// The magnitude.
            #[must_use]
            pub const fn abs(self) -> Self {
                Self(self.0.saturating_abs())
            }
        }

        impl core::ops::Neg for $name {
            type Output = Self;
            fn neg(self) -> Self {
                Self(self.0.saturating_neg())
            }
        }
    )*};
}

quantity! {
    /// A voltage, to ±2147 V.
    Voltage(i32), 6, "V",
    "microvolts": from_microvolts / as_microvolts,
    "millivolts": from_millivolts / as_millivolts = 1_000,
    "volts": from_volts / as_volts = 1_000_000
}

quantity! {
    /// A current, to ±214 kA. **Positive current charges the pack.**
    Current(i32), 4, "A",
    "tenths of a milliampere": from_tenth_milliamps / as_tenth_milliamps,
    "milliamperes": from_milliamps / as_milliamps = 10,
    "amperes": from_amps / as_amps = 10_000
}

quantity! {
    /// A temperature on the Celsius scale, or a difference of two.
    Temperature(i32), 2, "°C",
    "hundredths of a degree": from_centicelsius / as_centicelsius,
    "degrees Celsius": from_celsius / as_celsius = 100
}

quantity! {
    /// A resistance, from a 1 µΩ shunt to far beyond a 10 MΩ thermistor.
    Resistance(u64), 6, "Ω",
    "microohms": from_microohms / as_microohms,
    "milliohms": from_milliohms / as_milliohms = 1_000,
    "ohms": from_ohms / as_ohms = 1_000_000
}

quantity! {
    /// An electric charge, to ±2.5 billion ampere-hours. **Positive charge went into the pack.**
    Charge(i64), 6, "C",
    "microcoulombs": from_microcoulombs / as_microcoulombs,
    "milliampere-hours": from_milliamp_hours / as_milliamp_hours = 3_600_000,
    "ampere-hours": from_amp_hours / as_amp_hours = 3_600_000_000
}

quantity! {
    /// A capacitance, to 4.2 mF.
    Capacitance(u32), 6, "µF",
    "picofarads": from_picofarads / as_picofarads,
    "nanofarads": from_nanofarads / as_nanofarads = 1_000,
    "microfarads": from_microfarads / as_microfarads = 1_000_000
}

signed!(Voltage, Current, Temperature, Charge);

impl Current {
    /// The charge that this current moves in `time`, rounded towards zero.
    pub const fn over(self, time: Duration) -> Charge {
        // 0.1 mA for 1 s is 100 µC. Both terms have one sign, so only the second is rounded.
        let seconds = 0_i64.saturating_add_unsigned(time.as_secs());
        let fraction = self.0 as i64 * time.subsec_micros() as i64 / 10_000;
        Charge((self.0 as i64 * 100).saturating_mul(seconds).saturating_add(fraction))
    }
}
