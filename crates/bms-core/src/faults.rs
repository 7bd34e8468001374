//! Faults under names that hold for every chip.

use core::fmt;

/// A condition that a monitor reports.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum Fault {
    /// A cell is above its limit.
    Overvoltage,
    /// A cell is below its limit.
    Undervoltage,
    /// The charge current is above its limit.
    ChargeOvercurrent,
    /// The discharge current is above its limit.
    DischargeOvercurrent,
    /// The pack is shorted.
    ShortCircuit,
    /// A sensor is above its limit.
    Overtemperature,
    /// A sensor is below its limit.
    Undertemperature,
    /// The monitor itself is too hot.
    DieOvertemperature,
    /// The monitor reports a fault of its own.
    Internal,
    /// Something outside the monitor forced a protection.
    External,
    /// The host was silent for longer than the monitor's watchdog allows.
    HostTimeout,
    /// Precharging took too long.
    PrechargeTimeout,
    /// The monitor has taken the pack out of service for good.
    Permanent,
}

impl Fault {
    const ALL: [Self; 13] = [
        Self::Overvoltage,
        Self::Undervoltage,
        Self::ChargeOvercurrent,
        Self::DischargeOvercurrent,
        Self::ShortCircuit,
        Self::Overtemperature,
        Self::Undertemperature,
        Self::DieOvertemperature,
        Self::Internal,
        Self::External,
        Self::HostTimeout,
        Self::PrechargeTimeout,
        Self::Permanent,
    ];
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Overvoltage => "overvoltage",
            Self::Undervoltage => "undervoltage",
            Self::ChargeOvercurrent => "charge overcurrent",
            Self::DischargeOvercurrent => "discharge overcurrent",
            Self::ShortCircuit => "short circuit",
            Self::Overtemperature => "overtemperature",
            Self::Undertemperature => "undertemperature",
            Self::DieOvertemperature => "die overtemperature",
            Self::Internal => "internal fault",
            Self::External => "external fault",
            Self::HostTimeout => "host time-out",
            Self::PrechargeTimeout => "precharge time-out",
            Self::Permanent => "permanent failure",
        })
    }
}

/// A set of [`Fault`]s.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Faults(u32);

impl Faults {
    /// No fault.
    pub const NONE: Self = Self(0);

    /// This set and `fault`.
    #[must_use]
    pub const fn with(self, fault: Fault) -> Self {
        Self(self.0 | 1 << fault as u32)
    }

    /// The faults of either set.
    #[must_use]
    pub const fn union(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    /// Whether `fault` is in the set.
    pub const fn contains(self, fault: Fault) -> bool {
        self.0 & 1 << fault as u32 != 0
    }

    /// Whether there is no fault.
    pub const fn is_empty(self) -> bool {
        self.0 == 0
    }

    /// The faults in the set.
    pub fn iter(self) -> impl Iterator<Item = Fault> + Clone {
        Fault::ALL.into_iter().filter(move |&fault| self.contains(fault))
    }
}

impl FromIterator<Fault> for Faults {
    fn from_iter<I: IntoIterator<Item = Fault>>(faults: I) -> Self {
        faults.into_iter().fold(Self::NONE, Self::with)
    }
}

impl fmt::Debug for Faults {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.iter()).finish()
    }
}

/// The faults with commas between them, or `none`.
impl fmt::Display for Faults {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut faults = self.iter();
        let Some(first) = faults.next() else { return f.write_str("none") };
        write!(f, "{first}")?;
        faults.try_for_each(|fault| write!(f, ", {fault}"))
    }
}

/// Declares a chip's own faults. A row is: variant, bit in the status, [`Fault`] and words.
#[doc(hidden)]
#[macro_export]
macro_rules! named_bits {
    ($(#[$doc:meta])* $name:ident { $($variant:ident = $bit:literal, $fault:ident, $text:literal;)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[cfg_attr(feature = "defmt", derive(defmt::Format))]
        #[non_exhaustive]
        pub enum $name {
            $(#[doc = $text] $variant = $bit,)*
        }

        impl $name {
            /// Every one of them.
            pub const ALL: &'static [Self] = &[$(Self::$variant),*];

            /// Its chip-neutral name.
            pub const fn fault(self) -> $crate::Fault {
                match self {
                    $(Self::$variant => $crate::Fault::$fault,)*
                }
            }

            pub(crate) const fn is_in(self, bits: u32) -> bool {
                bits >> self as u32 & 1 != 0
            }

            pub(crate) fn among(bits: u32) -> impl Iterator<Item = Self> + Clone {
                Self::ALL.iter().copied().filter(move |each| each.is_in(bits))
            }
        }

        impl core::fmt::Display for $name {
            fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                f.pad(match self {
                    $(Self::$variant => $text,)*
                })
            }
        }
    };
}
