//! The value of a register field.

use core::fmt;

use crate::OutOfRange;

/// A number that fits a register field of `WIDTH` bits, from 1 to 16. Setting a field from one can
/// neither panic nor lose bits.
///
/// ```
/// use bms_core::Bits;
///
/// assert_eq!(Bits::<4>::new(15)?.get(), 15);
/// assert!(Bits::<4>::new(16).is_err());
/// # Ok::<(), bms_core::OutOfRange<u16>>(())
/// ```
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Bits<const WIDTH: u32>(u16);

impl<const WIDTH: u32> Bits<WIDTH> {
    /// Every bit clear.
    pub const ZERO: Self = Self(0);
    /// Every bit set.
    pub const MAX: Self = Self(u16::MAX >> (16 - WIDTH));

    /// Refuses a value that is too wide.
    pub const fn new(value: u16) -> Result<Self, OutOfRange<u16>> {
        if value > Self::MAX.0 {
            return Err(OutOfRange::new("the register field", value, 0, Self::MAX.0));
        }
        Ok(Self(value))
    }

    /// The number.
    pub const fn get(self) -> u16 {
        // Masking again shows the optimiser that a setter's own check cannot fail.
        self.0 & Self::MAX.0
    }

    /// The lowest `WIDTH` bits of `bits`. The others are dropped.
    pub const fn from_bits(bits: u16) -> Self {
        Self(bits & Self::MAX.0)
    }

    /// [`get`](Self::get), under the name that the register types call.
    #[doc(hidden)]
    pub const fn into_bits(self) -> u16 {
        self.get()
    }
}

impl<const WIDTH: u32> PartialEq<u16> for Bits<WIDTH> {
    fn eq(&self, other: &u16) -> bool {
        self.0 == *other
    }
}

impl<const WIDTH: u32> fmt::Debug for Bits<WIDTH> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// Lets an enum be a field of `bitfield-struct`. The variant after `;` takes all other codes.
#[doc(hidden)]
#[macro_export]
macro_rules! field_enum {
    ($name:ident: $($variant:ident)*; $other:ident) => {
        impl $name {
            pub(crate) const fn from_bits(bits: u8) -> Self {
                $(if bits == Self::$variant as u8 {
                    return Self::$variant;
                })*
                Self::$other
            }

            pub(crate) const fn into_bits(self) -> u8 {
                self as u8
            }
        }
    };
}
